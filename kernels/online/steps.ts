// AssemblyScript. The steps of the one-pass linear learners. Pointers and steps are in bytes.
//
// A head is one linear model: eight doubles of header, the weights, and for least squares their running mean.

import { addScaled, dot } from "../shared/vectors";

const RULE = 0;
const RATE = 8;
const TARGET = 16;
const BIAS_INPUT = 24;
const SEEN = 32;
const BIAS = 40;
const MEAN_BIAS = 48;
const WEIGHTS = 64;

let rows: usize;
let targets: usize;
let rowBytes: usize;

export function setRows(rowsAt: usize, targetsAt: usize, width: i32): void {
  rows = rowsAt;
  targets = targetsAt;
  rowBytes = usize(width) << 3;
}

function rowAt(row: i32): usize {
  return rows + usize(row) * rowBytes;
}

/** The sum of four pairs in both lanes, added as `dot` adds them. */
function total(s0: v128, s1: v128, s2: v128, s3: v128): v128 {
  const pair = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  return f64x2.add(pair, f64x2.shuffle(pair, pair, 1, 0));
}

/**
 * PEGASOS, keeping lambda t times the weights so that no step has to shrink them. TARGET is the positive class. One pass
 * over the weights takes a row's step and multiplies by the next row, which after the last is the row `then`.
 */
function feedHinge(head: usize, from: i32, to: i32, first: f64, then: i32): f64 {
  const zeros = f64x2.splat(0);
  const ones = f64x2.splat(1);
  const bytes = rowBytes;
  const end = head + WEIGHTS + bytes;
  const labels = targets;
  const last = rowAt(then);
  const lambda = v128.load64_splat(head, RATE);
  const positive = v128.load64_splat(head, TARGET);
  const input = v128.load64_splat(head, BIAS_INPUT);
  // Each number fills both lanes: every step waits for the one before, and moves between registers would lengthen that.
  let seen = v128.load64_splat(head, SEEN);
  let bias = v128.load64_splat(head, BIAS);
  let product = f64x2.splat(first);
  let row = rowAt(from);
  for (let i = from; i < to; i++) {
    const isPositive = f64x2.eq(v128.load64_splat(labels + (usize(i) << 3)), positive);
    const sign = f64x2.sub(v128.and(isPositive, f64x2.splat(2)), ones);
    // Whether a row violates the margin cannot be predicted, so every row takes a step, of length 0 if it does not.
    const violates = f64x2.lt(f64x2.mul(sign, f64x2.add(product, bias)), f64x2.mul(lambda, seen));
    const step = v128.and(sign, v128.or(violates, f64x2.eq(seen, zeros)));
    bias = f64x2.relaxed_madd(step, input, bias);
    seen = f64x2.add(seen, ones);

    let weights = head + WEIGHTS;
    let next = i + 1 < to ? row + bytes : last;
    let s0 = zeros;
    let s1 = zeros;
    let s2 = zeros;
    let s3 = zeros;
    for (; weights + 64 <= end; weights += 64, row += 64, next += 64) {
      const a = f64x2.relaxed_madd(step, v128.load(row), v128.load(weights));
      v128.store(weights, a);
      s0 = f64x2.relaxed_madd(a, v128.load(next), s0);
      const b = f64x2.relaxed_madd(step, v128.load(row, 16), v128.load(weights, 16));
      v128.store(weights, b, 16);
      s1 = f64x2.relaxed_madd(b, v128.load(next, 16), s1);
      const c = f64x2.relaxed_madd(step, v128.load(row, 32), v128.load(weights, 32));
      v128.store(weights, c, 32);
      s2 = f64x2.relaxed_madd(c, v128.load(next, 32), s2);
      const d = f64x2.relaxed_madd(step, v128.load(row, 48), v128.load(weights, 48));
      v128.store(weights, d, 48);
      s3 = f64x2.relaxed_madd(d, v128.load(next, 48), s3);
    }
    if (bytes & 32) {
      const a = f64x2.relaxed_madd(step, v128.load(row), v128.load(weights));
      v128.store(weights, a);
      s0 = f64x2.relaxed_madd(a, v128.load(next), s0);
      const b = f64x2.relaxed_madd(step, v128.load(row, 16), v128.load(weights, 16));
      v128.store(weights, b, 16);
      s1 = f64x2.relaxed_madd(b, v128.load(next, 16), s1);
      weights += 32;
      row += 32;
      next += 32;
    }
    if (bytes & 16) {
      const c = f64x2.relaxed_madd(step, v128.load(row), v128.load(weights));
      v128.store(weights, c);
      s2 = f64x2.relaxed_madd(c, v128.load(next), s2);
      weights += 16;
      row += 16;
      next += 16;
    }
    if (bytes & 8) {
      const d = f64x2.relaxed_madd(step, v128.load64_zero(row), v128.load64_zero(weights));
      v128.store64_lane(weights, d, 0);
      s3 = f64x2.relaxed_madd(d, v128.load64_zero(next), s3);
      row += 8;
    }
    product = total(s0, s1, s2, s3);
  }
  v128.store64_lane(head + SEEN, seen, 0);
  v128.store64_lane(head + BIAS, bias, 0);
  return f64x2.extract_lane(product, 0);
}

