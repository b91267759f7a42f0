import { minimizeInBox, type Minimum, type Slope } from "../../numeric/box_search.ts";
import {
  type Cholesky,
  choleskyInPlace,
  inverseInStages,
  logDeterminant,
  lowerTriangle,
  solveLower,
  solveUpper,
} from "../../numeric/cholesky.ts";
import { addToDiagonal, type Matrix, rowOf, sharedZeros } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import { TILE } from "../../numeric/product.ts";
import { columnSums, type Rows, rowsOfMatrix } from "../../numeric/rows.ts";
import { isShared, stage, type Staged } from "../../numeric/stages.ts";
import { addScaled, argMin, argSort, dot, isConstant, linearSpace, type Numbers } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { type Correlation, type CorrelationKernel, correlationMatrix, POWER_COST } from "./correlation.ts";

/** The best constant mean and signal variance, from L⁻¹ 1 and L⁻¹ y. `residuals` is L⁻¹ (y − mean). */
export function profile(
  ones: Float64Array,
  targets: Float64Array,
): { mean: number; variance: number; residuals: Float64Array } {
  const mean = dot(ones, targets) / dot(ones, ones);
  const residuals = addScaled(targets.slice(), ones, -mean);
  return { mean, variance: dot(residuals, residuals) / ones.length, residuals };
}

