// AssemblyScript. Grows one CART tree with exact splits, depth first, on the ranks of the cells. Pointers are in bytes.
import { bestColumn, bestGain, bestHigh, bestKind, bestLow, keepSplit, requireGain } from "./tree/best_split";
import { boundGains, LEAST_WINDOWED, roundSamples } from "./tree/bounds";
import { searchLevels } from "./tree/levels";
import { CHILD, COLUMN, DEPTH, FROM, HIGH, KIND, LOW, nodeAt, TO } from "./tree/nodes";
import { searchNumbers, searchWindow } from "./tree/numbers";
import {
  addTo,
  bounds,
  CATEGORY,
  classCount,
  classSums,
  columnCount,
  columns,
  gapRanks,
  GAPS_LEFT,
  layOut,
  levelMarks,
  ON_LEVELS,
  pending,
  rankAt,
  ranksOf,
  reserve,
  SAMPLE_BYTES,
  SAMPLE_COUNT,
  SAMPLE_TARGET,
  SAMPLE_TERM,
  SAMPLE_WEIGHT,
  samples,
  setWord,
  word,
} from "./tree/workspace";

export { descend } from "./tree/descent";
export { spreadRows, useRanks } from "./tree/workspace";

// With fewer columns or samples, bounds cost more than they save.
const LEAST_BOUNDED_COLUMNS = 3;
const LEAST_BOUNDED_SAMPLES = 4;
/** Gains above this share of the best may differ from it by rounding alone. */
const NEARLY = 1 - 1e-9;
const LIKELY_SHARE = 0.7;
/** A node of more cells than this many times the budget is searched in steps. */
const LARGE_NODE_BUDGETS = 2;

/** The lists of levels of the splits lie last in memory, which grows with them. */
let firstList: usize;
let nextList: usize;
let longestList: usize;
let randomState: u64;
let nodeCount: i32;
let waiting: i32;
let minLeaf: i32;
// The node that is being split: its weight, and its squared error or Gini impurity times that weight.
let total: f64;
let impurity: f64;
// For a node that is searched in steps: how many are done, and whether its columns are bounded.
let stepsDone: i32;
let isBounded: bool;

/** `classes` is 0 for squared error. All memory from `work` on is the kernel's. Call `useRanks` first. */
export function configure(
  samplesAt: usize,
  nodesAt: usize,
  work: usize,
  rows: i32,
  classes: i32,
  levelCount: i32,
): void {
  firstList = layOut(samplesAt, nodesAt, work, rows, classes, levelCount);
  longestList = usize(levelCount) << 2;
}

/** A uniform whole number below `count`, by SplitMix64. */
function randomBelow(count: i32): i32 {
  randomState += u64(0x9e3779b9) << 32 | 0x7f4a7c15;
  let z = randomState;
  z = (z ^ z >> 30) * (u64(0xbf58476d) << 32 | 0x1ce4e5b9);
  z = (z ^ z >> 27) * (u64(0x94d049bb) << 32 | 0x133111eb);
  return i32(((z ^ z >> 31) >> 32) * u64(count) >> 32);
}

function centreTargets(first: usize, end: usize, reference: f64, mean: f64): void {
  let squares: f64 = 0;
  for (let sample = first; sample < end; sample += SAMPLE_BYTES) {
    const residual = load<f64>(sample, SAMPLE_TARGET) - reference - mean;
    const term = load<f64>(sample, SAMPLE_WEIGHT) * residual;
    store<f64>(sample, term, SAMPLE_TERM);
    squares += term * residual;
  }
  impurity = squares;
}

function sumClasses(first: usize, end: usize): void {
  memory.fill(classSums, 0, usize(classCount) << 4);
  for (let sample = first; sample < end; sample += SAMPLE_BYTES) {
    addTo(classSums + (usize(i32(load<f64>(sample, SAMPLE_TARGET))) << 4), load<f64>(sample, SAMPLE_WEIGHT));
  }
  impurity = total;
  for (let c = 0; c < classCount; c++) {
    const weight = load<f64>(classSums + (usize(c) << 4));
    impurity -= weight * (weight / total);
  }
}

/** Prepares the searches. Returns false if the node is pure or too small to split. */
function openNode(first: usize, end: usize, minSplit: i32): bool {
  const reference = load<f64>(first, SAMPLE_TARGET);
  let weights: f64 = 0;
  let sum: f64 = 0;
  let count = 0;
  let mixed = 0;
  for (let sample = first; sample < end; sample += SAMPLE_BYTES) {
    const weight = load<f64>(sample, SAMPLE_WEIGHT);
    const distance = load<f64>(sample, SAMPLE_TARGET) - reference;
    weights += weight;
    sum += weight * distance;
    count += load<i32>(sample, SAMPLE_COUNT);
    mixed |= i32(distance != 0);
  }
  if (!mixed || count < minSplit || count >> 1 < minLeaf) return false;
  total = weights;
  if (classCount == 0) centreTargets(first, end, reference, sum / weights);
  else sumClasses(first, end);
  return true;
}

