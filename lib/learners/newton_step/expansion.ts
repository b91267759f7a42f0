import type { Dataset } from "../../data/dataset.ts";
import { type Cholesky, cholesky, inverse } from "../../numeric/cholesky.ts";
import { isIllConditioned, leastEigenvalue } from "../../numeric/conditioning.ts";
import { type Matrix, rowOf, submatrix, zeros } from "../../numeric/matrix.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct, TILE } from "../../numeric/product.ts";
import { crossProducts, rowStart } from "../../numeric/rows.ts";
import { addScaled, joined, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { familyOf } from "../linear/families.ts";
import { evaluateOnKernel } from "../linear/index_kernel.ts";
import { betterFactor } from "../linear/orthonormal.ts";
import { designSums, scaledDesign } from "../linear/single_index.ts";
import type { Tile } from "../linear/tile_reader.ts";
import {
  centeredTheta,
  derivativesAt,
  type Fitted,
  type FullFit,
  type RowDerivatives,
  withObservedCurvature,
} from "./full_fit.ts";

/** The derivatives of the loss of some rows at a {@linkcode FullFit}, without the penalty. */
export interface LossSums {
  /** Minus the gradient, in every coordinate. */
  readonly score: Float64Array;
  /** The Hessian's diagonal, if some coordinates are inactive. */
  readonly diagonal: Float64Array;
  /** The Hessian, with a row for every coordinate and a column for each active one. */
  readonly hessian: Matrix;
  /** Sums over rows of the curvature, of the curvature squared over the weight, and of the residual squared over it. */
  readonly totals: Float64Array;
}

/** The loss near a fit to all rows, to second order. */
export interface Expansion extends FullFit, LossSums {
  /** The ridge penalty that `information` holds, as a share of the fit's own: that of an average training set. */
  readonly ridgeShare: number;
  /** The penalised Hessian among the active coordinates. */
  readonly information: Matrix;
  readonly factor: Cholesky;
  readonly inverse: Matrix;
  /** Whether the Hessian's products were taken in single precision. */
  readonly isSingle: boolean;
}

function hessianOf(fit: FullFit, rows: Dataset, { curvatures }: RowDerivatives): Matrix {
  const { center, active: { coordinates: active, predictors, features } } = fit;
  const width = rows.featureCount + 1;
  if (curvatures.length === 1 && 2 * active.length >= width) {
    const whole = crossProducts(rows, { intercept: true, center, weights: curvatures[0][0] });
    return active.length === width ? whole : submatrix(whole, range(width), active);
  }
  const hessian = zeros(curvatures.length * width, active.length);
  for (let from = 0; from < rows.rowCount; from += TILE) {
    const tile = rows.slice(from, Math.min(rows.rowCount, from + TILE));
    const terms = scaledDesign({ intercept: true, center }, new Float64Array(tile.rowCount).fill(1), tile);
    const weighted = zeros(terms.rows, active.length);
    curvatures.forEach((own, predictor) => {
      for (let i = 0, at = 0; i < terms.rows; i++) {
        for (let c = 0; c < active.length; c++) {
          weighted.values[at++] = own[predictors[c]][from + i] * terms.values[i * width + features[c] + 1];
        }
      }
      addProduct(blockOf(hessian, predictor * width, (predictor + 1) * width), terms, weighted, { transposeA: true });
    });
  }
  return hessian;
}

/** Adds each feature's weighted sum of squares about its centre to `squares`. */
function addSquares(squares: Float64Array, rows: Dataset, center: Float64Array, weights: Float64Array): void {
  const { values, featureCount } = rows;
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    const weight = weights[i];
    for (let j = 0; j < featureCount; j++) squares[j] += weight * (values[start + j] - center[j]) ** 2;
  }
}

/** Minus the gradient of the loss of `rows`, in every coordinate. */
export function scoreOf({ center }: FullFit, rows: Dataset, residuals: readonly Float64Array[]): Float64Array {
  return joined(...residuals.map((own) => designSums({ intercept: true, center }, own, rows)));
}

type WeightedTerms = Pick<Tile, "residuals" | "curvatures"> & { readonly weights?: Float64Array };