/** Factors a correlation matrix, adding to its diagonal, tenfold from 1e-10, what that takes. */
export function* factorWithJitter(matrix: Matrix): Staged<{ factor: Cholesky; jitter: number }> {
  let jitter = 0;
  while (true) {
    const factor = yield* choleskyInPlace(lowerTriangle(matrix), 1e-13);
    if (factor.aliased.length === 0 || jitter >= 1) return { factor, jitter };
    const next = 10 * jitter || 1e-10;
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

export function* condition(points: Rows, y: Float64Array, correlation: Correlation): Staged<Conditioned> {
  return yield* conditionOn(yield* correlationMatrix(points, correlation), y);
}

function* conditionOn(matrix: Matrix, y: Float64Array): Staged<Conditioned> {
  const { factor, jitter } = yield* factorWithJitter(matrix);
  const { mean, variance, residuals } = profile(solveLower(factor, y.map(() => 1)), solveLower(factor, y));
  const deviance = y.length * Math.log(Math.max(variance, 1e-300)) + logDeterminant(factor);
  return { factor, jitter, mean, variance, weights: solveUpper(factor, residuals), deviance };
}

/** The terms of a gradient, and where to add them. */
interface MomentBands {
  readonly points: Rows;
  readonly power: number;
  /** Below the diagonal, the slope of the deviance in each pair's s. */
  readonly slopes: Matrix;
  /** A row for each band. */
  readonly moments: Matrix;
}

export function addBandMoments({ points, power, slopes, moments }: MomentBands, band: number): void {
  const columns = new PointColumns([points]);
  for (let i = band * TILE; i < Math.min(points.rowCount, (band + 1) * TILE); i++) {
    columns.from(i).addPowerMoments(rowOf(slopes, i).subarray(0, i), power, rowOf(moments, band));
  }
}

/** The deviance, and its gradient in the log rates, the power and the log nugget. */
export function* devianceSlope(points: Rows, y: Float64Array, correlation: Correlation): Staged<Slope> {
  const { rowCount: count, featureCount: width } = points;
  const { rates, power, nugget } = correlation;
  const matrix = yield* correlationMatrix(points, correlation, true);
  const { factor, weights, variance, deviance } = yield* conditionOn(matrix, y);
  // It holds the precision, until that is overwritten.
  const slopes = yield* inverseInStages(factor);
  const { values } = slopes;
  const gradient = new Float64Array(width + 2);
  for (let i = 0; i < count; i++) {
    const scaled = weights[i] / variance;
    for (let j = 0, at = i * count; j < i; j++, at++) {
      values[at] = 2 * (values[at] - scaled * weights[j]) * matrix.values[j * count + i];
    }
    gradient[width + 1] += nugget * (values[i * count + i] - scaled * weights[i]);
  }
  const moments = sharedZeros(Math.ceil(count / TILE), 2 * width);
  yield stage({
    module: import.meta.url,
    run: addBandMoments,
    input: { points, power, slopes, moments },
    count: moments.rows,
    cost: count * count / 2 * width * POWER_COST,
    isShareable: isShared(moments.values),
  });
  const totals = columnSums(rowsOfMatrix(moments));
  rates.forEach((rate, k) => {
    gradient[k] = rate * totals[2 * k];
    gradient[width] += rate * totals[2 * k + 1];
  });
  return { value: deviance, gradient };
}

/** What the user has fixed. With `unitRates`, the points are already in length scales. */
export interface FixedParameters {
  readonly kernel: CorrelationKernel;
  readonly unitRates?: boolean;
  readonly power?: number;
  readonly nugget?: number;
}

export const LOG_NUGGETS: readonly [number, number] = [Math.log(1e-7), Math.log(100)];

/** The vector that the search moves: the log rates, the power and the log nugget, with what is fixed held in place. */
function parameters(width: number, { kernel, unitRates, nugget, ...fixed }: FixedParameters) {
  const power = kernel === "power-exponential" ? fixed.power : 2;
  const pack = (logRate: number, freePower: number, logNugget: number): number[] => [
    ...new Array(width).fill(unitRates ? 0 : logRate),
    power ?? freePower,
    nugget === undefined ? logNugget : 0,
  ];
  const logNuggets = nugget === undefined ? [1e-3, 0.3].map(Math.log) : [0];
  const logRates = unitRates ? [0] : linearSpace(-3, 7.5, 8).map((logRate) => logRate - Math.log(width || 1) / 2);
  return {
    low: pack(Math.log(1e-7), 1, LOG_NUGGETS[0]),
    high: pack(Math.log(1e6), 2, LOG_NUGGETS[1]),
    grid: logRates.flatMap((logRate) => logNuggets.map((logNugget) => pack(logRate, 1.95, logNugget))),
    unpack: (point: Numbers): Correlation => ({
      kernel,
      rates: new Float64Array(width).map((_, k) => Math.exp(point[k])),
      power: point[width],
      nugget: nugget ?? Math.exp(point[width + 1]),
    }),
  };
}

const MOST_EVALUATIONS = 120;

/** The correlation of greatest likelihood, searched for from the best points of a coarse grid. */
export async function fitCorrelation(
  points: Rows,
  y: Float64Array,
  fixed: FixedParameters,
  job: Job,
): Promise<Correlation> {
  const { low, high, grid, unpack } = parameters(points.featureCount, fixed);
  if (low.every((bound, j) => bound === high[j]) || isConstant(y)) return unpack(grid[0]);
  // On few rows the likelihood often has several peaks, and further searches are cheap.
  const searches = y.length <= 300 ? 4 : 1;
  const deviances: number[] = [];
  const minima: Minimum[] = [];
  let done = 0;
  const step = (): Promise<void> => {
    job.progress(done, grid.length + searches * MOST_EVALUATIONS, "kernel");
    done++;
    return job.checkpoint();
  };

  for (const start of grid) {
    await step();
    deviances.push((await runStages(condition(points, y, unpack(start)), job)).deviance);
  }
  const evaluate = (point: Float64Array): Promise<Slope> =>
    step().then(() => runStages(devianceSlope(points, y, unpack(point)), job));
  for (const place of argSort(deviances).subarray(0, searches)) {
    const box = { start: grid[place], low, high, tolerance: 1e-5, maxEvaluations: MOST_EVALUATIONS };
    minima.push(await minimizeInBox(evaluate, box));
  }
  return unpack(minima[argMin(minima.map(({ value }) => value))].point);
}
