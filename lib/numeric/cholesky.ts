import { type Block, blockOf, copyRun } from "./block.ts";
import { copyMatrix, type Matrix, sharedZeros } from "./matrix.ts";
import { addProductInStages, mirrorLower, TILE } from "./product.ts";
import { runNow, type Staged } from "./stages.ts";
import { invertTriangle, solveRowsInPlace, solveRowsInStages, splitPoint } from "./triangular.ts";
import type { Numbers } from "./vector.ts";

/** A = L L' for a symmetric positive semi-definite A, leaving out the columns that depend on earlier ones. */
export interface Cholesky {
  readonly lower: Matrix;
  /** The columns left out. Solutions and inverses are zero there. */
  readonly aliased: readonly number[];
}

/** Up to this many columns, plain loops beat a trip to the kernel. */
const PLAIN_SIZE = 24;

const ALIAS_TOLERANCE = 1e-11;

function factorByLoops({ rows: n, values: l, stride = n }: Block, floors: Float64Array): void {
  for (let i = 0, rowI = 0; i < n; i++, rowI += stride) {
    for (let j = 0, rowJ = 0; j <= i; j++, rowJ += stride) {
      let rest = l[rowI + j];
      for (let k = 0; k < j; k++) rest -= l[rowI + k] * l[rowJ + k];
      if (j < i) l[rowI + j] = l[rowJ + j] === 0 ? 0 : rest / l[rowJ + j];
      else l[rowI + i] = rest > 0 && rest > floors[i] ? Math.sqrt(rest) : 0;
    }
  }
}

/** Factors a diagonal block in place, and leaves its upper triangle alone. A pivot at or below its floor becomes zero. */
function* factorBlock(block: Block, floors: Float64Array): Staged {
  const n = block.rows;
  if (n <= PLAIN_SIZE) return factorByLoops(block, floors);
  const half = splitPoint(n);
  const first = blockOf(block, 0, half, 0, half);
  const below = blockOf(block, half, n, 0, half);
  const second = blockOf(block, half, n, half);
  yield* factorBlock(first, floors);
  yield* solveRowsInStages(first, below);
  yield* addProductInStages(second, below, below, { transposeB: true, subtract: true, lowerOnly: true });
  yield* factorBlock(second, floors.subarray(half));
}

/** A copy of the lower triangle of `matrix` + `shift` I, with zeros above it. */
export function lowerTriangle({ rows: n, values }: Matrix, shift = 0): Matrix {
  const lower = sharedZeros(n);
  for (let i = 0; i < n; i++) {
    copyRun(values, i * n, lower.values, i * n, i + 1);
    lower.values[i * n + i] += shift;
  }
  return lower;
}

function floorsOf({ rows: n, values }: Matrix, tolerance: number): Float64Array {
  const floors = new Float64Array(n);
  for (let i = 0; i < n; i++) floors[i] = tolerance * values[i * n + i];
  return floors;
}

function asFactor(lower: Matrix): Cholesky {
  const aliased: number[] = [];
  for (let i = 0; i < lower.rows; i++) if (lower.values[i * lower.rows + i] === 0) aliased.push(i);
  return { lower, aliased };
}

/** The multiply-adds of factoring `size` columns. */
export function choleskyCost(size: number): number {
  return size ** 3 / 6;
}

/** {@linkcode cholesky} in stages, overwriting a {@linkcode lowerTriangle}. */
export function* choleskyInPlace(lower: Matrix, tolerance: number = ALIAS_TOLERANCE): Staged<Cholesky> {
  yield* factorBlock(lower, floorsOf(lower, tolerance));
  return asFactor(lower);
}

/**
 * Factors `matrix`, reading its lower triangle. A column is aliased when earlier columns explain all but `tolerance`
 * of its own diagonal, so the test does not depend on units. With none aliased, this is LAPACK's dpotrf.
 */
export function cholesky(matrix: Matrix, tolerance: number = ALIAS_TOLERANCE): Cholesky {
  const lower = lowerTriangle(matrix);
  if (lower.rows > PLAIN_SIZE) return runNow(choleskyInPlace(lower, tolerance));
  factorByLoops(lower, floorsOf(lower, tolerance));
  return asFactor(lower);
}

/** Solves L z = b for every row b of `rights`, on the SIMD kernel. */
export function solveLowerRows({ lower }: Cholesky, rights: Matrix): Matrix {
  const solutions = copyMatrix(rights);
  solveRowsInPlace(lower, solutions);
  return solutions;
}

/** Solves L z = b. */
export function solveLower({ lower }: Cholesky, right: Numbers): Float64Array {
  const { rows: n, values: l } = lower;
  const z = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    let rest = right[i];
    for (let k = 0; k < i; k++) rest -= l[i * n + k] * z[k];
    z[i] = l[i * n + i] === 0 ? 0 : rest / l[i * n + i];
  }
  return z;
}

/** Solves L' x = z. */
export function solveUpper({ lower }: Cholesky, right: Numbers): Float64Array {
  const { rows: n, values: l } = lower;
  const x = new Float64Array(right);
  for (let i = n - 1; i >= 0; i--) {
    const value = l[i * n + i] === 0 ? 0 : x[i] / l[i * n + i];
    x[i] = value;
    for (let k = 0; k < i; k++) x[k] -= l[i * n + k] * value;
  }
  return x;
}

/** Solves A x = b. */
export function solve(factor: Cholesky, right: Numbers): Float64Array {
  return solveUpper(factor, solveLower(factor, right));
}

/** {@linkcode inverse} in stages. */
export function* inverseInStages({ lower }: Cholesky): Staged<Matrix> {
  const n = lower.rows;
  const upper = yield* invertTriangle(lower);
  const result = sharedZeros(n);
  const height = n > 4 * TILE ? 2 * TILE : TILE;
  for (let from = 0; from < n; from += height) {
    const to = Math.min(n, from + height);
    const band = blockOf(upper, from, to, from);
    yield* addProductInStages(blockOf(result, from, to, 0, to), band, blockOf(upper, 0, to, from), {
      transposeB: true,
    });
  }
  return mirrorLower(result);
}

/** A⁻¹ = U U' with U = L'⁻¹, by bands of rows so that most zeros of U cost nothing (LAPACK: dpotri). */
export function inverse(factor: Cholesky): Matrix {
  return runNow(inverseInStages(factor));
}

/** The log determinant of A without its aliased columns. */
export function logDeterminant({ lower }: Cholesky): number {
  let total = 0;
  for (let i = 0; i < lower.rows; i++) total += 2 * Math.log(lower.values[i * lower.rows + i] || 1);
  return total;
}
