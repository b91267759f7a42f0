import type { Dataset } from "../../data/dataset.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { type Evaluation, type NewtonFit, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { UNBOUNDED_STEP } from "../unbounded.ts";
import { evaluateOnKernel } from "./index_kernel.ts";
import { indexOf, type SingleIndex } from "./single_index.ts";

const CHUNK_ROWS = 4096;
const MOST_CHUNKS = 32;
// What the chunks' information matrices may hold in all.
const MOST_CHUNK_CELLS = 1 << 22;

/** How many pieces a pass over the rows is cut into for the worker pool, with `size` coefficients. */
export function chunkCount({ rowCount }: Dataset, size: number): number {
  const fitting = Math.max(2, Math.floor(MOST_CHUNK_CELLS / (size * size + 1)));
  return Math.max(1, Math.min(MOST_CHUNKS, fitting, Math.floor(rowCount / CHUNK_ROWS)));
}

/** A penalised loss over some rows. With `sizes`, its information is summed as {@linkcode evaluateOnKernel} says. */
export interface IndexProblem {
  readonly index: SingleIndex;
  readonly data: Dataset;
  readonly penalty?: Matrix;
  readonly sizes?: Float64Array;
}

interface Chunks extends IndexProblem {
  readonly theta: Float64Array;
  readonly order: 1 | 2;
}

export function evaluateChunk({ index, theta, order, data, sizes }: Chunks, chunk: number): Evaluation {
  const count = chunkCount(data, theta.length);
  const rows = count > 1 ? data.slice(...chunkBounds(data.rowCount, count, chunk)) : data;
  return evaluateOnKernel(index, theta, rows, order, sizes);
}

/** Evaluates a problem in one pass, on the worker pool if its rows are many. */
export function evaluator(
  { index, data, penalty, sizes }: IndexProblem,
  job: Job,
): (theta: Float64Array, order?: 1 | 2) => Promise<Evaluation> {
  const task = { module: import.meta.url, run: evaluateChunk };
  const size = data.featureCount + 10;
  // The labels can be as many as the rows, and would be copied to each thread.
  const rows = data.groups ? data.with({ groups: undefined, groupLabels: undefined }) : data;
  return async (theta, order = 2) => {
    const cost = data.rowCount * size * (order === 2 ? 8 + size / 4 : 8);
    const workload = { count: chunkCount(data, theta.length), cost, stage: "Newton step" };
    const parts = await parallelMap(task, { index, theta, order, data: rows, sizes }, workload, job);
    return penalized(sumEvaluations(parts), theta, penalty);
  };
}

export function centeredOn(rows: Dataset, index: SingleIndex): SingleIndex {
  return { ...index, center: index.intercept ? columnMeans(rows, rows.weights) : undefined };
}

/** Under separation each step moves some η by a constant however flat the loss; otherwise the steps vanish. */
export function isSeparated({ index, data }: IndexProblem, fit: Pick<NewtonFit, "step" | "lostRank">): boolean {
  // A continuous target cannot be separated, and a large one leaves large steps from rounding alone.
  if (index.rowLoss.errorScale) return false;
  const moves = indexOf(index, fit.step, data);
  const [low, high] = extent(data.weights ? moves.filter((_, row) => data.weights?.[row] !== 0) : moves);
  return fit.lostRank || Math.max(-low, high) > UNBOUNDED_STEP;
}
