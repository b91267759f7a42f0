import { solveRowsInPlace } from "./cholesky.ts";
import { symmetricKernel } from "./kernels/symmetric.ts";
import { identity, type Matrix, rowProducts, zeros } from "./matrix.ts";
import { addProduct, blockOf, TILE } from "./product.ts";
import { inputFloat64 } from "./shared_memory.ts";
import { norm } from "./vector.ts";

/** A = `basis`' T `basis`, with orthonormal rows in `basis` and a tridiagonal T. */
export interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Entry i couples i and i + 1. */
  readonly offDiagonal: Float64Array;
  readonly basis: Matrix;
}

/** A = Q' T Q, with Q kept as the product of Householder reflections I − u u', the first one rightmost. */
export interface Reduction extends Omit<Tridiagonal, "basis"> {
  /** Row k is the u of step k, and is zero up to column k. */
  readonly reflectors: Matrix;
}

/** Matrices up to this size use the thread's scratch kernel. */
export const SCRATCH_SIZE = 256;

// The kernel interleaves its four vectors, and the two rows of each pair, two entries at a time.
const V = 0;
const W = 2;
const U = 4;
const P = 6;
const inVectors = (j: number): number => 4 * j - 3 * (j & 1);
const inRow = (j: number): number => 2 * j - (j & 1);

/** Where column 0 of a row would be, in the kernel's packed upper triangle. */
function rowOrigin(row: number, size: number): number {
  const pair = row >> 1;
  return 2 * pair * (size - pair + 1) - 4 * pair + 2 * (row & 1);
}

function largestEntry({ values }: Matrix): number {
  let largest = 0;
  for (let at = 0; at < values.length; at++) largest = Math.max(largest, Math.abs(values[at]));
  if (Number.isFinite(largest)) return largest;
  throw new RangeError("Cannot find eigenvalues: the matrix holds a value that is not finite; rescale the data");
}

/** Turns `x` into the u, of squared length 2, that reflects it onto its first axis. Returns its image there. */
function makeReflector(x: Float64Array): number {
  const length = norm(x);
  const image = x[0] > 0 ? -length : length;
  // Far below the rounding of a matrix scaled to 1, and squaring it could underflow.
  if (length < 1e-100) {
    x.fill(0);
    return 0;
  }
  x[0] -= image;
  const scale = Math.SQRT2 / norm(x);
  for (let j = 0; j < x.length; j++) x[j] *= scale;
  return image;
}

/** With p = A u known, sets v and w so that adding v w' + w v' reflects A. */
function queueUpdate(vectors: Float64Array, from: number, size: number): void {
  let half = 0;
  for (let j = from; j < size; j++) half += vectors[inVectors(j) + U] * vectors[inVectors(j) + P] / 2;
  for (let j = from; j < size; j++) {
    const at = inVectors(j);
    vectors[at + V] = vectors[at + U];
    vectors[at + W] = half * vectors[at + U] - vectors[at + P];
    vectors[at + P] = 0;
  }
}

/**
 * Householder reduction of a symmetric matrix, read from its upper triangle. A large one yields its share done now
 * and then. `reflectors` is filled, and may be the matrix itself.
 */
