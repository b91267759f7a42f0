import assert from "node:assert/strict";
import * as library from "../../../mod.ts";
import { Dataset, distributedFit, fit, glm, Shards, subsampleFit } from "../../../mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";

const { tables, glms } = readFixture("glm_families.json", import.meta.url);
const quine = Dataset.from(tables.quine, { target: "Days" });
const negativeBinomial = glm({ family: "negative-binomial" });

/** A count of variance mean + mean² / theta. */
const overdispersed = (random, mean, theta) => random.poisson(mean * random.gamma(theta) / theta);

Deno.test("glm() has the coefficients, errors, deviances and AIC of R, MASS and sandwich", async () => {
  for (const { table, roles, options, ...expected } of glms) {
    const label = `${table} ${JSON.stringify(options)}`;
    const data = Dataset.from(tables[table], roles);
    const model = await fit(glm(options), data);
    for (const field of ["coefficients", "standardErrors", "deviance", "nullDeviance", "aic", "theta"]) {
      if (expected[field] === null) assert.equal(model[field], undefined);
      else assertClose(model[field], expected[field], 2e-6, `${label} ${field}`);
    }
    assertClose(model.toRecords().map(({ pValue }) => pValue), expected.pValues, 1e-5, label);
    if (!model.classes) assertClose(model.predict(data.slice(0, 3)), expected.fitted, 1e-6, label);
    const robust = await fit(glm({ ...options, standardErrors: "robust" }), data);
    assertClose(robust.standardErrors, expected.robustErrors, 2e-6, `${label} robust`);
    assert.deepEqual(robust.warnings, []);
    assert.equal(/clustered/.test(robust.method), "groups" in roles);
  }
});

Deno.test("the summary of a glm shows its deviances and AIC, and they survive saving", async () => {
  const model = await fit(negativeBinomial, quine);
  await assertPresentable(model);
  const summaryOf = async (one) => (await one[Symbol.for("Jupyter.display")]())["text/plain"];
  assert.match(await summaryOf(model), /Deviance +167.95[^]*Null deviance +195.29[^]*AIC +1109.2[^]*Theta +1.2749/);
  assert.equal(await summaryOf(await library.parseModel(await library.stringifyModel(model))), await summaryOf(model));
});

Deno.test("under a penalty, the deviance leaves it out and the AIC counts the trace of the hat matrix", async () => {
  const x = [-3, -1, 0, 1, 3];
  const y = [1, 2, 2, 5, 4];
  const model = await fit(glm({ lambda: 20 }), Dataset.fromArrays(x, y));
  const squares = model.predict(x).reduce((total, value, i) => total + (value - y[i]) ** 2, 0);
  assertClose(model.deviance, squares);
  // The intercept, half a slope as Σ x² equals lambda, and the variance.
  assertClose(model.aic, 5 * (Math.log(2 * Math.PI * squares / 5) + 1) + 2 * 2.5);
});

Deno.test("a negative binomial is the Poisson if the counts vary less, and takes a given theta", async () => {
  const data = Dataset.fromArrays(upTo(12), [4, 5, 4, 5, 6, 5, 6, 6, 7, 6, 7, 7]);
  const [model, poisson] = [await fit(negativeBinomial, data), await fit(glm({ family: "poisson" }), data)];
  assertWarns(model, /theta is infinite/);
  assertClose([model.coefficients, model.aic], [poisson.coefficients, poisson.aic + 2]);
  assert.equal((await library.parseModel(await library.stringifyModel(model))).theta, Infinity);

  const free = await fit(negativeBinomial, quine);
  const fixed = await fit(glm({ family: "negative-binomial", theta: free.theta }), quine);
  assertClose([fixed.coefficients, fixed.aic], [free.coefficients, free.aic - 2], 1e-6);
  assert.throws(() => glm({ family: "poisson", theta: 1 }), /set "family" to "negative-binomial"/);
  await assert.rejects(fit(negativeBinomial, Dataset.fromArrays([1, 2], [1, -1])), /negative binomial .* row 2/);
});

