import assert from "node:assert/strict";
import {
  Dataset,
  glm,
  impute,
  kMeans,
  nonlinearLeastSquares,
  parseModel,
  perturbationFit,
  pipeline,
  scanCsv,
  sequentialOneStep,
  standardize,
  stringifyModel,
  subsampleFit,
} from "../../mod.ts";
import { Job } from "../../lib/runtime/job.ts";
import { HeldRows } from "../../lib/subsampling/held_rows.ts";
import { assertClose, assertWarns } from "../support/assert.ts";
import { csvOf, inFolder, logit, simulate, total } from "./support.ts";

const simulated = simulate("binomial", 3000);
const x = simulated.x.map(([a, b]) => [50 + 10 * a, b]);
const y = simulated.y.map((value) => value + 1);
const gappy = x.map(([a, b], i) => [i % 11 ? a : NaN, b]);
const rowsOf = (data) => Array.from({ length: data.rowCount }, (_, i) => [...data.row(i)]);

const expand = ([a, b]) => [Math.log(a), b, b * b];
const stateless = { name: "expand", transform: (_, data) => rowsOf(data).map(expand) };

const average = (values) => total(values) / values.length;
const meansOf = (rows) => rows[0].map((_, j) => average(rows.map((row) => row[j]).filter(Number.isFinite)));

function filledByHand(rows) {
  const means = meansOf(rows);
  return rows.map((row) => row.map((value, j) => Number.isNaN(value) ? means[j] : value));
}

function scaledByHand(rows) {
  const means = meansOf(rows);
  const variances = meansOf(rows.map((row) => row.map((value, j) => (value - means[j]) ** 2)));
  return rows.map((row) => row.map((value, j) => (value - means[j]) / Math.sqrt(variances[j])));
}

