import type { Dataset } from "../../data/dataset.ts";
import type { Cholesky } from "../../numeric/cholesky.ts";
import { copyMatrix, type Matrix, submatrix, zeros } from "../../numeric/matrix.ts";
import { appendRows, type LeastSquares, leastSquares, mergeQR, type QR, qrOfRows } from "../../numeric/qr.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { withoutNullSpace } from "../../numeric/shifted_solve.ts";
import { dot, range, sum } from "../../numeric/vector.ts";
import { checkWeight, type LinearState } from "./single_index.ts";

// Ridge by QR, for rows whose sums of products are ill-conditioned.

/** The QR triangle of some rows (1 if `intercept`, x − `center`, y). Plain data. */
export interface Triangle {
  readonly intercept: boolean;
  readonly weight: number;
  readonly center: Float64Array;
  readonly qr: QR;
}

export function triangleOf(rows: Dataset, intercept: boolean): Triangle {
  const { y: response, weights } = rows;
  const weight = weights ? sum(weights) : rows.rowCount;
  const center = intercept && weight > 0 ? columnMeans(rows, weights) : new Float64Array(rows.featureCount);
  return { intercept, weight, center, qr: qrOfRows(rows, { intercept, center, response, weights }) };
}

export function mergeTriangles(a: Triangle, b: Triangle): Triangle {
  if (a.weight === 0) return b;
  if (b.weight === 0) return a;
  // A new centre adds multiples of the intercept's column, which has one entry.
  const upper = copyMatrix(b.qr.upper);
  if (a.intercept) b.center.forEach((own, j) => upper.values[j + 1] += upper.values[0] * (own - a.center[j]));
  return { ...a, weight: a.weight + b.weight, qr: mergeQR(a.qr, { ...b.qr, upper }) };
}

/** Least squares with a penalty of `lambda` on the square of each coefficient from `first` on. */
export function penalizedLeastSquares(qr: QR, lambda: number, first: number): LeastSquares {
  if (lambda === 0) return leastSquares(qr);
  const size = qr.upper.rows - 1;
  const roots: Matrix = zeros(size - first, size);
  for (let j = first; j < size; j++) roots.values[(j - first) * size + j] = Math.sqrt(lambda);
  return leastSquares(appendRows(qr, roots));
}

/** The slopes, and the factor of their penalised Gram matrix with the intercept taken out. */
function slopesOf({ intercept, qr }: Triangle, lambda: number): { slopes: Float64Array; factor: Cholesky } {
  const first = +intercept;
  const { coefficients, factor: { lower, aliased } } = penalizedLeastSquares(qr, lambda, first);
  const factor = { lower: submatrix(lower, range(lower.rows).subarray(first)), aliased: aliased.map((j) => j - first) };
  return { slopes: withoutNullSpace(factor)(coefficients.slice(first)), factor };
}

export function factorOfTriangle(triangle: Triangle, lambda: number): Cholesky {
  return slopesOf(triangle, lambda).factor;
}

export function solveTriangle(triangle: Triangle, lambda: number): LinearState {
  checkWeight(triangle.weight);
  const { slopes } = slopesOf(triangle, lambda);
  if (!triangle.intercept) return { intercept: 0, slopes };
  // The first row of the triangle is the intercept's equation.
  const top = triangle.qr.upper.values.subarray(0, slopes.length + 2);
  const level = (top[slopes.length + 1] - dot(slopes, top.subarray(1))) / top[0];
  return { intercept: level - dot(triangle.center, slopes), slopes };
}
