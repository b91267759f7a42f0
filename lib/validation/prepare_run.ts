import type { Dataset } from "../data/dataset.ts";
import type { Learner } from "../learners/learner.ts";
import { prepareAll, withPresentClasses } from "../learners/prepare.ts";
import type { Job } from "../runtime/job.ts";
import { type Loss, type Metric, metricsOf } from "./metric.ts";

/** Learners, data and metrics that are ready for each other. */
export interface PreparedRun {
  readonly learners: Learner[];
  readonly data: Dataset;
  readonly metrics: Metric[];
}

/** The first step of every verb that scores learners on held-out rows of a dataset. */
export function prepareRun(
  verb: string,
  given: readonly Learner[],
  rows: Dataset,
  loss: Loss | readonly Loss[] | undefined,
  job: Job,
): PreparedRun {
  const { learners, data } = prepareAll(verb, given, rows, job);
  const metrics = metricsOf(verb, loss, learners[0], data);
  // A subset keeps the classes that it lacks, and a score class by class is undefined for those.
  return { learners, metrics, data: metrics.some(({ isByClass }) => isByClass) ? withPresentClasses(data) : data };
}
