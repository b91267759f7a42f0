import { padded } from "./kernel.ts";
import { copyMatrix, identity, type Matrix, zeros } from "./matrix.ts";
import { addProduct, type Block, blockOf, mirrorLower, TILE } from "./product.ts";
import type { Numbers } from "./vector.ts";

/** A = L L' for a symmetric positive semi-definite A, leaving out the columns that depend on earlier ones. */
export interface Cholesky {
  readonly lower: Matrix;
  /** The columns left out. Solutions and inverses are zero there. */
  readonly aliased: readonly number[];
}

/** Up to this many columns, plain loops beat a trip to the kernel. */
const PLAIN_SIZE = 24;

/** Where to cut `size` columns in two, so that the first part fills whole tiles or kernel blocks. */
function splitPoint(size: number): number {
  return size > TILE ? TILE * Math.ceil(size / 2 / TILE) : padded(size >> 1);
}

/** Replaces each row b of `x` by the solution z of L z = b. Where L has a zero on its diagonal, z is zero (BLAS: dtrsm). */
export function solveRowsInPlace(lower: Block, x: Block): void {
  const size = lower.rows;
  if (size > PLAIN_SIZE) {
    const half = splitPoint(size);
    const first = blockOf(x, 0, x.rows, 0, half);
    const second = blockOf(x, 0, x.rows, half);
    solveRowsInPlace(blockOf(lower, 0, half, 0, half), first);
    addProduct(second, first, blockOf(lower, half, size, 0, half), { transposeB: true, subtract: true });
    return solveRowsInPlace(blockOf(lower, half, size, half), second);
  }
  const { values: l, stride: lowerStride = size } = lower;
  const { values: z, stride = size } = x;
  for (let row = 0, start = 0; row < x.rows; row++, start += stride) {
    for (let i = 0, own = 0; i < size; i++, own += lowerStride) {
      let rest = z[start + i];
      for (let k = 0; k < i; k++) rest -= l[own + k] * z[start + k];
      z[start + i] = l[own + i] === 0 ? 0 : rest / l[own + i];
    }
  }
}

/** Factors a diagonal block in place. A pivot at or below its entry of `floors` becomes zero. */
function factorInPlace(block: Block, floors: Float64Array): void {
  const { rows: n, values: l, stride = n } = block;
  if (n > PLAIN_SIZE) {
    const half = splitPoint(n);
    const first = blockOf(block, 0, half, 0, half);
    const below = blockOf(block, half, n, 0, half);
    const second = blockOf(block, half, n, half);
    factorInPlace(first, floors);
    solveRowsInPlace(first, below);
    addProduct(second, below, below, { transposeB: true, subtract: true, lowerOnly: true });
    return factorInPlace(second, floors.subarray(half));
  }
  for (let i = 0, rowI = 0; i < n; i++, rowI += stride) {
    for (let j = 0, rowJ = 0; j <= i; j++, rowJ += stride) {
      let rest = l[rowI + j];
      for (let k = 0; k < j; k++) rest -= l[rowI + k] * l[rowJ + k];
      if (j < i) l[rowI + j] = l[rowJ + j] === 0 ? 0 : rest / l[rowJ + j];
      else l[rowI + i] = rest > 0 && rest > floors[i] ? Math.sqrt(rest) : 0;
    }
  }
}

/**
 * Factors `matrix`, reading its lower triangle. A column is aliased when earlier columns explain all but `tolerance`
 * of its own diagonal, so the test does not depend on units. With none aliased, this is LAPACK's dpotrf.
 */
export function cholesky(matrix: Matrix, tolerance = 1e-11): Cholesky {
  const n = matrix.rows;
  const lower = zeros(n);
  const l = lower.values;
  const floors = new Float64Array(n);
  const aliased: number[] = [];
  for (let i = 0; i < n; i++) {
    for (let at = i * n; at <= i * n + i; at++) l[at] = matrix.values[at];
    floors[i] = tolerance * l[i * n + i];
  }
  factorInPlace(lower, floors);
  for (let i = 0; i < n; i++) {
    if (n > PLAIN_SIZE) l.fill(0, i * n + i + 1, (i + 1) * n);
    if (l[i * n + i] === 0) aliased.push(i);
  }
  return { lower, aliased };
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

/** A⁻¹ = U U' with U = L'⁻¹, by bands of rows so that the zeros of U cost nothing (LAPACK: dpotri). */
export function inverse({ lower }: Cholesky): Matrix {
  const n = lower.rows;
  const upper = identity(n);
  const result = zeros(n);
  for (let from = 0; from < n; from += TILE) {
    const to = Math.min(n, from + TILE);
    const band = blockOf(upper, from, to, from);
    solveRowsInPlace(blockOf(lower, from, n, from), band);
    addProduct(blockOf(result, from, to, 0, to), band, blockOf(upper, 0, to, from), { transposeB: true });
  }
  return mirrorLower(result);
}

/** The log determinant of A without its aliased columns. */
export function logDeterminant({ lower }: Cholesky): number {
  let total = 0;
  for (let i = 0; i < lower.rows; i++) total += 2 * Math.log(lower.values[i * lower.rows + i] || 1);
  return total;
}
