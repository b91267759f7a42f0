import assert from "node:assert/strict";
import {
  bootstrapSplits,
  crossValidate,
  Dataset,
  fit,
  glm,
  kFold,
  knnRegressor,
  lasso,
  leavePOut,
  monteCarloSplits,
  pipeline,
  ridge,
  standardize,
  timeSeriesSplits,
  tune,
  tuned,
} from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns } from "../../support/assert.ts";
import { classificationData, linearRows, regressionData, upTo } from "../../support/linear_data.ts";
import { usingWorker } from "../../support/threads.ts";

const method = "newton-step";
const logistic = (options) => glm({ family: "binomial", ...options });
const classes = classificationData(80, 6);
const numbers = regressionData(60, 3);
const summaryOf = async (result) => (await result[Symbol.for("Jupyter.display")]())["text/plain"];

Deno.test("the Newton step is leave-one-out by default, is never exact, and is never taken unasked", async () => {
  const step = await crossValidate(ridge(), numbers, { method });
  assert.deepEqual([step.method, step.exact, step.refittedRows, step.passes], [method, false, 0, 1]);
  assertClose(step.risk, (await crossValidate(ridge(), numbers, { folds: "loo" })).risk);
  assert.match(await summaryOf(step), /leave-one-out[^]*Refitted rows/);
  await assertPresentable(step);
  const unasked = await crossValidate(logistic(), classes, { folds: "loo" });
  assert.deepEqual([unasked.method, unasked.refittedRows, unasked.warnings], ["refit", undefined, []]);
});

Deno.test("tune chooses by Newton steps what refitting chooses, and counts each candidate's refits", async () => {
  for (const [make, lambda] of [[glm, [0, 0.1, 1, 10, 100]], [lasso, [0.003, 0.03, 0.1, 1]]]) {
    const options = { grid: { family: ["binomial"], lambda }, loss: "log-loss", folds: "loo" };
    const step = await tune(make, classes, { ...options, method });
    const refit = await tune(make, classes, { ...options, method: "refit" });
    assert.deepEqual([step.best, step.method, step.exact], [refit.best, method, false]);
    assertClose(step.candidates.map(({ risk }, i) => risk / refit.candidates[i].risk), lambda.map(() => 1), 0.003);
    assertClose(step.model.coefficients, (await fit(make(step.best), classes)).coefficients, 1e-6);
    const counts = step.toRecords().map(({ refittedRows }) => refittedRows);
    assert(counts[0] > counts.at(-1));
    assert.equal(step.refittedRows, counts[lambda.indexOf(step.best.lambda)]);
    assert(!("refittedRows" in refit.toRecords()[0]));
    await assertPresentable(step);
  }
});

Deno.test("Newton steps serve any splits that train on the rest, and a tuned learner", async () => {
  for (const folds of [5, kFold({ folds: 3, repeats: 2 }), monteCarloSplits({ size: 4, splits: 12 })]) {
    const step = await crossValidate(ridge(), numbers, { folds, method });
    assertClose(step.predictions, (await crossValidate(ridge(), numbers, { folds, method: "refit" })).predictions);
  }
  const grid = { lambda: [0.1, 30] };
  const [step, refit] = await Promise.all(
    [method, "refit"].map((method) => tune(ridge, numbers, { grid, p: 3, splits: 20, method })),
  );
  assertClose(step.risk, refit.risk);
  const nested = (options) => crossValidate(tuned(ridge, { grid, ...options }), numbers, { folds: 3 });
  assertClose((await nested({ method })).risk, (await nested({ folds: "loo" })).risk);
});

Deno.test("threads do not change the steps or the repairs", async () => {
  const data = classificationData(150, 12);
  const options = { grid: { family: ["binomial"], lambda: [0.001, 0.01, 0.1] }, loss: "log-loss", method };
  for (const make of [glm, lasso]) {
    const alone = await tune(make, data, { ...options, workers: 1 });
    const shared = await usingWorker(() => tune(make, data, { ...options, workers: 2 }));
    assert.deepEqual(shared.candidates, alone.candidates);
    assert(alone.candidates[0].refittedRows > 0);
  }
  const tall = classificationData(12_000, 12);
  const run = (workers) => crossValidate(logistic(), tall, { method, loss: "log-loss", workers });
  assert.equal((await usingWorker(() => run(2))).risk, (await run(1)).risk);
});

