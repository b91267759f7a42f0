import { choleskyInPlace, lowerTriangle } from "../numeric/cholesky.ts";
import { symmetricEigenInStages } from "../numeric/eigen.ts";
import {
  diagonal,
  identity,
  type Matrix,
  multiplyInStages,
  multiplyVector,
  rowOf,
  rowProductsInStages,
  transpose,
} from "../numeric/matrix.ts";
import type { NewtonFit } from "../numeric/newton.ts";
import { runNow, type Staged } from "../numeric/stages.ts";
import { invertTriangle } from "../numeric/triangular.ts";
import { argSort, dot } from "../numeric/vector.ts";
import { listTerms } from "./estimate.ts";

/** What can be said of a fit whose loss keeps falling in some directions. */
export interface Unbounded {
  /** The coefficients that move along those directions. The others have a limit. */
  readonly terms: readonly number[];
  /** The coefficients that were aliased from the start. */
  readonly aliased: readonly number[];
  /** One entry of θ for each flat direction. With these held, the others have a minimum. */
  readonly held: readonly number[];
  /** The inverse information. It means nothing for `terms`. */
  readonly covariance: Matrix;
}

/** A last Newton step that moves some η by more than this shows that the loss has no minimum. */
export const UNBOUNDED_STEP = 0.02;

type Ending = Pick<NewtonFit, "information" | "startInformation" | "step">;

// Shares of the information at the start. Below the least there is only rounding.
const KEPT = { least: 1e-12, flat: 1e-7, most: 1e-3 };
// Flat directions give a bounded term next to none of its variance, and an unbounded one nearly all.
const FLAT_VARIANCE_SHARE = 0.01;

/** The share of its information below which a direction is flat. With many rows, the search stops sooner. */
function flatShare({ information, startInformation, step }: Ending): number {
  const alongStep = dot(step, multiplyVector(information, step)) / dot(step, multiplyVector(startInformation, step));
  return Math.max(KEPT.flat, Math.min(KEPT.most, 100 * alongStep || 0));
}

/**
 * Finds which coefficients have no finite estimate, in a fit that is known to have no minimum. The directions of
 * escape are those in which the information has vanished since the start: a generalised eigenproblem, so units do not
 * matter. `jacobian` maps θ to the coefficients that are reported. If no direction is flat, all terms are listed.
 */
export function unboundedTerms(fit: Ending, jacobian: Matrix = identity(fit.step.length)): Unbounded {
  return runNow(unboundedInStages(fit, jacobian));
}

/** {@linkcode unboundedTerms} in stages. */
export function* unboundedInStages(fit: Ending, jacobian: Matrix): Staged<Unbounded> {
  const start = yield* choleskyInPlace(lowerTriangle(fit.startInformation));
  const whitening = transpose(yield* invertTriangle(start.lower));
  const whitened = yield* rowProductsInStages(yield* multiplyInStages(whitening, fit.information), whitening);
  const { values: kept, vectors } = yield* symmetricEigenInStages(whitened);
  const flat = flatShare(fit);

  // Row j holds the standard deviation that each direction gives coefficient j.
  const deviations = yield* rowProductsInStages(jacobian, yield* multiplyInStages(vectors, whitening));
  const all = [...fit.step.keys()];
  for (const j of all) {
    const row = rowOf(deviations, j);
    row.forEach((loading, k) => row[k] = loading / Math.sqrt(Math.max(kept[k], KEPT.least)));
  }
  const terms = all.filter((j) => {
    const row = rowOf(deviations, j);
    const fromFlat = row.filter((_, k) => kept[k] < flat);
    return dot(fromFlat, fromFlat) > FLAT_VARIANCE_SHARE * dot(row, row);
  });

  const startPivots = diagonal(start.lower);
  const ending = yield* choleskyInPlace(lowerTriangle(fit.information));
  const keptPivots = diagonal(ending.lower).map((pivot, j) => pivot / startPivots[j] || 0);
  const held = [...argSort(keptPivots)].slice(0, kept.filter((share) => share < flat).length);
  const covariance = yield* rowProductsInStages(deviations);
  return { terms: terms.length ? terms : all, aliased: start.aliased, held, covariance };
}

/** Names the unbounded terms, between what the data do and what the user can do. */
export function unboundedWarning(
  cause: string,
  terms: readonly number[],
  names: readonly string[],
  cure: string,
): string {
  const others = terms.length < names.length ? " (the other terms stand)" : "";
  return `${cause}, so there is no finite estimate or standard error for ${listTerms(terms, names)}${others}; ${cure}`;
}

/** The cause of unbounded terms in a model of classes or counts. */
export const SEPARATED = "The data are separated: the features predict some rows perfectly";
