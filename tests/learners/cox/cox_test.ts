import assert from "node:assert/strict";
import { Dataset, distributedFit, fit, Shards } from "../../../mod.ts";
import { cox } from "../../../lib/distributed/mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";

const { rows, cases } = readFixture("coxph.json", import.meta.url);
const features = ["age", "dose", "event"];

Deno.test("cox() equals coxph, with ties, weights and strata, in its model and robust errors", async () => {
  for (const { ties, weighted, stratified, coefficients, errors, robust } of cases) {
    const data = Dataset.from(rows, {
      target: "time",
      features: stratified ? [...features, "site"] : features,
      weights: weighted ? "w" : undefined,
    });
    const options = { event: "event", ties, strata: stratified ? "site" : undefined };
    const learner = cox({ ...options, standardErrors: "model" });
    const model = await fit(learner, data);
    assertClose((await fit(cox(options), data)).standardErrors, weighted ? robust : errors, 1e-8);
    assert.deepEqual(model.names, ["age", "dose"]);
    assertClose([model.coefficients, model.standardErrors], [coefficients, errors], 1e-8);
    assertClose((await distributedFit(learner, data, { standardErrors: "robust" })).standardErrors, robust, 1e-8);
  }
});

Deno.test("cox() over shards is coxph stratified by shard, and says so", async () => {
  const records = rows.time.map((_, i) => Object.fromEntries(Object.keys(rows).map((name) => [name, rows[name][i]])));
  const shards = await Shards.from(Object.values(Object.groupBy(records, (row) => row.site)), {
    target: "time",
    features,
  });
  const expected = cases.find((one) => one.stratified && one.ties === "efron" && !one.weighted);
  for (const method of ["newton", "surrogate"]) {
    const model = await distributedFit(cox({ event: "event" }), shards, { method });
    assertClose([model.coefficients, model.standardErrors], [expected.coefficients, expected.errors], 1e-7);
    assert.match(model.method, /stratified by shard/);
    assert.equal(model.exact, false);
  }
});

Deno.test("cox() loses nothing to a large offset, and predicts the log hazard ratio", async () => {
  const far = { ...rows, age: rows.age.map((age) => age + 1e9) };
  const model = await fit(cox({ event: "event" }), Dataset.from(far, { target: "time", features }));
  assertClose(model.coefficients, cases[0].coefficients, 1e-7);
  const [low, high] = model.predict([{ age: 0, dose: 0, event: 1 }, { age: 0, dose: 1, event: 0 }]);
  assertClose(high - low, cases[0].coefficients[1], 1e-7);
  await assertPresentable(model);
});

Deno.test("cox() names bad events, and warns of a likelihood with no maximum", async () => {
  const of = (event) => Dataset.from({ time: [1, 2, 3, 4], x: [4, 3, 2, 1], event }, { target: "time" });
  await assert.rejects(fit(cox({ event: "event" }), of([1, 2, 1, 1])), /it is 2 in row 2; code events as 1/);
  await assert.rejects(fit(cox({ event: "event" }), of([0, 0, 0, 0])), /every time is censored/);
  await assert.rejects(fit(cox({ event: "evnt" }), of([1, 1, 1, 1])), /did you mean "event"/);
  assertWarns(await fit(cox({ event: "event" }), of([true, true, true, false])), /no maximum/);
});
