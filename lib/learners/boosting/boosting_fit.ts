import { binnedView } from "../../data/binned_view.ts";
import type { BinnedView } from "../../data/bins.ts";
import { sourceColumns } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { isConstant, sum } from "../../numeric/vector.ts";
import { mapGroups, mapGroupsSync } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { type Extra, mostProbable, type Predictions } from "../predictions.ts";
import { featuresToTry } from "../trees/decision_tree.ts";
import { type PackedTrees, packTrees, unpackTrees } from "../trees/packed_trees.ts";
import type { Tree } from "../trees/tree.ts";
import { sumTrees } from "../trees/tree_sums.ts";
import { boost, chartedRounds, type Run } from "./boost.ts";
import type { BoostedState } from "./boosted_model.ts";
import type { BoostingProblem } from "./booster.ts";
import { chooseRounds } from "./choose_rounds.ts";
import { checkTargets, type LossChoice, lossOf } from "./losses.ts";

/** The options of either learner, with their defaults. */
export interface BoostingSettings extends LossChoice {
  readonly rounds?: number;
  readonly learningRate?: number;
  readonly leaves?: number;
  readonly minLeaf?: number;
  readonly lambda: number;
  readonly featuresPerSplit?: number | "third" | "square-root" | "all";
  readonly rowFraction: number;
  readonly splitNoise: number;
}

/** Small steps average out the noise of few rows. Many rows have less of it, and a longer way to go. */
function defaultLearningRate(rowCount: number): number {
  return Math.max(5, Math.min(20, Math.round(Math.sqrt(rowCount) / 20))) / 100;
}

/** `lambda` shrinks the mean of a small leaf, but not its quantile. A small table could hardly be split with more. */
function defaultMinLeaf(choice: LossChoice, rowCount: number): number {
  return Math.max(2, Math.min(lossOf(choice).bestConstant ? 10 : 5, Math.floor(rowCount / 20)));
}

/** More rows bear larger trees. */
function mostDefaultLeaves(rowCount: number): number {
  return Math.max(64, Math.min(256, Math.round(1.5 * Math.sqrt(rowCount))));
}

// With fewer, a split of a narrow table would often have no useful column to choose.
const LEAST_DEFAULT_FEATURES = 3;

function featuresPerSplitOf({ featuresPerSplit }: BoostingSettings, data: Dataset): number {
  const available = sourceColumns(data.coding).length;
  if (featuresPerSplit === "all") return available;
  if (featuresPerSplit !== undefined) return featuresToTry(featuresPerSplit, available);
  return Math.max(LEAST_DEFAULT_FEATURES, Math.ceil(available / 3));
}

function problemOf(settings: BoostingSettings, data: Dataset, view: BinnedView, job: Job): BoostingProblem {
  const { y, weights, offset, classes, rowCount } = data;
  const { minLeaf = defaultMinLeaf(settings, rowCount), learningRate = defaultLearningRate(rowCount) } = settings;
  const featuresPerSplit = featuresPerSplitOf(settings, data);
  return {
    ...settings,
    leaves: settings.leaves ?? mostDefaultLeaves(rowCount),
    variesLeaves: settings.leaves === undefined,
    minLeaf,
    learningRate,
    featuresPerSplit,
    view,
    y,
    weights,
    offset,
    classCount: classes?.length,
    seed: job.seed,
  };
}

/** The problem that is left after an `earlier` fit. The scores are added up in the order of that fit, to the last bit. */
function resumedProblem(problem: BoostingProblem, { start, trees }: BoostedState, data: Dataset): BoostingProblem {
  const width = start.length;
  const initial = sharedFloat64(data.rowCount * width);
  for (let at = 0; at < initial.length; at++) {
    initial[at] = start[at % width] + (data.offset?.[Math.floor(at / width)] ?? 0);
  }
  initial.set(sumTrees(trees, data, { width, initial })[0]);
  return { ...problem, resumed: { rounds: trees.length / width, scores: initial } };
}

/** What a fit of `rounds` rounds learns: the beginning of any longer run, which may go on from an `earlier` fit. */
function stateAfter(
  rounds: number,
  run: Run,
  trees: readonly Tree[],
  columnCount: number,
  earlier?: BoostedState,
): Omit<BoostedState, "learningRate"> {
  const { start } = run;
  const { trees: before = [], trainingLosses: lossesBefore = run.losses.slice(0, 1) } = earlier ?? {};
  const kept = trees.slice(0, rounds * start.length - before.length);
  const gains = earlier?.gains.slice() ?? new Float64Array(columnCount);
  const nodeCount = sum(kept.map(({ values }) => values.length));
  const { links } = run.trees;
  for (let node = 0; node < nodeCount; node++) if (links[2 * node] >= 0) gains[links[2 * node]] += run.gains[node];
  const trainingLosses = [...lossesBefore, ...run.losses.slice(1)].slice(0, chartedRounds(rounds).length);
  return { start, trees: [...before, ...kept], gains, trainingLosses };
}

