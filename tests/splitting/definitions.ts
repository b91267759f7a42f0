/** The slow definitions that the splitting tests compare with. Points are arrays of numbers. */
import { Random } from "../../lib/numeric/random.ts";

export const total = (values) => values.reduce((a, b) => a + b, 0);
export const average = (values) => total(values) / values.length;
export const upTo = (count) => Array.from({ length: count }, (_, i) => i);
export const squaredDistance = (a, b) => total(a.map((x, j) => (x - b[j]) * (x - b[j])));
export const distance = (a, b) => Math.sqrt(squaredDistance(a, b));
export const meanDistance = (as, bs) => average(as.map((a) => average(bs.map((b) => distance(a, b)))));
export const energy = (as, bs) => 2 * meanDistance(as, bs) - meanDistance(as, as) - meanDistance(bs, bs);

export function normalPoints(count, width, seed = 1) {
  const random = new Random(seed);
  return upTo(count).map(() => upTo(width).map(() => random.normal()));
}

export function uniformPoints(count, width, seed = 1) {
  const random = new Random(seed);
  return upTo(count).map(() => upTo(width).map(() => random.uniform()));
}

export function rowsOf(points, featureCount = points[0].length) {
  return { rowCount: points.length, featureCount, values: Float64Array.from(points.flat()) };
}

export function standardized(points) {
  const means = points[0].map((_, j) => average(points.map((point) => point[j])));
  const scales = means.map((mean, j) => Math.sqrt(total(points.map((p) => (p[j] - mean) ** 2)) / (points.length - 1)));
  return points.map((point) => point.map((x, j) => (x - means[j]) / scales[j]));
}

/** `rows` by their distance from `point`, and then by number. */
export function byDistance(points, rows, point) {
  return rows.map((row) => [squaredDistance(points[row], point), row])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]).map(([, row]) => row);
}

/** Solves a linear system by Gauss-Jordan elimination. */
export function solved(matrix, right) {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  for (const i of upTo(rows.length)) {
    rows[i] = rows[i].map((x) => x / rows[i][i]);
    for (const k of upTo(rows.length)) if (k !== i) rows[k] = rows[k].map((x, j) => x - rows[k][i] * rows[i][j]);
  }
  return rows.map((row) => row.at(-1));
}
