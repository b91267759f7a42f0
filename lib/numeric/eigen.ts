import { identity, type Matrix, rowOf, submatrix } from "./matrix.ts";
import { addScaled, argSort, dot, gather, norm, range } from "./vector.ts";

/** A = V' diag(values) V. */
export interface Eigen {
  /** From largest to smallest. */
  readonly values: Float64Array;
  /** One unit eigenvector per row. */
  readonly vectors: Matrix;
}

interface Tridiagonal {
  readonly diagonal: Float64Array;
  /** Entry i couples i and i + 1. */
  readonly beside: Float64Array;
  readonly basis: Matrix;
}

/** Householder reduction: `basis` A `basis`' is tridiagonal. */
function tridiagonalize(matrix: Matrix): Tridiagonal {
  const n = matrix.rows, work = { ...matrix, values: matrix.values.slice() };
  const diagonal = new Float64Array(n), beside = new Float64Array(n), basis = identity(n);
  const tail = (of: Matrix, row: number, after: number): Float64Array => rowOf(of, row).subarray(after + 1);
  for (let k = 0; k < n; k++) {
    diagonal[k] = work.values[k * n + k];
    const reflector = tail(work, k, k), length = norm(reflector);
    if (length === 0) continue;
    beside[k] = reflector[0] > 0 ? -length : length;
    reflector[0] -= beside[k];
    const scale = Math.SQRT2 / norm(reflector);
    for (let i = 0; i < reflector.length; i++) reflector[i] *= scale;
    const image = reflector.map((_, i) => dot(tail(work, k + 1 + i, k), reflector));
    addScaled(image, reflector, -dot(image, reflector) / 2);
    for (let i = 0; i < reflector.length; i++) {
      addScaled(addScaled(tail(work, k + 1 + i, k), image, -reflector[i]), reflector, -image[i]);
    }
  }
  for (let k = n - 2; k >= 0; k--) {
    if (beside[k] === 0) continue;
    const reflector = tail(work, k, k);
    for (let i = k + 1; i < n; i++) addScaled(tail(basis, i, k), reflector, -dot(tail(basis, i, k), reflector));
  }
  return { diagonal, beside, basis };
}

/** Implicit QL steps with Wilkinson shifts, in place, until `beside` vanishes. */
function diagonalize({ diagonal: d, beside: e, basis }: Tridiagonal): void {
  const n = d.length, v = basis.values;
  let floor = 0;
  for (let low = 0; low < n; low++) {
    floor = Math.max(floor, Number.EPSILON * (Math.abs(d[low]) + Math.abs(e[low])));
    for (let steps = 0;; steps++) {
      let high = low;
      while (high < n - 1 && Math.abs(e[high]) > floor) high++;
      if (high === low) break;
      if (steps > 100) throw new RangeError("Cannot find eigenvalues: the iteration does not converge");
      const ratio = (d[low + 1] - d[low]) / (2 * e[low]);
      let g = d[high] - d[low] + e[low] / (ratio + (ratio < 0 ? -1 : 1) * Math.hypot(ratio, 1));
      let sine = 1, cosine = 1, moved = 0, i = high - 1;
      for (; i >= low; i--) {
        const f = sine * e[i], b = cosine * e[i], radius = e[i + 1] = Math.hypot(f, g);
        if (radius === 0) break;
        sine = f / radius;
        cosine = g / radius;
        g = d[i + 1] - moved;
        const r = (d[i] - g) * sine + 2 * cosine * b;
        moved = sine * r;
        d[i + 1] = g + moved;
        g = cosine * r - b;
        for (let at = i * n; at < (i + 1) * n; at++) {
          const upper = v[at], lower = v[at + n];
          v[at + n] = sine * upper + cosine * lower;
          v[at] = cosine * upper - sine * lower;
        }
      }
      d[i + 1] -= moved;
      if (i < low) e[low] = g;
      e[high] = 0;
    }
  }
}

/** Eigenvalues and eigenvectors of a symmetric matrix, in O(n³) time. */
export function symmetricEigen(matrix: Matrix): Eigen {
  if (!matrix.values.every(Number.isFinite)) {
    throw new RangeError("Cannot find eigenvalues: the matrix holds a value that is not finite; rescale the data");
  }
  const reduced = tridiagonalize(matrix);
  diagonalize(reduced);
  const order = argSort(reduced.diagonal).reverse();
  return { values: gather(reduced.diagonal, order), vectors: submatrix(reduced.basis, order, range(matrix.rows)) };
}
