import type { Dataset } from "../../data/dataset.ts";
import { fitEach, fitKey } from "../../learners/fit_each.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { type Extra, placePredictions, type Predictions, roomFor } from "../../learners/predictions.ts";
import { settledOnAllRows } from "../../learners/prepare.ts";
import { traitsOf } from "../../learners/traits.ts";
import { inputCopy, sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { quote } from "../../runtime/text.ts";
import { cohortOf, hazardPredictions, needsAllRows } from "../metrics/held_out_hazards.ts";
import type { SplitPlan } from "../splitter.ts";
import { type Tested, testsOf } from "../tested.ts";
import { foldError, predictFold } from "./folds.ts";
import { findingsOf, type MemoryProblem, type Strategy } from "./problem.ts";

/** What is to be predicted. */
interface Wanted {
  readonly tested: Tested;
  readonly extras: readonly Extra[];
  /** How many of each split's tests, from the first, are held out; all by default. The rest may have been learned. */
  readonly heldOutSizes?: Int32Array;
}

/** Consecutive splits, each to be fitted by each group of learners. */
interface Round extends Wanted {
  readonly data: Dataset;
  readonly groups: readonly { readonly learners: Learner[]; readonly predictions: Predictions[] }[];
  readonly firstSplit: number;
  readonly trains: readonly Int32Array[];
  readonly chunks: number;
}

/** Places one split's predictions for a hazard, which is judged against the risk sets of all rows. */
function placeHazards(round: Round, group: Round["groups"][number], states: unknown[], split: number, job: Job): void {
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

// About a tenth of a second.
const BATCH_COST = 2e8;

export async function refitChunk(round: Round, item: number, job: Job): Promise<void> {
  const { data, tested, groups, trains } = round;
  const { learners, predictions } = groups[item % groups.length];
  const [from, to] = chunkBounds(trains.length, round.chunks, Math.floor(item / groups.length));
  for (let at = from; at < to; at++) {
    await job.checkpoint();
    const split = round.firstSplit + at;
    const tests = testsOf(tested, split);
    const rowCost = (traitsOf(learners[0]).comparisonCost ?? 0) * trains[at].length * (data.featureCount + 2);
    try {
      const states = await fitEach(learners, data.subset(trains[at]), job.fork("fold", split));
      if (round.extras.some(needsAllRows)) {
        placeHazards(round, { learners, predictions }, states, split, job);
        continue;
      }
      if (round.extras.includes("squaredNorms")) {
        for (const [i, learner] of learners.entries()) await traitsOf(learner).prepareSquaredNorm?.(states[i], job);
      }
      const batchSize = Math.ceil(BATCH_COST / rowCost);
      for (let first = 0; first < tests.length; first += batchSize) {
        const batch = tests.subarray(first, first + batchSize);
        const rows = tested.data.subset(batch);
        const parts = predictFold(learners, states, rows, { fold: split, extras: round.extras }, job);
        for (const [i, part] of parts.entries()) placePredictions(predictions[i], batch, part);
        await job.checkpoint();
      }
    } catch (error) {
      await job.checkpoint();
      throw foldError(split, error);
    }
  }
}

// A round holds about this many training indices, and is cut into at most so many items for each group.
const ROUND_INDICES = 4e6;
const MOST_CHUNKS = 64;
const OPERATIONS_PER_MS = 1.5e6;

function warnOfSettled(learners: readonly Learner[], job: Job): void {
  for (const learner of learners) {
    const names = settledOnAllRows(learner);
    if (!names) continue;
    job.warn(
      `The ${quote(names)} of ${nameOf(learner)} was settled on all rows, the tested ones too: set it to keep them out`,
    );
  }
}

/** Fits every learner on every split, on the worker pool, and gives its predictions for all of `tested`. */
export async function refitPredictions(
  learners: readonly Learner[],
  data: Dataset,
  plan: SplitPlan,
  { tested, extras, heldOutSizes }: Wanted,
  job: Job,
): Promise<{ predictions: Predictions[]; rowsFed: number }> {
  warnOfSettled(learners, job);
  const predictions = learners.map((learner) => roomFor(learner, tested.data, extras, sharedFloat64));
  const groups = Array.from(Map.groupBy(learners.keys(), (i) => fitKey(learners[i], i)).values(), (members) => ({
    learners: members.map((i) => learners[i]),
    predictions: members.map((i) => predictions[i]),
  }));
  const longest = Math.min(
    4096,
    Math.max(2 * coreCount(), Math.floor(ROUND_INDICES / data.rowCount)),
  );
  // Only the clock knows what a learner costs. Small data start with one split, which shows whether threads will pay.
  let splitCost = data.rowCount * data.featureCount > 2e4 || job.setup.workers ? Infinity : 0;
  let rowsFed = 0;
  for (let first = 0; first < plan.count;) {
    const length = Math.min(plan.count - first, splitCost ? longest : 1);
    const chunks = Math.min(length, MOST_CHUNKS);
    const trains = Array.from({ length }, (_, at) => inputCopy(plan.split(first + at).train));
    const done = first;
    const round: Round = { data, tested, extras, heldOutSizes, groups, firstSplit: first, trains, chunks };
    const started = performance.now();
    const count = chunks * groups.length;
    const own = job.with({
      onProgress: (item) => job.progress(done + Math.floor(length * item.done / item.total), plan.count),
    });
    await parallelMap({ module: import.meta.url, run: refitChunk }, round, { count, cost: splitCost * length }, own);
    splitCost ||= 1 + (performance.now() - started) * OPERATIONS_PER_MS;
    for (const train of trains) rowsFed += train.length;
    first += length;
  }
  return { predictions, rowsFed };
}

/** The slow way, and the meaning of "exact". */
export const REFIT: Strategy<MemoryProblem> = {
  route: "refit",
  holdsPredictions: true,
  obstacle: () => undefined,
  isExact: (_, { isSample }) => !isSample,
  async run(learners, problem, job) {
    const { data, plan, extras } = problem;
    const { predictions, rowsFed } = await refitPredictions(
      learners,
      data,
      plan,
      { tested: problem.tested(), extras },
      job,
    );
    return predictions.map((own) => findingsOf(own, rowsFed, problem));
  },
};
