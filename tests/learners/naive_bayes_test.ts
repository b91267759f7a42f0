import assert from "node:assert/strict";
import { crossValidate, Dataset, fit, gaussianNaiveBayes } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { linearRows } from "../support/linear_data.ts";

Deno.test("a huge column of noise does not drown a tiny one that separates the classes", async () => {
  const x = linearRows(100, 2).x.map(([a, b], row) => [5e6 * (1 + a), 0.05 * (row % 2) + b / 1000]);
  const data = Dataset.fromArrays(x, x.map((_, row) => row % 2 ? "yes" : "no"));
  for (const method of ["merge", "refit"]) {
    assert.equal((await crossValidate(gaussianNaiveBayes(), data, { method })).risk, 0);
  }
});

Deno.test("smoothing adds a share of each feature's own variance", async () => {
  const data = Dataset.fromArrays([[0, 100], [2, 100], [4, 300], [6, 700]], ["a", "a", "b", "b"]);
  const normal = (x, mean, variance) => Math.exp(-((x - mean) ** 2) / (2 * variance)) / Math.sqrt(variance);
  // The features' variances are 5 and 60,000.
  const a = normal(2.5, 1, 1 + 0.5) * normal(200, 100, 0 + 6000);
  const b = normal(2.5, 5, 1 + 0.5) * normal(200, 500, 40_000 + 6000);
  const model = await fit(gaussianNaiveBayes({ smoothing: 0.1 }), data);
  assertClose(model.probabilities([2.5, 200]), [[a / (a + b), b / (a + b)]]);
});
