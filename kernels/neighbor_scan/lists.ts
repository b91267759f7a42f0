// AssemblyScript. Each query's list of the rows that may be among its nearest. Pointers are in bytes.
//
// A row's score plus the query's lower term is a lower bound on their squared distance. The score, the row's span and
// the query's upper term add up to an upper bound. A list's limit is a value that enough upper bounds reach, so a row
// whose lower bound is beyond it is no neighbour.

import { blockBytes, fineBytes, fineLowerBound, fineQueries, fineRows, LOWER_TERMS, UPPER_TERMS } from "./pack";
import { scoreRows } from "./score";
import { cutoff, presort } from "./selection";

// A list is these fields, then the rows, their lower bounds and their upper bounds.
const LIMIT = 0;
const SIZE = 4;
const NEXT_PRUNING = 8;
const HAS_OVERFLOWED = 12;
const LIST_HEADER = 16;

const EVERY_FOURTH_BIT = u64(0x11111111) << 32 | 0x11111111;

let wanted: i32;
let capacity: i32;
let lists: usize;
let blocks: usize;
let lines: usize;
let lineBytes: usize;
let minima: usize;
let panelMarks: usize;
let masks: usize;
let work: usize;

/** Says where the coded queries are, and where a slab's scores and marks go. */
export function setScratch(
  blocksAt: usize,
  linesAt: usize,
  lineStep: usize,
  minimaAt: usize,
  panelMarksAt: usize,
  masksAt: usize,
  workAt: usize,
): void {
  blocks = blocksAt;
  lines = linesAt;
  lineBytes = lineStep;
  minima = minimaAt;
  panelMarks = panelMarksAt;
  masks = masksAt;
  work = workAt;
}

/** Empties the lists of `queries` queries, which are each to hold their `count` nearest among at most `room` rows. */
export function setLists(listsAt: usize, queries: i32, count: i32, room: i32): void {
  lists = listsAt;
  wanted = count;
  capacity = room;
  for (let query = 0; query < queries; query++) {
    const list = listOf(query);
    store<f32>(list, Infinity, LIMIT);
    store<i32>(list, 0, SIZE);
    store<i32>(list, 2 * count, NEXT_PRUNING);
    store<i32>(list, 0, HAS_OVERFLOWED);
  }
}

function listOf(query: i32): usize {
  return lists + usize(query) * (LIST_HEADER + 12 * usize(capacity));
}

function blockOf(query: i32): usize {
  return blocks + usize(query >> 2) * blockBytes();
}

function lineOf(query: i32): usize {
  return lines + usize(query & 3) * lineBytes;
}

function lowerTerm(query: i32): f32 {
  return load<f32>(blockOf(query) + 4 * (query & 3), LOWER_TERMS);
}

function upperTerm(query: i32): f32 {
  return load<f32>(blockOf(query) + 4 * (query & 3), UPPER_TERMS);
}

function sixteenAtMost(scores: usize, limits: v128): u64 {
  const first = i16x8.narrow_i32x4_s(f32x4.le(v128.load(scores), limits), f32x4.le(v128.load(scores, 16), limits));
  const second = i16x8.narrow_i32x4_s(f32x4.le(v128.load(scores, 32), limits), f32x4.le(v128.load(scores, 48), limits));
  return u64(i8x16.bitmask(i8x16.narrow_i16x8_s(first, second)));
}

/** Turns the first `count` bits of a list of masks, none of them empty, into their places. A mask names its first. */
function writeMarked(entry: usize, count: i32, first: i32, target: usize): void {
  for (const end = target + 4 * usize(count); target < end; target += 4) {
    const mask = load<u64>(entry);
    store<i32>(target, first + load<i32>(entry, 8) + i32(ctz(mask)));
    const rest = mask & (mask - 1);
    store<u64>(entry, rest);
    entry += usize(rest == 0) << 4;
  }
}

function runCount(rows: i32): i32 {
  return (rows + 127) >> 7;
}

/** Scores a slab for a query's block. The panels that fill up the last run of 16 can pass no limit. */
function scoreSlab(panels: usize, query: i32, rows: i32): void {
  scoreRows(panels, blockOf(query), lines, lineBytes, rows, minima);
  for (let panel = rows >> 3; panel & 15; panel++) v128.store(minima + (usize(panel) << 4), f32x4.splat(Infinity));
}

/** The largest score within a query's limit. It is finite, so that no padding is. */
function scoreLimit(query: i32): f32 {
  return min(f32.MAX_VALUE, load<f32>(listOf(query), LIMIT) - lowerTerm(query));
}

