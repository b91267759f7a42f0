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

/** target += the sum of factors[i] × the vector at indices[i]. */
export function addCombination(
  target: usize,
  vectors: usize,
  step: usize,
  indices: usize,
  factors: usize,
  count: i32,
  bytes: usize,
): void {
  let i = 0;
  for (; i + 4 <= count; i += 4, factors += 32) {
    addFour(
      target,
      listed(vectors, step, indices, i),
      listed(vectors, step, indices, i + 1),
      listed(vectors, step, indices, i + 2),
      listed(vectors, step, indices, i + 3),
      v128.load(factors),
      v128.load(factors, 16),
      bytes,
    );
  }
  for (; i < count; i++, factors += 8) addScaled(target, listed(vectors, step, indices, i), load<f64>(factors), bytes);
}
