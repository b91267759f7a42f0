import { evenSample } from "./moments.ts";
import { columnMeans, columnSums, fourRowStarts, type Rows, rowStart } from "./rows.ts";
import { inputFloat64 } from "./shared_memory.ts";

/** A change of each column's units: (value − center) / scale. */
export interface Scaling {
  readonly center: Float64Array;
  readonly scale: Float64Array;
}

/** Each column's total weight, mean and sum of squared deviations. */
type ColumnMoments = Readonly<Record<"counts" | "center" | "squares", Float64Array>>;

export function emptyColumnMoments(width: number): ColumnMoments {
  return { counts: new Float64Array(width), center: new Float64Array(width), squares: new Float64Array(width) };
}

/**
 * Each column's mean and standard deviation (divisor n), skipping NaN. A constant column has scale 1. Given the
 * `moments` of earlier rows, it adds these rows to them in place, and answers for all.
 */
export function columnScales(rows: Rows, weights?: Float64Array, moments?: ColumnMoments): Scaling {
  const { values, featureCount: width } = rows;
  const { counts, center, squares } = moments ?? emptyColumnMoments(width);
  // Welford's update leaves a constant column at exactly zero, so a tiny column is never taken for one.
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    const weight = weights ? weights[i] : 1;
    // Columns without gaps have the same count, so one division serves them all.
    let count = 0;
    let share = 1;
    for (let j = 0; weight > 0 && j < width; j++) {
      const value = values[start + j];
      if (Number.isNaN(value)) continue;
      const step = value - center[j];
      counts[j] += weight;
      if (counts[j] !== count) {
        count = counts[j];
        share = weight / count;
      }
      center[j] += step * share;
      squares[j] += weight * step * (value - center[j]);
    }
  }
  return { center, scale: squares.map((total, j) => Math.sqrt(total / counts[j]) || 1) };
}

/** The `scale` of {@linkcode columnScales} for rows with no NaN, several times faster if they have no weights. */
export function columnSpreads(rows: Rows, weights?: Float64Array): Float64Array {
  if (weights) return columnScales(rows, weights).scale;
  const { values, rowCount, featureCount: width } = rows;
  const squares = new Float64Array(width);
  const sums = new Float64Array(width);
  // Any point near the mean keeps the digits, and this one leaves a constant column at exactly zero.
  const center = columnMeans(evenSample(rows));
  let i = 0;
  // Four rows share each read and write of a sum, and are still added in order.
  for (; i + 4 <= rowCount; i += 4) {
    const [first, second, third, fourth] = fourRowStarts(rows, i);
    for (let j = 0; j < width; j++) {
      const middle = center[j];
      const a = values[first + j] - middle;
      const b = values[second + j] - middle;
      const c = values[third + j] - middle;
      const d = values[fourth + j] - middle;
      sums[j] = sums[j] + a + b + c + d;
      squares[j] = squares[j] + a * a + b * b + c * c + d * d;
    }
  }
  for (; i < rowCount; i++) {
    const start = rowStart(rows, i);
    for (let j = 0; j < width; j++) {
      const deviation = values[start + j] - center[j];
      sums[j] += deviation;
      squares[j] += deviation * deviation;
    }
  }
  return squares.map((square, j) => Math.sqrt(square / rowCount - (sums[j] / rowCount) ** 2) || 1);
}

/** Each column's least value and range, skipping NaN: the scaling to the unit interval. */
export function columnRanges(rows: Rows): Scaling {
  const { values, featureCount: width } = rows;
  const lows = new Float64Array(width).fill(Infinity);
  const highs = new Float64Array(width).fill(-Infinity);
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    for (let j = 0; j < width; j++) {
      const value = values[start + j];
      if (value < lows[j]) lows[j] = value;
      if (value > highs[j]) highs[j] = value;
    }
  }
  return { center: lows, scale: highs.map((high, j) => high - lows[j]) };
}

/** The rows in new units, packed into `values`. A column of scale 0 becomes 0. */
export function rescale(
  rows: Rows,
  { center, scale }: Scaling,
  values: Float64Array = inputFloat64(rows.rowCount * rows.featureCount),
): Rows {
  const { rowCount, featureCount } = rows;
  const source = rows.values;
  for (let i = 0, at = 0; i < rowCount; i++) {
    const start = source === values ? at : rowStart(rows, i);
    for (let j = 0; j < featureCount; j++, at++) {
      values[at] = scale[j] === 0 ? 0 : (source[start + j] - center[j]) / scale[j];
    }
  }
  return { rowCount, featureCount, values };
}

/** Gives packed, finite columns mean 0 and standard deviation 1 (divisor n − 1), whatever their magnitude. */
export function standardizeInPlace(rows: Rows): void {
  const { rowCount, featureCount, values } = rows;
  // Going through the unit interval keeps the digits of offset columns, and the squares of tiny and huge ones.
  rescale(rows, columnRanges(rows), values);
  const center = columnSums(rows).map((total) => total / rowCount);
  const squares = new Float64Array(featureCount);
  for (let i = 0, at = 0; i < rowCount; i++) {
    for (let j = 0; j < featureCount; j++, at++) squares[j] += (values[at] - center[j]) ** 2;
  }
  rescale(rows, { center, scale: squares.map((total) => Math.sqrt(total / (rowCount - 1))) }, values);
}
