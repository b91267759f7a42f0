import assert from "node:assert/strict";
import { NeighborSearch } from "../../../lib/numeric/neighbors/search.ts";
import { Random } from "../../../lib/numeric/random.ts";

const DESIGNS = {
  normal: (random) => random.normal(),
  "whole numbers": (random) => random.integer(3),
  "far from the origin": (random) => 1e9 + random.normal(),
  "tight clusters far apart": (random, i) => 1e7 * (i % 2) + random.normal(),
  "with an outlier": (random, i) => i === 5 ? 1e30 : random.normal(),
  tiny: (random) => 1e-60 * random.normal(),
};

for (const [name, draw] of Object.entries(DESIGNS)) {
  Deno.test(`NeighborSearch equals a plain scan, ties included: ${name}`, () => {
    for (const [rowCount, featureCount, count] of [[60, 3, 7], [1003, 2, 3], [701, 9, 20]]) {
      const random = new Random(rowCount);
      const values = new Float64Array(rowCount * featureCount).map((_, at) =>
        draw(random, Math.floor(at / featureCount))
      );
      const rows = { rowCount, featureCount, values };
      new NeighborSearch(rows, count).forEach(rows, 3, 22, true, (query, found) => {
        const squares = Array.from({ length: rowCount }, (_, row) => {
          let total = 0;
          for (let j = 0; j < featureCount; j++) {
            total += (values[row * featureCount + j] - values[query * featureCount + j]) ** 2;
          }
          return row === query ? Infinity : total;
        });
        const ranked = [...squares.keys()].sort((a, b) => squares[a] - squares[b] || a - b);
        assert.deepEqual(
          [...found.rows.subarray(0, found.size)],
          ranked.filter((row) => squares[row] <= squares[ranked[count - 1]]),
        );
      });
    }
  });
}
