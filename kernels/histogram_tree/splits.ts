// The search of a node's histogram for its best split.

import { inRegister } from "../shared/registers";
import { columnCount } from "./histograms";
import { drawPlace, drawsAt, handicapFor, NOISE_COUNT, noiseScale, noiseTable } from "./noise";
import { binAt, clearColumn, columnBins, gatherNode, packColumn, packedBins, sumColumn } from "./one_column";
import {
  binCountOf,
  COLUMN,
  COLUMN_BYTES,
  countBits,
  countIn,
  curvatureIn,
  curvatureUnit,
  CUT,
  GAIN,
  GAP_BIN,
  GOES_LEFT,
  gradientIn,
  gradientUnit,
  lambda,
  LEAST_CURVATURE,
  LEFT,
  LEVEL_ENTRIES,
  minLeaf,
  ROUNDER,
  scratch,
  SORTED_LEVELS,
  TOTAL,
} from "./sums";

// Added to a level's curvature when levels are put in order, so that small ones keep to the middle.
const LEVEL_SMOOTHING: f64 = 10;
const LEVEL_SUPPORT = 10;
// A gain below this share of the node's own score is rounding.
const ROUNDING: f64 = 1e-12;
// A split whose rough score is within this share of the best is scored exactly.
const MARGIN: f64 = 1e-9;
// Noise and handicap together take less than this many times the scale of the noise off a score.
const MOST_SETBACK: f64 = 10;

// While a node is searched: the sum of the children's scores that a split must pass, the highest such sum so far with
// its noise and without, and the sums on the left of that split.
let leastScore: f64;
let bestNoisyScore: f64;
let bestScore: f64;
let bestLeft: v128;
// Also `lambda` and the least penalised curvature of a side, in units; 1 over the sum of both sides' penalised
// curvatures; and the score of a split whose sides take the same step.
let penalty: f64;
let leastCurvature: f64;
let perCurvature: f64;
let evenScore: f64;

/** For whole numbers of less than 51 bits. */
function toDoubles(wholes: v128, rounder: v128): v128 {
  return f64x2.sub(i64x2.add(wholes, rounder), rounder);
}

/** Keeps the split with these sums on the `left`, if both sides have curvature and it is the best so far. */
function keepIfBest(left: v128, total: v128, noise: f64, handicap: f64): bool {
  const leftGradient = gradientIn(left);
  const rightGradient = gradientIn(total) - leftGradient;
  const leftCurvature = curvatureIn(left) + penalty;
  const rightCurvature = curvatureIn(total) + 2 * penalty - leftCurvature;
  if (leftCurvature < leastCurvature || rightCurvature < leastCurvature) return false;
  const above = leftGradient * leftGradient * rightCurvature + rightGradient * rightGradient * leftCurvature;
  const score = above / (leftCurvature * rightCurvature);
  const noisyScore = score + noise - handicap;
  if (score <= leastScore || noisyScore <= bestNoisyScore) return false;
  bestScore = score;
  bestNoisyScore = noisyScore;
  bestLeft = left;
  return true;
}

/** What d² / (a b) must pass, as in `scanBins`, for a split without noise to come near the best. */
function barFor(handicap: f64): v128 {
  return f64x2.splat((bestNoisyScore - MARGIN * abs(bestNoisyScore) + handicap - evenScore) * perCurvature);
}

/**
 * Moves `count` bins to the `left`. Gives the last one moved at the best split so far, or −1 for none. Empty bins change
 * nothing, as a cut's noise goes by the rows on its left.
 *
 * With penalised curvatures a and b on the two sides, and a left gradient that is d more than its even share, a split
 * scores `evenScore` + (a + b) d² / (a b). That rules out nearly all splits, two at a time and with no division.
 */