/** Steps a pair of weights, moves their means a `share` of the way to them, and gives the weights. */
function stepPair(weights: usize, means: usize, row: usize, move: v128, share: v128): v128 {
  const stepped = f64x2.relaxed_madd(move, v128.load(row), v128.load(weights));
  const mean = v128.load(means);
  v128.store(weights, stepped);
  v128.store(means, f64x2.relaxed_madd(share, stepped, f64x2.relaxed_nmadd(share, mean, mean)));
  return stepped;
}

/** In one pass: adds `factor` times a row to the weights, updates their means, and multiplies by the next row. */
function stepAndAverage(weights: usize, row: usize, next: usize, factor: f64, part: f64): f64 {
  const bytes = rowBytes;
  const end = weights + bytes;
  const move = f64x2.splat(factor);
  const share = f64x2.splat(part);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let means = end;
  for (; weights + 64 <= end; weights += 64, means += 64, row += 64, next += 64) {
    s0 = f64x2.relaxed_madd(stepPair(weights, means, row, move, share), v128.load(next), s0);
    s1 = f64x2.relaxed_madd(stepPair(weights + 16, means + 16, row + 16, move, share), v128.load(next + 16), s1);
    s2 = f64x2.relaxed_madd(stepPair(weights + 32, means + 32, row + 32, move, share), v128.load(next + 32), s2);
    s3 = f64x2.relaxed_madd(stepPair(weights + 48, means + 48, row + 48, move, share), v128.load(next + 48), s3);
  }
  if (bytes & 32) {
    s0 = f64x2.relaxed_madd(stepPair(weights, means, row, move, share), v128.load(next), s0);
    s1 = f64x2.relaxed_madd(stepPair(weights + 16, means + 16, row + 16, move, share), v128.load(next + 16), s1);
    weights += 32;
    means += 32;
    row += 32;
    next += 32;
  }
  if (bytes & 16) {
    s2 = f64x2.relaxed_madd(stepPair(weights, means, row, move, share), v128.load(next), s2);
    weights += 16;
    means += 16;
    row += 16;
    next += 16;
  }
  if (bytes & 8) {
    const stepped = load<f64>(weights) + factor * load<f64>(row);
    store<f64>(weights, stepped);
    store<f64>(means, load<f64>(means) - part * load<f64>(means) + part * stepped);
    s3 = f64x2.relaxed_madd(v128.load64_zero(weights), v128.load64_zero(next), s3);
  }
  return f64x2.extract_lane(total(s0, s1, s2, s3), 0);
}

/** As `stepAndAverage`, but the weights are shrunk to within `radius` after the step. */
function stepWithin(radius: f64, weights: usize, row: usize, next: usize, factor: f64, part: f64): f64 {
  const bytes = rowBytes;
  const means = weights + bytes;
  addScaled(weights, row, factor, bytes);
  const length = sqrt(dot(weights, weights, bytes));
  if (length > radius) addScaled(weights, weights, radius / length - 1, bytes);
  addScaled(means, means, -part, bytes);
  addScaled(means, weights, part, bytes);
  return dot(weights, next, bytes);
}

/** Averaged least-squares SGD, otherwise as `feedHinge`. TARGET is the radius that the weights are kept within. */
function feedSquared(head: usize, from: i32, to: i32, product: f64, then: i32): f64 {
  const step = 2 * load<f64>(head, RATE);
  const radius = load<f64>(head, TARGET);
  const input = load<f64>(head, BIAS_INPUT);
  const weights = head + WEIGHTS;
  let seen = load<f64>(head, SEEN);
  let bias = load<f64>(head, BIAS);
  let meanBias = load<f64>(head, MEAN_BIAS);
  for (let i = from; i < to; i++) {
    const y = load<f64>(targets + (usize(i) << 3));
    // Starting at the first target spares the average a long climb to the target's level.
    if (seen == 0) bias = y * input;
    const move = step * (y - product - bias);
    bias += move * input;
    seen += 1;
    const share = 1 / seen;
    meanBias += (bias - meanBias) * share;
    const next = rowAt(i + 1 < to ? i + 1 : then);
    product = radius < Infinity
      ? stepWithin(radius, weights, rowAt(i), next, move, share)
      : stepAndAverage(weights, rowAt(i), next, move, share);
  }
  store<f64>(head, seen, SEEN);
  store<f64>(head, bias, BIAS);
  store<f64>(head, meanBias, MEAN_BIAS);
  return product;
}

/** `first` is the weights' product with the row `from`. Gives that of the new weights with the row `then`. */
export function feedHead(head: usize, from: i32, to: i32, first: f64, then: i32): f64 {
  return load<f64>(head, RULE) == 0 ? feedHinge(head, from, to, first, then) : feedSquared(head, from, to, first, then);
}

export function productWith(head: usize, row: i32): f64 {
  return dot(head + WEIGHTS, rowAt(row), rowBytes);
}

/** A head's score of a row, given the product of its latest weights with it. */
export function scoreOf(head: usize, row: i32, product: f64): f64 {
  if (load<f64>(head, RULE) == 0) return product + load<f64>(head, BIAS);
  return dot(head + WEIGHTS + rowBytes, rowAt(row), rowBytes) + load<f64>(head, MEAN_BIAS);
}
