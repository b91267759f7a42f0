import type { Dataset } from "../../data/dataset.ts";
import { TILE } from "../../numeric/product.ts";
import { type ProjectedForms, visitProjectedForms } from "../../numeric/projections.ts";
import { dealtPart } from "../../numeric/random.ts";
import { chunkBounds } from "../../runtime/parallel.ts";
import { LOSS_BLOCKS } from "../shortcuts.ts";
import { chunkCount } from "./ridge_solve.ts";

/** Below this, 1 − leverage has too few digits to divide by, and the row is refitted. */
export const LEAST_SLACK = 1e-4;

/**
 * Ridge fits that share a basis. With z = (x − center) `basis`, a row's fitted values are `level` + z `slopes` and
 * its leverages are weight × (`baseLeverage` + z² `scales`). Columns of `slopes` and `scales` belong to penalties.
 */
export interface Sweep extends ProjectedForms {
  readonly data: Dataset;
  readonly level: number;
  readonly baseLeverage: number;
  /** Where to write each penalty's leave-one-out predictions, if they are wanted. */
  readonly predictions?: readonly Float64Array[];
}

/** For each penalty, sums of powers of the leave-one-out errors, without those of the rows in `toRefit`. */
interface SweepSums {
  /** Block by block of rows. */
  readonly squares: Float64Array;
  readonly fourths: Float64Array;
  readonly toRefit: number[];
}

/** How many blocks the squared errors are added up in. */
export function blockCount({ rowCount }: Dataset): number {
  return Math.min(rowCount, LOSS_BLOCKS);
}

// About 0.1 s.
const CHUNK_COST = 1.2e9;

/** How many chunks the rows are swept in. */
export function sweepCount(data: Dataset): number {
  const { rowCount, featureCount } = data;
  return Math.max(chunkCount(data), Math.ceil(rowCount / Math.max(TILE, CHUNK_COST / featureCount ** 2)));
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
  const count = fourths.length;
  const first = dealtPart(row, blockCount(data)) * count;
  const y = data.y[row];
  const centered = y - sweep.level;
  const weight = data.weights ? data.weights[row] : 1;
  // The least penalty comes first, and has the greatest leverage.
  if (!(1 - weight * (baseLeverage + leverages[at]) > LEAST_SLACK)) {
    sums.toRefit.push(row);
    return;
  }
  for (let g = 0; g < count; g++) {
    const error = (centered - fitted[at + g]) / (1 - weight * (baseLeverage + leverages[at + g]));
    const loss = error * error;
    squares[first + g] += loss;
    fourths[g] += loss * loss;
    if (predictions) predictions[g][row] = y - error;
  }
}

/** The leave-one-out errors of one chunk of rows. */
export function sweepChunk(sweep: Sweep, chunk: number): SweepSums {
  const { data } = sweep;
  const count = sweep.slopes.columns;
  const squares = new Float64Array(blockCount(data) * count);
  const sums: SweepSums = { squares, fourths: new Float64Array(count), toRefit: [] };
  visitProjectedForms(
    data,
    chunkBounds(data.rowCount, sweepCount(data), chunk),
    sweep,
    (row, fitted, leverages, at) => recordRow(sweep, row, fitted, leverages, at, sums),
  );
  return sums;
}

/** Where a worker finds {@linkcode sweepChunk}. */
export const SWEEP_MODULE: string = import.meta.url;
