import { argSort, gather, type Numbers, type Partition } from "../../numeric/vector.ts";

/**
 * Shares `size` rows among cells in proportion to their `counts`, at least one each. Shares are rounded up, then taken
 * back one at a time from the cell furthest above its due; of equals, from the first.
 */
export function allocate(counts: Int32Array, size: number): Int32Array {
  const total = counts.reduce((a, b) => a + b);
  const shares = counts.map((count) => Math.ceil(size * count / total));
  let spare = shares.reduce((a, b) => a + b) - size;
  // Every excess starts below one row, so the cells take their turns in one fixed order, round after round.
  let turns = argSort(Float64Array.from(counts, (count, cell) => size * count - shares[cell] * total));
  while (spare > 0 && turns.length > 0) {
    turns = turns.filter((cell) => shares[cell] > 1);
    for (let i = 0; i < turns.length && spare > 0; i++, spare--) shares[turns[i]]--;
  }
  return shares;
}

/** From each cell's rows in order of `response`, the middle one of each of its share of equal runs. */
export function chooseQuantiles({ order, starts }: Partition, shares: Int32Array, response: Numbers): Int32Array {
  const chosen: number[] = [];
  shares.forEach((share, cell) => {
    const rows = order.subarray(starts[cell], starts[cell + 1]);
    const ranked = argSort(gather(response, rows));
    for (let j = 0; j < share; j++) chosen.push(rows[ranked[Math.floor((2 * j + 1) * rows.length / (2 * share))]]);
  });
  return Int32Array.from(chosen).sort();
}
