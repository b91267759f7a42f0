// Divides the rows of a node between its children: four at a time at a cut, and one by one for a set of levels.

import { frontShuffle } from "../shared/compress";
import { cellsOf } from "./histograms";
import { COLUMN, CUT, GAP_BIN, GOES_LEFT, order } from "./sums";

// Below this many bytes, a loop is quicker than the call that `memory.copy` makes.
const LEAST_COPIED_BYTES: usize = 256;

// Where the next row of each side goes.
let nextLeft: usize;
let nextRight: usize;

function divideAtCut(node: usize, column: usize, first: usize, end: usize): void {
  // Adding 1 to a byte puts the gaps first.
  const shift = i32(load<u8>(node, GOES_LEFT + GAP_BIN));
  const last = load<i32>(node, CUT) + shift;
  const shifts = i8x16.splat(i8(shift));
  const lasts = i8x16.splat(i8(last));
  let left = nextLeft;
  let right = nextRight;
  let at = first;
  for (; at + 16 <= end; at += 16) {
    const rows = v128.load(at);
    const low = i64x2.extract_lane(rows, 0);
    const high = i64x2.extract_lane(rows, 1);
    let cells = v128.load32_zero(column + usize(low));
    cells = v128.load8_lane(column + usize(low >>> 32), cells, 1);
    cells = v128.load8_lane(column + usize(high), cells, 2);
    cells = v128.load8_lane(column + usize(high >>> 32), cells, 3);
    const goLeft = i8x16.bitmask(i8x16.le_u(i8x16.add(cells, shifts), lasts)) & 15;
    v128.store(left, i8x16.relaxed_swizzle(rows, frontShuffle(goLeft)));
    v128.store(right, i8x16.relaxed_swizzle(rows, frontShuffle(goLeft ^ 15)));
    const step = usize(popcnt(goLeft)) << 2;
    left += step;
    right += 16 - step;
  }
  for (; at < end; at += 4) {
    const row = load<i32>(at);
    const step = usize((i32(load<u8>(column + usize(row))) + shift & 255) <= last) << 2;
    store<i32>(left, row);
    store<i32>(right, row);
    left += step;
    right += step ^ 4;
  }
  nextLeft = left;
  nextRight = right;
}

function divideByLevels(node: usize, column: usize, first: usize, end: usize): void {
  let left = nextLeft;
  let right = nextRight;
  for (let at = first; at < end; at += 4) {
    const row = load<i32>(at);
    const step = usize(load<u8>(node + usize(load<u8>(column + usize(row))), GOES_LEFT)) << 2;
    store<i32>(left, row);
    store<i32>(right, row);
    left += step;
    right += step ^ 4;
  }
  nextLeft = left;
  nextRight = right;
}

/** Moves the rows that go left to the front of their stretch, keeping the order of both sides, and gives their end. */
export function partition(node: usize, from: i32, to: i32, spare: usize): i32 {
  const column = cellsOf(load<i32>(node, COLUMN));
  const first = order + (usize(from) << 2);
  const end = order + (usize(to) << 2);
  nextLeft = first;
  nextRight = spare;
  if (load<i32>(node, CUT) >= 0) divideAtCut(node, column, first, end);
  else divideByLevels(node, column, first, end);
  const middle = nextLeft;
  const bytes = nextRight - spare;
  if (bytes >= LEAST_COPIED_BYTES) memory.copy(middle, spare, bytes);
  else for (let i: usize = 0; i < bytes; i += 4) store<i32>(middle + i, load<i32>(spare + i));
  return i32((middle - order) >> 2);
}
