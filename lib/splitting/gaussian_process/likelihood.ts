import { minimizeInBox, type Slope } from "../../numeric/box_search.ts";
import { type Cholesky, cholesky, inverse, logDeterminant, solveLower, solveUpper } from "../../numeric/cholesky.ts";
import { addToDiagonal, type Matrix } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import type { Rows } from "../../numeric/rows.ts";
import { addScaled, argMin, dot, linearSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Correlation, type CorrelationKernel, correlationMatrix } from "./correlation.ts";

/** The best constant mean and signal variance, from L⁻¹ 1 and L⁻¹ y. `residuals` is L⁻¹ (y − mean). */
export function profile(
  ones: Float64Array,
  targets: Float64Array,
): { mean: number; variance: number; residuals: Float64Array } {
  const mean = dot(ones, targets) / dot(ones, ones), residuals = addScaled(targets.slice(), ones, -mean);
  return { mean, variance: dot(residuals, residuals) / ones.length, residuals };
}

/** Factors a correlation matrix, adding to its diagonal, tenfold from 1e-10, what that takes. */
export function factorWithJitter(matrix: Matrix): { factor: Cholesky; jitter: number } {
  for (let jitter = 0;;) {
    const factor = cholesky(matrix, 1e-13), next = 10 * jitter || 1e-10;
    if (factor.aliased.length === 0 || jitter >= 1) return { factor, jitter };
    addToDiagonal(matrix, next - jitter);
    jitter = next;
  }
}

export function warnOfJitter(jitter: number, job: Job): void {
  if (jitter) job.warn(`The nugget was raised by ${jitter.toExponential(0)}, as some rows are too alike to tell apart`);
}

/** A process given its training rows. `weights` is K⁻¹ (y − mean). */
export interface Conditioned {
  readonly factor: Cholesky;
  readonly jitter: number;
  readonly mean: number;
  readonly variance: number;
  readonly weights: Float64Array;
  /** Minus twice the log likelihood, less a constant. */
  readonly deviance: number;
}

export function condition(matrix: Matrix, y: Float64Array): Conditioned {
  const { factor, jitter } = factorWithJitter(matrix);
  const { mean, variance, residuals } = profile(solveLower(factor, y.map(() => 1)), solveLower(factor, y));
  const deviance = y.length * Math.log(Math.max(variance, 1e-300)) + logDeterminant(factor);
  return { factor, jitter, mean, variance, weights: solveUpper(factor, residuals), deviance };
}

/** The deviance, and its gradient in the log rates, the power and the log nugget. */
export function devianceSlope(points: Rows, y: Float64Array, correlation: Correlation): Slope {
  const { rowCount: count, featureCount: width } = points, { rates, power, nugget } = correlation;
  const matrix = correlationMatrix(points, correlation), { factor, weights, variance, deviance } = condition(matrix, y);
  const precision = inverse(factor).values, columns = new PointColumns([points]);
  const moments = new Float64Array(2 * width), row = new Float64Array(count), gradient = new Float64Array(width + 2);
  for (let i = 0; i < count; i++) {
    const scaled = weights[i] / variance;
    for (let j = 0; j < i; j++) {
      row[j] = 2 * (precision[i * count + j] - scaled * weights[j]) * matrix.values[j * count + i];
    }
    columns.from(i).addPowerMoments(row.subarray(0, i), power, moments);
    gradient[width + 1] += nugget * (precision[i * count + i] - scaled * weights[i]);
  }
  rates.forEach((rate, k) => {
    gradient[k] = rate * moments[2 * k];
    gradient[width] += rate * moments[2 * k + 1];
  });
  return { value: deviance, gradient };
}

/** What the user has fixed. With `unitRates`, the points are already in length scales. */
export interface Fixed {
  readonly kernel: CorrelationKernel;
  readonly unitRates?: boolean;
  readonly power?: number;
  readonly nugget?: number;
}

export const LOG_NUGGETS: readonly [number, number] = [Math.log(1e-7), Math.log(100)];

/** The correlation of greatest likelihood, from the best start on a coarse grid. */
export async function fitCorrelation(points: Rows, y: Float64Array, fixed: Fixed, job: Job): Promise<Correlation> {
  const width = points.featureCount, { kernel, unitRates, nugget } = fixed;
  const power = kernel === "power-exponential" ? fixed.power : 2;
  const pack = (logRate: number, freePower: number, logNugget: number): number[] => [
    ...new Array(width).fill(unitRates ? 0 : logRate),
    power ?? freePower,
    nugget === undefined ? logNugget : 0,
  ];
  const unpack = (point: ArrayLike<number>): Correlation => ({
    kernel,
    rates: new Float64Array(width).map((_, k) => Math.exp(point[k])),
    power: point[width],
    nugget: nugget ?? Math.exp(point[width + 1]),
  });
  const starts = (unitRates ? [0] : linearSpace(-3, 7.5, 8)).flatMap((logRate) =>
    (nugget === undefined ? [1e-3, 0.3] : [1]).map((noise) =>
      pack(logRate - Math.log(width || 1) / 2, 1.95, Math.log(noise))
    )
  );
  if (starts.length === 1 && power !== undefined || y.every((value) => value === y[0])) return unpack(starts[0]);
  const deviances: number[] = [], maxEvaluations = 120;
  const step = (done: number): Promise<void> => {
    job.progress(done, starts.length + maxEvaluations, "kernel");
    return job.checkpoint();
  };
  for (const start of starts) {
    await step(deviances.push(condition(correlationMatrix(points, unpack(start)), y).deviance));
  }
  let evaluations = 0;
  const low = pack(Math.log(1e-7), 1, LOG_NUGGETS[0]), high = pack(Math.log(1e6), 2, LOG_NUGGETS[1]);
  const { point } = await minimizeInBox(async (point) => {
    await step(starts.length + ++evaluations);
    return devianceSlope(points, y, unpack(point));
  }, { start: starts[argMin(deviances)], low, high, tolerance: 1e-5, maxEvaluations });
  return unpack(point);
}
