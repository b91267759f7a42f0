// AssemblyScript. Sums from one point to many, which are stored column by column, `step` bytes apart.
// Loops take up to eight points at a time, so they read, and may write, up to seven places past the end.

import { laneSum } from "./shared/vectors";

function term(total: v128, x: v128, coefficient: f64): v128 {
  return f64x2.relaxed_madd(total, x, f64x2.splat(coefficient));
}

/** log |x|, with |x| held within 1e±100 so that its powers stay finite. */
function logSize(value: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(f64x2.abs(value), f64x2.splat(1e-100)), f64x2.splat(1e100));
  // x = 2^e m with m between √½ and √2; log m = 2 artanh((m − 1) / (m + 1)).
  const biased = i64x2.shr_u(i64x2.add(x, i64x2.splat(0x00095f619980c433)), 52);
  const m = i64x2.sub(x, i64x2.shl(i64x2.sub(biased, i64x2.splat(1023)), 52));
  const e = f64x2.sub(v128.or(biased, f64x2.splat(4503599627370496)), f64x2.splat(4503599627371519));
  const s = f64x2.div(f64x2.sub(m, f64x2.splat(1)), f64x2.add(m, f64x2.splat(1)));
  const z = f64x2.mul(s, s);
  let series = term(term(term(f64x2.splat(2.0 / 19), z, 2.0 / 17), z, 2.0 / 15), z, 2.0 / 13);
  series = term(term(term(series, z, 2.0 / 11), z, 2.0 / 9), z, 2.0 / 7);
  series = term(term(term(series, z, 2.0 / 5), z, 2.0 / 3), z, 2);
  return f64x2.relaxed_madd(e, f64x2.splat(Math.LN2), f64x2.mul(s, series));
}

/** exp x, for |x| below 700. */
function exponential(x: v128): v128 {
  // Adding 1.5 × 2^52 rounds to a whole number and leaves it in the low bits.
  const shift = f64x2.splat(6755399441055744);
  const shifted = f64x2.relaxed_madd(x, f64x2.splat(Math.LOG2E), shift);
  const r = f64x2.relaxed_madd(f64x2.sub(shift, shifted), f64x2.splat(Math.LN2), x);
  let series = term(term(term(f64x2.splat(1.0 / 479001600), r, 1.0 / 39916800), r, 1.0 / 3628800), r, 1.0 / 362880);
  series = term(term(term(term(series, r, 1.0 / 40320), r, 1.0 / 5040), r, 1.0 / 720), r, 1.0 / 120);
  series = term(term(term(term(term(series, r, 1.0 / 24), r, 1.0 / 6), r, 0.5), r, 1), r, 1);
  return i64x2.add(series, i64x2.shl(shifted, 52));
}

function addTo(target: usize, pair: v128): void {
  store<f64>(target, load<f64>(target) + laneSum(pair));
}

function addSquare(total: v128, values: v128, x: v128, rate: v128): v128 {
  const gap = f64x2.sub(values, x);
  return f64x2.relaxed_madd(f64x2.mul(gap, rate), gap, total);
}

function squareSums(
  point: usize,
  columns: usize,
  step: usize,
  width: i32,
  bytes: usize,
  rates: usize,
  out: usize,
): void {
  for (let at: usize = 0; at < bytes; at += 64) {
    let a = f64x2.splat(0), b = a, c = a, d = a;
    for (let k: usize = 0, from = columns + at; k < usize(width) << 3; k += 8, from += step) {
      const x = v128.load64_splat(point + k);
      const rate = v128.load64_splat(rates + k);
      a = addSquare(a, v128.load(from), x, rate);
      b = addSquare(b, v128.load(from, 16), x, rate);
      c = addSquare(c, v128.load(from, 32), x, rate);
      d = addSquare(d, v128.load(from, 48), x, rate);
    }
    v128.store(out + at, a);
    v128.store(out + at, b, 16);
    v128.store(out + at, c, 32);
    v128.store(out + at, d, 48);
  }
}

/** out[i] = sum over columns k of rates[k] |column k [i] − point[k]|^power. `work` is as long as `out`. */
export function powerSums(
  point: usize,
  columns: usize,
  step: usize,
  width: i32,
  count: i32,
  rates: usize,
  power: f64,
  work: usize,
  out: usize,
): void {
  const bytes = usize(count) << 3;
  const exponent = f64x2.splat(power);
  if (power == 2) return squareSums(point, columns, step, width, bytes, rates, out);
  memory.fill(out, 0, bytes + 8);
  for (let k = 0; k < width; k++, columns += step, point += 8, rates += 8) {
    const x = v128.load64_splat(point);
    const rate = v128.load64_splat(rates);
    // Two short loops overlap more iterations than one long one.
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(work + at, f64x2.mul(exponent, logSize(f64x2.sub(v128.load(columns + at), x))));
    }
    for (let at: usize = 0; at < bytes; at += 16) {
      v128.store(out + at, f64x2.relaxed_madd(rate, exponential(v128.load(work + at)), v128.load(out + at)));
    }
  }
}

