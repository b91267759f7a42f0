import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { dot, sum } from "../../numeric/vector.ts";
import { shareable } from "../shareable.ts";
import { triangleLength } from "../triangle.ts";
import type { BlockStatistic, Statistic } from "./protocol.ts";

const MAX_ROWS = 5000;

/** The mean of a kernel over all pairs of rows. The kernel is called once a pair; a resample costs O(n²). */
export function pairStatistic(points: Matrix, kernel: NonNullable<Statistic["kernel"]>): BlockStatistic {
  const n = points.rows;
  if (n > MAX_ROWS) {
    throw shareable(
      new RangeError(`Cannot hold the pairs of ${n} rows: raise "blocks" until none has more than ${MAX_ROWS}`),
    );
  }
  const rows = Array.from({ length: n }, (_, i) => rowOf(points, i));
  const own = Float64Array.from(rows, (row) => kernel(row, row));
  const pairs = new Float64Array(triangleLength(n - 1));
  const sums = new Float64Array(n);
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < i; j++) {
      const value = kernel(rows[i], rows[j]);
      pairs[at++] = value;
      sums[i] += value;
      sums[j] += value;
    }
  }
  const total = sum(sums);
  const plugIn = (total + sum(own)) / n ** 2;
  const rowMeans = sums.map((value, i) => (value + own[i]) / n);
  /** The sum of the kernel over ordered pairs of different draws. */
  const pairSum = (counts: Float64Array): number => {
    let result = 0;
    for (let i = 0; i < n; i++) {
      if (counts[i] === 0) continue;
      let inner = 0;
      for (let j = 0, at = triangleLength(i - 1); j < i; j++) inner += counts[j] * pairs[at++];
      result += counts[i] * (2 * inner + (counts[i] > 1 ? (counts[i] - 1) * own[i] : 0));
    }
    return result;
  };
  return {
    value: Float64Array.of(total / (n * (n - 1))),
    plugIn: Float64Array.of(plugIn),
    resample: (counts) => Float64Array.of(pairSum(counts) / (n * (n - 1))),
    without: (row) => Float64Array.of((total - 2 * sums[row]) / ((n - 1) * (n - 2))),
    // The same sum with the kernel centred in both arguments.
    degenerateRoot: (counts) =>
      Float64Array.of((pairSum(counts) - (n - 1) * (2 * dot(counts, rowMeans) - n * plugIn)) / n ** 2),
  };
}