/** Brings a random one of the columns from `place` on to that place. */
function drawColumn(place: i32): void {
  const other = place + randomBelow(columnCount - place);
  const column = word(columns, other);
  setWord(columns, other, word(columns, place));
  setWord(columns, place, column);
}

function search(place: i32, first: usize, size: i32): void {
  const column = word(columns, place);
  if (word(gapRanks, column) == CATEGORY) searchLevels(column, first, size, total, impurity, minLeaf, nextList);
  else searchNumbers(column, first, size, total, minLeaf);
}

function boundAt(place: i32): f64 {
  return load<f64>(bounds + (usize(place) << 3));
}

/** As `search`, for a column that has been bounded. Where its best cut is known to lie, only those rows are sorted. */
function searchBounded(place: i32, first: usize, size: i32): void {
  const hasWindow = size >= LEAST_WINDOWED && boundAt(place) < Infinity;
  if (!hasWindow || !searchWindow(word(columns, place), place, first, size, total, minLeaf)) search(place, first, size);
}

function searchWithinBounds(from: i32, to: i32, first: usize, size: i32): void {
  for (let place = from; place < to; place++) {
    if (boundAt(place) >= NEARLY * bestGain) searchBounded(place, first, size);
  }
}

/** The place of the highest finite bound, or −1 if none is above 0. */
function likeliestPlace(tries: i32): i32 {
  let likeliest = -1;
  let highest: i64 = 0;
  for (let place = 0; place < tries; place++) {
    // Positive doubles order as their bits do, and whole numbers are chosen without a branch.
    const bound = select<i64>(reinterpret<i64>(boundAt(place)), -1, boundAt(place) < Infinity);
    likeliest = select<i32>(place, likeliest, bound > highest);
    highest = max(highest, bound);
  }
  return likeliest;
}

/** Finds what a search of each column in turn would, ties included. The likeliest goes first, to rule out the others. */
function searchLikeliestFirst(tries: i32, first: usize, size: i32): void {
  const likeliest = likeliestPlace(tries);
  if (likeliest >= 0) {
    // A scan is quicker when few cuts beat the best so far, and the gain is seldom far below its bound.
    requireGain(LIKELY_SHARE * boundAt(likeliest));
    searchBounded(likeliest, first, size);
    if (bestColumn < 0) {
      requireGain(-1);
      searchBounded(likeliest, first, size);
    }
  }
  const gain = bestGain;
  if (gain <= 0) {
    requireGain(-1);
    return searchWithinBounds(0, tries, first, size);
  }

  const kind = bestKind;
  const low = bestLow;
  const high = bestHigh;
  requireGain(NEARLY * gain);
  searchWithinBounds(0, likeliest, first, size);
  const stillLeads = bestColumn < 0;
  if (stillLeads) keepSplit(gain, word(columns, likeliest), kind, low, high);
  searchWithinBounds(likeliest + i32(stillLeads), tries, first, size);
}

/** Draws the columns to try, and says whether they can be bounded. */
function startSearch(first: usize, size: i32, tries: i32): bool {
  requireGain(-1);
  if (tries < columnCount) { for (let place = 0; place < tries; place++) drawColumn(place); }
  const mayBound = classCount == 0 && tries >= LEAST_BOUNDED_COLUMNS && size >= LEAST_BOUNDED_SAMPLES;
  return mayBound && roundSamples(first, size, total, impurity);
}

/** Tries `tries` random columns, and goes on to the others only while none of them can split. */
function findSplit(first: usize, size: i32, tries: i32): void {
  if (startSearch(first, size, tries)) {
    boundGains(0, tries, first, size);
    searchLikeliestFirst(tries, first, size);
  } else for (let place = 0; place < tries; place++) search(place, first, size);
  for (let place = tries; place < columnCount && bestColumn < 0; place++) {
    drawColumn(place);
    search(place, first, size);
  }
}

/** One step of `findSplit` for a large node: it bounds four columns, or searches one. Returns true once it is done. */
function stepToSplit(step: i32, first: usize, size: i32, tries: i32): bool {
  if (step == 0) isBounded = startSearch(first, size, tries);
  const boundingSteps = isBounded ? (tries + 3) >> 2 : 0;
  const place = step - boundingSteps - 1;
  if (step < boundingSteps) boundGains(4 * step, min(tries, 4 * step + 4), first, size);
  else if (place < 0) {
    const likeliest = isBounded ? likeliestPlace(tries) : -1;
    if (likeliest >= 0) searchBounded(likeliest, first, size);
    requireGain(bestGain > 0 ? NEARLY * bestGain : -1);
  } else if (place >= tries) {
    if (place == columnCount || bestColumn >= 0) return true;
    drawColumn(place);
    search(place, first, size);
  } else if (isBounded) searchWithinBounds(place, place + 1, first, size);
  else search(place, first, size);
  return false;
}

