import assert from "node:assert/strict";
import {
  bagging,
  Dataset,
  fit,
  glm,
  impute,
  knnRegressor,
  loadModel,
  parseModel,
  pipeline,
  randomForestClassifier,
  ridge,
  saveModel,
  stringifyModel,
  subsampleFit,
  tune,
} from "../../mod.ts";
import { decode, encode } from "../../lib/learners/saving/encoding.ts";
import { regressionData, upTo } from "../support/linear_data.ts";

const data = regressionData(30, 2),
  own = {
    name: "first",
    fit: (rows) => ({ level: rows.y[0] }),
    predict: ({ level }, rows) => rows.y.length ? rows.y.map(() => level) : Array(rows.rowCount).fill(level),
  };

Deno.test("a saved forest keeps its coding of text, scaling and missing cells", async () => {
  const records = upTo(40).map((i) => ({
    size: i % 7 ? i : null,
    ["__proto__"]: `kind ${i % 3}`,
    $: i % 2,
    label: i % 3 ? "<b>" : "$",
  }));
  const learner = pipeline(impute(), randomForestClassifier({ trees: 5 }));
  const model = await fit(learner, Dataset.from(records, { target: "label", missing: "keep" }).standardize());
  const path = await Deno.makeTempFile();
  await saveModel(model, path);
  await assert.rejects(saveModel(learner, path), /fit it first/);
  const loaded = await loadModel(path).finally(() => Deno.remove(path));
  assert.deepEqual([loaded.predict(records), loaded.probabilities(records)], [
    model.predict(records),
    model.probabilities(records),
  ]);
});

Deno.test("values that JSON lacks come back bit for bit", () => {
  const value = {
    numbers: [NaN, -0, Infinity, 5e-324, undefined],
    arrays: [new Float32Array([NaN, 1.5, 2]).subarray(1), Float64Array.from(upTo(3000), Math.sqrt), new Uint8Array(0)],
    nested: { $: "built-in", name: "ridge", map: new Map([[1, new Set(["a"])]]), when: new Date(5) },
  };
  assert.deepEqual(decode(JSON.parse(JSON.stringify(encode(value, "value")))), value);
});

Deno.test("an estimate from a subsample keeps its standard errors", async () => {
  const estimate = await subsampleFit(glm(), regressionData(2000, 2), { size: 300 }),
    loaded = await parseModel(await stringifyModel(estimate));
  assert.deepEqual([loaded.intervals(), loaded.predict(data)], [estimate.intervals(), estimate.predict(data)]);
});

Deno.test("rows that a model never saw are not written", async () => {
  const keeper = { ...own, fit: (rows) => ({ level: 0, rows }) }, many = regressionData(5000, 2);
  for (const learner of [keeper, knnRegressor()]) {
    assert((await stringifyModel(await fit(learner, many.subset(upTo(6))))).length < 2000);
  }
});

Deno.test("neighbours that read most of a dataset in place are saved as their own rows", async () => {
  const many = regressionData(40, 2);
  const rows = upTo(30).map((i) => 39 - i);
  const copy = Dataset.fromArrays(rows.map((i) => [...many.row(i)]), rows.map((i) => many.y[i]));
  const model = await fit(knnRegressor(), many.subset(rows));
  const expected = (await fit(knnRegressor(), copy)).predict(many);
  assert.deepEqual(model.predict(many), expected);
  assert.deepEqual((await parseModel(await stringifyModel(model))).predict(many), expected);
});

Deno.test("a learner of one's own is given again at loading", async () => {
  for (const learner of [own, bagging(own, { members: 2 })]) {
    const model = await fit(learner, data), text = await stringifyModel(model);
    assert.deepEqual((await parseModel(text, { learner })).predict([[1, 2]]), model.predict([[1, 2]]));
    await assert.rejects(parseModel(text), /pass that learner/);
    await assert.rejects(parseModel(text, { learner: ridge() }), /not by ridge/);
  }
  await assert.rejects(
    stringifyModel(await fit({ ...own, fit: () => ({ rule: Math.abs }) }, data)),
    /model.state.rule is a function/,
  );
  await assert.rejects(stringifyModel(await tune(ridge, data)), /pass its "model"/);
});

Deno.test("damaged, newer and foreign text is refused, and reformatted text is not", async () => {
  const text = await stringifyModel(await fit(ridge(), data));
  await parseModel(JSON.stringify(JSON.parse(text), null, 2));
  for (
    const [changed, message] of [
      [text.slice(0, -9), /cut short/],
      [text.replace('"lambda":', '"lambda":1').replace('"rowCount":30', '"rowCount":31'), /checksum/],
      [text.replace('"version":2', '"version":3'), /version 3.*update foldwise/],
      ["", /not a saved model/],
      ["null", /not a saved model/],
      ["a,b\n1,2", /not a saved model/],
    ]
  ) await assert.rejects(parseModel(changed), message);
  for (const name of ["futureLearner", "constructor"]) {
    assert.throws(() => decode({ $: "built-in", name, value: [] }), /does not know/);
  }
});
