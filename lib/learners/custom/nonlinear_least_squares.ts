import type { Dataset } from "../../data/dataset.ts";
import { inverse } from "../../numeric/cholesky.ts";
import { multiplyTransposed, scaled, zeros } from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, dot } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import { type Estimate, estimateOf } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { scaledDesign } from "../linear/single_index.ts";
import type { Objective } from "../objective.ts";
import {
  fitParameters,
  type ParameterState,
  rowValues,
  STARTING_VALUES,
  type StartingValues,
  userFunction,
} from "./row_function.ts";

/** Options of {@linkcode nonlinearLeastSquares}. */
export interface NonlinearLeastSquaresOptions {
  /** The mean of the target, given the parameters in the order of `start` and a row's features. */
  readonly mean: (theta: Float64Array, x: Float64Array) => number;
  /** Where the search starts. The keys of an object name the parameters. */
  readonly start: StartingValues;
  /** The derivative of `mean` in each parameter; by default found by central differences. */
  readonly gradient?: (theta: Float64Array, x: Float64Array) => ArrayLike<number>;
}

function leastSquaresObjective(options: NonlinearLeastSquaresOptions): Objective<ParameterState> {
  const { values: means, gradients, names, start, state } = userFunction(
    "nonlinearLeastSquares",
    "mean",
    options.mean,
    options,
  );
  const residuals = (theta: Float64Array, data: Dataset): Float64Array =>
    addScaled(data.y.slice(), means(theta, data), -1);
  return {
    names,
    start,
    state,
    evaluate(theta, data, order) {
      const { weights } = data;
      const errors = residuals(theta, data);
      const weighted = weights ? errors.map((error, i) => error * weights[i]) : errors;
      const loss = dot(weighted, errors) / 2;
      if (order === 0) return { loss, score: new Float64Array(theta.length), information: zeros(0) };
      const slopes = gradients(theta, data);
      const information = order === 2 ? crossProducts(rowsOfMatrix(slopes), { weights }) : zeros(0);
      return { loss, score: multiplyTransposed(slopes, weighted), information };
    },
    scores: (theta, data) =>
      scaledDesign({ intercept: false }, residuals(theta, data), rowsOfMatrix(gradients(theta, data))),
  };
}

const makeNonlinearLeastSquares = defineLearner<
  Partial<NonlinearLeastSquaresOptions>,
  ParameterState,
  Estimate<number>
>({
  id: "nonlinearLeastSquares",
  module: import.meta.url,
  rules: { mean: is.function, start: STARTING_VALUES, gradient: is.function },
  defaults: {},
  accepts: ["weights"],
  predicts: "value",
  show: () => ({ mean: undefined, start: undefined, gradient: undefined }),
  members(given) {
    const settings = given as NonlinearLeastSquaresOptions;
    const objective = leastSquaresObjective(settings);
    return {
      async fit(data, job) {
        const { names, theta, loss, factor, unknown, exact } = await fitParameters(objective, data, job);
        const rows = data.weights?.filter((weight) => weight > 0).length ?? data.rowCount;
        const degrees = rows - theta.length + factor.aliased.length;
        if (degrees < 1) job.warn("The model has as many parameters as rows, so its standard errors are unknown");
        const inference = {
          names,
          coefficients: theta,
          covariance: scaled(inverse(factor), degrees < 1 ? 0 : 2 * loss / degrees),
          aliased: degrees < 1 ? [...names.keys()] : unknown,
          degrees: Math.max(1, degrees),
          method: "nonlinear least squares",
          exact,
        };
        return { theta, inference };
      },
      predict: ({ theta }, data) => rowValues("mean", settings.mean, theta, data),
      objective,
      model: estimateOf,
    };
  },
});

/**
 * Least squares for a mean of your own, fitted by Gauss-Newton steps with halving. Its model is an {@linkcode Estimate}
 * with the usual t intervals. It runs in the caller's thread, as functions cannot pass to workers.
 *
 * @example Exponential decay
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, nonlinearLeastSquares } from "@foldwise/foldwise";
 *
 * const decay = nonlinearLeastSquares({
 *   mean: ([height, rate], [time]) => height * Math.exp(-rate * time),
 *   start: { height: 5, rate: 1 },
 * });
 * const model = await fit(decay, Dataset.fromArrays([0, 1, 2, 3], [8.1, 3.9, 2.1, 0.9]));
 * assert(Math.abs(model.coefficients[1] - Math.LN2) < 0.03);
 * ```
 * @param options The mean function and the starting values.
 * @returns A learner.
 */
export function nonlinearLeastSquares(options: NonlinearLeastSquaresOptions): Learner<unknown, Estimate<number>> {
  return makeNonlinearLeastSquares(options);
}
