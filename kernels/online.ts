// AssemblyScript. One-pass linear learners, and TreeCV over them. Pointers and steps are in bytes.
//
// A head is one linear model: eight doubles of header, the weights, and for least squares their running mean.

import { addScaled, dot, laneSum } from "./shared/vectors";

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
let headBytes: usize;
let headCount: i32;
let starts: usize;
let scores: usize;
let scoreStep: usize;

export function configure(rowsAt: usize, targetsAt: usize, width: i32, headStep: usize, heads: i32): void {
  rows = rowsAt;
  targets = targetsAt;
  rowBytes = usize(width) << 3;
  headBytes = headStep;
  headCount = heads;
}

/** Adds `factor` times a row to the weights, and returns their product with the next row, summed as `dot` sums it. */
function stepAndDot(weights: usize, row: usize, factor: f64, bytes: usize): f64 {
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  let next = row + bytes;
  const scale = f64x2.splat(factor);
  const end = weights + bytes;
  for (; weights + 64 <= end; weights += 64, row += 64, next += 64) {
    const a = f64x2.relaxed_madd(scale, v128.load(row), v128.load(weights));
    const b = f64x2.relaxed_madd(scale, v128.load(row, 16), v128.load(weights, 16));
    const c = f64x2.relaxed_madd(scale, v128.load(row, 32), v128.load(weights, 32));
    const d = f64x2.relaxed_madd(scale, v128.load(row, 48), v128.load(weights, 48));
    v128.store(weights, a);
    v128.store(weights, b, 16);
    v128.store(weights, c, 32);
    v128.store(weights, d, 48);
    s0 = f64x2.relaxed_madd(a, v128.load(next), s0);
    s1 = f64x2.relaxed_madd(b, v128.load(next, 16), s1);
    s2 = f64x2.relaxed_madd(c, v128.load(next, 32), s2);
    s3 = f64x2.relaxed_madd(d, v128.load(next, 48), s3);
  }
  if (bytes & 32) {
    const a = f64x2.relaxed_madd(scale, v128.load(row), v128.load(weights));
    const b = f64x2.relaxed_madd(scale, v128.load(row, 16), v128.load(weights, 16));
    v128.store(weights, a);
    v128.store(weights, b, 16);
    s0 = f64x2.relaxed_madd(a, v128.load(next), s0);
    s1 = f64x2.relaxed_madd(b, v128.load(next, 16), s1);
    weights += 32;
    row += 32;
    next += 32;
  }
  if (bytes & 16) {
    const c = f64x2.relaxed_madd(scale, v128.load(row), v128.load(weights));
    v128.store(weights, c);
    s2 = f64x2.relaxed_madd(c, v128.load(next), s2);
    weights += 16;
    row += 16;
    next += 16;
  }
  if (bytes & 8) {
    store<f64>(weights, load<f64>(weights) + factor * load<f64>(row));
    s3 = f64x2.relaxed_madd(v128.load64_zero(weights), v128.load64_zero(next), s3);
  }
  return laneSum(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
}

/** PEGASOS, keeping lambda t times the weights so that no step has to shrink them. TARGET is the positive class. */
function feedHinge(head: usize, from: i32, to: i32): void {
  const lambda = load<f64>(head, RATE);
  const positive = load<f64>(head, TARGET);
  const input = load<f64>(head, BIAS_INPUT);
  const bytes = rowBytes;
  const labels = targets;
  let seen = load<f64>(head, SEEN);
  let bias = load<f64>(head, BIAS);
  let row = rows + usize(from) * bytes;
  let product = dot(head + WEIGHTS, row, bytes);
  // Whether a row violates the margin cannot be predicted, so every row takes a step, of length 0 if it does not.
  for (let i = from; i < to; i++, row += bytes, seen += 1) {
    const sign = 2 * i32(load<f64>(labels + (usize(i) << 3)) == positive) - 1;
    const violates = i32(f64(sign) * (product + bias) < lambda * seen) | i32(seen == 0);
    const step = f64(sign & -violates);
    product = stepAndDot(head + WEIGHTS, row, step, bytes);
    bias += step * input;
  }
  store<f64>(head, seen, SEEN);
  store<f64>(head, bias, BIAS);
}

/** Averaged least-squares SGD. TARGET is the radius that the weights are kept within. */
function feedSquared(head: usize, from: i32, to: i32): void {
  const step = 2 * load<f64>(head, RATE);
  const radius = load<f64>(head, TARGET);
  const input = load<f64>(head, BIAS_INPUT);
  const bytes = rowBytes;
  const weights = head + WEIGHTS;
  const means = weights + bytes;
  let seen = load<f64>(head, SEEN);
  let bias = load<f64>(head, BIAS);
  let meanBias = load<f64>(head, MEAN_BIAS);
  for (let i = from, row = rows + usize(from) * bytes; i < to; i++, row += bytes) {
    const y = load<f64>(targets + (usize(i) << 3));
    // Starting at the first target spares the average a long climb to the target's level.
    if (seen == 0) bias = y * input;
    const move = step * (y - dot(weights, row, bytes) - bias);
    addScaled(weights, row, move, bytes);
    bias += move * input;
    if (radius < Infinity) {
      const length = sqrt(dot(weights, weights, bytes));
      if (length > radius) addScaled(weights, weights, radius / length - 1, bytes);
    }
    seen += 1;
    const share = 1 / seen;
    addScaled(means, means, -share, bytes);
    addScaled(means, weights, share, bytes);
    meanBias += (bias - meanBias) * share;
  }
  store<f64>(head, seen, SEEN);
  store<f64>(head, bias, BIAS);
  store<f64>(head, meanBias, MEAN_BIAS);
}

/** Feeds the rows `from` to `to` - 1 to every head of a state. */
export function feed(state: usize, from: i32, to: i32): void {
  for (let h = 0; h < headCount; h++, state += headBytes) {
    if (load<f64>(state, RULE) == 0) feedHinge(state, from, to);
    else feedSquared(state, from, to);
  }
}

function score(state: usize, from: i32, to: i32): void {
  for (let h = 0; h < headCount; h++, state += headBytes) {
    const averaged = load<f64>(state, RULE) != 0;
    const weights = state + WEIGHTS + (averaged ? rowBytes : 0);
    const bias = load<f64>(state + (averaged ? MEAN_BIAS : BIAS));
    for (let i = from; i < to; i++) {
      store<f64>(
        scores + usize(h) * scoreStep + (usize(i) << 3),
        dot(weights, rows + usize(i) * rowBytes, rowBytes) + bias,
      );
    }
  }
}

function start(fold: i32): i32 {
  return load<i32>(starts + (usize(fold) << 2));
}

function visit(state: usize, from: i32, to: i32): void {
  const bytes = headBytes * usize(headCount);
  while (to - from > 1) {
    const middle = (from + to + 1) >> 1;
    for (let at: usize = 0; at < bytes; at += 16) v128.store(state + bytes + at, v128.load(state + at));
    feed(state + bytes, start(middle), start(to));
    visit(state + bytes, from, middle);
    feed(state, start(from), start(middle));
    from = middle;
  }
  score(state, start(from), start(to));
}

/** Writes each head's held-out score of each row. `state` is followed by room for one copy per level. */
export function walk(state: usize, startsAt: usize, folds: i32, scoresAt: usize): void {
  starts = startsAt;
  scores = scoresAt;
  scoreStep = usize(start(folds)) << 3;
  visit(state, 0, folds);
}
