// AssemblyScript. Codes rows and queries for the scan, and bounds what the coding loses. Pointers are in bytes.
//
// A word holds one coordinate in single precision, or four in bytes. In bytes a vector v becomes scale × codes + δ, and
// twice the product of a query q and a row r is off by at most 2|q||δr| + 2|δq||r| + 2|δq||δr|. As 2ab ≤ t a² + b² / t
// for every t > 0, that is below a sum of two slacks, one of the query alone and one of the row alone.

import { laneSum } from "../shared/vectors";

// A panel holds eight rows: these three fields of each, then their words, interleaved.
export const FIRST_SUMS = 0;
export const ROW_SCALES = 32;
export const ROW_TERMS = 64;
export const PANEL_HEADER = 96;

// A block holds four queries: these three fields of each, then their words, interleaved.
export const QUERY_SCALES = 0;
export const LOWER_TERMS = 16;
export const UPPER_TERMS = 32;
export const BLOCK_HEADER = 48;

// The product of bytes is the same on every processor only if one side runs from 0 to 127.
const LARGEST_ROW_CODE: f32 = 127;
const LARGEST_QUERY_CODE: f32 = 63;
const QUERY_CODE_SHIFT = 64;

// The values of t. The bound is tightest where they equal |δ| / |v|, as these do for normal coordinates.
const ROW_ERROR: f64 = 1.0 / 160;
const QUERY_ERROR: f64 = 1.0 / 80;

// A fine record holds a vector's scale and its term of a lower bound, then 16-bit codes of this Euclidean length.
const FINE_HEADER = 16;
const FINE_LENGTH: f64 = 32000;

// A vector with a larger square could overflow. It is coded as zeros, with bounds that rule nothing out.
const LARGEST_SQUARE: f64 = 1e30;
const SMALLEST_CODED: f32 = 1e-30;
const UNDERFLOW_SLACK: f64 = 1e-28;
const SINGLE_EPSILON: f64 = 1.0 / 8388608;

export let inBytes: bool;
export let wordCount: usize;
let width: usize;
let center: usize;
let factor: f64;
let singles: usize;

// What `encode` found of the last vector.
let square: f64;
let squaredError: f64;
let scale: f32;
let codeSum: i32;

// Where the fine records of all rows and of the batch's queries are; 0 if there are none.
export let fineRows: usize;
export let fineQueries: usize;

export function setFineRecords(rowsAt: usize, queriesAt: usize): void {
  fineRows = rowsAt;
  fineQueries = queriesAt;
}

/** Vectors are coded as (x − center) × factor. `singlesAt` has room for one, and seven more coordinates. */
export function setCoding(usesBytes: bool, features: i32, centerAt: usize, by: f64, singlesAt: usize): void {
  inBytes = usesBytes;
  width = features;
  wordCount = usesBytes ? (features + 3) >> 2 : features;
  center = centerAt;
  factor = by;
  singles = singlesAt;
}

function isTooFar(): bool {
  return !(square <= LARGEST_SQUARE);
}

function writeSingles(source: usize): void {
  const factors = f64x2.splat(factor);
  let squares = f64x2.splat(0);
  let j: usize = 0;
  for (; j + 2 <= width; j += 2) {
    const pair = f64x2.mul(f64x2.sub(v128.load(source + 8 * j), v128.load(center + 8 * j)), factors);
    squares = f64x2.add(squares, f64x2.mul(pair, pair));
    v128.store64_lane(singles + 4 * j, f32x4.demote_f64x2_zero(pair), 0);
  }
  square = laneSum(squares);
  if (j < width) {
    const last = (load<f64>(source + 8 * j) - load<f64>(center + 8 * j)) * factor;
    square += last * last;
    store<f32>(singles + 4 * j, f32(last));
  }
  if (isTooFar()) memory.fill(singles, 0, 4 * width);
}

function largestSingle(): f32 {
  let sizes = f32x4.splat(0);
  for (let word: usize = 0; word < wordCount; word++) {
    sizes = f32x4.pmax(sizes, f32x4.abs(v128.load(singles + 16 * word)));
  }
  const first = max(f32x4.extract_lane(sizes, 0), f32x4.extract_lane(sizes, 1));
  return max(first, max(f32x4.extract_lane(sizes, 2), f32x4.extract_lane(sizes, 3)));
}

function writeBytes(target: usize, step: usize, largestCode: f32, shift: i32): void {
  const largest = largestSingle();
  scale = largest / largestCode;
  const scales = f32x4.splat(scale);
  const inverses = f32x4.splat(largest > SMALLEST_CODED ? largestCode / largest : 0);
  const shifts = i32x4.splat(shift);
  let errors = f32x4.splat(0);
  let sums = i32x4.splat(0);
  for (let word: usize = 0; word < wordCount; word++, target += step) {
    const values = v128.load(singles + 16 * word);
    const rounded = f32x4.nearest(f32x4.mul(values, inverses));
    const error = f32x4.sub(values, f32x4.mul(rounded, scales));
    errors = f32x4.add(errors, f32x4.mul(error, error));
    const codes = i32x4.relaxed_trunc_f32x4_s(rounded);
    sums = i32x4.add(sums, codes);
    const shifted = i32x4.add(codes, shifts);
    const halves = i16x8.narrow_i32x4_s(shifted, shifted);
    v128.store32_lane(target, i8x16.narrow_i16x8_s(halves, halves), 0);
  }
  const total = f32x4.extract_lane(errors, 0) + f32x4.extract_lane(errors, 1) + f32x4.extract_lane(errors, 2) +
    f32x4.extract_lane(errors, 3);
  squaredError = f64(total) * (1 + rounding());
  codeSum = sumOfLanes(sums);
}

