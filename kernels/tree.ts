// AssemblyScript. Grows one CART tree with exact splits. Pointers are in bytes.
//
// Features arrive as ranks, so a node's rows are put in order without comparisons: by counting for a few rows, and
// through a two-level bitmap of the ranks for many. Ranks lie row by row and nodes are split depth first, so a small
// subtree stays in the cache.

// A sample is 32 bytes. It begins with the position of its row's first rank.
const SAMPLE_RANKS = 0;
const SAMPLE_COUNT = 4;
const SAMPLE_WEIGHT = 8;
const SAMPLE_TARGET = 16;
const SAMPLE_TERM = 24;
// A node is six 32-bit words. A split falls between the values of its two rows; a leaf has feature -1.
const NODE_BYTES = 24;
const FEATURE = 0;
const LEFT_ROW = 4;
const RIGHT_ROW = 8;
const FROM = 12;
const TO = 16;
const DEPTH = 20;
// Once a node is split, its depth gives way to its left child.
const CHILD = DEPTH;
const FEW = 64;

let ranks: usize;
let featureCount: i32;
let classCount: i32;
let samples: usize;
let nodes: usize;
let features: usize;
let classSums: usize;
let heads: usize;
let bits: usize;
let upperBits: usize;
let links: usize;
let order: usize;
let keys: usize;
let pending: usize;
let randomState: u64;
let nodeCount: i32;
let waiting: i32;
let bestGain: f64;
let bestFeature: i32;
let bestLeft: usize;
let bestRight: usize;

/** `classes` is 0 for squared error. `zeroed` holds the heads and bitmaps, which are clear between calls. */
export function configure(
  ranksAt: usize,
  rows: i32,
  width: i32,
  classes: i32,
  zeroed: usize,
  work: usize,
  samplesAt: usize,
  nodesAt: usize,
): void {
  ranks = ranksAt;
  featureCount = width;
  classCount = classes;
  samples = samplesAt;
  nodes = nodesAt;
  const list = usize((rows + FEW + 8) & ~1) << 2;
  heads = zeroed;
  bits = heads + list;
  upperBits = bits + (usize((rows >> 6) + 1) << 3);
  links = work;
  order = links + list;
  keys = order + list;
  pending = keys + list;
  classSums = pending + list;
  features = classSums + (usize(classes) << 4);
}

function word(list: usize, index: i32): i32 {
  return load<i32>(list + (usize(index) << 2));
}

function setWord(list: usize, index: i32, value: i32): void {
  store<i32>(list + (usize(index) << 2), value);
}

/** A uniform whole number below `count`, by SplitMix64. */
function randomBelow(count: i32): i32 {
  randomState += u64(0x9e3779b9) << 32 | 0x7f4a7c15;
  let z = randomState;
  z = (z ^ z >> 30) * (u64(0xbf58476d) << 32 | 0x1ce4e5b9);
  z = (z ^ z >> 27) * (u64(0x94d049bb) << 32 | 0x133111eb);
  return i32(((z ^ z >> 31) >> 32) * u64(count) >> 32);
}

/** Fills `order` with the samples' positions by ascending rank, and `keys` with their ranks. */
function sortFew(column: usize, first: usize, size: i32): void {
  const tagged = links;
  for (let i = 0; i < size; i++) setWord(tagged, i, word(column, load<i32>(first + (usize(i) << 5))) << 6 | i);
  v128.store(tagged + (usize(size) << 2), i32x4.splat(i32.MAX_VALUE));
  v128.store(tagged + (usize(size) << 2), i32x4.splat(i32.MAX_VALUE), 16);
  for (let i = 0; i < size; i += 8) {
    const left = v128.load(tagged + (usize(i) << 2));
    const right = v128.load(tagged + (usize(i) << 2), 16);
    let belowLeft = i32x4.splat(0);
    let belowRight = belowLeft;
    for (let at = tagged, end = tagged + (usize(size) << 2); at < end; at += 4) {
      const other = v128.load32_splat(at);
      belowLeft = i32x4.sub(belowLeft, i32x4.gt_s(left, other));
      belowRight = i32x4.sub(belowRight, i32x4.gt_s(right, other));
    }
    v128.store(keys + (usize(i) << 2), belowLeft);
    v128.store(keys + (usize(i) << 2), belowRight, 16);
  }
  for (let i = 0; i < size; i++) setWord(order, word(keys, i), word(tagged, i));
  for (let at: usize = 0; at < usize(size) << 2; at += 16) {
    const four = v128.load(order + at);
    v128.store(keys + at, i32x4.shr_s(four, 6));
    v128.store(order + at, v128.and(four, i32x4.splat(63)));
  }
}

