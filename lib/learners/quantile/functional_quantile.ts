import type { Dataset } from "../../data/dataset.ts";
import { multiplyVector } from "../../numeric/matrix.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, checkValue, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { predictLinear } from "../linear/single_index.ts";
import {
  checkGrid,
  type CurveBasis,
  gridFor,
  integrateCurves,
  integration,
  roughness,
  splineNames,
} from "./curve_basis.ts";
import { FunctionalQuantileEstimate, type FunctionalState } from "./functional_estimate.ts";
import { defaultPenalties, fitBestPenalty, type PenalizedFit, reportPenaltyEdge } from "./penalty_choice.ts";
import { quantileInference, quantileProblem, reportQuantileFit } from "./quantile_fit.ts";
import { type QuantileRegressionOptions, quantileState, termNames } from "./quantile_regression.ts";

/** Options of {@linkcode functionalQuantileRegression}. */
export interface FunctionalQuantileOptions extends QuantileRegressionOptions {
  /** Where each feature was read, ascending and not necessarily even. By default even steps from 0 to 1. */
  readonly grid?: ArrayLike<number>;
  /**
   * Minimises the summed check loss + ½ lambda × roughness. From a list, the best by generalised approximate
   * cross-validation is taken; by default from eleven powers of ten that suit the data.
   */
  readonly lambda?: number | readonly number[];
  /** The number of equally spaced interior knots. By default the fourth root of the row count, rounded up. */
  readonly knots?: number;
  /**
   * The degree of the splines.
   * @default {3}
   */
  readonly degree?: number;
  /**
   * Roughness is the integral of the square of this derivative of the slope, with the grid's range taken as [0, 1].
   * @default {2}
   */
  readonly penaltyOrder?: number;
}

/** The basis for curves like those of `data`, of which there are `rowCount` in all. */
export function curveBasis(options: FunctionalQuantileOptions, data: Dataset, rowCount = data.rowCount): CurveBasis {
  const { knots = Math.ceil(rowCount ** 0.25), degree = 3, penaltyOrder = Math.min(2, degree), grid } = options;
  return { knots, degree, penaltyOrder, grid: gridFor(data, grid && Array.from(grid)) };
}

/** Fits the slope function with each penalty that `options` allows, and keeps the best. */
export function solveFunctional(
  options: FunctionalQuantileOptions,
  basis: CurveBasis,
  data: Dataset,
  job: Job,
): Promise<PenalizedFit> {
  const { quantile = 0.5, intercept = true, lambda } = options, penalty = roughness(basis, intercept);
  const problem = quantileProblem(integrateCurves(data, basis), quantile, intercept);
  const lambdas = lambda === undefined ? defaultPenalties(problem, penalty) : [lambda].flat().sort((a, b) => a - b);
  return fitBestPenalty(problem, penalty, lambdas, job);
}

/** Refuses a slope that the curves leave open, and raises the doubts that a fit deserves. Gives the terms' names. */
export function reportFunctionalFit(fit: PenalizedFit, basis: CurveBasis, job: Job): string[] {
  const { intercept } = fit.problem, names = termNames(splineNames(basis), intercept);
  if (fit.aliased.length) {
    const cure = fit.lambda > 0
      ? `check that they differ in shape, or lower "penaltyOrder" or "lambda"`
      : `set "lambda" above 0`;
    throw new RangeError(`Cannot fit a slope function: the curves vary in too few ways to determine it; ${cure}`);
  }
  reportQuantileFit(fit, names, job);
  reportPenaltyEdge(fit, basis.penaltyOrder + +intercept, job);
  return names;
}

export function functionalState(fit: PenalizedFit, basis: CurveBasis, inference: Inference): FunctionalState {
  const state = quantileState(fit, inference), { lambda, candidates } = fit;
  return { ...state, slopes: multiplyVector(integration(basis), state.slopes), basis, lambda, candidates };
}

/**
 * Quantile regression on a curve: the features of a row are readings x(t), and the quantile of its target is
 * a + ∫ x(t) β(t) dt. The slope function β is a B-spline with a roughness penalty.
 *
 * Yan, Li and Niu, "Optimal subsampling for functional quantile regression", 2022.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, functionalQuantileRegression } from "@foldwise/foldwise";
 *
 * const curves = Array.from({ length: 60 }, (_, i) => [0, 1, 2, 3, 4].map((t) => Math.sin(i * (t + 1))));
 * const areas = curves.map((x) => x[0] / 2 + x[1] + x[2] + x[3] + x[4] / 2);
 * const learner = functionalQuantileRegression({ grid: [0, 1, 2, 3, 4], lambda: 1 });
 * const model = await fit(learner, Dataset.fromArrays(curves, areas));
 * assert(Math.abs(model.slope([2.5])[0].estimate - 1) < 1e-6);
 * ```
 * @param options The quantile, the grid, the splines and the penalty.
 * @returns A learner.
 */
export function functionalQuantileRegression(
  options: FunctionalQuantileOptions = {},
): Learner<unknown, FunctionalQuantileEstimate> {
  const name = "functionalQuantileRegression";
  checkOptions(name, options, {
    quantile: is.fraction,
    intercept: is.boolean,
    grid: is.listOf(is.number, 2),
    lambda: is.either(is.nonNegative, is.listOf(is.nonNegative)),
    knots: is.integer(0, 1000),
    degree: is.integer(0, 10),
    penaltyOrder: is.integer(0),
  });
  checkValue(name, "penaltyOrder", options.penaltyOrder ?? 0, is.integer(0, options.degree ?? 3));
  const { grid, lambda, quantile = 0.5 } = options;
  const own = { ...options, grid: grid && Array.from(grid), lambda: typeof lambda === "object" ? [...lambda] : lambda };
  checkGrid(own.grid ?? []);
  const learner: Learner<FunctionalState, FunctionalQuantileEstimate> = portable(
    import.meta.url,
    functionalQuantileRegression,
    [own],
    {
      name,
      task: "regression",
      settings: { ...own, quantile, grid: undefined },
      takesWeights: true,
      async fit(data, job) {
        const basis = curveBasis(own, data), fit = await solveFunctional(own, basis, data, job);
        return functionalState(fit, basis, quantileInference(fit, reportFunctionalFit(fit, basis, job)));
      },
      predict: predictLinear,
      model: (parts) => new FunctionalQuantileEstimate(parts),
    },
  );
  return learner;
}
