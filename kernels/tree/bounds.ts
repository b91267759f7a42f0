// AssemblyScript. Upper bounds on the gain that a column of numbers can give under squared error, four columns at a
// time and without sorting. Only a column whose bound reaches the best gain needs the exact search.
//
// Sums are of whole numbers, rounded so that the bounds can only grow.
import { inRegister } from "../shared/registers";
import {
  binBounds,
  bounds,
  columns,
  gapRanks,
  gathered,
  histograms,
  MOST_BINS,
  rankMask,
  ranksOf,
  rounded,
  SAMPLE_BYTES,
  SAMPLE_TERM,
  SAMPLE_WEIGHT,
  windows,
  word,
} from "./workspace";

/** Up to this many samples, each is compared with all the others. */
const MOST_PAIRED = 48;
/** Sums stray by about the root of the sample count, so this many bins for each unit of it keep the bounds close. */
const BINS_PER_ROOT: f32 = 9;
/** A paired sample is one word: its weight in these low bits, and its term above them. */
const WEIGHT_BITS = 12;
const SUM_BITS = 30;
/** Covers the rounding of single precision. */
const SAFETY = 1.00001;
/** From this many samples on, the bins also tell between which ranks a column's best cut lies. */
export const LEAST_WINDOWED = 65;
/** The best cut between two bins gains at least this share of its rounded gain, but for very uneven weights. */
const FLOOR_SHARE: f32 = 0.999;
// The windows of four columns are three vectors: their lowest ranks, their highest, and their floors.
const WINDOWS_BYTES = 48;

let totalWeight: i32;
let totalSquares: i32;
/** The gain of a bound of 1. */
let unit: f64;
/** Turns a rounded square over a rounded weight into a bound. */
let squareUnit: f32;
let leastRanks: v128;
let mostRanks: v128;
/** The best gains of the cuts between two bins, in the last scan. */
let edgeGains: v128;

/** The power of two that brings `total` just below 2^bits. Whole weights stay whole. */
function weightScale(total: f64, bits: i32): f64 {
  return reinterpret<f64>((2045 + u64(bits) - (reinterpret<u64>(total) >> 52)) << 52);
}

/** Adding this leaves the nearest whole number in the low bits, which is quicker than a checked conversion. */
const ROUNDER: f64 = 6755399441055744;

function nearest32(value: f64): i32 {
  return i32(reinterpret<i64>(value + ROUNDER));
}

/** Returns the least weight. */
function roundPaired(first: usize, size: i32, perTerm: f64, perWeight: f64): i32 {
  let weights = 0;
  let least = i32.MAX_VALUE;
  for (let at = rounded, end = at + (usize(size) << 2), sample = first; at < end; at += 4, sample += SAMPLE_BYTES) {
    const weight = nearest32(floor(load<f64>(sample, SAMPLE_WEIGHT) * perWeight));
    store<i32>(at, (nearest32(load<f64>(sample, SAMPLE_TERM) * perTerm) << WEIGHT_BITS) + weight);
    weights += weight;
    least = min(least, weight);
  }
  totalWeight = weights;
  return least;
}

/** A sample becomes four words: its term if positive, its size if negative, its weight, and its part in the impurity. */
function roundBinned(first: usize, size: i32, perTerm: f64, perWeight: f64, perSquare: f64): i32 {
  const rounder = inRegister(f64x2.splat(ROUNDER));
  const perSignedTerm = f64x2(perTerm, -perTerm);
  let sums = i32x4.splat(0);
  let least = i32x4.splat(i32.MAX_VALUE);
  for (let at = rounded, end = at + (usize(size) << 4), sample = first; at < end; at += 16, sample += SAMPLE_BYTES) {
    const term = load<f64>(sample, SAMPLE_TERM);
    const weight = load<f64>(sample, SAMPLE_WEIGHT);
    const terms = f64x2.add(f64x2.mul(f64x2.splat(term), perSignedTerm), rounder);
    const rest = f64x2.add(f64x2.floor(f64x2(weight * perWeight, term * perSquare * (term / weight) + 1)), rounder);
    const four = i32x4.max_s(v128.shuffle<i32>(terms, rest, 0, 2, 4, 6), i32x4.splat(0));
    v128.store(at, four);
    sums = i32x4.add(sums, four);
    least = i32x4.min_s(least, four);
  }
  totalWeight = i32x4.extract_lane(sums, 2);
  totalSquares = i32x4.extract_lane(sums, 3);
  return i32x4.extract_lane(least, 2);
}