function markLevels(node: usize, mark: i32): void {
  if (load<i32>(node, KIND) != ON_LEVELS) return;
  for (let i = 0; i < load<i32>(node, HIGH); i++) setWord(levelMarks, word(load<usize>(node, LOW), i), mark);
}

/** Moves a node's samples that go left to the front, without branching, and returns their end. */
function partition(node: usize): i32 {
  const column = ranksOf(load<i32>(node, COLUMN));
  const kind = load<i32>(node, KIND);
  const limit = load<i32>(node, LOW);
  const leftGap = select<i32>(word(gapRanks, load<i32>(node, COLUMN)), -1, kind == GAPS_LEFT);
  const end = samples + load<usize>(node, TO) * SAMPLE_BYTES;
  let front = samples + load<usize>(node, FROM) * SAMPLE_BYTES;
  markLevels(node, 1);
  for (let sample = front; sample < end; sample += SAMPLE_BYTES) {
    const rank = rankAt(column, sample);
    const head = v128.load(sample);
    const tail = v128.load(sample, 16);
    v128.store(sample, v128.load(front));
    v128.store(sample, v128.load(front, 16), 16);
    v128.store(front, head);
    v128.store(front, tail, 16);
    if (kind == ON_LEVELS) front += usize(word(levelMarks, rank)) * SAMPLE_BYTES;
    else front += (usize(rank <= limit) | usize(rank == leftGap)) * SAMPLE_BYTES;
  }
  markLevels(node, 0);
  return i32((front - samples) / SAMPLE_BYTES);
}

function addNode(from: i32, to: i32, depth: i32): void {
  const node = nodeAt(nodeCount);
  store<i32>(node, -1, COLUMN);
  store<i64>(node, 0, LOW);
  store<i32>(node, depth, DEPTH);
  store<i32>(node, 0, KIND);
  store<i32>(node, from, FROM);
  store<i32>(node, to, TO);
  nodeCount++;
}

/** Starts a tree whose root holds all the samples. */
export function startTree(sampleCount: i32, seed: f64, leastInLeaf: i32): void {
  randomState = u64(seed);
  minLeaf = leastInLeaf;
  nextList = firstList;
  reserve(nextList + longestList);
  for (let j = 0; j < columnCount; j++) setWord(columns, j, j);
  nodeCount = 0;
  addNode(0, sampleCount, 0);
  setWord(pending, 0, 0);
  waiting = 1;
  stepsDone = 0;
}

/** How many samples have reached their leaves, while the tree is unfinished. */
export function samplesInLeaves(): i32 {
  return load<i32>(nodeAt(word(pending, waiting - 1)), FROM);
}

function splitNode(node: usize): void {
  const depth = load<i32>(node, DEPTH);
  store<i32>(node, bestColumn, COLUMN);
  store<i32>(node, bestKind, KIND);
  store<i32>(node, bestLow, LOW);
  store<i32>(node, bestHigh, HIGH);
  store<i32>(node, nodeCount, CHILD);
  if (bestKind == ON_LEVELS) {
    nextList += usize(bestHigh) << 2;
    reserve(nextList + longestList);
  }
  const middle = partition(node);
  setWord(pending, waiting, nodeCount + 1);
  setWord(pending, waiting + 1, nodeCount);
  waiting += 2;
  addNode(load<i32>(node, FROM), middle, depth + 1);
  addNode(middle, load<i32>(node, TO), depth + 1);
}

/**
 * Splits nodes until about `budget` cells have been scanned, which may be amid a large node. Returns the number of nodes
 * once the tree is whole, and 0 before. A right child follows its sibling.
 */
export function grow(tries: i32, minSplit: i32, maxDepth: i32, budget: f64): i32 {
  const mostCellsAtOnce = LARGE_NODE_BUDGETS * budget;
  while (waiting > 0) {
    if (budget <= 0) return 0;
    const node = nodeAt(word(pending, waiting - 1));
    const size = load<i32>(node, TO) - load<i32>(node, FROM);
    const first = samples + load<usize>(node, FROM) * SAMPLE_BYTES;
    const end = first + usize(size) * SAMPLE_BYTES;
    if (stepsDone == 0 && (load<i32>(node, DEPTH) >= maxDepth || !openNode(first, end, minSplit))) {
      waiting--;
      continue;
    }
    if (f64(size) * f64(tries) <= mostCellsAtOnce) {
      findSplit(first, size, tries);
      budget -= f64(size) * f64(tries);
    } else if (!stepToSplit(stepsDone, first, size, tries)) {
      stepsDone++;
      budget -= f64(size);
      continue;
    }
    stepsDone = 0;
    waiting--;
    if (bestColumn >= 0) splitNode(node);
  }
  return nodeCount;
}
