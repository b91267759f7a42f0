import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { buildKdTree, KdSearch, removeRow } from "../../../lib/numeric/neighbors/kd_tree.ts";

const rowsOf = (points, featureCount) => ({
  rowCount: points.length,
  featureCount,
  values: Float64Array.from(points.flat()),
});

function scan(points, query, k, isLive) {
  return points
    .map((point, row) => [row, point.reduce((total, x, j) => total + (x - query[j]) * (x - query[j]), 0)])
    .filter(([row]) => isLive(row)).sort((a, b) => a[1] - b[1] || a[0] - b[0]).slice(0, k);
}

function found(search, query, k, skip) {
  const count = search.nearest(Float64Array.from(query), 0, k, skip);
  return Array.from({ length: count }, (_, i) => [search.rows[i], search.squaredDistances[i]]);
}

Deno.test("KdSearch equals a scan to the last bit, with ties, offsets and removals", () => {
  const setting = fc.record({
    count: fc.integer({ min: 1, max: 700 }),
    width: fc.integer({ min: 1, max: 6 }),
    levels: fc.constantFrom(1, 2, 5, 1e6),
    offset: fc.constantFrom(0, 1e9),
    k: fc.integer({ min: 1, max: 40 }),
    leafSize: fc.constantFrom(1, 5, 24),
    seed: fc.integer({ min: 1, max: 1e6 }),
  });
  fc.assert(
    fc.property(setting, ({ count, width, levels, offset, k, leafSize, seed }) => {
      const below = (limit) => (seed = seed * 48271 % 2147483647) % limit;
      const point = () => Array.from({ length: width }, () => offset + 0.1 * below(levels));
      const points = Array.from({ length: count }, point), removed = new Set();
      const tree = buildKdTree(rowsOf(points, width), leafSize), search = new KdSearch(tree, k);
      for (let round = 0; round < 8; round++) {
        const query = point(), skip = below(count);
        const expected = scan(points, query, k, (row) => row !== skip && !removed.has(row));
        assert.deepEqual(found(search, query, k, skip), expected);
        for (let i = 0; i < count / 2; i++) {
          const row = below(count);
          removed.add(row);
          removeRow(tree, row);
        }
      }
    }),
    { seed: 1, numRuns: 80 },
  );
});

Deno.test("A kd-tree numbers a subset's rows from 0 and survives cloning", () => {
  const subset = { ...rowsOf([[0], [10], [20], [30]], 1), rowCount: 2, storedRows: Int32Array.of(3, 1) };
  const search = new KdSearch(structuredClone(buildKdTree(subset)), 3);
  assert.deepEqual(found(search, [12], 3), [[1, 4], [0, 324]]);
});