/** Fills `rounded`. Returns false if the weights or targets are too extreme for bounds. */
export function roundSamples(first: usize, size: i32, total: f64, impurity: f64): bool {
  const isPaired = size <= MOST_PAIRED;
  const perWeight = weightScale(total, isPaired ? WEIGHT_BITS : SUM_BITS);
  // The sizes of the terms add up to at most this root.
  const perTerm = f64(1 << (isPaired ? SUM_BITS - WEIGHT_BITS : SUM_BITS)) / (sqrt(total) * sqrt(impurity));
  const perSquare = f64(1 << SUM_BITS) / impurity;
  unit = SAFETY * (perWeight / perTerm) * (perWeight / perTerm);
  if (!(unit > 0 && unit < Infinity && perSquare < Infinity)) return false;

  const least = isPaired
    ? roundPaired(first, size, perTerm, perWeight)
    : roundBinned(first, size, perTerm, perWeight, perSquare);
  squareUnit = f32(perTerm / perSquare * perTerm / perWeight);
  return least > 0;
}

/** Copies the ranks of the columns at four places of `columns`, of which none is past `last`; or at two, twice over. */
function gatherRanks(place: i32, last: i32, first: usize, size: i32, hasTwo: bool): void {
  const a = ranksOf(word(columns, place));
  const b = ranksOf(word(columns, min(place + 1, last)));
  const c = ranksOf(word(columns, min(place + 2, last)));
  const d = ranksOf(word(columns, min(place + 3, last)));
  const mask = i32x4.splat(rankMask);
  let least = i32x4.splat(i32.MAX_VALUE);
  let most = i32x4.splat(0);
  for (let at = gathered, end = at + (usize(size) << 4); at < end; at += 16, first += SAMPLE_BYTES) {
    const row = load<usize>(first);
    let four = v128.load32_zero(a + row);
    four = v128.load32_lane(b + row, four, 1);
    if (hasTwo) four = v128.shuffle<i64>(four, four, 0, 0);
    else four = v128.load32_lane(d + row, v128.load32_lane(c + row, four, 2), 3);
    four = v128.and(four, mask);
    v128.store(at, four);
    least = i32x4.min_s(least, four);
    most = i32x4.max_s(most, four);
  }
  leastRanks = least;
  mostRanks = most;
}

function weightProduct(left: v128, total: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(left), f32x4.convert_i32x4_s(i32x4.sub(total, left)));
}

/** Each term lost less than 1 in rounding, which `slack` makes up for. */
function gainOf(sumSize: v128, slack: v128, product: v128): v128 {
  const sum = f32x4.convert_i32x4_s(i32x4.add(sumSize, slack));
  return f32x4.div(f32x4.mul(sum, sum), product);
}

/** The gain of a cut, from the packed sums of its right side; 0 if that is empty. */
function packedGain(packed: v128, total: v128, slack: v128): v128 {
  const weight = i32x4.shr_u(i32x4.shl(packed, 32 - WEIGHT_BITS), 32 - WEIGHT_BITS);
  const gain = gainOf(i32x4.abs(i32x4.shr_s(packed, WEIGHT_BITS)), slack, weightProduct(weight, total));
  return v128.andnot(gain, i32x4.eq(weight, i32x4.splat(0)));
}

/** The ranks of one sample in four columns, or of two samples in two. */
function cutsAt(start: usize, i: usize, hasTwo: bool): v128 {
  if (!hasTwo) return v128.load(start + (i << 4));
  return v128.load(start + (i << 5) + 8);
}

