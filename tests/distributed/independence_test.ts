import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { scalarCovariances, scalarOf } from "../../lib/distributed/independence/distance_covariance.ts";
import { Dataset, Shards } from "../../mod.ts";
import { independenceTest } from "../../lib/distributed/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { Random, total } from "./support.ts";

/** The U-statistic by its definition: a mean over ordered quadruples of different rows. */
function byQuadruples(x, y) {
  const apart = (points, i, j) => Math.hypot(...points[i].map((value, c) => value - points[j][c])),
    rows = [...x.keys()],
    terms = [];
  for (const i of rows) {
    for (const j of rows) {
      for (const k of rows) {
        for (const l of rows) {
          if (new Set([i, j, k, l]).size === 4) {
            terms.push(apart(x, i, j) * (apart(y, i, j) + apart(y, k, l) - 2 * apart(y, i, k)));
          }
        }
      }
    }
  }
  return total(terms) / terms.length;
}

Deno.test("the O(n log n) distance covariance equals its definition, with ties", () => {
  const cell = fc.integer({ min: -3, max: 3 });
  fc.assert(
    fc.property(fc.array(fc.tuple(cell, cell), { minLength: 4, maxLength: 7 }), (pairs) => {
      const [x, y] = [0, 1].map((c) => pairs.map((pair) => [pair[c] + 1e8]));
      const found = scalarCovariances(...[x, y].map((points) => scalarOf(new Float64Array(points.flat()))));
      assertClose(found, [byQuadruples(x, y), byQuadruples(x, x), byQuadruples(y, y)]);
    }),
    { seed: 1, numRuns: 30 },
  );
});

Deno.test("the distance variance of 100,000 even points is that of the uniform law", () => {
  const x = scalarOf(Float64Array.from({ length: 100_000 }, (_, i) => i / 100_000));
  assertClose(scalarCovariances(x, x), [2 / 45, 2 / 45, 2 / 45], 1e-5);
});

Deno.test("vector tests equal their formulas on the blocks", async () => {
  const random = new Random(1),
    parts = [5, 7].map((size) => Array.from({ length: size }, () => [0, 0, 0, 0].map(() => random.normal())));
  const shards = await Shards.from(parts.map((rows) => Dataset.fromArrays(rows)));
  const on = (a, b) =>
    parts.map((rows) => byQuadruples(rows.map((row) => row.slice(a, a + 2)), rows.map((row) => row.slice(b, b + 2))));
  const mean = ([a, b]) => (5 * a + 7 * b) / 12,
    both = on(0, 2),
    d = mean(both),
    product = mean(on(0, 0)) * mean(on(2, 2));
  const expected = {
    "asymptotic": 12 * d / Math.sqrt(4 * product),
    "plug-in": 12 * d / Math.sqrt(2 * product * (5 / 2 + 7 / 4)),
    "pseudo": d / Math.hypot(5 / 12 * (both[0] - d), 7 / 12 * (both[1] - d)),
  };
  for (const [method, z] of Object.entries(expected)) {
    const { tests } = await independenceTest(shards, { against: ["x3", "x4"], jointly: true, method });
    assertClose([tests[0].distanceCovariance, tests[0].z], [d, z]);
  }
});

Deno.test("the test holds its size", async () => {
  const random = new Random(2),
    x = Array.from({ length: 1000 }, () => Array.from({ length: 300 }, () => random.normal()));
  const { tests } = await independenceTest(
    await Shards.split(Dataset.fromArrays(x, x.map(() => random.exponential()))),
  );
  assertBetween(tests.filter(({ pValue }) => pValue < 0.1).length / 300, 0.05, 0.16);
});

Deno.test("the test sees dependence without correlation, in numbers and in text, and names a constant", async () => {
  const random = new Random(3), x = Array.from({ length: 1500 }, () => random.normal());
  const table = {
    x,
    band: x.map((v) => v < -1 ? "low" : v > 1 ? "high" : "mid"),
    flat: x.map(() => 0.1),
    y: x.map((v) => v * v + random.normal()),
  };
  const result = await independenceTest(await Shards.split(Dataset.from(table, { target: "y" })));
  assert.deepEqual(result.tests.map(({ name, pValue }) => [name, pValue === null ? null : pValue < 1e-9]), [
    ["x", true],
    ["band", true],
    ["flat", null],
  ]);
  assertWarns(result, /"flat" has no test/);
  await assertPresentable(result);
});
