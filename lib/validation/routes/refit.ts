import type { Dataset } from "../../data/dataset.ts";
import { fitEach, fitKey, fitToPredict, resumeEach } from "../../learners/fit_each.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { type Extra, placePredictions, type Predictions, roomFor } from "../../learners/predictions.ts";
import { settledOnAllRows } from "../../learners/prepare.ts";
import { traitsOf } from "../../learners/traits.ts";
import { inputCopy, sharedFloat64 } from "../../numeric/shared_memory.ts";
import { range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { Pace } from "../../runtime/pace.ts";
import { chunkBounds, parallelMap, threadsFor } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { quote } from "../../runtime/text.ts";
import { cohortOf, hazardPredictions, needsAllRows } from "../metrics/held_out_hazards.ts";
import type { SplitPlan } from "../splitter.ts";
import { type Tested, testsOf } from "../tested.ts";
import { withFewFoldWarnings } from "./fold_warnings.ts";
import { foldError, predictFold } from "./folds.ts";
import type { Findings } from "./findings.ts";
import { fitJointly, mostJointSplits } from "./joint_fits.ts";
import { findingsOf, type MemoryProblem, type Strategy } from "./problem.ts";

/** What is to be predicted. */
interface Wanted {
  readonly tested: Tested;
  readonly extras: readonly Extra[];
  /** How many of each split's tests, from the first, are held out; all by default. The rest may have been learned. */
  readonly heldOutSizes?: Int32Array;
  /** `true` to fit all rows too, where that can be done along with the splits. */
  readonly wantsPaths?: boolean;
}

/** Learners that are fitted together, and where their predictions go. */
export interface RefitGroup {
  readonly learners: readonly Learner[];
  readonly predictions: readonly Predictions[];
  /** By split, a paused state of fewer rounds to go on from. */
  readonly earlier?: Readonly<Record<number, unknown>>;
  /** `true` to get back the state of the last learner. */
  readonly keepsState?: boolean;
  /** `true` to get that state paused, as `earlier` takes it. */
  readonly pauses?: boolean;
}

/** What is kept of one group's fits to one split, beside their predictions. */
export interface SplitFit {
  readonly state?: unknown;
  /** What the first learner chose, if it tunes itself. */
  readonly choice?: Readonly<Record<string, unknown>>;
  /** In one more entry after the last split: the states of a fit to all rows, if it was made along with the others. */
  readonly wholeStates?: readonly unknown[];
}

/** Some splits, each to be fitted by each group of learners. */
interface Round extends Wanted {
  readonly data: Dataset;
  readonly groups: readonly RefitGroup[];
  readonly splits: Int32Array;
  /** One for each split, and perhaps one more of all rows. */
  readonly trains: readonly Int32Array[];
  readonly chunks: number;
  /** Whether the splits of a chunk are fitted at once. */
  readonly isJoint: boolean;
}

/** Places one split's predictions for a hazard, which is judged against the risk sets of all rows. */
function placeHazards(round: Round, group: RefitGroup, states: unknown[], split: number, job: Job): void {
  const { data, tested, extras } = round;
  const tests = testsOf(tested, split);
  const heldOutSize = round.heldOutSizes?.[split] ?? tests.length;
  const all = predictFold(group.learners, states, data, { fold: split, extras: [] }, job);
  // Learners that are scored together were checked to read the same events and strata.
  const cohort = cohortOf(group.learners[0], data);
  for (const side of [tests.subarray(0, heldOutSize), tests.subarray(heldOutSize)]) {
    if (side.length === 0) continue;
    const rows = side.map((test) => tested.rows?.[test] ?? test);
    const scored = { rows, extras, share: Math.min(1, heldOutSize / side.length) };
    for (const [i, { values }] of all.entries()) {
      placePredictions(group.predictions[i], side, hazardPredictions(values, cohort, scored));
    }
  }
}

async function fitSplit(group: RefitGroup, split: number, train: Dataset, job: Job): Promise<unknown[]> {
  const { learners, earlier, keepsState } = group;
  const own = job.fork("fold", split);
  if (earlier) return resumeEach(learners, earlier[split], train, own);
  return learners.length === 1 && !keepsState
    ? [await fitToPredict(learners[0], train, own)]
    : fitEach(learners, train, own);
}

// About a tenth of a second.
const BATCH_COST = 2e8;
const BOOSTED_BATCH_ROWS = 8192;

export async function refitChunk(round: Round, item: number, job: Job): Promise<SplitFit[]> {
  const { data, tested, groups, trains } = round;
  const group = groups[item % groups.length];
  const { learners, predictions, keepsState } = group;
  const { choiceOf } = traitsOf(learners[0]);
  const fits: SplitFit[] = [];
  const [from, to] = chunkBounds(trains.length, round.chunks, Math.floor(item / groups.length));
  const joint = round.isJoint ? await fitJointly(learners, data, trains.slice(from, to), job) : undefined;
  for (let at = from; at < to; at++) {
    await job.checkpoint();
    const split = round.splits[at];
    if (split === undefined) {
      fits.push({ wholeStates: joint?.at(-1) });
      continue;
    }
    const tests = testsOf(tested, split);
    const rowCost = (traitsOf(learners[0]).comparisonCost ?? 0) * trains[at].length * (data.featureCount + 2);
    try {
      const states = joint?.[at - from] ?? await fitSplit(group, split, data.subset(trains[at]), job);
      if (keepsState || choiceOf) {
        const state = keepsState && states.at(-1);
        fits.push({
          state: group.pauses ? traitsOf(learners[0]).rounds?.pause(state) : state,
          choice: choiceOf?.(states[0]),
        });
      }
      if (round.extras.some(needsAllRows)) {
        placeHazards(round, { learners, predictions }, states, split, job);
        continue;
      }
      if (round.extras.includes("squaredNorms")) {
        for (const [i, learner] of learners.entries()) await traitsOf(learner).prepareSquaredNorm?.(states[i], job);
      }
      const batchSize = traitsOf(learners[0]).sharesBins ? BOOSTED_BATCH_ROWS : Math.ceil(BATCH_COST / rowCost);
      await new Pace(batchSize, rowCost > 0).run(0, tests.length, job, (first, end) => {
        const batch = tests.subarray(first, end);
        const rows = tested.data.subset(batch);
        const parts = predictFold(learners, states, rows, { fold: split, extras: round.extras }, job);
        for (const [i, part] of parts.entries()) placePredictions(predictions[i], batch, part);
      });
    } catch (error) {
      await job.checkpoint();
      throw foldError(split, error);
    }
  }
  return fits;
}

// A round holds about this many training indices, and is cut into at most so many items for each group.
const ROUND_INDICES = 4e6;
const MOST_CHUNKS = 64;
const OPERATIONS_PER_MS = 1.5e6;

export function warnOfSettled(learners: readonly Learner[], job: Job): void {
  for (const learner of learners) {
    const names = settledOnAllRows(learner);
    if (!names) continue;
    job.warn(
      `The ${quote(names)} of ${nameOf(learner)} was settled on all rows, the tested ones too: set it to keep them out`,
    );
  }
}

/** Fits each group on each of `splits`, on the worker pool. The fits that are kept come by group, in that order. */
export async function refitSplits(
  groups: readonly RefitGroup[],
  splits: Int32Array,
  { data, plan, tested, extras, heldOutSizes, wantsPaths }: Wanted & {
    readonly data: Dataset;
    readonly plan: SplitPlan;
  },
  job: Job,
): Promise<{ fits: SplitFit[][]; rowsFed: number }> {
  for (const { learners } of groups) warnOfSettled(learners, job);
  const fits = groups.map((): SplitFit[] => []);
  const longest = Math.min(
    4096,
    Math.max(2 * coreCount(), Math.floor(ROUND_INDICES / data.rowCount)),
  );
  // Only the clock knows what a learner costs. Small data start with one split, which shows whether threads will pay.
  let splitCost = data.rowCount * data.featureCount > 2e4 || job.setup.workers ? Infinity : 0;
  const mostJoint = groups.length === 1 ? mostJointSplits(groups[0].learners, data, plan) : 0;
  const isJoint = mostJoint > 0;
  let rowsFed = 0;
  for (let first = 0; first < splits.length;) {
    const length = Math.min(splits.length - first, splitCost ? longest : 1);
    const some = splits.slice(first, first + length);
    const trains = Array.from(some, (split) => inputCopy(plan.split(split).train));
    for (const train of trains) rowsFed += train.length;
    if (isJoint && wantsPaths && first + length === splits.length) trains.push(inputCopy(range(data.rowCount)));
    const threads = threadsFor(splitCost * length, job);
    // A joint fit's answers do not depend on its chunks, so each thread gets as few as it can.
    const mostChunks = isJoint ? threads * Math.ceil(trains.length / (threads * mostJoint)) : MOST_CHUNKS;
    const chunks = Math.min(trains.length, mostChunks);
    const done = first;
    const round: Round = { data, tested, extras, heldOutSizes, groups, splits: some, trains, chunks, isJoint };
    const started = performance.now();
    const count = chunks * groups.length;
    const own = job.with({
      onProgress: (item) => job.progress(done + Math.floor(length * item.done / item.total), splits.length),
    });
    const task = { module: import.meta.url, run: refitChunk };
    const workload = { count, cost: splitCost * length, itemsReport: isJoint && chunks <= threads };
    const outputs = await parallelMap(task, round, workload, own);
    outputs.forEach((output, item) => fits[item % groups.length].push(...output));
    splitCost ||= 1 + (performance.now() - started) * OPERATIONS_PER_MS;
    first += length;
  }
  return { fits, rowsFed };
}

/** Fits every learner on every split, and gives its predictions for all of `tested`. */
export async function refitPredictions(
  learners: readonly Learner[],
  data: Dataset,
  plan: SplitPlan,
  wanted: Wanted,
  job: Job,
): Promise<
  { predictions: Predictions[]; choices: Findings["choices"][]; pathStates: readonly unknown[]; rowsFed: number }
> {
  const predictions = learners.map((learner) => roomFor(learner, wanted.tested.data, wanted.extras, sharedFloat64));
  const members = [...Map.groupBy(learners.keys(), (i) => fitKey(learners[i], i)).values()];
  const groups = members.map((some) => (
    { learners: some.map((i) => learners[i]), predictions: some.map((i) => predictions[i]) }
  ));
  const { fits, rowsFed } = await withFewFoldWarnings(
    job,
    (own) => refitSplits(groups, range(plan.count), { ...wanted, data, plan }, own),
  );
  const choices = new Array<Findings["choices"]>(learners.length);
  members.forEach(([first], group) => {
    const chosen = fits[group].flatMap(({ choice }) => choice ? [choice] : []);
    if (chosen.length > 0) choices[first] = chosen;
  });
  return { predictions, choices, pathStates: fits[0]?.at(-1)?.wholeStates ?? [], rowsFed };
}

/** The slow way, and the meaning of "exact". */
export const REFIT: Strategy<MemoryProblem> = {
  route: "refit",
  holdsPredictions: true,
  obstacle: () => undefined,
  refitsOn: ({ data }) => data,
  isExact: (_, { isSample }) => !isSample,
  async run(learners, problem, job) {
    const { data, plan, extras, wantsPaths } = problem;
    const { predictions, choices, pathStates, rowsFed } = await refitPredictions(
      learners,
      data,
      plan,
      { tested: problem.tested(), extras, wantsPaths },
      job,
    );
    return predictions.map((own, i) => ({
      ...findingsOf(own, rowsFed, problem),
      choices: choices[i],
      pathState: pathStates[i],
    }));
  },
};