function boundByPairs(size: i32, hasTwo: bool): v128 {
  const total = i32x4.splat(totalWeight);
  const slack = i32x4.splat(size);
  const start = gathered;
  const end = start + (usize(size) << 4);
  let best = f32x4.splat(0);
  const step: usize = hasTwo ? 128 : 64;
  // Some cuts lie past the end, above every rank.
  for (let i: usize = 0; i < step - 16; i += 16) v128.store(end + i, mostRanks);
  for (let cut = start; cut < end; cut += step) {
    const a = inline.always(cutsAt(cut, 0, hasTwo));
    const b = inline.always(cutsAt(cut, 1, hasTwo));
    const c = inline.always(cutsAt(cut, 2, hasTwo));
    const d = inline.always(cutsAt(cut, 3, hasTwo));
    let aboveA = i32x4.splat(0);
    let aboveB = aboveA;
    let aboveC = aboveA;
    let aboveD = aboveA;
    for (let at = start, sample = rounded; at < end; at += 16, sample += 4) {
      const four = v128.load(at);
      const packed = v128.load32_splat(sample);
      aboveA = i32x4.add(aboveA, v128.and(packed, i32x4.gt_s(four, a)));
      aboveB = i32x4.add(aboveB, v128.and(packed, i32x4.gt_s(four, b)));
      aboveC = i32x4.add(aboveC, v128.and(packed, i32x4.gt_s(four, c)));
      aboveD = i32x4.add(aboveD, v128.and(packed, i32x4.gt_s(four, d)));
    }
    best = f32x4.pmax(
      best,
      f32x4.pmax(inline.always(packedGain(aboveA, total, slack)), inline.always(packedGain(aboveB, total, slack))),
    );
    best = f32x4.pmax(
      best,
      f32x4.pmax(inline.always(packedGain(aboveC, total, slack)), inline.always(packedGain(aboveD, total, slack))),
    );
  }
  return hasTwo ? f32x4.pmax(best, v128.shuffle<i64>(best, best, 1, 0)) : best;
}

function addToBin(bin: usize, sample: v128): void {
  v128.store(bin, i32x4.add(v128.load(bin), sample));
}

/** Spreads each column's range of ranks over the bins. A bin is 64 bytes: the four sums of each of four columns. */
function fillBins(size: i32, scales: v128, hasTwo: bool): void {
  const least = leastRanks;
  // Adding 2^23 leaves the nearest whole number in the low bits.
  const shift = inRegister(f32x4.splat(8388608));
  const starts = i32x4.sub(i32x4.add(i32x4.splat(i32(histograms)), i32x4(0, 16, 32, 48)), i32x4.shl(shift, 6));
  for (let at = gathered, end = at + (usize(size) << 4), from = rounded; at < end; at += 16, from += 16) {
    const places = f32x4.relaxed_madd(f32x4.convert_i32x4_s(i32x4.sub(v128.load(at), least)), scales, shift);
    const bins = i32x4.add(starts, i32x4.shl(places, 6));
    const low = i64x2.extract_lane(bins, 0);
    const sample = v128.load(from);
    addToBin(usize(low), sample);
    addToBin(usize(low >>> 32), sample);
    if (hasTwo) continue;
    const high = i64x2.extract_lane(bins, 1);
    addToBin(usize(high), sample);
    addToBin(usize(high >>> 32), sample);
  }
}

/** The rank at a place along the bins, rounded down. */
function rankAlong(places: v128, shift: f32, scales: v128): v128 {
  const distances = f32x4.div(f32x4.add(f32x4.convert_i32x4_s(places), f32x4.splat(shift)), scales);
  return i32x4.add(leastRanks, i32x4.trunc_sat_f32x4_s(distances));
}

/**
 * Writes the ranks outside which no cut gains as much as `floor`. They take in one more bin with a cut, which holds the
 * right side of the last cut that may.
 */
