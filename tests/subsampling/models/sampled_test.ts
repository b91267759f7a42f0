import assert from "node:assert/strict";
import { sampledCdf, sampledProduct } from "../../../lib/subsampling/mod.ts";
import { assertBetween, assertClose, assertPresentable } from "../../support/assert.ts";
import { mean, repeat, standardDeviation } from "./support.ts";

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
