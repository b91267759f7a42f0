/** Cox fits whose information matrix is too dear to form at every step. */
import { choleskyInPlace, inverseInStages, lowerTriangle } from "../../numeric/cholesky.ts";
import { addToDiagonal, diagonal, identity, type Matrix, rowOf, sharedZeros } from "../../numeric/matrix.ts";
import { addProductInStages, mirrorLower } from "../../numeric/product.ts";
import { matrixOfRows, pickRows, rowsOfMatrix } from "../../numeric/rows.ts";
import type { Staged } from "../../numeric/stages.ts";
import { solveRowsInStages } from "../../numeric/triangular.ts";
import { concatenate, gather, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import type { Inference } from "../estimate.ts";
import { LEAST_SHARE } from "../linear/wide_covariance.ts";
import { type PackedDesign, withPackedDesign } from "../packed_design.ts";
import { factorHessian, type LossAt, type Point, TruncatedNewton } from "../truncated_newton.ts";
import { UNBOUNDED_STEP } from "../unbounded.ts";
import { countsOf, curveMoves, informationFrom, type RiskSets, termsAt } from "./partial_likelihood.ts";

/** Fewer multiply-adds than this in an information matrix are left to plain Newton steps. */
const LEAST_COST = 5e6;
/** A likelihood without a maximum needs more steps than this, as each moves a linear predictor by about 1. */
const MOST_STEPS = 14;
/** A penalised one always has a maximum. */
const MOST_PENALIZED_STEPS = 100;
/** What the passes over the risk sets add to a product with the Hessian, in features. */
const RISK_SET_COST = 20;
/** Short rows are slow to read out of order, so they are copied into order, up to 64 MB. */
const MOST_COPIED_FEATURES = 32;
const MOST_COPIED_ROWS = 2 ** 18;

function lossAt(sets: RiskSets, eta: Float64Array): Required<LossAt> {
  const terms = termsAt(sets, eta);
  const { expected, residuals } = countsOf(sets, terms);
  return {
    loss: terms.loss,
    residuals,
    curvatures: expected,
    coupling: {
      multiply: (moves) => curveMoves(sets, terms, expected, moves),
      hessian: (products) => informationFrom(products, sets, terms),
    },
  };
}

/** The same risk sets with their rows in the order in which they are visited, which spares most misses of the cache. */
function inTimeOrder(sets: RiskSets): RiskSets {
  const { covariates, events, weights, offset, strata } = sets;
  const rows = concatenate(strata.map(({ order }) => order), (length) => new Int32Array(length));
  const picked = pickRows(covariates, rows);
  const places = range(rows.length);
  let end = 0;
  return {
    ...sets,
    covariates: picked.featureCount <= MOST_COPIED_FEATURES && rows.length <= MOST_COPIED_ROWS
      ? rowsOfMatrix(matrixOfRows(picked))
      : picked,
    events: gather(events, rows),
    weights: weights && gather(weights, rows),
    offset: offset && gather(offset, rows),
    strata: strata.map(({ order, starts }) => {
      end += order.length;
      return { order: places.subarray(end - order.length, end), starts };
    }),
  };
}

/** Gives the maximum to `finish`, unless the data are small, or the search suggests that there is none. */
async function atMaximum<Value>(
  given: RiskSets,
  lambda: number,
  job: Job,
  finish: (point: Point, design: PackedDesign, aliased: readonly number[]) => Promise<Value | undefined>,
): Promise<Value | undefined> {
  const { rowCount, featureCount } = given.covariates;
  if (rowCount * featureCount ** 2 < LEAST_COST) return undefined;
  // Wide rows are few, and `finish` may then pair them with the given ones.
  const sets = rowCount > featureCount ? inTimeOrder(given) : given;
  const { covariates: rows, center } = sets;
  return await withPackedDesign({ rows, intercept: false, center }, async (design) => {
    // The means of the risk sets are dense, even if the rows are not.
    const entries = (design.rows.sparse?.values.length ?? rowCount * featureCount) / rowCount;
    const productsPerFactor = design.productsPerFactor +
      featureCount * (featureCount / 8 + 8) / (entries + RISK_SET_COST);
    const newton = new TruncatedNewton({ design, ridge: lambda, productsPerFactor }, job);
    const maxSteps = lambda ? MOST_PENALIZED_STEPS : MOST_STEPS;
    const point = await newton.minimize((eta) => lossAt(sets, eta), new Float64Array(featureCount), { maxSteps });
    const moves = point.converged && design.multiply(point.step);
    if (!moves || moves.some((move) => Math.abs(move) > UNBOUNDED_STEP / 2) || newton.lostRank) return undefined;
    return await finish(point, design, newton.factor?.aliased ?? []);
  });
}

/**
 * (λ I + B'B)⁻¹ = (I − B'(λ I + B B')⁻¹ B) / λ, where B'B is the information and B has a row for each row. Gives nothing
 * if that loses digits.
 */
function* wideCovariance(
  { coupling }: Point,
  { covariates, center }: RiskSets,
  lambda: number,
): Staged<Matrix | undefined> {
  const { rowCount, featureCount, values, storedRows } = covariates;
  const hessian = identity(rowCount);
  for (let i = 0; i < rowCount; i++) coupling?.multiply(rowOf(hessian, i));
  const { lower: roots } = yield* choleskyInPlace(lowerTriangle(hessian));
  const centered = { rows: rowCount, columns: featureCount, store: values, storedRows, center };
  const whitened = sharedZeros(featureCount, rowCount);
  yield* addProductInStages(whitened, centered, roots, { transposeA: true });
  const products = sharedZeros(rowCount);
  yield* addProductInStages(products, whitened, whitened, { transposeA: true, lowerOnly: true });
  const { lower, aliased } = yield* choleskyInPlace(lowerTriangle(products, lambda), LEAST_SHARE);
  if (aliased.length > 0) return undefined;
  yield* solveRowsInStages(lower, whitened);
  for (let at = 0; at < whitened.values.length; at++) whitened.values[at] /= Math.sqrt(lambda);
  const covariance = addToDiagonal(sharedZeros(featureCount), 1 / lambda);
  yield* addProductInStages(covariance, whitened, whitened, { transposeB: true, subtract: true, lowerOnly: true });
  return diagonal(covariance).every((variance) => lambda * variance > LEAST_SHARE)
    ? mirrorLower(covariance)
    : undefined;
}

/** The slopes and their covariance, or nothing if plain Newton steps should find and judge them. */
export function fitLargeCox(
  sets: RiskSets,
  lambda: number,
  job: Job,
): Promise<Required<Pick<Inference, "coefficients" | "covariance" | "aliased">> | undefined> {
  return atMaximum(sets, lambda, job, async (point, design, aliased) => {
    const coefficients = point.theta;
    if (lambda > 0 && design.size > 2 * design.rowCount) {
      const covariance = await runStages(wideCovariance(point, sets, lambda), job);
      if (covariance) return { coefficients, covariance, aliased };
    }
    const penalties = new Float64Array(design.size).fill(lambda);
    const factor = await runStages(factorHessian(design, { ...point, diagonal: penalties }), job);
    if (factor.aliased.length !== aliased.length) return undefined;
    return { coefficients, covariance: await runStages(inverseInStages(factor), job), aliased };
  });
}

/** The slopes alone, or nothing if they need a warning or the data are small. */
export function largeCoxSlopes(sets: RiskSets, lambda: number, job: Job): Promise<Float64Array | undefined> {
  return atMaximum(sets, lambda, job, ({ theta }, _, aliased) => Promise.resolve(aliased.length ? undefined : theta));
}