function scanBins(bins: usize, count: i32, left: v128, total: v128, handicap: f64, isNoisy: bool): i32 {
  const table = noiseTable;
  const firstPlace = i64x2.splat(drawPlace());
  const countMask = i64x2.splat((i64(1) << countBits) - 1);
  const placeMask = inRegister(i64x2.splat(NOISE_COUNT - 1));
  const fewest = i64x2.splat(minLeaf);
  const most = i64x2.splat(countIn(total) - minLeaf);
  const noiseFactor = f64x2.splat(noiseScale * perCurvature);
  const bits = i32(countBits);
  const rounder = inRegister(f64x2.splat(ROUNDER));
  const penalties = f64x2.splat(penalty);
  const allCurvature = f64x2.splat(curvatureIn(total) + 2 * penalty);
  const evenStep = f64x2.splat(gradientIn(total) * perCurvature);
  const end = bins + (usize(count) << 4);
  let bar = inline.always(barFor(handicap));
  let cut = -1;
  for (let at = bins; at < end; at += 32) {
    const first = i64x2.add(left, v128.load(at));
    left = i64x2.add(first, v128.load(at + 16));
    const packed = v128.shuffle<i64>(first, left, 1, 3);
    const gradient = toDoubles(v128.shuffle<i64>(first, left, 0, 2), rounder);
    const curvature = f64x2.add(toDoubles(i64x2.shr_u(packed, bits), rounder), penalties);
    const excess = f64x2.relaxed_nmadd(evenStep, curvature, gradient);
    const rows = v128.and(packed, countMask);
    const draws = isNoisy ? inline.always(drawsAt(table, i64x2.add(firstPlace, v128.and(rows, placeMask)))) : bar;
    const ownBar = isNoisy ? f64x2.relaxed_nmadd(noiseFactor, draws, bar) : bar;
    const product = f64x2.mul(curvature, f64x2.sub(allCurvature, curvature));
    const passes = f64x2.gt(f64x2.mul(excess, excess), f64x2.mul(ownBar, product));
    // A lane is negative if either side has too few rows.
    const near = i64x2.bitmask(v128.andnot(passes, v128.or(i64x2.sub(rows, fewest), i64x2.sub(most, rows))));
    if (near == 0) continue;

    const bin = i32((at - bins) >> 4);
    const noise = isNoisy ? f64x2.mul(f64x2.splat(noiseScale), draws) : f64x2.splat(0);
    if (near & 1 && load<i64>(at, 8) != 0) {
      if (inline.always(keepIfBest(first, total, f64x2.extract_lane(noise, 0), handicap))) cut = bin;
    }
    if (near & 2 && bin + 1 < count && load<i64>(at, 24) != 0) {
      if (inline.always(keepIfBest(left, total, f64x2.extract_lane(noise, 1), handicap))) cut = bin + 1;
    }
    bar = inline.always(barFor(handicap));
  }
  return cut;
}

/** The loop is compiled twice, so that it pays nothing for noise where there is none. */
function scan(bins: usize, count: i32, left: v128, total: v128, handicap: f64): i32 {
  if (noiseScale == 0) return inline.always(scanBins(bins, count, left, total, 0, false));
  return inline.always(scanBins(bins, count, left, total, handicap, true));
}

/** Where the node has no gaps, those of new rows follow most of its rows. */
function sendUnseenGaps(node: usize): void {
  store<u8>(node, 2 * countIn(bestLeft) > countIn(v128.load(node, TOTAL)), GOES_LEFT + GAP_BIN);
}

/** The gaps go right. */
function keepCut(node: usize, column: i32, cut: i32): void {
  store<i32>(node, column, COLUMN);
  store<i32>(node, cut, CUT);
  store<u8>(node, 0, GOES_LEFT + GAP_BIN);
}

/**
 * The bin after which the rows are cut, for the one at `place` of `bins`. The empty bins that follow it go right, or
 * under noise a random number of them go left.
 */
function cutAt(bins: usize, place: i32, count: i32, draw: i32): i32 {
  const isPacked = bins == packedBins();
  const cut = isPacked ? binAt(place) : place;
  let next = place + 1;
  while (next < count && load<i64>(bins + (usize(next) << 4), 8) == 0) next++;
  if (noiseScale == 0 || next == count) return cut;
  return cut + ((isPacked ? binAt(next) : next) - cut) * draw / NOISE_COUNT;
}

/** `bins` are all `count` of the column's, or the packed ones. */
function searchNumbers(node: usize, column: i32, bins: usize, count: i32): void {
  const total = v128.load(node, TOTAL);
  const gaps = v128.load(bins, GAP_BIN << 4);
  const handicap = handicapFor(min(binCountOf(column), i32(countIn(total))) - 1);
  const draw = drawPlace();
  // With every bin on the left, this tries the gaps against all else.
  const place = scan(bins, count, i64x2.splat(0), total, handicap);
  if (place >= 0) keepCut(node, column, cutAt(bins, place, count, draw));
  if (countIn(gaps) == 0) {
    if (place >= 0) sendUnseenGaps(node);
    return;
  }
  const placeWithGaps = scan(bins, count - 1, gaps, total, handicap);
  if (placeWithGaps < 0) return;
  keepCut(node, column, cutAt(bins, placeWithGaps, count, draw));
  store<u8>(node, 1, GOES_LEFT + GAP_BIN);
}

/** Sorts entries of a double and a bin, by Shell's method. */
function sortLevels(entries: usize, count: i32): void {
  for (let gap = 40; gap > 0; gap /= 3) {
    const step = usize(gap) << 4;
    for (let i = gap; i < count; i++) {
      let at = entries + (usize(i) << 4);
      const entry = v128.load(at);
      for (; at >= entries + step && load<f64>(at - step) > f64x2.extract_lane(entry, 0); at -= step) {
        v128.store(at, v128.load(at - step));
      }
      v128.store(at, entry);
    }
  }
}

