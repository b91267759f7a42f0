import { goesToBlas, syevd } from "./blas.ts";
import type { Kernel } from "./kernel.ts";
import { type SymmetricFunctions, symmetricKernel } from "./kernels/symmetric.ts";
import { type Matrix, rowOf, sharedCopy } from "./matrix.ts";
import { runNow, stage, type Staged } from "./stages.ts";
import { largestEntry, reductionCost, type TridiagonalEntries } from "./tridiagonal.ts";
import { tridiagonalize } from "./tridiagonal_basis.ts";
import { argSort, gather } from "./vector.ts";

/** A = V' diag(values) V. */
export interface Eigen {
  /** From largest to smallest. */
  readonly values: Float64Array;
  /** One unit eigenvector per row. */
  readonly vectors: Matrix;
}

const STRIP = 16;
const MOST_STEPS = 100;
// A strip is read from memory once for this many sweeps over all its rows.
const QUEUED_SWEEPS = 64;

/** The queued sweeps, and the strips of columns that they rotate. */
interface Rotations {
  readonly memory: WebAssembly.Memory;
  readonly strips: number;
  readonly stripBytes: number;
  readonly queue: number;
  readonly queueEnd: number;
}

const instances = new WeakMap<WebAssembly.Memory, Kernel<SymmetricFunctions>>();

export function rotateStrip({ memory, strips, stripBytes, queue, queueEnd }: Rotations, strip: number): void {
  if (!instances.has(memory)) instances.set(memory, symmetricKernel.create(memory));
  instances.get(memory)!.run.rotateStrip(strips + strip * stripBytes, queue, queueEnd);
}

/** A matrix whose rows are transformed by plane rotations. They are queued, and applied to one cached strip at a time. */
class RotatedRows {
  readonly #size: number;
  readonly #kernel = symmetricKernel.borrow();
  readonly #at: Record<"strips" | "queue", number>;
  readonly #strips: Float64Array;
  readonly #queue: Float64Array;
  #queued = 0;
  /** Where the current sweep keeps its count of rotations. */
  #countAt = 0;

  constructor({ rows: n, values }: Matrix) {
    const length = n * STRIP * Math.ceil(n / STRIP);
    const capacity = 2 * n * QUEUED_SWEEPS;
    this.#size = n;
    this.#at = this.#kernel.layout({ strips: 8 * length, queue: 8 * capacity });
    this.#strips = this.#kernel.float64(this.#at.strips, length).fill(0);
    this.#queue = this.#kernel.float64(this.#at.queue, capacity);
    instances.set(this.#kernel.memory, this.#kernel);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) this.#strips[this.#place(i, j)] = values[i * n + j];
  }

  #place(row: number, column: number): number {
    return (column - column % STRIP) * this.#size + row * STRIP + column % STRIP;
  }

  /** Whether another sweep might not fit in the queue. */
  get isFull(): boolean {
    return this.#queued + 2 * this.#size > this.#queue.length;
  }

  /** Starts a sweep whose first rotation is of row `last` and the one before it. */
  startSweep(last: number): void {
    this.#queue[this.#queued] = last;
    this.#countAt = this.#queued + 1;
    this.#queue[this.#countAt] = 0;
    this.#queued += 2;
  }

  /** Rotates the next pair of rows, one above the last pair. */
  rotate(cosine: number, sine: number): void {
    this.#queue[this.#queued++] = cosine;
    this.#queue[this.#queued++] = sine;
    this.#queue[this.#countAt]++;
  }

