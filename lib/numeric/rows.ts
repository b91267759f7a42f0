import { goesToBlas } from "./blas.ts";
import { CACHED_VALUES, prefetchStretch, type RowView } from "./block.ts";
import { padded } from "./kernel.ts";
import { denseKernel } from "./kernels/dense.ts";
import { type Matrix, sharedZeros, zeros } from "./matrix.ts";
import { addProductInStages, mirrorLower } from "./product.ts";
import { sparseCrossProducts, sparseFeatures } from "./sparse_products.ts";
import { runNow, type Staged } from "./stages.ts";
import { type Numbers, sum } from "./vector.ts";

/** Rows of numbers, picked by index from a row-by-row store so that a subset costs no copy. A Dataset is one. */
export interface Rows {
  /** The number of rows. */
  readonly rowCount: number;
  /** The numbers in a row. */
  readonly featureCount: number;
  /** The store. */
  readonly values: Float64Array;
  /** Each row's place in the store; absent when the rows are the store's own, in order. */
  readonly storedRows?: Int32Array;
}

export function rowsOfMatrix({ rows, columns, values }: Matrix): Rows {
  return { rowCount: rows, featureCount: columns, values };
}

/** Where a row starts in `rows.values`. */
export function rowStart(rows: Rows, row: number): number {
  return (rows.storedRows ? rows.storedRows[row] : row) * rows.featureCount;
}

/** Where row `first` and the three after it start. */
export function fourRowStarts(rows: Rows, first: number): [number, number, number, number] {
  return [rowStart(rows, first), rowStart(rows, first + 1), rowStart(rows, first + 2), rowStart(rows, first + 3)];
}

/** Some of the rows of `points`, without a copy. */
export function pickRows({ featureCount, values, storedRows }: Rows, rows: Int32Array): Rows {
  return {
    rowCount: rows.length,
    featureCount,
    values,
    storedRows: storedRows ? rows.map((i) => storedRows[i]) : rows,
  };
}

const GATHER_ROWS = 64;
// A longer stretch would leave the cache before it is copied.
const MOST_PREFETCHED = 1 << 15;
// Up to this length, a loop is quicker than making a view to copy from.
const MOST_COPIED_BY_LOOP = 40;
// Keeps the compiler from dropping the reads.
const prefetched = new Float64Array(1);

/** Reads each cache line of some rows, across the rows, so that their misses overlap. It triples a gather's speed. */
function prefetchRows(values: Float64Array, storedRows: Int32Array, width: number, from: number, to: number): void {
  let total = 0;
  for (let j = 0; j < width + 7; j += 8) {
    const offset = Math.min(j, width - 1);
    for (let i = from; i < to; i++) total += values[storedRows[i] * width + offset];
  }
  prefetched[0] = total;
}

function prefetchRun(values: Float64Array, start: number, end: number): void {
  const mayMiss = values.buffer.byteLength > 8 * CACHED_VALUES;
  if (mayMiss && end - start <= MOST_PREFETCHED) prefetchStretch(values, start, end);
}

/** Packs rows `from` to `to` − 1 into `target`. */
export function copyRows(rows: Rows, from: number, to: number, target: Float64Array): void {
  const { values, storedRows, featureCount: width } = rows;
  if (!storedRows) {
    prefetchRun(values, from * width, to * width);
    return target.set(values.subarray(from * width, to * width));
  }
  for (let i = from, prefetchedTo = from; i < to;) {
    let end = i + 1;
    while (end < to && storedRows[end] === storedRows[end - 1] + 1) end++;
    if (end - i < 4 && i >= prefetchedTo && values.length > CACHED_VALUES) {
      prefetchedTo = Math.min(to, i + GATHER_ROWS);
      prefetchRows(values, storedRows, width, i, prefetchedTo);
    }
    const start = storedRows[i] * width;
    const length = (end - i) * width;
    const at = (i - from) * width;
    if (end - i >= 4) prefetchRun(values, start, start + length);
    if (length > MOST_COPIED_BY_LOOP) target.set(values.subarray(start, start + length), at);
    else for (let j = 0; j < length; j++) target[at + j] = values[start + j];
    i = end;
  }
}

