import type { Dataset } from "../../data/dataset.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { jacobian } from "../../numeric/differences.ts";
import { type Matrix, multiplyTransposed, sandwich, scaled, transpose, zeros } from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, dot } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import { type Estimate, estimateOf } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { clearAliased, type Objective } from "../objective.ts";
import {
  fitParameters,
  type ParameterState,
  rowValues,
  STARTING_VALUES,
  type StartingValues,
  userFunction,
} from "./row_function.ts";

/** Options of {@linkcode mEstimator}. Each function gets the parameters in the order of `start`, and a row's features. */
export interface MEstimatorOptions {
  /** A row's loss, such as minus its log-likelihood. It must be smooth in the parameters. */
  readonly loss: (theta: Float64Array, x: Float64Array, y: number) => number;
  /** Where the search starts. The keys of an object name the parameters. */
  readonly start: StartingValues;
  /** The derivative of `loss` in each parameter; by default found by central differences, which is slower. */
  readonly gradient?: (theta: Float64Array, x: Float64Array, y: number) => ArrayLike<number>;
  /** The prediction for a row. Without it the model has coefficients and cannot predict. */
  readonly predict?: (theta: Float64Array, x: Float64Array) => number;
}

const NEGLIGIBLE = 1e-7;

/** `hessian`, or where the loss is not convex, `hessian` plus enough of `fallback` to point downhill. */
function positiveDefinite(hessian: Matrix, fallback: () => Matrix): Matrix {
  if (cholesky(hessian, NEGLIGIBLE).aliased.length === 0) return hessian;
  const products = fallback();
  const undetermined = cholesky(products).aliased;
  for (let share = 1e-6; share < 1e12; share *= 10) {
    const mixed = { ...hessian, values: addScaled(hessian.values.slice(), products.values, share) };
    // Differences leave noise where the loss is flat, which would pass for information.
    clearAliased(mixed, undetermined);
    if (cholesky(mixed, NEGLIGIBLE).aliased.length <= undetermined.length) return mixed;
  }
  return products;
}

/** The Hessian, made symmetric, from the slopes of the score. */
function hessianOf(slopes: Matrix): Matrix {
  const hessian = scaled(slopes, -0.5);
  addScaled(hessian.values, transpose(slopes).values, -0.5);
  return hessian;
}

function lossObjective(options: MEstimatorOptions): Objective<ParameterState> {
  const { values: losses, gradients, hessian: secondDifferences, typical, ...shared } = userFunction(
    "mEstimator",
    "loss",
    options.loss,
    options,
  );
  const scores = (theta: Float64Array, data: Dataset): Matrix => scaled(gradients(theta, data), -1);
  return {
    ...shared,
    evaluate(theta, data, order) {
      const weights = data.weights ?? new Float64Array(data.rowCount).fill(1);
      const loss = dot(losses(theta, data), weights);
      if (order === 0 || !Number.isFinite(loss)) {
        return { loss, score: new Float64Array(theta.length), information: zeros(0) };
      }
      const total = (at: Float64Array): Float64Array =>
        multiplyTransposed(gradients(at, data), weights).map((slope) => -slope);
      if (order === 1) return { loss, score: total(theta), information: zeros(0) };

      const hessian = options.gradient ? hessianOf(jacobian(total, theta, typical)) : secondDifferences(theta, data);
      const information = positiveDefinite(
        hessian,
        () => crossProducts(rowsOfMatrix(scores(theta, data)), { weights }),
      );
      return { loss, score: total(theta), information };
    },
    scores,
  };
}

const makeMEstimator = defineLearner<Partial<MEstimatorOptions>, ParameterState, Estimate<number>>({
  id: "mEstimator",
  module: import.meta.url,
  rules: { loss: is.function, start: STARTING_VALUES, gradient: is.function, predict: is.function },
  defaults: {},
  accepts: ["weights"],
  predicts: ({ predict }) => predict ? "value" : "density",
  show: () => ({ loss: undefined, start: undefined, gradient: undefined, predict: undefined }),
  members(settings) {
    const { predict } = settings;
    const objective = lossObjective(settings as MEstimatorOptions);
    return {
      async fit(data, job) {
        const { names, theta, factor, unknown, exact } = await fitParameters(objective, data, job);
        const weights = data.weights?.map((weight) => weight * weight);
        const meat = crossProducts(rowsOfMatrix(objective.scores(theta, data)), { weights });
        const covariance = sandwich(inverse(factor), meat);
        const method = "M-estimate, sandwich errors";
        const inference = { names, coefficients: theta, covariance, aliased: unknown, method, exact };
        return { theta, inference };
      },
      predict({ theta }, data) {
        if (predict) return rowValues("predict", predict, theta, data);
        throw new TypeError(`Cannot predict with this mEstimator: give it a "predict" function`);
      },
      objective,
      model: estimateOf,
    };
  },
});

/**
 * An estimator of your own: the parameters that minimise the sum of a smooth loss over the rows. It is fitted by Newton's
 * method with a Hessian from differences, and has sandwich standard errors. The data need no target if `loss` uses none.
 * It runs in the caller's thread, as functions cannot pass to workers.
 *
 * @example A line that resists an outlier
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, mEstimator } from "@foldwise/foldwise";
 *
 * const robust = mEstimator({ loss: ([a, b], [x], y) => Math.hypot(0.1, y - a - b * x), start: { a: 0, b: 0 } });
 * const model = await fit(robust, Dataset.fromArrays([1, 2, 3, 4, 5, 6], [2, 4, 60, 8, 10, 12]));
 * assert(Math.abs(model.coefficients[1] - 2) < 0.05);
 * ```
 * @param options The loss and the starting values.
 * @returns A learner.
 */
export function mEstimator(options: MEstimatorOptions): Learner<unknown, Estimate<number>> {
  return makeMEstimator(options);
}
