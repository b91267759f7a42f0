import type { Dataset } from "../../data/dataset.ts";
import { choleskyCost, choleskyInPlace, solve } from "../../numeric/cholesky.ts";
import { LEAST_EIGENVALUE } from "../../numeric/conditioning.ts";
import { addToDiagonal, diagonal, fromRows, type Matrix, rowOf, sharedZeros } from "../../numeric/matrix.ts";
import { mirrorLower } from "../../numeric/product.ts";
import { columnMeans, copyRows, matrixOfRows, type Rows } from "../../numeric/rows.ts";
import { addScaled, extent, mean, range, roundedLogSpace, sum } from "../../numeric/vector.ts";
import { mapGroupsSync } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { checkDenseSize } from "../../runtime/memory.ts";
import { is } from "../../runtime/options.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { leaveOneOut as ridgeLeaveOneOut } from "../linear/ridge_leave_one_out.ts";
import { solveRidges } from "../linear/ridge_fit.ts";
import type { Predictions } from "../predictions.ts";
import { kernelSums, lowerKernelMatrix, medianDistanceOf } from "./kernel_matrix.ts";
import { decomposeKernel, generalizedFit, heldOut, randomEffects } from "./random_effects.ts";

/** Options of {@linkcode kernelRidge}. */
export interface KernelRidgeOptions {
  /**
   * Minimises RSS + lambda |f|², in the kernel's norm.
   * @default {1}
   */
  readonly lambda?: number;
  /**
   * At distance d: exp(−d² / (2 bandwidth²)), exp(−d / bandwidth), or the dot product.
   * @default {"gaussian"}
   */
  readonly kernel?: "gaussian" | "laplace" | "linear";
  /** By default the median distance between rows. */
  readonly bandwidth?: number;
  /**
   * Whether to fit an intercept. It is never penalised.
   * @default {true}
   */
  readonly intercept?: boolean;
}

type Settings = WithDefaults<KernelRidgeOptions, "lambda" | "kernel" | "intercept">;

interface KernelRidgeState {
  readonly bandwidth?: number;
  readonly center: Float64Array;
  readonly points: Matrix;
  readonly duals: Float64Array;
  readonly offset: number;
}

const SAMPLED_ROWS = 300;

/** The median of the distances that are not zero, among evenly spaced rows. */
function medianDistance(data: Dataset): number {
  const count = Math.min(SAMPLED_ROWS, data.rowCount);
  return medianDistanceOf(matrixOfRows(data.subset(range(count).map((i) => i * data.rowCount / count))));
}

function centeredRows(rows: Rows, center: Float64Array): Matrix {
  const points = sharedZeros(rows.rowCount, rows.featureCount);
  copyRows(rows, 0, rows.rowCount, points.values);
  for (let i = 0; i < points.rows; i++) addScaled(rowOf(points, i), center, -1);
  return points;
}

interface Training extends Pick<KernelRidgeState, "bandwidth" | "center" | "points"> {
  /** What is taken off the target, to give `y`. */
  readonly level: number;
  readonly y: Float64Array;
  /** The lower triangle of the kernel. */
  readonly matrix: Matrix;
}

/** With an intercept, centring changes nothing but the rounding. `copies` counts the n × n matrices that will be held. */
async function setUp(settings: Settings, data: Dataset, copies: number, job: Job): Promise<Training> {
  const { kernel, intercept } = settings;
  const n = data.rowCount;
  checkDenseSize(n, n, copies, "fit kernelRidge", "use fewer rows, such as those that twin picks");
  const bandwidth = kernel === "linear" ? undefined : settings.bandwidth ?? medianDistance(data);
  const center = intercept ? columnMeans(data) : new Float64Array(data.featureCount);
  const points = centeredRows(data, center);
  const level = intercept ? mean(data.y) : 0;
  const y = data.y.map((value) => value - level);
  const matrix = await runStages(lowerKernelMatrix({ kernel, bandwidth }, points), job);
  return { bandwidth, center, points, level, y, matrix };
}

function lambdaTooSmall(lambda: number): RangeError {
  return new RangeError(
    `Cannot fit kernelRidge: a lambda of ${lambda} is lost in the rounding of the kernel; raise "lambda"`,
  );
}

// A penalty below this share of the kernel's diagonal is lost even to QR.
const LEAST_FOR_QR = 1e-20;

/** Whether the penalty is so small beside a linear kernel that only QR keeps seven digits of the solution. */
function needsQR(kernel: Matrix, lambda: number): boolean {
  const [, largest] = extent(diagonal(kernel));
  return lambda < LEAST_EIGENVALUE * largest && lambda > LEAST_FOR_QR * largest;
}

/** The linear kernel is ridge, which can solve by QR. Its slopes stand as the one point. */
async function fitAsRidge(settings: Settings, data: Dataset, job: Job): Promise<KernelRidgeState> {
  const [{ intercept, slopes }] = await solveRidges([settings], data, job);
  return {
    center: new Float64Array(slopes.length),
    points: fromRows([slopes]),
    duals: Float64Array.of(1),
    offset: intercept,
  };
}

// A kernel that is at most 1 gives predictions that are off by about 1e-16 / lambda.
const LEAST_SAFE_LAMBDA = 1e-11;

