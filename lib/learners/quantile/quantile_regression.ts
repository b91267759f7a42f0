import type { Summary } from "../../display/summary.ts";
import { sum } from "../../numeric/vector.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import { Estimate, type Inference, INTERCEPT } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { type LinearState, predictLinear } from "../linear/single_index.ts";
import type { ModelParts } from "../model.ts";
import { solveQuantile } from "./interior_point.ts";
import { type QuantileFit, quantileInference, quantileProblem, reportQuantileFit, shareBelow } from "./quantile_fit.ts";

/** Options of {@linkcode quantileRegression}. */
export interface QuantileRegressionOptions {
  /**
   * The share of targets that lie below the fit.
   * @default {0.5}
   */
  readonly quantile?: number;
  /**
   * Whether to fit an intercept.
   * @default {true}
   */
  readonly intercept?: boolean;
}

export interface QuantileState extends LinearState {
  readonly inference: Inference;
  readonly loss: number;
  readonly shareBelow: number;
}

/** A fitted quantile regression. */
export class QuantileEstimate extends Estimate<number> {
  /** The mean check loss of the rows fitted. */
  readonly loss: number;
  /** The share of the rows fitted that lie below the fit. Without an intercept it can be far from the quantile. */
  readonly shareBelow: number;

  /** @internal */
  constructor(parts: ModelParts<QuantileState>) {
    super(parts, parts.state.inference);
    this.loss = parts.state.loss;
    this.shareBelow = parts.state.shareBelow;
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    return { ...summary, facts: { ...summary.facts, "Check loss": this.loss, "Share below the fit": this.shareBelow } };
  }
}

export function termNames(features: readonly string[], intercept: boolean): string[] {
  return intercept ? [INTERCEPT, ...features] : [...features];
}

export function quantileState(fit: QuantileFit, inference: Inference): QuantileState {
  const { intercept, weights } = fit.problem, { coefficients } = inference;
  return {
    intercept: intercept ? coefficients[0] : 0,
    slopes: coefficients.slice(+intercept),
    inference,
    loss: fit.loss / sum(weights),
    shareBelow: shareBelow(fit),
  };
}

/**
 * Linear quantile regression, solved by an interior-point method in some 10 to 30 steps of O(n d²). Standard errors
 * come from Powell's kernel sandwich, and treat any weights as sampling weights.
 *
 * @example The median ignores an outlier
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, quantileRegression } from "@foldwise/foldwise";
 *
 * const model = await fit(quantileRegression(), Dataset.fromArrays([1, 2, 3, 4, 5], [2, 4, 600, 8, 10]));
 * assert(Math.abs(model.predict([6])[0] - 12) < 1e-6);
 * ```
 * @param options The quantile.
 * @returns A learner.
 */
export function quantileRegression(options: QuantileRegressionOptions = {}): Learner<unknown, QuantileEstimate> {
  checkOptions("quantileRegression", options, { quantile: is.fraction, intercept: is.boolean });
  const { quantile = 0.5, intercept = true } = options;
  const learner: Learner<QuantileState, QuantileEstimate> = portable(import.meta.url, quantileRegression, [{
    ...options,
  }], {
    name: "quantileRegression",
    task: "regression",
    settings: { ...options, quantile },
    takesWeights: true,
    async fit(data, job) {
      const problem = quantileProblem(data, quantile, intercept), names = termNames(data.featureNames, intercept);
      const fit = { ...await solveQuantile(problem, job), problem };
      reportQuantileFit(fit, names, job);
      return quantileState(fit, quantileInference(fit, names));
    },
    predict: predictLinear,
    model: (parts) => new QuantileEstimate(parts),
  });
  return learner;
}
