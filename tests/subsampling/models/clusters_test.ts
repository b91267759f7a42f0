import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { centerInformation } from "../../../lib/learners/clustering/center_information.ts";
import { cheapestAssignment } from "../../../lib/numeric/assignment.ts";
import { fromRows } from "../../../lib/numeric/matrix.ts";
import { chooseClusterCount, compareClusterings, kMeans } from "../../../lib/subsampling/mod.ts";
import { Dataset, fit, subsampleFit } from "../../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { coverage, mean, Random, repeat } from "./support.ts";

function blobs(centers, sizes, seed = 1) {
  const random = new Random(seed);
  return Dataset.fromArrays(
    centers.flatMap((center, s) =>
      Array.from({ length: sizes[s] }, () => center.map((value) => value + random.normal()))
    ),
  );
}

const apart = [[0, 0], [12, 0], [0, 12]], unequal = blobs(apart, [9000, 900, 100]);

Deno.test("rows are drawn by their distance over their cluster's size", async () => {
  const data = blobs(apart, [400, 100, 30]),
    learner = kMeans({ starts: apart }),
    { centers, sizes } = await fit(learner, data);
  const options = { size: 50, pilotSize: 529, draw: "replacement", uniformShare: 0, pool: "none" };
  const { indices, weights } = await subsampleFit(learner, data, options);
  const scores = Array.from({ length: 530 }, (_, i) => {
    const s = +(i >= 400) + +(i >= 500);
    return Math.hypot(...data.row(i).map((value, j) => value - centers[s][j])) / sizes[s];
  });
  // The pilot lacks one row, so its centres are a little off the full fit's.
  assertClose(
    weights.map((weight, i) => weight * 50 * scores[indices[i]] / (530 * mean(scores))),
    weights.map(() => 1),
    0.05,
  );
});

Deno.test("the optimal draw finds a cluster of 1%, and places the centres far better than a uniform one", async () => {
  const learner = kMeans({ k: 3 }), full = await fit(learner, unequal);
  const errors = (options) =>
    repeat(
      30,
      async (seed) =>
        compareClusterings(full, (await subsampleFit(learner, unequal, { ...options, seed })).model).squaredError,
    );
  const optimal = await errors({ size: 500, pilotSize: 100 }),
    uniform = await errors({ size: 600, criterion: "uniform" });
  // Losing the small cluster costs about 100.
  assert(Math.max(...optimal) < 5, String(optimal));
  assert(5 * optimal.sort((a, b) => a - b)[15] < uniform.sort((a, b) => a - b)[15]);
});

Deno.test("the curvature at the faces is that of the uniform law's two halves", () => {
  const data = Dataset.fromArrays(Array.from({ length: 4000 }, (_, i) => (i + 0.5) / 4000));
  const { values } = centerInformation({ centers: fromRows([[0.25], [0.75]]), sizes: [2000, 2000] }, data);
  assertClose(values.map((value) => 2 * value / 4000), [0.75, -0.25, -0.25, 0.75], 1e-3);
});

Deno.test("intervals for the centres of overlapping clusters cover the full fit", async () => {
  const starts = [[0, 0], [3, 0], [0, 3]],
    data = blobs(starts, [6000, 3600, 2400]),
    learner = kMeans({ starts, tolerance: 0 });
  const estimates = await repeat(100, (seed) => subsampleFit(learner, data, { size: 1500, seed }));
  assertBetween(coverage(estimates, (await fit(learner, data)).centers.flat(), "subsamplingErrors"), 0.91, 0.98);
  await assertPresentable(estimates[0]);
});

Deno.test("a k-means subsample copes with rare distinct rows, and says when it cannot", async () => {
  const data = Dataset.fromArrays(Array.from({ length: 5000 }, (_, i) => i === 1234 ? 50 : i % 2));
  assert.deepEqual((await subsampleFit(kMeans({ k: 3 }), data, { size: 300 })).model.centers.flat().sort(), [0, 1, 50]);
  await assert.rejects(subsampleFit(kMeans({ k: 4 }), data, { size: 300 }), /4 clusters of 3 distinct rows drawn/);
  const wide = await subsampleFit(kMeans({ k: 2 }), blobs([Array(501).fill(0), Array(501).fill(5)], [150, 150]), {
    size: 60,
  });
  assertWarns(wide, /no standard errors/);
  assertClose(wide.model.centers.map((center) => mean(center)).sort((a, b) => a - b), [0, 5], 0.05);
});

Deno.test("chooseClusterCount() finds the elbow, and warns if there is none", async () => {
  const data = blobs(apart, [5000, 2000, 1000]), choice = await chooseClusterCount(data, { size: 800, maxClusters: 7 });
  assert.deepEqual([choice.best, choice.model.centers.length, choice.warnings], [3, 3, []]);
  assertClose(choice.candidates[2].inertia, (await fit(kMeans({ k: 3 }), data)).inertia, 0.15);
  await assertPresentable(choice);
  assertWarns(
    await chooseClusterCount(blobs([[0, 0, 0, 0, 0]], [2000]), { size: 500, maxClusters: 6 }),
    /no clear elbow/,
  );
  assert.equal((await chooseClusterCount(Dataset.fromArrays([1, 1, 2, 5]))).best, 3);
});

Deno.test("clusters are matched at the least cost of any permutation, and compared by the V-measure", async () => {
  const least = (rows, taken = []) =>
    taken.length === rows.length ? 0 : Math.min(
      ...rows.map((_, j) => taken.includes(j) ? Infinity : rows[taken.length][j] + least(rows, [...taken, j])),
    );
  const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.nat(), (size, seed) => {
    const random = new Random(seed),
      rows = Array.from({ length: size }, () => Array.from({ length: size }, () => random.integer(9)));
    const columns = cheapestAssignment(fromRows(rows));
    assert.deepEqual([new Set(columns).size, columns.reduce((total, j, i) => total + rows[i][j], 0)], [
      size,
      least(rows),
    ]);
  });
  fc.assert(property, { seed: 1 });
  const split = (points) => fit(kMeans({ k: 2 }), Dataset.fromArrays(points));
  const { vMeasure, squaredError } = compareClusterings(await split([0, 5]), await split([2, 5]), [1, 2, 3, 4]);
  // Labels 0 0 1 1 against 0 0 0 1.
  const [first, second, joint] = [Math.LN2, Math.log(4) - 0.75 * Math.log(3), 1.5 * Math.LN2];
  const [homogeneity, completeness] = [1 - (joint - second) / first, 1 - (joint - first) / second];
  assertClose([vMeasure, squaredError], [2 * homogeneity * completeness / (homogeneity + completeness), 4]);
});

Deno.test("a clustering that is called exact is the one that fit() finds, even among many local minima", async () => {
  const data = Dataset.fromArrays(Array.from({ length: 300 }, (_, i) => [Math.sin(i * i), Math.cos(i ** 3)]));
  const learner = kMeans({ k: 7, starts: 1 }), estimate = await subsampleFit(learner, data, { seed: 3 });
  assert(estimate.exact);
  assertClose(estimate.model.centers, (await fit(learner, data, { seed: 3 })).centers, 1e-9);
});