function warnOfRounding({ lambda }: Settings, job: Job): void {
  if (lambda >= LEAST_SAFE_LAMBDA) return;
  job.warn(
    `A lambda of ${lambda} is near the rounding of the kernel, so kernelRidge may be inaccurate; raise "lambda"`,
  );
}

async function fitKernelRidge(settings: Settings, data: Dataset, job: Job): Promise<KernelRidgeState> {
  const { bandwidth, center, points, level, y, matrix } = await setUp(settings, data, 1, job);
  if (settings.kernel !== "linear") warnOfRounding(settings, job);
  else if (needsQR(matrix, settings.lambda)) return fitAsRidge(settings, data, job);
  const progress = { stage: "solving", cost: choleskyCost(matrix.rows) };
  const factor = await runStages(choleskyInPlace(addToDiagonal(matrix, settings.lambda), 1e-14), job, progress);
  const duals = solve(factor, y);
  if (factor.aliased.length) throw lambdaTooSmall(settings.lambda);
  if (!settings.intercept) return { bandwidth, center, points, duals, offset: 0 };
  const ones = solve(factor, y.map(() => 1));
  const shift = sum(duals) / sum(ones);
  return { bandwidth, center, points, duals: addScaled(duals, ones, -shift), offset: level + shift };
}

function predict(
  settings: Settings,
  { bandwidth, center, points, duals, offset }: KernelRidgeState,
  data: Dataset,
): Float64Array {
  const rows = centeredRows(data, center);
  const values = kernelSums({ kernel: settings.kernel, bandwidth }, points, duals, rows);
  return values.map((value) => value + offset);
}

/** Leave-one-out predictions for settings that differ only in lambda, from one decomposition. */
export async function leaveOutFamily(
  { families, data }: { families: Settings[][]; data: Dataset },
  index: number,
  job: Job,
): Promise<Predictions[]> {
  const family = families[index];
  const { y, matrix } = await setUp(family[0], data, 3, job);
  if (family[0].kernel !== "linear") family.forEach((settings) => warnOfRounding(settings, job));
  else if (family.some(({ lambda }) => needsQR(matrix, lambda))) return ridgeLeaveOneOut(family, data, job);
  const ones = new Float64Array(y.length).fill(1);
  const model = randomEffects(await decomposeKernel(mirrorLower(matrix), job), family[0].intercept ? [ones] : [], y);
  return family.map(({ lambda }) => {
    const { errors } = heldOut(model, generalizedFit(model, { signal: 1, noise: lambda }), true);
    if (errors.some(Number.isNaN)) throw lambdaTooSmall(lambda);
    return { values: errors.map((error, i) => data.y[i] - error) };
  });
}

function kernelKey({ kernel, bandwidth, intercept }: Settings): string {
  return `${kernel} ${bandwidth} ${intercept}`;
}

async function leaveOneOut(grid: readonly Settings[], data: Dataset, job: Job): Promise<Predictions[]> {
  // The families are only listed at first, so that they can be decomposed side by side.
  const families: Settings[][] = [];
  const places = mapGroupsSync(grid, kernelKey, (family) => {
    const index = families.length;
    families.push(family);
    return family.map((_, position) => ({ index, position }));
  });
  const workload = { count: families.length, cost: families.length * data.rowCount ** 3 };
  const found = await parallelMap({ module: import.meta.url, run: leaveOutFamily }, { families, data }, workload, job);
  return places.map(({ index, position }) => found[index][position]);
}

const makeKernelRidge = defineLearner<Settings, KernelRidgeState>({
  id: "kernelRidge",
  module: import.meta.url,
  rules: {
    lambda: is.positive,
    kernel: is.oneOf("gaussian", "laplace", "linear"),
    bandwidth: is.positive,
    intercept: is.boolean,
  },
  defaults: { lambda: 1, kernel: "gaussian", intercept: true },
  alwaysShown: ["lambda", "kernel"],
  accepts: [],
  predicts: "value",
  check({ kernel, bandwidth }) {
    if (kernel === "linear" && bandwidth !== undefined) {
      throw new RangeError(`Cannot give a bandwidth to the linear kernel: leave it out, or set "kernel" to "gaussian"`);
    }
  },
  fromAllRows: ({ kernel }) => kernel === "linear" ? {} : { bandwidth: medianDistance },
  members: (settings) => ({
    fit: (data, job) => fitKernelRidge(settings, data, job),
    predict: (state, data) => predict(settings, state, data),
    defaultGrid: () => ({ lambda: roundedLogSpace(1e-4, 100, 25) }),
    closedForm: { exact: settings.kernel === "linear" || settings.lambda >= LEAST_SAFE_LAMBDA, leaveOneOut },
  }),
});

/**
 * Ridge regression in the space of a kernel. A fit takes O(n³) time and O(n²) memory. Exact leave-one-out takes one
 * decomposition for each bandwidth, and then O(n²) time for each penalty.
 *
 * @param options The penalty and the kernel.
 * @returns A learner.
 */
export function kernelRidge(options: KernelRidgeOptions = {}): Learner {
  return makeKernelRidge(options);
}
