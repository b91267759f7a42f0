import assert from "node:assert/strict";
import {
  bagging,
  bootstrapSplits,
  crossValidate,
  Dataset,
  exhaustiveSplits,
  fit,
  gaussianNaiveBayes,
  glm,
  histogram,
  kernelDensity,
  kernelRegressor,
  kFold,
  knnClassifier,
  knnRegressor,
  lasso,
  pegasos,
  pipeline,
  quantileRegression,
  regressogram,
  ridge,
  standardize,
  tune,
  tuned,
} from "../../mod.ts";
import { assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { average, classificationData, regressionData, upTo } from "../support/linear_data.ts";

const data = regressionData(40, 6), labelled = classificationData(40, 3), lambda = [0.01, 3, 0.3];
const risksOf = (search) => search.candidates.map(({ risk }) => risk);

Deno.test("a grid that shares its work equals separate runs, on every route", async () => {
  const ties = Dataset.fromArrays(upTo(40).map((i) => [i % 3, i % 5]), upTo(40).map((i) => i * i % 7 % 3));
  const weighted = regressionData(40, 3, 1, { weights: upTo(40).map((row) => 1 + row % 3) });
  for (
    const [make, rows, grid, options, method] of [
      [ridge, data, { lambda, intercept: [true, false] }, { folds: "loo" }, "closed-form"],
      [ridge, weighted, { lambda }, { folds: "loo", loss: "absolute" }, "closed-form"],
      [ridge, weighted, { lambda, intercept: [true, false] }, { folds: 7 }, "merge"],
      [ridge, data, { lambda }, { folds: kFold({ folds: 3, repeats: 2 }) }, "merge"],
      [gaussianNaiveBayes, labelled, { smoothing: [0, 1] }, { folds: 4, loss: "auc" }, "merge"],
      [pegasos, labelled, { lambda }, { folds: "loo" }, "tree"],
      [knnClassifier, labelled, { k: [1, 2, 5] }, { folds: "loo" }, "closed-form"],
      [knnClassifier, ties, { k: [1, 2, 6], ties: ["random", "all"] }, { folds: 4 }, "refit"],
      [
        (settings) => pipeline(standardize(), knnRegressor(settings)),
        ties,
        { k: [4, 1] },
        { folds: 4, workers: 2 },
        "refit",
      ],
      [lasso, data, { lambda }, { folds: 4 }, "refit"],
      [(settings) => pipeline(standardize(), lasso(settings)), data, { lambda }, { folds: 4, workers: 2 }, "refit"],
    ]
  ) {
    const search = await tune(make, rows, { grid, ...options }), separate = [];
    for (const { settings } of search.candidates) {
      separate.push((await crossValidate(make(settings), rows, options)).risk);
    }
    assert.equal(search.method, method);
    assertClose(risksOf(search), separate, 1e-8, method);
    assertClose(search.risk, (options.loss === "auc" ? Math.max : Math.min)(...separate), 1e-8);
    const numbers = (model) => model.predict(rows).map((value) => model.classes?.indexOf(value) ?? value);
    assertClose(numbers(search.model), numbers(await fit(make(search.best), rows)));
  }
});

Deno.test("tune() with p equals refitting on every split", async () => {
  const few = regressionData(9, 2);
  for (const [make, grid] of [[knnRegressor, { k: [1, 3] }], [ridge, { lambda }]]) {
    const search = await tune(make, few, { grid, p: 3 });
    assertClose(risksOf(search), risksOf(await tune(make, few, { grid, folds: exhaustiveSplits({ p: 3 }) })));
    assert(search.exact);
  }
  assert.equal((await tune(ridge, data, { grid: { lambda }, p: 20, splits: 10 })).exact, false);
  await assert.rejects(tune(ridge, few, { grid: { lambda }, p: 9 }), /9 of 9 rows/);
});

Deno.test("candidates come in grid order, and spans and trials stay within their bounds", async () => {
  const settingsOf = async (options) => (await tune(ridge, data, options)).candidates.map(({ settings }) => settings);
  const grid = { lambda: { from: 0.1, to: 10, scale: "log", count: 3 }, intercept: [true, false] };
  assert.deepEqual(
    await settingsOf({ grid }),
    [0.1, 1, 10].flatMap((lambda) => [true, false].map((intercept) => ({ lambda, intercept }))),
  );
  assert.equal(new Set((await settingsOf({ grid, trials: 5 })).map((one) => JSON.stringify(one))).size, 5);
  const drawn = { grid: { lambda: { from: 1e-3, to: 1e3, scale: "log" } }, trials: 40 };
  const logs = (await settingsOf(drawn)).map(({ lambda }) => Math.log10(lambda));
  assert(new Set(logs).size === 40 && logs.every((log) => Math.abs(log) <= 3) && Math.abs(average(logs)) < 1);
  assert.notDeepEqual(await settingsOf({ ...drawn, seed: 1 }), await settingsOf(drawn));
});

Deno.test("the one-standard-error rule takes the simplest candidate that is close to the best", async () => {
  const plain = await tune(lasso, data), simple = await tune(lasso, data, { oneStandardError: { lambda: "largest" } });
  const { foldRisks, risk } = await crossValidate(lasso(plain.best), data);
  const reach = risk + Math.sqrt(average(foldRisks.map((one) => (one - risk) ** 2)) / 9);
  assert.deepEqual(simple.best, plain.candidates.findLast((candidate) => candidate.risk <= reach).settings);
  assert(simple.best.lambda > plain.best.lambda);
  await assertPresentable(simple);
});

Deno.test("a candidate that fails is listed, and never wins", async () => {
  const blank = { name: "blank", fit: () => 0, predict: (_, rows) => rows.y.map((y) => y === data.y[7] ? NaN : y) };
  const folds = upTo(40).map((row) => row % 5),
    search = await tune(({ learner }) => learner, data, { grid: { learner: [blank, glm(), ridge()] }, folds });
  assert.match(search.candidates[0].error, /fold 3: .*NaN/);
  assert(search.best.learner !== blank && search.candidates.slice(1).every(({ error }) => error === undefined));
  assertWarns(search, /1 of 3 candidates failed/);
  const tooMany = await tune(knnRegressor, data, { grid: { k: [1, 35, 3] }, p: 10 });
  assert.deepEqual(tooMany.candidates.map(({ error }) => error !== undefined), [false, true, false]);
  await assertPresentable(tooMany);
  await assert.rejects(tune(knnRegressor, data, { grid: { k: [50] } }), /every candidate failed.*k = 50/);
});

Deno.test("nested cross-validation keeps groups apart in the inner and the outer splits", async () => {
  const rows = Dataset.fromArrays(upTo(60), upTo(60), { groups: upTo(60).map((row) => row % 12) });
  let checked = 0;
  const spy = ({ shift }) => ({
    fit: (train) => new Set(train.groups),
    predict(seen, test) {
      checked++;
      assert(seen.isDisjointFrom(new Set(test.groups)));
      return test.y.map((y) => y + shift);
    },
  });
  const result = await crossValidate(tuned(spy, { grid: { shift: [2, 1] }, folds: 3 }), rows, { folds: 4 });
  assert.deepEqual([checked, result.risk, result.warnings.length], [4 * (2 * 3 + 1), 1, 1]);
  assert.match(result.warnings[0], /read the held-out targets/);
});

Deno.test("a tuned learner fits what tune chooses, on any thread", async () => {
  const options = { grid: { k: [1, 3, 9] }, p: 5 },
    learner = tuned(knnClassifier, options),
    model = await fit(learner, labelled);
  assert.deepEqual(model.best, (await tune(knnClassifier, labelled, options)).best);
  assert.deepEqual(model.probabilities(labelled), model.chosen.probabilities(labelled));
  assert.equal(
    (await crossValidate(learner, labelled, { workers: 2 })).risk,
    (await crossValidate(learner, labelled, { workers: 1 })).risk,
  );
});

Deno.test("tune() needs no grid for a learner that suggests one, and says so for any other", async () => {
  for (const make of [ridge, glm, knnRegressor, histogram, regressogram, kernelDensity, kernelRegressor]) {
    const { candidates, risk } = await tune(make, regressionData(40, 1));
    assert(candidates.length > 5 && Number.isFinite(risk), make.name);
  }
  assertWarns(await tune(quantileRegression, data), /Only the default settings/);
});

Deno.test("slips in a search are refused at once", async () => {
  for (
    const [make, options, message] of [
      [ridge(), {}, /ridge with no brackets/],
      [ridge, { grid: { lamda: [1] } }, /did you mean "lambda"/],
      [ridge, { grid: { lambda: [] } }, /non-empty list/],
      [ridge, { grid: { lambda: 1 } }, /non-empty list/],
      [ridge, { grid: { lambda: { from: 0, to: 1, scale: "log" } } }, /above 0/],
      [ridge, { grid: { lambda }, folds: 3, p: 2 }, /both "folds" and "p"/],
      [ridge, { grid: { lambda }, oneStandardError: { lamda: "largest" } }, /such as "lambda"/],
      [ridge, { grid: { lambda }, folds: 41 }, /40 rows into 41 folds/],
    ]
  ) await assert.rejects(tune(make, data, options), message);
});

Deno.test("a tuned learner never tests a copy of a row that it has learned", async () => {
  const ids = Array.from({ length: 30 }, (_, i) => i), data = Dataset.fromArrays(ids, ids);
  let checks = 0;
  const watchful = () => ({
    fit: (rows) => ({ seen: new Set(rows.y), isInner: rows.rowCount < 30 }),
    predict({ seen, isInner }, rows) {
      if (isInner) assert(++checks && !rows.y.some((id) => seen.has(id)));
      return rows.y;
    },
  });
  const learner = tuned(watchful, { grid: [{}], folds: 3 });
  await crossValidate(learner, data, { folds: bootstrapSplits({ splits: 2 }) });
  await fit(bagging(pipeline(standardize(), learner), { members: 2 }), data);
  assert.equal(checks, 12);
});

Deno.test("the summary of a tuned pipeline names its last learner", async () => {
  const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [1, 3, 2, 5, 4, 6]);
  const titleOf = async (make) => String(await tune(make, data, { grid: { k: [1, 2] }, folds: "loo" })).split("\n")[0];
  assert.equal(await titleOf(knnRegressor), "Tuning of knnRegressor");
  const scaled = ({ k }) => pipeline(standardize(), knnRegressor({ k }));
  assert.equal(await titleOf(scaled), "Tuning of a pipeline with knnRegressor");
});
