// AssemblyScript. Sums of multiples of vectors. Pointers, strides and lengths are in bytes.

import { addScaled } from "./vectors";

/** Adds multiples of four vectors to `target`. The factors are the lanes of `first` and `second`. */
export function addFour(
  target: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  first: v128,
  second: v128,
  bytes: usize,
): void {
  const fa = f64x2.splat(f64x2.extract_lane(first, 0));
  const fb = f64x2.splat(f64x2.extract_lane(first, 1));
  const fc = f64x2.splat(f64x2.extract_lane(second, 0));
  const fd = f64x2.splat(f64x2.extract_lane(second, 1));
  let at: usize = 0;
  for (; at + 16 <= bytes; at += 16) {
    let total = f64x2.relaxed_madd(fa, v128.load(a + at), v128.load(target + at));
    total = f64x2.relaxed_madd(fb, v128.load(b + at), total);
    total = f64x2.relaxed_madd(fc, v128.load(c + at), total);
    v128.store(target + at, f64x2.relaxed_madd(fd, v128.load(d + at), total));
  }
  if (at === bytes) return;
  let last = f64x2.relaxed_madd(fa, v128.load64_zero(a + at), v128.load64_zero(target + at));
  last = f64x2.relaxed_madd(fb, v128.load64_zero(b + at), last);
  last = f64x2.relaxed_madd(fc, v128.load64_zero(c + at), last);
  store<f64>(target + at, f64x2.extract_lane(f64x2.relaxed_madd(fd, v128.load64_zero(d + at), last), 0));
}

/** The address of the vector that entry `place` of a list of 32-bit indices names. */
export function listed(vectors: usize, step: usize, indices: usize, place: i32): usize {
  return vectors + usize(load<i32>(indices + (usize(place) << 2))) * step;
}

function factorAt(factors: usize, place: i32): f64 {
  return load<f64>(factors + (usize(place) << 3));
}

/** target += the sum of factors[i] × the vector at indices[i]. Each quarter of the list is read in order. */
export function addCombination(
  target: usize,
  vectors: usize,
  step: usize,
  indices: usize,
  factors: usize,
  count: i32,
  bytes: usize,
): void {
  const quarter = count >> 2;
  for (let a = 0; a < quarter; a++) {
    const b = a + quarter;
    const c = b + quarter;
    const d = c + quarter;
    addFour(
      target,
      listed(vectors, step, indices, a),
      listed(vectors, step, indices, b),
      listed(vectors, step, indices, c),
      listed(vectors, step, indices, d),
      f64x2(factorAt(factors, a), factorAt(factors, b)),
      f64x2(factorAt(factors, c), factorAt(factors, d)),
      bytes,
    );
  }
  for (let i = 4 * quarter; i < count; i++) {
    addScaled(target, listed(vectors, step, indices, i), factorAt(factors, i), bytes);
  }
}