export function* reduce(matrix: Matrix, reflectors: Matrix): Generator<number, Reduction> {
  const n = matrix.rows;
  const size = n + (n & 1);
  const length = size * (size + 2) / 2;
  const scale = 2 ** Math.max(-1000, Math.floor(Math.log2(largestEntry(matrix) || 1)));
  const kernel = symmetricKernel.instanceFor(n, SCRATCH_SIZE);
  const at = kernel.layout({ a: 8 * length, vectors: 32 * size });
  const a = kernel.float64(at.a, length).fill(0);
  const vectors = kernel.float64(at.vectors, 4 * size).fill(0);
  for (let i = 0; i < n; i++) {
    const origin = rowOrigin(i, size);
    for (let j = i; j < n; j++) a[origin + inRow(j)] = matrix.values[i * n + j] / scale;
    if (i & 1) a[origin + inRow(i - 1)] = matrix.values[(i - 1) * n + i] / scale;
  }

  const diagonal = new Float64Array(n);
  const offDiagonal = new Float64Array(n);
  for (let k = 0; k < n; k++) {
    const row = reflectors.values.subarray(k * n, (k + 1) * n);
    const origin = rowOrigin(k, size);
    const own = inVectors(k);
    const v = vectors[own + V];
    const w = vectors[own + W];
    for (let j = k; j < n; j++) {
      row[j] = a[origin + inRow(j)] + v * vectors[inVectors(j) + W] + w * vectors[inVectors(j) + V];
    }
    diagonal[k] = scale * row[k];
    row.fill(0, 0, k + 1);
    offDiagonal[k] = scale * makeReflector(row.subarray(k + 1));
    for (let j = k; j < n; j++) vectors[inVectors(j) + U] = row[j];
    const first = (k + 1) & ~1;
    const corner = at.a + 8 * (rowOrigin(first, size) + 2 * first);
    kernel.run.updateAndMultiply(corner, at.vectors + 32 * first, size - first);
    queueUpdate(vectors, k, size);
    if (n > SCRATCH_SIZE && k % 16 === 0) yield 1 - (1 - k / n) ** 3;
  }
  return { diagonal, offDiagonal, reflectors };
}

const PANEL = 96;

/** What forming Q takes. Its bands of rows are independent, so workers can fill them. */
export interface BasisWork {
  readonly reflectors: Matrix;
  /** A panel U of reflectors multiplies to I − U' L⁻¹ U. These are the L⁻¹ U. */
  readonly solved: readonly Matrix[];
  readonly basis: Matrix;
}

/** L⁻¹ U for the panel that starts at `from`, where L is the lower triangle of U U' with ones on its diagonal. */
function solvePanel(reflectors: Matrix, from: number): Matrix {
  const n = reflectors.rows;
  const panel = blockOf(reflectors, from, Math.min(n, from + PANEL), from);
  const lower = rowProducts(panel);
  const inverse = identity(panel.rows);
  for (let k = 0; k < panel.rows; k++) lower.values[k * panel.rows + k] = 1;
  solveRowsInPlace(lower, inverse);
  const solved = { rows: panel.rows, columns: panel.columns, values: inputFloat64(panel.rows * panel.columns) };
  addProduct(solved, inverse, panel, { transposeA: true });
  return solved;
}

export function basisWork(reflectors: Matrix): BasisWork & { readonly bands: number } {
  const n = reflectors.rows;
  const basis = { rows: n, columns: n, values: inputFloat64(n * n) };
  const solved = Array.from({ length: Math.ceil(n / PANEL) }, (_, p) => solvePanel(reflectors, p * PANEL));
  return { reflectors, solved, basis, bands: Math.ceil(n / TILE) };
}

/** Fills one band of Q, counted from the last, which takes longest. */
export function fillBand({ reflectors, solved, basis }: BasisWork, band: number): void {
  const n = basis.rows;
  const top = TILE * (Math.ceil(n / TILE) - 1 - band);
  const bottom = Math.min(n, top + TILE);
  for (let i = top; i < bottom; i++) basis.values[i * n + i] = 1;
  for (let p = Math.floor((bottom - 1) / PANEL); p >= 0; p--) {
    const from = p * PANEL;
    const rows = blockOf(basis, Math.max(top, from), bottom, from);
    const images = rowProducts(rows, blockOf(reflectors, from, from + solved[p].rows, from));
    addProduct(rows, images, solved[p], { subtract: true });
  }
}

/** The tridiagonal form of a symmetric matrix, in 8 n³ / 3 operations (LAPACK: dsytrd, dorgtr). */
export function tridiagonalize(matrix: Matrix): Tridiagonal {
  const steps = reduce(matrix, zeros(matrix.rows));
  let step = steps.next();
  while (!step.done) step = steps.next();
  const { diagonal, offDiagonal, reflectors } = step.value;
  const work = basisWork(reflectors);
  for (let band = 0; band < work.bands; band++) fillBand(work, band);
  return { diagonal, offDiagonal, basis: work.basis };
}