/** The rows as a matrix: the store itself where possible, so do not write to it. */
export function matrixOfRows(rows: Rows): Matrix {
  if (!rows.storedRows) return { rows: rows.rowCount, columns: rows.featureCount, values: rows.values };
  const matrix = zeros(rows.rowCount, rows.featureCount);
  copyRows(rows, 0, rows.rowCount, matrix.values);
  return matrix;
}

/** `offset` + (x − center) · slopes for every row. */
export function linearPredictor(rows: Rows, slopes: Float64Array, offset = 0, center?: Float64Array): Float64Array {
  const { values, featureCount: width } = rows;
  const result = new Float64Array(rows.rowCount);
  const shift = center ?? new Float64Array(width);
  for (let i = 0; i < result.length; i++) {
    const start = rowStart(rows, i);
    let even = 0;
    let odd = 0;
    let j = 0;
    for (; j + 1 < width; j += 2) {
      even += (values[start + j] - shift[j]) * slopes[j];
      odd += (values[start + j + 1] - shift[j + 1]) * slopes[j + 1];
    }
    if (j < width) even += (values[start + j] - shift[j]) * slopes[j];
    result[i] = offset + (even + odd);
  }
  return result;
}

/** The sum over rows of weight × (x − center). */
export function columnSums(rows: Rows, weights?: Numbers, center?: Float64Array): Float64Array {
  const { values, featureCount: width } = rows;
  const sums = new Float64Array(width);
  const shift = center ?? new Float64Array(width);
  const weightOf = (row: number): number => weights ? weights[row] : 1;
  let i = 0;
  // Four rows share each read and write of a sum, and are still added in order.
  for (; i + 4 <= rows.rowCount; i += 4) {
    const [a, b, c, d] = fourRowStarts(rows, i);
    const [wa, wb, wc, wd] = [weightOf(i), weightOf(i + 1), weightOf(i + 2), weightOf(i + 3)];
    for (let j = 0; j < width; j++) {
      const middle = shift[j];
      sums[j] = sums[j] + wa * (values[a + j] - middle) + wb * (values[b + j] - middle) +
        wc * (values[c + j] - middle) + wd * (values[d + j] - middle);
    }
  }
  for (; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    const weight = weightOf(i);
    for (let j = 0; j < width; j++) sums[j] += weight * (values[start + j] - shift[j]);
  }
  return sums;
}

/** Column means, summed about the first row so that a constant column's mean is exact. */
export function columnMeans(rows: Rows, weights?: Numbers): Float64Array {
  const first = new Float64Array(rows.featureCount);
  if (rows.rowCount === 0) return first;
  copyRows(rows, 0, 1, first);
  const total = weights ? sum(weights) : rows.rowCount;
  return columnSums(rows, weights, first).map((shift, j) => first[j] + (total > 0 ? shift / total : 0));
}

/** What {@linkcode crossProducts} makes of each row: z = (1 if `intercept`, x − `center`, `response` if given). */
export interface CrossProductOptions {
  readonly intercept?: boolean;
  readonly center?: Float64Array;
  readonly response?: Numbers;
  readonly weights?: Numbers;
}

/** The rows z, each times its entry of `rowScales`, as a factor of products. */
export function viewOfRows(rows: Rows, terms: Omit<CrossProductOptions, "weights">, rowScales?: Numbers): RowView {
  const { intercept, center = new Float64Array(rows.featureCount), response } = terms;
  const columns = (intercept ? 1 : 0) + rows.featureCount + (response ? 1 : 0);
  const { rowCount, values: store, storedRows } = rows;
  return { rows: rowCount, columns, store, storedRows, center, intercept, response, rowScales };
}

/** Whether the rows are mostly zeros, so that their cross-products cost little more than reading them. */
export function isSparse(rows: Rows): boolean {
  return sparseFeatures(viewOfRows(rows, {})) !== undefined;
}

