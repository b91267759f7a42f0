import { type Matrix, zeros } from "./matrix.ts";
import type { Numbers } from "./vector.ts";

/** A = L L' for a symmetric positive semi-definite A, leaving out the columns that depend on earlier ones. */
export interface Cholesky {
  readonly lower: Matrix;
  /** The columns left out. Solutions and inverses are zero there. */
  readonly aliased: readonly number[];
}

/**
 * Factors `matrix`, reading its lower triangle. A column is aliased when earlier columns explain all but `tolerance`
 * of its own diagonal, so the test does not depend on units.
 */
export function cholesky(matrix: Matrix, tolerance = 1e-11): Cholesky {
  const n = matrix.rows, lower = zeros(n), l = lower.values, aliased: number[] = [];
  for (let i = 0; i < n; i++) {
    const rowI = i * n;
    for (let j = 0; j <= i; j++) {
      const rowJ = j * n;
      let even = 0, odd = 0, k = 0;
      for (; k + 1 < j; k += 2) {
        even += l[rowI + k] * l[rowJ + k];
        odd += l[rowI + k + 1] * l[rowJ + k + 1];
      }
      if (k < j) even += l[rowI + k] * l[rowJ + k];
      const rest = matrix.values[rowI + j] - (even + odd);
      if (j < i) l[rowI + j] = l[rowJ + j] === 0 ? 0 : rest / l[rowJ + j];
      else if (rest > 0 && rest > tolerance * matrix.values[rowI + i]) l[rowI + i] = Math.sqrt(rest);
      else aliased.push(i);
    }
  }
  return { lower, aliased };
}

/** Solves L z = b. */
export function solveLower({ lower }: Cholesky, right: Numbers): Float64Array {
  const { rows: n, values: l } = lower, z = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    let rest = right[i];
    for (let k = 0; k < i; k++) rest -= l[i * n + k] * z[k];
    z[i] = l[i * n + i] === 0 ? 0 : rest / l[i * n + i];
  }
  return z;
}

/** Solves L' x = z. */
export function solveUpper({ lower }: Cholesky, right: Numbers): Float64Array {
  const { rows: n, values: l } = lower, x = new Float64Array(right);
  for (let i = n - 1; i >= 0; i--) {
    const value = x[i] = l[i * n + i] === 0 ? 0 : x[i] / l[i * n + i];
    for (let k = 0; k < i; k++) x[k] -= l[i * n + k] * value;
  }
  return x;
}

/** Solves A x = b. */
export function solve(factor: Cholesky, right: Numbers): Float64Array {
  return solveUpper(factor, solveLower(factor, right));
}

export function inverse(factor: Cholesky): Matrix {
  const n = factor.lower.rows, result = zeros(n), unit = new Float64Array(n);
  for (let j = 0; j < n; j++) {
    unit.fill(0)[j] = 1;
    result.values.set(solve(factor, unit), j * n);
  }
  return result;
}

/** The log determinant of A without its aliased columns. */
export function logDeterminant({ lower }: Cholesky): number {
  let total = 0;
  for (let i = 0; i < lower.rows; i++) total += 2 * Math.log(lower.values[i * lower.rows + i] || 1);
  return total;
}
