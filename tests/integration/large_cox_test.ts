import assert from "node:assert/strict";
import { objectiveOf } from "../../lib/learners/traits.ts";
import { Random } from "../../lib/numeric/random.ts";
import { cox, crossValidate, Dataset, fit } from "../../mod.ts";
import { assertClose, assertWarns } from "../support/assert.ts";
import { inner, largest, table } from "../support/large_tables.ts";

function cohort(shape, seed) {
  const random = new Random(seed);
  const x = table(...shape, random);
  const times = x.map((row) => Math.ceil(-8 * Math.log(random.uniform()) * Math.exp((row[1] - row[0]) / 2)));
  return { x, times, event: x.map(() => +(random.uniform() < 0.8)), weights: x.map(() => 1 + random.integer(2)) };
}

// The objective's own sums are held to R's in cox_test.ts, and serve the plain Newton steps of small tables.
Deno.test("a large Cox fit has no score, and the inverse of the information as its covariance", async () => {
  for (const [shape, lambda] of [[[1500, 60, 0], 0], [[1500, 3, 60], 2], [[40, 360, 0], 30]]) {
    const { x, times, event, weights } = cohort(shape, 4);
    const data = Dataset.fromArrays(x, times, { event, weights });
    const learner = cox({ lambda });
    const model = await fit(learner, data);
    const theta = Float64Array.from(model.coefficients);
    const { score, information } = objectiveOf(learner).evaluate(theta, data, 2);
    assert(largest(score.map((value, j) => value - lambda * theta[j])) < 1e-6);
    for (const j of [0, theta.length - 1]) {
      const line = information.values.slice(j * theta.length, (j + 1) * theta.length);
      line[j] += lambda;
      assertClose(model.covariance.map((row) => inner(row, line)), Array.from(theta, (_, k) => +(k === j)), 1e-8);
    }
  }
});

Deno.test("a large Cox fit still names a level without events and a repeated feature, in folds too", async () => {
  const { x, times, event } = cohort([1400, 3, 58], 5);
  const unbounded = Dataset.fromArrays(x, times, { event: event.map((seen, i) => x[i][7] ? 0 : seen) });
  assertWarns(await fit(cox(), unbounded), /no maximum.*x8/);
  const repeated = Dataset.fromArrays([...x, ...x].map((row) => [...row, row[0]]), [...times, ...times]);
  assertWarns(await crossValidate(cox(), repeated, { folds: 2, workers: 1 }), /x62/);
});
