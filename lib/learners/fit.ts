import { checkDataset, type Dataset, withoutZeroWeights } from "../data/dataset.ts";
import type { Job } from "../runtime/job.ts";
import { runJob, type SharedOptions } from "../runtime/run_job.ts";
import type { Inference } from "./estimate.ts";
import { checkLearner, type Learner, ORIGINAL } from "./learner.ts";
import { type Model, modelOf, modelParts } from "./model.ts";
import { prepare } from "./prepare.ts";
import { traitsOf } from "./traits.ts";

/** A built-in learner never sees a row of weight 0. A user's own reads the weights itself. */
function trainingRows(learner: Learner, data: Dataset): Dataset {
  return learner[ORIGINAL] ? withoutZeroWeights(data) : data;
}

/** Fits a prepared learner within a running job. The model carries only the warnings of this fit. */
export async function fitModel<Fitted extends Model>(
  learner: Learner<unknown, Fitted>,
  rows: Dataset,
  job: Job,
): Promise<Fitted> {
  const data = trainingRows(learner, rows);
  const own = job.with({ warnings: new Set(data.warnings) });
  const state = await learner.fit(data, own);
  for (const warning of own.warnings) job.warn(warning);
  const inference = (state as { inference?: Inference } | undefined)?.inference;
  if (inference && !inference.isClustered && data.groups && !traitsOf(learner).sampling?.units) {
    own.warn(
      "The standard errors take rows to be independent, though they have groups; " +
        `gee, perturbationFit, and glm or cox with { standardErrors: "robust" } do not`,
    );
  }
  return modelOf(modelParts(learner, state, data, own.warnings)) as Fitted;
}

/**
 * Trains a learner on all rows.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, glm } from "@foldwise/foldwise";
 *
 * const model = await fit(glm(), Dataset.fromArrays([1, 2, 3, 4], [2.9, 5.1, 7.1, 8.9]));
 * assert(Math.abs(model.predict([5])[0] as number - 11) < 1e-9);
 * ```
 * @param learner What to train.
 * @param data The rows to learn from.
 * @param options The seed, workers, cancellation and progress.
 * @returns A model with a synchronous `predict`.
 */
export function fit<Fitted extends Model>(
  learner: Learner<unknown, Fitted>,
  data: Dataset,
  options: SharedOptions = {},
): Promise<Fitted> {
  return runJob("fit", options, {}, (job) => {
    checkLearner("fit", learner);
    checkDataset("fit", data);
    const ready = prepare("fit", learner, trainingRows(learner, data), job);
    return fitModel(ready.learner, ready.data, job);
  });
}
