import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import { termNames } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { linearState, predictLinear, uncenterCoefficients } from "../linear/single_index.ts";
import { type QuantileFit, solveQuantile } from "./interior_point.ts";
import { QuantileEstimate, type QuantileState, quantileState } from "./quantile_estimate.ts";
import {
  quantileInference,
  quantileProblem,
  type QuantileRegressionOptions,
  reportQuantileFit,
} from "./quantile_fit.ts";
import { quantileSampling } from "./sampling.ts";

async function fitQuantile(
  { quantile, intercept }: Required<QuantileRegressionOptions>,
  data: Dataset,
  job: Job,
): Promise<QuantileFit> {
  const fit = await solveQuantile(quantileProblem(data, quantile, intercept), job);
  reportQuantileFit(fit, termNames(data.featureNames, intercept), job);
  return fit;
}

const makeQuantileRegression = defineLearner<Required<QuantileRegressionOptions>, QuantileState, QuantileEstimate>({
  id: "quantileRegression",
  module: import.meta.url,
  rules: { quantile: is.fraction, intercept: is.boolean },
  defaults: { quantile: 0.5, intercept: true },
  alwaysShown: ["quantile"],
  accepts: ["weights"],
  predicts: ({ quantile }) => ({ quantile }),
  members: (settings) => ({
    async fit(data, job) {
      const fit = await fitQuantile(settings, data, job);
      return quantileState(fit, quantileInference(fit, termNames(data.featureNames, settings.intercept)));
    },
    async fitToPredict(_, data, job) {
      const { problem, theta } = await fitQuantile(settings, data, job);
      return linearState(uncenterCoefficients(problem, theta), settings.intercept);
    },
    predict: predictLinear,
    atQuantile: (other): Learner => quantileRegression({ ...settings, quantile: other }),
    sampling: quantileSampling(settings.quantile, settings.intercept),
    model: (parts) => new QuantileEstimate(parts),
  }),
});

/**
 * Linear quantile regression, solved by an interior-point method in some 10 to 30 steps of O(n d²). Standard errors
 * come from Powell's kernel sandwich, and treat any weights as sampling weights.
 *
 * @example The median ignores an outlier
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { quantileRegression } from "@foldwise/foldwise/subsampling";
 *
 * const model = await fit(quantileRegression(), Dataset.fromArrays([1, 2, 3, 4, 5], [2, 4, 600, 8, 10]));
 * assert(Math.abs(model.predict([6])[0] - 12) < 1e-6);
 * ```
 * @param options The quantile.
 * @returns A learner.
 */
export function quantileRegression(options: QuantileRegressionOptions = {}): Learner<unknown, QuantileEstimate> {
  return makeQuantileRegression(options);
}
