// AssemblyScript. The steps of growing a tree on binned columns. Pointers are in bytes.

import { cellsOf } from "./histogram_tree/histograms";
import {
  COLUMN,
  countIn,
  curvatureIn,
  curvatureUnit,
  GOES_LEFT,
  gradientIn,
  gradientUnit,
  lambda,
  LEAST_CURVATURE,
  LEFT,
  order,
  TOTAL,
} from "./histogram_tree/sums";

export { addSums, buildHistogram, subtractHistogram, takeCells } from "./histogram_tree/histograms";
export { findSplit } from "./histogram_tree/splits";
export { chooseUnits, configure, startTree, sumSizes } from "./histogram_tree/sums";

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
