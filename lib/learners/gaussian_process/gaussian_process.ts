import type { Dataset } from "../../data/dataset.ts";
import { checkOptions, is, type Rules } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { ClosedForm, Learner } from "../learner.ts";
import type { Predictions } from "../predictions.ts";
import { type CorrelationKernel, SHAPES } from "./correlation.ts";
import { exactLeaveOneOut, exactMeans, type ExactState, exactVariances, fitExact } from "./exact_process.ts";
import type { Fixed } from "./likelihood.ts";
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

/** Checks the options of the learner `name`, and gives what they fix of the kernel. */
export function checkProcessOptions<Options extends ProcessOptions>(
  name: string,
  options: Options,
  own: NoInfer<Rules<Omit<Options, keyof ProcessOptions>>>,
): Fixed {
  checkOptions(name, options, {
    kernel: is.oneOf(...Object.keys(SHAPES)),
    power: is.between(1, 2),
    nugget: is.nonNegative,
    variance: is.oneOf("observation", "function"),
    ...own,
  } as Rules<Options>);
  const { kernel = "power-exponential", power, nugget } = options;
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

const leaveOneOut: ClosedForm["leaveOneOut"] = async (learners, data, job) => {
  const predictions: Predictions[] = [];
  for (const learner of learners) {
    const state = await learner.fit(data, job) as ExactState;
    predictions.push(exactLeaveOneOut(state, data.y, learner.settings!.variance !== "function"));
  }
  return predictions;
};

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
  const fixed = checkProcessOptions("gaussianProcess", options, {
    lengthScale: is.either(is.positive, is.listOf(is.positive)),
  });
  const settings = structuredClone(options);
  const { lengthScale, variance } = settings;
  const estimates = lengthScale === undefined || !fixed.nugget || fixed.kernel === "power-exponential" && !fixed.power;
  return portable<Learner<ExactState, GaussianProcessModel>>(import.meta.url, gaussianProcess, [settings], {
    name: "gaussianProcess",
    task: "regression",
    settings: { ...settings },
    takesWeights: false,
    fit: (data, job) => fitExact(data, fixed, job, lengthScalesFor(lengthScale, data)),
    predict: exactMeans,
    variances: (state, data) => exactVariances(state, data, variance !== "function"),
    closedForm: estimates ? undefined : { leaveOneOut },
    model: (parts) => new GaussianProcessModel(parts),
  });
}