Deno.test("where most rows need repair, the result says that k-fold would be cheaper", async () => {
  const wide = regressionData(30, 60);
  const step = await crossValidate(lasso({ lambda: 0.01 }), wide, { method });
  assertWarns(step, new RegExp(`\\(${step.refittedRows} of 30\\).*k-fold would be cheaper`));
  const search = await tune(lasso, wide, { grid: { lambda: [0.01, 100] }, method });
  assertWarns(search, /for 1 of 2 candidates.*k-fold would be cheaper/);
  assert.deepEqual((await crossValidate(logistic({ lambda: 1 }), classes, { method })).warnings, []);
});

Deno.test("where there is nothing to step from, every split is refitted and the cause is named", async () => {
  const { x } = linearRows(24, 2);
  const stamps = upTo(24).map((i) => [1.7e9 + 3e6 * i, 1.7e9 + 3e6 * i + 10 + 7 * i % 11]);
  const cases = [
    [logistic(), Dataset.fromArrays(x, x.map(([first]) => first > 0)), /classes are separated/],
    [ridge({ lambda: 0 }), regressionData(12, 20), /as many coefficients as rows/],
    [glm(), Dataset.fromArrays(stamps, stamps.map(([a, b], i) => b - a + x[i][0])), /nearly collinear/],
  ];
  for (const [learner, data, cause] of cases) {
    const step = await crossValidate(learner, data, { method });
    assertWarns(step, cause);
    assert.equal(step.refittedRows, data.rowCount);
    assertClose(step.risk, (await crossValidate(learner, data, { folds: "loo", method: "refit" })).risk, 1e-8);
  }
});

Deno.test("a long leave-one-out by refitting points to the Newton step, while it runs and after", async () => {
  const data = regressionData(100, 450);
  const labels = new Set();
  const options = { folds: "loo", workers: 1, onProgress: ({ label }) => labels.add(label) };
  assertWarns(await crossValidate(lasso({ lambda: 5 }), data, options), /100 splits was refitted.*"newton-step"/);
  assert.match([...labels].join(), /newton-step/);
  assert.deepEqual((await crossValidate(lasso({ lambda: 5 }), data, { folds: "loo", method: "refit" })).warnings, []);
});

Deno.test("what the Newton step cannot serve is refused, with a cure", async () => {
  const times = Dataset.fromArrays(upTo(20), upTo(20).map((i) => 1 + i * 7 % 20));
  const changed = { ...ridge(), predict: (_, data) => new Float64Array(data.rowCount) };
  const cases = [
    [knnRegressor(), numbers, {}, /needs a glm, ridge, lasso or elasticNet.*no "method"/],
    [changed, numbers, {}, /unchanged/],
    [pipeline(standardize(), ridge()), numbers, {}, /pipeline.*elasticNet scales/],
    [glm({ family: "negative-binomial" }), times, {}, /set "theta"/],
    [lasso({ family: "cox" }), times, {}, /cox family/],
    [ridge(), numbers, { folds: timeSeriesSplits() }, /train on all the rows that it does not test/],
    [ridge(), numbers, { folds: bootstrapSplits() }, /train on all the rows that it does not test/],
    [ridge(), numbers, { biasCorrection: true }, /biasCorrection/],
  ];
  for (const [learner, data, options, message] of cases) {
    await assert.rejects(crossValidate(learner, data, { ...options, method }), message);
  }
  await assert.rejects(tune(knnRegressor, numbers, { method }), /needs a glm/);
  await assert.rejects(leavePOut(knnRegressor(), numbers, { method }), /needs a glm/);
  const refitted = await leavePOut(changed, numbers, { method });
  assert.equal(refitted.risk, (await leavePOut(changed, numbers, { method: "refit" })).risk);
  assertWarns(refitted, /the splits were refitted/);
});

Deno.test("Newton steps can be stopped", async () => {
  const controller = new AbortController();
  const onProgress = ({ label }) => label.includes("refitting") && controller.abort();
  const options = { method, signal: controller.signal, onProgress };
  await assert.rejects(crossValidate(lasso({ lambda: 0.01 }), regressionData(30, 60), options), { name: "AbortError" });
});