function addTotals(totals: Float64Array, { residuals, curvatures, weights }: WeightedTerms, count: number): void {
  for (let i = 0; i < count; i++) {
    const weight = weights?.[i] || 1;
    totals[0] += curvatures[i];
    totals[1] += curvatures[i] * curvatures[i] / weight;
    totals[2] += residuals[i] * residuals[i] / weight;
  }
}

export function lossSums(fit: FullFit, rows: Dataset, derivatives = derivativesAt(fit, rows)): LossSums {
  const { center } = fit;
  const width = rows.featureCount + 1;
  const score = scoreOf(fit, rows, derivatives.residuals);
  const diagonal = new Float64Array(score.length);
  const totals = new Float64Array(3);
  const hasInactive = fit.inactive.coordinates.length > 0;
  derivatives.residuals.forEach((residuals, predictor) => {
    const curvatures = derivatives.curvatures[predictor][predictor];
    if (hasInactive) addSquares(diagonal.subarray(predictor * width + 1), rows, center, curvatures);
    addTotals(totals, { residuals, curvatures, weights: rows.weights }, rows.rowCount);
  });
  return { score, diagonal, totals, hessian: hessianOf(fit, rows, derivatives) };
}

/** As {@linkcode lossSums} in one read, for one predictor with no inactive coordinate. `sizes` asks for singles. */
function sumsOnKernel({ loss, center, states, active }: FullFit, rows: Dataset, sizes?: Float64Array): LossSums {
  const index = { rowLoss: withObservedCurvature(loss), intercept: true, center };
  const theta = centeredTheta(states[0], center);
  const totals = new Float64Array(3);
  const visit = (tile: Tile, count: number): void => addTotals(totals, tile, count);
  const { score, information } = evaluateOnKernel(index, theta, rows, 2, sizes, visit);
  const hessian = loss.intercept ? information : submatrix(information, range(theta.length), active.coordinates);
  return { score, diagonal: new Float64Array(theta.length), totals, hessian };
}

function addSums(target: LossSums, part: LossSums): LossSums {
  for (const name of ["score", "diagonal", "totals"] as const) addScaled(target[name], part[name], 1);
  addScaled(target.hessian.values, part.hessian.values, 1);
  return target;
}

// The rows of a batch stay in the cache between its passes.
const BATCH_CELLS = 1 << 16;
// A kernel reads its rows only once.
export const BATCHES_PER_KERNEL_CALL = 8;
const MOST_CHUNKS = 8;

/** So many rows are read at a time. Each batch makes a Hessian, so it is never much shorter than that is wide. */
export function batchRows({ data, slopes }: FullFit): number {
  return Math.max(8 * slopes.length, Math.ceil(BATCH_CELLS / (data.featureCount + 1)));
}

/** The multiplications in one product of all rows with the Hessian. */
export function passCost({ data, states }: Fitted): number {
  const nonzero = sum(states.map(({ slopes }) => slopes.reduce((count, slope) => count + +(slope !== 0), 0)));
  return data.rowCount * states.length * (data.featureCount + 10) * (nonzero + 10) / 4;
}

export async function sumChunk(
  { fit, count, sizes }: { fit: FullFit; count: number; sizes?: Float64Array },
  chunk: number,
  job: Job,
): Promise<LossSums> {
  const [first, last] = chunkBounds(fit.data.rowCount, count, chunk);
  const isOnKernel = fit.states.length === 1 && fit.inactive.coordinates.length === 0;
  const size = (isOnKernel ? BATCHES_PER_KERNEL_CALL : 1) * batchRows(fit);
  const sumsFrom = (from: number): LossSums => {
    const rows = fit.data.slice(from, Math.min(last, from + size));
    return isOnKernel ? sumsOnKernel(fit, rows, sizes) : lossSums(fit, rows);
  };
  const sums = sumsFrom(first);
  for (let from = first + size; from < last; from += size) {
    await job.checkpoint();
    addSums(sums, sumsFrom(from));
  }
  return sums;
}

