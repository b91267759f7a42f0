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
  knnRegressor,
  leavePOut,
  leavePOutPath,
  nullProportion,
  regressogram,
  ridge,
  timeSeriesSplits,
  tune,
} from "../../mod.ts";
import { multiplets } from "../../lib/splitting/mod.ts";
import { assertBetween, assertClose } from "../support/assert.ts";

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

Deno.test("a Newton step gives way to a refit when a split holds out all that is known of a feature", async () => {
  const data = Dataset.fromArrays(
    x.map((value, i) => [value, +(i === 0)]),
    x.map((value, i) => value + i % 3 - 5 * !i),
  );
  const step = await leavePOut(glm(), data, { method: "newton-step" });
  const refit = await leavePOut(glm(), data, { method: "refit" });
  assert(Math.abs(step.risk - refit.risk) < 1e-10);
  assert.equal(step.refittedRows, 1);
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

Deno.test("the one-standard-error rule can take the smallest setting", async () => {
  const options = { grid: { bins: [6, 5, 4, 3, 2, 1] }, oneStandardError: { bins: "smallest" } };
  const { best, candidates } = await tune(regressogram, line, options);
  const [least] = candidates.toSorted((a, b) => a.risk - b.risk);
  assert.deepEqual(best, candidates.findLast(({ risk }) => risk <= least.risk + least.standardError).settings);
});

Deno.test("repeated k-fold curves differ by seed, and average to the exact one", async () => {
  const path = await leavePOutPath(knnRegressor, line, { grid: { k: [3] }, p: [12], foldRepeats: 40 });
  const risks = path.foldCurves.map(([risk]) => risk);
  assert.equal(new Set(risks).size, 40);
  assertBetween(risks.reduce((a, b) => a + b) / 40 / path.risks[0][0], 0.95, 1.05);
});

Deno.test("a one-sided flat stretch reaches 1, even where p-values pile up there", async () => {
  const pValues = Array.from({ length: 500 }, (_, i) => i < 100 ? 1e-4 : i < 200 ? 0.9999 : (i - 199.5) / 300);
  assertBetween((await nullProportion(pValues)).proportion, 0.59, 0.61);
  assert.equal((await nullProportion(pValues, { oneSided: true })).flat[1], 1);
});

Deno.test("the penalty of changePoints is in proportion to its factor, over as many segments as asked", async () => {
  const [once, thrice] = await Promise.all(
    [1, 3].map((penaltyFactor) => changePoints(x, { penaltyFactor, maxSegments: 15 })),
  );
  assert.equal(once.candidates.length, 15);
  assertClose(Object.values(thrice.penalty), Object.values(once.penalty).map((constant) => 3 * constant));
});

Deno.test("only studentized p-values ignore how far a rival's losses scatter", async () => {
  const base = x.map(() => 50), better = x.map((value) => 49.9 + value);
  const pValue = async (scatter, studentize) => {
    const wild = x.map((_, i) => 50 + scatter * (i % 2 - 0.5));
    return (await compareModels({ base, better, wild }, { method: "mean", studentize })).candidates[0].pValue;
  };
  assert.equal(await pValue(1, true), await pValue(50, true));
  assert(await pValue(50, false) > await pValue(1, false) + 0.1);
});