// The kernel sorts a level of this many rows, or of `minLeaf` if that is less.
const LEVEL_SUPPORT = 10;

/** Another cause of finding no signal: a category whose levels are, on average, too small to be told apart. */
function smallLevelsNote({ coding, rowCount }: Dataset, minLeaf: number): string {
  const support = Math.min(minLeaf, LEVEL_SUPPORT);
  const thin = coding.categories.find(({ levels }) => rowCount < support * levels.length);
  if (!thin || support === 1) return "";
  return `, or it lies in the levels of ${quote(thin.column)}, which need ${support} rows each; lower "minLeaf"`;
}

function warnOfConstant({ gains, choice }: BoostedState, data: Dataset, minLeaf: number, job: Job): void {
  const { y } = data;
  if (sum(gains) > 0 || isConstant(y)) return;
  const cause = y.length < 2 * minLeaf
    ? `the rows are too few for two leaves of ${minLeaf}; lower "minLeaf"`
    : `no tree lowered the ${choice ? "held-out " : ""}loss, so the features may carry no signal` +
      smallLevelsNote(data, minLeaf);
  job.warn(`Boosting ignores every feature: ${cause}`);
}

/** Settings with the same key differ only in their given rounds. */
export function runKey({ rounds, ...others }: BoostingSettings): string {
  return JSON.stringify([rounds === undefined, Object.entries(others).sort()]);
}

/** Bins the rows once, and boosts once for all the settings that differ only in their rounds. */
export async function fitBoosting(
  grid: readonly BoostingSettings[],
  data: Dataset,
  job: Job,
  earlier?: BoostedState,
): Promise<BoostedState[]> {
  for (const settings of grid) checkTargets(settings, data);
  const view = await binnedView(data, job);
  const columnCount = sourceColumns(data.coding).length;
  return mapGroups(grid, runKey, async (group) => {
    const problem = problemOf(group[0], data, view, job);
    const longest = group.reduce((most, { rounds = 0 }) => Math.max(most, rounds), 0);
    const { rounds, choice } = longest
      ? { rounds: longest, choice: undefined }
      : await chooseRounds(problem, data, job);
    const run = await boost({ problem: earlier ? resumedProblem(problem, earlier, data) : problem, rounds }, job);
    if (!run.losses.every(Number.isFinite)) {
      throw new RangeError(`Cannot go on boosting: the loss has overflowed; lower "learningRate", or raise "lambda"`);
    }
    const { learningRate } = problem;
    const trees = unpackTrees(run.trees);
    const states = group.map((settings) => ({
      ...stateAfter(settings.rounds ?? rounds, run, trees, columnCount, earlier),
      learningRate,
      choice,
    }));
    warnOfConstant(states[0], data, problem.minLeaf, job);
    return states;
  });
}

type PausedState = Omit<BoostedState, "trees"> & { readonly trees: PackedTrees };

export function pause(state: BoostedState): PausedState {
  return { ...state, trees: packTrees(state.trees) };
}

export function resume(
  grid: readonly BoostingSettings[],
  data: Dataset,
  job: Job,
  paused: PausedState,
): Promise<BoostedState[]> {
  return fitBoosting(grid, data, job, { ...paused, trees: unpackTrees(paused.trees) });
}

/** The predictions from the sums of the trees, which it overwrites. */
function respond(choice: LossChoice, { start }: BoostedState, sums: Float64Array, data: Dataset): Predictions {
  const { offset, classes } = data;
  for (const [output, first] of start.entries()) {
    for (let at = output; at < sums.length; at += start.length) sums[at] += first;
  }
  if (offset) offset.forEach((value, row) => sums[row] += value);
  const outputs = lossOf(choice, classes?.length).respond(sums);
  if (choice.loss !== "log-loss") return { values: outputs };
  return { values: mostProbable(outputs, Math.max(2, start.length)), probabilities: outputs };
}

/** The predictions of the states that one call of `fitBoosting` gave. Those of one run share a walk of its trees. */
export function predictBoosting(
  grid: readonly BoostingSettings[],
  states: readonly BoostedState[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  return mapGroupsSync([...states.keys()], (i) => states[i].start, (members) => {
    const ascending = members.toSorted((a, b) => states[a].trees.length - states[b].trees.length);
    const { trees, start } = states[ascending[ascending.length - 1]];
    const sums = sumTrees(trees, data, { width: start.length, stops: ascending.map((i) => states[i].trees.length) });
    return members.map((i) => {
      const { values, probabilities } = respond(grid[i], states[i], sums[ascending.indexOf(i)], data);
      return extras.includes("probabilities") ? { values, probabilities } : { values };
    });
  });
}