/** The rows of a Hessian at the active coordinates, with the ridge penalties `l2` added. */
export function informationOf({ active }: FullFit, hessian: Matrix, l2: Float64Array): Matrix {
  const information = zeros(hessian.columns);
  active.features.forEach((j, c) => {
    const row = rowOf(information, c);
    row.set(rowOf(hessian, active.coordinates[c]));
    if (j >= 0) row[c] += l2[j];
  });
  return information;
}

async function expandWith(fit: FullFit, ridgeShare: number, job: Job, sizes?: Float64Array): Promise<Expansion> {
  const count = Math.min(MOST_CHUNKS, Math.ceil(fit.data.rowCount / batchRows(fit)));
  const workload = { count, cost: passCost(fit), stage: "Hessian" };
  const parts = await parallelMap({ module: import.meta.url, run: sumChunk }, { fit, count, sizes }, workload, job);
  const sums = parts.reduce(addSums);
  const information = informationOf(fit, sums.hessian, fit.l2.map((weight) => weight * ridgeShare));
  const factor = cholesky(information);
  return { ...fit, ...sums, ridgeShare, information, factor, inverse: inverse(factor), isSingle: sizes !== undefined };
}

// From this least eigenvalue up, single precision leaves each leverage four digits or more.
const LEAST_FOR_SINGLES = 2e-3;
// Fewer multiplications than this take a millisecond in any precision.
const LEAST_COST_FOR_SINGLES = 2e6;
const SIZING_ROWS = 64;
// Singles run from 1e-38 to 1e38.
const MOST_EXPONENT = 20;

/** The order of size of the Hessian's diagonal, from a few rows. It only has to keep singles within their range. */
function roughSizes({ data, center }: FullFit): Float64Array {
  const squares = new Float64Array(1 + data.featureCount);
  const rows = data.slice(0, Math.min(SIZING_ROWS, data.rowCount));
  addSquares(squares.subarray(1), rows, center, new Float64Array(rows.rowCount).fill(1));
  return squares.map((size) => size || 1);
}

/** Whether the diagonal is so far within the range of singles, once it is divided by `sizes`, that nothing was lost. */
function isWithinRange({ hessian, active }: Expansion, sizes: Float64Array): boolean {
  return active.coordinates.every((j, c) => Math.abs(Math.log10(rowOf(hessian, j)[c] / sizes[j])) < MOST_EXPONENT);
}

/**
 * With `allowsSingles`, for a fit of one predictor under a ridge penalty, the Hessian is summed in single precision if
 * the features prove far from collinear. Under squared loss it never is, as there the step is the refit.
 */
export async function expand(fit: FullFit, ridgeShare: number, allowsSingles: boolean, job: Job): Promise<Expansion> {
  if (allowsSingles && fit.loss.family !== "gaussian" && passCost(fit) >= LEAST_COST_FOR_SINGLES) {
    const sizes = roughSizes(fit);
    const expansion = await expandWith(fit, ridgeShare, job, sizes);
    const { factor } = expansion;
    const isSound = factor.aliased.length === 0 && !isIllConditioned(factor, LEAST_FOR_SINGLES);
    if (isSound && isWithinRange(expansion, sizes)) return expansion;
  }
  return await expandWith(fit, ridgeShare, job);
}

// Below this eigenvalue of the Hessian, scaled to a unit diagonal, leverages keep under four digits.
const LEAST_EIGENVALUE = 1e-12;

/** Whether features are so nearly collinear that the Hessian has lost what the rows know. Exact collinearity is no harm. */
export function hasLostDigits({ loss, data, center, factor, inactive, states }: Expansion): boolean {
  if (inactive.coordinates.length > 0 || states.length > 1) return leastEigenvalue(factor) < LEAST_EIGENVALUE;
  if (!isIllConditioned(factor, LEAST_EIGENVALUE)) return false;
  // The Hessian is ill-conditioned under separation too, which the rows' own sums are not.
  const index = { rowLoss: familyOf("gaussian"), intercept: loss.intercept, center };
  return betterFactor(index, data, cholesky(crossProducts(data, { ...index, weights: data.weights }))) !== undefined;
}