function writeWindows(into: usize, binCount: i32, scales: v128, floor: v128): void {
  const zero = inRegister(i32x4.splat(0));
  const one = inRegister(i32x4.splat(1));
  let firstBin = zero;
  let lastBin = zero;
  let hasBegun = zero;
  let isOpen = zero;
  let bin = zero;
  for (let at = binBounds, end = at + (usize(binCount) << 4); at < end; at += 16) {
    const bound = v128.load(at);
    const reaches = f32x4.ge(bound, floor);
    hasBegun = v128.or(hasBegun, reaches);
    bin = i32x4.add(bin, one);
    firstBin = i32x4.max_s(firstBin, v128.andnot(bin, hasBegun));
    lastBin = i32x4.max_s(lastBin, v128.and(bin, v128.or(isOpen, reaches)));
    isOpen = v128.or(reaches, v128.and(isOpen, i32x4.eq(bound, zero)));
  }
  // A bin reaches half a place to each side, and `lastBin` is one too high. The rest is a margin for rounding.
  v128.store(into, rankAlong(firstBin, -0.51, scales));
  v128.store(into, rankAlong(lastBin, -0.49, scales), 16);
  v128.store(into, floor, 32);
}

function windowAt(place: i32): usize {
  return windows + usize(place >> 2) * WINDOWS_BYTES + (usize(place & 3) << 2);
}

export function windowLow(place: i32): i32 {
  return load<i32>(windowAt(place));
}

export function windowHigh(place: i32): i32 {
  return load<i32>(windowAt(place), 16);
}

/** No cut outside the window gains this much. */
export function windowFloor(place: i32): f64 {
  return f64(load<f32>(windowAt(place), 32)) * unit;
}

/**
 * Within a bin, the left sum is at most what the bin's terms of one sign make it, and the product of the weights is
 * least at one of its ends. Near a column's ends that says little, but there a side's impurity bounds the gain.
 */
function scanBins(binCount: i32, size: i32, hasOneRankPerBin: v128, mayHaveOne: bool): v128 {
  const zero = inRegister(i32x4.splat(0));
  const total = i32x4.splat(totalWeight);
  const allSquares = i32x4.splat(totalSquares);
  const slack = i32x4.splat(size);
  const perSquare = f32x4.splat(squareUnit);
  let sum = zero;
  let weight = zero;
  let squares = zero;
  let product = zero;
  let best = zero;
  let bestAtEdge = zero;
  for (let bin = histograms, end = bin + (usize(binCount) << 6), at = binBounds; bin < end; bin += 64, at += 16) {
    const termsAB = v128.shuffle<i32>(v128.load(bin), v128.load(bin, 16), 0, 4, 1, 5);
    const restAB = v128.shuffle<i32>(v128.load(bin), v128.load(bin, 16), 2, 6, 3, 7);
    const termsCD = v128.shuffle<i32>(v128.load(bin, 32), v128.load(bin, 48), 0, 4, 1, 5);
    const restCD = v128.shuffle<i32>(v128.load(bin, 32), v128.load(bin, 48), 2, 6, 3, 7);
    v128.store(bin, zero);
    v128.store(bin, zero, 16);
    v128.store(bin, zero, 32);
    v128.store(bin, zero, 48);

    const falls = v128.shuffle<i64>(termsAB, termsCD, 1, 3);
    const highest = i32x4.add(sum, v128.shuffle<i64>(termsAB, termsCD, 0, 2));
    const within = i32x4.max_s(highest, i32x4.sub(falls, sum));
    sum = i32x4.sub(highest, falls);
    const weightBefore = weight;
    weight = i32x4.add(weight, v128.shuffle<i64>(restAB, restCD, 0, 2));
    const productBefore = product;
    product = weightProduct(weight, total);
    const bySums = gainOf(
      mayHaveOne ? v128.bitselect(i32x4.abs(sum), within, hasOneRankPerBin) : within,
      slack,
      f32x4.pmin(product, mayHaveOne ? v128.bitselect(product, productBefore, hasOneRankPerBin) : productBefore),
    );

    const squaresRight = i32x4.sub(allSquares, squares);
    squares = i32x4.add(squares, v128.shuffle<i64>(restAB, restCD, 1, 3));
    const weightAfter = i32x4.sub(total, weight);
    const isLeftHalf = i32x4.gt_s(weightAfter, weightBefore);
    const byImpurity = f32x4.div(
      f32x4.mul(perSquare, f32x4.convert_i32x4_s(i32x4.relaxed_laneselect(squares, squaresRight, isLeftHalf))),
      f32x4.convert_i32x4_s(i32x4.max_s(weightAfter, weightBefore)),
    );
    let hasNoCut = i32x4.eq(weight, weightBefore);
    if (mayHaveOne) hasNoCut = v128.or(hasNoCut, v128.and(hasOneRankPerBin, i32x4.eq(weight, total)));
    const bound = v128.andnot(f32x4.pmin(bySums, byImpurity), hasNoCut);
    v128.store(at, bound);
    best = f32x4.pmax(best, bound);
    const edge = f32x4.convert_i32x4_s(sum);
    bestAtEdge = f32x4.pmax(
      bestAtEdge,
      v128.andnot(f32x4.div(f32x4.mul(edge, edge), product), i32x4.eq(product, zero)),
    );
  }
  edgeGains = bestAtEdge;
  return best;
}

