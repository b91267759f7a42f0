// AssemblyScript. The passes of a penalised fit over a tile that is stored column by column. Pointers, strides and
// lengths are in bytes, and a column's length is a multiple of 32.

import { addFour, listed } from "./shared/combinations";
import { laneSum } from "./shared/vectors";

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

/** As `addFour` for two targets, which share the reads. Each has four factors, one after the other. */
function addFourToTwo(
  first: usize,
  second: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  factors: usize,
  bytes: usize,
): void {
  const a0 = v128.load64_splat(factors), b0 = v128.load64_splat(factors, 8);
  const c0 = v128.load64_splat(factors, 16), d0 = v128.load64_splat(factors, 24);
  const a1 = v128.load64_splat(factors, 32), b1 = v128.load64_splat(factors, 40);
  const c1 = v128.load64_splat(factors, 48), d1 = v128.load64_splat(factors, 56);
  for (let at: usize = 0; at < bytes; at += 16) {
    let x = v128.load(a + at);
    let sum0 = f64x2.relaxed_madd(a0, x, v128.load(first + at));
    let sum1 = f64x2.relaxed_madd(a1, x, v128.load(second + at));
    x = v128.load(b + at);
    sum0 = f64x2.relaxed_madd(b0, x, sum0);
    sum1 = f64x2.relaxed_madd(b1, x, sum1);
    x = v128.load(c + at);
    sum0 = f64x2.relaxed_madd(c0, x, sum0);
    sum1 = f64x2.relaxed_madd(c1, x, sum1);
    x = v128.load(d + at);
    v128.store(first + at, f64x2.relaxed_madd(d0, x, sum0));
    v128.store(second + at, f64x2.relaxed_madd(d1, x, sum1));
  }
}

/**
 * Adds a combination of the listed columns to each of `count` vectors, which are `step` apart. For every four columns,
 * `factors` holds four numbers for each vector. Terms are added in the list's order, so a factor of 0 changes no bit.
 */
export function addCombinations(
  vectors: usize,
  count: i32,
  tile: usize,
  step: usize,
  indices: usize,
  columns: i32,
  factors: usize,
  bytes: usize,
): void {
  for (let place = 0; place < columns; place += 4) {
    const a = listed(tile, step, indices, place);
    const b = listed(tile, step, indices, place + 1);
    const c = listed(tile, step, indices, place + 2);
    const d = listed(tile, step, indices, place + 3);
    let vector = vectors;
    for (let pair = count >> 1; pair > 0; pair--, vector += 2 * step, factors += 64) {
      addFourToTwo(vector, vector + step, a, b, c, d, factors, bytes);
    }
    if (count & 1) {
      addFour(vector, a, b, c, d, v128.load(factors), v128.load(factors, 16), bytes);
      factors += 32;
    }
  }
}