/** Marks, in masks of 16 panels by four queries, the panels with a row that is within a query's limit. */
function markPanels(query: i32, rows: i32): void {
  const first = query & ~3;
  const limits = f32x4(scoreLimit(first), scoreLimit(first + 1), scoreLimit(first + 2), scoreLimit(first + 3));
  for (let run: usize = 0; run < usize(runCount(rows)); run++) {
    const least = minima + (run << 8);
    const mask = sixteenAtMost(least, limits) | sixteenAtMost(least + 64, limits) << 16 |
      sixteenAtMost(least + 128, limits) << 32 | sixteenAtMost(least + 192, limits) << 48;
    store<u64>(panelMarks + (run << 3), mask);
  }
}

/** Lists in `masks` the rows of a query's marked panels that are within its limit, and counts them. */
function markRows(query: i32, rows: i32): i32 {
  const ownBits = EVERY_FOURTH_BIT << u64(query & 3);
  let entry = masks;
  let panels = 0;
  for (let run = 0; run < runCount(rows); run++) {
    const mask = load<u64>(panelMarks + (usize(run) << 3)) & ownBits;
    store<u64>(entry, mask);
    store<i32>(entry, run << 6, 8);
    entry += usize(mask != 0) << 4;
    panels += i32(popcnt(mask));
  }
  writeMarked(masks, panels, 0, work);

  const limits = f32x4.splat(scoreLimit(query));
  const line = lineOf(query);
  let count = 0;
  entry = masks;
  for (let i = 0; i < panels; i++) {
    const row = load<i32>(work + (usize(i) << 2)) >> 2 << 3;
    const scores = line + (usize(row) << 2);
    const mask = i32x4.bitmask(f32x4.le(v128.load(scores), limits)) |
      i32x4.bitmask(f32x4.le(v128.load(scores, 16), limits)) << 4;
    store<u64>(entry, u64(mask));
    store<i32>(entry, row, 8);
    entry += usize(mask != 0) << 4;
    count += popcnt(mask);
  }
  return count;
}

function lowerLimit(list: usize, limit: f32): void {
  store<f32>(list, min(limit, load<f32>(list, LIMIT)), LIMIT);
}

/** Takes a block's limits from the slab alone: from the least upper bounds of groups of panels, four to a neighbour. */
function limitBySlab(query: i32, panelSpans: usize, rows: i32): void {
  const panels = usize(rows >> 3);
  const groups = min<usize>(panels, usize(wanted) << 2);
  const terms = v128.load(blockOf(query), UPPER_TERMS);
  const column = groups << 2;
  for (let group: usize = 0; group < groups; group++) {
    let least = f32x4.splat(Infinity);
    for (let panel = group; panel < panels; panel += groups) {
      const span = v128.load32_splat(panelSpans + (panel << 2));
      least = f32x4.pmin(least, f32x4.add(v128.load(minima + (panel << 4)), span));
    }
    const uppers = f32x4.add(least, terms);
    const target = work + (group << 2);
    v128.store32_lane(target, uppers, 0);
    v128.store32_lane(target + column, uppers, 1);
    v128.store32_lane(target + 2 * column, uppers, 2);
    v128.store32_lane(target + 3 * column, uppers, 3);
  }
  for (let lane = 0; lane < 4; lane++) {
    lowerLimit(listOf((query & ~3) + lane), cutoff(work + usize(lane) * column, i32(groups), wanted, wanted >> 3));
  }
}

/** Takes a limit from a list, and drops the rows that are beyond it. */
function prune(list: usize): void {
  const column = usize(capacity) << 2;
  const first = list + LIST_HEADER;
  const size = load<i32>(list, SIZE);
  lowerLimit(list, cutoff(first + 2 * column, size, wanted, wanted >> 3));
  const limit = load<f32>(list, LIMIT);
  let kept = first;
  for (let entry = first; entry < first + 4 * usize(size); entry += 4) {
    const lower = load<f32>(entry + column);
    store<i32>(kept, load<i32>(entry));
    store<f32>(kept + column, lower);
    store<f32>(kept + 2 * column, load<f32>(entry + 2 * column));
    kept += usize(lower <= limit) << 2;
  }
  const left = i32((kept - first) >> 2);
  store<i32>(list, left, SIZE);
  store<i32>(list, 2 * max(left, wanted), NEXT_PRUNING);
}

function append(query: i32, count: i32, spans: usize, firstRow: i32): void {
  const list = listOf(query);
  const column = usize(capacity) << 2;
  const size = load<i32>(list, SIZE);
  const first = list + LIST_HEADER + 4 * usize(size);
  const scores = lineOf(query);
  const lower = lowerTerm(query);
  const upper = upperTerm(query);
  writeMarked(masks, count, firstRow, first);
  for (let entry = first; entry < first + 4 * usize(count); entry += 4) {
    const at = usize(load<i32>(entry) - firstRow) << 2;
    const score = load<f32>(scores + at);
    store<f32>(entry + column, score + lower);
    store<f32>(entry + 2 * column, score + load<f32>(spans + at) + upper);
  }
  store<i32>(list, size + count, SIZE);
}

