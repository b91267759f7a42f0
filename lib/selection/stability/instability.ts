import type { Dataset } from "../../data/dataset.ts";
import { type LinearState, predictLinear } from "../../learners/linear/single_index.ts";
import { fromRows, type Matrix, multiplyVector, rowOf } from "../../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, dot, extent } from "../../numeric/vector.ts";

// Scores that vary less than this over all rows, against margins of 1, are a solver's rounding of zero slopes.
const FLAT = 1e-5;

/** Rows of (intercept, slopes) whose cross-products are the sample covariance of `draws`. */
export function deviationsOf(draws: readonly LinearState[]): Matrix {
  const matrix = fromRows(draws.map(({ intercept, slopes }) => [intercept, ...slopes]));
  const center = columnMeans(rowsOfMatrix(matrix));
  const divisor = Math.sqrt(draws.length - 1);
  return { ...matrix, values: matrix.values.map((value, at) => (value - center[at % matrix.columns]) / divisor) };
}

/**
 * Decision boundary instability: the variance of the boundary's sideways position, averaged over the rows' projections
 * onto it. With `projection` "origin" they go onto the parallel plane through the origin. Infinity if the slopes are
 * zero.
 *
 * The rows of `deviations` are changes of (intercept, slopes) whose cross-products are the fit's covariance.
 */
export function instabilityOf(
  boundary: LinearState,
  deviations: Matrix,
  data: Dataset,
  projection: "boundary" | "origin",
): number {
  const { intercept, slopes } = boundary;
  const length = dot(slopes, slopes);
  const [low, high] = extent(predictLinear(boundary, data));
  if (!(high - low > FLAT)) return Infinity;
  const center = columnMeans(data);
  const scatter = crossProducts(data, { center });
  const offset = dot(slopes, center) + (projection === "boundary" ? intercept : 0);
  const foot = addScaled(center.slice(), slopes, -offset / length);
  let total = 0;
  // The mean square of a change over the projected rows is its square at their centre plus its variance among them.
  for (let i = 0; i < deviations.rows; i++) {
    const row = rowOf(deviations, i);
    const change = row.slice(1);
    const shift = row[0] + dot(change, foot);
    const tilt = addScaled(change, slopes, -dot(change, slopes) / length);
    total += shift ** 2 + dot(tilt, multiplyVector(scatter, tilt)) / data.rowCount;
  }
  return total / length;
}
