import assert from "node:assert/strict";
import {
  bootstrapSplits,
  crossValidate,
  Dataset,
  exhaustiveSplits,
  fit,
  gaussianNaiveBayes,
  glm,
  histogram,
  holdOut,
  kernelRegressor,
  kFold,
  knnClassifier,
  knnRegressor,
  lasso,
  learningCurve,
  metric,
  pegasos,
  pipeline,
  randomForestRegressor,
  regressogram,
  ridge,
  standardize,
  treeCV,
} from "../../mod.ts";
import { kMeans } from "../../lib/subsampling/mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { average, classificationData, linearRows, regressionData, upTo } from "../support/linear_data.ts";

const meanLearner = { fit: (data) => average([...data.y]), predict: (level, data) => Array(data.rowCount).fill(level) };
const weights = upTo(40).map((row) => row % 4), groups = upTo(40).map((row) => row % 13);

Deno.test("every exact shortcut equals refitting", async () => {
  const ties = Dataset.fromArrays(upTo(40).map((i) => [i % 3, i % 5]), upTo(40).map((i) => i * i % 7 % 3));
  for (
    const [learner, data, folds, method, loss] of [
      [ridge(), regressionData(40, 3), "loo", "closed-form", ["absolute", "r-squared"]],
      [ridge(), regressionData(40, 3, 1, { weights }), "loo", "closed-form"],
      [ridge(), regressionData(40, 3, 1, { groups }), "loo", "merge"],
      [ridge(), regressionData(40, 3, 1, { groups, weights }), kFold({ folds: 3, repeats: 2 }), "merge", [
        "squared",
        "r-squared",
      ]],
      [ridge(), regressionData(10, 30), 5, "refit"],
      [gaussianNaiveBayes(), classificationData(40, 3, 1, { weights }), 7, "merge", ["log-loss", "auc"]],
      [gaussianNaiveBayes(), classificationData(300, 2), "loo", "tree", "brier"],
      [knnClassifier({ k: 4 }), ties, "loo", "closed-form", ["error-rate", "brier"]],
      [knnRegressor({ k: 4 }), ties, "loo", "closed-form"],
      [knnRegressor({ k: 4 }), regressionData(40, 3, 1, { groups }), "loo", "refit"],
      [histogram({ bins: 4 }), regressionData(40, 1), "loo", "closed-form"],
      [regressogram({ bins: 4 }), regressionData(40, 1), "loo", "closed-form"],
      [kernelRegressor({ bandwidth: 1 }), regressionData(40, 1), "loo", "closed-form"],
    ]
  ) {
    const quick = await crossValidate(learner, data, { folds, loss });
    const slow = await crossValidate(learner, data, { folds, loss, method: "refit" });
    assert.deepEqual([quick.method, quick.exact, slow.method], [method, true, "refit"], learner.name);
    assertClose(Object.values(quick.scores), Object.values(slow.scores), 1e-10, learner.name);
    assertClose(quick.foldRisks, slow.foldRisks, 1e-10, learner.name);
  }
});

Deno.test("the risk is the mean of fold means, and weights count under leave-one-out", async () => {
  const result = await crossValidate(meanLearner, Dataset.fromArrays([0, 0, 0], [1, 3, 8]), { folds: ["a", "a", "b"] });
  assert.deepEqual([result.foldRisks, result.foldSizes, result.predictions], [[37, 36], [2, 1], [8, 8, 2]]);
  assertClose([result.risk, result.pooledRisk], [36.5, 110 / 3]);
  const weighted = Dataset.fromArrays([0, 0, 0], [1, 3, 8], { weights: [1, 0, 3] });
  assertClose((await crossValidate(meanLearner, weighted, { folds: "loo" })).risk, (4.5 ** 2 + 3 * 36) / 4);
});

Deno.test("exhaustive splits give the mean's known leave-p-out risk", async () => {
  const result = await crossValidate(meanLearner, Dataset.fromArrays([0, 0, 0, 0], [2, 4, 6, 8]), {
    folds: exhaustiveSplits({ p: 2 }),
  });
  assertClose(result.risk, 10);
  assert.equal(result.testedRows.length, 12);
});

Deno.test("the bias correction equals the training error plus the V-fold penalty", async () => {
  const { x, y } = linearRows(30, 4), data = Dataset.fromArrays(x, y), folds = upTo(30).map((row) => row % 5);
  const error = (model, rows) => average(rows.map((row) => (model.predict([x[row]])[0] - y[row]) ** 2));
  let expected = error(await fit(glm(), data), upTo(30));
  for (const fold of upTo(5)) {
    const train = upTo(30).filter((row) => folds[row] !== fold), model = await fit(glm(), data.subset(train));
    expected += 4 / 5 * (error(model, upTo(30)) - error(model, train));
  }
  const [plain, corrected] = [
    await crossValidate(ridge({ lambda: 0 }), data, { folds }),
    await crossValidate(glm(), data, { folds, biasCorrection: true }),
  ];
  assertClose([corrected.risk, corrected.risk - corrected.correction], [expected, plain.risk]);
  assertClose(corrected.predictions, plain.predictions);
});

