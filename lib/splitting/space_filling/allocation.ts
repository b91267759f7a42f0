import { argSort, gather, type Numbers, type Partition, sum } from "../../numeric/vector.ts";

/**
 * Shares `size` rows among cells in proportion to their `counts`, at least one each. Shares are rounded up, then taken
 * back one at a time from the cell furthest above its exact share; of equals, from the first.
 */
export function allocate(counts: Int32Array, size: number): Int32Array {
  const total = sum(counts);
  const shares = counts.map((count) => Math.ceil(size * count / total));
  let excess = sum(shares) - size;
  // Every excess starts below one row, so the cells take their turns in one fixed order, round after round.
  let order = argSort(Float64Array.from(counts, (count, cell) => size * count - shares[cell] * total));
  while (excess > 0 && order.length > 0) {
    order = order.filter((cell) => shares[cell] > 1);
    const lowered = order.subarray(0, excess);
    for (const cell of lowered) shares[cell]--;
    excess -= lowered.length;
  }
  return shares;
}

/** From each cell's rows in order of `response`, the middle one of each of its share of equal runs. */
export function chooseQuantiles({ order, starts }: Partition, shares: Int32Array, response: Numbers): Int32Array {
  const chosen: number[] = [];
  for (const [cell, share] of shares.entries()) {
    const rows = order.subarray(starts[cell], starts[cell + 1]);
    const ranked = argSort(gather(response, rows));
    for (let j = 0; j < share; j++) chosen.push(rows[ranked[Math.floor((2 * j + 1) * rows.length / (2 * share))]]);
  }
  return Int32Array.from(chosen).sort();
}
