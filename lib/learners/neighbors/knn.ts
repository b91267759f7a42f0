import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { NeighborSearch, sharedTree } from "../../numeric/neighbors/search.ts";
import { standardizedRows } from "../../numeric/neighbors/standardized_search.ts";
import { matrixOfRows, type Rows, rowsOfMatrix } from "../../numeric/rows.ts";
import type { Numbers } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import { defineLearner, type Members } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { Predictions } from "../predictions.ts";
import type { BoundSetting, Formulas, Jackknife } from "../shortcuts.ts";
import { voteBiasBound, voteConcentration } from "./bounds.ts";
import { heldOutLosses, heldOutVotes } from "./held_out.ts";
import { changesOfMean } from "./mean_changes.ts";
import { emptyVotes, largestK, voteInto, type VotingRule } from "./voting.ts";

/** Options of {@linkcode knnClassifier} and {@linkcode knnRegressor}. */
export interface KnnOptions {
  /**
   * The number of neighbours, by Euclidean distance.
   * @default {5}
   */
  readonly k?: number;
  /**
   * When several rows are as far as the k-th: a "random" few fill the places that are left, or "all" of them vote. A
   * drawn vote goes to one of the leading classes at random. Squared error and error rate are the exact mean over these
   * choices, so they do not depend on a seed, on row order or on label names. `predict` gives the mean value, or the
   * first leading class, and other losses score that.
   * @default {"random"}
   */
  readonly ties?: "random" | "all";
  /**
   * A weight for each of the k ranks, or "distance" for 1 / distance; equal weights by default. With weights, the
   * earlier of two rows that are equally far counts as nearer.
   */
  readonly weights?: readonly number[] | "distance";
}

interface KnnState {
  readonly points: Matrix;
  readonly y: Float64Array;
}

interface KnnSettings extends KnnOptions {
  readonly classifies: boolean;
}

function ruleOf({ k, ties = "random", weights, classifies }: KnnSettings): VotingRule {
  const defaultK = typeof weights === "object" ? weights.length : 5;
  return { k: k ?? defaultK, ties, weights, classifies };
}

function checkTrainingSize({ k }: VotingRule, rows: number): void {
  if (rows >= k) return;
  throw new RangeError(
    `Cannot find k = ${k} neighbours among ${counted(rows, "training row")}: ` +
      `set "k" to at most ${rows}, or hold out fewer rows`,
  );
}

// One function each, so that a grid is seen to share them.
const SHARED: Formulas<KnnSettings> = {
  exact: true,
  leavePOut: (grid, data, ps, _loss, job) => heldOutLosses(grid.map(ruleOf), data, ps, job),
  leaveOneOut: (grid, data, job) => heldOutVotes(grid.map(ruleOf), data, job),
  standardizedLeaveOneOut: (grid, data, job) => heldOutVotes(grid.map(ruleOf), data, job, standardizedRows(data)),
};

/** The bounds are proven for the error rate of exactly k equal votes between two classes. */
function isPlainVote({ ties, weights }: VotingRule, { data, loss }: BoundSetting): boolean {
  return loss === "error-rate" && data.classes!.length === 2 && ties === "random" && !weights;
}

const searches = new WeakMap<KnnState, { readonly k: number; readonly search: NeighborSearch }>();
/** The training rows of states whose `points` are copied only if something reads them, as saving does. */
const uncopiedRows = new WeakMap<KnnState, Rows>();

// The kd-tree of more rows takes too long for the first prediction, which has no checkpoints.
const MOST_ROWS_FOR_LATE_TREE = 1 << 20;

function rowsOf(state: KnnState): Rows {
  return uncopiedRows.get(state) ?? rowsOfMatrix(state.points);
}

function searchOf(state: KnnState, k: number): NeighborSearch {
  const known = searches.get(state);
  if (known?.k === k) return known.search;
  const search = new NeighborSearch(rowsOf(state), k);
  searches.set(state, { k, search });
  return search;
}

/** A small part of a store is copied at once, so that the model lets go of the rest. */
function stateOf(data: Dataset): KnnState {
  const { rowCount, featureCount, values, storedRows, y } = data;
  if (!storedRows || 2 * rowCount * featureCount < values.length) return { points: matrixOfRows(data), y };
  const rows = { rowCount, featureCount, values, storedRows };
  const state = {
    get points(): Matrix {
      return matrixOfRows(rows);
    },
    y,
  };
  uncopiedRows.set(state, rows);
  return state;
}

async function withTree(state: KnnState, k: number, job: Job): Promise<KnnState> {
  const tree = await sharedTree(rowsOf(state), k, () => job.checkpoint());
  if (tree) searches.set(state, { k, search: new NeighborSearch(rowsOf(state), k, tree) });
  return state;
}

function fitKnn(grid: readonly KnnSettings[], data: Dataset, job: Job): KnnState | Promise<KnnState> {
  const rules = grid.map(ruleOf);
  for (const rule of rules) checkTrainingSize(rule, data.rowCount);
  const state = stateOf(data);
  return data.rowCount > MOST_ROWS_FOR_LATE_TREE ? withTree(state, largestK(rules), job) : state;
}

