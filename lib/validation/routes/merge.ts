import type { Dataset } from "../../data/dataset.ts";
import { type Learner, nameOf } from "../../learners/learner.ts";
import { emptyPredictions, placePredictions, predictRows } from "../../learners/predictions.ts";
import type { IncrementalFit } from "../../learners/shortcuts.ts";
import { traitsOf } from "../../learners/traits.ts";
import { inputCopy } from "../../numeric/shared_memory.ts";
import { type Partition, sum } from "../../numeric/vector.ts";
import { recipeOf } from "../../runtime/built_ins.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { coreCount } from "../../runtime/platform.ts";
import { isSquaredError, type Metric } from "../metric.ts";
import { partitionsOf } from "../splitter.ts";
import { testsOf } from "../tested.ts";
import {
  anyLostDigits,
  checkedState,
  finishedState,
  foldsObstacle,
  incrementalOf,
  inFold,
  predictFold,
  updateKey,
} from "./folds.ts";
import type { Findings } from "./findings.ts";
import { findingsOf, type MemoryProblem, type StoredProblem, type Strategy } from "./problem.ts";
import { findingsOfTotals, type FoldedRows, type FoldSummary, type FoldTotal, sizeOf } from "./stored_folds.ts";

/** Why a learner cannot merge what it learns, if it cannot. */
export function mergeObstacle(learner: Learner): string | undefined {
  if (traitsOf(learner).incremental?.merge) return undefined;
  const cause = recipeOf(learner) ? "" : `, as it has no "incremental" member of its own with a "merge" function`;
  return `${nameOf(learner)} cannot merge what it learns${cause}`;
}

/** Whether the learner's risks follow from the fold summaries, with no second look at the rows. */
function scoresOnSummaries(learner: Learner, metrics: readonly Metric[]): boolean {
  return metrics.every(isSquaredError) && traitsOf(learner).incremental?.squaredError !== undefined;
}

/** Merges two summaries, either of which may be missing. */
export function mergeSummaries({ merge }: IncrementalFit, a: unknown, b: unknown): unknown {
  if (a === undefined || b === undefined) return a === undefined ? b : a;
  return checkedState(merge!(a, b), "merge");
}

/** For each of two or more folds in turn, the merged summaries of all the others, by about three merges each. */
function* otherFolds(summaries: readonly FoldSummary[], incremental: IncrementalFit): Generator<[number, unknown]> {
  const after = new Array<unknown>(summaries.length);
  for (let fold = after.length - 2; fold >= 0; fold--) {
    after[fold] = mergeSummaries(incremental, summaries[fold + 1].running, after[fold + 1]);
  }
  let before: unknown;
  for (const [fold, { running }] of summaries.entries()) {
    yield [fold, mergeSummaries(incremental, before, after[fold])];
    before = mergeSummaries(incremental, before, running);
  }
}

const wholes = new WeakMap<readonly FoldSummary[], unknown>();

/** The summary of all rows, merged once for all the learners that share `summaries`. */
function whole(summaries: readonly FoldSummary[], incremental: IncrementalFit): unknown {
  if (!wholes.has(summaries)) {
    wholes.set(summaries, summaries.map(({ running }) => running).reduce((a, b) => mergeSummaries(incremental, a, b)));
  }
  return wholes.get(summaries);
}

/** The findings, unless the sums of some fold cancel too far to give its error. */
function findingsOnSummaries(
  learner: Learner,
  states: readonly unknown[],
  summaries: readonly FoldSummary[],
  metrics: readonly Metric[],
): Omit<Findings, "rowsFed"> | undefined {
  const incremental = incrementalOf(learner);
  const totals: FoldTotal[] = [];
  for (const [fold, { running, ...size }] of summaries.entries()) {
    const error = incremental.squaredError?.(states[fold], running);
    if (error === undefined) return undefined;
    totals.push({ ...size, losses: [size.weight * error] });
  }
  return { ...findingsOfTotals(totals, metrics), fitted: () => finishedState(learner, whole(summaries, incremental)) };
}

