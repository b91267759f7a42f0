import assert from "node:assert/strict";
import {
  changePoints,
  compareModels,
  crossValidate,
  Dataset,
  gaussianNaiveBayes,
  glm,
  kernelRegressor,
  kFold,
  leavePOut,
  multiplets,
  regressogram,
  ridge,
  timeSeriesSplits,
  tune,
} from "../../mod.ts";
import { assertClose } from "../support/assert.ts";

const x = Array.from({ length: 60 }, (_, i) => Math.sin(i * i));
const line = Dataset.fromArrays(x, x.map((value, i) => value + Math.sin(i ** 3)));

Deno.test("unshuffled folds of groups are stratified", async () => {
  const data = Dataset.fromArrays(x, x.map((_, i) => i < 30 ? "a" : "b"), { groups: x.map((_, i) => i / 5 | 0) });
  const folds = kFold({ folds: 2, shuffle: false, stratify: true });
  const classShare = (_, rows) => rows.y.reduce((a, b) => a + b) / rows.rowCount;
  const loss = { name: "share", direction: "minimize", score: classShare };
  assert.deepEqual((await crossValidate(gaussianNaiveBayes(), data, { folds, loss })).foldRisks, [0.5, 0.5]);
});

Deno.test("tune samples as many splits as it is told to at p = 1", async () => {
  const sampled = await tune(ridge, line, { grid: { lambda: [1] }, p: 1, splits: 7 });
  assert(!sampled.exact);
  assertClose(sampled.risk, (await leavePOut(ridge(), line, { splits: 7 })).risk);
});

Deno.test("twinned folds are too alike to give a standard error, so tune takes it from the rows", async () => {
  const folds = multiplets(), { rowLosses, risk } = await crossValidate(ridge(), line, { folds });
  const { candidates } = await tune(ridge, line, { grid: { lambda: [1] }, folds });
  const squares = rowLosses.reduce((total, loss) => total + (loss - risk) ** 2, 0);
  assertClose(candidates[0].standardError, Math.sqrt(squares / 59 / 60));
});

Deno.test("a Newton step is not exact when a split holds out all that is known of a feature", async () => {
  const data = Dataset.fromArrays(
    x.map((value, i) => [value, +(i === 0)]),
    x.map((value, i) => value + i % 3 - 5 * !i),
  );
  const step = await leavePOut(glm(), data, { method: "newton-step" });
  const refit = await leavePOut(glm(), data, { method: "refit" });
  assert(Math.abs(step.risk - refit.risk) > 0.1 && !step.exact);
  assert.match(step.warnings.join(), /undetermined/);
});

Deno.test("giving folds to changePoints asks for cross-validation", async () => {
  const implied = await changePoints(x, { folds: 3 });
  assert.deepEqual(implied.candidates, (await changePoints(x, { folds: 3, criterion: "cross-validation" })).candidates);
});

Deno.test("compareModels warns that its level is not for time series", async () => {
  const { warnings } = await compareModels({ a: ridge(), b: glm() }, line, { folds: timeSeriesSplits() });
  assert.match(warnings.join(), /correlated in time/);
});

Deno.test("a closed form that skips the splits with an empty cell does not claim to be refitting", async () => {
  const data = Dataset.fromArrays([0, 0.1, 0.8, 0.9, 1], [1, 2, 7, 9, 8]);
  const learner = regressogram({ bins: 2, empty: "condition" }), closed = await leavePOut(learner, data, { p: 2 });
  assert(Math.abs(closed.risk - (await leavePOut(learner, data, { p: 2, method: "refit" })).risk) > 1);
  assert(!closed.exact && !(await tune(() => learner, data, { grid: [{}], p: 2 })).exact);
  assert.throws(() => kernelRegressor({ empty: 0 }), /never empty/);
});
