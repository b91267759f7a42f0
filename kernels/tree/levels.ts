// AssemblyScript. The best way to part the levels of a category in two. Gaps count as one more level.
//
// Levels are numbered as a node's samples meet them, so nothing here depends on their codes.
import { bestGain, keepSplit } from "./best_split";
import {
  addTo,
  classCount,
  classSpreads,
  classSums,
  keys,
  levelBytes,
  levelMarks,
  levels,
  ON_LEVELS,
  order,
  rankAt,
  ranksOf,
  SAMPLE_BYTES,
  SAMPLE_COUNT,
  SAMPLE_TARGET,
  SAMPLE_TERM,
  SAMPLE_WEIGHT,
  setWord,
  word,
} from "./workspace";

// An entry of `levels`. Its sums are centred on the node: one for squared error, or one for each class.
const RANK = 0;
const COUNT = 4;
const WEIGHT = 8;
const SQUARED_WEIGHTS = 16;
const SORT_KEY = 24;
const SUMS = 32;

/** Up to this many levels, every subset is tried wherever sorting might miss the best. */
const MOST_ENUMERATED = 8;
const MOST_SORTING_CLASSES = 8;

/** The variance within levels is raised by this many of its standard errors. */
const STANDARD_ERRORS: f64 = 2;

let levelCount: i32;
let sumCount: i32;
let rowCount: i32;
/** The greatest fall in impurity so far. `keys` then holds 1 for each level on one side, and 0 for the others. */
let bestFall: f64;

function levelAt(index: i32): usize {
  return levels + usize(index) * levelBytes;
}

function sumOf(level: usize, c: i32): f64 {
  return load<f64>(level + (usize(c) << 3), SUMS);
}

function classWeight(c: i32): f64 {
  return load<f64>(classSums + (usize(c) << 4));
}

function sumLevels(column: usize, first: usize, end: usize, total: f64): void {
  const marks = levelMarks;
  levelCount = 0;
  for (let sample = first; sample < end; sample += SAMPLE_BYTES) {
    const rank = rankAt(column, sample);
    let level = usize(word(marks, rank));
    if (!level) {
      level = levelAt(levelCount++);
      for (let at = level; at < level + levelBytes; at += 8) store<u64>(at, 0);
      store<i32>(level, rank, RANK);
      setWord(marks, rank, i32(level));
    }
    const weight = load<f64>(sample, SAMPLE_WEIGHT);
    store<i32>(level, load<i32>(level, COUNT) + load<i32>(sample, SAMPLE_COUNT), COUNT);
    addTo(level + WEIGHT, weight);
    addTo(level + SQUARED_WEIGHTS, weight * (weight / total));
    if (classCount == 0) addTo(level + SUMS, load<f64>(sample, SAMPLE_TERM));
    else addTo(level + SUMS + (usize(i32(load<f64>(sample, SAMPLE_TARGET))) << 3), weight);
  }
  rowCount = 0;
  for (let i = 0; i < levelCount; i++) {
    const level = levelAt(i);
    setWord(marks, load<i32>(level, RANK), 0);
    rowCount += load<i32>(level, COUNT);
    for (let c = 0; c < classCount; c++) {
      addTo(level + SUMS + (usize(c) << 3), -load<f64>(level, WEIGHT) * (classWeight(c) / total));
    }
  }
}

function clearSide(): void {
  for (let c = 0; c < sumCount; c++) store<f64>(classSums + (usize(c) << 4), 0, 8);
}

/** Adds a level to one side, or with a `sign` of −1 takes it away. Gives the sum of the squares of the side's sums. */
function moveLevel(level: usize, sign: f64): f64 {
  let squares: f64 = 0;
  for (let c = 0; c < sumCount; c++) {
    const sum = load<f64>(classSums + (usize(c) << 4), 8) + sign * sumOf(level, c);
    store<f64>(classSums + (usize(c) << 4), sum, 8);
    squares += sum * sum;
  }
  return squares;
}

/** Whether a side with these sums is allowed and the best so far, whose fall is then kept. */
function improves(squares: f64, weight: f64, count: i32, total: f64, minLeaf: i32): bool {
  const product = weight * ((total - weight) / total);
  if (squares <= bestFall * product || product <= 0 || min(count, rowCount - count) < minLeaf) return false;
  bestFall = squares / product;
  return true;
}

/** Visits the subsets without the last level in Gray's order, where each differs from the one before by one level. */
function enumerateSubsets(total: f64, minLeaf: i32): void {
  let subset = 0;
  let best = 0;
  let weight: f64 = 0;
  let count = 0;
  clearSide();
  for (let step = 1; step < 1 << (levelCount - 1); step++) {
    const index = ctz(step);
    const level = levelAt(index);
    subset ^= 1 << index;
    const sign = 2 * (subset >> index & 1) - 1;
    weight += f64(sign) * load<f64>(level, WEIGHT);
    count += sign * load<i32>(level, COUNT);
    if (improves(moveLevel(level, f64(sign)), weight, count, total, minLeaf)) best = subset;
  }
  for (let i = 0; i < levelCount; i++) setWord(keys, i, best >> i & 1);
}

function comesAfter(a: i32, b: i32): bool {
  const difference = load<f64>(levelAt(a), SORT_KEY) - load<f64>(levelAt(b), SORT_KEY);
  return difference > 0 || (difference == 0 && a > b);
}

