// AssemblyScript. Sends a tile of rows down trees, and adds up what their leaves hold. Pointers are in bytes.
//
// The tile holds each column in 8 bytes a row: a double, with NaN for a gap, or a category's code in the first word.

// A node is 16 bytes. A split on levels has the address of its set in place of a threshold. A leaf has its value
// there, or the address of its shares. It is its own left child, and splits on the first column, which is all −Infinity.
const THRESHOLD = 0;
const COLUMN = 8;
const CHILD = 12;
// The low bits of the column hold the kind of split, as in lib/learners/trees/tree.ts.
const KIND_BITS = 3;
const GAPS_LEFT = 1;
const ON_LEVELS = 2;
const ON_LISTED_LEVELS = 3;

/** `list` is its length, then numbers in ascending order. */
function isListed(list: usize, bit: usize): bool {
  let at = list + 4;
  for (let length = load<usize>(list); length > 1; length -= length >> 1) {
    const middle = at + ((length >> 1) << 2);
    at = select<usize>(middle, at, load<usize>(middle) <= bit);
  }
  return load<usize>(at) == bit;
}

/** 1 or 0. `row` is the address of the row's cell in the first column. */
function goesRight(node: usize, row: usize, isPlain: bool): usize {
  const column = load<usize>(node, COLUMN);
  const cell = row + (column & ~KIND_BITS);
  if (isPlain) return usize(load<f64>(cell) > load<f64>(node, THRESHOLD));
  const kind = column & KIND_BITS;
  if (i32(kind) < ON_LEVELS) {
    const value = load<f64>(cell);
    return usize(value > load<f64>(node, THRESHOLD)) | (usize(value != value) & (kind ^ GAPS_LEFT));
  }
  // Bit 0 of a set is for gaps, whose code is −1.
  const bit = usize(load<i32>(cell) + 1);
  const set = load<usize>(node, THRESHOLD);
  if (kind == ON_LISTED_LEVELS) return usize(!inline.always(isListed(set, bit)));
  return usize(load<u8>(set + (bit >> 3))) >> (bit & 7) & 1 ^ 1;
}

function next(node: usize, row: usize, isPlain: bool): usize {
  return load<usize>(node, CHILD) + (inline.always(goesRight(node, row, isPlain)) << 4);
}

/** Eight rows walk side by side, with no branch on where a step leads, so that their reads overlap. */
function walk(root: usize, tile: usize, rowCount: i32, leaves: usize, isPlain: bool): void {
  for (let row = tile, end = tile + (usize(rowCount) << 3); row < end; row += 64, leaves += 32) {
    let a = root;
    let b = root;
    let c = root;
    let d = root;
    let e = root;
    let f = root;
    let g = root;
    let h = root;
    let sum: usize = 0;
    let before: usize;
    do {
      a = inline.always(next(a, row, isPlain));
      b = inline.always(next(b, row + 8, isPlain));
      c = inline.always(next(c, row + 16, isPlain));
      d = inline.always(next(d, row + 24, isPlain));
      e = inline.always(next(e, row + 32, isPlain));
      f = inline.always(next(f, row + 40, isPlain));
      g = inline.always(next(g, row + 48, isPlain));
      h = inline.always(next(h, row + 56, isPlain));
      // Children lie after their parents, so the sum stays the same only if all eight do.
      before = sum;
      sum = a + b + c + d + e + f + g + h;
    } while (sum != before);
    v128.store(leaves, i32x4(a, b, c, d));
    v128.store(leaves, i32x4(e, f, g, h), 16);
  }
}

/**
 * Writes the leaf of each row, as an address. Rows up to the next multiple of eight must hold valid cells. `isPlain`
 * says that no cell is a gap or a level.
 */
export function findLeaves(root: usize, tile: usize, rowCount: i32, leaves: usize, isPlain: bool): void {
  if (isPlain) inline.always(walk(root, tile, rowCount, leaves, true));
  else inline.always(walk(root, tile, rowCount, leaves, false));
}

/** Adds each row's leaf value to its sum. */
export function addValues(leaves: usize, rowCount: i32, sums: usize, stride: usize): void {
  for (const end = leaves + (usize(rowCount) << 2); leaves < end; leaves += 4, sums += stride) {
    store<f64>(sums, load<f64>(sums) + load<f64>(load<usize>(leaves)));
  }
}

/** As `addValues`, for leaves that hold `width` shares. */
export function addShares(leaves: usize, rowCount: i32, sums: usize, width: i32): void {
  const bytes = usize(width) << 3;
  for (const end = leaves + (usize(rowCount) << 2); leaves < end; leaves += 4, sums += bytes) {
    const shares = load<usize>(load<usize>(leaves));
    for (let at: usize = 0; at < bytes; at += 8) store<f64>(sums + at, load<f64>(sums + at) + load<f64>(shares + at));
  }
}

/** Reads a tree from end to end, which brings it into the cache far faster than the first rows' walks would. */
export function touch(root: usize, nodeCount: i32): i32 {
  let total = 0;
  for (const end = root + (usize(nodeCount) << 4); root < end; root += 64) total += load<i32>(root);
  return total;
}
