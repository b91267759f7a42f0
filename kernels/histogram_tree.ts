// AssemblyScript. The steps of growing a tree on binned columns. Pointers are in bytes.
//
// A row's gradient and curvature are rounded to whole units and kept as a pair of 64-bit integers, with a count of 1 in
// the low bits of the curvature. So one vector addition updates a bin, and sums are exact: they do not depend on the
// order of the rows or on how threads share them, and one child's histogram is its parent's less the
// other's.

const BLOCK_COLUMNS = 8;
const GAP_BIN = 255;
const COLUMN_BYTES = 4096;
// The rows whose pairs are gathered at once. Each block's histograms then stay in the nearest cache for all of them.
const TILE_ROWS = 4096;
// A line more than the cells take, so that the runs do not compete for the same places in the cache.
const RUN_BYTES = BLOCK_COLUMNS * TILE_ROWS + 64;
// A last block of more columns than this is summed as a whole one, into bins that nothing reads.
const MOST_ONE_BY_ONE = 3;

// A node holds the sums of its rows and its best split: the sums on the left, and a byte for each bin that goes there.
const TOTAL = 0;
const LEFT = 16;
const GAIN = 32;
const COLUMN = 40;
const CUT = 44;
const GOES_LEFT = 64;

// Added to a level's curvature when levels are put in order, so that small ones keep to the middle.
const LEVEL_SMOOTHING: f64 = 10;
const LEVEL_SUPPORT = 10;
const LEAST_CURVATURE: f64 = 1e-3;
// A gain below this share of the node's own score is rounding.
const ROUNDING: f64 = 1e-12;

let byColumn: usize;
let columnBytes: usize;
let byRow: usize;
let rowBytes: usize;
let columnCount: i32;
let binCounts: usize;
let pairs: usize;
let order: usize;
let tile: usize;
let minLeaf: i64;
let lambda: f64;
let countBits: i64;
let gradientUnit: f64;
let curvatureUnit: f64;

/** `binCountsAt` has a word for each column: its number of bins, negated for a category. */
export function configure(
  binCountsAt: usize,
  pairsAt: usize,
  orderAt: usize,
  tileAt: usize,
  leastRows: i32,
  penalty: f64,
): void {
  binCounts = binCountsAt;
  pairs = pairsAt;
  order = orderAt;
  tile = tileAt;
  minLeaf = leastRows;
  lambda = penalty;
}

function cellsOf(column: i32): usize {
  return byColumn + usize(column) * columnBytes;
}

/** Takes the cells column by column, for partitions, and writes the training rows' again row by row, for histograms. */
export function takeCells(cells: usize, width: i32, rowCount: i32, trainCount: i32, rows: usize, stride: usize): void {
  byColumn = cells;
  columnBytes = usize(rowCount);
  columnCount = width;
  byRow = rows;
  rowBytes = stride;
  for (let start = 0; start < trainCount; start += TILE_ROWS) {
    const count = usize(min(trainCount - start, TILE_ROWS));
    for (let column = 0; column < width; column++) {
      const from = cellsOf(column) + usize(start);
      const to = rows + usize(start) * stride + usize(column);
      for (let i: usize = 0; i < count; i++) store<u8>(to + i * stride, load<u8>(from + i));
    }
  }
}

function binCountOf(column: i32): i32 {
  return load<i32>(binCounts + (usize(column) << 2));
}

function countIn(sums: v128): i64 {
  return i64x2.extract_lane(sums, 1) & ((i64(1) << countBits) - 1);
}

function gradientIn(sums: v128): f64 {
  return f64(i64x2.extract_lane(sums, 0));
}

