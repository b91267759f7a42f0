import type { Dataset } from "../../data/dataset.ts";
import { type Cholesky, cholesky, solveLowerRows, solveUpper } from "../../numeric/cholesky.ts";
import { solveRowsInPlace } from "../../numeric/triangular.ts";
import { isIllConditioned, LEAST_EIGENVALUE, leastEigenvalue } from "../../numeric/conditioning.ts";
import { identity, type Matrix, multiply, multiplyTransposed, sandwich, transpose } from "../../numeric/matrix.ts";
import { type Evaluation, type NewtonFit, type NewtonOptions, penalized } from "../../numeric/newton.ts";
import { qrInSteps } from "../../numeric/qr.ts";
import { runAtOnce, type Steps } from "../../numeric/steps.ts";
import type { Job } from "../../runtime/job.ts";
import { minimize } from "../objective.ts";
import { penalizedLeastSquares } from "./ridge_qr.ts";
import { type Centering, evaluateIndex, type RowLoss, scaledDesign, type SingleIndex } from "./single_index.ts";

/** A single-index problem whose terms z became L⁻¹ z, which are orthonormal. Its parameter is L' θ. */
export interface Orthonormal {
  readonly rowLoss: RowLoss;
  readonly data: Dataset;
  readonly penalty?: Matrix;
  /** L, from the QR decomposition of the rows. */
  readonly factor: Cholesky;
  /** L'⁻¹, which gives θ. */
  readonly jacobian: Matrix;
}

/**
 * The factor of the rows' own QR decomposition, if it knows more than `ofSums`, the Cholesky factor of their sums of
 * products. Only ill-conditioned sums cost a pass over the rows. `penalty` is a ridge on the slopes.
 */
export function betterFactor(
  index: Centering,
  data: Dataset,
  ofSums: Cholesky,
  penalty?: Matrix,
): Cholesky | undefined {
  return runAtOnce(betterFactorInSteps(index, data, ofSums, penalty));
}

function* betterFactorInSteps(
  index: Centering,
  data: Dataset,
  ofSums: Cholesky,
  penalty?: Matrix,
): Steps<Cholesky | undefined> {
  if (!isIllConditioned(ofSums)) return undefined;
  const { intercept, center } = index;
  const qr = yield* qrInSteps(data, { intercept, center, response: data.y, weights: data.weights });
  const { factor } = penalizedLeastSquares(qr, penalty?.values.at(-1) ?? 0, +intercept);
  const isMerelyCollinear = factor.aliased.join() === ofSums.aliased.join() &&
    leastEigenvalue(factor) >= LEAST_EIGENVALUE;
  return isMerelyCollinear ? undefined : factor;
}

/** The problem in orthonormal terms, at the cost of a copy of the rows, if its `fit` lost digits to nearly collinear ones. */
export function orthonormalIfNeeded(...given: Parameters<typeof orthonormalInSteps>): Orthonormal | undefined {
  return runAtOnce(orthonormalInSteps(...given));
}

/** {@linkcode orthonormalIfNeeded}, with pauses. */
export function* orthonormalInSteps(
  index: SingleIndex,
  data: Dataset,
  fit: Pick<NewtonFit, "factor" | "startInformation">,
  penalty?: Matrix,
): Steps<Orthonormal | undefined> {
  if (!isIllConditioned(fit.factor)) return undefined;
  // The information at the end is factored already, but that at the start is free of any separation.
  const factor = yield* betterFactorInSteps(index, data, cholesky(fit.startInformation), penalty);
  if (!factor) return undefined;
  const terms = scaledDesign(index, new Float64Array(data.rowCount).fill(1), data);
  solveRowsInPlace(factor.lower, terms);
  const jacobian = solveLowerRows(factor, identity(terms.columns));
  return {
    rowLoss: index.rowLoss,
    data: data.withFeatures(terms),
    penalty: penalty && sandwich(transpose(jacobian), penalty),
    factor,
    jacobian,
  };
}

/** Newton's method in orthonormal terms, from a `start` in the terms as they were. */
export function minimizeOrthonormal(
  { rowLoss, data, penalty, factor }: Orthonormal,
  start: Float64Array,
  job: Job,
  options?: NewtonOptions,
): Promise<NewtonFit> {
  const index = { rowLoss, intercept: false };
  const evaluate = (at: Float64Array): Evaluation => penalized(evaluateIndex(index, at, data, 2), at, penalty);
  return minimize(evaluate, multiplyTransposed(factor.lower, start), job, options);
}

/** The parameter, step and factor of a fit in orthonormal terms, for the terms as they were. */
export function inOwnTerms({ factor }: Orthonormal, fit: NewtonFit): Pick<NewtonFit, "theta" | "step" | "factor"> {
  return {
    theta: solveUpper(factor, fit.theta),
    step: solveUpper(factor, fit.step),
    factor: { lower: multiply(factor.lower, fit.factor.lower), aliased: fit.factor.aliased },
  };
}
