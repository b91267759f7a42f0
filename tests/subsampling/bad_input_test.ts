import assert from "node:assert/strict";
import { Dataset, fit, glm, lasso, perturbationFit, sequentialOneStep, subsampleFit } from "../../mod.ts";
import { assertBetween, assertWarns } from "../support/assert.ts";
import { logit, repeat, simulate } from "./support.ts";

const VERBS = [subsampleFit, perturbationFit, sequentialOneStep];

/** Each coefficient is within four of its own standard errors of the full fit. */
async function assertSound(estimate, learner, data) {
  const { coefficients } = await fit(learner, data);
  coefficients.forEach((value, j) => {
    assertBetween((estimate.coefficients[j] - value) / estimate.standardErrors[j], -4, 4, estimate.names[j]);
    assert(estimate.standardErrors[j] < 20);
  });
}

Deno.test("an event rate of 1 in 10,000 gives a sound fit from nearly all events, or a named cause", async () => {
  const { data, y } = simulate("binomial", 200_000, 1, [-9.5, 0.8]),
    estimate = await subsampleFit(logit, data, { size: 2000 });
  assertWarns(estimate, /pilot of 400 rows (has \d rows? of the rarer class|is separated)/);
  assert.equal(estimate.indices.filter((i) => y[i]).length, y.filter(Boolean).length);
  await assertSound(estimate, logit, data);
  await assert.rejects(perturbationFit(logit, data, { size: 500 }), /0 rows of the rarer class; raise "size"/);
  const sequential = await sequentialOneStep(logit, data);
  assertWarns(sequential, /enlarged/);
  await assertSound(sequential, logit, data);
});

Deno.test("a separated pilot is replaced", async () => {
  const { data } = simulate("binomial", 30_000, 1, [0, 60, 30]);
  const fits = await repeat(4, (seed) => subsampleFit(logit, data, { size: 1000, pilotSize: 60, seed }));
  assert(fits.some(({ warnings }) => /pilot of 60 rows is separated/.test(warnings)));
  for (const estimate of fits) await assertSound(estimate, logit, data);
});

Deno.test("separated data never give small standard errors", async () => {
  const { x } = simulate("binomial", 3000), data = Dataset.fromArrays(x, x.map(([a]) => +(a > 0)));
  const estimate = await subsampleFit(logit, data, { size: 400 });
  assertWarns(estimate, /subsample is separated/);
  assert(estimate.standardErrors.every((error) => error === Infinity));
  for (const verb of VERBS.slice(1)) await assert.rejects(verb(logit, data, { size: 400 }), /is separated/);
});

Deno.test("a rare level that the pilot misses is found, even the baseline", async () => {
  for (const [family, rare] of [["gaussian", "z"], ["binomial", "z"], ["poisson", "a"]]) {
    const { x, y } = simulate(family, 30_000), shop = x.map((_, i) => i % 2000 === 7 ? rare : "mn"[i % 2]);
    const data = Dataset.from({ x: x.map(([a]) => a), shop, y }, { target: "y" });
    const estimate = await subsampleFit(glm({ family }), data, { size: 1000, pilotSize: 100 });
    assertWarns(estimate, /lacks a rare level/);
    assertBetween(estimate.indices.filter((i) => shop[i] === rare).length, 6, 15, family);
    await assertSound(estimate, glm({ family }), data);
  }
});

Deno.test("a level with one row gets the standard error of one row", async () => {
  const { x, y } = simulate("gaussian", 400), data = Dataset.fromArrays(x.map((row, i) => [...row, +(i === 3)]), y);
  for (const verb of VERBS) {
    assertBetween((await verb(glm(), data, { size: 400 })).standardErrors[3], 0.8, 1.2, verb.name);
  }
});

Deno.test("collinear columns are named, and the rest is fitted as without them", async () => {
  const { x, y, data: plain } = simulate("binomial", 12_000),
    data = Dataset.fromArrays(x.map(([a, b]) => [a, b, a - 2 * b, 7]), y);
  for (const verb of VERBS) {
    const estimate = await verb(logit, data, { size: 300 });
    assert.equal(estimate.warnings.length, 1, verb.name);
    assertWarns(estimate, /2 coefficients set to 0.*"x3", "x4"/);
    assert.deepEqual(estimate.standardErrors.slice(3), [Infinity, Infinity]);
    await assertSound(estimate, logit, plain);
  }
});

Deno.test("a size above the row count gives the full fit with a warning", async () => {
  const { data } = simulate("binomial", 300), { coefficients } = await fit(logit, data);
  for (const verb of VERBS) {
    const estimate = await verb(logit, data, { size: 1000 });
    assertWarns(estimate, /all (rows )?were fitted/);
    assert(estimate.exact && coefficients.every((value, j) => Math.abs(value - estimate.coefficients[j]) < 1e-8));
    await assertSound(await verb(logit, data), logit, data);
  }
});

Deno.test("a fit that leaves no residuals has no standard errors", async () => {
  for (const verb of [subsampleFit, sequentialOneStep]) {
    const estimate = await verb(glm(), Dataset.fromArrays([1, 2], [1, 3]));
    assertWarns(estimate, /as many coefficients as rows/);
    assert.deepEqual(estimate.standardErrors, [Infinity, Infinity]);
  }
});

Deno.test("what cannot work is refused with its cure", async () => {
  const { x, y, data } = simulate("poisson", 3000),
    grouped = Dataset.fromArrays(x, y, { groups: y.map((_, i) => i % 9) });
  for (const verb of VERBS) {
    await assert.rejects(verb(glm(), data, { size: 4 }), /set "size" to at least 6/);
    await assert.rejects(verb(glm(), data, { sise: 400 }), /did you mean "size"/);
    await assert.rejects(verb(glm(), x), /pass Dataset.from/);
    await assert.rejects(verb(glm, data), /call it first/);
    await assert.rejects(verb(glm(), data, { signal: AbortSignal.abort() }), { name: "AbortError" });
  }
  for (const verb of [subsampleFit, sequentialOneStep]) {
    await assert.rejects(verb(lasso(), data), /lasso: it (gives no scores|has no smooth objective)/);
    await assert.rejects(verb(glm(), grouped), /grouped rows/);
  }
  const negative = Dataset.fromArrays(x, y.with(2500, -1));
  for (
    const options of [{ size: 20, pilotSize: 20 }, { size: 2900, pilotSize: 2800 }, { size: 50, criterion: "uniform" }]
  ) {
    await assert.rejects(subsampleFit(glm({ family: "poisson" }), negative, options), /-1 in row 2501/);
  }
});
