// AssemblyScript. Puts a node's samples in order without comparisons: by counting for a few, and through a two-level
// bitmap of the ranks for many.
import { bits, FEW, heads, keys, links, order, rankAt, setWord, upperBits, word } from "./workspace";

const TINY = 4;

/** The rank above the position, or the greatest number for a position past the end. */
function tag(column: usize, first: usize, size: i32, i: i32): i32 {
  const rank = rankAt(column, first + (usize(min(i, size - 1)) << 5));
  return select<i32>(rank << 6 | i, i32.MAX_VALUE, i < size);
}

/** A sorting network, which stays in registers. */
function sortTiny(column: usize, first: usize, size: i32): void {
  let four = i32x4.splat(tag(column, first, size, 0));
  four = i32x4.replace_lane(four, 1, tag(column, first, size, 1));
  four = i32x4.replace_lane(four, 2, tag(column, first, size, 2));
  four = i32x4.replace_lane(four, 3, tag(column, first, size, 3));
  let other = v128.shuffle<i32>(four, four, 1, 0, 3, 2);
  four = v128.shuffle<i32>(i32x4.min_s(four, other), i32x4.max_s(four, other), 0, 5, 2, 7);
  other = v128.shuffle<i32>(four, four, 2, 3, 0, 1);
  four = v128.shuffle<i32>(i32x4.min_s(four, other), i32x4.max_s(four, other), 0, 1, 6, 7);
  other = v128.shuffle<i32>(four, four, 0, 2, 1, 3);
  four = v128.shuffle<i32>(i32x4.min_s(four, other), i32x4.max_s(four, other), 0, 1, 6, 7);
  v128.store(keys, i32x4.shr_s(four, 6));
  v128.store(order, v128.and(four, i32x4.splat(63)));
}

function sortFew(column: usize, first: usize, size: i32): void {
  const tagged = links;
  for (let i = 0; i < size; i++) setWord(tagged, i, rankAt(column, first + (usize(i) << 5)) << 6 | i);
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
  // In a loop of their own, the reads of the ranks overlap.
  for (let i = 0; i < size; i++) setWord(sorted, i, rankAt(column, first + (usize(i) << 5)));
  for (let i = 0; i < size; i++) {
    const rank = word(sorted, i);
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

/** Fills `order` with the samples' positions by ascending rank, and `keys` with their ranks. */
export function sortSamples(column: usize, first: usize, size: i32): void {
  if (size <= TINY) sortTiny(column, first, size);
  else if (size <= FEW) sortFew(column, first, size);
  else sortMany(column, first, size);
}
