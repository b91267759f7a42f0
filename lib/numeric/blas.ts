// The system's BLAS and LAPACK, once a user has asked for them. They store matrices column by column, so each of our
// blocks is its own transpose to them, and our lower triangle is their upper one.
import type { Block } from "./block.ts";

/** The routines that are used, each with its counts of arguments: letters first, then pointers to all the rest. */
export const BLAS_ROUTINES = {
  dgemm: { letters: 2, others: 11 },
  dsyrk: { letters: 2, others: 8 },
  dtrsm: { letters: 4, others: 7 },
  dsytrd: { letters: 1, others: 9 },
  dorgtr: { letters: 1, others: 7 },
  dsyevd: { letters: 2, others: 9 },
} as const;

/** The name of a routine, without Fortran's underscore. */
export type BlasRoutine = keyof typeof BLAS_ROUTINES;

/** A loaded library. */
export interface BlasLibrary {
  readonly path: string;
  /** Steps of fewer multiply-adds stay on our own kernels. */
  readonly leastCost: number;
  /** Counts the calls that all threads have made. */
  readonly calls: Int32Array;
  readonly routines: Readonly<Record<BlasRoutine, (...args: (ArrayBufferView | number)[]) => void>>;
}

let library: BlasLibrary | undefined;

/** The library that this thread uses, if any. */
export function currentBlas(): BlasLibrary | undefined {
  return library;
}

export function setBlas(next: BlasLibrary | undefined): void {
  library = next;
}

/** Whether a step of this many multiply-adds goes to the library. */
export function goesToBlas(cost: number): boolean {
  return library !== undefined && cost >= library.leastCost;
}

/** A whole number, with room for a library whose integers have 64 bits. */
function integer(value: number): Int32Array {
  return Int32Array.of(value, value < 0 ? -1 : 0);
}

/** Fortran takes everything by reference, and after the rest the length of each text. Numbers here are integers. */
function call(routine: BlasRoutine, letters: string, ...others: (ArrayBufferView | number)[]): void {
  const { calls, routines } = library!;
  const texts = Array.from(letters, (letter) => Uint8Array.of(letter.charCodeAt(0)));
  Atomics.add(calls, 0, 1);
  routines[routine](
    ...texts,
    ...others.map((value) => typeof value === "number" ? integer(value) : value),
    ...texts.map(() => 1),
  );
}

const ONE = Float64Array.of(1);

/** A block as two arguments. The library would read past a short array, where our own loops only find `undefined`. */
function matrix({ rows, columns, values, stride = columns }: Block): [Float64Array, number] {
  if (values.length < (rows - 1) * stride + columns) throw new RangeError("A block is larger than its array");
  return [values, stride];
}

/** C += `sign` × A B, either factor transposed if asked. */
export function gemm(c: Block, a: Block, b: Block, sign: number, transposeA = false, transposeB = false): void {
  const letters = (transposeB ? "T" : "N") + (transposeA ? "T" : "N");
  const depth = transposeA ? a.rows : a.columns;
  call(
    "dgemm",
    letters,
    c.columns,
    c.rows,
    depth,
    Float64Array.of(sign),
    ...matrix(b),
    ...matrix(a),
    ONE,
    ...matrix(c),
  );
}

/** The lower triangle of C += `sign` × A A' or, with `transpose`, A' A. */
export function syrk(c: Block, a: Block, sign: number, transpose = false): void {
  const depth = transpose ? a.rows : a.columns;
  call("dsyrk", transpose ? "UN" : "UT", c.rows, depth, Float64Array.of(sign), ...matrix(a), ONE, ...matrix(c));
}

/** Replaces each row b of `x` by the solution z of L z = b. L must have no zero on its diagonal. */
export function trsm(lower: Block, x: Block): void {
  call("dtrsm", "LUTN", lower.rows, x.rows, ONE, ...matrix(lower), ...matrix(x));
}

function checkInfo(routine: BlasRoutine, [info]: Int32Array): void {
  if (info !== 0) throw new RangeError(`Cannot find eigenvalues: LAPACK's ${routine} failed with code ${info}`);
}

// LAPACK's blocks are at most this wide.
const WORK_PER_COLUMN = 64;

/** The tridiagonal form of a symmetric matrix, read from its upper triangle. Its rows become the basis of that form. */
export function sytrdWithBasis(square: Block): { diagonal: Float64Array; offDiagonal: Float64Array } {
  const n = square.rows;
  const [diagonal, offDiagonal, scales] = [0, 1, 2].map(() => new Float64Array(n));
  const work = new Float64Array(WORK_PER_COLUMN * n);
  const info = integer(0);
  call("dsytrd", "L", n, ...matrix(square), diagonal, offDiagonal, scales, work, work.length, info);
  checkInfo("dsytrd", info);
  call("dorgtr", "L", n, ...matrix(square), scales, work, work.length, info);
  checkInfo("dorgtr", info);
  return { diagonal, offDiagonal };
}

/** The ascending eigenvalues of a symmetric matrix, read from its upper triangle. Its rows become the eigenvectors. */
export function syevd(square: Block): Float64Array {
  const n = square.rows;
  const values = new Float64Array(n);
  const work = new Float64Array(1 + (6 + WORK_PER_COLUMN) * n + 2 * n * n);
  const integers = new BigInt64Array(3 + 5 * n);
  const info = integer(0);
  call("dsyevd", "VL", n, ...matrix(square), values, work, work.length, integers, integers.length, info);
  checkInfo("dsyevd", info);
  return values;
}