function sortMany(column: usize, first: usize, size: i32): void {
  const lists = heads;
  const next = links;
  const lower = bits;
  const upper = upperBits;
  const positions = order;
  const sorted = keys;
  for (let i = 0; i < size; i++) {
    const rank = word(column, load<i32>(first + (usize(i) << 5)));
    setWord(next, i, word(lists, rank));
    setWord(lists, rank, i + 1);
    const low = lower + (usize(rank >> 6) << 3);
    const high = upper + (usize(rank >> 12) << 3);
    store<u64>(low, load<u64>(low) | u64(1) << u64(rank));
    store<u64>(high, load<u64>(high) | u64(1) << u64(rank >> 6));
  }
  for (let block = 0, filled = 0; filled < size; block++) {
    for (let high = load<u64>(upper + (usize(block) << 3)); high; high &= high - 1) {
      const place = block << 6 | i32(ctz(high));
      for (let low = load<u64>(lower + (usize(place) << 3)); low; low &= low - 1) {
        const rank = place << 6 | i32(ctz(low));
        let link = word(lists, rank);
        setWord(lists, rank, 0);
        do {
          setWord(positions, filled, link - 1);
          setWord(sorted, filled, rank);
          filled++;
          link = word(next, link - 1);
        } while (link);
      }
      store<u64>(lower + (usize(place) << 3), 0);
    }
    store<u64>(upper + (usize(block) << 3), 0);
  }
}

function keepSplit(gain: f64, feature: i32, first: usize, place: i32): void {
  bestGain = gain;
  bestFeature = feature;
  bestLeft = first + (usize(word(order, place)) << 5);
  bestRight = first + (usize(word(order, place + 1)) << 5);
}

/** With targets centred on the node, a split lowers the squared error in proportion to left sum² / (left × right weight). */
function scanSquared(feature: i32, first: usize, size: i32, total: f64): void {
  const positions = order;
  const sorted = keys;
  let sum: f64 = 0;
  let weight: f64 = 0;
  let best = bestGain;
  let place = -1;
  for (let i = 0; i < size - 1; i++) {
    const sample = first + (usize(word(positions, i)) << 5);
    sum += load<f64>(sample, SAMPLE_TERM);
    weight += load<f64>(sample, SAMPLE_WEIGHT);
    const product = weight * (total - weight);
    if (sum * sum > best * product && word(sorted, i) != word(sorted, i + 1) && product > 0) {
      best = sum * sum / product;
      place = i;
    }
  }
  if (place >= 0) keepSplit(best, feature, first, place);
}

/** Gini impurity falls with the sum over both sides of squared class weights over the side's weight. */
function scanGini(feature: i32, first: usize, size: i32, total: f64): void {
  let left: f64 = 0;
  let right: f64 = 0;
  let weight: f64 = 0;
  for (let c = 0; c < classCount; c++) {
    const sums = classSums + (usize(c) << 4);
    right += load<f64>(sums) * load<f64>(sums);
    store<f64>(sums, 0, 8);
  }
  for (let i = 0; i < size - 1; i++) {
    const sample = first + (usize(word(order, i)) << 5);
    const moved = load<f64>(sample, SAMPLE_WEIGHT);
    const sums = classSums + (usize(load<f64>(sample, SAMPLE_TARGET)) << 4);
    const before = load<f64>(sums, 8);
    left += moved * (2 * before + moved);
    right -= moved * (2 * (load<f64>(sums) - before) - moved);
    store<f64>(sums, before + moved, 8);
    weight += moved;
    if (word(keys, i) == word(keys, i + 1) || weight >= total) continue;
    const gain = left / weight + right / (total - weight);
    if (gain > bestGain) keepSplit(gain, feature, first, i);
  }
}

/** Prepares the scans and returns the node's weight, or 0 if it is pure or too small to split. */
function openNode(first: usize, end: usize, minSplit: i32): f64 {
  const reference = load<f64>(first, SAMPLE_TARGET);
  let total: f64 = 0;
  let sum: f64 = 0;
  let count = 0;
  let mixed = 0;
  for (let sample = first; sample < end; sample += 32) {
    const weight = load<f64>(sample, SAMPLE_WEIGHT);
    const gap = load<f64>(sample, SAMPLE_TARGET) - reference;
    total += weight;
    sum += weight * gap;
    count += load<i32>(sample, SAMPLE_COUNT);
    mixed |= i32(gap != 0);
  }
  if (!mixed || count < minSplit) return 0;
  memory.fill(classSums, 0, usize(classCount) << 4);
  for (let sample = first; sample < end; sample += 32) {
    const weight = load<f64>(sample, SAMPLE_WEIGHT);
    const target = load<f64>(sample, SAMPLE_TARGET);
    if (classCount == 0) store<f64>(sample, weight * (target - reference - sum / total), SAMPLE_TERM);
    else store<f64>(classSums + (usize(target) << 4), load<f64>(classSums + (usize(target) << 4)) + weight);
  }
  return total;
}