/** From this many features on, cross-products are worked out in tiles, which threads can share. */
export const LEAST_TILED_FEATURES = 256;
// BLAS gains less on narrower rows than writing them out for it costs.
const LEAST_FEATURES_FOR_BLAS = 128;

function isTiled({ rowCount, featureCount: width }: Rows): boolean {
  return width >= (goesToBlas(rowCount * width * width / 2) ? LEAST_FEATURES_FOR_BLAS : LEAST_TILED_FEATURES);
}

const GRAM = { transposeA: true, lowerOnly: true };

/** The factors Z' W and Z. */
function gramFactors(rows: Rows, options: CrossProductOptions): [RowView, RowView] {
  const plain = viewOfRows(rows, options);
  return [options.weights ? { ...plain, rowScales: options.weights } : plain, plain];
}

/** {@linkcode crossProducts} in stages. Narrow rows take only one: share those among threads by runs of rows. */
export function* crossProductsInStages(rows: Rows, options: CrossProductOptions = {}): Staged<Matrix> {
  const sparse = sparseCrossProducts(viewOfRows(rows, options), [options.weights]);
  if (sparse) return sparse[0];
  if (!isTiled(rows)) return narrowCrossProducts(rows, options);
  const factors = gramFactors(rows, options);
  const sums = sharedZeros(factors[0].columns);
  yield* addProductInStages(sums, ...factors, GRAM);
  return mirrorLower(sums);
}

/** The sum over rows of weight × z z' (BLAS: dsyrk). A `center` keeps the digits of offset features. */
export function crossProducts(rows: Rows, options: CrossProductOptions = {}): Matrix {
  return runNow(crossProductsInStages(rows, options));
}

/** Keeps all the sums in the kernel's memory, and reads each row once. */
function narrowCrossProducts(rows: Rows, options: CrossProductOptions): Matrix {
  const { center, response, weights } = options;
  const width = rows.featureCount;
  const first = options.intercept ? 1 : 0;
  const size = first + width + (response ? 1 : 0);
  const block = padded(size);
  // Not a multiple of 32, which would map a column to a few cache sets.
  const stride = block % 32 === 0 ? block + 4 : block;
  const step = 8 * stride;
  const tileRows = Math.min(Math.max(1, rows.rowCount), size > 32 ? 64 : 256);
  const kernel = denseKernel.scratch();
  const tileBytes = tileRows * step;
  const at = kernel.layout({
    raw: tileBytes,
    center: step,
    weights: 8 * tileRows,
    tile: tileBytes,
    weighted: tileBytes,
    sums: block * step,
  });
  const raw = kernel.float64(at.raw, tileRows * width);
  const tileWeights = kernel.float64(at.weights, tileRows);
  const tile = kernel.float64(at.tile, tileRows * stride).fill(0);
  const sums = kernel.float64(at.sums, block * stride).fill(0);
  kernel.float64(at.center, width).fill(0).set(center ?? []);
  if (first) {
    for (let i = 0; i < tileRows; i++) tile[i * stride] = 1;
  }
  const left = weights ? at.weighted : at.tile;

  for (let from = 0; from < rows.rowCount; from += tileRows) {
    const count = Math.min(tileRows, rows.rowCount - from);
    copyRows(rows, from, from + count, raw);
    kernel.run.centerRows(at.raw, at.center, at.tile + 8 * first, step, count, width);
    if (response) {
      for (let i = 0; i < count; i++) tile[i * stride + size - 1] = response[from + i];
    }
    if (weights) {
      for (let i = 0; i < count; i++) tileWeights[i] = weights[from + i];
      kernel.run.scaleRows(at.tile, at.weights, at.weighted, step, count);
    }
    kernel.run.addProduct(left, 8, step, at.tile, step, at.sums, step, block, block, count, 1);
  }

  const result = zeros(size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) result.values[i * size + j] = sums[i * stride + j];
  }
  return mirrorLower(result);
}