const withFile = (text, options, body) =>
  inFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/rows.csv`, text.replaceAll("NaN", ""));
    await body(scanCsv(`${folder}/rows.csv`, { target: "y", ...options }));
  });

const VERBS = [
  [subsampleFit, { size: 400 }],
  [perturbationFit, { size: 400, subsamples: 2, replicates: 12 }],
  [sequentialOneStep, { size: 300, runs: 6 }],
];

function assertSameFit(actual, raw, expected, byHand) {
  assertClose(actual.coefficients, expected.coefficients, 1e-7);
  assertClose(actual.standardErrors, expected.standardErrors, 1e-7);
  assertClose(actual.probabilities(raw.slice(0, 12)).flat(), expected.probabilities(byHand.slice(0, 12)).flat(), 1e-7);
  assert.deepEqual(actual.predict(raw.slice(0, 12)), expected.predict(byHand.slice(0, 12)));
}

Deno.test("a pipeline gives what its steps done by hand give, and names those that saw all rows", async () => {
  const byHand = scaledByHand(filledByHand(gappy).map(expand));
  const learner = pipeline(impute(), stateless, standardize(), logit);
  const nested = pipeline(impute(), pipeline(stateless, standardize(), logit));
  const data = Dataset.fromArrays(gappy, y, { missing: "keep" });
  await withFile(csvOf(gappy, y), { missing: "keep" }, async (file) => {
    for (const [verb, options] of VERBS) {
      const expected = await verb(logit, Dataset.fromArrays(byHand, y), options);
      for (const input of verb === sequentialOneStep ? [data] : [data, file]) {
        const estimate = await verb(learner, input, options);
        assertSameFit(estimate, gappy, expected, byHand);
        assertWarns(estimate, new RegExp(`saw all rows, as ${verb.name} .*: impute(\\(\\))?, standardize(\\(\\))?$`));
        const inner = await verb(nested, input, options);
        assertSameFit(inner, gappy, expected, byHand);
        assertSameFit(await parseModel(await stringifyModel(inner), { learner: nested }), gappy, expected, byHand);
      }
    }
  });
});

Deno.test("on a file, impute marks the columns that have a gap anywhere", async () => {
  const byHand = filledByHand(gappy).map((row, i) => [...row, +Number.isNaN(gappy[i][0])]);
  await withFile(csvOf(gappy, y), { missing: "keep" }, async (file) => {
    const estimate = await subsampleFit(pipeline(impute({ indicator: true }), logit), file, { size: 400 });
    assertSameFit(estimate, gappy, await subsampleFit(logit, Dataset.fromArrays(byHand, y), { size: 400 }), byHand);
  });
});

Deno.test("on a file, a step with no fit needs no warning, and an affine one costs a pass", async () => {
  const byHand = x.map(expand);
  await withFile(csvOf(x, y), {}, async (file) => {
    for (const [verb, options] of VERBS) {
      const estimate = await verb(pipeline(stateless, logit), file, options);
      assertSameFit(estimate, x, await verb(logit, Dataset.fromArrays(byHand, y), options), byHand);
      assert.deepEqual(estimate.warnings, []);
    }
    const passesOf = async (learner) => (await subsampleFit(learner, file, { size: 400 })).passes;
    const bare = await passesOf(logit);
    assert.equal(await passesOf(pipeline(stateless, logit)), bare + 1);
    assert.equal(await passesOf(pipeline(standardize(), logit)), bare + 2);
  });
});

Deno.test("on a file, a step that needs rows that the verb does not hold is refused by name", async () => {
  await withFile(csvOf(x, y), {}, async (file) => {
    const changed = { ...standardize(), fit: () => ({ center: [0, 0], scale: [1, 1] }) };
    for (const [verb, options] of VERBS) {
      for (const step of [impute({ method: "median" }), changed]) {
        await assert.rejects(verb(pipeline(step, logit), file, options), new RegExp(`${step.name}.*all rows.*Dataset`));
      }
    }
    await assert.rejects(sequentialOneStep(pipeline(standardize(), logit), file), /only a few.*use subsampleFit/);
    const spoil = { transform: (_, data) => rowsOf(data).map(([a]) => [a > 70 ? NaN : a]) };
    await assert.rejects(subsampleFit(pipeline(spoil, logit), file, { size: 400 }), /missing cells/);
  });
});

Deno.test("perturbationFit() with a statistic refits the steps", async () => {
  let fits = 0;
  const counting = { fit: () => fits++, transform: (_, data) => data };
  const options = { size: 400, replicates: 12, statistic: (model) => model.predict([[50, 0]]) };
  const data = Dataset.fromArrays(x, y);
  const estimate = await perturbationFit(pipeline(counting, glm()), data, options);
  assert.equal(fits, 1 + 12 + 1);
  assert.deepEqual(estimate.warnings, []);
  assertClose(estimate.standardErrors, (await perturbationFit(glm(), data, options)).standardErrors);
});

Deno.test("sequentialOneStep() resumes only with the same steps", async () => {
  const data = Dataset.fromArrays(x, y);
  const learner = pipeline(standardize(), logit);
  const resume = await sequentialOneStep(learner, data, { size: 300, runs: 3 });
  const atOnce = await sequentialOneStep(learner, data, { size: 300, runs: 6 });
  assertClose((await sequentialOneStep(learner, data, { resume, runs: 3 })).coefficients, atOnce.coefficients);
  await assert.rejects(sequentialOneStep(logit, data, { resume }), /another model/);
});

Deno.test("a subsample fit of a pipeline shows the last learner's own table", async () => {
  const data = Dataset.fromArrays(x);
  const estimate = await subsampleFit(pipeline(standardize(), kMeans({ k: 2 })), data, { size: 400 });
  const expected = await subsampleFit(kMeans({ k: 2 }), data.standardize(), { size: 400 });
  assert.deepEqual(estimate.toRecords(), expected.toRecords());
});

Deno.test("rows held from a file keep their roles, and a verb that would ignore one refuses it", async () => {
  const text = `x,w,failed,exposure,day,y\n${
    x.slice(0, 50).map((_, i) => `${i},${i + 1},${i % 2},${i / 4},${100 + i},${7 + i}\n`).join("")
  }`;
  await withFile(text, { weights: "w", event: "failed", offset: "exposure", time: "day" }, async (file) => {
    const job = new Job({ label: "test", seed: 0 });
    const held = new HeldRows((await file.outline(job)).empty);
    for await (const { data, firstRow } of file.blocks(job)) {
      for (let row = 0; row < data.rowCount; row++) held.add(firstRow + row, data, row);
    }
    const rows = held.take(Int32Array.of(9, 2));
    const roles = ["values", "weights", "event", "offset", "time", "y"].map((role) => [...rows[role]]);
    assert.deepEqual(roles, [[9, 2], [10, 3], [1, 0], [2.25, 0.5], [109, 102], [16, 9]]);
  });
  const curve = nonlinearLeastSquares({ mean: ([a], [x]) => a * x, start: { a: 1 } });
  for (const [role, column, last] of [["event", "failed", glm()], ["offset", "exposure", curve]]) {
    await withFile(text, { features: ["x"], [role]: column }, async (file) => {
      for (const [verb] of VERBS) {
        for (const learner of [last, pipeline({ transform: (_, data) => rowsOf(data) }, last)]) {
          await assert.rejects(verb(learner, file), new RegExp(`the ${role} "${column}"`));
        }
      }
    });
  }
});
