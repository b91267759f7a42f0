import type { Kernel } from "./kernel.ts";
import { type SymmetricFunctions, symmetricKernel } from "./kernels/symmetric.ts";
import type { Matrix } from "./matrix.ts";
import { SCRATCH_SIZE, type Tridiagonal, tridiagonalize } from "./tridiagonal.ts";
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

/** A matrix whose rows are transformed by plane rotations. They are queued, and applied to one cached strip at a time. */
class RotatedRows {
  readonly #size: number;
  readonly #kernel: Kernel<SymmetricFunctions>;
  readonly #at: Record<"strips" | "queue", number>;
  readonly #strips: Float64Array;
  readonly #queue: Float64Array;
  #queued = 0;

  constructor({ rows: n, values }: Matrix) {
    const length = n * STRIP * Math.ceil(n / STRIP);
    const capacity = 3 * 32 * n;
    this.#size = n;
    this.#kernel = symmetricKernel.instanceFor(n, SCRATCH_SIZE);
    this.#at = this.#kernel.layout({ strips: 8 * length, queue: 8 * capacity });
    this.#strips = this.#kernel.float64(this.#at.strips, length).fill(0);
    this.#queue = this.#kernel.float64(this.#at.queue, capacity);
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) this.#strips[this.#place(i, j)] = values[i * n + j];
  }

  #place(row: number, column: number): number {
    return (column - column % STRIP) * this.#size + row * STRIP + column % STRIP;
  }

  #flush(): void {
    for (let column = 0; column < this.#size; column += STRIP) {
      this.#kernel.run.rotateStrip(this.#at.strips + 8 * this.#place(0, column), this.#at.queue, this.#queued / 3);
    }
    this.#queued = 0;
  }

  /** Rotates `row` and the next one. */
  rotate(row: number, cosine: number, sine: number): void {
    if (this.#queued === this.#queue.length) this.#flush();
    this.#queue[this.#queued++] = row;
    this.#queue[this.#queued++] = cosine;
    this.#queue[this.#queued++] = sine;
  }

  /** Writes the rows, in the given order, to `target`. */
  read(order: Int32Array, target: Matrix): Matrix {
    const n = this.#size;
    this.#flush();
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) target.values[i * n + j] = this.#strips[this.#place(order[i], j)];
    }
    return target;
  }
}

/** Implicit QL steps with Wilkinson shifts, in place, until the entries `e` beside the diagonal `d` vanish. */
function diagonalize(d: Float64Array, e: Float64Array, rows?: RotatedRows): void {
  const n = d.length;
  let floor = 0;
  for (let low = 0; low < n; low++) {
    floor = Math.max(floor, Number.EPSILON * (Math.abs(d[low]) + Math.abs(e[low])));
    for (let steps = 0;; steps++) {
      let high = low;
      while (high < n - 1 && Math.abs(e[high]) > floor) high++;
      if (high === low) break;
      if (steps > MOST_STEPS) throw new RangeError("Cannot find eigenvalues: the iteration does not converge");
      const ratio = (d[low + 1] - d[low]) / (2 * e[low]);
      let g = d[high] - d[low] + e[low] / (ratio + (ratio < 0 ? -1 : 1) * Math.hypot(ratio, 1));
      let sine = 1;
      let cosine = 1;
      let moved = 0;
      let i = high - 1;
      for (; i >= low; i--) {
        const f = sine * e[i];
        const b = cosine * e[i];
        const radius = Math.hypot(f, g);
        e[i + 1] = radius;
        if (radius === 0) break;
        sine = f / radius;
        cosine = g / radius;
        g = d[i + 1] - moved;
        const r = (d[i] - g) * sine + 2 * cosine * b;
        moved = sine * r;
        d[i + 1] = g + moved;
        g = cosine * r - b;
        rows?.rotate(i, cosine, sine);
      }
      d[i + 1] -= moved;
      if (i < low) e[low] = g;
      e[high] = 0;
    }
  }
}

/** The eigenvalues of a reduced matrix, ascending, in O(n²) time (LAPACK: dsterf). */
export function tridiagonalEigenvalues({ diagonal, offDiagonal }: Tridiagonal): Float64Array {
  const values = diagonal.slice();
  diagonalize(values, offDiagonal.slice());
  return values.sort();
}

/** Eigenvalues and eigenvectors of a symmetric matrix, in O(n³) time (LAPACK: dsyev). */
export function symmetricEigen(matrix: Matrix): Eigen {
  const { diagonal, offDiagonal, basis } = tridiagonalize(matrix);
  const rows = new RotatedRows(basis);
  diagonalize(diagonal, offDiagonal, rows);
  const order = argSort(diagonal).reverse();
  return { values: gather(diagonal, order), vectors: rows.read(order, basis) };
}
