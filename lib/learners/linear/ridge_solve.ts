import type { Dataset } from "../../data/dataset.ts";
import type { Cholesky } from "../../numeric/cholesky.ts";
import { isIllConditioned, LEAST_EIGENVALUE } from "../../numeric/conditioning.ts";
import { diagonal, type Matrix, rowOf, submatrix } from "../../numeric/matrix.ts";
import { mergeMoments, type Moments, momentsInStages, momentsOf, rawScatter } from "../../numeric/moments.ts";
import { LEAST_TILED_FEATURES } from "../../numeric/rows.ts";
import { factorShifted, solveShortest } from "../../numeric/shifted_solve.ts";
import { runNow, type Staged } from "../../numeric/stages.ts";
import { dot, joined, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { solveTriangle, type Triangle, triangleOf } from "./ridge_qr.ts";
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
  if (data.featureCount >= LEAST_TILED_FEATURES) {
    const progress = { stage: "moments", cost: data.rowCount * data.featureCount ** 2 / 2 };
    return runStages(momentsInStages(data, data.y, data.weights), job, progress);
  }
  const workload = {
    count: chunkCount(data),
    cost: data.rowCount * (data.featureCount + 10) ** 2 / 8,
    stage: "moments",
  };
  const parts = await parallelMap({ module: import.meta.url, run: chunkMoments }, data, workload, job);
  return parts.reduce(mergeMoments);
}

/** Least squares after centring: the slopes solve (gram + lambda I) b = right. */
export interface NormalEquations {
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

/** The factor of gram + lambda I, and whether its sums have lost digits that the rows hold. */
export interface GramFactor {
  readonly factor: Cholesky;
  readonly lostDigits: boolean;
}

export function* factorGram(
  gram: Matrix,
  lambda: number,
  least: number = LEAST_EIGENVALUE,
): Staged<GramFactor> {
  const factor = yield* factorShifted(gram, lambda);
  const isPenaltyEnough = diagonal(gram).every((squares) => lambda > least * squares);
  return { factor, lostDigits: !isPenaltyEnough && isIllConditioned(factor, least) };
}

/** A fit from sums alone. */
export interface StateOfSums extends LinearState {
  readonly lostDigits?: true;
}

function* solveSums(moments: Moments, { lambda, intercept }: Penalty, least?: number): Staged<StateOfSums> {
  const { gram, right, center, level } = normalEquations(moments, intercept);
  const { factor, lostDigits } = yield* factorGram(gram, lambda, least);
  const slopes = solveShortest(factor, right);
  return { intercept: level - dot(center, slopes), slopes, ...lostDigits && { lostDigits } };
}

export function solveMoments(moments: Moments, penalty: Penalty): StateOfSums {
  return runNow(solveSums(moments, penalty));
}

/** The QR triangle of some rows, with or without an intercept. */
export type Triangles = (intercept: boolean) => Triangle;

/** Decomposes the rows when first asked. */
export function trianglesOf(data: Dataset): Triangles {
  const known: Triangle[] = [];
  return (intercept) => known[+intercept] ??= triangleOf(data, intercept);
}

// Plain least squares is read for its coefficients, which lose digits before predictions do.
const LEAST_UNPENALIZED = 1e-5;

/** Solves from the sums, or by QR where they are ill-conditioned. */
export function* solveTall(moments: Moments, triangles: Triangles, penalty: Penalty): Staged<LinearState> {
  const state = yield* solveSums(moments, penalty, penalty.lambda === 0 ? LEAST_UNPENALIZED : undefined);
  return state.lostDigits ? solveTriangle(triangles(penalty.intercept), penalty.lambda) : state;
}

/** v' A v for a symmetric A, from the lower triangle of the rows where v is not 0; and the diagonal's part in it. */
function sparseQuadraticForm({ columns, values }: Matrix, vector: Float64Array): { total: number; ofDiagonal: number } {
  const used: number[] = [];
  for (let i = 0; i < columns; i++) if (vector[i] !== 0) used.push(i);
  let ofDiagonal = 0;
  let below = 0;
  for (const i of used) ofDiagonal += values[i * columns + i] * vector[i] * vector[i];
  // Four rows at a time share their reads of the vector, as far as the first of them goes.
  const blocked = used.length & ~3;
  for (let at = 0; at < blocked; at += 4) {
    const rowA = used[at] * columns;
    const rowB = used[at + 1] * columns;
    const rowC = used[at + 2] * columns;
    const rowD = used[at + 3] * columns;
    let sumA = 0, sumB = 0, sumC = 0, sumD = 0;
    for (let earlier = 0; earlier < at; earlier++) {
      const j = used[earlier];
      const value = vector[j];
      sumA += values[rowA + j] * value;
      sumB += values[rowB + j] * value;
      sumC += values[rowC + j] * value;
      sumD += values[rowD + j] * value;
    }
    below += sumA * vector[used[at]] + sumB * vector[used[at + 1]];
    below += sumC * vector[used[at + 2]] + sumD * vector[used[at + 3]];
  }
  for (let at = 0; at < used.length; at++) {
    const i = used[at];
    for (let earlier = at < blocked ? at & ~3 : 0; earlier < at; earlier++) {
      below += vector[i] * values[i * columns + used[earlier]] * vector[used[earlier]];
    }
  }
  return { total: ofDiagonal + 2 * below, ofDiagonal };
}

// Squared errors below this share of the terms that cancel in them have fewer than nine digits.
const LEAST_UNCANCELLED = 1e-7;

/** The mean squared error of a linear fit on the rows that `moments` sums up, unless it is lost in their rounding. */
export function errorOnMoments(
  { intercept, slopes }: LinearState,
  { weight, means, scatter }: Moments,
): number | undefined {
  const contrast = joined(slopes, [-1]);
  const { total, ofDiagonal } = sparseQuadraticForm(scatter, contrast);
  const error = Math.max(0, total) / weight + (dot(contrast, means) + intercept) ** 2;
  return error < LEAST_UNCANCELLED * ofDiagonal / weight ? undefined : error;
}