/** Replaces each of `count` squared distances s by exp(`rate` × s) or, `isRooted`, exp(`rate` × √s). `rate` is negative. */
export function decay(squares: usize, count: i32, rate: f64, isRooted: i32): void {
  const least = f64x2.splat(-700);
  for (const end = squares + (usize(count) << 3); squares < end; squares += 16) {
    const square = v128.load(squares);
    // The mask gives a distance of 0 the exponent 0, even at an infinite rate.
    const product = f64x2.mul(f64x2.splat(rate), isRooted ? f64x2.sqrt(square) : square);
    const exponent = v128.and(product, f64x2.ne(square, f64x2.splat(0)));
    v128.store(squares, v128.andnot(exponential(exponent), f64x2.lt(exponent, least)));
  }
}

/**
 * With g the size of a point's gap in column k, adds the sums of weight × g^power to out[2k] and of
 * weight × g^power log g to out[2k + 1].
 */
export function addPowerMoments(
  point: usize,
  columns: usize,
  step: usize,
  width: i32,
  count: i32,
  power: f64,
  weights: usize,
  work: usize,
  out: usize,
): void {
  const bytes = usize(count) << 3;
  const exponent = f64x2.splat(power);
  store<f64>(weights + bytes, 0);
  for (let k = 0; k < width; k++, columns += step, point += 8, out += 16) {
    const x = v128.load64_splat(point);
    let plain = f64x2.splat(0);
    let logged = plain;
    for (let at: usize = 0; at < bytes; at += 16) v128.store(work + at, logSize(f64x2.sub(v128.load(columns + at), x)));
    for (let at: usize = 0; at < bytes; at += 16) {
      const log = v128.load(work + at);
      const gap = f64x2.sub(v128.load(columns + at), x);
      const powered = power == 2 ? f64x2.mul(gap, gap) : exponential(f64x2.mul(exponent, log));
      const part = f64x2.mul(v128.load(weights + at), powered);
      plain = f64x2.add(plain, part);
      logged = f64x2.relaxed_madd(part, log, logged);
    }
    addTo(out, plain);
    addTo(out + 8, logged);
  }
}

/**
 * With t the least of `exponents`, writes to `out` −t and the sums of exp(t − exponent), without and with `values`.
 * `values` must be finite for one place past `count`.
 */
export function shiftedSums(exponents: usize, values: usize, count: i32, out: usize): void {
  const bytes = usize(count) << 3;
  const limit = f64x2.splat(-200);
  let lows = f64x2.splat(Infinity);
  store<f64>(exponents + bytes, Infinity);
  for (let at: usize = 0; at < bytes; at += 16) lows = f64x2.pmin(lows, v128.load(exponents + at));
  const least = min(f64x2.extract_lane(lows, 0), f64x2.extract_lane(lows, 1));
  lows = f64x2.splat(least);
  let total = f64x2.splat(0);
  let weighted = total;
  for (let at: usize = 0; at < bytes; at += 16) {
    const log = f64x2.sub(lows, v128.load(exponents + at));
    const weight = v128.and(exponential(f64x2.pmax(log, limit)), f64x2.gt(log, limit));
    total = f64x2.add(total, weight);
    weighted = f64x2.relaxed_madd(weight, v128.load(values + at), weighted);
  }
  store<f64>(out, -least);
  store<f64>(out, laneSum(total), 8);
  store<f64>(out, laneSum(weighted), 16);
}

/** The sum of the square roots of `squares`. */
export function rootSum(squares: usize, count: i32): f64 {
  const bytes = usize(count) << 3;
  let total = f64x2.splat(0);
  store<f64>(squares + bytes, 0);
  for (let at: usize = 0; at < bytes; at += 16) total = f64x2.add(total, f64x2.sqrt(v128.load(squares + at)));
  return laneSum(total);
}

/**
 * Adds `factor` times the unit vector towards each point to `out`, given the squared distances, which it overwrites.
 * Returns the sum of the inverse distances. Distances count as at least 1e-12.
 */
export function addUnitVectors(
  point: usize,
  columns: usize,
  step: usize,
  width: i32,
  count: i32,
  squares: usize,
  factor: f64,
  out: usize,
): f64 {
  const bytes = usize(count) << 3;
  const least = f64x2.splat(1e-24);
  const one = f64x2.splat(1);
  let total = f64x2.splat(0);
  store<f64>(squares + bytes, Infinity);
  for (let at: usize = 0; at < bytes; at += 16) {
    const inverse = f64x2.div(one, f64x2.sqrt(f64x2.pmax(v128.load(squares + at), least)));
    v128.store(squares + at, inverse);
    total = f64x2.add(total, inverse);
  }
  for (let k = 0; k < width; k++, columns += step, point += 8, out += 8) {
    const x = v128.load64_splat(point);
    let even = f64x2.splat(0);
    let odd = even;
    let at: usize = 0;
    for (; at + 16 < bytes; at += 32) {
      even = f64x2.relaxed_madd(f64x2.sub(v128.load(columns + at), x), v128.load(squares + at), even);
      odd = f64x2.relaxed_madd(f64x2.sub(v128.load(columns + at, 16), x), v128.load(squares + at, 16), odd);
    }
    if (at < bytes) even = f64x2.relaxed_madd(f64x2.sub(v128.load(columns + at), x), v128.load(squares + at), even);
    addTo(out, f64x2.mul(f64x2.add(even, odd), f64x2.splat(factor)));
  }
  return laneSum(total);
}
