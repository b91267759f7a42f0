import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { checkExtras, emptyPredictions, type Extra, type Predictions } from "../../learners/predictions.ts";
import { inputCopy, sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Partition } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap, threadsFor } from "../../runtime/parallel.ts";
import { isPortable } from "../../runtime/portable.ts";
import { otherFolds } from "../routes/summaries.ts";
import { middleFold, walkSubtree } from "./subtree.ts";
import { checkedState, type Layout, predictFold, tracksOf } from "./tracks.ts";

/** Each learner's out-of-fold predictions in row order, and how many rows one learner had to learn for them. */
export interface WalkOutcome {
  readonly predictions: Predictions[];
  readonly rowsFed: number;
}

interface WalkOptions {
  readonly extras?: readonly Extra[];
  /** Shuffles the rows of every update. */
  readonly reshuffle?: boolean;
}

function layoutOf(
  learners: readonly Learner[],
  data: Dataset,
  { order, starts }: Partition,
  extras: readonly Extra[],
  allocate?: (length: number) => Float64Array,
): Layout & { predictions: Predictions[] } {
  for (const learner of learners) checkExtras(learner, extras);
  const predictions = learners.map(() => emptyPredictions(data, extras, allocate));
  return {
    learners,
    ordered: data.subset(order),
    order: inputCopy(order),
    starts: inputCopy(starts),
    extras,
    predictions,
  };
}

/** Every fork feeds each of its rows once, to the other side. */
function rowsFedBelow(starts: Int32Array, from: number, to: number): number {
  if (to - from === 1) return 0;
  const middle = middleFold(from, to);
  return starts[to] - starts[from] + rowsFedBelow(starts, from, middle) + rowsFedBelow(starts, middle, to);
}

/**
 * TreeCV (Joulani, György and Szepesvári, "Fast Cross-Validation for Incremental Learning", 2015): folds that share
 * training rows share the work of learning them, so k folds cost about log2 k passes. One walk serves a whole grid.
 */
export async function treePredictions(
  learners: readonly Learner[],
  data: Dataset,
  partition: Partition,
  { extras = [], reshuffle = false }: WalkOptions,
  job: Job,
): Promise<WalkOutcome> {
  const folds = partition.starts.length - 1;
  const rowsFed = rowsFedBelow(partition.starts, 0, folds);
  const cost = rowsFed * (data.featureCount + 10) * learners.length;
  const depth = Math.min(Math.ceil(Math.log2(threadsFor(cost, job))), Math.floor(Math.log2(folds)));
  // Each subtree repeats the path down to it, which only pays if they run side by side.
  const threaded = depth > 0 && isPortable(learners);
  const layout = layoutOf(learners, data, partition, extras, threaded ? sharedFloat64 : undefined);
  const walk = { ...layout, reshuffle, depth: threaded ? depth : 0 };
  await parallelMap({ module: import.meta.url, run: walkSubtree }, walk, {
    count: 2 ** walk.depth,
    cost,
    itemsReport: true,
  }, job);
  return { predictions: layout.predictions, rowsFed };
}

// Past this, a summary for every fold takes too much memory; the tree holds only log2 k at a time.
const MOST_MERGED_FOLDS = 256;

function summarizeFold({ learners, ordered, starts }: Omit<Layout, "predictions">, fold: number): unknown[] {
  const rows = ordered.slice(starts[fold], starts[fold + 1]);
  return tracksOf(learners).map(({ incremental }) =>
    checkedState(incremental.update(incremental.init(ordered), rows), "update")
  );
}

export { summarizeFold, walkSubtree };

/** k-fold in one pass: summarises each fold once, and merges the summaries before a fold with those after it. */
export async function mergePredictions(
  learners: readonly Learner[],
  data: Dataset,
  partition: Partition,
  { extras = [] }: WalkOptions,
  job: Job,
): Promise<WalkOutcome> {
  const count = partition.starts.length - 1;
  if (count > MOST_MERGED_FOLDS) return treePredictions(learners, data, partition, { extras }, job);
  const layout = layoutOf(learners, data, partition, extras);
  const { predictions, ...input } = layout;
  const workload = { count, cost: data.rowCount * (data.featureCount + 4) ** 2 / 4 };
  const summaries = await parallelMap({ module: import.meta.url, run: summarizeFold }, input, workload, job);
  for (const [place, track] of tracksOf(learners).entries()) {
    for (const [fold, others] of otherFolds(summaries.map((ofFold) => ofFold[place]), track.incremental)) {
      await job.checkpoint();
      predictFold(layout, track, others, fold);
    }
  }
  return { predictions, rowsFed: data.rowCount };
}
