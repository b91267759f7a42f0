// AssemblyScript. The memory that a tree grows in. Pointers are in bytes.

// A sample is a distinct row, in 32 bytes. It begins with the offset of its row's ranks.
export const SAMPLE_BYTES = 32;
export const SAMPLE_COUNT = 4;
export const SAMPLE_WEIGHT = 8;
export const SAMPLE_TARGET = 16;
/** The weight times the target's distance from the node's mean. */
export const SAMPLE_TERM = 24;

/** The most samples that are sorted by counting. */
export const FEW = 64;
/** The most bins that bound the gain of a column. */
export const MOST_BINS = 512;
/** In `gapRanks`, marks a category. Its rank is 0 for a gap, and otherwise one more than the code. */
export const CATEGORY = -1;

// The kinds of split, as in lib/learners/trees/tree.ts.
export const GAPS_RIGHT = 0;
export const GAPS_LEFT = 1;
export const ON_LEVELS = 2;

export let columnCount: i32;
/** 0 for squared error. */
export let classCount: i32;
/** The bytes of one entry of `levels`. */
export let levelBytes: usize;

/** Row by row, so that a small subtree stays in the cache. */
let ranks: usize;
let rankBytes: usize;
/** The bits of a word that are the rank at its address. */
export let rankMask: i32;
/** For each column of numbers, the rank of its gaps, which is above all others. */
export let gapRanks: usize;
export let samples: usize;
export let nodes: usize;

// These are all zeros between calls.
export let histograms: usize;
export let heads: usize;
export let bits: usize;
export let upperBits: usize;
export let levelMarks: usize;

/** The samples of a window. They take the place of `gathered` and `rounded`, once the bounds are known. */
export let windowed: usize;
export let gathered: usize;
export let rounded: usize;
export let links: usize;
export let order: usize;
export let keys: usize;
export let pending: usize;
export let columns: usize;
export let bounds: usize;
export let binBounds: usize;
export let windows: usize;
/** For each class, its weight in the node and its weight on the left. */
export let classSums: usize;
export let classSpreads: usize;
export let levels: usize;

let free: usize;

function take(bytes: usize): usize {
  const start = free;
  free += (bytes + 63) & ~63;
  return start;
}

/** Makes the memory reach a page beyond `end`. */
export function reserve(end: usize): void {
  const missing = i32(end >> 16) + 2 - memory.size();
  if (missing > 0) memory.grow(missing);
}

/** Moves rows of `bytes` each apart, to start every `stride` bytes. */
export function spreadRows(first: usize, count: i32, bytes: usize, stride: usize): void {
  if (stride == bytes) return;
  for (let row = count - 1; row > 0; row--) memory.copy(first + row * stride, first + row * bytes, bytes);
}

export function useRanks(ranksAt: usize, bytesEach: i32, gapRanksAt: usize, width: i32): void {
  ranks = ranksAt;
  rankBytes = bytesEach;
  rankMask = bytesEach == 2 ? 0xffff : -1;
  gapRanks = gapRanksAt;
  columnCount = width;
}

/** Lays out the working lists from `work` on, and returns their end. `levelCount` is that of the largest category. */
export function layOut(samplesAt: usize, nodesAt: usize, work: usize, rows: i32, classes: i32, levelCount: i32): usize {
  samples = samplesAt;
  nodes = nodesAt;
  classCount = classes;
  levelBytes = usize(4 + max(classes, 1)) << 3;
  const list = usize(rows + FEW + 8) << 2;

  free = work;
  histograms = take(MOST_BINS << 6);
  heads = take(list);
  bits = take(usize((rows >> 6) + 1) << 3);
  upperBits = take(usize((rows >> 12) + 1) << 3);
  levelMarks = take(usize(levelCount + 1) << 2);
  const zeroedBytes = free - work;
  gathered = take(4 * list);
  rounded = take(4 * list);
  windowed = gathered;
  links = take(list);
  order = take(2 * list);
  keys = take(2 * list);
  pending = take(list);
  columns = take(usize(columnCount) << 2);
  bounds = take(usize(columnCount + 4) << 3);
  binBounds = take(MOST_BINS << 4);
  windows = take(usize(columnCount + 4) * 12);
  classSums = take(usize(classes + 1) << 4);
  classSpreads = take(usize(classes) << 3);
  levels = take(usize(min(rows, levelCount + 1)) * levelBytes);
  reserve(free);
  memory.fill(work, 0, zeroedBytes);
  return free;
}

export function word(list: usize, index: i32): i32 {
  return load<i32>(list + (usize(index) << 2));
}

export function setWord(list: usize, index: i32, value: i32): void {
  store<i32>(list + (usize(index) << 2), value);
}

export function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}

/** The address of a column's rank in the first row. */
export function ranksOf(column: i32): usize {
  return ranks + usize(column) * rankBytes;
}

/** A sample's rank in the column at address `column`. */
export function rankAt(column: usize, sample: usize): i32 {
  return load<i32>(column + load<usize>(sample)) & rankMask;
}
