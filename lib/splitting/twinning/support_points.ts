import type { Matrix } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import { copyRows, pickRows, type Rows, rowsOfMatrix, rowStart } from "../../numeric/rows.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";

/** How support points are searched for. */
export interface SupportSearchOptions {
  /**
   * The most times that the points are moved.
   * @default {500}
   */
  readonly maxIterations?: number;
  /**
   * The search ends when no point's squared move, in standard deviations, is larger.
   * @default {1e-10}
   */
  readonly tolerance?: number;
  /** Compares the points with a fresh sample of this many rows at each move; ten per point is usual. By default all. */
  readonly batchSize?: number;
}

const JITTER = 1e-3;

interface MoveInput {
  readonly moving: Rows;
  readonly fixed: Rows;
  readonly data: Rows;
  readonly chunks: number;
}

/**
 * For each point of a chunk: the direction in which the energy distance falls, then the sum of the inverse distances to
 * the data, by which a move is divided.
 */
export function descentDirections({ moving, fixed, data, chunks }: MoveInput, chunk: number): Float64Array {
  const columns = new PointColumns([moving, fixed, data]);
  const width = data.featureCount;
  const [from, to] = chunkBounds(moving.rowCount, chunks, chunk);
  const count = moving.rowCount + fixed.rowCount;
  const result = new Float64Array((to - from) * (width + 1));
  for (let i = from; i < to; i++) {
    const direction = result.subarray((i - from) * (width + 1), (i - from + 1) * (width + 1));
    direction[width] = columns.from(i).addUnitVectors(count, count + data.rowCount, 1, direction);
    columns.addUnitVectors(0, count, -data.rowCount / count, direction);
  }
  return result;
}

/** Roughly the operations of one move. */
export function moveCost(size: number, others: number, width: number): number {
  return size * (size + others) * (width + 6);
}

function boundsOf(data: Rows): { low: Float64Array; high: Float64Array } {
  const low = new Float64Array(data.featureCount).fill(Infinity);
  const high = low.map(() => -Infinity);
  for (let row = 0; row < data.rowCount; row++) {
    for (let j = 0, at = rowStart(data, row); j < low.length; j++, at++) {
      low[j] = Math.min(low[j], data.values[at]);
      high[j] = Math.max(high[j], data.values[at]);
    }
  }
  return { low, high };
}

/**
 * Moves points from the rows `start` so that, together with `fixed`, they have the least energy distance to `data`.
 * This is the difference-of-convex iteration of Mak and Joseph; on batches its steps shrink as in a running average.
 */
export async function supportPoints(
  { data, start, fixed }: { data: Rows; start: Rows; fixed: Rows },
  { maxIterations = 500, tolerance = 1e-10, batchSize = Infinity }: SupportSearchOptions,
  job: Job,
): Promise<Matrix> {
  const { rowCount: size, featureCount: width } = start;
  const random = job.random("support points");
  const points = { rows: size, columns: width, values: inputFloat64(size * width) };
  const { values } = points;
  copyRows(start, 0, size, values);
  // A point exactly on a row would never leave it.
  for (let at = 0; at < values.length; at++) values[at] += JITTER * random.normal();

  const { low, high } = boundsOf(data);
  const inverseDistances = new Float64Array(size);
  const batched = batchSize < data.rowCount;
  const cost = moveCost(size, fixed.rowCount + Math.min(batchSize, data.rowCount), width);
  const chunks = Math.ceil(Math.min(cost / 2e7, size / 32));
  const task = { module: import.meta.url, run: descentDirections };
  for (let step = 0; step < maxIterations; step++) {
    const batch = batched ? pickRows(data, random.resample(data.rowCount, batchSize)) : data;
    const input = { moving: rowsOfMatrix(points), fixed, data: batch, chunks };
    const parts = await parallelMap(task, input, { count: chunks, cost }, job.fork());
    const share = batched ? size * width / (step + size * width) : 1;

    let largest = 0;
    let i = 0;
    for (const part of parts) {
      for (let at = 0; at < part.length; at += width + 1, i++) {
        inverseDistances[i] += share * (part[at + width] - inverseDistances[i]);
        let squares = 0;
        for (let j = 0; j < width; j++) {
          const before = values[i * width + j];
          const after = Math.min(high[j], Math.max(low[j], before + share * part[at + j] / inverseDistances[i]));
          values[i * width + j] = after;
          squares += (after - before) ** 2;
        }
        largest = Math.max(largest, squares);
      }
    }
    job.progress(step + 1, maxIterations);
    await job.checkpoint();
    if (!(largest > tolerance)) break;
  }
  return points;
}
