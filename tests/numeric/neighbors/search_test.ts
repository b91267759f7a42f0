import assert from "node:assert/strict";
import { buildKdTree, buildKdTreeInSteps } from "../../../lib/numeric/neighbors/kd_tree.ts";
import { NeighborScreen } from "../../../lib/numeric/neighbors/screen.ts";
import { NeighborSearch } from "../../../lib/numeric/neighbors/search.ts";
import { Random } from "../../../lib/numeric/random.ts";

const DESIGNS = {
  normal: (random) => random.normal(),
  "whole numbers": (random) => random.integer(3),
  "far from the origin": (random) => 1e9 + random.normal(),
  "tight clusters far apart": (random, i) => 1e7 * (i % 2) + random.normal(),
  "with an outlier": (random, i) => i === 5 ? 1e30 : random.normal(),
  tiny: (random) => 1e-60 * random.normal(),
  "columns in wild units": (random, _, j) => 10 ** (3 * (j % 5) - 6) * random.normal(),
  "rows of wild lengths": (random, i) => 10 ** (7 * (i % 7) - 21) * random.normal(),
  "heavy tails": (random) => random.normal() / random.normal(),
  "mostly copies of one row": (random, i, j) => i % 10 ? j : j + random.normal(),
  sorted: (random, i) => -i + random.normal(),
  // Every coordinate is almost half a step above its code, so the errors of bytes add up and never cancel.
  "rounded all one way": (random, i, j) => i % 3 === 0 ? 0 : j === 0 ? 127 : 40 + random.integer(3) + 0.499,
};

function rowsOf(draw, rowCount, featureCount) {
  const random = new Random(rowCount);
  const values = new Float64Array(rowCount * featureCount);
  for (let at = 0; at < values.length; at++) {
    values[at] = draw(random, Math.floor(at / featureCount), at % featureCount);
  }
  return { rowCount, featureCount, values };
}

/** The `count` nearest rows of a row, and all that tie with the last, by the definition. */
function plainScan({ rowCount, featureCount, values }, query, count, skipSelf) {
  const squares = new Float64Array(rowCount);
  for (let row = 0; row < rowCount; row++) {
    for (let j = 0; j < featureCount; j++) {
      const gap = values[row * featureCount + j] - values[query * featureCount + j];
      squares[row] += gap * gap;
    }
  }
  if (skipSelf) squares[query] = Infinity;
  const sorted = squares.toSorted();
  let last = count - 1;
  while (sorted[last + 1] <= sorted[last] * (1 + 1e-11)) last++;
  const near = [...squares.keys()].filter((row) => squares[row] <= sorted[last]);
  return near.sort((a, b) => squares[a] - squares[b] || a - b);
}

function checkSearch(rows, count, from, to) {
  let visits = 0;
  new NeighborSearch(rows, count).forEach(rows, from, to, true, (query, found) => {
    assert.equal(found.rows.subarray(0, found.size).join(), plainScan(rows, query, count, true).join());
    visits++;
  });
  assert.equal(visits, to - from);
}

for (const [name, draw] of Object.entries(DESIGNS)) {
  Deno.test(`NeighborSearch equals a plain scan, ties included: ${name}`, () => {
    for (const [rowCount, featureCount, count] of [[60, 3, 7], [1003, 2, 3], [701, 9, 20], [150, 67, 5]]) {
      checkSearch(rowsOf(draw, rowCount, featureCount), count, 3, 22);
    }
  });

  Deno.test(`NeighborScreen loses no neighbour, in either precision: ${name}`, () => {
    const rows = rowsOf(draw, 400, 33);
    const nearest = Array.from({ length: 9 }, (_, query) => plainScan(rows, query, 4, false));
    for (const inBytes of [true, false]) {
      const screen = new NeighborScreen(rows, 4, inBytes);
      screen.scan(rows, 0, nearest.length);
      for (const [query, near] of nearest.entries()) {
        const listed = new Set(screen.all(query));
        assert.deepEqual(near.filter((row) => !listed.has(row)), []);
        if (name === "normal") assert(listed.size < 30, `${listed.size} rows passed`);
      }
    }
  });
}

Deno.test("NeighborSearch stays exact when bytes prove too coarse, and across slabs of a sorted file", () => {
  checkSearch(rowsOf(DESIGNS["columns in wild units"], 500, 8), 3, 0, 50);
  checkSearch(rowsOf(DESIGNS.sorted, 34_000, 8), 3, 33_995, 34_000);
});

Deno.test("NeighborSearch finds ties that are longer than a list has room for, and hundreds of neighbours", () => {
  checkSearch(rowsOf(DESIGNS["mostly copies of one row"], 2600, 8), 3, 8, 13);
  checkSearch(rowsOf(DESIGNS.normal, 2600, 8), 400, 8, 13);
});

Deno.test("a kd-tree that is built in steps equals one that is built at once", async () => {
  const rows = rowsOf((random) => random.uniform(), 140_000, 1);
  let checkpoints = 0;
  const tree = await buildKdTreeInSteps(rows, () => Promise.resolve(void checkpoints++));
  assert.equal(checkpoints, 3);
  assert.deepEqual(tree, buildKdTree(rows));
});
