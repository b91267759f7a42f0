import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Random } from "../../lib/numeric/random.ts";
import { Job } from "../../lib/runtime/job.ts";
import { LocalPolynomial } from "../../lib/selection/lack_of_fit/local_polynomial.ts";
import { slicedDirections } from "../../lib/selection/lack_of_fit/sliced_inverse.ts";
import { windowAnova } from "../../lib/selection/lack_of_fit/window_anova.ts";
import { Dataset, lackOfFitTest, selectFeatures } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import { rejectionRate, simulate } from "./lack_of_fit_fixtures.ts";

const answers = readFixture("answers.json", import.meta.url), job = new Job({ label: "test", seed: 0 });
const columns = [0, 1, 2].map((j) => Float64Array.from(answers.x, (row) => row[j])),
  target = new Float64Array(answers.y);

Deno.test("the window statistic has its worked value", () => {
  const { between, within, statistic } = windowAnova(Float64Array.of(1, 3, 2, 5, 4, 7, 6, 9, 8, 12), 3, "normal");
  assertClose([between, within, statistic], [19.595238, 2.416667, 6.190369], 1e-6);
});

Deno.test("the statistic ignores the target's units, the feature's scale and the order of the rows", async () => {
  const units = fc.constantFrom(1e-40, -3, 1e40);
  await fc.assert(
    fc.asyncProperty(fc.nat(), units, async (seed, unit) => {
      const data = simulate(seed, 40, 1, ([x], noise) => x + noise), order = new Random(seed).permutation(40);
      const moved = Dataset.fromArrays(data.column(0).map((x) => Math.exp(-x)), data.y.map((y) => unit * (y + 7)));
      assertClose((await lackOfFitTest(moved.subset(order))).statistic, (await lackOfFitTest(data)).statistic, 1e-9);
    }),
    { seed: 1, numRuns: 20 },
  );
});

Deno.test("the smoother equals weighted least squares at each point, and its shortcut equals refitting", async () => {
  for (const [degree, expected] of answers.smoothers.entries()) {
    const smoother = new LocalPolynomial(columns.slice(0, 2), target, { degree, kernel: "epanechnikov" });
    assertClose(await smoother.residuals(2.5, false, job), expected.residuals, 1e-5);
    assertClose(await smoother.residuals(5, true, job), expected.integrated, 1e-5);
    assertClose(await smoother.leaveOneOutRisk(2.5, job), expected.risk, 1e-5);
  }
  const box = { degree: 0, kernel: "box" }, twice = new LocalPolynomial([columns[0], columns[0]], target, box);
  for (const bandwidth of [0.05, 0.7]) {
    assertClose(
      await new LocalPolynomial([columns[0]], target, box).leaveOneOutRisk(bandwidth, job),
      await twice.leaveOneOutRisk(bandwidth, job),
    );
  }
});

Deno.test("sliced inverse regression equals SciPy's generalised eigenvectors, and counts directions", () => {
  slicedDirections(columns, target, 5, 2).forEach((direction, k) => {
    assertClose(direction.map((x) => x * Math.sign(direction[0] * answers.sliced[k][0])), answers.sliced[k], 1e-9);
  });
  const directionsOf = (data) => slicedDirections([0, 1, 2, 3, 4].map((j) => data.column(j)), data.y, 10);
  assert.equal(directionsOf(simulate(1, 400, 5, ([a, b], noise) => a + b + noise)).length, 1);
  assert.equal(directionsOf(simulate(1, 400, 5, ([a, b], noise) => a / (0.5 + (b + 1.5) ** 2) + noise / 5)).length, 2);
  const [mostlyOnes] = directionsOf(simulate(1, 400, 5, ([a]) => +(a > -1.6)));
  assert(Math.abs(mostlyOnes[0]) > 0.8);
});

Deno.test("ties in the feature do not leak the order of the rows", async () => {
  const sorted = (run) => {
    const data = simulate(run, 100, 1, (_, noise) => noise);
    return Dataset.fromArrays(data.column(0).map(Math.round), data.y.toSorted());
  };
  assertBetween(await rejectionRate(300, sorted), 0.015, 0.1);
  assert((await lackOfFitTest(sorted(0))).tiedShare > 0.9);
});

Deno.test("the test takes a model's residuals, checks its window, and agrees on any number of workers", async () => {
  const data = simulate(1, 100, 2, ([a, b], noise) => a + b * b + noise / 3);
  const found = await lackOfFitTest(data, { residuals: data.y.map((y, i) => y - data.row(i)[0]), replicates: 200 });
  assert.deepEqual([found.feature, found.method, found.pValue], ["x2", "marginal", 2 * found.tests[1].pValue]);
  for (const { rejectionRate } of found.windowCheck) assertBetween(rejectionRate, 0.01, 0.13);
  const integrated = await lackOfFitTest(data, { feature: "x2", method: "marginal-integration" });
  assert(integrated.pValue < 1e-3);
  assertWarns(integrated, /no proven null/);
  assert.deepEqual((await lackOfFitTest(data, { workers: 2 })).toJSON(), (await lackOfFitTest(data)).toJSON());
  await assertPresentable(found);
});

Deno.test("selectFeatures() copes with noise, copies, constants and an exact fit", async () => {
  const noise = await selectFeatures(simulate(1, 60, 5, (_, noise) => noise), { falseDiscoveryRate: 1e-4 });
  assert.deepEqual(noise.features, []);
  const base = simulate(2, 60, 1, ([a], noise) => a + noise / 3), rows = Array.from(base.column(0), (a) => [a, a, 5]);
  const copies = await selectFeatures(Dataset.fromArrays(rows, base.y));
  assert.equal(copies.features.length, 1);
  assertWarns(copies, /Constant .*"x3"/);
  const exact = await selectFeatures(simulate(3, 60, 2, ([a]) => 2 * a));
  assert.deepEqual([exact.features, exact.rounds[0][1].pValue], [["x1"], null]);
  assertWarns(exact, /could not be tested/);
  for (const result of [noise, copies, exact]) await assertPresentable(result);
});

Deno.test("lackOfFitTest() names the cause of bad input", async () => {
  const data = simulate(1, 40, 2, ([a]) => 2 * a), x = data.column(0), ones = x.map(() => 1);
  const cases = [
    [data, { feature: "x2" }, /no noise is left/],
    [data, { feature: "X 2" }, /did you mean "x2"/],
    [data, { window: 4 }, /odd number/],
    [data, { residuals: [1, 2] }, /2 residuals on 40 rows/],
    [data, { method: "marginal", degree: 0 }, /"degree" with the marginal method/],
    [data.subset([0, 1, 2, 3]), {}, /4 rows: a window of 7 needs at least 10/],
    [Dataset.fromArrays(x, ones), {}, /"y" is constant/],
    [Dataset.fromArrays(Array.from(x, (a) => [a, 1]), x), { feature: "x2" }, /"x2": it is constant/],
    [Dataset.fromArrays(x, x, { weights: ones }), {}, /with weights/],
    [Dataset.fromArrays(x), {}, /without a target/],
    [simulate(1, 12, 15, (_, noise) => noise), {}, /more rows than features/],
  ];
  for (const [given, options, message] of cases) await assert.rejects(lackOfFitTest(given, options), message);
});