/** Tries the first 1, 2, ..., `count` of the sorted levels, which lie `step` bytes apart, on the left. */
function searchLevelsFrom(node: usize, column: i32, bins: usize, first: usize, step: isize, count: i32): void {
  const sorted = scratch + SORTED_LEVELS;
  for (let i = 0; i < count; i++) {
    v128.store(sorted + (usize(i) << 4), v128.load(bins + (usize(load<i32>(first + i * step, 8)) << 4)));
  }
  const last = scan(sorted, count, i64x2.splat(0), v128.load(node, TOTAL), handicapFor(2 * count - 1));
  if (last < 0) return;
  keepCut(node, column, -1);
  memory.fill(node + GOES_LEFT, 0, GAP_BIN);
  for (let i = 0; i <= last; i++) store<u8>(node + usize(load<i32>(first + i * step, 8)), 1, GOES_LEFT);
  if (countIn(v128.load(bins, GAP_BIN << 4)) == 0) sendUnseenGaps(node);
}

/** Gaps count as one more level. Levels with too little of the node's curvature stay on the right. */
function searchLevels(node: usize, column: i32, bins: usize, count: i32): void {
  const total = v128.load(node, TOTAL);
  const support = f64(min(minLeaf, LEVEL_SUPPORT)) * (1 - ROUNDING) * curvatureIn(total) / f64(countIn(total));
  const smoothing = LEVEL_SMOOTHING / curvatureUnit;
  const entries = scratch + LEVEL_ENTRIES;
  let used = 0;
  for (let i = 0; i <= count; i++) {
    const bin = i < count ? i : GAP_BIN;
    const sums = v128.load(bins + (usize(bin) << 4));
    if (curvatureIn(sums) < support || countIn(sums) == 0) continue;
    store<f64>(entries + (usize(used) << 4), gradientIn(sums) / (curvatureIn(sums) + smoothing));
    store<i32>(entries + (usize(used) << 4), bin, 8);
    used++;
  }
  if (used == 0) return;
  sortLevels(entries, used);
  const half = (used + 1) >> 1;
  searchLevelsFrom(node, column, bins, entries, 16, half);
  searchLevelsFrom(node, column, bins, entries + (usize(used - 1) << 4), -16, half - 1);
}

function searchColumn(node: usize, column: i32, bins: usize): void {
  const count = binCountOf(column);
  if (count < 0) searchLevels(node, column, bins, -count);
  else searchNumbers(node, column, bins, count);
}

/** Returns the node's own score. */
function startSearch(node: usize): f64 {
  const total = v128.load(node, TOTAL);
  penalty = lambda / curvatureUnit;
  leastCurvature = penalty + LEAST_CURVATURE / curvatureUnit;
  perCurvature = 1 / (curvatureIn(total) + 2 * penalty);
  evenScore = gradientIn(total) * gradientIn(total) * perCurvature;
  const own = gradientIn(total) * gradientIn(total) / (curvatureIn(total) + penalty);
  leastScore = own * (1 + ROUNDING);
  bestNoisyScore = leastScore - MOST_SETBACK * noiseScale;
  store<i32>(node, -1, COLUMN);
  return own;
}

function endSearch(node: usize, own: f64): void {
  const gain = (bestScore - own) * gradientUnit * (gradientUnit / curvatureUnit);
  store<f64>(node, load<i32>(node, COLUMN) < 0 ? 0 : gain, GAIN);
  v128.store(node, bestLeft, LEFT);
}

/**
 * Writes the node's best split among the columns whose byte at `tried` is set, or a gain of 0 if it has none. Of equal
 * splits the first is kept.
 */
export function findSplit(node: usize, histogram: usize, tried: usize): void {
  const own = startSearch(node);
  for (let column = 0, bins = histogram; column < columnCount; column++, bins += COLUMN_BYTES) {
    if (load<u8>(tried + usize(column))) searchColumn(node, column, bins);
  }
  endSearch(node, own);
}

/** Finds the same split with no histogram, from the rows at places `from` up to `to`, which must fit in a tile. */
export function findSplitInRows(node: usize, from: i32, to: i32, tried: usize): void {
  const own = startSearch(node);
  gatherNode(from, to);
  for (let column = 0; column < columnCount; column++) {
    if (!load<u8>(tried + usize(column))) continue;
    const count = binCountOf(column);
    const isSparse = to - from < count;
    if (isSparse) searchNumbers(node, column, packedBins(), packColumn(column, from, to));
    else {
      sumColumn(column, from, to);
      searchColumn(node, column, columnBins());
      clearColumn(abs(count));
    }
  }
  endSearch(node, own);
}