function curvatureIn(sums: v128): f64 {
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

/** Turns the first `trainCount` pairs from doubles into units, sums them in `root`, and puts all rows in order. */
export function startTree(root: usize, trainCount: i32, rowCount: i32): void {
  const first = pairs;
  const end = first + (usize(trainCount) << 4);
  const bits = i32(countBits);
  const perUnit = f64x2(1 / gradientUnit, 1 / curvatureUnit);
  // Adding 1.5 × 2⁵² leaves the nearest whole number in the low bits of a double.
  const rounder = f64x2.splat(6755399441055744);
  let total = i64x2.splat(0);
  for (let at = first; at < end; at += 16) {
    const units = i64x2.sub(f64x2.add(f64x2.mul(v128.load(at), perUnit), rounder), rounder);
    const pair = v128.or(v128.shuffle<i64>(units, i64x2.shl(units, bits), 0, 3), i64x2(0, 1));
    v128.store(at, pair);
    total = i64x2.add(total, pair);
  }
  v128.store(root, total, TOTAL);

  let four = i32x4(0, 1, 2, 3);
  for (let at = order, stop = order + (usize(rowCount) << 2); at < stop; at += 16) {
    v128.store(at, four);
    four = i32x4.add(four, i32x4.splat(4));
  }
}

function addToBin(bins: usize, cell: usize, pair: v128): void {
  const bin = bins + (usize(load<u8>(cell)) << 4);
  v128.store(bin, i64x2.add(v128.load(bin), pair));
}

/** Adds the pairs from `pair` on to the bins of eight columns, one for each row of cells from `first` to `end`. */
function addBlock(bins: usize, first: usize, end: usize, pair: usize): void {
  for (let at = first; at < end; at += BLOCK_COLUMNS, pair += 16) {
    const low = load<usize>(at);
    const high = load<usize>(at, 4);
    const both = v128.load(pair);
    const bin0 = bins + (low << 4 & 0xff0);
    const bin1 = bins + (low >> 4 & 0xff0);
    const bin2 = bins + (low >> 12 & 0xff0);
    const bin3 = bins + (low >> 20 & 0xff0);
    const bin4 = bins + (high << 4 & 0xff0);
    const bin5 = bins + (high >> 4 & 0xff0);
    const bin6 = bins + (high >> 12 & 0xff0);
    const bin7 = bins + (high >> 20 & 0xff0);
    const sum0 = i64x2.add(v128.load(bin0), both);
    const sum1 = i64x2.add(v128.load(bin1, 4096), both);
    const sum2 = i64x2.add(v128.load(bin2, 8192), both);
    const sum3 = i64x2.add(v128.load(bin3, 12288), both);
    const sum4 = i64x2.add(v128.load(bin4, 16384), both);
    const sum5 = i64x2.add(v128.load(bin5, 20480), both);
    const sum6 = i64x2.add(v128.load(bin6, 24576), both);
    const sum7 = i64x2.add(v128.load(bin7, 28672), both);
    v128.store(bin0, sum0);
    v128.store(bin1, sum1, 4096);
    v128.store(bin2, sum2, 8192);
    v128.store(bin3, sum3, 12288);
    v128.store(bin4, sum4, 16384);
    v128.store(bin5, sum5, 20480);
    v128.store(bin6, sum6, 24576);
    v128.store(bin7, sum7, 28672);
  }
}

/** As `addBlock`, for a last block of fewer columns. */
function addColumns(bins: usize, first: usize, end: usize, pair: usize, width: i32): void {
  for (let at = first; at < end; at += BLOCK_COLUMNS, pair += 16) {
    const both = v128.load(pair);
    for (let j = 0; j < width; j++) addToBin(bins + usize(j) * COLUMN_BYTES, at + usize(j), both);
  }
}

function gatherPairs(first: usize, end: usize, into: usize): void {
  const all = pairs;
  for (let at = first; at < end; at += 4, into += 16) v128.store(into, v128.load(all + (usize(load<i32>(at)) << 4)));
}

/** Copies four blocks of each listed row, from `cell` on, to four runs that are a tile's length each. */
function gatherCells(cell: usize, first: usize, end: usize, into: usize): void {
  const stride = rowBytes;
  for (let at = first; at < end; at += 4, into += BLOCK_COLUMNS) {
    const row = cell + usize(load<i32>(at)) * stride;
    store<u64>(into, load<u64>(row));
    store<u64>(into, load<u64>(row, 8), RUN_BYTES);
    store<u64>(into, load<u64>(row, 16), 2 * RUN_BYTES);
    store<u64>(into, load<u64>(row, 24), 3 * RUN_BYTES);
  }
}

/** Sums the rows from place `from` up to `to` of the order, bin by bin. The root's rows lie in order already. */
export function buildHistogram(histogram: usize, from: i32, to: i32, isRoot: bool): void {
  for (let column = 0, bins = histogram; column < columnCount; column++, bins += COLUMN_BYTES) {
    memory.fill(bins, 0, usize(abs(binCountOf(column))) << 4);
    v128.store(bins, i64x2.splat(0), GAP_BIN << 4);
  }
  for (let start = from; start < to; start += TILE_ROWS) {
    const count = usize(min(to - start, TILE_ROWS));
    const first = order + (usize(start) << 2);
    const end = first + (count << 2);
    const ownPairs = isRoot ? pairs + (usize(start) << 4) : tile;
    if (!isRoot) gatherPairs(first, end, ownPairs);
    for (let column = 0; column < columnCount; column += BLOCK_COLUMNS) {
      const run = usize(column) / BLOCK_COLUMNS % 4;
      const ownCells = tile + 16 * TILE_ROWS + run * RUN_BYTES;
      if (run == 0) gatherCells(byRow + usize(column), first, end, ownCells);
      const bins = histogram + usize(column) * COLUMN_BYTES;
      const width = columnCount - column;
      if (width > MOST_ONE_BY_ONE) addBlock(bins, ownCells, ownCells + (count << 3), ownPairs);
      else addColumns(bins, ownCells, ownCells + (count << 3), ownPairs, width);
    }
  }
}

function subtractBin(whole: usize, part: usize, at: usize): void {
  v128.store(whole + at, i64x2.sub(v128.load(whole + at), v128.load(part + at)));
}

export function subtractHistogram(whole: usize, part: usize): void {
  for (let column = 0, start: usize = 0; column < columnCount; column++, start += COLUMN_BYTES) {
    const end = start + (usize(abs(binCountOf(column))) << 4);
    for (let at = start; at < end; at += 16) subtractBin(whole, part, at);
    subtractBin(whole, part, start + (GAP_BIN << 4));
  }
}

/** Adds another thread's sums, of a histogram or of a node. */
export function addSums(into: usize, from: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(into + at, i64x2.add(v128.load(into + at), v128.load(from + at)));
  }
}

