import assert from "node:assert/strict";
import * as library from "../../../mod.ts";
import { crossValidate, Dataset, fit, gee, glm, leavePOut, pipeline, ridge, standardize } from "../../../mod.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { assertClose, readFixture } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";

const { tables, glms, gee: geepack } = readFixture("glm_families.json", import.meta.url);
const claims = Dataset.from(tables.insurance, glms[0].roles);
const poisson = glm({ family: "poisson" });

Deno.test("a glm's offset comes with new rows and with a saved model", async () => {
  const model = await fit(poisson, claims);
  assertClose(model.coefficients, glms[0].coefficients, 1e-8);
  const row = { District: "a", Group: 1, Age: 1, logHolders: tables.insurance.logHolders[0] };
  const twice = { ...row, logHolders: row.logHolders + Math.LN2 };
  const text = await library.stringifyModel(model);
  assert.equal(JSON.parse(text).version, 2);
  for (const one of [model, await library.parseModel(text)]) {
    assertClose(one.predict([row, twice]), [glms[0].fitted[0], 2 * glms[0].fitted[0]], 1e-8);
    assert.throws(() => one.predict([{ District: "a", Group: 1, Age: 1 }]), /"logHolders"/);
  }
});

Deno.test("gee() with an offset agrees with geepack", async () => {
  const shift = tables.seizures.y.map((_, i) => Math.cos(i + 1) / 2);
  const data = Dataset.from({ ...tables.seizures, shift }, { target: "y", groups: "subject", offset: "shift" });
  const model = await fit(gee({ family: "poisson" }), data);
  assertClose(model.coefficients, geepack.coefficients, 1e-6);
  assertClose(model.standardErrors, geepack.standardErrors, 1e-6);
});

Deno.test("under least squares, every verb takes an offset as it does a target without it", async () => {
  const { x, y } = linearRows(400, 3);
  const offset = x.map(([first], i) => 5 * Math.sin(i) + first);
  const shifted = y.map((value, i) => value + offset[i]);
  const [given, plain] = [Dataset.fromArrays(x, shifted, { offset }), Dataset.fromArrays(x, y)];
  const verbs = {
    folds: (learner, data) => crossValidate(learner, data, { folds: 4 }),
    refit: (learner, data) => crossValidate(learner, data, { folds: 4, method: "refit" }),
    leaveOneOut: (learner, data) => leavePOut(learner, data.slice(0, 30), { p: 1 }),
    step: (learner, data) => leavePOut(learner, data, { p: 2, splits: 20, method: "newton-step" }),
    expansion: (learner, data) => leavePOut(learner, data, { p: 2, method: "expansion" }),
    scaled: (learner, data) => crossValidate(pipeline(standardize(), learner), data, { folds: 4 }),
    scaledLeaveOneOut: (learner, data) => leavePOut(pipeline(standardize(), learner), data.slice(0, 30), { p: 1 }),
    tune: (learner, data) =>
      library.tune(library[learner.name], data.slice(0, 30), { grid: { lambda: [1, 9] }, folds: 30 }),
    bagging: (learner, data) => crossValidate(library.bagging(learner, { members: 3 }), data, { folds: 2 }),
    subsample: (learner, data) => library.subsampleFit(learner, data, { size: 100, pilotSize: 50, errorScale: true }),
    oneStep: (learner, data) => library.sequentialOneStep(learner, data, { size: 40 }),
    perturbation: (learner, data) => library.perturbationFit(learner, data, { size: 100 }),
  };
  const numbersOf = (result) => result.risk ?? [result.coefficients, result.standardErrors];
  for (const learner of [glm(), ridge()]) {
    for (const [name, verb] of Object.entries(verbs)) {
      const [actual, expected] = [await verb(learner, given), await verb(learner, plain)];
      assertClose(numbersOf(actual), numbersOf(expected), 1e-8, `${learner.name}, ${name}`);
      assert.equal(actual.method, expected.method);
    }
    await assert.rejects(async () => await library.distributedFit(learner, given), /"offset"/);
  }
});

Deno.test("subsampleFit() finds rates from counts with exposures, in memory and in a file", async () => {
  const random = new Random(2);
  const rows = upTo(6000).map(() => {
    const x = random.normal();
    const logYears = x + random.normal();
    return [x, logYears, random.poisson(Math.exp(logYears - 1 + 0.5 * x))];
  });
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  await Deno.writeTextFile(path, ["x,logYears,count", ...rows].join("\n"));
  const roles = { target: "count", offset: "logYears" };
  for (const data of [Dataset.from(await library.readCsv(path), roles), await library.scanCsv(path, roles)]) {
    const { coefficients, standardErrors } = await library.subsampleFit(poisson, data, { size: 800 });
    [-1, 0.5].forEach((truth, j) => assertClose(coefficients[j], truth, 4 * standardErrors[j]));
    assert(standardErrors[1] < 0.03);
  }
  await Deno.remove(path);
});