Deno.test("treeCV() counts its work, and says when it is approximate", async () => {
  const data = classificationData(100, 3), result = await treeCV(pegasos({ lambda: 0.1 }), data, { folds: 10 });
  assert.deepEqual([result.method, result.exact, result.rowsFed, result.passes], ["tree", false, 340, 3.4]);
  assert.notDeepEqual(
    (await treeCV(pegasos({ lambda: 0.01 }), data, { reshuffle: true })).predictions,
    (await treeCV(pegasos({ lambda: 0.01 }), data)).predictions,
  );
  assert(result.predictions.every((label) => label === "yes" || label === "no"));
  assert.match(await result.plotWork().toSvg(), /This run/);
  assert.equal((await treeCV(ridge(), regressionData(30, 2))).exact, true);
  await assert.rejects(treeCV(glm(), regressionData(30, 2)), /no "incremental" member/);
});

Deno.test("AUC and R² under leave-one-out are pooled, and labelled so", async () => {
  const { x, y } = linearRows(30, 2),
    result = await crossValidate(ridge(), Dataset.fromArrays(x, y), { folds: "loo", loss: "r-squared" });
  const error = (predictions) => average(y.map((value, i) => (value - predictions[i]) ** 2));
  assertClose(result.risk, 1 - error(result.predictions) / error(y.map(() => average(y))));
  const auc = await crossValidate(gaussianNaiveBayes(), classificationData(30, 2), { folds: "loo", loss: "auc" });
  assertClose(auc.risk, auc.rocCurve().auc);
  for (const pooled of [result, auc]) assert(pooled.pooled && /on pooled predictions/.test(String(pooled)));
  await assertPresentable(auc);
});

Deno.test("a class of one row keeps its column of probabilities, and is named", async () => {
  const data = Dataset.fromArrays(linearRows(31, 2).x, [...Array(30).fill("a"), "b"]);
  for (const learner of [gaussianNaiveBayes(), knnClassifier(), glm({ family: "binomial", lambda: 1 })]) {
    const result = await crossValidate(learner, data, { folds: 5, loss: "log-loss" });
    assert(result.probabilities.every((chances) => chances.length === 2) && Number.isFinite(result.risk));
    assertWarns(result, /"b" has 1 row/);
  }
});

Deno.test("a learner that throws or predicts NaN is reported with its fold", async () => {
  const data = Dataset.fromArrays(upTo(8), upTo(8)), folds = upTo(8).map((row) => row >> 1);
  const throwing = { ...meanLearner, fit: (rows) => rows.y.includes(4) ? 0 : assert.fail("out of luck") };
  await assert.rejects(crossValidate(throwing, data, { folds }), /fold 3: out of luck/);
  const blank = { fit: () => 0, predict: (_, rows) => rows.y.map((y) => y === 5 ? NaN : y) };
  await assert.rejects(crossValidate(blank, data, { folds }), /fold 3: .*predicted NaN/);
});

Deno.test("a column constant in one fold, a tiny column and a level seen only in a test fold do no harm", async () => {
  const records = linearRows(30, 1).x.map(([value], row) => (
    { tiny: value * 1e-9, flag: +(row === 0), kind: row === 1 ? "rare" : row % 2 ? "odd" : "even", y: value }
  ));
  const data = Dataset.from(records, { target: "y" });
  for (
    const learner of [
      glm(),
      ridge({ lambda: 0 }),
      pipeline(standardize(), ridge({ lambda: 1e-6 })),
      pipeline(standardize(), lasso({ lambda: 1e-5 })),
    ]
  ) {
    for (const seed of upTo(3)) {
      assert((await crossValidate(learner, data, { folds: 3, seed })).risk < 1e-8, learner.name);
    }
  }
});

Deno.test("coin-flip labels score at chance, even after choosing features in a pipeline", async () => {
  const random = new Random(1),
    data = Dataset.fromArrays(linearRows(200, 300).x, upTo(200).map(() => random.integer(2)));
  const gap = (rows, j) => Math.abs(rows.column(j).reduce((total, value, i) => total + value * (rows.y[i] - 0.5), 0));
  const chooseBest = {
    fit: (rows) => upTo(300).map((j) => [gap(rows, j), j]).sort((a, b) => b[0] - a[0]).slice(0, 20).map(([, j]) => j),
    transform: (kept, rows) => rows.select(kept),
  };
  assertBetween((await crossValidate(pipeline(chooseBest, gaussianNaiveBayes()), data)).risk, 0.38, 0.62);
  assert((await crossValidate(gaussianNaiveBayes(), data.select(chooseBest.fit(data)))).risk < 0.38, "the leak shows");
});

