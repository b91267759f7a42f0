import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import type { Rows } from "../../numeric/rows.ts";

/**
 * How correlation falls with the distance r in length scales: exp(−r²/2) for "gaussian", the Matérn functions, or
 * for "power-exponential" exp(−Σ |gap / length scale|^power).
 */
export type CorrelationKernel = "power-exponential" | "gaussian" | "matern-3/2" | "matern-5/2";

/** A correlation as a function of s = Σ rate × |gap|^power, and its derivative given its value. */
interface Shape {
  value(s: number): number;
  slope(s: number, value: number): number;
}

export const SHAPES: Record<CorrelationKernel, Shape> = {
  "power-exponential": { value: (s) => Math.exp(-s), slope: (_, value) => -value },
  "gaussian": { value: (s) => Math.exp(-s / 2), slope: (_, value) => -value / 2 },
  "matern-3/2": {
    value: (s) => (1 + Math.sqrt(3 * s)) * Math.exp(-Math.sqrt(3 * s)),
    slope: (s, value) => -1.5 * value / (1 + Math.sqrt(3 * s)),
  },
  "matern-5/2": {
    value: (s) => (1 + Math.sqrt(5 * s) + 5 * s / 3) * Math.exp(-Math.sqrt(5 * s)),
    slope: (s, value) => -5 / 6 * value * (1 + Math.sqrt(5 * s)) / (1 + Math.sqrt(5 * s) + 5 * s / 3),
  },
};

/** A kernel with its parameters. */
export interface Correlation {
  readonly kernel: CorrelationKernel;
  readonly rates: Float64Array;
  readonly power: number;
  /** The noise variance as a share of the signal's. */
  readonly nugget: number;
}

// Smaller correlations change no answer, and their products would be slow subnormal numbers.
const NEGLIGIBLE = 1e-40;

/** Writes the correlations of the origin of `columns` with its first `count` points, from `target[start]` on. */
export function writeCorrelations(
  columns: PointColumns,
  count: number,
  { kernel, rates, power }: Correlation,
  target: Float64Array,
  start: number,
): Float64Array {
  const sums = columns.powerSums(0, count, rates, power);
  const { value } = SHAPES[kernel];
  for (let j = 0; j < count; j++) {
    const correlation = value(sums[j]);
    target[start + j] = correlation > NEGLIGIBLE ? correlation : 0;
  }
  return sums;
}

/** The correlations below the diagonal, 1 + nugget on it, and above it their slopes in s. */
export function correlationMatrix(points: Rows, correlation: Correlation): Matrix {
  const count = points.rowCount;
  const columns = new PointColumns([points]);
  const matrix = zeros(count);
  const { values } = matrix;
  const { slope } = SHAPES[correlation.kernel];
  for (let i = 0; i < count; i++) {
    const sums = writeCorrelations(columns.from(i), i, correlation, values, i * count);
    for (let j = 0; j < i; j++) values[j * count + i] = slope(sums[j], values[i * count + j]);
    values[i * count + i] = 1 + correlation.nugget;
  }
  return matrix;
}

/** The support of Wendland's kernel, and the number of features that vary. */
export interface Wendland {
  readonly radius: number;
  readonly width: number;
}

/** As {@linkcode writeCorrelations}, for Wendland's kernel, which is 0 beyond `radius`. */
export function writeWendland(
  columns: PointColumns,
  count: number,
  { radius, width }: Wendland,
  target: Float64Array,
  start: number,
): void {
  const squares = columns.powerSums(0, count);
  const degree = (width >> 1) + 3;
  for (let j = 0; j < count; j++) {
    let value = 0;
    if (squares[j] < radius * radius) {
      const s = Math.sqrt(squares[j]) / radius;
      value = degree * s + 1;
      for (let k = 0; k < degree; k++) value *= 1 - s;
    }
    target[start + j] = value > NEGLIGIBLE ? value : 0;
  }
}