/** Some folds, each with the merged summaries of all the others. */
interface Unfinished {
  readonly learners: readonly Learner[];
  readonly folds: readonly [number, unknown][];
}

export async function finishFold({ learners, folds }: Unfinished, at: number, job: Job): Promise<unknown[]> {
  const [fold, others] = folds[at];
  const states: unknown[] = [];
  for (const learner of learners) {
    await job.checkpoint();
    states.push(inFold(fold, () => finishedState(learner, others)));
  }
  return states;
}

/** For each fold, every learner's state from the other folds. Where finishing is slow, a few folds go to threads at a time. */
async function finishFolds(
  learners: readonly Learner[],
  summaries: readonly FoldSummary[],
  job: Job,
): Promise<unknown[][]> {
  const incremental = incrementalOf(learners[0]);
  const cost = incremental.finishCost?.(summaries[0].running, learners.length);
  const batchSize = cost ? 2 * coreCount() : 1;
  const quiet = job.with({ onProgress: undefined });
  const finished: unknown[][] = [];
  let folds: [number, unknown][] = [];
  for (const unfinished of otherFolds(summaries, incremental)) {
    folds.push(unfinished);
    if (folds.length < batchSize && finished.length + folds.length < summaries.length) continue;
    const input = { learners, folds };
    if (cost) {
      const workload = { count: folds.length, cost: cost * folds.length };
      finished.push(...await parallelMap({ module: import.meta.url, run: finishFold }, input, workload, quiet));
    } else finished.push(await finishFold(input, 0, job));
    folds = [];
  }
  return finished;
}

/**
 * k-fold in one pass: summarises each fold once, and merges the summaries before a fold with those after it. Learners
 * that learn alike share their summaries. Given `summaryMetrics`, those that can are scored on the summaries too.
 */
function mergedKFold(
  learners: readonly Learner[],
  folded: FoldedRows,
  summaryMetrics: readonly Metric[] | undefined,
  job: Job,
): Promise<Findings[]> {
  return mapGroups(learners, updateKey, async (alike) => {
    const states = alike.map((): unknown[] => []);
    let summaries: FoldSummary[] = [];
    for (let repeat = 0; repeat < folded.repeats; repeat++) {
      summaries = await folded.summarize(alike[0], repeat, job);
      for (const finished of await finishFolds(alike, summaries, job)) {
        for (const [i, state] of finished.entries()) states[i].push(state);
      }
    }

    const rowsFed = folded.repeats * sum(summaries.map(({ rows }) => rows));
    const findings: Findings[] = [];
    for (const [i, learner] of alike.entries()) {
      const onSummaries = summaryMetrics && scoresOnSummaries(learner, summaryMetrics)
        ? findingsOnSummaries(learner, states[i], summaries, summaryMetrics)
        : undefined;
      const found = onSummaries
        ? { ...onSummaries, rescore: folded.scoreLater?.(learner, states[i]) }
        : await folded.score(learner, states[i], job);
      findings.push({ ...found, rowsFed, lostDigits: anyLostDigits(learner, states[i]) });
    }
    return findings;
  });
}

// The multiply-adds of moments between two checkpoints: about 0.2 s.
const MOST_UPDATE_COST = 2.5e9;
// Fewer rows would take less time than merging their sums does.
const LEAST_UPDATE_ROWS = 4096;

export async function summarizeFold(
  input: { learner: Learner; data: Dataset; partition: Partition },
  fold: number,
  job: Job,
): Promise<FoldSummary> {
  const { init, update, learnsMoments } = incrementalOf(input.learner);
  const rows = input.data.subset(testsOf(input.partition, fold));
  const { rowCount } = rows;
  const affordable = Math.ceil(2 * MOST_UPDATE_COST / (rows.featureCount + 10) ** 2);
  const step = learnsMoments ? Math.max(LEAST_UPDATE_ROWS, affordable) : rowCount;
  let running = checkedState(init(input.data), "init");
  for (let from = 0; from < rowCount; from += step) {
    await job.checkpoint();
    running = checkedState(update(running, rows.slice(from, Math.min(rowCount, from + step))), "update");
  }
  return { running, ...sizeOf(rows) };
}

