import type { Dataset } from "../../data/dataset.ts";
import {
  type Matrix,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProducts,
  submatrix,
  zeros,
} from "../../numeric/matrix.ts";
import { mergeMoments, type Moments, momentsOf, rawScatter } from "../../numeric/moments.ts";
import { columnMeans, copyRows } from "../../numeric/rows.ts";
import { solveShifted } from "../../numeric/shifted_solve.ts";
import { dot, mean, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { checkWeight, type LinearState } from "./single_index.ts";

/** The settings of one ridge learner. */
export interface Penalty {
  readonly lambda: number;
  readonly intercept: boolean;
}

/** Whether the n × n problem is smaller than the d × d one. */
export function isWide(data: Dataset): boolean {
  return data.featureCount >= data.rowCount;
}

/** Enough chunks to keep the threads even, and few enough that their d × d sums stay small. */
export function chunkCount({ rowCount, featureCount }: Dataset): number {
  return Math.min(64, Math.ceil(rowCount / Math.max(8192, 32 * featureCount)) || 1);
}

export function chunkMoments(data: Dataset, chunk: number): Moments {
  const rows = data.slice(...chunkBounds(data.rowCount, chunkCount(data), chunk));
  return momentsOf(rows, rows.y, rows.weights);
}

/** The moments of all rows, on the worker pool if they are many. */
export async function pooledMoments(data: Dataset, job: Job): Promise<Moments> {
  const workload = {
    count: chunkCount(data),
    cost: data.rowCount * (data.featureCount + 10) ** 2 / 8,
    stage: "moments",
  };
  const parts = await parallelMap({ module: import.meta.url, run: chunkMoments }, data, workload, job);
  return parts.reduce(mergeMoments);
}

/** Least squares after centring: the slopes solve (gram + lambda I) b = right. */
interface NormalEquations {
  readonly gram: Matrix;
  readonly right: Float64Array;
  readonly center: Float64Array;
  readonly level: number;
}

export function normalEquations(moments: Moments, intercept: boolean): NormalEquations {
  const width = moments.means.length - 1;
  const scatter = intercept ? moments.scatter : rawScatter(moments);
  checkWeight(moments.weight);
  return {
    gram: submatrix(scatter, range(width)),
    right: rowOf(scatter, width).slice(0, width),
    center: intercept ? moments.means.slice(0, width) : new Float64Array(width),
    level: intercept ? moments.means[width] : 0,
  };
}

export function solveMoments(moments: Moments, { lambda, intercept }: Penalty): LinearState {
  const { gram, right, center, level } = normalEquations(moments, intercept);
  const slopes = solveShifted(gram, lambda, right);
  return { intercept: level - dot(center, slopes), slopes };
}

/** The mean squared error of a linear fit on the rows that `moments` sums up. */
export function errorOnMoments({ intercept, slopes }: LinearState, { weight, means, scatter }: Moments): number {
  const contrast = Float64Array.of(...slopes, -1);
  return Math.max(0, dot(contrast, multiplyVector(scatter, contrast))) / weight +
    (dot(contrast, means) + intercept) ** 2;
}

/** The dual form: the slopes are `rows`' a, where (gram + lambda I) a = right. Rows are centred and weighted. */
interface DualEquations extends NormalEquations {
  readonly rows: Matrix;
}

export function dualEquations(data: Dataset, intercept: boolean): DualEquations {
  const { rowCount, featureCount: width, y, weights } = data;
  const rows = zeros(rowCount, width);
  const center = intercept ? columnMeans(data, weights) : new Float64Array(width);
  const level = intercept ? mean(y, weights) : 0;
  const roots = y.map((_, i) => Math.sqrt(weights?.[i] ?? 1));
  checkWeight(sum(roots));
  copyRows(data, 0, rowCount, rows.values);
  for (let i = 0, at = 0; i < rowCount; i++) {
    for (let j = 0; j < width; j++, at++) rows.values[at] = (rows.values[at] - center[j]) * roots[i];
  }
  const right = y.map((value, i) => (value - level) * roots[i]);
  return { rows, gram: rowProducts(rows), right, center, level };
}

/** Fits every penalty to the same rows, which are read once. */
export async function solveRidges(penalties: readonly Penalty[], data: Dataset, job: Job): Promise<LinearState[]> {
  if (!isWide(data)) {
    const moments = await pooledMoments(data, job);
    return penalties.map((penalty) => solveMoments(moments, penalty));
  }
  const duals: DualEquations[] = [];
  return penalties.map(({ lambda, intercept }) => {
    duals[+intercept] ??= dualEquations(data, intercept);
    const { rows, gram, right, center, level } = duals[+intercept];
    const slopes = multiplyTransposed(rows, solveShifted(gram, lambda, right));
    return { intercept: level - dot(center, slopes), slopes };
  });
}
