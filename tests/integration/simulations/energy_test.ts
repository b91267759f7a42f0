import assert from "node:assert/strict";
import { assessSplit } from "../../../lib/splitting/mod.ts";
import { Dataset, twin } from "../../../mod.ts";
import { assertBetween, assertClose } from "../../support/assert.ts";
import { average, normalPoints, upTo } from "../../splitting/definitions.ts";

Deno.test("Random projections are unbiased, and their standard error covers", async () => {
  const data = Dataset.fromArrays(normalPoints(400, 4)), exact = await twin(data), estimates = [];
  for (const seed of upTo(30)) estimates.push(await assessSplit(data, exact.indices, { energy: "projections", seed }));
  const scores = estimates.map((split) => (split.energyDistance - exact.energyDistance) / split.energyDistanceError);
  assertBetween(average(scores), -0.6, 0.6);
  assertBetween(Math.sqrt(average(scores.map((score) => score ** 2))), 0.65, 1.4);
  assertClose(average(estimates.map((split) => split.meanDistance)), exact.meanDistance, 0.005);
  assert(exact.exact && !estimates[0].exact);
});
