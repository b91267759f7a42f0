import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted, quote } from "../../runtime/text.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Predictions } from "../predictions.ts";
import { type CorrelationKernel, SHAPES } from "./correlation.ts";
import { exactLeaveOneOut, exactPredictions, type ExactState, fitExact } from "./exact_process.ts";
import type { FixedParameters } from "./likelihood.ts";
import { GaussianProcessModel } from "./process_model.ts";

/** The options that both Gaussian-process learners take. What is not given is estimated. */
export interface ProcessOptions {
  /**
   * How correlation falls with distance.
   * @default {"power-exponential"}
   */
  readonly kernel?: CorrelationKernel;
  /** The exponent of the power-exponential kernel, from 1 (rough) to 2 (smooth). */
  readonly power?: number;
  /** The variance of the noise as a share of that of the signal. Set it to 1e-7 for a simulator without noise. */
  readonly nugget?: number;
  /**
   * Whether `variances` are those of a new observation, noise included, or of the underlying function.
   * @default {"observation"}
   */
  readonly variance?: "observation" | "function";
}

/** Options of {@linkcode gaussianProcess}. */
export interface GaussianProcessOptions extends ProcessOptions {
  /** The distance over which the target changes, in the dataset's units: one for all features, or one for each. */
  readonly lengthScale?: number | readonly number[];
}

export const PROCESS_RULES: Rules<ProcessOptions> = {
  kernel: is.oneOf(...Object.keys(SHAPES)),
  power: is.between(1, 2),
  nugget: is.nonNegative,
  variance: is.oneOf("observation", "function"),
};

/** The other hyperparameters are found by each fit. */
export function kernelGrid(): { kernel: CorrelationKernel[] } {
  return { kernel: ["power-exponential", "matern-3/2", "matern-5/2"] };
}

/** The hyperparameters that the user has fixed. */
export function fixedParameters({ kernel = "power-exponential", power, nugget }: ProcessOptions): FixedParameters {
  if (power === undefined || kernel === "power-exponential") return { kernel, power, nugget };
  throw new TypeError(`Cannot set "power" for the ${quote(kernel)} kernel: only "power-exponential" has one`);
}

function lengthScalesFor(given: GaussianProcessOptions["lengthScale"], data: Dataset): readonly number[] | undefined {
  if (typeof given === "number") return new Array(data.featureCount).fill(given);
  if (given === undefined || given.length === data.featureCount) return given;
  throw new RangeError(
    `Cannot use ${counted(given.length, "length scale")} for ${counted(data.featureCount, "feature")}: ` +
      `give "lengthScale" one number, or one for each feature`,
  );
}

function fitProcess(settings: GaussianProcessOptions, data: Dataset, job: Job): Promise<ExactState> {
  return fitExact(data, fixedParameters(settings), job, lengthScalesFor(settings.lengthScale, data));
}

function leaveOneOut(grid: readonly GaussianProcessOptions[], data: Dataset, job: Job): Promise<Predictions[]> {
  return Array.fromAsync(grid, async (settings) => {
    const state = await fitProcess(settings, data, job);
    return await runStages(exactLeaveOneOut(state, data.y, settings.variance !== "function"), job);
  });
}

const makeGaussianProcess = defineLearner<GaussianProcessOptions, ExactState, GaussianProcessModel>({
  id: "gaussianProcess",
  module: import.meta.url,
  rules: { ...PROCESS_RULES, lengthScale: is.either(is.positive, is.listOf(is.positive)) },
  defaults: {},
  accepts: [],
  predicts: "value",
  members(settings) {
    const { kernel, power, nugget } = fixedParameters(settings);
    const estimatesPower = kernel === "power-exponential" && !power;
    const estimates = settings.lengthScale === undefined || !nugget || estimatesPower;
    return {
      fit: (data, job) => fitProcess(settings, data, job),
      predict: (state, data) => exactPredictions(state, data, "mean"),
      variances: (state, data) => exactPredictions(state, data, settings.variance ?? "observation"),
      comparisonCost: kernel === "power-exponential" ? 10 : 0.5,
      closedForm: estimates ? undefined : { exact: true, leaveOneOut },
      defaultGrid: kernelGrid,
      model: (parts) => new GaussianProcessModel(parts),
    };
  },
});

/**
 * Gaussian-process regression with a constant mean and a length scale per feature, fitted by maximum likelihood.
 * Its model predicts a mean and a variance.
 *
 * A step of the fit takes O(n³) time and O(n²) memory; beyond a few thousand rows use {@linkcode twinGaussianProcess}.
 * With every parameter of the kernel given, leave-one-out costs one fit.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { gaussianProcess } from "@foldwise/foldwise/splitting";
 *
 * const x = [0, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4];
 * const model = await fit(gaussianProcess(), Dataset.fromArrays(x, x.map(Math.sin)));
 * assert(Math.abs(model.predict([1.25])[0] - Math.sin(1.25)) < 0.01);
 * const [inside, outside] = model.variances([1.25, 8]);
 * assert(outside > 100 * inside);
 * ```
 * @param options The kernel, and any of its parameters to fix.
 * @returns A learner.
 */
export function gaussianProcess(options: GaussianProcessOptions = {}): Learner<unknown, GaussianProcessModel> {
  return makeGaussianProcess(options);
}
