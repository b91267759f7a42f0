import { type Cholesky, solveUpper } from "./cholesky.ts";
import { rowOf } from "./matrix.ts";
import { dot } from "./vector.ts";

/** Below this eigenvalue of a Gram matrix with a unit diagonal, its sums keep under seven digits of a solution. */
export const LEAST_EIGENVALUE = 1e-9;

/**
 * Estimates the least eigenvalue of L L' without its aliased columns, scaled to a unit diagonal. It is one inverse
 * iteration from the signs that make the solution grow most, as in LINPACK's dpoco, and takes O(d²) time.
 */
export function leastEigenvalue(factor: Cholesky): number {
  const { rows: size, values: lower } = factor.lower;
  const lengths = new Float64Array(size);
  const grown = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    const pivot = lower[i * size + i];
    if (pivot === 0) continue;
    let known = 0;
    let squares = pivot * pivot;
    for (let k = 0, at = i * size; k < i; k++, at++) {
      known += lower[at] * grown[k];
      squares += lower[at] * lower[at];
    }
    lengths[i] = Math.sqrt(squares);
    grown[i] = ((known > 0 ? -lengths[i] : lengths[i]) - known) / pivot;
  }
  const solution = solveUpper(factor, grown).map((value, i) => value * lengths[i]);
  return dot(grown, grown) / dot(solution, solution) || 1;
}

/**
 * Whether the sums that were factored may have lost what the rows know. An aliased column counts unless it is all
 * zeros, because sums cannot tell a combination of other columns from what is nearly one.
 */
export function isIllConditioned(factor: Cholesky, least: number = LEAST_EIGENVALUE): boolean {
  const isCombination = (j: number): boolean => rowOf(factor.lower, j).some((value) => value !== 0);
  return factor.aliased.some(isCombination) || leastEigenvalue(factor) < least;
}