Deno.test("models of counts name a level of only zeros, and repeated and constant columns", async () => {
  const { Days, Eth, Sex } = tables.quine;
  const rare = Days.map((days, row) => +(days === 0 && row % 2 === 0));
  const female = Sex.map((sex) => +(sex === "F"));
  const data = Dataset.from({ Days, Eth, female, rare, copy: female, one: Days.map(() => 1) }, { target: "Days" });
  const others = data.subset(upTo(Days.length).filter((row) => !rare[row])).select([0, 1]);
  for (const family of ["quasi-poisson", "negative-binomial"]) {
    for (const standardErrors of ["model", "robust"]) {
      const learner = glm({ family, standardErrors });
      const [model, limit] = [await fit(learner, data), await fit(learner, others)];
      assertWarns(model, /separated.* for "rare" \(/);
      assertWarns(model, /set to 0.*"copy", "one"/);
      assertClose(model.coefficients.slice(0, 3), limit.coefficients, 1e-5);
      // The separated rows still count towards the degrees of freedom of a dispersion.
      const tolerance = family === "quasi-poisson" && standardErrors === "model" ? 0.005 : 1e-5;
      assertClose(model.standardErrors, [...limit.standardErrors, Infinity, Infinity, Infinity], tolerance);
      await assertPresentable(model);
    }
    assertWarns(await fit(glm({ family }), Dataset.fromArrays([1, 2, 3, 4], [0, 0, 0, 0])), /separated/);
  }
});

Deno.test("robust errors keep their digits on nearly collinear features, and warn of few groups", async () => {
  const { x, y } = linearRows(60, 2);
  const robust = glm({ standardErrors: "robust" });
  const plain = await fit(robust, Dataset.fromArrays(x, y));
  const close = await fit(robust, Dataset.fromArrays(x.map(([a, b]) => [a, a + 1e-7 * b]), y));
  assertClose(1e-7 * close.standardErrors[2], plain.standardErrors[2], 1e-6);
  assertWarns(await fit(robust, Dataset.fromArrays(x, y, { groups: upTo(60).map((i) => i % 4) })), /only 4 groups/);
});

Deno.test("an exposure that was not logged gets a warning", async () => {
  const { logHolders, ...rest } = tables.insurance;
  const data = Dataset.from({ ...rest, holders: logHolders.map(Math.exp) }, { target: "Claims", offset: "holders" });
  assertWarns(await fit(glm({ family: "poisson" }), data), /"holders" .* pass its logarithm/);
});

Deno.test("shards give the pooled fit of overdispersed counts, with the learner's errors and warning", async () => {
  const shards = await Shards.split(quine, { count: 3 });
  for (
    const options of [
      { family: "quasi-poisson" },
      { family: "negative-binomial", theta: 1.3 },
      { family: "poisson", standardErrors: "robust" },
    ]
  ) {
    const [model, pooled] = [await distributedFit(glm(options), shards), await fit(glm(options), quine)];
    assertClose([model.coefficients, model.standardErrors], [pooled.coefficients, pooled.standardErrors], 1e-6);
    assert.deepEqual(model.warnings, []);
  }
  assertWarns(await distributedFit(glm({ family: "poisson" }), shards), /overdispersion.*"quasi-poisson"/);
  const random = new Random(3);
  const even = Dataset.fromArrays(upTo(200), upTo(200).map(() => random.poisson(3)));
  assert.deepEqual((await distributedFit(glm({ family: "poisson" }), even)).warnings, []);
  const separated = Dataset.fromArrays([0, 0, 0, 1, 1, 1], [3, 1, 9, 0, 0, 0]);
  assertWarns(await distributedFit(glm({ family: "quasi-poisson" }), separated), /separated.*"x1"/);
});

Deno.test("verbs that need an objective take a negative binomial with its theta, and else ask for it", async () => {
  const random = new Random(4);
  const x = upTo(4000).map(() => random.normal());
  const data = Dataset.fromArrays(x, x.map((value) => overdispersed(random, Math.exp(1 + 0.5 * value), 2)));
  const verbs = [
    (learner) => subsampleFit(learner, data, { size: 600 }),
    (learner) => library.sequentialOneStep(learner, data, { size: 200 }),
    (learner) => distributedFit(learner, data),
    async (learner) =>
      library.distributedBootstrap(learner, await Shards.split(data, { count: 2 }), { replicates: 30 }),
  ];
  for (const verb of verbs) {
    await assert.rejects(verb(negativeBinomial), /negative binomial's theta .* set "theta"/);
    for (const learner of [glm({ family: "negative-binomial", theta: 2 }), glm({ family: "quasi-poisson" })]) {
      const { coefficients, standardErrors } = await verb(learner);
      assertClose(coefficients[1], 0.5, 4 * standardErrors[1]);
      assert(standardErrors[1] < 0.06);
    }
  }
  await assert.rejects(library.leavePOut(negativeBinomial, quine, { p: 2, method: "expansion" }), /set "theta"/);
  const perturbed = await library.perturbationFit(negativeBinomial, data, { size: 300, replicates: 10 });
  assertClose(perturbed.coefficients[1], 0.5, 4 * perturbed.standardErrors[1]);
});
