// AssemblyScript. The passes of a penalised fit over a tile that is stored column by column. Pointers, strides and
// lengths are in bytes, and a column's length is a multiple of 32.

import { listed } from "./shared/combinations";
import { dot, laneSum } from "./shared/vectors";

export { addCombination } from "./shared/combinations";

function addSums(target: usize, a: v128, b: v128): void {
  const sums = f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3));
  v128.store(target, f64x2.add(v128.load(target), sums));
}

/** Writes features of packed rows, less their centres, to consecutive columns. `rows` is even. */
export function gatherColumns(
  source: usize,
  rowStep: usize,
  rows: i32,
  features: usize,
  centers: usize,
  count: i32,
  tile: usize,
  step: usize,
): void {
  for (let c = 0; c < count; c++, tile += step, centers += 8) {
    const center = v128.load64_splat(centers);
    let from = listed(source, 8, features, c);
    for (let to = tile, end = tile + (usize(rows) << 3); to < end; to += 16, from += 2 * rowStep) {
      v128.store(to, f64x2.sub(f64x2(load<f64>(from), load<f64>(from + rowStep)), center));
    }
  }
}

function addTo(target: usize, value: f64): void {
  store<f64>(target, load<f64>(target) + value);
}

/** target[i] += column i · vector. Each quarter of the columns is read in order, which the prefetcher can follow. */
export function addDots(target: usize, tile: usize, step: usize, count: i32, vector: usize, bytes: usize): void {
  const quarter = usize(count >> 2);
  for (let i: usize = 0; i < quarter; i++) {
    const a = tile + i * step;
    const b = a + quarter * step;
    const c = b + quarter * step;
    const d = c + quarter * step;
    let a0 = f64x2.splat(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
    for (let at: usize = 0; at < bytes; at += 32) {
      const left = v128.load(vector + at);
      const right = v128.load(vector + at, 16);
      a0 = f64x2.relaxed_madd(left, v128.load(a + at), a0);
      a1 = f64x2.relaxed_madd(right, v128.load(a + at, 16), a1);
      b0 = f64x2.relaxed_madd(left, v128.load(b + at), b0);
      b1 = f64x2.relaxed_madd(right, v128.load(b + at, 16), b1);
      c0 = f64x2.relaxed_madd(left, v128.load(c + at), c0);
      c1 = f64x2.relaxed_madd(right, v128.load(c + at, 16), c1);
      d0 = f64x2.relaxed_madd(left, v128.load(d + at), d0);
      d1 = f64x2.relaxed_madd(right, v128.load(d + at, 16), d1);
    }
    addTo(target + 8 * i, laneSum(f64x2.add(a0, a1)));
    addTo(target + 8 * (i + quarter), laneSum(f64x2.add(b0, b1)));
    addTo(target + 8 * (i + 2 * quarter), laneSum(f64x2.add(c0, c1)));
    addTo(target + 8 * (i + 3 * quarter), laneSum(f64x2.add(d0, d1)));
  }
  for (let i = quarter << 2; i < usize(count); i++) addTo(target + 8 * i, dot(tile + i * step, vector, bytes));
}

/**
 * sums[i][j] += Σ weight × column indices[i] × column indices[j], for i from `top` to `bottom` − 1, and j from `left`
 * to the lesser of i and `right` − 1. It may change the entry just after the diagonal. `scratch` holds four columns.
 */
export function addCrossProducts(
  sums: usize,
  sumsStep: usize,
  tile: usize,
  step: usize,
  indices: usize,
  top: i32,
  bottom: i32,
  left: i32,
  right: i32,
  weights: usize,
  scratch: usize,
  bytes: usize,
): void {
  const zero = f64x2.splat(0);
  for (let i = top; i < bottom; i += 4) {
    // Four weighted columns are interleaved, so that the inner loop reads them through one pointer.
    for (let k = 0; k < 4; k++) {
      const column = listed(tile, step, indices, min(i + k, bottom - 1));
      const share = f64x2.splat(i + k < bottom ? 1 : 0);
      for (let at: usize = 0, to = scratch + (usize(k) << 4); at < bytes; at += 16, to += 64) {
        v128.store(to, f64x2.mul(f64x2.mul(v128.load(column + at), share), v128.load(weights + at)));
      }
    }
    const end = min(right, i + 4);
    for (let j = left; j < end; j += 2) {
      let first = listed(tile, step, indices, j);
      let second = listed(tile, step, indices, min(j + 1, end - 1));
      let s00 = zero, s01 = zero, s10 = zero, s11 = zero, s20 = zero, s21 = zero, s30 = zero, s31 = zero;
      for (let own = scratch, last = scratch + 4 * bytes; own < last; own += 64, first += 16, second += 16) {
        const a = v128.load(first);
        const b = v128.load(second);
        let factor = v128.load(own);
        s00 = f64x2.relaxed_madd(factor, a, s00);
        s01 = f64x2.relaxed_madd(factor, b, s01);
        factor = v128.load(own, 16);
        s10 = f64x2.relaxed_madd(factor, a, s10);
        s11 = f64x2.relaxed_madd(factor, b, s11);
        factor = v128.load(own, 32);
        s20 = f64x2.relaxed_madd(factor, a, s20);
        s21 = f64x2.relaxed_madd(factor, b, s21);
        factor = v128.load(own, 48);
        s30 = f64x2.relaxed_madd(factor, a, s30);
        s31 = f64x2.relaxed_madd(factor, b, s31);
      }
      if (j + 1 === end) {
        s01 =
          s11 =
          s21 =
          s31 =
            zero;
      }
      const target = sums + usize(i) * sumsStep + (usize(j) << 3);
      addSums(target, s00, s01);
      addSums(target + sumsStep, s10, s11);
      addSums(target + 2 * sumsStep, s20, s21);
      addSums(target + 3 * sumsStep, s30, s31);
    }
  }
}

/** Turns each listed column into running means: mean += share × (value − mean), from and to its entry of `means`. */
export function runningMeans(
  tile: usize,
  target: usize,
  step: usize,
  indices: usize,
  count: i32,
  shares: usize,
  means: usize,
  bytes: usize,
): void {
  for (let c = 0; c < count; c++, means += 8) {
    const from = listed(tile, step, indices, c);
    const to = listed(target, step, indices, c);
    let mean = load<f64>(means);
    for (let at: usize = 0; at < bytes; at += 8) {
      const share = load<f64>(shares + at);
      mean = (1 - share) * mean + share * load<f64>(from + at);
      store<f64>(to + at, mean);
    }
    store<f64>(means, mean);
  }
}

function horner(total: v128, x: v128, coefficient: f64): v128 {
  return f64x2.relaxed_madd(total, x, f64x2.splat(coefficient));
}

/** exp(x) for x ≤ 0, as 2^k times a Taylor series in what is left. */
function exponential(x: v128): v128 {
  x = f64x2.pmax(x, f64x2.splat(-700));
  const k = f64x2.nearest(f64x2.mul(x, f64x2.splat(1.4426950408889634)));
  // log 2 in two parts, the first of which multiplies exactly.
  const r = f64x2.relaxed_nmadd(
    k,
    f64x2.splat(1.9082149292705877e-10),
    f64x2.relaxed_nmadd(k, f64x2.splat(0.6931471803691238), x),
  );
  const square = f64x2.mul(r, r);
  let even = horner(horner(f64x2.splat(1.0 / 479001600), square, 1.0 / 3628800), square, 1.0 / 40320);
  let odd = horner(horner(f64x2.splat(1.0 / 6227020800), square, 1.0 / 39916800), square, 1.0 / 362880);
  even = horner(horner(horner(horner(even, square, 1.0 / 720), square, 1.0 / 24), square, 0.5), square, 1);
  odd = horner(horner(horner(horner(odd, square, 1.0 / 5040), square, 1.0 / 120), square, 1.0 / 6), square, 1);
  const power = i64x2.shl(f64x2.add(k, f64x2.splat(4503599627370496.0 + 1023)), 52);
  return f64x2.mul(f64x2.relaxed_madd(odd, r, even), power);
}

/** log(1 + x) for x from 0 to 1, by the series of 2 artanh(x / (2 + x)). */
function logOfOnePlus(x: v128): v128 {
  const z = f64x2.div(x, f64x2.add(x, f64x2.splat(2)));
  const square = f64x2.mul(z, z);
  const fourth = f64x2.mul(square, square);
  let even = horner(horner(horner(f64x2.splat(2.0 / 29), fourth, 2.0 / 25), fourth, 2.0 / 21), fourth, 2.0 / 17);
  let odd = horner(horner(horner(f64x2.splat(2.0 / 31), fourth, 2.0 / 27), fourth, 2.0 / 23), fourth, 2.0 / 19);
  even = horner(horner(horner(horner(even, fourth, 2.0 / 13), fourth, 2.0 / 9), fourth, 2.0 / 5), fourth, 2);
  odd = horner(horner(horner(horner(odd, fourth, 2.0 / 15), fourth, 2.0 / 11), fourth, 2.0 / 7), fourth, 2.0 / 3);
  return f64x2.mul(z, f64x2.relaxed_madd(odd, square, even));
}

/** The weighted logistic loss of rows with predictors `eta`. Writes their weighted residuals and curvatures. */
export function logisticTerms(
  eta: usize,
  y: usize,
  weights: usize,
  residuals: usize,
  curvatures: usize,
  bytes: usize,
): f64 {
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  let loss = zero;
  // Short loops, as the processor overlaps more of their rounds.
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(residuals + at, exponential(f64x2.neg(f64x2.abs(v128.load(eta + at)))));
  }
  for (let at: usize = 0; at < bytes; at += 16) v128.store(curvatures + at, logOfOnePlus(v128.load(residuals + at)));
  for (let at: usize = 0; at < bytes; at += 16) {
    const predictor = v128.load(eta + at);
    const weight = v128.load(weights + at);
    const odds = v128.load(residuals + at);
    const rarer = f64x2.div(odds, f64x2.add(one, odds));
    const isPositive = f64x2.gt(predictor, zero);
    const gap = f64x2.sub(v128.load(y + at), v128.and(isPositive, one));
    loss = f64x2.relaxed_madd(weight, f64x2.relaxed_nmadd(gap, predictor, v128.load(curvatures + at)), loss);
    v128.store(residuals + at, f64x2.mul(weight, f64x2.add(gap, v128.bitselect(rarer, f64x2.neg(rarer), isPositive))));
    v128.store(curvatures + at, f64x2.mul(weight, f64x2.mul(rarer, f64x2.sub(one, rarer))));
  }
  return laneSum(loss);
}
