import assert from "node:assert/strict";
import { fit, subsampleFit } from "../../../mod.ts";
import { gee } from "../../../lib/subsampling/mod.ts";
import { assertBetween, assertPresentable } from "../../support/assert.ts";
import { cohort, coverage, repeat, squaredError } from "../../subsampling/models/support.ts";

const truth = [0.2, 0.5, -0.5],
  logistic = gee({ family: "binomial" }),
  { data } = cohort(3000, truth, "binomial", 1);

Deno.test("intervals from a subsample of subjects cover the full GEE, and the optimal draw beats a uniform one", async () => {
  const { coefficients } = await fit(logistic, data);
  const optimal = await repeat(100, (seed) => subsampleFit(logistic, data, { size: 300, pilotSize: 100, seed }));
  const uniform = await repeat(100, (seed) => subsampleFit(logistic, data, { size: 400, criterion: "uniform", seed }));
  assertBetween(coverage(optimal, coefficients, "subsamplingErrors"), 0.91, 0.985);
  assert(squaredError(optimal, coefficients) < 0.85 * squaredError(uniform, coefficients));
  await assertPresentable(optimal[0]);
});
