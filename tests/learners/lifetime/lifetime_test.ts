import assert from "node:assert/strict";
import { Dataset, fit } from "../../../mod.ts";
import { lifetime } from "../../../lib/subsampling/mod.ts";
import { assertClose, assertPresentable, readFixture } from "../../support/assert.ts";

const stored = readFixture("survival.json", import.meta.url);
const withEntry = (table) => Dataset.from(table, { target: "age", features: ["failed", "entry"] });

function assertFit(model, expected, tolerance) {
  assertClose(model.coefficients, expected.coefficients, tolerance);
  assertClose(model.standardErrors, expected.standardErrors, 10 * tolerance);
  assertClose(model.logLikelihood, expected.logLikelihood, 1e-9);
}

Deno.test("lifetime() equals survreg on weighted, censored data", async () => {
  const data = Dataset.from(stored.data, { target: "age", features: ["failed"], weights: "weight" });
  const model = await fit(lifetime(), data), { median, mean } = stored.weibull;
  assertFit(model, stored.weibull, 1e-8);
  assertClose(model.predict([{ failed: 0 }]), [median], 1e-8);
  assertClose(model.survival([0, median]).map(({ estimate }) => estimate), [1, 0.5], 1e-8);
  assertClose(model.meanTimeToFailure().estimate, mean, 1e-8);
  await assertPresentable(model);
});

Deno.test("lifetime() with entry ages equals a Poisson glm and a direct maximisation in R", async () => {
  const data = withEntry(stored.data), { rate, standardError } = stored.exponential;
  const model = await fit(lifetime({ family: "exponential", entry: "entry" }), data);
  assertClose([model.coefficients[0] / rate, model.standardErrors[0] / standardError], [1, 1], 1e-6);
  assertClose(model.meanTimeToFailure().upper, Math.exp(1.959963985 * standardError / rate) / rate, 1e-6);
  assertClose(model.predict([{ failed: 0, entry: 50 }]), [50 + Math.LN2 / rate], 1e-8);
  assertFit(await fit(lifetime({ entry: "entry" }), data), stored.truncated, 1e-5);
});

Deno.test("lifetime() finds the GLFP maximum that R reaches from the true parameters", async () => {
  const data = withEntry(stored.fleet), free = await fit(lifetime({ family: "glfp", entry: "entry" }), data);
  assertFit(free, stored.free, 1e-4);
  assertClose(free.meanTimeToFailure().estimate, stored.free.mean, 1e-5);
  assertFit(await fit(lifetime({ family: "glfp", entry: "entry", defectiveFraction: 0.2 }), data), stored.fixed, 1e-4);
  await assertPresentable(free);
});

Deno.test("lifetime() is unchanged by splitting a unit's history, and follows the unit of time", async () => {
  const { age, failed, entry } = stored.fleet, middle = age.map((exit, i) => (exit + entry[i]) / 2);
  const split = { age: [...middle, ...age], failed: [...age.map(() => 0), ...failed], entry: [...entry, ...middle] };
  const seconds = { age: age.map((t) => t * 3.6e9), failed, entry: entry.map((t) => t * 3.6e9) };
  for (const family of ["exponential", "weibull", "glfp"]) {
    const learner = lifetime({ family, entry: "entry" });
    const [whole, parts, scaled] = await Promise.all(
      [stored.fleet, split, seconds].map((t) => fit(learner, withEntry(t))),
    );
    assertClose(parts.coefficients, whole.coefficients, 1e-5, family);
    assertClose(scaled.meanTimeToFailure().lower / 3.6e9, whole.meanTimeToFailure().lower, 1e-5, family);
  }
});

Deno.test("lifetime() names the row and the cause of bad input", async () => {
  const refuses = (changes, pattern, options = { entry: "entry" }) => {
    const table = { age: [5, 6, 7], failed: [1, 0, 1], entry: [0, 1, 2], ...changes };
    return assert.rejects(fit(lifetime(options), Dataset.from(table, { target: "age" })), pattern);
  };
  await refuses({ entry: [0, 8, 2] }, /row 2: its entry age 8 is past its exit age 6/);
  await refuses({ failed: [0, 0, 0] }, /none of the 3 units has failed/);
  await refuses({ failed: [1, 1, 2] }, /row 3: its failure flag is 2/);
  await refuses({ age: [0, 6, 7] }, /row 1: it failed at age 0/);
  await refuses({ entry: [-1, 0, 0] }, /row 1: it has the negative age -1/);
  await refuses({ failed: [0, 0, 1] }, /no finite estimate/);
  await refuses({}, /"entry": a lifetime model has no covariates/, { event: "failed" });
  await refuses({ failed: ["failed", "working", "failed"] }, /"failed=working"/);
  assert.throws(() => lifetime({ defectiveFraction: 0.1 }), /set "family" to "glfp"/);
});

Deno.test("lifetime() reads true and false as failure flags", async () => {
  const data = Dataset.from({ age: [1, 2, 3, 4], failed: [true, false, true, true] }, { target: "age" });
  for (const event of [undefined, "failed"]) {
    assertClose((await fit(lifetime({ family: "exponential", event }), data)).coefficients, [0.3]);
  }
});
