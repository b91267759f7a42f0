import assert from "node:assert/strict";
import { normalQuantile } from "../../../lib/numeric/distributions.ts";
import { Dataset, fit, subsampleFit } from "../../../mod.ts";
import { quantileRegression } from "../../../lib/subsampling/mod.ts";
import { assertBetween } from "../../support/assert.ts";
import { coverage, mean, Random, repeat, squaredError } from "../../subsampling/models/support.ts";
import { curves, learner, slope } from "../../subsampling/models/quantiles_fixtures.ts";

Deno.test("both optimal samplers of curves beat uniform, and the band covers the slope function", async () => {
  const truth = [normalQuantile(0.75)], errors = {};
  for (const criterion of ["L", "A", "uniform"]) {
    const options = criterion === "A" ? { size: 300, pilotSize: 100 } : { size: 400 };
    const estimates = await repeat(
      60,
      (seed) => subsampleFit(learner, curves(2000, seed), { criterion, seed, ...options }),
    );
    const points = estimates.flatMap(({ model }) => model.slope());
    errors[criterion] = mean(points.map(({ at, estimate }) => (estimate - slope(at)) ** 2));
    assertBetween(
      mean(points.map(({ at, lower, upper }) => +(lower <= slope(at) && slope(at) <= upper))),
      0.9,
      0.995,
      criterion,
    );
    assertBetween(coverage(estimates, truth), 0.88, 1, criterion);
  }
  assert(Math.max(errors.L, errors.A) < 0.8 * errors.uniform, JSON.stringify(errors));
});

Deno.test("a quantile subsample covers the full fit, beats uniform, and refuses to average two fits", async () => {
  const random = new Random(2), x = Array.from({ length: 8000 }, () => [random.studentT(4), random.normal()]);
  const rows = Dataset.fromArrays(x, x.map(([a, b]) => a - b + random.normal())),
    upper = quantileRegression({ quantile: 0.85 });
  const { coefficients } = await fit(upper, rows);
  const optimal = await repeat(100, (seed) => subsampleFit(upper, rows, { size: 600, pilotSize: 200, seed }));
  const uniform = await repeat(100, (seed) => subsampleFit(upper, rows, { size: 800, criterion: "uniform", seed }));
  assertBetween(coverage(optimal, coefficients, "subsamplingErrors"), 0.91, 0.99);
  assert(squaredError(optimal, coefficients) < 0.8 * squaredError(uniform, coefficients));
  await assert.rejects(subsampleFit(upper, rows, { pool: "information" }), /cannot be averaged/);
});
