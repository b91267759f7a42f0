import type { Block } from "./block.ts";
import { type Matrix, rowOf } from "./matrix.ts";
import { addProduct } from "./product.ts";
import { columnMeans, rowsOfMatrix, viewOfRows } from "./rows.ts";

/** With more features, a matrix product is quicker than summing squared differences. */
export const MOST_SUMMED_FEATURES = 24;

/** Points, with their squared distances from a `center` among them. Plain data. */
export interface MeasuredPoints {
  readonly points: Matrix;
  readonly center: Float64Array;
  readonly norms: Float64Array;
}

function squaredDistance(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let k = 0; k < a.length; k++) total += (a[k] - b[k]) ** 2;
  return total;
}

export function measurePoints(points: Matrix, center = columnMeans(rowsOfMatrix(points))): MeasuredPoints {
  const norms = Float64Array.from({ length: points.rows }, (_, i) => squaredDistance(rowOf(points, i), center));
  return { points, center, norms };
}

/** Points `from` to `to` − 1, without a copy. */
export function slicePoints({ points, center, norms }: MeasuredPoints, from: number, to: number): MeasuredPoints {
  const values = points.values.subarray(from * points.columns, to * points.columns);
  return { points: { ...points, rows: to - from, values }, center, norms: norms.subarray(from, to) };
}

// A squared distance below this share of the two norms has lost over three digits to cancellation.
const LEAST_UNCANCELLED = 1e-3;

/**
 * Overwrites `target` with the squared distances from each of `a` to each of `b`, which share their centre. It takes one
 * matrix product, as |a|² + |b|² − 2 a'b; pairs so close that this cancels are summed directly.
 */
export function writeSquaredDistances(a: MeasuredPoints, b: MeasuredPoints, target: Block): void {
  const { values, rows, columns, stride = columns } = target;
  const [left, right] = [a, b].map(({ points, center }) => viewOfRows(rowsOfMatrix(points), { center }));
  for (let i = 0; i < rows; i++) values.fill(0, i * stride, i * stride + columns);
  addProduct(target, left, right, { transposeB: true });
  for (let i = 0; i < rows; i++) {
    for (let j = 0, at = i * stride; j < columns; j++, at++) {
      const norms = a.norms[i] + b.norms[j];
      const square = norms - 2 * values[at];
      values[at] = square > LEAST_UNCANCELLED * norms
        ? square
        : squaredDistance(rowOf(a.points, i), rowOf(b.points, j));
    }
  }
}
