import { rowOf } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { saturationBuffer } from "../../numeric/saturation.ts";
import { dot, quantile } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";
import type { Series } from "./series.ts";

/**
 * What counts as a change.
 *
 * - `"gaussian"`, exp(−|x − y|² / 2h²), and `"laplace"`, exp(−|x − y| / h): any change of distribution.
 * - `"energy"`, with squared distance |x − y|^`exponent`: any change, with no bandwidth.
 * - `"linear"`, x·y: a change in the mean. This is least squares.
 * - `"chi-square"`, exp(−mean of (x − y)² / (x + y) over the bins / h): for histograms.
 * - `"exponential"`, exp(x·y / h), and `"hermite"`, five Hermite functions of width h: changes in moments.
 */
export type SeriesKernelName = "gaussian" | "laplace" | "energy" | "linear" | "chi-square" | "exponential" | "hermite";

/** A kernel with its settings fixed. */
export interface KernelChoice {
  readonly kernel: SeriesKernelName | ((a: never, b: never) => number);
  readonly bandwidth?: number;
  readonly exponent?: number;
}

/** Writes a distance from the point `point` to each of the points `from` to `to` − 1, starting at `out[0]`. */
export type Distances = (series: Series, point: number, from: number, to: number, out: Float64Array) => void;

const squared: Distances = ({ values, columns }, point, from, to, out) => {
  if (columns === 1) {
    const x = values[point];
    const count = to - from;
    let i = 0;
    // Four at a time, as this loop runs for every pair of points.
    for (; i + 3 < count; i += 4) {
      out[i] = (values[from + i] - x) ** 2;
      out[i + 1] = (values[from + i + 1] - x) ** 2;
      out[i + 2] = (values[from + i + 2] - x) ** 2;
      out[i + 3] = (values[from + i + 3] - x) ** 2;
    }
    for (; i < count; i++) out[i] = (values[from + i] - x) ** 2;
    return;
  }
  const own = point * columns;
  for (let i = from, at = from * columns; i < to; i++) {
    let total = 0;
    for (let j = 0; j < columns; j++) {
      const gap = values[at++] - values[own + j];
      total += gap * gap;
    }
    out[i - from] = total;
  }
};

const euclidean: Distances = (series, point, from, to, out) => {
  squared(series, point, from, to, out);
  for (let i = 0; i < to - from; i++) out[i] = Math.sqrt(out[i]);
};

const chiSquare: Distances = ({ values, columns }, point, from, to, out) => {
  const own = point * columns;
  for (let i = from, at = from * columns; i < to; i++) {
    let total = 0;
    for (let j = 0; j < columns; j++) {
      const a = values[at++];
      const b = values[own + j];
      if (a !== b) total += (a - b) * (a - b) / (a + b);
    }
    out[i - from] = total / columns;
  }
};

/** The distances of the kernel exp(−`rate` × `base`). */
function saturated(base: Distances, rate: number): Distances {
  const { values: tile, saturate } = saturationBuffer();
  return (series, point, from, to, out) => {
    for (let start = from; start < to; start += tile.length) {
      const count = Math.min(tile.length, to - start);
      base(series, point, start, start + count, tile);
      saturate(count, rate);
      out.set(tile.subarray(0, count), start - from);
    }
  };
}

function induced(similarity: (series: Series, a: number, b: number) => number, cure: string): Distances {
  const diagonal: number[] = [];
  return (series, point, from, to, out) => {
    const own = similarity(series, point, point);
    diagonal[point] = own;
    for (let i = from; i < to; i++) {
      diagonal[i] ??= similarity(series, i, i);
      const other = diagonal[i];
      const distance = own + other - 2 * similarity(series, point, i);
      if (!(distance >= -1e-9 * Math.abs(own + other) && distance < Infinity)) {
        throw new RangeError(`Cannot use the kernel: it gives a squared distance of ${quote(distance)}; ${cure}`);
      }
      out[i - from] = Math.max(0, distance);
    }
  };
}

