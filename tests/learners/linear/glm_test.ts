import assert from "node:assert/strict";
import { Dataset, fit, glm } from "../../../mod.ts";
import { gee, quantileRegression } from "../../../lib/subsampling/mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";

const { x, weights, targets, glms } = readFixture("linear_answers.json", import.meta.url);

Deno.test("glm() agrees with R for every family and link, with and without weights", async () => {
  for (const { family, link, weighted, ...expected } of glms) {
    const model = await fit(glm({ family, link }), Dataset.fromArrays(x, targets[family], weighted ? { weights } : {}));
    assertClose(model.coefficients, expected.coefficients, 2e-6, `${family} ${link}`);
    assertClose(model.standardErrors, expected.standardErrors, 2e-6, `${family} ${link}`);
    assertClose(model.toRecords().map((row) => row.pValue), expected.pValues, 1e-5, `${family} ${link}`);
  }
});

Deno.test("glm() intervals cover the true slope 95% of the time", async () => {
  const random = new Random(1),
    draws = {
      gaussian: (eta) => eta + random.normal(),
      binomial: (eta) => +(random.uniform() < 1 / (1 + Math.exp(-eta))),
      poisson: (eta) => random.poisson(Math.exp(eta)),
      gamma: (eta) => Math.exp(eta) * random.gamma(3) / 3,
    };
  for (const [family, draw] of Object.entries(draws)) {
    let covered = 0;
    for (let run = 0; run < 400; run++) {
      const x = upTo(100).map(() => random.normal()), y = x.map((value) => draw(0.3 + 0.5 * value));
      const { lower, upper } = (await fit(glm({ family }), Dataset.fromArrays(x, y))).intervals()[1];
      covered += +(lower < 0.5 && 0.5 < upper);
    }
    assertBetween(covered / 400, 0.915, 0.985, family); // About three Monte-Carlo errors.
  }
});

Deno.test("glm() reports separation and collinear features", async () => {
  const separated = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [0, 0, 0, 1, 1, 1]);
  assertWarns(await fit(glm({ family: "binomial" }), separated), /separated/);
  assert.deepEqual((await fit(glm({ family: "binomial", lambda: 1 }), separated)).warnings, []);
  const model = await fit(glm(), Dataset.fromArrays(x.map(([a, b]) => [a, b, a + b]), targets.gaussian));
  assertWarns(model, /"x3"/);
  assert.equal(model.standardErrors[3], Infinity);
  await assertPresentable(model);
});

Deno.test("glm() halves steps that overshoot, and keeps the digits of features near 1e9", async () => {
  const counts = [...Array(99).fill(1), 1e6], marks = counts.map((count) => +(count > 1));
  const steep = await fit(glm({ family: "poisson" }), Dataset.fromArrays(marks, counts));
  assertClose(steep.coefficients, [0, Math.log(1e6)], 1e-6);
  const { x, y } = linearRows(50, 2),
    slopes = async (rows) => (await fit(glm(), Dataset.fromArrays(rows, y))).coefficients.slice(1);
  assertClose(await slopes(x.map((row) => row.map((value) => value + 1e9))), await slopes(x), 1e-6);
});

Deno.test("a fit says so if its standard errors ignore the groups", async () => {
  const { x, y } = linearRows(100, 2), data = Dataset.fromArrays(x, y, { groups: upTo(100).map((i) => i >> 1) });
  for (const learner of [glm(), quantileRegression()]) assertWarns(await fit(learner, data), /independent/);
  assert.deepEqual((await fit(gee(), data)).warnings, []);
});
