import type { Matrix } from "../../numeric/matrix.ts";
import { argSort, centered, dot, gather, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { distanceSumsOf } from "../sums.ts";

/** Unbiased squared distance covariances of two variables: with each other, and each with itself. */
export type DistanceCovariances = [both: number, first: number, second: number];

/** From the sum of products of distances over ordered pairs, and each row's sums of distances. */
function unbiased(products: number, a: Float64Array, b: Float64Array): number {
  const n = a.length;
  return (products - 2 * dot(a, b) / (n - 2) + sum(a) * sum(b) / ((n - 1) * (n - 2))) / (n * (n - 3));
}

/** A column, prepared once for any number of partners. */
export interface SortedColumn {
  readonly values: Float64Array;
  readonly order: Int32Array;
  readonly distanceSums: Float64Array;
  readonly variance: number;
}

export function scalarOf(column: Float64Array): SortedColumn {
  // Shifting by a value that occurs leaves a constant column at exactly zero.
  const shifted = column.map((value) => value - column[0]);
  const values = centered(shifted);
  const order = argSort(values);
  const n = values.length;
  const total = sum(values);
  const distanceSums = distanceSumsOf(gather(values, order), order, total);
  const variance = unbiased(2 * (n * dot(values, values) - total * total), distanceSums, distanceSums);
  return { values, order, distanceSums, variance };
}

/** The sum of |x_i − x_j| |y_i − y_j| over ordered pairs, in O(n log n) time with a Fenwick tree over the ranks of y. */
function productSum(x: SortedColumn, y: SortedColumn): number {
  const n = x.values.length;
  const ranks = new Int32Array(n);
  const tree = new Float64Array(4 * (n + 1));
  y.order.forEach((row, rank) => ranks[row] = rank + 1);
  let total = 0;
  let allX = 0;
  let allY = 0;
  let allProducts = 0;
  for (let seen = 0; seen < n; seen++) {
    const row = x.order[seen];
    const a = x.values[row];
    const b = y.values[row];
    let count = 0;
    let sumX = 0;
    let sumY = 0;
    let products = 0;
    for (let at = ranks[row]; at > 0; at -= at & -at) {
      count += tree[4 * at];
      sumX += tree[4 * at + 1];
      sumY += tree[4 * at + 2];
      products += tree[4 * at + 3];
    }
    // Earlier rows have a smaller x. Those with a smaller y count with a plus sign, and the others with a minus.
    total += (2 * count - seen) * a * b - a * (2 * sumY - allY) - b * (2 * sumX - allX) + 2 * products - allProducts;
    for (let at = ranks[row]; at <= n; at += at & -at) {
      tree[4 * at]++;
      tree[4 * at + 1] += a;
      tree[4 * at + 2] += b;
      tree[4 * at + 3] += a * b;
    }
    allX += a;
    allY += b;
    allProducts += a * b;
  }
  return 2 * total;
}

export function scalarCovariances(x: SortedColumn, y: SortedColumn): DistanceCovariances {
  return [unbiased(productSum(x, y), x.distanceSums, y.distanceSums), x.variance, y.variance];
}

function distance({ columns, values }: Matrix, i: number, j: number): number {
  let squares = 0;
  for (let c = 0; c < columns; c++) {
    const gap = values[i * columns + c] - values[j * columns + c];
    squares += gap * gap;
  }
  return Math.sqrt(squares);
}

/** For vectors: one pass over the pairs, in O(n) memory. */
export async function vectorCovariances(x: Matrix, y: Matrix, job: Job): Promise<DistanceCovariances> {
  const n = x.rows;
  const sumsX = new Float64Array(n);
  const sumsY = new Float64Array(n);
  let both = 0;
  let first = 0;
  let second = 0;
  for (let i = 1; i < n; i++) {
    if (i % 256 === 0) await job.checkpoint();
    for (let j = 0; j < i; j++) {
      const a = distance(x, i, j);
      const b = distance(y, i, j);
      sumsX[i] += a;
      sumsX[j] += a;
      sumsY[i] += b;
      sumsY[j] += b;
      both += a * b;
      first += a * a;
      second += b * b;
    }
  }
  return [unbiased(2 * both, sumsX, sumsY), unbiased(2 * first, sumsX, sumsX), unbiased(2 * second, sumsY, sumsY)];
}
