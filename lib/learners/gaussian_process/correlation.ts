import { type Matrix, rowOf, sharedZeros, zeros } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import { TILE } from "../../numeric/product.ts";
import { matrixOfRows, type Rows, rowsOfMatrix } from "../../numeric/rows.ts";
import { rescale } from "../../numeric/scaling.ts";
import {
  type MeasuredPoints,
  measurePoints,
  MOST_SUMMED_FEATURES,
  slicePoints,
  writeSquaredDistances,
} from "../../numeric/squared_distances.ts";
import { isShared, stage, type Staged } from "../../numeric/stages.ts";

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

function writeValues(
  kernel: CorrelationKernel,
  sums: Float64Array,
  count: number,
  target: Float64Array,
  start: number,
): void {
  const { value } = SHAPES[kernel];
  for (let j = 0; j < count; j++) {
    const correlation = value(sums[j]);
    target[start + j] = correlation > NEGLIGIBLE ? correlation : 0;
  }
}

/** Writes the correlations of the origin of `columns` with its first `count` points, from `target[start]` on. */
export function writeCorrelations(
  columns: PointColumns,
  count: number,
  { kernel, rates, power }: Correlation,
  target: Float64Array,
  start: number,
): void {
  writeValues(kernel, columns.powerSums(0, count, rates, power), count, target, start);
}

/** Points as a kernel reads them. Plain data. */
interface KernelPoints {
  readonly points: Matrix;
  /** In length scales, if their distances are to come from a matrix product. */
  readonly measured?: MeasuredPoints;
}

/** Points that are to be compared with `others` must name those. */
export function kernelPoints(rows: Rows, { rates, power }: Correlation, others?: KernelPoints): KernelPoints {
  const points = matrixOfRows(rows);
  if (power !== 2 || rows.featureCount <= MOST_SUMMED_FEATURES) return { points };
  const scaling = { center: new Float64Array(rates.length), scale: rates.map((rate) => rate ** -0.5) };
  const scaled = rates.every((rate) => rate === 1) ? points : matrixOfRows(rescale(rows, scaling));
  return { points, measured: measurePoints(scaled, others?.measured?.center) };
}

/**
 * Gives `visit` the s of each of the points `from` to `to` − 1 of `own` with the first `countOf` it among `others`. The
 * sums are overwritten for the next point.
 */
function visitSums(
  own: KernelPoints,
  [from, to]: readonly [number, number],
  others: KernelPoints,
  { rates, power }: Correlation,
  countOf: (point: number) => number,
  visit: (point: number, sums: Float64Array) => void,
): void {
  const most = countOf(to - 1);
  if (own.measured && others.measured) {
    const squares = zeros(to - from, most);
    writeSquaredDistances(slicePoints(own.measured, from, to), slicePoints(others.measured, 0, most), squares);
    for (let i = from; i < to; i++) visit(i, rowOf(squares, i - from));
    return;
  }
  const columns = new PointColumns([rowsOfMatrix({ ...others.points, rows: most })], 1);
  for (let i = from; i < to; i++) {
    columns.put(most, own.points.values, i * own.points.columns);
    visit(i, columns.from(most).powerSums(0, countOf(i), rates, power));
  }
}

/** The correlations of the points `from` to `to` − 1 of `own` with all of `others`. */
export function crossCorrelations(
  own: KernelPoints,
  from: number,
  to: number,
  others: KernelPoints,
  correlation: Correlation,
): Matrix {
  const count = others.points.rows;
  const matrix = zeros(to - from, count);
  visitSums(
    own,
    [from, to],
    others,
    correlation,
    () => count,
    (i, sums) => writeValues(correlation.kernel, sums, count, matrix.values, (i - from) * count),
  );
  return matrix;
}

interface Bands {
  readonly points: KernelPoints;
  readonly correlation: Correlation;
  readonly matrix: Matrix;
  readonly hasSlopes: boolean;
}

// An entry takes about as long as this many multiply-adds, and a power other than the square so many for each feature.
const ENTRY_COST = 200;
export const POWER_COST = 80;

/** Fills one band of the triangle, counted from the last, which takes longest. */
export function fillCorrelationBand({ points, correlation, matrix, hasSlopes }: Bands, band: number): void {
  const { rows: count, values } = matrix;
  const { kernel, nugget } = correlation;
  const { slope } = SHAPES[kernel];
  const bottom = count - band * TILE;
  visitSums(points, [Math.max(0, bottom - TILE), bottom], points, correlation, (i) => i + 1, (i, sums) => {
    writeValues(kernel, sums, i, values, i * count);
    for (let j = 0; hasSlopes && j < i; j++) values[j * count + i] = slope(sums[j], values[i * count + j]);
    values[i * count + i] = 1 + nugget;
  });
}

/** The correlations below the diagonal, 1 + nugget on it, and with `hasSlopes` their slopes in s above it. */
export function* correlationMatrix(rows: Rows, correlation: Correlation, hasSlopes = false): Staged<Matrix> {
  const { rowCount, featureCount } = rows;
  const matrix = sharedZeros(rowCount);
  yield stage({
    module: import.meta.url,
    run: fillCorrelationBand,
    input: { points: kernelPoints(rows, correlation), correlation, matrix, hasSlopes },
    count: Math.ceil(rowCount / TILE),
    cost: rowCount ** 2 / 2 * (ENTRY_COST + featureCount * (correlation.power === 2 ? 1 : POWER_COST)),
    isShareable: isShared(matrix.values),
  });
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
