import type { Dataset } from "../../data/dataset.ts";
import { choleskyInPlace, lowerTriangle } from "../../numeric/cholesky.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { type Evaluation, type NewtonFit, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { columnMeans, crossProductsInStages, isSparse, LEAST_TILED_FEATURES } from "../../numeric/rows.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import type { Staged } from "../../numeric/stages.ts";
import { addScaled, extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { UNBOUNDED_STEP } from "../unbounded.ts";
import { familyOf } from "./families.ts";
import { evaluateOnKernel } from "./index_kernel.ts";
import { indexOf, type SingleIndex } from "./single_index.ts";
import type { Tile } from "./tile_reader.ts";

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
  /** Room for each row's weighted curvature. */
  readonly curvatures?: Float64Array;
}

export function evaluateChunk({ index, theta, order, data, sizes, curvatures }: Chunks, chunk: number): Evaluation {
  const count = chunkCount(data, theta.length);
  const [from, to] = chunkBounds(data.rowCount, count, chunk);
  let row = from;
  const keep = (tile: Tile, length: number): void => {
    curvatures?.set(tile.curvatures.subarray(0, length), row);
    row += length;
  };
  return evaluateOnKernel(index, theta, count > 1 ? data.slice(from, to) : data, order, sizes, keep);
}

/** Whether the information of these rows is better formed apart from the pass, and in stages. */
export function suitsStages(data: Dataset): boolean {
  return data.featureCount >= LEAST_TILED_FEATURES || isSparse(data);
}

/** An information with `penalty` added in place, and its factor. */
export function* withFactor(information: Matrix, penalty?: Matrix): Staged<Pick<NewtonFit, "information" | "factor">> {
  if (penalty) addScaled(information.values, penalty.values, 1);
  return { information, factor: yield* choleskyInPlace(lowerTriangle(information)) };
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
  async function pass(theta: Float64Array, order: 1 | 2, curvatures?: Float64Array): Promise<Evaluation> {
    const cost = data.rowCount * size * (order === 2 ? 8 + size / 4 : 8);
    const workload = { count: chunkCount(data, theta.length), cost, stage: "Newton step" };
    const parts = await parallelMap(task, { index, theta, order, data: rows, sizes, curvatures }, workload, job);
    return penalized(sumEvaluations(parts), theta, penalty);
  }
  if (sizes ? !isSparse(data) : !suitsStages(data)) return (theta, order = 2) => pass(theta, order);

  const weights = sharedFloat64(data.rowCount);
  let known: Pick<NewtonFit, "information" | "factor"> | undefined;
  return async (theta, order = 2) => {
    const evaluation = await pass(theta, 1, weights);
    if (order === 1) return evaluation;
    if (!known || index.rowLoss !== familyOf("gaussian")) {
      const { intercept, center } = index;
      const information = await runStages(crossProductsInStages(data, { intercept, center, weights }), job);
      known = await runStages(withFactor(information, penalty), job);
    }
    return { ...evaluation, ...known };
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