// While a node is searched: the highest sum of its children's scores so far, and the sums on the left of that split.
let bestScore: f64;
let bestLeft: v128;

/** Moves `count` bins one by one to the `left`. Gives the last one moved at the best split so far, or −1 for none. */
function scan(bins: usize, count: i32, left: v128, total: v128): i32 {
  const bits = countBits;
  const mask = (i64(1) << bits) - 1;
  const fewest = minLeaf;
  const most = countIn(total) - fewest;
  const penalty = lambda / curvatureUnit;
  const least = penalty + LEAST_CURVATURE / curvatureUnit;
  const allGradient = gradientIn(total);
  const allCurvature = curvatureIn(total) + 2 * penalty;
  let gradient = i64x2.extract_lane(left, 0);
  let packed = i64x2.extract_lane(left, 1);
  let best = bestScore;
  let bar = best * (1 - ROUNDING);
  let cut = -1;
  for (let bin = 0, at = bins; bin < count; bin++, at += 16) {
    gradient += load<i64>(at);
    packed += load<i64>(at, 8);
    if ((packed & mask) < fewest) continue;
    if ((packed & mask) > most) break;
    const leftGradient = f64(gradient);
    const rightGradient = allGradient - leftGradient;
    const leftCurvature = f64(packed >> bits) + penalty;
    const rightCurvature = allCurvature - leftCurvature;
    const above = leftGradient * leftGradient * rightCurvature + rightGradient * rightGradient * leftCurvature;
    const below = leftCurvature * rightCurvature;
    // Few splits come near the best, so few need the division.
    if (above <= bar * below) continue;
    if (leftCurvature < least || rightCurvature < least || above / below <= best) continue;
    best = above / below;
    bar = best * (1 - ROUNDING);
    bestLeft = i64x2(gradient, packed);
    cut = bin;
  }
  bestScore = best;
  return cut;
}

/** Where the node has no gaps, those of new rows follow most of its rows. */
function sendUnseenGaps(node: usize): void {
  store<u8>(node, 2 * countIn(bestLeft) > countIn(v128.load(node, TOTAL)), GOES_LEFT + GAP_BIN);
}

function keepCut(node: usize, column: i32, cut: i32): void {
  store<i32>(node, column, COLUMN);
  store<i32>(node, cut, CUT);
  memory.fill(node + GOES_LEFT, 0, 256);
  memory.fill(node + GOES_LEFT, 1, cut + 1);
}