  *flush(): Staged {
    const n = this.#size;
    const { strips, queue } = this.#at;
    const queueEnd = queue + 8 * this.#queued;
    const input = { memory: this.#kernel.memory, strips, stripBytes: 8 * STRIP * n, queue, queueEnd };
    const cost = 2 * this.#queued * n;
    yield stage({
      module: import.meta.url,
      run: rotateStrip,
      input,
      count: Math.ceil(n / STRIP),
      cost,
      isShareable: true,
    });
    this.#queued = 0;
  }

  /** Writes the rows, in the given order, to `target`, and gives up the kernel. */
  finish(order: Int32Array, target: Matrix): Matrix {
    const n = this.#size;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) target.values[i * n + j] = this.#strips[this.#place(order[i], j)];
    }
    symmetricKernel.giveBack(this.#kernel);
    return target;
  }
}

/** Math.hypot, which is slow, only where the squares leave the range of doubles. */
function length(a: number, b: number): number {
  const squares = a * a + b * b;
  return squares > 1e-280 && squares < 1e280 ? Math.sqrt(squares) : Math.hypot(a, b);
}

/** One implicit QL step with Wilkinson's shift, on rows `low` to `high` of the diagonal `d` and the entries `e` beside it. */
function sweep(d: Float64Array, e: Float64Array, low: number, high: number, rows?: RotatedRows): void {
  const ratio = (d[low + 1] - d[low]) / (2 * e[low]);
  let g = d[high] - d[low] + e[low] / (ratio + (ratio < 0 ? -1 : 1) * length(ratio, 1));
  let sine = 1;
  let cosine = 1;
  let moved = 0;
  let i = high - 1;
  rows?.startSweep(high);
  for (; i >= low; i--) {
    const f = sine * e[i];
    const b = cosine * e[i];
    const radius = length(f, g);
    e[i + 1] = radius;
    if (radius === 0) break;
    sine = f / radius;
    cosine = g / radius;
    g = d[i + 1] - moved;
    const r = (d[i] - g) * sine + 2 * cosine * b;
    moved = sine * r;
    d[i + 1] = g + moved;
    g = cosine * r - b;
    rows?.rotate(cosine, sine);
  }
  d[i + 1] -= moved;
  if (i < low) e[low] = g;
  e[high] = 0;
}

/** Sweeps in place until the entries beside the diagonal vanish. */
function* diagonalize(d: Float64Array, e: Float64Array, rows?: RotatedRows): Staged {
  const n = d.length;
  let floor = 0;
  for (let low = 0; low < n; low++) {
    floor = Math.max(floor, Number.EPSILON * (Math.abs(d[low]) + Math.abs(e[low])));
    for (let steps = 0;; steps++) {
      let high = low;
      while (high < n - 1 && Math.abs(e[high]) > floor) high++;
      if (high === low) break;
      if (steps > MOST_STEPS) throw new RangeError("Cannot find eigenvalues: the iteration does not converge");
      if (rows?.isFull) yield* rows.flush();
      sweep(d, e, low, high, rows);
    }
  }
  if (rows) yield* rows.flush();
}

/** The eigenvalues of a reduced matrix, ascending, in O(n²) time (LAPACK: dsterf). */
export function tridiagonalEigenvalues({ diagonal, offDiagonal }: TridiagonalEntries): Float64Array {
  const values = diagonal.slice();
  runNow(diagonalize(values, offDiagonal.slice()));
  return values.sort();
}

function eigenByBlas(matrix: Matrix): Eigen {
  largestEntry(matrix);
  const vectors = sharedCopy(matrix);
  const values = syevd(vectors).reverse();
  for (let top = 0, bottom = matrix.rows - 1; top < bottom; top++, bottom--) {
    const upper = rowOf(vectors, top).slice();
    rowOf(vectors, top).set(rowOf(vectors, bottom));
    rowOf(vectors, bottom).set(upper);
  }
  return { values, vectors };
}

/** {@linkcode symmetricEigen} in stages. */
export function* symmetricEigenInStages(matrix: Matrix): Staged<Eigen> {
  if (goesToBlas(reductionCost(matrix.rows))) return eigenByBlas(matrix);
  const { diagonal, offDiagonal, basis } = yield* tridiagonalize(matrix);
  const rows = new RotatedRows(basis);
  yield* diagonalize(diagonal, offDiagonal, rows);
  const order = argSort(diagonal).reverse();
  return { values: gather(diagonal, order), vectors: rows.finish(order, basis) };
}

/** Eigenvalues and eigenvectors of a symmetric matrix, in O(n³) time (LAPACK: dsyevd). */
export function symmetricEigen(matrix: Matrix): Eigen {
  return runNow(symmetricEigenInStages(matrix));
}
