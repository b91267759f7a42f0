// The settings of a tree, and the sums of its rows.
//
// A row's gradient and curvature are rounded to whole units and kept as a pair of 64-bit integers, with a count of 1 in
// the low bits of the curvature. So one vector addition updates a bin, and sums are exact: they do not depend on the
// order of the rows or on how threads share them, and one child's histogram is its parent's less the
// other's.

import { inRegister } from "../shared/registers";

export const GAP_BIN = 255;
export const COLUMN_BYTES = 4096;
export const LEAST_CURVATURE: f64 = 1e-3;
/** Adding this, 1.5 × 2⁵², leaves the nearest whole number in the low bits of a double. */
export const ROUNDER: f64 = 6755399441055744;

// A node holds the sums of its rows and its best split: the sums on the left, the last bin there or −1 for a set of
// levels, and a byte for each bin that says whether it goes there. A cut sets only the byte of the gaps.
export const TOTAL = 0;
export const LEFT = 16;
export const GAIN = 32;
export const COLUMN = 40;
export const CUT = 44;
export const GOES_LEFT = 64;

// The parts of `scratch`, which starts as zeros.
export const COLUMN_BINS = 0;
export const PACKED_BINS = 4096;
export const LEVEL_ENTRIES = 8192;
export const SORTED_LEVELS = 12288;
export const BIN_MARKS = 16384;
export const BIN_NUMBERS = 16640;

let binCounts: usize;
export let scratch: usize;
export let pairs: usize;
export let order: usize;
export let tile: usize;
export let minLeaf: i64;
export let lambda: f64;
export let countBits: i64;
export let gradientUnit: f64;
export let curvatureUnit: f64;

/** `binCountsAt` has a word for each column: its number of bins, negated for a category. */
export function configure(
  binCountsAt: usize,
  pairsAt: usize,
  orderAt: usize,
  tileAt: usize,
  scratchAt: usize,
  leastRows: i32,
  penalty: f64,
): void {
  binCounts = binCountsAt;
  pairs = pairsAt;
  order = orderAt;
  tile = tileAt;
  scratch = scratchAt;
  minLeaf = leastRows;
  lambda = penalty;
}

export function binCountOf(column: i32): i32 {
  return load<i32>(binCounts + (usize(column) << 2));
}

export function countIn(sums: v128): i64 {
  return i64x2.extract_lane(sums, 1) & ((i64(1) << countBits) - 1);
}

export function gradientIn(sums: v128): f64 {
  return f64(i64x2.extract_lane(sums, 0));
}

export function curvatureIn(sums: v128): f64 {
  return f64(i64x2.extract_lane(sums, 1) >> countBits);
}

/** The power of two of which `total` is less than 2 ** `bits`. */
function unitFor(total: f64, bits: i64): f64 {
  const exponent = max(reinterpret<i64>(total) >> 52, 200);
  return reinterpret<f64>((exponent + 1 - bits) << 52);
}

/** Writes at `into` the sums of the sizes of the gradients and of the curvatures, while the pairs are doubles. */
export function sumSizes(from: i32, to: i32, into: usize): void {
  let sizes = f64x2.splat(0);
  for (let at = pairs + (usize(from) << 4), end = pairs + (usize(to) << 4); at < end; at += 16) {
    sizes = f64x2.add(sizes, f64x2.abs(v128.load(at)));
  }
  v128.store(into, sizes);
}

/** Chooses the finest units in which no sum overflows, from the number and the sizes of the pairs of all threads. */
export function chooseUnits(count: i32, gradientSize: f64, curvatureSize: f64): void {
  countBits = 32 - clz(count);
  gradientUnit = unitFor(gradientSize, 50);
  curvatureUnit = unitFor(curvatureSize, min(50, 62 - countBits));
}

/** As `sumSizes`, in units and with the gradients squared. */
export function sumSquares(from: i32, to: i32, into: usize): void {
  const perUnit = f64x2(1 / gradientUnit, 1 / curvatureUnit);
  let sums = f64x2.splat(0);
  for (let at = pairs + (usize(from) << 4), end = pairs + (usize(to) << 4); at < end; at += 16) {
    const units = f64x2.mul(v128.load(at), perUnit);
    sums = f64x2.add(sums, f64x2.mul(units, f64x2.replace_lane(units, 1, 1)));
  }
  v128.store(into, sums);
}

/** Turns the first `trainCount` pairs from doubles into units, sums them in `root`, and puts all rows in order. */
export function startTree(root: usize, trainCount: i32, rowCount: i32): void {
  const first = pairs;
  const end = first + (usize(trainCount) << 4);
  const bits = i32(countBits);
  const perUnit = f64x2(1 / gradientUnit, 1 / curvatureUnit);
  const rounder = inRegister(f64x2.splat(ROUNDER));
  const one = inRegister(i64x2(0, 1));
  let total = i64x2.splat(0);
  for (let at = first; at < end; at += 16) {
    const units = i64x2.sub(f64x2.add(f64x2.mul(v128.load(at), perUnit), rounder), rounder);
    const pair = v128.or(v128.shuffle<i64>(units, i64x2.shl(units, bits), 0, 3), one);
    v128.store(at, pair);
    total = i64x2.add(total, pair);
  }
  v128.store(root, total, TOTAL);

  const step = inRegister(i32x4.splat(4));
  let four = i32x4(0, 1, 2, 3);
  for (let at = order, stop = order + (usize(rowCount) << 2); at < stop; at += 16) {
    v128.store(at, four);
    four = i32x4.add(four, step);
  }
}
