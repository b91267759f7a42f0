import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { nearestCenters } from "../../../lib/learners/clustering/nearest_center.ts";
import { fromRows } from "../../../lib/numeric/matrix.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { Dataset, fit } from "../../../mod.ts";
import { kMeans } from "../../../lib/subsampling/mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";

const { x, weights, fits } = readFixture("sklearn_k_means.json", import.meta.url);

Deno.test("kMeans() equals scikit-learn from the same starts", async () => {
  for (const { k, weighted, centers, inertia, labels } of fits) {
    const data = Dataset.fromArrays(x, undefined, weighted ? { weights } : {});
    const model = await fit(kMeans({ starts: x.slice(0, k), tolerance: 0 }), data);
    assertClose(model.centers, centers, 1e-12);
    assertClose(model.inertia, inertia, 1e-12);
    assert.deepEqual(model.predict(x), labels);
  }
});

Deno.test("the nearest-centre kernel equals plain loops, and gives a tie to the first centre", () => {
  const sizes = fc.tuple(...[300, 9, 11].map((max) => fc.integer({ min: 1, max })));
  const property = fc.property(sizes, ([count, width, k]) => {
    const random = new Random(count), point = () => Array.from({ length: width }, () => 1e9 + random.integer(4));
    const rows = Array.from({ length: count }, point), centers = Array.from({ length: k }, point);
    const distances = rows.map((row) => centers.map((center) => row.reduce((s, v, j) => s + (v - center[j]) ** 2, 0)));
    const { labels, squared } = nearestCenters(Dataset.fromArrays(rows), fromRows(centers));
    assert.deepEqual([...squared], distances.map((row) => Math.min(...row)));
    assert.deepEqual([...labels], distances.map((row, i) => row.indexOf(squared[i])));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

Deno.test("kMeans() treats whole weights as repeats, and never seeds on a row of weight 0", async () => {
  const counts = x.map((_, i) => i % 3), learner = kMeans({ starts: x.slice(0, 4), tolerance: 0 });
  const repeated = await fit(learner, Dataset.fromArrays(x.flatMap((row, i) => Array(counts[i]).fill(row))));
  assertClose((await fit(learner, Dataset.fromArrays(x, undefined, { weights: counts }))).centers, repeated.centers);
  const data = Dataset.fromArrays([1e6, 0, 1, 10, 11], undefined, { weights: [0, 1, 1, 1, 1] });
  for (let seed = 0; seed < 10; seed++) {
    const { centers } = await fit(kMeans({ k: 2, starts: 1 }), data, { seed });
    assertClose(centers.flat().sort((a, b) => a - b), [0.5, 10.5]);
  }
});

Deno.test("kMeans() gives one answer for any number of workers", async () => {
  const random = new Random(1),
    data = Dataset.fromArrays(new Float64Array(70_000).map((_, i) => i % 3 * 9 + random.normal()));
  const [one, two] = [
    await fit(kMeans({ k: 3, starts: 1 }), data, { workers: 1 }),
    await fit(kMeans({ k: 3, starts: 1 }), data, { workers: 2 }),
  ];
  assert.deepEqual(two.centers, one.centers);
  assertClose(one.centers.flat().sort((a, b) => a - b), [0, 9, 18], 0.03);
  await assertPresentable(one);
});

Deno.test("kMeans() restarts empty clusters, and refuses more clusters than distinct rows", async () => {
  const data = Dataset.fromArrays([0, 0, 5, 5, 9]);
  const model = await fit(kMeans({ starts: [[1], [100], [100]] }), data);
  assert.deepEqual([model.centers.flat().sort(), model.inertia], [[0, 5, 9], 0]);
  await assert.rejects(fit(kMeans({ k: 4 }), data), /4 clusters of 3 distinct rows: set "k" to at most 3/);
  await assert.rejects(fit(kMeans({ starts: [[1, 2]] }), data), /centres of 2 values/);
  assert.throws(() => kMeans({ k: 3, starts: [[1], [2]] }), /give 3 centres/);
  const hurried = await fit(kMeans({ k: 6, maxIterations: 1 }), Dataset.fromArrays(x));
  assertWarns(hurried, /raise "maxIterations"/);
  await assertPresentable(hurried);
});
