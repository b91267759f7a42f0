// The cells of the rows, and their sums bin by bin.

import { inRegister } from "../shared/registers";
import { binCountOf, COLUMN_BYTES, GAP_BIN, order, pairs, tile } from "./sums";

const BLOCK_COLUMNS = 8;
// The rows whose pairs are gathered at once. Each block's histograms then stay in the nearest cache for all of them.
const TILE_ROWS = 4096;
// A line more than the cells take, so that the runs do not compete for the same places in the cache.
const RUN_BYTES = BLOCK_COLUMNS * TILE_ROWS + 64;
// Rows in order that are this short are read where they lie.
const MOST_ROW_BYTES_IN_PLACE: usize = 32;

let byColumn: usize;
let columnBytes: usize;
let byRow: usize;
let rowBytes: usize;
export let columnCount: i32;

export function cellsOf(column: i32): usize {
  return byColumn + usize(column) * columnBytes;
}

/** The cells lie column by column, for partitions, and the training rows' again row by row, for histograms. */
export function useCells(cells: usize, width: i32, rowCount: i32, rows: usize, stride: usize): void {
  byColumn = cells;
  columnBytes = usize(rowCount);
  columnCount = width;
  byRow = rows;
  rowBytes = stride;
}

/** Copies the cells of the rows from `from` up to `to` out of the columns. */
export function writeRows(from: i32, to: i32): void {
  const stride = rowBytes;
  for (let start = from; start < to; start += TILE_ROWS) {
    const count = usize(min(to - start, TILE_ROWS));
    for (let column = 0; column < columnCount; column++) {
      const source = cellsOf(column) + usize(start);
      const target = byRow + usize(start) * stride + usize(column);
      for (let i: usize = 0; i < count; i++) store<u8>(target + i * stride, load<u8>(source + i));
    }
  }
}

function addToBin(bin: usize, pair: v128): void {
  v128.store(bin, i64x2.add(v128.load(bin), pair));
}

/** Adds the pairs from `pair` on to the bins of `width` columns, for cells every `step` bytes from `first` to `end`. */
function addRows(bins: usize, first: usize, end: usize, step: usize, pair: usize, width: i32): void {
  const starts = inRegister(i16x8(0, 0x1000, 0x2000, 0x3000, 0x4000, 0x5000, 0x6000, 0x7000));
  for (let at = first; at < end; at += step, pair += 16) {
    const places = i16x8.add(i16x8.shl(v128.load8x8_u(at), 4), starts);
    const low = i64x2.extract_lane(places, 0);
    const high = i64x2.extract_lane(places, 1);
    const both = v128.load(pair);
    addToBin(bins + (usize(low) & 0xffff), both);
    addToBin(bins + (usize(low) >> 16), both);
    if (width == 2) continue;
    addToBin(bins + (usize(low >> 32) & 0xffff), both);
    addToBin(bins + usize(low >>> 48), both);
    if (width == 4) continue;
    addToBin(bins + (usize(high) & 0xffff), both);
    addToBin(bins + (usize(high) >> 16), both);
    if (width == 6) continue;
    addToBin(bins + (usize(high >> 32) & 0xffff), both);
    addToBin(bins + usize(high >>> 48), both);
  }
}

/** The loop is compiled for each even width. A column too many is summed into bins that nothing reads. */
function addBlock(bins: usize, first: usize, end: usize, step: usize, pair: usize, width: i32): void {
  if (width > 6) inline.always(addRows(bins, first, end, step, pair, 8));
  else if (width > 4) inline.always(addRows(bins, first, end, step, pair, 6));
  else if (width > 2) inline.always(addRows(bins, first, end, step, pair, 4));
  else inline.always(addRows(bins, first, end, step, pair, 2));
}

export function gatherPairs(first: usize, end: usize, into: usize): void {
  const all = pairs;
  for (let at = first; at < end; at += 4, into += 16) v128.store(into, v128.load(all + (usize(load<i32>(at)) << 4)));
}

/** Copies four blocks of each listed row, from `cell` on, to four runs that are a tile's length each. */
function gatherCells(cell: usize, first: usize, end: usize, into: usize): void {
  const stride = rowBytes;
  for (let at = first; at < end; at += 4, into += BLOCK_COLUMNS) {
    const row = cell + load<usize>(at) * stride;
    const low = v128.load(row);
    const high = v128.load(row + 16);
    v128.store64_lane(into, low, 0);
    v128.store64_lane(into + RUN_BYTES, low, 1);
    v128.store64_lane(into + 2 * RUN_BYTES, high, 0);
    v128.store64_lane(into + 3 * RUN_BYTES, high, 1);
  }
}

/** Reads a cell of each listed row. In so short a loop many reads overlap, and the rows are then in the cache. */
function touchRows(cell: usize, first: usize, end: usize): void {
  const stride = i32x4.splat(i32(rowBytes));
  const start = i32x4.splat(i32(cell));
  let any = 0;
  for (let at = first; at + 16 <= end; at += 16) {
    const four = i32x4.add(i32x4.mul(v128.load(at), stride), start);
    const low = i64x2.extract_lane(four, 0);
    const high = i64x2.extract_lane(four, 1);
    any |= load<u8>(usize(low)) | load<u8>(usize(low >>> 32)) | load<u8>(usize(high)) | load<u8>(usize(high >>> 32));
  }
  // Unless the result is stored, the compiler drops the reads. `gatherCells` overwrites it.
  store<i32>(tile + 16 * TILE_ROWS, any);
}

/** Sums the rows from place `from` up to `to` of the order, bin by bin. The root's rows lie in order already. */
export function buildHistogram(histogram: usize, from: i32, to: i32, isRoot: bool): void {
  for (let column = 0, bins = histogram; column < columnCount; column++, bins += COLUMN_BYTES) {
    memory.fill(bins, 0, usize(abs(binCountOf(column))) << 4);
    v128.store(bins, i64x2.splat(0), GAP_BIN << 4);
  }
  const runs = tile + 16 * TILE_ROWS;
  const isInPlace = isRoot && rowBytes <= MOST_ROW_BYTES_IN_PLACE;
  const step: usize = isInPlace ? rowBytes : BLOCK_COLUMNS;
  for (let start = from; start < to; start += TILE_ROWS) {
    const count = usize(min(to - start, TILE_ROWS));
    const first = order + (usize(start) << 2);
    const end = first + (count << 2);
    const ownPairs = isRoot ? pairs + (usize(start) << 4) : tile;
    if (!isRoot) gatherPairs(first, end, ownPairs);
    for (let column = 0; column < columnCount; column += BLOCK_COLUMNS) {
      const run = usize(column) / BLOCK_COLUMNS % 4;
      if (run == 0 && !isRoot) touchRows(byRow + usize(column), first, end);
      if (run == 0 && !isInPlace) gatherCells(byRow + usize(column), first, end, runs);
      const cells = isInPlace ? byRow + usize(start) * step + usize(column) : runs + run * RUN_BYTES;
      const bins = histogram + usize(column) * COLUMN_BYTES;
      addBlock(bins, cells, cells + count * step, step, ownPairs, columnCount - column);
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
