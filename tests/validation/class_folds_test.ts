import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  givenSplits,
  glm,
  learningCurve,
  leavePOut,
  metric,
  ridge,
  timeSeriesSplits,
  tune,
} from "../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";

const { folds, weights, few, classes, series, sparse } = readFixture("uneven_answers.json", import.meta.url);
const seq = (length, from = 0) => Array.from({ length }, (_, i) => from + i);
const average = (values) => values.reduce((a, b) => a + b) / values.length;
const textOf = async (result) => (await result[Symbol.for("Jupyter.display")]())["text/plain"];
const chartOf = async (result) => (await result.plot()[Symbol.for("Jupyter.display")]())["image/svg+xml"];

const logistic = ({ lambda = 1e4 } = {}) => glm({ family: "binomial", lambda });
const rare = Dataset.fromArrays(few.x, few.y);

/** A classifier that looks up each row's chances by its only feature. */
function lookUp(chances) {
  const rowsOf = (data) => Array.from(data.column(0), (row) => chances[row]);
  return {
    task: "classification",
    fit: () => 0,
    predict: (_, data) => rowsOf(data).map((row) => row.indexOf(Math.max(...row))),
    probabilities: (_, data) => rowsOf(data).flat(),
  };
}

const stored = lookUp(classes.chances);
const lettered = Dataset.fromArrays(seq(80), classes.y.map((code) => "abcd"[code]));
const BY_CLASS = Object.keys(classes.first);

Deno.test("AUC is the mean over the folds that define it", async () => {
  const result = await crossValidate(logistic(), rare, { folds, loss: "auc" });
  assertClose(result.foldRisks, few.foldAreas);
  assertClose([result.risk, result.pooledRisk], [average(few.foldAreas), few.pooledArea]);
  assert.equal(result.pooled, false);
  assert.deepEqual(result.toRecords().slice(7).map(({ risk }) => risk), [result.foldRisks[7], null, null]);
  assertWarns(result, /no row of the class 1, so "auc" is the mean over the folds/);
  assertWarns(result.rocCurve(), /lowers AUC from/);
  assert(result.interval().lower < result.risk);
  await assertPresentable(result);

  const weighted = Dataset.fromArrays(seq(80), few.y, { weights });
  const fixed = lookUp(few.chances.map((chance) => [1 - chance, chance]));
  assertClose((await crossValidate(fixed, weighted, { folds, loss: "auc" })).risk, few.weightedArea);
});

Deno.test("tune() and learningCurve() take AUC and its standard error from the same folds", async () => {
  const mean = average(few.foldAreas);
  const expected = [mean, Math.sqrt(average(few.foldAreas.map((area) => (area - mean) ** 2)) / 7)];
  const search = await tune(logistic, rare, { grid: { lambda: [1e4] }, folds, loss: "auc" });
  const curve = await learningCurve(logistic(), rare, { fractions: [1], folds, loss: "auc" });
  for (const { risk, standardError } of [search.candidates[0], curve.points[0]]) {
    assertClose([risk, standardError], expected);
  }
  for (const result of [search, curve]) assertWarns(result, /class 1/);
});

Deno.test("leavePOut() of two rows gives the leave-pair-out AUC", async () => {
  const data = rare.subset(seq(20));
  assertClose((await leavePOut(logistic(), data, { p: 2, loss: "auc" })).risk, few.leavePairOutArea);
  const sampled = await leavePOut(logistic(), data, { p: 2, loss: "auc", splits: 150 });
  assert(Math.abs(sampled.risk - few.leavePairOutArea) < 4 * sampled.monteCarloError);
  await assertPresentable(await crossValidate(logistic(), rare.subset(seq(24)), { folds: 8, loss: "auc" }));
});

Deno.test("every verb warns of the bias of a pooled AUC", async () => {
  const result = await crossValidate(logistic(), rare, { folds: "loo", loss: ["brier", "auc"] });
  assertClose(result.scores.auc, few.leaveOneOutArea);
  const results = [
    result,
    result.rocCurve(),
    await tune(logistic, rare, { grid: { lambda: [1e4] }, p: 1, loss: "auc" }),
    await leavePOut(logistic(), rare, { loss: "auc" }),
    await leavePOut(logistic(), rare, { loss: metric("auc", { positive: 0 }), method: "newton-step" }),
    await learningCurve(logistic(), rare, { fractions: [1], folds: "loo", loss: "auc" }),
  ];
  for (const one of results) assertWarns(one, /pooled predictions.*too low/);
  const sound = await crossValidate(logistic({ lambda: 1 }), rare, { folds: 4, loss: "auc" });
  assert.deepEqual([...sound.warnings, ...sound.rocCurve().warnings], []);
});

Deno.test("a pooled concordance of predicted times warns of the same bias", async () => {
  const data = Dataset.fromArrays(few.x, seq(80, 1), { event: seq(80).map(() => 1) });
  const meanTime = {
    takesEvent: true,
    fit: ({ y }) => average([...y]),
    predict: (time, { rowCount }) => new Float64Array(rowCount).fill(time),
  };
  const pooled = await crossValidate(meanTime, data, { folds: "loo", loss: "concordance" });
  assert.equal(pooled.risk, 0);
  assertWarns(pooled, /pooled predictions.*too low/);
  const { risk, warnings } = await crossValidate(meanTime, data, { folds: 5, loss: "concordance" });
  assert.deepEqual([risk, warnings], [0.5, []]);
});