/** Adds the products of the first four listed columns with two vectors, whose sums are `sumsStep` apart. */
function addDotsOfTwo(
  sums: usize,
  sumsStep: usize,
  vector: usize,
  tile: usize,
  step: usize,
  indices: usize,
  bytes: usize,
): void {
  const a = listed(tile, step, indices, 0), b = listed(tile, step, indices, 1);
  const c = listed(tile, step, indices, 2), d = listed(tile, step, indices, 3);
  const other = vector + step;
  let a0 = f64x2.splat(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
  for (let at: usize = 0; at < bytes; at += 16) {
    const first = v128.load(vector + at);
    const second = v128.load(other + at);
    let x = v128.load(a + at);
    a0 = f64x2.relaxed_madd(first, x, a0);
    a1 = f64x2.relaxed_madd(second, x, a1);
    x = v128.load(b + at);
    b0 = f64x2.relaxed_madd(first, x, b0);
    b1 = f64x2.relaxed_madd(second, x, b1);
    x = v128.load(c + at);
    c0 = f64x2.relaxed_madd(first, x, c0);
    c1 = f64x2.relaxed_madd(second, x, c1);
    x = v128.load(d + at);
    d0 = f64x2.relaxed_madd(first, x, d0);
    d1 = f64x2.relaxed_madd(second, x, d1);
  }
  addSums(sums, a0, b0);
  addSums(sums + 16, c0, d0);
  addSums(sums + sumsStep, a1, b1);
  addSums(sums + sumsStep + 16, c1, d1);
}

/** The same for one vector and eight columns, as fewer sums would wait for each other. */
function addDotsOfOne(sums: usize, vector: usize, tile: usize, step: usize, indices: usize, bytes: usize): void {
  const a = listed(tile, step, indices, 0), b = listed(tile, step, indices, 1);
  const c = listed(tile, step, indices, 2), d = listed(tile, step, indices, 3);
  const e = listed(tile, step, indices, 4), f = listed(tile, step, indices, 5);
  const g = listed(tile, step, indices, 6), h = listed(tile, step, indices, 7);
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
  for (let at: usize = 0; at < bytes; at += 16) {
    const factor = v128.load(vector + at);
    s0 = f64x2.relaxed_madd(factor, v128.load(a + at), s0);
    s1 = f64x2.relaxed_madd(factor, v128.load(b + at), s1);
    s2 = f64x2.relaxed_madd(factor, v128.load(c + at), s2);
    s3 = f64x2.relaxed_madd(factor, v128.load(d + at), s3);
    s4 = f64x2.relaxed_madd(factor, v128.load(e + at), s4);
    s5 = f64x2.relaxed_madd(factor, v128.load(f + at), s5);
    s6 = f64x2.relaxed_madd(factor, v128.load(g + at), s6);
    s7 = f64x2.relaxed_madd(factor, v128.load(h + at), s7);
  }
  addSums(sums, s0, s1);
  addSums(sums + 16, s2, s3);
  addSums(sums + 32, s4, s5);
  addSums(sums + 48, s6, s7);
}

/**
 * sums[v][c] += vector v · listed column c, for `count` vectors that are `step` apart. `columns` is a multiple of 8.
 * No sum depends on the other vectors or columns.
 */
export function addDots(
  sums: usize,
  vectors: usize,
  count: i32,
  tile: usize,
  step: usize,
  indices: usize,
  columns: i32,
  bytes: usize,
): void {
  const sumsStep = usize(columns) << 3;
  const last = usize(count - 1);
  for (let c = 0; c < columns; c += 4, indices += 16, sums += 32) {
    for (let v: usize = 0; v < last; v += 2) {
      addDotsOfTwo(sums + v * sumsStep, sumsStep, vectors + v * step, tile, step, indices, bytes);
    }
    if (count & 1 && c % 8 === 0) {
      addDotsOfOne(sums + last * sumsStep, vectors + last * step, tile, step, indices, bytes);
    }
  }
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

function fourSingles(doubles: usize): v128 {
  const low = f32x4.demote_f64x2_zero(v128.load(doubles));
  return v128.shuffle<f64>(low, f32x4.demote_f64x2_zero(v128.load(doubles, 16)), 0, 2);
}

/**
 * Writes the listed columns in single precision, in panels of three whose rows take turns in fours. The last panel is
 * filled up with the last column.
 */
export function packSingles(tile: usize, step: usize, indices: usize, count: i32, panels: usize, bytes: usize): void {
  for (let c = 0; c < count; c += 3) {
    const first = listed(tile, step, indices, c);
    const second = listed(tile, step, indices, min(c + 1, count - 1));
    const third = listed(tile, step, indices, min(c + 2, count - 1));
    for (let at: usize = 0; at < bytes; at += 32, panels += 48) {
      v128.store(panels, fourSingles(first + at));
      v128.store(panels, fourSingles(second + at), 16);
      v128.store(panels, fourSingles(third + at), 32);
    }
  }
}

/** Adds the sums of the lanes of `a`, `b` and `c` to three doubles, as far as they are `wanted`. */
function addThree(target: usize, a: v128, b: v128, c: v128, wanted: v128): void {
  const ab = f32x4.add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  const cc = f32x4.add(v128.shuffle<f32>(c, c, 0, 4, 1, 5), v128.shuffle<f32>(c, c, 2, 6, 3, 7));
  const sums = v128.and(f32x4.add(v128.shuffle<f64>(ab, cc, 0, 2), v128.shuffle<f64>(ab, cc, 1, 3)), wanted);
  const high = f64x2.promote_low_f32x4(v128.shuffle<f64>(sums, sums, 1, 1));
  v128.store(target, f64x2.add(v128.load(target), f64x2.promote_low_f32x4(sums)));
  store<f64>(target, load<f64>(target, 16) + f64x2.extract_lane(high, 0), 16);
}

/** As `addCrossProducts`, from the `panels` of `packSingles`. It may change two entries after the diagonal. */
export function addSingleCrossProducts(
  sums: usize,
  sumsStep: usize,
  panels: usize,
  top: i32,
  bottom: i32,
  left: i32,
  right: i32,
  weights: usize,
  scratch: usize,
  bytes: usize,
): void {
  const zero = f32x4.splat(0);
  const panelBytes = 3 * (bytes >> 1);
  for (let i = top - top % 3; i < bottom; i += 3) {
    for (let at: usize = 0, from = panels + usize(i / 3) * panelBytes, to = scratch; at < bytes; at += 32) {
      const weight = fourSingles(weights + at);
      for (const end = to + 48; to < end; to += 16, from += 16) v128.store(to, f32x4.mul(v128.load(from), weight));
    }
    for (let j = left - left % 3; j < min(right, i + 3); j += 3) {
      let s00 = zero, s01 = zero, s02 = zero, s10 = zero, s11 = zero, s12 = zero, s20 = zero, s21 = zero, s22 = zero;
      let other = panels + usize(j / 3) * panelBytes;
      for (let own = scratch, end = scratch + panelBytes; own < end; own += 48, other += 48) {
        const a = v128.load(other), b = v128.load(other, 16), c = v128.load(other, 32);
        let factor = v128.load(own);
        s00 = f32x4.relaxed_madd(factor, a, s00);
        s01 = f32x4.relaxed_madd(factor, b, s01);
        s02 = f32x4.relaxed_madd(factor, c, s02);
        factor = v128.load(own, 16);
        s10 = f32x4.relaxed_madd(factor, a, s10);
        s11 = f32x4.relaxed_madd(factor, b, s11);
        s12 = f32x4.relaxed_madd(factor, c, s12);
        factor = v128.load(own, 32);
        s20 = f32x4.relaxed_madd(factor, a, s20);
        s21 = f32x4.relaxed_madd(factor, b, s21);
        s22 = f32x4.relaxed_madd(factor, c, s22);
      }
      const columns = i32x4.add(i32x4.splat(j), i32x4(0, 1, 2, 3));
      const wanted = v128.and(i32x4.ge_s(columns, i32x4.splat(left)), i32x4.lt_s(columns, i32x4.splat(right)));
      const target = sums + usize(i) * sumsStep + (usize(j) << 3);
      if (i >= top) addThree(target, s00, s01, s02, wanted);
      if (i + 1 >= top && i + 1 < bottom) addThree(target + sumsStep, s10, s11, s12, wanted);
      if (i + 2 < bottom) addThree(target + 2 * sumsStep, s20, s21, s22, wanted);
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

/** exp(x) for x ≤ 710, as 2^k times a Taylor series in what is left. */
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

/** Replaces each value by its exponential, or by about 1e-304 if that is less. */
export function takeExponentials(values: usize, bytes: usize): void {
  for (const end = values + bytes; values < end; values += 16) {
    v128.store(values, exponential(f64x2.pmin(v128.load(values), f64x2.splat(710))));
  }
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

// A product of so many bytes of numbers up to 2 cannot overflow.
const MOST_MULTIPLIED_BYTES: usize = 4096;

/** (1 + a)(1 + b) − 1, which keeps the digits of small numbers. */
function compounded(a: v128, b: v128): v128 {
  return f64x2.relaxed_madd(a, f64x2.add(b, f64x2.splat(1)), b);
}

/** Σ weight × log(1 + odds), for odds from 0 to 1. Where every weight is 0 or 1, one logarithm serves many rows. */
function sumOfLogs(odds: usize, weights: usize, bytes: usize): f64 {
  const zero = f64x2.splat(0);
  let product = zero, fractions = zero;
  for (let at: usize = 0; at < bytes; at += 16) {
    const weight = v128.load(weights + at);
    fractions = v128.or(fractions, f64x2.ne(f64x2.mul(weight, weight), weight));
    product = compounded(product, f64x2.mul(weight, v128.load(odds + at)));
  }
  if (!v128.any_true(fractions)) {
    return Math.log1p(f64x2.extract_lane(compounded(product, v128.shuffle<f64>(product, product, 1, 0)), 0));
  }
  let total = zero;
  for (let at: usize = 0; at < bytes; at += 16) {
    total = f64x2.relaxed_madd(v128.load(weights + at), logOfOnePlus(v128.load(odds + at)), total);
  }
  return laneSum(total);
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
  let logs: f64 = 0;
  for (let at: usize = 0; at < bytes; at += MOST_MULTIPLIED_BYTES) {
    logs += sumOfLogs(residuals + at, weights + at, min(bytes - at, MOST_MULTIPLIED_BYTES));
  }
  for (let at: usize = 0; at < bytes; at += 16) {
    const predictor = v128.load(eta + at);
    const weight = v128.load(weights + at);
    const odds = v128.load(residuals + at);
    const rarer = f64x2.div(odds, f64x2.add(one, odds));
    const isPositive = f64x2.gt(predictor, zero);
    const gap = f64x2.sub(v128.load(y + at), v128.and(isPositive, one));
    loss = f64x2.relaxed_nmadd(weight, f64x2.mul(gap, predictor), loss);
    v128.store(residuals + at, f64x2.mul(weight, f64x2.add(gap, v128.bitselect(rarer, f64x2.neg(rarer), isPositive))));
    v128.store(curvatures + at, f64x2.mul(weight, f64x2.mul(rarer, f64x2.sub(one, rarer))));
  }
  return logs + laneSum(loss);
}
