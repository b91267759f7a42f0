import type { Dataset } from "../../data/dataset.ts";
import type { Incremental, Learner } from "../../learners/learner.ts";
import type { Partition } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { isBuiltIn, type Metric } from "../metric.ts";
import { checkedState, foldError } from "../tree/tracks.ts";

/** For each of two or more folds in turn, the merged summaries of all the others, by about three merges each. */
export function* otherFolds(summaries: readonly unknown[], { merge }: Incremental): Generator<[number, unknown]> {
  const join = (a: unknown, b: unknown): unknown =>
    a === undefined ? b : b === undefined ? a : checkedState(merge!(a, b), "merge");
  const after = new Array<unknown>(summaries.length);
  for (let fold = after.length - 2; fold >= 0; fold--) after[fold] = join(summaries[fold + 1], after[fold + 1]);
  for (let fold = 0, before: unknown; fold < after.length; before = join(before, summaries[fold++])) {
    yield [fold, join(before, after[fold])];
  }
}

/** The state that `predict` takes, from what has been learned for one fold. */
export function finishFold({ incremental }: Learner, running: unknown, fold: number): unknown {
  try {
    return incremental!.finish ? incremental!.finish(running) : running;
  } catch (error) {
    throw foldError(fold, error);
  }
}

/** Whether the learner's risk under `metric` follows from the fold summaries, with no second look at the rows. */
export function scoresOnSummaries({ incremental }: Learner, metric: Metric): boolean {
  return isBuiltIn(metric) && metric.name === "squared" && incremental?.squaredError !== undefined;
}

export function summarizeFold(input: { learner: Learner; data: Dataset; partition: Partition }, fold: number): unknown {
  const { learner: { incremental }, data, partition: { order, starts } } = input;
  return incremental!.update(incremental!.init(data), data.subset(order.slice(starts[fold], starts[fold + 1]).sort()));
}

/** Each fold's mean squared error for learners that share their summaries, and the summary of all, from one pass. */
export async function errorsOnSummaries(
  learners: readonly Learner[],
  data: Dataset,
  partition: Partition,
  job: Job,
): Promise<{ errors: Float64Array[]; whole: unknown }> {
  const count = partition.starts.length - 1;
  const [learner] = learners;
  const errors = learners.map(() => new Float64Array(count));
  const workload = { count, cost: data.rowCount * (data.featureCount + 10) ** 2 / 8 };
  const summaries = await parallelMap(
    { module: import.meta.url, run: summarizeFold },
    { learner, data, partition },
    workload,
    job,
  );
  for (const [fold, others] of otherFolds(summaries, learner.incremental!)) {
    await job.checkpoint();
    learners.forEach((one, i) =>
      errors[i][fold] = one.incremental!.squaredError!(finishFold(one, others, fold), summaries[fold])
    );
  }
  return { errors, whole: summaries.reduce((a, b) => learner.incremental!.merge!(a, b)) };
}
