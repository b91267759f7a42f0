// AssemblyScript. Sends a tile of rows down trees, and adds up what their leaves hold. Pointers are in bytes.
//
// The tile holds each column as doubles, twice: with its gaps below every number, and with them above. A node names the
// copy that sends gaps its way, so a split on numbers needs no branch, and four rows walk side by side.

// A node is 16 bytes. A leaf is its own child, under a threshold that nothing passes.
const THRESHOLD = 0;
const COLUMN = 8;
const CHILD = 12;
// A split on levels has the lowest bit of its column set, and the address of its set in place of a threshold.
const ON_LEVELS = 1;

/** `row` is the address of the row's cell in the first column. */
function next(node: usize, row: usize): usize {
  const column = load<usize>(node, COLUMN);
  if (column & ON_LEVELS) {
    // Bit 0 of a set is for gaps, whose code is −1.
    const bit = usize(load<i32>(row + column - ON_LEVELS) + 1);
    const goesLeft = usize(load<u8>(load<usize>(node, THRESHOLD) + (bit >> 3))) >> (bit & 7) & 1;
    return load<usize>(node, CHILD) + ((goesLeft ^ 1) << 4);
  }
  return load<usize>(node, CHILD) + (usize(load<f64>(row + column) > load<f64>(node, THRESHOLD)) << 4);
}

/** Writes the leaf of each row, as an address. Rows up to the next multiple of four must hold valid cells. */
export function findLeaves(root: usize, tile: usize, rowCount: i32, leaves: usize): void {
  for (let row = tile, end = tile + (usize(rowCount) << 3); row < end; row += 32, leaves += 16) {
    let a = root;
    let b = root;
    let c = root;
    let d = root;
    let moved: usize;
    do {
      const before = a + b + c + d;
      a = inline.always(next(a, row));
      b = inline.always(next(b, row + 8));
      c = inline.always(next(c, row + 16));
      d = inline.always(next(d, row + 24));
      // Children lie after their parents, so the sum stays the same only if all four do.
      moved = a + b + c + d - before;
    } while (moved);
    store<usize>(leaves, a);
    store<usize>(leaves, b, 4);
    store<usize>(leaves, c, 8);
    store<usize>(leaves, d, 12);
  }
}

/** Adds each row's leaf value to its sum. `values` has a double for each node from `nodes` on. */
export function addValues(leaves: usize, rowCount: i32, nodes: usize, values: usize, sums: usize, stride: usize): void {
  for (const end = leaves + (usize(rowCount) << 2); leaves < end; leaves += 4, sums += stride) {
    store<f64>(sums, load<f64>(sums) + load<f64>(values + ((load<usize>(leaves) - nodes) >> 1)));
  }
}

/** As `addValues`, for leaves that hold `width` shares. In place of its value, a leaf has the address of those. */
export function addShares(leaves: usize, rowCount: i32, nodes: usize, values: usize, sums: usize, width: i32): void {
  const bytes = usize(width) << 3;
  for (const end = leaves + (usize(rowCount) << 2); leaves < end; leaves += 4, sums += bytes) {
    const shares = usize(load<f64>(values + ((load<usize>(leaves) - nodes) >> 1)));
    for (let at: usize = 0; at < bytes; at += 8) store<f64>(sums + at, load<f64>(sums + at) + load<f64>(shares + at));
  }
}

/** Makes the two copies of a column from the first, in which gaps are NaN. */
export function spreadGaps(low: usize, high: usize, rowCount: i32): void {
  for (let at: usize = 0; at < usize(rowCount) << 3; at += 16) {
    const two = v128.load(low + at);
    const isNumber = f64x2.eq(two, two);
    v128.store(low + at, v128.bitselect(two, f64x2.splat(-Infinity), isNumber));
    v128.store(high + at, v128.bitselect(two, f64x2.splat(Infinity), isNumber));
  }
}
