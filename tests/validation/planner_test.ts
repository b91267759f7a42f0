import assert from "node:assert/strict";
import {
  bagging,
  crossValidate,
  Dataset,
  kernelRegressor,
  leavePOut,
  pegasos,
  pipeline,
  regressogram,
  sgdRegressor,
  standardize,
  timeSeriesSplits,
  treeCV,
  tune,
  tuned,
} from "../../mod.ts";
import { assertWarns } from "../support/assert.ts";
import { linearRows, regressionData, upTo } from "../support/linear_data.ts";

Deno.test("no route is taken that ignores a learner's shuffle, unless it is asked for, and then with a warning", async () => {
  const { x, y } = linearRows(200, 2);
  const order = upTo(200).sort((a, b) => y[a] - y[b]);
  const sorted = (target) => Dataset.fromArrays(order.map((row) => x[row]), order.map((row) => target(y[row])));
  const folds = upTo(200).map((row) => row % 4);
  for (const [make, data] of [[pegasos, sorted((value) => value > 0)], [sgdRegressor, sorted(Number)]]) {
    const learner = make({ shuffle: true });
    const refitted = await crossValidate(learner, data, { folds, method: "refit" });
    const chosen = await crossValidate(learner, data, { folds });
    assert.deepEqual([chosen.method, chosen.risk], ["refit", refitted.risk]);
    assert.equal((await tune(make, data, { folds, grid: { shuffle: [true] } })).risk, refitted.risk);
    assertWarns(await treeCV(learner, data, { folds }), /not as the "shuffle" of \w+ asks/);
    assert.equal((await crossValidate(make({ shuffle: false }), data)).method, "refit");
  }
});

const data = regressionData(40, 1);

Deno.test("refitting warns of a setting that came from all rows, the tested ones too", async () => {
  for (const options of [{ method: "refit" }, { folds: timeSeriesSplits() }]) {
    assertWarns(await crossValidate(regressogram({ bins: 5 }), data, options), /"range" of regressogram was settled/);
    assertWarns(await crossValidate(kernelRegressor(), data, options), /"bandwidth" of kernelRegressor was settled/);
  }
  assertWarns(await crossValidate(bagging(regressogram(), { members: 2 }), data), /"range" .* was settled/);
});

Deno.test("a summary names what was settled on all rows, whatever the route", async () => {
  const results = [
    [await crossValidate(regressogram(), data, { folds: "loo" }), "closed-form", "range"],
    [await leavePOut(kernelRegressor(), data, { p: 3 }), "closed-form", "bandwidth"],
    [await tune(regressogram, data, { p: 3, grid: { bins: [2, 3] } }), "closed-form", "range"],
    [await crossValidate(sgdRegressor(), data), "tree", "step"],
  ];
  for (const [result, method, name] of results) {
    assert.equal(result.method, method);
    assert.match(String(result), new RegExp(`Settled on all rows +${name}\n`));
  }
});

Deno.test("nothing is said to be settled on all rows if it was given, or came from the training rows", async () => {
  const inner = tuned(regressogram, { grid: { bins: [2, 3] }, folds: 3 });
  const learners = [regressogram({ range: [-4, 4] }), inner, bagging(inner, { members: 2 })];
  for (const learner of [...learners, pipeline(standardize(), regressogram()), pipeline(standardize(), inner)]) {
    assert.doesNotMatch(String(await crossValidate(learner, data, { folds: 3 })), /on all rows/, learner.name);
  }
});
