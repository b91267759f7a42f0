import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { NeighborSearch } from "../../numeric/neighbors/search.ts";
import { matrixOfRows, rowsOfMatrix } from "../../numeric/rows.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import { counted } from "../../runtime/text.ts";
import type { ClosedForm, Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import type { Predictions } from "../predictions.ts";
import type { BoundSetting } from "../shortcuts.ts";
import { voteBiasBound, voteConcentration } from "./bounds.ts";
import { heldOutLosses, heldOutVotes } from "./held_out.ts";
import { emptyVotes, Voting, type VotingRule } from "./voting.ts";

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

function ruleOf({ settings, task }: Pick<Learner, "settings" | "task">): VotingRule {
  const { k, ties = "random", weights } = settings as KnnOptions;
  return { k: k!, ties, weights, classifies: task === "classification" };
}

// One function each, so that a grid is seen to share them.
const SHARED: ClosedForm = {
  leavePOut: (learners, data, ps, _loss, job) => heldOutLosses(learners.map(ruleOf), data, ps, job),
  leaveOneOut: (learners, data, job) => heldOutVotes(learners.map(ruleOf), data, job),
};

/** The bounds are proven for the error rate of exactly k equal votes between two classes. */
function isPlainVote({ ties, weights }: VotingRule, { data, loss }: BoundSetting): boolean {
  return loss === "error-rate" && data.classes!.length === 2 && ties === "random" && !weights;
}

const searches = new WeakMap<KnnState, { readonly k: number; readonly search: NeighborSearch }>();

function searchOf(state: KnnState, k: number): NeighborSearch {
  if (searches.get(state)?.k !== k) {
    searches.set(state, { k, search: new NeighborSearch(rowsOfMatrix(state.points), k) });
  }
  return searches.get(state)!.search;
}

function vote(rule: VotingRule, state: KnnState, data: Dataset): Predictions {
  const voting = new Voting(rule, state.y, data.classes?.length ?? 0);
  const votes = emptyVotes(data, rule);
  searchOf(state, rule.k).forEach(
    data,
    0,
    data.rowCount,
    false,
    (row, found) => voting.predict(found, votes, row, data.y[row]),
  );
  return votes;
}

/** A grid shares one copy of the training rows. */
function fitAll(learners: readonly Learner[], data: Dataset): Promise<KnnState[]> {
  for (const { closedForm } of learners) closedForm!.checkTrainingSize!(data.rowCount, data);
  const state = { points: matrixOfRows(data), y: data.y };
  return Promise.resolve(learners.map(() => state));
}

/** One search, for the largest k, serves every learner of a grid. */
function predictAll(learners: readonly Learner[], [state]: readonly KnnState[], data: Dataset): Predictions[] {
  const rules = learners.map(ruleOf);
  const votes = rules.map((rule) => emptyVotes(data, rule));
  const votings = rules.map((rule) => new Voting(rule, state.y, data.classes?.length ?? 0));
  const search = searchOf(state, Math.max(...rules.map(({ k }) => k)));
  search.forEach(data, 0, data.rowCount, false, (row, found) => {
    votings.forEach((voting, r) => voting.predict(found, votes[r], row, data.y[row]));
  });
  return votes;
}

function knn<Fitted extends Model>(
  make: () => Learner,
  options: KnnOptions,
  classifies: boolean,
): Learner<unknown, Fitted> {
  checkOptions(make.name, options, {
    k: is.integer(1),
    ties: is.oneOf("random", "all"),
    weights: is.either(is.listOf(is.positive), is.oneOf("distance")),
  });
  const weights = typeof options.weights === "object" ? Array.from(options.weights) : options.weights;
  const { k = typeof weights === "object" ? weights.length : 5 } = options;
  if (typeof weights === "object" && weights.length !== k) {
    throw new RangeError(
      `Cannot weigh ${counted(k, "neighbour")} by ${counted(weights.length, "weight")}: give one per rank`,
    );
  }
  if (weights && options.ties) throw new RangeError(`Cannot use "ties" with "weights" in ${make.name}: leave one out`);
  const settings = { ...options, k, weights };
  const task = classifies ? "classification" : "regression";
  const rule = ruleOf({ settings, task });
  const checkTrainingSize = (rows: number): void => {
    if (rows >= k) return;
    throw new RangeError(
      `Cannot find k = ${k} neighbours among ${
        counted(rows, "training row")
      }: set "k" to at most ${rows}, or hold out fewer rows`,
    );
  };
  return portable<Learner<KnnState, Fitted>>(import.meta.url, make, [settings], {
    name: make.name,
    task,
    settings,
    takesWeights: false,
    fit(data) {
      checkTrainingSize(data.rowCount);
      return { points: matrixOfRows(data), y: data.y };
    },
    predict: (state, data) => vote(rule, state, data).values,
    probabilities: classifies ? (state, data) => vote(rule, state, data).probabilities! : undefined,
    assess: (state, data) => vote(rule, state, data),
    fitAll,
    predictAll,
    comparisonCost: 0.1,
    defaultGrid: ({ rowCount }) => ({ k: [1, 3, 5, 7, 11, 15, 21, 31, 45].filter((k) => k === 1 || 2 * k < rowCount) }),
    closedForm: {
      ...SHARED,
      checkTrainingSize,
      losses: (data) => !classifies ? ["squared"] : weights && data.classes!.length > 2 ? [] : ["error-rate"],
      biasBound: (of) => isPlainVote(rule, of) ? voteBiasBound(k, of.p, of.data.rowCount) : undefined,
      concentration: (of) => isPlainVote(rule, of) ? voteConcentration(k, of) : undefined,
    },
  });
}

/**
 * Predicts the most common class among the k nearest training rows; its probabilities are the shares of the vote. Its
 * leave-p-out error rate has a closed form for every p and any number of classes. Standardize the features first.
 *
 * @param options The number of neighbours, and how ties and distances count.
 * @returns A learner.
 */
export function knnClassifier(options: KnnOptions = {}): Learner {
  return knn(knnClassifier, options, true);
}

/**
 * Predicts the mean target of the k nearest training rows. Its leave-p-out squared error has a closed form for every p.
 * Standardize the features first.
 *
 * @param options The number of neighbours, and how ties and distances count.
 * @returns A learner.
 */
export function knnRegressor(options: KnnOptions = {}): Learner<unknown, Model<number>> {
  return knn(knnRegressor, options, false);
}
