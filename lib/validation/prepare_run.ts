import type { Dataset } from "../data/dataset.ts";
import { describeLearner } from "../learners/describe.ts";
import type { Learner } from "../learners/learner.ts";
import { extrasObstacle } from "../learners/predictions.ts";
import { prepareAll, withPresentClasses } from "../learners/prepare.ts";
import { followUpOf, traitsOf } from "../learners/traits.ts";
import type { Job } from "../runtime/job.ts";
import { describePredicted, isBuiltIn, type Loss, type Metric, metricOf, metricsOf, predictedBy } from "./metric.ts";

/** Learners, data and metrics that are ready for each other. */
export interface PreparedRun {
  readonly learners: Learner[];
  readonly data: Dataset;
  readonly metrics: Metric[];
}

/** Scores of censored times can be compared only if they rest on the same risk sets. */
function checkSameFollowUp(verb: string, learners: readonly Learner[], data: Dataset): void {
  if (!learners.some((learner) => traitsOf(learner).censoring)) return;
  const first = followUpOf(learners[0], data);
  for (const learner of learners.slice(1)) {
    const other = followUpOf(learner, data);
    const differing = (["events", "strata", "entries"] as const).find((part) =>
      first[part] ? first[part].some((value, row) => value !== other[part]?.[row]) : other[part]
    );
    if (!differing) continue;
    throw new RangeError(
      `Cannot compare ${describeLearner(learners[0])} with ${describeLearner(learner)} in ${verb}: their ` +
        `${differing} differ, so their scores are of different things; give them all the same`,
    );
  }
}

/** The one metric that judges all of `learners`. If they predict different things, the loss must be named. */
export function sharedMetric(
  verb: string,
  loss: Loss | undefined,
  learners: readonly Learner[],
  data: Dataset,
): Metric {
  const nouns = learners.map((learner) => describePredicted(predictedBy(learner, data)));
  const kinds = [...new Set(nouns)];
  const examples = kinds.map((noun) => learners[nouns.indexOf(noun)]);
  const refuse = (a: number, b: number, cure: string): never => {
    throw new RangeError(
      `Cannot compare ${describeLearner(examples[a])}, which predicts ${kinds[a]}, with ` +
        `${describeLearner(examples[b])}, which predicts ${kinds[b]}, in ${verb}: ${cure}`,
    );
  };
  if (kinds.length > 1) {
    const hazard = examples.findIndex((learner) => predictedBy(learner, data) === "hazard");
    const isOwn = loss !== undefined && typeof loss !== "string";
    if (hazard >= 0 && !isOwn) refuse(hazard, +(hazard === 0), "no built-in loss suits both; compare one kind");
    if (loss === undefined) refuse(0, 1, `name the "loss" that is to judge both, such as "absolute"`);
  }

  const quantiles = [...examples.keys()].filter((i) => typeof predictedBy(examples[i], data) === "object");
  if (loss === "pinball" && quantiles.length > 1) {
    refuse(quantiles[0], quantiles[1], `say which quantile is wanted, as in metric("pinball", { quantile: 0.9 })`);
  }
  const metrics = examples.map((learner) => metricOf(verb, loss, learner, data));
  const metric = metrics[quantiles[0] ?? 0];
  // Learners of one kind may still differ in what else they can give.
  const lacking = learners.find((learner) => extrasObstacle(learner, metric.extras ?? []));
  if (lacking) metricOf(verb, metric, lacking, data);
  if (isBuiltIn(metric)) checkSameFollowUp(verb, learners, data);
  return metric;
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
  const metrics = learners.length > 1
    ? [loss].flat().map((one) => sharedMetric(verb, one, learners, data))
    : metricsOf(verb, loss, learners[0], data);
  // A subset keeps the classes that it lacks, and a score class by class is undefined for those.
  return { learners, metrics, data: metrics.some(({ isByClass }) => isByClass) ? withPresentClasses(data) : data };
}
