import type { Dataset } from "../../data/dataset.ts";
import { inverseInStages } from "../../numeric/cholesky.ts";
import {
  type Matrix,
  multiply,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { copyRows } from "../../numeric/rows.ts";
import type { Staged } from "../../numeric/stages.ts";
import { invertTriangle } from "../../numeric/triangular.ts";
import { addScaled, complement, dot, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { type Jackknife, NoClosedForm } from "../shortcuts.ts";
import { dualEquations } from "./ridge_dual.ts";
import { solveRidges } from "./ridge_fit.ts";
import { factorOfTriangle, triangleOf } from "./ridge_qr.ts";
import { factorGram, isWide, normalEquations, type Penalty, pooledMoments } from "./ridge_solve.ts";
import { LEAST_SLACK } from "./ridge_sweep.ts";
import { addOffset, lessOffset, type LinearState, predictLinear } from "./single_index.ts";

/** A row's factors are `constant` and then (x − `center`) `basis`. */
interface Coordinates {
  readonly constant: number;
  readonly center: Float64Array;
  readonly basis: Matrix;
}

/** Leaving out row i moves a prediction by its factors times row i of `loadings`. */
interface RidgeChanges extends Coordinates {
  readonly loadings: Matrix;
}

/** The changes, and each row's error under the fit to the others. */
interface LeftOut {
  readonly kept: RidgeChanges;
  readonly errors: Float64Array;
}

const BLOCK_ROWS = 2048;
// With more rows to refit than this, ten folds are the cheaper way.
const MOST_REFITS = 20;

function factorsOf({ constant, center, basis }: Coordinates, rows: Dataset): Matrix {
  const factors = zeros(rows.rowCount, 1 + basis.columns);
  for (let from = 0; from < rows.rowCount; from += BLOCK_ROWS) {
    const block = zeros(Math.min(BLOCK_ROWS, rows.rowCount - from), center.length);
    copyRows(rows, from, from + block.rows, block.values);
    for (let i = 0; i < block.rows; i++) addScaled(rowOf(block, i), center, -1);
    const projected = multiply(block, basis);
    for (let i = 0; i < block.rows; i++) {
      const start = (from + i) * factors.columns;
      factors.values[start] = constant;
      factors.values.set(rowOf(projected, i), start + 1);
    }
  }
  return factors;
}

function checkUnique(aliased: readonly number[]): void {
  if (aliased.length > 0) throw new NoClosedForm("the features are collinear, and the penalty does not part them");
}

/** In coordinates z that whiten the penalised Gram matrix, row i moves a prediction by −weightᵢ errorᵢ zᵢ'z. */
async function leaveOutTall(penalty: Penalty, state: LinearState, data: Dataset, job: Job): Promise<LeftOut> {
  const { lambda, intercept } = penalty;
  const moments = await pooledMoments(data, job);
  const { gram, center } = normalEquations(moments, intercept);
  const ofSums = await runStages(factorGram(gram, lambda), job);
  const factor = ofSums.lostDigits ? factorOfTriangle(triangleOf(data, intercept), lambda) : ofSums.factor;
  checkUnique(factor.aliased);
  const constant = intercept ? 1 / Math.sqrt(moments.weight) : 0;
  const coordinates = { constant, center, basis: await runStages(invertTriangle(factor.lower), job) };

  const loadings = factorsOf(coordinates, data);
  const toRefit: number[] = [];
  const errors = predictLinear(state, data).map((fitted, row) => {
    const whitened = rowOf(loadings, row);
    const weight = data.weights?.[row] ?? 1;
    const slack = 1 - weight * dot(whitened, whitened);
    if (!(slack > LEAST_SLACK)) toRefit.push(row);
    const error = (data.y[row] - fitted) / slack;
    for (let j = 0; j < whitened.length; j++) whitened[j] *= -weight * error;
    return error;
  });

  if (toRefit.length > MOST_REFITS) throw new NoClosedForm("many rows have a leverage of nearly 1");
  for (const row of toRefit) {
    await job.checkpoint();
    const [without] = await solveRidges([penalty], data.subset(complement([row], data.rowCount)), job);
    const change = addScaled(without.slopes.slice(), state.slopes, -1);
    const atCenter = without.intercept - state.intercept + dot(center, change);
    rowOf(loadings, row).set([intercept ? atCenter / constant : 0, ...multiplyTransposed(factor.lower, change)]);
    errors[row] = data.y[row] - predictLinear(without, data.slice(row, row + 1))[0];
  }
  return { kept: { ...coordinates, loadings }, errors };
}

/** With G the inverse of the rows' penalised Gram matrix and a = G y, row i moves the duals by −Gᵢ aᵢ / Gᵢᵢ. */
function* leaveOutWide({ lambda, intercept }: Penalty, data: Dataset): Staged<LeftOut> {
  const { storedRows, right, center, nullVector, shift, factorAt } = yield* dualEquations(data, intercept);
  const { factor, lostDigits } = yield* factorAt(lambda);
  checkUnique(factor.aliased);
  if (lostDigits) throw new NoClosedForm("the rows are nearly collinear");
  const inverted = yield* inverseInStages(factor);
  const duals = multiplyVector(inverted, right);
  const totalWeight = data.weights ? sum(data.weights) : data.rowCount;

  const loadings = zeros(data.rowCount, 1 + data.rowCount);
  const errors = duals.map((dual, row) => {
    // The part of the inverse along `nullVector` belongs to the raised eigenvalue, not to the rows.
    const own = addScaled(rowOf(inverted, row), nullVector, -nullVector[row] / (shift + lambda));
    const step = dual / own[row];
    const root = Math.sqrt(data.weights?.[row] ?? 1);
    const loading = rowOf(loadings, row);
    loading[0] = -step * root / totalWeight;
    addScaled(loading.subarray(1), own, -step);
    return step / root;
  });
  return { kept: { constant: +intercept, center, basis: transpose(storedRows()), loadings }, errors };
}

/** Ridge's leave-one-out fits, each as its difference from the fit to all rows. */
export function ridgeJackknife(penalty: Penalty): Jackknife<LinearState, RidgeChanges> {
  return {
    async leaveOut(state, data, job) {
      const rows = lessOffset(data);
      const { kept, errors } = isWide(rows)
        ? await runStages(leaveOutWide(penalty, rows), job)
        : await leaveOutTall(penalty, state, rows, job);
      return { kept, heldOut: addOffset(errors.map((error, row) => rows.y[row] - error), data) };
    },
    changes: (_, kept) => ({ loadings: kept.loadings, factors: (rows) => factorsOf(kept, rows) }),
  };
}
