import assert from "node:assert/strict";
import { sampledCdf, sampledProduct, subsampleBootstrap } from "../../../lib/subsampling/mod.ts";
import { Dataset, fit, glm } from "../../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { coverage, mean, Random, repeat, standardDeviation } from "./support.ts";

Deno.test("sampledProduct() is unbiased, with the error that the formula gives", async () => {
  const a = [[1, -2, 0, 8], [3, 1, 0, -1]], b = [[2, 1], [-1, 4], [5, 5], [3, -6]], exact = [28, -55, 2, 13];
  const total = b.reduce((sum, row, k) => sum + Math.hypot(...row) * Math.hypot(a[0][k], a[1][k]), 0);
  const expected = (total ** 2 - Math.hypot(...exact) ** 2) / 3,
    results = await repeat(3000, (seed) => sampledProduct(a, b, { size: 3, seed }));
  const entries = exact.map((_, at) => results.map(({ product }) => product.flat()[at]));
  entries.forEach((values, at) =>
    assertBetween((mean(values) - exact[at]) / standardDeviation(values) * Math.sqrt(3000), -3.5, 3.5)
  );
  assertClose(entries.reduce((sum, values) => sum + standardDeviation(values) ** 2, 0), expected, 0.08);
  assertClose(mean(results.map(({ error }) => error ** 2)), expected, 0.05);
  await assertPresentable(results[0]);
  assert.deepEqual((await sampledProduct([[0, 0]], [[0], [0]])).product, [[0]]);
  await assert.rejects(sampledProduct(a, b.slice(1)), /4 columns by 3 rows/);
  await assert.rejects(sampledProduct(a, b.with(2, [1, NaN])), /row 3 of the second/);
});

Deno.test("sampledCdf() is exact at its optimum, and its intervals cover elsewhere", async () => {
  const values = Array.from({ length: 1000 }, (_, i) => i % 250);
  const [best] =
    (await sampledCdf(values, { size: 20, scores: values.map((value) => +(value <= 24)), uniformShare: 0 })).at([24]);
  assertClose([best.estimate, best.upper], [0.1, 0.1], 1e-7);
  const scores = values.map((value) => 1 / (20 + value)),
    results = await repeat(400, (seed) => sampledCdf(values, { size: 200, scores, seed }));
  assertBetween(
    mean(results.map((cdf) => cdf.at([24])[0]).map(({ lower, upper }) => +(lower <= 0.1 && 0.1 <= upper))),
    0.91,
    0.98,
  );
  await assertPresentable(results[0]);
  await assert.rejects(sampledCdf([1, 2], { scores: [1, -1] }), /-1 in row 2 of the scores/);
});

function regression(count, seed) {
  const random = new Random(seed), x = Array.from({ length: count }, () => 1 + random.exponential());
  return { x, data: Dataset.fromArrays(x, x.map((value) => 1 + 2 * value + value * (random.exponential() - 1))) };
}

Deno.test("subsampleBootstrap() has the least variance that any probabilities allow, and the bias of its expansion", async () => {
  const { x, data } = regression(1000, 1),
    full = await fit(glm(), data),
    errors = full.predict(x).map((value, i) => data.y[i] - value);
  const center = mean(x), squares = 1000 * mean(x.map((value) => (value - center) ** 2));
  const pulls = x.map((value) => [1 / 1000 - center * (value - center) / squares, (value - center) / squares]);
  const options = { size: 60, replicates: 2000, pilotSize: 1000, uniformShare: 0 },
    optimal = await subsampleBootstrap(data, options);
  assertClose(
    Math.hypot(...optimal.expectedSpread),
    1000 * mean(pulls.map((pull, i) => Math.hypot(...pull) * Math.abs(errors[i]))) / Math.sqrt(60),
  );
  const uniform = await subsampleBootstrap(data, { ...options, size: 200, criterion: "uniform" });
  assertClose(
    uniform.expectedSpread[1],
    Math.sqrt(1000 ** 2 / 200 * mean(pulls.map((pull, i) => (pull[1] * errors[i]) ** 2))),
  );
  assertClose(
    uniform.bias[1],
    -(1000 ** 2) / 200 * mean(pulls.map((pull, i) => (pull[0] + pull[1] * x[i]) * pull[1] * errors[i])),
  );
  assertBetween(uniform.spread[1] / uniform.expectedSpread[1], 0.9, 1.1);
  const intervals = uniform.fits.slice(0, 200).map((_, replicate) => uniform.studentizedIntervals(0.9, replicate)[1]);
  assertBetween(
    mean(intervals.map(({ lower, upper }) => +(lower <= full.coefficients[1] && full.coefficients[1] <= upper))),
    0.84,
    0.96,
  );
  await assertPresentable(optimal);
});

Deno.test("subsampleBootstrap() covers the truth, and leaves out subsamples that lack a rare level", async () => {
  const estimates = await repeat(
    150,
    (seed) => subsampleBootstrap(regression(2000, seed).data, { size: 200, replicates: 4, seed }),
  );
  assertBetween(coverage(estimates, [1, 2]), 0.9, 0.99);
  const { x, data } = regression(1000, 1), rare = Dataset.fromArrays(x.map((value, i) => [value, +(i < 10)]), data.y);
  assertWarns(
    await subsampleBootstrap(rare, { size: 150, criterion: "uniform" }),
    /of 100 subsamples lacked a rare level/,
  );
});
