import assert from "node:assert/strict";
import { fit, subsampleFit } from "../../../mod.ts";
import { assertBetween, assertPresentable } from "../../support/assert.ts";
import { coverage, mean, repeat, squaredError } from "../../subsampling/models/support.ts";
import { common, fleet, rare, weibull } from "../../subsampling/models/lifetimes_fixtures.ts";

Deno.test("lifetime intervals cover the full fit, and optimal draws beat uniform ones", async () => {
  for (const [data, draw] of [[rare, "replacement"], [common, "poisson"]]) {
    const { coefficients } = await fit(weibull, data);
    const optimal = await repeat(120, (seed) => subsampleFit(weibull, data, { size: 600, draw, seed }));
    const uniform = await repeat(60, (seed) => subsampleFit(weibull, data, { size: 1000, criterion: "uniform", seed }));
    assertBetween(coverage(optimal, coefficients, "subsamplingErrors"), 0.9, 0.99);
    assert(squaredError(optimal, coefficients) < squaredError(uniform, coefficients));
  }
});

Deno.test("intervals for the parameters, survival and mean life cover the truth", async () => {
  const estimates = await repeat(150, (seed) => subsampleFit(weibull, fleet(2000, 1.5, seed), { size: 400, seed }));
  const covers = (interval, truth) =>
    mean(estimates.map(({ model }) => +(interval(model).lower <= truth && truth <= interval(model).upper)));
  assertBetween(coverage(estimates, [2, 4]), 0.9, 0.99);
  assertBetween(covers((model) => model.survival([1])[0], Math.exp(-1 / 16)), 0.9, 0.99);
  assertBetween(covers((model) => model.meanTimeToFailure(), 2 * Math.sqrt(Math.PI)), 0.9, 0.99);
  await assertPresentable(estimates[0]);
});
