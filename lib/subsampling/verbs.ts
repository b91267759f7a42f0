// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { DataSource } from "../data/source.ts";
import type { Learner } from "../learners/learner.ts";
import type { Model } from "../learners/model.ts";
import type { SharedOptions } from "../runtime/run_job.ts";
import type { SubsampleOptions } from "./options.ts";
import type { PerturbationOptions } from "./perturbation/options.ts";
import type { PerturbationEstimate } from "./perturbation/perturbation_fit.ts";
import type { SubsamplePlan } from "./planning/plan.ts";
import type { PlanOptions } from "./planning/plan_record.ts";
import type { OneStepEstimate } from "./sequential/one_step_estimate.ts";
import type { SequentialOneStepOptions } from "./sequential/sequential_one_step.ts";
import type { SubsampleEstimate } from "./subsample_estimate.ts";

/**
 * Fits a model to a small, well-chosen share of the rows, with standard errors that count the subsampling.
 *
 * A uniform pilot gives a rough fit. One read of the data scores each row by how much it would move that fit, rows are
 * drawn in proportion to their scores, and the fit to them is weighted by the inverse of their probabilities. A file
 * costs three passes and memory for the drawn rows only. After Wang, Zou and Wang, "Sampling with replacement vs
 * Poisson sampling" (2022), and Lee, Schifano and Wang, "Fast optimal subsampling probability approximation for
 * generalized linear models".
 *
 * @example A logistic regression from a tenth of the rows
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, glm, subsampleFit } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 20_000 }, (_, i) => 2 * Math.sin(i));
 * const y = x.map((value, i) => +((i * 0.618034) % 1 < 1 / (1 + Math.exp(-value))));
 * const estimate = await subsampleFit(glm({ family: "binomial" }), Dataset.fromArrays(x, y), { size: 2000 });
 * assert(Math.abs(estimate.coefficients[1] - 1) < 4 * estimate.standardErrors[1]);
 * ```
 * @param learner A learner with scores and information, such as `glm`, `nonlinearLeastSquares` or `mEstimator`.
 * @param data A Dataset, or a file from `scanCsv` or `scanParquet`.
 * @param options How many rows to draw, and how.
 * @returns The coefficients, their errors about the truth and about the full fit, and the rows that were drawn.
 */
export async function subsampleFit<Fitted extends Model>(
  learner: Learner<unknown, Fitted>,
  data: Dataset | DataSource,
  options: SubsampleOptions = {},
): Promise<SubsampleEstimate<Fitted>> {
  return (await import("./subsample_fit.ts")).subsampleFit(learner, data, options);
}

/**
 * Says which subjects to measure when covariates are known for all and responses are costly. Measure a uniform pilot
 * and `record` it; measure the subjects that the new plan names, who are drawn by how much their covariates promise;
 * then `fit`. A plan saves as JSON at either stage.
 *
 * Shan, Wang and Wang, "Optimal response-free cluster subsampling for longitudinal data under measurement constraints".
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, planSubsample, type SubsamplePlan } from "@foldwise/foldwise";
 * import { gee } from "@foldwise/foldwise/subsampling";
 *
 * const dose = Array.from({ length: 3000 }, (_, row) => Math.sin(row));
 * const covariates = Dataset.fromArrays(dose, undefined, { groups: dose.map((_, row) => Math.floor(row / 3)) });
 * const measure = ({ subjects, rows }: SubsamplePlan) =>
 *   new Map(subjects.map((id, i) => [id, rows[i].map((row) => 2 * dose[row] + Math.cos(row * row))]));
 *
 * const pilot = await planSubsample(gee(), covariates, { size: 100 });
 * const main = await pilot.record(measure(pilot));
 * const estimate = await main.fit(measure(main));
 * assert(Math.abs(estimate.coefficients[1] - 2) < 4 * estimate.standardErrors[1]);
 * ```
 * @param learner A learner from `gee`.
 * @param data The covariates of every subject, with `groups`. A target is not needed, and is never read.
 * @param options How many subjects to measure, and to what end.
 * @returns The plan for the pilot.
 */
export async function planSubsample(
  learner: Learner,
  data: Dataset,
  options: PlanOptions = {},
): Promise<SubsamplePlan> {
  return (await import("./planning/plan_subsample.ts")).planSubsample(learner, data, options);
}