function boundByBins(place: i32, size: i32, hasTwo: bool): v128 {
  const binCount = min(i32(BINS_PER_ROOT * sqrt(f32(size))), MOST_BINS);
  const spans = f32x4.convert_i32x4_s(i32x4.sub(mostRanks, leastRanks));
  const lastBin = f32x4.splat(f32(binCount - 1));
  const hasOneRankPerBin = f32x4.le(spans, lastBin);
  const scales = f32x4.pmin(f32x4.splat(1), f32x4.div(lastBin, spans));
  if (hasTwo) inline.always(fillBins(size, scales, true));
  else inline.always(fillBins(size, scales, false));
  const best = v128.any_true(hasOneRankPerBin)
    ? inline.always(scanBins(binCount, size, hasOneRankPerBin, true))
    : inline.always(scanBins(binCount, size, hasOneRankPerBin, false));
  if (size >= LEAST_WINDOWED) {
    writeWindows(windowAt(place), binCount, scales, f32x4.mul(edgeGains, f32x4.splat(FLOOR_SHARE)));
  }
  return best;
}

/**
 * Writes to `bounds` a bound for each of `columns` from place `from`, a multiple of 4, up to `count`: Infinity for a
 * category, and where the node has gaps. Call `roundSamples` first.
 */
export function boundGains(from: i32, count: i32, first: usize, size: i32): void {
  const last = count - 1;
  for (let place = from; place < count; place += 4) {
    const hasTwo = count - place <= 2;
    let gaps = i32x4.splat(word(gapRanks, word(columns, place)));
    gaps = i32x4.replace_lane(gaps, 1, word(gapRanks, word(columns, min(place + 1, last))));
    if (hasTwo) {
      gaps = v128.shuffle<i64>(gaps, gaps, 0, 0);
      inline.always(gatherRanks(place, last, first, size, true));
    } else {
      gaps = i32x4.replace_lane(gaps, 2, word(gapRanks, word(columns, place + 2)));
      gaps = i32x4.replace_lane(gaps, 3, word(gapRanks, word(columns, min(place + 3, last))));
      inline.always(gatherRanks(place, last, first, size, false));
    }
    const isBounded = i32x4.gt_s(gaps, mostRanks);
    let four = f32x4.splat(Infinity);
    if (v128.any_true(isBounded)) {
      const found = size <= MOST_PAIRED ? boundByPairs(size, hasTwo) : boundByBins(place, size, hasTwo);
      four = v128.bitselect(found, four, isBounded);
    }
    const at = bounds + (usize(place) << 3);
    v128.store(at, f64x2.mul(f64x2.promote_low_f32x4(four), f64x2.splat(unit)));
    v128.store(at, f64x2.mul(f64x2.promote_low_f32x4(v128.shuffle<i64>(four, four, 1, 1)), f64x2.splat(unit)), 16);
  }
}