/** A grid shares one state. */
async function fitAll(grid: readonly KnnSettings[], data: Dataset, job: Job): Promise<KnnState[]> {
  return new Array(grid.length).fill(await fitKnn(grid, data, job));
}

/** One search, for the largest k, serves every rule. Given the rows' targets, it scores their ties too. */
function vote(rules: readonly VotingRule[], state: KnnState, data: Dataset, y: Numbers = []): Predictions[] {
  const votes = rules.map((rule) => emptyVotes(data, rule, y.length > 0));
  const visit = voteInto(votes, rules, { training: state.y, tested: y, classCount: data.classes?.length ?? 0 });
  searchOf(state, largestK(rules)).forEach(data, 0, data.rowCount, false, visit);
  return votes;
}

function predictAll(grid: readonly KnnSettings[], [state]: readonly KnnState[], data: Dataset): Predictions[] {
  // Targets only score ties. Reading them from `parts` raises no warning of a leak in a learner that calls this one.
  return vote(grid.map(ruleOf), state, data, data.parts.y);
}

function jackknifeOfMean(rule: VotingRule): Jackknife<KnnState, undefined> {
  return {
    async leaveOut(_, data, job) {
      checkTrainingSize(rule, data.rowCount - 1);
      const [{ values }] = await heldOutVotes([rule], data, job);
      return { heldOut: values, kept: undefined };
    },
    changes(state) {
      const search = new NeighborSearch(rowsOf(state), rule.k + 1);
      return {
        forEach: (rows, visit) =>
          search.forEach(rows, 0, rows.rowCount, false, (row, found) => {
            const changes = changesOfMean(rule, found, state.y);
            visit(row, found.rows.subarray(0, changes.length), changes);
          }),
      };
    },
  };
}

function checkKnn(id: string, settings: KnnSettings): void {
  const { k, weights } = ruleOf(settings);
  if (typeof weights === "object" && weights.length !== k) {
    throw new RangeError(
      `Cannot weigh ${counted(k, "neighbour")} by ${counted(weights.length, "weight")}: give one per rank`,
    );
  }
  if (weights && settings.ties) throw new RangeError(`Cannot use "ties" with "weights" in ${id}: leave one out`);
}

function knnMembers(settings: KnnSettings): Members<KnnSettings, KnnState, never> {
  const rule = ruleOf(settings);
  const { k, weights, classifies } = rule;
  const closedLosses = ({ classes = [] }: Dataset): string[] => {
    if (!classifies) return ["squared"];
    return weights && classes.length > 2 ? [] : ["error-rate"];
  };
  return {
    fit: (data, job) => fitKnn([settings], data, job),
    predict: (state, data) => vote([rule], state, data)[0].values,
    probabilities: classifies ? (state, data) => vote([rule], state, data)[0].probabilities! : undefined,
    assess: (state, data) => predictAll([settings], [state], data)[0],
    fitAll,
    predictAll,
    jackknife: classifies || weights ? undefined : jackknifeOfMean(rule),
    comparisonCost: 0.1,
    defaultGrid: ({ rowCount }) => ({ k: [1, 3, 5, 7, 11, 15, 21, 31, 45].filter((k) => k === 1 || 2 * k < rowCount) }),
    closedForm: {
      ...SHARED,
      checkTrainingSize: (rows) => checkTrainingSize(rule, rows),
      losses: closedLosses,
      biasBound: (of) => isPlainVote(rule, of) ? voteBiasBound(k, of.p, of.data.rowCount) : undefined,
      concentration: (of) => isPlainVote(rule, of) ? voteConcentration(k, of) : undefined,
    },
  };
}

function defineKnn<Fitted extends Model>(
  id: string,
  classifies: boolean,
): (options: KnnOptions) => Learner<unknown, Fitted> {
  const rules: Rules<KnnOptions> = {
    k: is.integer(1),
    ties: is.oneOf("random", "all"),
    weights: is.either(is.listOf(is.positive), is.oneOf("distance")),
  };
  return defineLearner<KnnSettings, KnnState, Fitted>({
    id,
    module: import.meta.url,
    rules: rules as Rules<KnnSettings>,
    defaults: { classifies },
    accepts: [],
    predicts: classifies ? "class" : "value",
    check: (settings) => checkKnn(id, settings),
    show: (settings) => ({ k: ruleOf(settings).k, weights: settings.weights }),
    members: knnMembers,
  });
}

const makeClassifier = defineKnn("knnClassifier", true);

/**
 * Predicts the most common class among the k nearest training rows; its probabilities are the shares of the vote. Its
 * leave-p-out error rate has a closed form for every p and any number of classes. Standardize the features first.
 *
 * @param options The number of neighbours, and how ties and distances count.
 * @returns A learner.
 */
export function knnClassifier(options: KnnOptions = {}): Learner {
  return makeClassifier(options);
}

const makeRegressor = defineKnn<Model<number>>("knnRegressor", false);

/**
 * Predicts the mean target of the k nearest training rows. Its leave-p-out squared error has a closed form for every p.
 * Standardize the features first.
 *
 * @param options The number of neighbours, and how ties and distances count.
 * @returns A learner.
 */
export function knnRegressor(options: KnnOptions = {}): Learner<unknown, Model<number>> {
  return makeRegressor(options);
}
