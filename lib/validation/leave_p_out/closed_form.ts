import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Job } from "../../runtime/job.ts";
import { isBuiltIn, type Metric } from "../metric.ts";

/** Whether a learner's leave-p-out losses come without refitting. The closed forms know neither groups nor weights. */
export function hasClosedForm({ closedForm }: Learner, data: Dataset, metric: Metric): boolean {
  return !data.groups && !data.weights && isBuiltIn(metric) && closedForm?.leavePOut !== undefined &&
    (closedForm.losses?.(data).includes(metric.name) ?? false);
}

/** Whether a learner's closed form equals refitting on every split. */
export function isExactForm({ closedForm }: Learner): boolean {
  return !closedForm!.skipsSplits;
}

/** Calls `run` once for each set of learners that have the same `key`, and gives the outputs in the learners' order. */
export async function byFamily<Output>(
  learners: readonly Learner[],
  key: (learner: Learner) => unknown,
  run: (family: Learner[]) => Output[] | Promise<Output[]>,
): Promise<Output[]> {
  const outputs = new Array<Output>(learners.length);
  for (const places of Map.groupBy(learners.keys(), (i) => key(learners[i])).values()) {
    (await run(places.map((i) => learners[i]))).forEach((output, i) => outputs[places[i]] = output);
  }
  return outputs;
}

/** For each learner and each p, every row's mean loss over all the splits that hold it out. A grid shares its work. */
export function closedFormLosses(
  learners: readonly Learner[],
  data: Dataset,
  ps: readonly number[],
  metric: Metric,
  job: Job,
): Promise<Float64Array[][]> {
  const smallest = data.rowCount - ps.reduce((a, b) => Math.max(a, b));
  for (const { closedForm } of learners) closedForm!.checkTrainingSize?.(smallest, data);
  return byFamily(
    learners,
    ({ closedForm }) => closedForm!.leavePOut,
    (family) => family[0].closedForm!.leavePOut!(family, data, ps, metric.name, job),
  );
}
