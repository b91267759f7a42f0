import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { Segmenter } from "../../lib/numeric/segmentation.ts";

/** The textbook recursion, with nothing skipped. */
function plainSearch(length, most, cost) {
  let best = Array.from({ length: length + 1 }, (_, end) => ({ total: end ? Infinity : 0, starts: [] }));
  return Array.from({ length: most }, () => {
    best = best.map((_, end) => {
      let found = { total: Infinity, starts: [] };
      for (let start = 0; start < end; start++) {
        const total = best[start].total + cost(start, end);
        if (total < found.total) found = { total, starts: [...best[start].starts, start] };
      }
      return found;
    });
    return best[length];
  });
}

Deno.test("Segmenter equals the plain recursion for smooth, tied, negative and forbidden costs", () => {
  const length = 150, random = new Random(1), sums = [0];
  for (let i = 0; i < length; i++) sums.push(sums[i] + random.normal() + (i > 60 ? 2 : 0));
  const table = Array.from({ length: (length + 1) ** 2 }, () => random.integer(40) - 20);
  const costs = [
    (start, end) => -((sums[end] - sums[start]) ** 2) / (end - start),
    (start, end) => table[start * length + end],
    (start, end) => end - start < 20 ? Infinity : table[start * length + end] / 7,
    () => 0,
  ];
  for (const cost of costs) {
    const segmenter = new Segmenter(9, 10);
    for (let end = 1; end <= length; end++) segmenter.extend(new Float64Array(end).map((_, start) => cost(start, end)));
    plainSearch(length, 9, cost).forEach(({ total, starts }, i) => {
      assert.equal(segmenter.total(i + 1), total);
      if (total < Infinity) assert.deepEqual(segmenter.breakpoints(i + 1), starts.slice(1));
    });
  }
});
