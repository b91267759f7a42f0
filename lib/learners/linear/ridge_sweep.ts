import type { Dataset } from "../../data/dataset.ts";
import { denseKernel } from "../../numeric/kernels/dense.ts";
import { type Matrix, padded } from "../../numeric/matrix.ts";
import { copyRows } from "../../numeric/rows.ts";
import { chunkBounds } from "../../runtime/parallel.ts";
import { chunkCount } from "./ridge_solve.ts";

/** Below this, 1 − leverage has too few digits to divide by, and the row is refitted. */
export const LEAST_SLACK = 1e-4;

/**
 * Ridge fits that share a basis. With z = (x − center) `basis`, a row's fitted values are `level` + z `slopes` and
 * its leverages are weight × (`baseLeverage` + z² `scales`). Columns of `slopes` and `scales` belong to penalties.
 */
export interface Sweep {
  readonly data: Dataset;
  readonly center: Float64Array;
  readonly level: number;
  readonly baseLeverage: number;
  readonly basis: Matrix;
  readonly slopes: Matrix;
  readonly scales: Matrix;
  /** Where to write each penalty's leave-one-out predictions, if they are wanted. */
  readonly predictions?: readonly Float64Array[];
}

/** For each penalty, sums of powers of the leave-one-out errors, without those of the `unsure` rows. */
export interface SweepSums {
  readonly squares: Float64Array;
  readonly fourths: Float64Array;
  readonly unsure: number[];
}

const TILE_ROWS = 48;

function load(target: Float64Array, { rows, columns, values }: Matrix, stride: number): void {
  target.fill(0);
  for (let i = 0; i < rows; i++) target.set(values.subarray(i * columns, (i + 1) * columns), i * stride);
}

function square(values: Float64Array): void {
  for (let at = 0; at < values.length; at++) values[at] *= values[at];
}

/** Turns one row's fitted values and leverages, which start at `at`, into leave-one-out errors. */
function recordRow(
  sweep: Sweep,
  row: number,
  fitted: Float64Array,
  leverages: Float64Array,
  at: number,
  sums: SweepSums,
): void {
  const { data, predictions, baseLeverage } = sweep;
  const { squares, fourths } = sums;
  const count = squares.length;
  const y = data.y[row];
  const centered = y - sweep.level;
  const weight = data.weights ? data.weights[row] : 1;
  // The least penalty comes first, and has the greatest leverage.
  if (!(1 - weight * (baseLeverage + leverages[at]) > LEAST_SLACK)) return void sums.unsure.push(row);
  for (let g = 0; g < count; g++) {
    const error = (centered - fitted[at + g]) / (1 - weight * (baseLeverage + leverages[at + g]));
    const loss = error * error;
    squares[g] += loss;
    fourths[g] += loss * loss;
    if (predictions) predictions[g][row] = y - error;
  }
}

/** The leave-one-out errors of one chunk of rows, by three matrix products for each tile. */
export function sweepChunk(sweep: Sweep, chunk: number): SweepSums {
  const { data } = sweep;
  const width = data.featureCount;
  const count = sweep.slopes.columns;
  const [first, last] = chunkBounds(data.rowCount, chunkCount(data), chunk);
  const wide = padded(width);
  const many = padded(count);
  const kernel = width > 1024 ? denseKernel.create() : denseKernel.scratch();
  const { addProduct, centerRows } = kernel.run;
  const at = kernel.layout({
    center: 8 * width,
    basis: 8 * width * wide,
    slopes: 8 * width * many,
    scales: 8 * width * many,
    x: 8 * TILE_ROWS * width,
    z: 8 * TILE_ROWS * wide,
    fitted: 8 * TILE_ROWS * many,
    leverages: 8 * TILE_ROWS * many,
  });
  kernel.float64(at.center, width).set(sweep.center);
  load(kernel.float64(at.basis, width * wide), sweep.basis, wide);
  load(kernel.float64(at.slopes, width * many), sweep.slopes, many);
  load(kernel.float64(at.scales, width * many), sweep.scales, many);
  const x = kernel.float64(at.x, TILE_ROWS * width).fill(0);
  const z = kernel.float64(at.z, TILE_ROWS * wide);
  const [fitted, leverages] = [at.fitted, at.leverages].map((address) => kernel.float64(address, TILE_ROWS * many));
  const sums: SweepSums = { squares: new Float64Array(count), fourths: new Float64Array(count), unsure: [] };
  for (let from = first; from < last; from += TILE_ROWS) {
    const height = Math.min(TILE_ROWS, last - from);
    const rows = padded(height);
    copyRows(data, from, from + height, x);
    centerRows(at.x, at.center, at.x, 8 * width, height, width);
    for (const product of [z, fitted, leverages]) product.fill(0);
    addProduct(at.x, 8 * width, 8, at.basis, 8 * wide, at.z, 8 * wide, rows, wide, width, 0);
    addProduct(at.z, 8 * wide, 8, at.slopes, 8 * many, at.fitted, 8 * many, rows, many, width, 0);
    square(z);
    addProduct(at.z, 8 * wide, 8, at.scales, 8 * many, at.leverages, 8 * many, rows, many, width, 0);
    for (let i = 0; i < height; i++) recordRow(sweep, from + i, fitted, leverages, i * many, sums);
  }
  return sums;
}

/** Where a worker finds {@linkcode sweepChunk}. */
export const SWEEP_MODULE: string = import.meta.url;