/** Fills `order` with the levels by their mean of sum `c`, times `sign`, by Shell's method. */
function sortLevels(c: i32, sign: f64): void {
  for (let i = 0; i < levelCount; i++) {
    const level = levelAt(i);
    store<f64>(level, sign * sumOf(level, c) / load<f64>(level, WEIGHT), SORT_KEY);
    setWord(order, i, i);
  }
  let step = 1;
  while (step < levelCount / 9) step = 3 * step + 1;
  for (; step > 0; step /= 3) {
    for (let i = step; i < levelCount; i++) {
      const moved = word(order, i);
      let place = i;
      for (; place >= step && comesAfter(word(order, place - step), moved); place -= step) {
        setWord(order, place, word(order, place - step));
      }
      setWord(order, place, moved);
    }
  }
}

function scanSorted(total: f64, minLeaf: i32): void {
  let last = -1;
  let weight: f64 = 0;
  let count = 0;
  clearSide();
  for (let i = 0; i < levelCount - 1; i++) {
    const level = levelAt(word(order, i));
    weight += load<f64>(level, WEIGHT);
    count += load<i32>(level, COUNT);
    if (improves(moveLevel(level, 1), weight, count, total, minLeaf)) last = i;
  }
  if (last < 0) return;
  for (let i = 0; i < levelCount; i++) setWord(keys, word(order, i), i32(i <= last));
}

/** The weighted sum of squares between the levels, of sum `c`. */
function spreadOf(c: i32): f64 {
  let spread: f64 = 0;
  for (let i = 0; i < levelCount; i++) {
    const level = levelAt(i);
    spread += sumOf(level, c) * (sumOf(level, c) / load<f64>(level, WEIGHT));
  }
  return spread;
}

function classSpread(c: i32): f64 {
  return load<f64>(classSpreads + (usize(c) << 3));
}

/** Sorts by each of the classes whose shares differ most between the levels. */
function scanByClasses(total: f64, minLeaf: i32): void {
  for (let c = 0; c < classCount; c++) {
    store<f64>(classSpreads + (usize(c) << 3), classWeight(c) > 0 ? spreadOf(c) : -1);
  }
  for (let turn = 0; turn < MOST_SORTING_CLASSES; turn++) {
    let widest = 0;
    for (let c = 1; c < classCount; c++) if (classSpread(c) > classSpread(widest)) widest = c;
    if (classSpread(widest) < 0) return;
    store<f64>(classSpreads + (usize(widest) << 3), -1);
    sortLevels(widest, 1);
    scanSorted(total, minLeaf);
  }
}

/**
 * The share of the spread between the levels that is more than chance gives. Each level beyond two adds the variance
 * within levels to that spread, signal or none, so without this a column of many levels would win by luck.
 */
function credibleShare(total: f64, impurity: f64, size: i32): f64 {
  if (levelCount == 2) return 1;
  let between: f64 = 0;
  for (let c = 0; c < sumCount; c++) between += spreadOf(c);
  // The shares of pure noise that the levels' means, and the node's, would take up. Unweighted, they are their numbers
  // over the samples'.
  let ofLevels: f64 = 0;
  let ofNode: f64 = 0;
  for (let i = 0; i < levelCount; i++) {
    const level = levelAt(i);
    ofLevels += load<f64>(level, SQUARED_WEIGHTS) / load<f64>(level, WEIGHT);
    ofNode += load<f64>(level, SQUARED_WEIGHTS) / total;
  }
  if (levelCount == size || ofLevels >= 1) return 0;
  const noise = max<f64>(0, impurity - between) / (1 - ofLevels);
  const margin = 1 + STANDARD_ERRORS * sqrt<f64>(2 / f64(size - levelCount));
  const chance = margin * noise * (ofLevels - ofNode) * f64(levelCount - 2) / f64(levelCount - 1);
  return chance < between ? 1 - chance / between : 0;
}

/** Lists the ranks of the lighter side's levels, so that those which the node lacks follow the greater weight. */
function listLighterSide(list: usize, total: f64): i32 {
  const firstSide = word(keys, 0);
  let weight: f64 = 0;
  for (let i = 0; i < levelCount; i++) if (word(keys, i) == firstSide) weight += load<f64>(levelAt(i), WEIGHT);
  const side = 2 * weight <= total ? firstSide : 1 - firstSide;
  let length = 0;
  for (let i = 0; i < levelCount; i++) if (word(keys, i) == side) setWord(list, length++, load<i32>(levelAt(i), RANK));
  return length;
}

/** Keeps the category's best split, if it is the best so far, and then writes its levels to `list`. */
export function searchLevels(
  column: i32,
  first: usize,
  size: i32,
  total: f64,
  impurity: f64,
  minLeaf: i32,
  list: usize,
): void {
  sumCount = max(classCount, 1);
  sumLevels(ranksOf(column), first, first + usize(size) * SAMPLE_BYTES, total);
  if (levelCount < 2) return;

  bestFall = -1;
  const sortingMayMiss = classCount > 0 || minLeaf > 1;
  if (levelCount == 2 || (sortingMayMiss && levelCount <= MOST_ENUMERATED)) enumerateSubsets(total, minLeaf);
  else if (classCount > 0) scanByClasses(total, minLeaf);
  else {
    // The sign makes the order the same whichever of two classes is coded 1.
    sortLevels(0, copysign<f64>(1, load<f64>(first, SAMPLE_TERM)));
    scanSorted(total, minLeaf);
  }
  if (bestFall < 0) return;

  const fall = bestFall * credibleShare(total, impurity, size);
  const gain = classCount == 0 ? fall / total : fall + (total - impurity);
  if (gain > bestGain) keepSplit(gain, column, ON_LEVELS, i32(list), listLighterSide(list, total));
}