export function sumOfLanes(four: v128): i32 {
  return i32x4.extract_lane(four, 0) + i32x4.extract_lane(four, 1) + i32x4.extract_lane(four, 2) +
    i32x4.extract_lane(four, 3);
}

/** Writes the words of a vector `step` bytes apart. */
function encode(source: usize, target: usize, step: usize, largestCode: f32, shift: i32): void {
  writeSingles(source);
  if (inBytes) return writeBytes(target, step, largestCode, shift);
  for (let j: usize = 0; j < width; j++) store<f32>(target + j * step, load<f32>(singles + 4 * j));
  scale = 1;
  codeSum = 0;
}

/** The share of |q|² + |r|² that single precision can lose: in a product, and in the few steps before and after. */
function rounding(): f64 {
  return f64(width + 16) * SINGLE_EPSILON;
}

/** The last vector's part of the most by which a squared distance can be off. */
function slack(ownError: f64, otherError: f64): f64 {
  const ofRounding = rounding() * square + UNDERFLOW_SLACK;
  return inBytes ? ofRounding + otherError * square + squaredError * (1 + 1 / ownError) : ofRounding;
}

export function fineBytes(): usize {
  return ((2 * width + 15) & ~15) + FINE_HEADER;
}

/** Writes the last vector's fine record. No code is off by over a half, so |δ| / |v| is known beforehand. */
function writeFine(record: usize): void {
  const length = sqrt(square);
  const isCoded = length > f64(SMALLEST_CODED) && !isTooFar();
  const inverses = f32x4.splat(isCoded ? f32(FINE_LENGTH / length) : 0);
  for (let at: usize = 0; at < 2 * width; at += 16) {
    const first = f32x4.nearest(f32x4.mul(v128.load(singles + 2 * at), inverses));
    const second = f32x4.nearest(f32x4.mul(v128.load(singles + 2 * at, 16), inverses));
    const codes = i16x8.narrow_i32x4_s(i32x4.relaxed_trunc_f32x4_s(first), i32x4.relaxed_trunc_f32x4_s(second));
    v128.store(record + at, codes, FINE_HEADER);
  }
  const error = sqrt(f64(width)) / (2 * FINE_LENGTH);
  const term = square * (1 - error * (2 + error) - rounding()) - UNDERFLOW_SLACK;
  store<f64>(record, isCoded ? length / FINE_LENGTH : 0);
  store<f64>(record, isTooFar() ? -Infinity : term, 8);
}

/** A lower bound on a squared distance from two fine records, some forty times as tight as that from bytes. */
export function fineLowerBound(query: usize, row: usize): f64 {
  const end = fineBytes();
  let sums = i32x4.splat(0);
  for (let at: usize = FINE_HEADER; at < end; at += 16) {
    sums = i32x4.add(sums, i32x4.dot_i16x8_s(v128.load(query + at), v128.load(row + at)));
  }
  return load<f64>(query, 8) + load<f64>(row, 8) - 2 * load<f64>(query) * load<f64>(row) * f64(sumOfLanes(sums));
}

export function panelBytes(): usize {
  return PANEL_HEADER + 32 * wordCount;
}

export function blockBytes(): usize {
  return BLOCK_HEADER + 16 * wordCount;
}

/**
 * Codes `count` packed rows as those from `first` on of the slab that starts at row `slabStart`. It writes to `spans`
 * how far each row's upper bounds lie above its lower ones, and to `panelSpans` the most of that in each panel. The rest
 * of the last panel gets an infinite score.
 */
export function packRows(
  source: usize,
  slabStart: i32,
  first: i32,
  count: i32,
  panels: usize,
  spans: usize,
  panelSpans: usize,
): void {
  const end = usize(first + count);
  for (let row = usize(first); row < ((end + 7) & ~7); row++, source += 8 * width) {
    const lane = panels + (row >> 3) * panelBytes() + 4 * (row & 7);
    if (row >= end) {
      store<f32>(lane, Infinity, ROW_TERMS);
      continue;
    }
    encode(source, lane + PANEL_HEADER, 32, LARGEST_ROW_CODE, 0);
    if (fineRows) writeFine(fineRows + (usize(slabStart) + row) * fineBytes());
    const own = slack(ROW_ERROR, QUERY_ERROR);
    store<i32>(lane, -QUERY_CODE_SHIFT * codeSum, FIRST_SUMS);
    store<f32>(lane, scale, ROW_SCALES);
    store<f32>(lane, f32(isTooFar() ? -2 * LARGEST_SQUARE : square - own), ROW_TERMS);
    const span = isTooFar() ? f32(Infinity) : f32(2 * own);
    const widest = panelSpans + (row >> 3 << 2);
    store<f32>(spans + 4 * row, span);
    store<f32>(widest, row & 7 ? max(span, load<f32>(widest)) : span);
  }
}

/** Codes `count` packed rows as the queries from `first` on of a batch. */
export function packQueries(source: usize, first: i32, count: i32, blocks: usize): void {
  for (let query = usize(first); query < usize(first + count); query++, source += 8 * width) {
    const lane = blocks + (query >> 2) * blockBytes() + 4 * (query & 3);
    encode(source, lane + BLOCK_HEADER, 16, LARGEST_QUERY_CODE, QUERY_CODE_SHIFT);
    if (fineRows) writeFine(fineQueries + query * fineBytes());
    const own = slack(QUERY_ERROR, ROW_ERROR);
    store<f32>(lane, -2 * scale, QUERY_SCALES);
    store<f32>(lane, f32(isTooFar() ? -2 * LARGEST_SQUARE : square - own), LOWER_TERMS);
    store<f32>(lane, isTooFar() ? Infinity : f32(square + own), UPPER_TERMS);
  }
}
