// AssemblyScript. The inner loops of the symmetric eigenproblem. Pointers and strides are in bytes.

import { laneSum } from "./shared/vectors";

/**
 * In one pass over a symmetric A: A += v w' + w v', then p += A u, on the last `size` rows and columns (an even number).
 * `a` holds rows in pairs, each pair from its first diagonal entry on and interleaved two columns at a time.
 * `vectors` holds v, w, u and p, interleaved in the same way.
 */
export function updateAndMultiply(a: usize, vectors: usize, size: i32): void {
  const end = vectors + (usize(size) << 5);
  for (let own = vectors; own < end; own += 64) {
    const v0 = v128.load64_splat(own);
    const v1 = v128.load64_splat(own, 8);
    const w0 = v128.load64_splat(own, 16);
    const w1 = v128.load64_splat(own, 24);
    const u0 = v128.load64_splat(own, 32);
    const u1 = v128.load64_splat(own, 40);
    const before = v128.load(own, 48);
    let sum0 = f64x2.splat(0);
    let sum1 = f64x2.splat(0);
    for (let at = own; at < end; at += 64, a += 32) {
      const v = v128.load(at);
      const w = v128.load(at, 16);
      const upper = f64x2.relaxed_madd(v0, w, f64x2.relaxed_madd(w0, v, v128.load(a)));
      const lower = f64x2.relaxed_madd(v1, w, f64x2.relaxed_madd(w1, v, v128.load(a, 16)));
      v128.store(a, upper);
      v128.store(a, lower, 16);
      const u = v128.load(at, 32);
      sum0 = f64x2.relaxed_madd(upper, u, sum0);
      sum1 = f64x2.relaxed_madd(lower, u, sum1);
      v128.store(at, f64x2.relaxed_madd(upper, u0, f64x2.relaxed_madd(lower, u1, v128.load(at, 48))), 48);
    }
    // Starting from `before` keeps the diagonal block from counting twice.
    v128.store(own, f64x2.add(before, f64x2(laneSum(sum0), laneSum(sum1))), 48);
  }
}

function rotatePair(at: usize, cosine: v128, sine: v128): void {
  const upper = v128.load(at);
  const lower = v128.load(at, 128);
  v128.store(at, f64x2.relaxed_madd(sine, upper, f64x2.mul(cosine, lower)), 128);
  v128.store(at, f64x2.relaxed_nmadd(sine, lower, f64x2.mul(cosine, upper)));
}

/** Applies `count` rotations (row, cosine, sine) of a row and the next one to a packed strip of 16 columns. */
export function rotateStrip(strip: usize, rotations: usize, count: i32): void {
  for (; count > 0; count--, rotations += 24) {
    const row = strip + (usize(i32(load<f64>(rotations))) << 7);
    const cosine = v128.load64_splat(rotations, 8);
    const sine = v128.load64_splat(rotations, 16);
    for (let at = row; at < row + 128; at += 32) {
      rotatePair(at, cosine, sine);
      rotatePair(at + 16, cosine, sine);
    }
  }
}
