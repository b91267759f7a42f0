import type { Dataset } from "../../data/dataset.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { normalDensity, normalQuantile } from "../../numeric/distributions.ts";
import { type Matrix, sandwich, scaled } from "../../numeric/matrix.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { argSort, countBelow, gather, mean, sortedQuantile, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import { aliasedWarning, type Inference } from "../estimate.ts";
import { uncenterCoefficients, uncenterCovariance } from "../linear/single_index.ts";
import { clearAliased, weightedRows } from "../objective.ts";
import { gramOf, penalizedGram, type QuantileFit, type QuantileProblem } from "./interior_point.ts";

/** Options of `quantileRegression`. */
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

/** The interquartile range of the standard normal distribution. */
const NORMAL_IQR = 1.34;

/** The problem of fitting `quantile` to the rows of `data` that have weight. */
export function quantileProblem(data: Dataset, quantile: number, intercept: boolean): QuantileProblem {
  const rows = weightedRows(data);
  const weights = rows.weights ?? new Float64Array(rows.rowCount).fill(1);
  if (rows.featureCount + +intercept === 0) {
    throw new RangeError("Cannot fit a quantile with no features and no intercept: add either");
  }
  return { rows, y: rows.y, weights, quantile, intercept, center: intercept ? columnMeans(rows, weights) : undefined };
}

function interquartileRange(values: Float64Array, weights: Float64Array): number {
  if (weights.every((weight) => weight === weights[0])) {
    const sorted = values.toSorted();
    return sortedQuantile(sorted, 0.75) - sortedQuantile(sorted, 0.25);
  }
  const order = argSort(values);
  let total = 0;
  const running = gather(weights, order).map((weight) => total += weight);
  return values[order[countBelow(running, 0.75 * total)]] - values[order[countBelow(running, 0.25 * total)]];
}

/** Hall and Sheather's bandwidth, on the scale of the residuals. An optimal draw favours one tail, so weights count. */
function bandwidthOf({ problem: { weights, quantile }, residuals }: QuantileFit): number {
  const z = normalQuantile(quantile);
  const count = residuals.length;
  const center = mean(residuals, weights);
  let halfWidth = Math.cbrt(normalQuantile(0.975) ** 2 * 1.5 * normalDensity(z) ** 2 / (2 * z * z + 1) / count);
  while (quantile - halfWidth <= 0 || quantile + halfWidth >= 1) halfWidth /= 2;
  const sd = Math.sqrt(mean(residuals.map((residual) => (residual - center) ** 2), weights) * count / (count - 1 || 1));
  const robust = interquartileRange(residuals, weights) / NORMAL_IQR;
  return (normalQuantile(quantile + halfWidth) - normalQuantile(quantile - halfWidth)) *
    (robust > 1e-7 * sd ? Math.min(sd, robust) : sd);
}

function kernelWeights(fit: QuantileFit): Float64Array {
  const { problem: { weights }, residuals } = fit;
  const bandwidth = bandwidthOf(fit) || Number.EPSILON;
  return weights.map((weight, i) => weight * normalDensity(residuals[i] / bandwidth) / bandwidth);
}

/** A kernel estimate of the density of the errors at their quantile. */
export function errorDensity(fit: QuantileFit): number {
  return sum(kernelWeights(fit)) / sum(fit.problem.weights);
}

/** Powell's kernel estimate of the curvature of the expected loss, with the penalty. */
export function quantileInformation(fit: QuantileFit): Matrix {
  const information = penalizedGram(fit.problem, kernelWeights(fit));
  clearAliased(information, fit.aliased);
  return information;
}

/** The size of residual up to which a row counts as lying on the fit. */
export function onFitTolerance({ problem, loss }: QuantileFit): number {
  return 1e-7 * loss / sum(problem.weights);
}

/** The weighted share of rows below the fit. Those on it count as `quantile` of a row. */
export function shareBelow(fit: QuantileFit): number {
  const { weights, quantile } = fit.problem;
  const tolerance = onFitTolerance(fit);
  return mean(fit.residuals.map((residual) => Math.abs(residual) <= tolerance ? quantile : +(residual < 0)), weights);
}

/** Warns of a doubtful fit. */
export function reportQuantileFit(fit: QuantileFit, names: readonly string[], job: Job): void {
  const { aliased } = fit;
  if (!fit.converged) job.warn("The fit did not converge; standardize the features");
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
  reportThinTail(fit, job);
}

export function reportThinTail({ problem: { quantile, y }, theta }: QuantileFit, job: Job): void {
  if (y.length * Math.min(quantile, 1 - quantile) < Math.max(5, theta.length)) {
    job.warn(
      `Few of the ${counted(y.length, "row")} lie beyond the ${quantile} quantile, so its standard errors are ` +
        "unreliable; use more rows",
    );
  }
}

/** Coefficients and their sandwich covariance, which allows the spread of the errors to vary with the features. */
export function quantileInference(fit: QuantileFit, names: readonly string[]): Inference {
  const { problem, theta } = fit;
  const { quantile, weights } = problem;
  const factor = cholesky(quantileInformation(fit));
  const meat = scaled(gramOf(problem, weights.map((weight) => weight * weight)), quantile * (1 - quantile));
  const interpolates = !problem.penalty && weights.length <= theta.length - fit.aliased.length;
  return {
    names,
    coefficients: uncenterCoefficients(problem, theta),
    covariance: uncenterCovariance(problem, sandwich(inverse(factor), meat)),
    aliased: interpolates ? [...names.keys()] : factor.aliased,
    method: problem.penalty ? "penalised check loss" : "check loss",
    exact: true,
  };
}
