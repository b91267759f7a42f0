// AssemblyScript. Sends rows that a tree did not see down it, by their ranks.
import { CHILD, COLUMN, HIGH, KIND, LOW, NODE_BYTES, nodeAt } from "./nodes";
import { gapRanks, GAPS_LEFT, ON_LEVELS, rankMask, ranksOf, setWord, word } from "./workspace";

// An entry is four words: the offset of a row's ranks, its node, its place among the rows, and its rank at that node.
const ENTRY_BYTES = 16;
const ENTRY_ROW: u8 = 0;
const ENTRY_NODE: u8 = 1;
const ENTRY_PLACE: u8 = 2;
const ENTRY_RANK: u8 = 3;
// The ranks of this many entries stay in the nearest cache all the way down.
const TILE_BYTES = 128 * ENTRY_BYTES;

function isListed(ascending: usize, count: i32, rank: i32): bool {
  let low = 0;
  for (let left = count; left > 1; left -= left >> 1) {
    low += select<i32>(left >> 1, 0, word(ascending, low + (left >> 1)) <= rank);
  }
  return word(ascending, low) == rank;
}

/** For a gap, or a level. */
function goesRight(node: usize, rank: i32): bool {
  const kind = load<i32>(node, KIND);
  if (kind == ON_LEVELS) return !isListed(load<usize>(node, LOW), load<i32>(node, HIGH), rank);
  return kind != GAPS_LEFT;
}

/**
 * Takes each entry to a leaf, which it writes at the entry's place of `leaves`, or to a cut between whose two ranks it
 * lies, where only its value can decide. Copies the latter to `undecided`, and returns their number. The splits' lists
 * of levels must be ascending.
 */
export function descend(entries: usize, count: i32, leaves: usize, undecided: usize): i32 {
  const root = nodeAt(0);
  const firstRanks = ranksOf(0);
  const rankBytes = ranksOf(1) - firstRanks;
  const mask = rankMask;
  const gaps = gapRanks;
  const last = entries + usize(count) * ENTRY_BYTES;
  let next = undecided;
  for (let first = entries; first < last; first += TILE_BYTES) {
    // All entries of a tile take one step in turn, so that their reads overlap.
    for (let end = min(last, first + TILE_BYTES), front = first; end > first; end = front, front = first) {
      for (let at = first; at < end; at += ENTRY_BYTES) {
        const entry = v128.load(at);
        const node = root + usize(i32x4.extract_lane(entry, ENTRY_NODE)) * NODE_BYTES;
        const split = v128.load(node);
        const column = i32x4.extract_lane(split, u8(COLUMN >> 2));
        if (column < 0) {
          setWord(leaves, i32x4.extract_lane(entry, ENTRY_PLACE), i32x4.extract_lane(entry, ENTRY_NODE));
          continue;
        }
        const rank = load<i32>(firstRanks + i32x4.extract_lane(entry, ENTRY_ROW) + usize(column) * rankBytes) & mask;
        let step = i32(rank > i32x4.extract_lane(split, u8(LOW >> 2)));
        // A category's entry in `gapRanks` is negative.
        if (rank >= word(gaps, column)) step = i32(inline.always(goesRight(node, rank)));
        else if (step != i32(rank >= i32x4.extract_lane(split, u8(HIGH >> 2)))) {
          v128.store(next, i32x4.replace_lane(entry, ENTRY_RANK, rank));
          next += ENTRY_BYTES;
          continue;
        }
        v128.store(front, i32x4.replace_lane(entry, ENTRY_NODE, i32x4.extract_lane(split, u8(CHILD >> 2)) + step));
        front += ENTRY_BYTES;
      }
    }
  }
  return i32((next - undecided) / ENTRY_BYTES);
}