function addSlab(query: i32, spans: usize, panelSpans: usize, firstRow: i32, rows: i32): void {
  const list = listOf(query);
  let count = markRows(query, rows);
  // Where rows come nearer and nearer, as in a sorted file.
  if (firstRow > 0 && count > 2 * load<i32>(list, NEXT_PRUNING)) {
    limitBySlab(query, panelSpans, rows);
    count = markRows(query, rows);
  }
  if (load<i32>(list, SIZE) + count > capacity) prune(list);
  if (load<i32>(list, SIZE) + count <= capacity) return append(query, count, spans, firstRow);
  // The limit still holds, and goes on falling.
  store<i32>(list, 1, HAS_OVERFLOWED);
  store<i32>(list, 0, SIZE);
}

/** Adds a slab of `rows` rows, a multiple of 8, to the lists of the first `queries` queries. */
export function scanSlab(panels: usize, spans: usize, panelSpans: usize, firstRow: i32, rows: i32, queries: i32): void {
  for (let first = 0; first < queries; first += 4) {
    const end = min(first + 4, queries);
    scoreSlab(panels, first, rows);
    if (firstRow == 0) limitBySlab(first, panelSpans, rows);
    for (let query = first; query < end; query++) {
      const list = listOf(query);
      if (load<i32>(list, SIZE) >= load<i32>(list, NEXT_PRUNING)) prune(list);
    }
    markPanels(first, rows);
    for (let query = first; query < end; query++) addSlab(query, spans, panelSpans, firstRow, rows);
  }
}

/** The length of a query's list after all slabs, or −1 if it had no room for them. */
export function finishList(query: i32): i32 {
  const list = listOf(query);
  prune(list);
  return load<i32>(list, HAS_OVERFLOWED) ? -1 : load<i32>(list, SIZE);
}

/** For a list that had no room: writes the rows of a slab that are within its limit, and counts them. */
export function listSlab(query: i32, panels: usize, firstRow: i32, rows: i32, found: usize): i32 {
  scoreSlab(panels, query, rows);
  markPanels(query, rows);
  const count = markRows(query, rows);
  writeMarked(masks, count, firstRow, found);
  return count;
}

/** Writes all the rows of a list, in ascending order. */
export function listAll(query: i32, found: usize): i32 {
  const list = listOf(query);
  const size = load<i32>(list, SIZE);
  memory.copy(found, list + LIST_HEADER, 4 * usize(size));
  return size;
}

/** Writes the rows that set the limit, nearly in order of distance. Gives −1 if there are more than `most` ≤ 256. */
export function listLikely(query: i32, most: i32, found: usize): i32 {
  const list = listOf(query);
  const column = usize(capacity) << 2;
  const limit = load<f32>(list, LIMIT);
  const first = list + LIST_HEADER;
  const end = first + 4 * usize(load<i32>(list, SIZE));
  let at: usize = 0;
  for (let entry = first; entry < end; entry += 4) {
    const upper = load<f32>(entry + 2 * column);
    store<i32>(found + at, load<i32>(entry));
    store<f32>(work + at, upper + load<f32>(entry + column));
    at += usize(upper <= limit) << 2;
  }
  const size = i32(at >> 2);
  if (size > most) return -1;
  presort(work, found, size);
  return size;
}

/** Writes the other rows of a list that may be within a squared distance. */
export function listOthers(query: i32, reach: f64, found: usize): i32 {
  const list = listOf(query);
  const column = usize(capacity) << 2;
  const limit = load<f32>(list, LIMIT);
  const first = list + LIST_HEADER;
  const end = first + 4 * usize(load<i32>(list, SIZE));
  let at: usize = 0;
  for (let entry = first; entry < end; entry += 4) {
    store<i32>(found + at, load<i32>(entry));
    at += (usize(load<f32>(entry + 2 * column) > limit) & usize(f64(load<f32>(entry + column)) <= reach)) << 2;
  }
  const size = i32(at >> 2);
  return fineRows ? keepFinelyWithin(query, reach, found, size) : size;
}

/** A fine record is a quarter as long as a row in doubles, and rules out nearly all that those would. */
function keepFinelyWithin(query: i32, reach: f64, found: usize, size: i32): i32 {
  const bytes = fineBytes();
  const end = found + (usize(size) << 2);
  // Reading every cache line of all the records first lets the misses overlap.
  let prefetched = 0;
  for (let entry = found; entry < end; entry += 4) {
    const record = fineRows + usize(load<i32>(entry)) * bytes;
    for (let at: usize = 0; at < bytes; at += 64) prefetched ^= load<i32>(record + at);
  }
  store<i32>(work, prefetched);
  let kept = found;
  for (let entry = found; entry < end; entry += 4) {
    const row = load<i32>(entry);
    store<i32>(kept, row);
    kept += usize(fineLowerBound(fineQueries + usize(query) * bytes, fineRows + usize(row) * bytes) <= reach) << 2;
  }
  return i32((kept - found) >> 2);
}