Deno.test("one mixed group among many does not speak for the AUC of all", async () => {
  const y = seq(80).map((row) => +(row < 38));
  const data = Dataset.fromArrays(few.x, y, { groups: seq(80).map((row) => row >> 2) });
  const result = await crossValidate(logistic(), data, { folds: "loo", loss: "auc" });
  assert(result.pooled);
  assertWarns(result, /too low/);
});

Deno.test("a class that is never tested is left out of the mean, by name", async () => {
  const result = await crossValidate(stored, lettered, { folds: givenSplits([{ test: seq(40) }]), loss: BY_CLASS });
  for (const loss of BY_CLASS) {
    assertClose(result.scores[loss], classes.first[loss], 1e-12, loss);
    assertWarns(result, new RegExp(`No tested row has the class "d", so "${loss}"`));
  }
  assertClose(result.rocCurve().auc, classes.first.auc);
  assertWarns(result.rocCurve(), /class "d"/);
  await assertPresentable(result);
});

Deno.test("a class of weight 0 is as good as untested", async () => {
  const rows = [...seq(40), 43];
  const data = Dataset.fromArrays(seq(80), classes.y, { weights: seq(80).map((row) => +(row !== 43)) });
  const { scores } = await crossValidate(stored, data, { folds: givenSplits([{ test: rows }]), loss: BY_CLASS });
  for (const loss of BY_CLASS) assertClose(scores[loss], classes.first[loss], 1e-12, loss);
});

Deno.test("where only some folds lack a class, rates are pooled and AUC is not", async () => {
  const result = await crossValidate(stored, lettered, { folds: seq(80).map((row) => +(row >= 40)), loss: BY_CLASS });
  for (const loss of BY_CLASS) {
    const expected = loss === "auc" ? (classes.first.auc + classes.second.auc) / 2 : classes.all[loss];
    assertClose(result.scores[loss], expected, 1e-12, loss);
    assertWarns(result, new RegExp(`Some folds test no row of the class "d", so "${loss}"`));
  }
});

Deno.test("test periods without an AUC are left out of the interval and of a difference", async () => {
  const y = seq(80).map((row) => +(row % 5 === 0 && row < 70));
  const run = (lambda) =>
    crossValidate(logistic({ lambda }), Dataset.fromArrays(few.x, y), {
      folds: timeSeriesSplits({ splits: 4, size: 10 }),
      loss: "auc",
    });
  const [result, other] = [await run(1), await run(1e4)];
  const variance = average(result.foldRisks.map((risk) => (risk - result.risk) ** 2)) * 3 / 2;
  assertClose(result.interval().standardError, Math.sqrt(variance / 3));
  assertClose(result.difference(other).estimate, result.risk - other.risk);
});

Deno.test("a score of one class that is never tested is refused by its name", async () => {
  const split = givenSplits([{ test: seq(20, 60) }]);
  for (const loss of ["recall", "auc"]) {
    await assert.rejects(crossValidate(logistic(), rare, { folds: split, loss }), /they lack the class 1/);
  }
});

Deno.test("a changed copy of a metric scores by its own function", async () => {
  const loss = { ...metric("auc"), score: () => 0.25 };
  assert.equal((await crossValidate(logistic(), rare, { folds, loss })).risk, 0.25);
});

Deno.test("summaries and charts name the class that they mean", async () => {
  const data = Dataset.fromArrays(few.x, few.y.map((code) => code ? "bad" : "good"));
  const results = [
    await crossValidate(logistic(), data, { folds: 4, loss: "recall" }),
    await tune(logistic, data, { grid: { lambda: [1, 2] }, folds: 4, loss: metric("recall") }),
    await leavePOut(logistic(), data, { loss: "recall" }),
    await learningCurve(logistic(), data, { fractions: [1], folds: 4, loss: "recall" }),
  ];
  for (const result of results) {
    assert.match(await textOf(result), /Recall of good/);
    assert.match(await chartOf(result), /Recall of good/);
  }
  assert.match(await chartOf(results[0].calibrationCurve()), /probability of good/);
  assert.match(await textOf(await fit(logistic(), data)), /Modelled class\W+good" against "bad"/);

  const loss = ["f1", metric("recall", { positive: 0 })];
  const numbered = await textOf(await crossValidate(logistic(), rare, { folds: 4, loss }));
  assert.match(numbered, /F1 of class 1[^]*Recall of class 0/);
  assert.match(await textOf(await crossValidate(stored, lettered, { loss: "f1" })), /F1, mean over classes/);
});

Deno.test("R² is pooled when a fold has one row of positive weight", async () => {
  const data = Dataset.fromArrays(series.x, series.y, { weights: sparse.weights });
  const result = await crossValidate(ridge(), data, { folds, loss: "r-squared" });
  assert(result.pooled);
  assertClose(result.risk, sparse.rSquared);
});

Deno.test("rows of weight 0 do not make a fold large enough for its own R²", async () => {
  const data = Dataset.fromArrays(series.x, series.y, { weights: seq(80).map((row) => +(row < 20)) });
  const options = { loss: "r-squared", method: "refit" };
  assertClose(
    (await crossValidate(ridge(), data, { ...options, folds })).risk,
    (await crossValidate(ridge(), data.subset(seq(20)), { ...options, folds: folds.slice(0, 20) })).risk,
  );
});