function searchNumbers(node: usize, column: i32, bins: usize, count: i32): void {
  const total = v128.load(node, TOTAL);
  const gaps = v128.load(bins, GAP_BIN << 4);
  // With every bin on the left, this tries the gaps against all else.
  const cut = scan(bins, count, i64x2.splat(0), total);
  if (cut >= 0) keepCut(node, column, cut);
  if (countIn(gaps) == 0) {
    if (cut >= 0) sendUnseenGaps(node);
    return;
  }
  const cutWithGaps = scan(bins, count - 1, gaps, total);
  if (cutWithGaps < 0) return;
  keepCut(node, column, cutWithGaps);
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
  const sorted = tile + COLUMN_BYTES;
  for (let i = 0; i < count; i++) {
    v128.store(sorted + (usize(i) << 4), v128.load(bins + (usize(load<i32>(first + i * step, 8)) << 4)));
  }
  const last = scan(sorted, count, i64x2.splat(0), v128.load(node, TOTAL));
  if (last < 0) return;
  keepCut(node, column, -1);
  for (let i = 0; i <= last; i++) store<u8>(node + usize(load<i32>(first + i * step, 8)), 1, GOES_LEFT);
  if (countIn(v128.load(bins, GAP_BIN << 4)) == 0) sendUnseenGaps(node);
}

/** Gaps count as one more level. Levels with too little of the node's curvature stay on the right. */
function searchLevels(node: usize, column: i32, bins: usize, count: i32): void {
  const total = v128.load(node, TOTAL);
  const support = f64(min(minLeaf, LEVEL_SUPPORT)) * (1 - ROUNDING) * curvatureIn(total) / f64(countIn(total));
  const smoothing = LEVEL_SMOOTHING / curvatureUnit;
  const entries = tile;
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

/**
 * Writes the node's best split among the columns whose byte at `tried` is set, or a gain of 0 if it has none. Of equal
 * splits the first is kept.
 */
export function findSplit(node: usize, histogram: usize, tried: usize): void {
  const total = v128.load(node, TOTAL);
  const own = gradientIn(total) * gradientIn(total) / (curvatureIn(total) + lambda / curvatureUnit);
  bestScore = own * (1 + ROUNDING);
  store<i32>(node, -1, COLUMN);
  for (let column = 0, bins = histogram; column < columnCount; column++, bins += COLUMN_BYTES) {
    if (!load<u8>(tried + usize(column))) continue;
    const count = binCountOf(column);
    if (count < 0) searchLevels(node, column, bins, -count);
    else searchNumbers(node, column, bins, count);
  }
  const gain = (bestScore - own) * gradientUnit * (gradientUnit / curvatureUnit);
  store<f64>(node, load<i32>(node, COLUMN) < 0 ? 0 : gain, GAIN);
  v128.store(node, bestLeft, LEFT);
}

/** Gives the children of a node their sums. */
export function divideSums(node: usize, left: usize, right: usize): void {
  v128.store(left, v128.load(node, LEFT), TOTAL);
  v128.store(right, i64x2.sub(v128.load(node, TOTAL), v128.load(node, LEFT)), TOTAL);
}

/** Moves the rows that go left to the front of their stretch, keeping the order of both sides, and gives their end. */
export function partition(node: usize, from: i32, to: i32, spare: usize): i32 {
  const column = cellsOf(load<i32>(node, COLUMN));
  const end = order + (usize(to) << 2);
  let left = order + (usize(from) << 2);
  let right = spare;
  for (let at = left; at < end; at += 4) {
    const row = load<i32>(at);
    const step = usize(load<u8>(node + usize(load<u8>(column + usize(row))), GOES_LEFT)) << 2;
    store<i32>(left, row);
    store<i32>(right, row);
    left += step;
    right += step ^ 4;
  }
  memory.copy(left, spare, right - spare);
  return i32((left - order) >> 2);
}

/** The training rows of a node, in all threads. */
export function sizeOf(node: usize): i32 {
  return i32(countIn(v128.load(node, TOTAL)));
}

/** −G / (H + lambda) of a node, or 0 if it has next to no curvature. */
export function newtonStep(node: usize): f64 {
  const total = v128.load(node, TOTAL);
  const curvature = curvatureIn(total) * curvatureUnit + lambda;
  return curvature < LEAST_CURVATURE ? 0 : -gradientIn(total) * gradientUnit / curvature;
}

/** Adds `value` to the doubles at `scores` of the rows from place `from` up to `to` of the order. */
export function addToScores(scores: usize, from: i32, to: i32, value: f64): void {
  for (let at = order + (usize(from) << 2), end = order + (usize(to) << 2); at < end; at += 4) {
    const score = scores + (usize(load<i32>(at)) << 3);
    store<f64>(score, load<f64>(score) + value);
  }
}
