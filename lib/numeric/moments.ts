import { type Matrix, zeros } from "./matrix.ts";
import { mirrorLower } from "./product.ts";
import {
  columnMeans,
  type CrossProductOptions,
  crossProducts,
  crossProductsInStages,
  pickRows,
  type Rows,
} from "./rows.ts";
import type { Staged } from "./stages.ts";
import { mean, range } from "./vector.ts";

/** The weighted mean and centred cross-products of rows (x, y). Those of disjoint rows merge without cancellation. */
export interface Moments {
  readonly weight: number;
  readonly means: Float64Array;
  readonly scatter: Matrix;
}

export function emptyMoments(size: number): Moments {
  return { weight: 0, means: new Float64Array(size), scatter: zeros(size) };
}

const SAMPLE_ROWS = 32;

/** A few rows from all over, whose mean is near enough to centre on. */
export function evenSample(rows: Rows, most: number = SAMPLE_ROWS): Rows {
  const count = Math.min(most, rows.rowCount);
  return pickRows(rows, range(count).map((i) => i * rows.rowCount / count));
}

/** Terms about a point near the mean. Any such point keeps the digits, and the sums about it say how far off it is. */
interface ShiftedTerms extends CrossProductOptions {
  readonly center: Float64Array;
  readonly level: number;
}

function shiftedTerms(rows: Rows, y: Float64Array, weights?: Float64Array): ShiftedTerms {
  const center = columnMeans(weights ? rows : evenSample(rows), weights);
  const level = mean(y, weights) || 0;
  return { intercept: true, center, level, response: y.map((value) => value - level), weights };
}

function momentsFromSums({ values: sums }: Matrix, { center, level }: ShiftedTerms): Moments {
  const size = center.length + 1;
  const weight = sums[0];
  const moments = emptyMoments(size);
  const scatter = moments.scatter.values;
  if (weight === 0) return moments;
  for (let i = 0; i < size; i++) {
    const shift = sums[i + 1] / weight;
    const from = (i + 1) * (size + 1) + 1;
    moments.means[i] = (center[i] ?? level) + shift;
    for (let j = 0; j <= i; j++) scatter[i * size + j] = sums[from + j] - shift * sums[j + 1];
  }
  mirrorLower(moments.scatter);
  return { ...moments, weight };
}

/** The moments of `rows` with `y` as their last column, in one pass on the SIMD kernel. */
export function momentsOf(rows: Rows, y: Float64Array, weights?: Float64Array): Moments {
  const terms = shiftedTerms(rows, y, weights);
  return momentsFromSums(crossProducts(rows, terms), terms);
}

/** {@linkcode momentsOf} in stages. */
export function* momentsInStages(rows: Rows, y: Float64Array, weights?: Float64Array): Staged<Moments> {
  const terms = shiftedTerms(rows, y, weights);
  return momentsFromSums(yield* crossProductsInStages(rows, terms), terms);
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.weight === 0) return b;
  if (b.weight === 0) return a;
  const weight = a.weight + b.weight;
  const size = a.means.length;
  const gap = b.means.map((value, j) => value - a.means[j]);
  const scatter = zeros(size);
  const gapWeight = a.weight * b.weight / weight;
  const [merged, first, second] = [scatter.values, a.scatter.values, b.scatter.values];
  for (let i = 0, at = 0; i < size; i++) {
    const own = gap[i];
    for (let j = 0; j < size; j++, at++) merged[at] = first[at] + second[at] + own * gap[j] * gapWeight;
  }
  return { weight, means: a.means.map((value, j) => value + gap[j] * (b.weight / weight)), scatter };
}

/** The cross-products about zero. */
export function rawScatter({ weight, means, scatter }: Moments): Matrix {
  const size = means.length;
  return { ...scatter, values: scatter.values.map((v, at) => v + weight * means[at % size] * means[at / size | 0]) };
}