function foldedInMemory(problem: MemoryProblem): FoldedRows {
  const { data, plan, extras } = problem;
  const partitions = partitionsOf(plan) ?? [];
  return {
    repeats: partitions.length,
    summarize(learner, repeat, job) {
      const { order, starts } = partitions[repeat];
      const input = { learner, data, partition: { order: inputCopy(order), starts } };
      const workload = { count: starts.length - 1, cost: data.rowCount * (data.featureCount + 10) ** 2 / 6 };
      return parallelMap({ module: import.meta.url, run: summarizeFold }, input, workload, job);
    },
    async score(learner, states, job) {
      const tested = problem.tested();
      const predictions = emptyPredictions(tested.data, extras);
      for (const [fold, state] of states.entries()) {
        await job.checkpoint();
        const tests = testsOf(tested, fold);
        const [part] = inFold(
          fold,
          () => predictFold([learner], [state], tested.data.subset(tests), { fold, extras }, job),
        );
        placePredictions(predictions, tests, part);
      }
      return findingsOf(predictions, 0, problem);
    },
    scoreLater: (learner, states) => () => {
      const tested = problem.tested();
      const predictions = emptyPredictions(tested.data, extras);
      for (const [fold, state] of states.entries()) {
        const tests = testsOf(tested, fold);
        placePredictions(predictions, tests, predictRows(learner, state, tested.data.subset(tests), extras));
      }
      return findingsOf(predictions, 0, problem).evidence[0];
    },
  };
}

// Past this, a summary for every fold takes too much memory; the tree holds only log2 k at a time.
const MOST_MERGED_FOLDS = 256;

export function hasTooManyFolds({ plan }: MemoryProblem): boolean {
  return plan.count > MOST_MERGED_FOLDS * (plan.repeats?.length ?? 1);
}

/** Merged summaries predict each fold. */
export const MERGED_PREDICTIONS: Strategy<MemoryProblem> = {
  route: "merge",
  holdsPredictions: true,
  obstacle: (learner, { plan }) => mergeObstacle(learner) ?? foldsObstacle(plan),
  suits: (learner, problem) => !hasTooManyFolds(problem) && incrementalOf(learner).suits?.(problem.data) !== false,
  isExact: (learner) => incrementalOf(learner).orderFree,
  run: (learners, problem, job) => mergedKFold(learners, foldedInMemory(problem), undefined, job),
};

/** Merged summaries are scored on each fold's own summary, so that the rows are read once. */
export const MERGED_RISKS: Strategy<MemoryProblem> = {
  ...MERGED_PREDICTIONS,
  holdsPredictions: false,
  obstacle(learner, { data, plan, metrics, needs }) {
    // Balanced folds take their standard error from the rows, and a fold may have no weight.
    const needsRows = needs !== "risks" || !plan.partition || plan.isBalanced || data.weights?.includes(0);
    return needsRows || !scoresOnSummaries(learner, metrics) ? "that needs the rows" : mergeObstacle(learner);
  },
  run: (learners, problem, job) => mergedKFold(learners, foldedInMemory(problem), problem.metrics, job),
};

/** Merged summaries of a file or of shards. A second pass scores them, unless the summaries can. */
export const STORED_MERGE: Strategy<StoredProblem> = {
  route: "merge",
  obstacle: mergeObstacle,
  isExact: (learner) => incrementalOf(learner).orderFree,
  run: (learners, { stored, metrics }, job) => mergedKFold(learners, stored, metrics, job),
};
