// AssemblyScript. The inner loops of the symmetric eigenproblem. Threads share its memory. Pointers are in bytes.

import { laneSum } from "./shared/vectors";

/**
 * In one pass over `rows` rows of the upper triangle of a symmetric A: A += v w' + w v', then p = their part of A u.
 * The first row has `size` entries; both counts are even. `a` holds rows in pairs, each pair from its first diagonal
 * entry on and interleaved two columns at a time. `vectors` holds v, w and u, interleaved in the same way.
 */
export function updateAndMultiply(a: usize, vectors: usize, p: usize, size: i32, rows: i32): void {
  const end = vectors + usize(size) * 24;
  memory.fill(p, 0, usize(size) << 3);
  for (let own = vectors, last = vectors + usize(rows) * 24; own < last; own += 48, p += 16) {
    const v0 = v128.load64_splat(own);
    const v1 = v128.load64_splat(own, 8);
    const w0 = v128.load64_splat(own, 16);
    const w1 = v128.load64_splat(own, 24);
    const u0 = v128.load64_splat(own, 32);
    const u1 = v128.load64_splat(own, 40);
    const before = v128.load(p);
    let sum0 = f64x2.splat(0);
    let sum1 = f64x2.splat(0);
    for (let at = own, sum = p; at < end; at += 48, a += 32, sum += 16) {
      const v = v128.load(at);
      const w = v128.load(at, 16);
      const upper = f64x2.relaxed_madd(v0, w, f64x2.relaxed_madd(w0, v, v128.load(a)));
      const lower = f64x2.relaxed_madd(v1, w, f64x2.relaxed_madd(w1, v, v128.load(a, 16)));
      v128.store(a, upper);
      v128.store(a, lower, 16);
      const u = v128.load(at, 32);
      sum0 = f64x2.relaxed_madd(upper, u, sum0);
      sum1 = f64x2.relaxed_madd(lower, u, sum1);
      v128.store(sum, f64x2.relaxed_madd(upper, u0, f64x2.relaxed_madd(lower, u1, v128.load(sum))));
    }
    // Starting from `before` keeps the diagonal block from counting twice.
    v128.store(p, f64x2.add(before, f64x2(laneSum(sum0), laneSum(sum1))));
  }
}

/** Rotates two columns of the row at `at` and of `carried`, the next row. Stores the second and returns the first. */
function rotatePair(at: usize, carried: v128, cosine: v128, sine: v128): v128 {
  const upper = v128.load(at);
  v128.store(at, f64x2.relaxed_madd(sine, upper, f64x2.mul(cosine, carried)), 128);
  return f64x2.relaxed_nmadd(sine, carried, f64x2.mul(cosine, upper));
}

/**
 * Applies sweeps of plane rotations to a packed strip of 16 columns. A sweep is the number of its last row, the count
 * of its rotations, and a cosine and a sine for each. They rotate neighbouring rows, from the last upwards.
 */
export function rotateStrip(strip: usize, sweeps: usize, end: usize): void {
  while (sweeps < end) {
    let row = strip + (usize(i32(load<f64>(sweeps))) << 7);
    const top = row - (usize(i32(load<f64>(sweeps, 8))) << 7);
    let c0 = v128.load(row), c1 = v128.load(row, 16), c2 = v128.load(row, 32), c3 = v128.load(row, 48);
    let c4 = v128.load(row, 64), c5 = v128.load(row, 80), c6 = v128.load(row, 96), c7 = v128.load(row, 112);
    for (sweeps += 16; row > top; sweeps += 16) {
      const cosine = v128.load64_splat(sweeps);
      const sine = v128.load64_splat(sweeps, 8);
      row -= 128;
      c0 = rotatePair(row, c0, cosine, sine);
      c1 = rotatePair(row + 16, c1, cosine, sine);
      c2 = rotatePair(row + 32, c2, cosine, sine);
      c3 = rotatePair(row + 48, c3, cosine, sine);
      c4 = rotatePair(row + 64, c4, cosine, sine);
      c5 = rotatePair(row + 80, c5, cosine, sine);
      c6 = rotatePair(row + 96, c6, cosine, sine);
      c7 = rotatePair(row + 112, c7, cosine, sine);
    }
    v128.store(row, c0);
    v128.store(row, c1, 16);
    v128.store(row, c2, 32);
    v128.store(row, c3, 48);
    v128.store(row, c4, 64);
    v128.store(row, c5, 80);
    v128.store(row, c6, 96);
    v128.store(row, c7, 112);
  }
}
