// AssemblyScript. The steps of growing a tree on binned columns. Pointers are in bytes.

import {
  countIn,
  curvatureIn,
  curvatureUnit,
  gradientIn,
  gradientUnit,
  lambda,
  LEAST_CURVATURE,
  LEFT,
  order,
  pairs,
  TOTAL,
} from "./histogram_tree/sums";

export { addSums, buildHistogram, subtractHistogram, useCells, writeRows } from "./histogram_tree/histograms";
export { useNoise } from "./histogram_tree/noise";
export { partition } from "./histogram_tree/partition";
export { findSplit, findSplitInRows } from "./histogram_tree/splits";
export { chooseUnits, configure, startTree, sumSizes, sumSquares } from "./histogram_tree/sums";

/** Gives the children of a node their sums. */
export function divideSums(node: usize, left: usize, right: usize): void {
  v128.store(left, v128.load(node, LEFT), TOTAL);
  v128.store(right, i64x2.sub(v128.load(node, TOTAL), v128.load(node, LEFT)), TOTAL);
}

/** Adds the pairs of the training rows at places `from` up to `to` to the sums at `into`. */
export function addPairs(into: usize, from: i32, to: i32, trainCount: i32): void {
  let sums = v128.load(into);
  for (let at = order + (usize(from) << 2), end = order + (usize(to) << 2); at < end; at += 4) {
    // Partitions keep the order, so the other rows come last.
    if (load<i32>(at) >= trainCount) break;
    sums = i64x2.add(sums, v128.load(pairs + (load<usize>(at) << 4)));
  }
  v128.store(into, sums);
}

/**
 * Brings about a `share` of the training rows to the front of the order, and gives their number. A row's lot is a hash
 * of its place among the rows of all threads, of which this one's start at `first`.
 */
export function drawRows(trainCount: i32, first: u32, share: f64, seed: u32, spare: usize): i32 {
  const limit = u32(share * 4294967295);
  let front = order;
  let back = spare;
  for (let row = 0; row < trainCount; row++) {
    let lot = (first + row) * 0x9e3779b9 + seed;
    lot = (lot ^ lot >> 16) * 0x85ebca6b;
    lot = (lot ^ lot >> 13) * 0xc2b2ae35;
    const step = usize((lot ^ lot >> 16) <= limit) << 2;
    store<i32>(front, row);
    store<i32>(back, row);
    front += step;
    back += step ^ 4;
  }
  memory.copy(front, spare, back - spare);
  return i32((front - order) >> 2);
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