/** The squared distances k(x, x) + k(y, y) − 2 k(x, y) in the kernel's feature space. Make one for each series. */
export function distancesOf({ kernel, bandwidth = 1, exponent = 1 }: KernelChoice): Distances {
  switch (kernel) {
    case "linear":
    case "hermite":
      return squared;
    case "gaussian":
      return saturated(squared, 0.5 / bandwidth ** 2);
    case "laplace":
      return saturated(euclidean, 1 / bandwidth);
    case "chi-square":
      return saturated(chiSquare, 1 / bandwidth);
    case "energy":
      return exponent === 1 ? euclidean : (series, point, from, to, out) => {
        squared(series, point, from, to, out);
        for (let i = 0; i < to - from; i++) out[i] **= exponent / 2;
      };
    case "exponential":
      return induced(
        (series, a, b) => Math.exp(dot(rowOf(series, a), rowOf(series, b)) / bandwidth),
        `raise "bandwidth", or standardize the series`,
      );
    default:
      return induced(
        ({ items }, a, b) => kernel(items![a] as never, items![b] as never),
        "it must return finite similarities and be positive semi-definite",
      );
  }
}

const HERMITE_FUNCTIONS = 5;

function hermiteFeatures({ rows, columns, values }: Series, bandwidth: number): Series {
  if (columns > 1) {
    throw new RangeError(`Cannot use the hermite kernel on ${columns} columns: pass one, or use another`);
  }
  const features = new Float64Array(rows * HERMITE_FUNCTIONS);
  for (let i = 0, at = 0; i < rows; i++) {
    const x = values[i];
    let before = 0;
    let current = Math.exp(-x * x / (2 * bandwidth ** 2)) / Math.PI ** 0.25;
    for (let j = 1; j <= HERMITE_FUNCTIONS; j++) {
      [before, current] = [current, Math.sqrt(2 / j) * x * current - Math.sqrt((j - 1) / j) * before];
      features[at++] = current;
    }
  }
  return { rows, columns: HERMITE_FUNCTIONS, values: features, names: [] };
}

/** The series as the kernel's distances take it. Refuses points that the kernel is not defined for. */
export function embed(series: Series, { kernel, bandwidth = 1 }: KernelChoice, firstRow = 0): Series {
  const negative = kernel === "chi-square" ? series.values.findIndex((value) => value < 0) : -1;
  if (negative >= 0) {
    throw new RangeError(
      `Cannot use the chi-square kernel: row ${firstRow + Math.floor(negative / series.columns) + 1} holds ` +
        `${series.values[negative]}; pass counts or shares, or use another kernel`,
    );
  }
  return kernel === "hermite" ? hermiteFeatures(series, bandwidth) : series;
}

export function hasBandwidth(kernel: KernelChoice["kernel"]): boolean {
  return typeof kernel === "string" && kernel !== "linear" && kernel !== "energy";
}

const SAMPLED_PAIRS = 20_000;

/** The median of the distances that are not zero, over all pairs or a sample of them. */
function medianDistance(series: Series, distances: Distances, random: Random): number {
  const { rows } = series;
  const found: number[] = [];
  const out = new Float64Array(rows);
  const collect = (point: number, from: number, to: number): void => {
    distances(series, point, from, to, out);
    for (let i = 0; i < to - from; i++) if (out[i] > 0) found.push(out[i]);
  };
  if (rows * (rows - 1) / 2 <= SAMPLED_PAIRS) {
    for (let point = 1; point < rows; point++) collect(point, 0, point);
  } else {
    for (const other of random.resample(rows, SAMPLED_PAIRS)) collect(random.integer(rows), other, other + 1);
  }
  // A sample can miss the few points that differ from the rest.
  if (found.length === 0) collect(0, 0, rows);
  return found.length ? quantile(found, 0.5) : 1;
}

export function defaultBandwidth(series: Series, kernel: KernelChoice["kernel"], random: Random): number | undefined {
  if (!hasBandwidth(kernel)) return undefined;
  if (kernel === "hermite") return 1;
  if (kernel === "exponential") return dot(series.values, series.values) / series.rows || 1;
  return medianDistance(series, kernel === "chi-square" ? chiSquare : euclidean, random);
}