/** Tries `tries` random features, and goes on to the others only while none of them can split. */
function findSplit(first: usize, size: i32, total: f64, tries: i32): void {
  bestGain = -1;
  bestFeature = -1;
  for (let tried = 0; tried < featureCount && (tried < tries || bestFeature < 0); tried++) {
    const other = tries < featureCount ? tried + randomBelow(featureCount - tried) : tried;
    const feature = word(features, other);
    const column = ranks + (usize(feature) << 2);
    setWord(features, other, word(features, tried));
    setWord(features, tried, feature);
    if (size <= FEW) sortFew(column, first, size);
    else sortMany(column, first, size);
    if (classCount == 0) scanSquared(feature, first, size, total);
    else scanGini(feature, first, size, total);
  }
}

/** Moves the samples whose rank is at most `limit` to the front, without branching, and returns their end. */
function partition(column: usize, limit: i32, first: usize, end: usize): usize {
  let front = first;
  for (let sample = first; sample < end; sample += 32) {
    const head = v128.load(sample);
    const tail = v128.load(sample, 16);
    const goesLeft = word(column, i32x4.extract_lane(head, 0)) <= limit;
    v128.store(sample, v128.load(front));
    v128.store(sample, v128.load(front, 16), 16);
    v128.store(front, head);
    v128.store(front, tail, 16);
    front += usize(goesLeft) << 5;
  }
  return front;
}

function addNode(index: i32, from: i32, to: i32, depth: i32): void {
  const node = nodes + usize(index) * NODE_BYTES;
  store<i32>(node, -1, FEATURE);
  store<i32>(node, from, FROM);
  store<i32>(node, to, TO);
  store<i32>(node, depth, DEPTH);
}

/** Starts a tree whose root holds all the samples. */
export function startTree(sampleCount: i32, seed: f64): void {
  randomState = u64(seed);
  for (let j = 0; j < featureCount; j++) setWord(features, j, j);
  addNode(0, 0, sampleCount, 0);
  setWord(pending, 0, 0);
  nodeCount = 1;
  waiting = 1;
}

/** How many samples have reached their leaves, while the tree is unfinished. */
export function samplesInLeaves(): i32 {
  return load<i32>(nodes + usize(word(pending, waiting - 1)) * NODE_BYTES, FROM);
}

/**
 * Splits nodes until about `budget` cells have been scanned. Returns the number of nodes once the tree is whole, and
 * 0 before. A right child follows its sibling.
 */
export function grow(tries: i32, minSplit: i32, maxDepth: i32, budget: f64): i32 {
  while (waiting > 0) {
    if (budget <= 0) return 0;
    waiting--;
    const node = nodes + usize(word(pending, waiting)) * NODE_BYTES;
    const from = load<i32>(node, FROM);
    const to = load<i32>(node, TO);
    const depth = load<i32>(node, DEPTH);
    const first = samples + (usize(from) << 5);
    const end = samples + (usize(to) << 5);
    const total = depth < maxDepth ? openNode(first, end, minSplit) : 0;
    if (total == 0) continue;
    findSplit(first, to - from, total, tries);
    budget -= f64(to - from) * f64(tries);
    if (bestFeature < 0) continue;
    const column = ranks + (usize(bestFeature) << 2);
    const leftRow = load<i32>(bestLeft, SAMPLE_RANKS);
    store<i32>(node, bestFeature, FEATURE);
    store<i32>(node, leftRow, LEFT_ROW);
    store<i32>(node, load<i32>(bestRight, SAMPLE_RANKS), RIGHT_ROW);
    const middle = i32((partition(column, word(column, leftRow), first, end) - samples) >> 5);
    store<i32>(node, nodeCount, CHILD);
    setWord(pending, waiting, nodeCount + 1);
    setWord(pending, waiting + 1, nodeCount);
    addNode(nodeCount, from, middle, depth + 1);
    addNode(nodeCount + 1, middle, to, depth + 1);
    waiting += 2;
    nodeCount += 2;
  }
  return nodeCount;
}
