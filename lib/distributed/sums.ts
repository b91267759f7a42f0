import type { Matrix } from "../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../numeric/rows.ts";
import { addScaled } from "../numeric/vector.ts";

/** The sum of one or more vectors, each times its weight, taken in order. */
export function weightedSum(vectors: readonly Float64Array[], weightOf = (_index: number): number => 1): Float64Array {
  const total = new Float64Array(vectors[0].length);
  for (const [i, vector] of vectors.entries()) addScaled(total, vector, weightOf(i));
  return total;
}

/** The cross-products of the columns about their means. */
export function scatterOf(matrix: Matrix): Matrix {
  const rows = rowsOfMatrix(matrix);
  return crossProducts(rows, { center: columnMeans(rows) });
}

/** Each row's sum of distances to all rows, from the sorted values, their rows in `order`, and their `total`. */
export function distanceSumsOf(sorted: Float64Array, order: Int32Array, total: number): Float64Array {
  const n = sorted.length;
  const sums = new Float64Array(n);
  let upTo = 0;
  for (let i = 0; i < n; i++) {
    upTo += sorted[i];
    sums[order[i]] = (2 * (i + 1) - n) * sorted[i] + total - 2 * upTo;
  }
  return sums;
}