/**
 * Takes up a saved plan, in any process. It goes on exactly as the original would have.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, planSubsample, resumePlan } from "@foldwise/foldwise";
 * import { gee } from "@foldwise/foldwise/subsampling";
 *
 * const dose = Array.from({ length: 1000 }, (_, row) => Math.sin(row));
 * const covariates = Dataset.fromArrays(dose, undefined, { groups: dose.map((_, row) => row >> 1) });
 * const plan = await planSubsample(gee(), covariates);
 * assert.deepEqual((await resumePlan(JSON.stringify(plan), covariates)).subjects, plan.subjects);
 * ```
 * @param saved The text of `JSON.stringify(plan)`, or that text parsed.
 * @param data The covariates that the plan was made for. Any others are refused.
 * @param options Cancellation and progress.
 * @returns The plan, at the stage at which it was saved.
 */
export async function resumePlan(
  saved: string | object,
  data: Dataset,
  options: SharedOptions = {},
): Promise<SubsamplePlan> {
  return (await import("./planning/plan_subsample.ts")).resumePlan(saved, data, options);
}

/**
 * Fits any learner that takes weights to uniform subsamples, and finds its standard errors by refitting under random
 * weights. It needs no pilot, scores or Hessian, and averaging many subsamples, on the worker pool, approaches the
 * accuracy of the full fit. Groups in a Dataset are drawn and weighted whole. After Yao and Jin, "A perturbation
 * subsampling for large scale data" (2022).
 *
 * The estimate is the model's `coefficients`, or the numbers that a learner of your own returns from `fit`, or whatever
 * `statistic` gives. In those last cases `predict` uses a fit to the subsamples' pooled rows.
 *
 * @example Five subsamples of a thousand rows
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, glm, perturbationFit } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 20_000 }, (_, i) => Math.sin(i));
 * const data = Dataset.fromArrays(x, x.map((value, i) => 2 * value + Math.sin(i * i)));
 * const estimate = await perturbationFit(glm(), data, { size: 1000, subsamples: 5, replicates: 10 });
 * assert(Math.abs(estimate.coefficients[1] - 2) < 4 * estimate.standardErrors[1]);
 * ```
 * @param learner A learner that honours `data.weights`.
 * @param data A Dataset, or a file from `scanCsv` or `scanParquet`.
 * @param options The size and number of the subsamples, and how they are perturbed.
 * @returns The estimate, its errors about the truth and about the full fit, and the replicates.
 */
export async function perturbationFit<Kind extends Model>(
  learner: Learner<unknown, Kind>,
  data: Dataset | DataSource,
  options: PerturbationOptions<Kind> = {},
): Promise<PerturbationEstimate> {
  return (await import("./perturbation/perturbation_fit.ts")).perturbationFit(learner, data, options);
}

/**
 * Fits a model to a file without a pass over it. It reads short runs of rows from random places, takes one Newton step
 * on each from the mean of the earlier ones, and gets t intervals from the spread of those steps. Time and memory do not
 * depend on the length of the file. The rows must be in random order: see {@linkcode shuffleFile}. After Wang, Huang,
 * Gao, Wu and Wang, "Sequential one-step estimator by sub-sampling for customer churn analysis with massive data sets"
 * (2022).
 *
 * @example Go on until the standard errors are small enough
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, glm, sequentialOneStep } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 50_000 }, (_, i) => Math.sin(i * i));
 * const data = Dataset.fromArrays(x, x.map((value, i) => 2 * value + Math.sin(3 * i * i + i)));
 * const rough = await sequentialOneStep(glm(), data, { size: 200, runs: 10 });
 * const fine = await sequentialOneStep(glm(), data, { resume: rough, precision: 0.01 });
 * assert(fine.runs > 10 && fine.standardErrors.every((error) => error <= 0.01));
 * ```
 * @param learner A learner with a smooth objective, such as `glm`.
 * @param data A Dataset, or a file from `scanCsv` or `scanParquet`.
 * @param options The size of a run, and when to stop.
 * @returns The coefficients, their errors and their path, and a state to go on from.
 */
export async function sequentialOneStep(
  learner: Learner,
  data: Dataset | DataSource,
  options: SequentialOneStepOptions = {},
): Promise<OneStepEstimate> {
  return (await import("./sequential/sequential_one_step.ts")).sequentialOneStep(learner, data, options);
}