Deno.test("a loss of one's own sees the labels as they were written", async () => {
  const cost = (truth, prediction) => truth === prediction ? 0 : truth === "yes" ? 5 : 1;
  const result = await crossValidate(gaussianNaiveBayes(), classificationData(40, 2), { loss: cost });
  const [[, falseYes], [missed]] = result.confusionMatrix().counts;
  assertClose(result.scores.cost, (falseYes + 5 * missed) / 40);
});

Deno.test("refits agree on one thread and on two, and report progress to the end", async () => {
  const ties = Dataset.fromArrays(upTo(40).map((i) => i % 5), upTo(40).map((i) => i * i % 7 % 3));
  for (const learner of [randomForestRegressor({ trees: 3 }), pipeline(standardize(), knnClassifier({ k: 2 }))]) {
    let last;
    const options = { folds: bootstrapSplits({ splits: 6 }), onProgress: (progress) => last = progress };
    const [one, two] = [
      await crossValidate(learner, ties, { ...options, workers: 1 }),
      await crossValidate(learner, ties, { ...options, workers: 2 }),
    ];
    assert.deepEqual(two.foldRisks, one.foldRisks);
    assert.deepEqual([last.done, last.total], [6, 6]);
  }
});

Deno.test("a cancelled run rejects with the signal's reason", async () => {
  const stop = new AbortController(), learner = { ...meanLearner, fit: () => (stop.abort(new Error("enough")), 0) };
  await assert.rejects(crossValidate(learner, regressionData(20, 1), { signal: stop.signal }), /^Error: enough$/);
});

Deno.test("bad options are refused with a cure", async () => {
  const data = regressionData(20, 2);
  for (
    const [options, message] of [
      [{ fold: 5 }, /did you mean "folds"/],
      [{ loss: "sqared" }, /did you mean "squared"/],
      [{ loss: "auc" }, /predicts a value; .*"squared"/],
      [{ loss: ["squared", "squared"] }, /two losses named/],
      [{ loss: metric("recall") }, /it is for classification/],
      [{ loss: () => NaN }, /it gave NaN/],
      [{ loss: "poisson-deviance" }, /must be above 0/],
      [{ method: "closed-form" }, /needs "folds" to be "loo"/],
      [{ method: "merge", folds: holdOut() }, /test every row once/],
      [{ biasCorrection: true, folds: holdOut() }, /refits k folds/],
    ]
  ) await assert.rejects(crossValidate(ridge(), data, options), message);
  await assert.rejects(crossValidate(knnRegressor({ k: 20 }), data, { folds: "loo" }), /k = 20 .* 19 training rows/);
  await assert.rejects(crossValidate(pegasos(), classificationData(20, 2), { loss: "auc" }), /probabilities/);
  await assert.rejects(crossValidate(ridge(), [[1, 2]]), /pass Dataset.from/);
});

Deno.test("a learning curve ends at the cross-validated risk, and takes whole groups", async () => {
  const data = regressionData(60, 5), curve = await learningCurve(ridge(), data, { folds: 3, fractions: [1, 0.25] });
  assert.deepEqual(curve.points.map(({ size }) => size), [10, 40]);
  assertClose(curve.points[1].risk, (await crossValidate(ridge(), data, { folds: 3 })).risk);
  assert(curve.points.every(({ risk, trainingRisk }) => trainingRisk < risk));
  await assertPresentable(curve);
  const whole = { ...meanLearner, fit: (rows) => (assert.equal(rows.rowCount, 4 * new Set(rows.groups).size), 0) };
  await learningCurve(whole, regressionData(40, 1, 1, { groups: upTo(40).map((row) => row % 10) }), { folds: 5 });
});

Deno.test("clusters are scored by the held-out squared distance to the nearest centre", async () => {
  // The first fold has the centres 1 and 11, and the second 2 and 14.
  const x = [0, 2, 10, 12, 1, 3, 13, 15], folds = [0, 0, 0, 0, 1, 1, 1, 1], weights = [1, 1, 1, 1, 1, 1, 3, 1];
  const result = await crossValidate(kMeans({ k: 2 }), Dataset.fromArrays(x), { folds });
  assertClose(result.rowLosses, [4, 0, 16, 4, 0, 4, 4, 16]);
  await assertPresentable(result);
  const weighted = await crossValidate(kMeans({ k: 2 }), Dataset.fromArrays(x, undefined, { weights }), { folds });
  assertClose(weighted.foldRisks, [(4 + 3.5 ** 2 + 1.5 ** 2) / 4, (4 + 3 * 4 + 16) / 6]);
});
