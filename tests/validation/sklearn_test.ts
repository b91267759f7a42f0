import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  gaussianNaiveBayes,
  glm,
  impute,
  lasso,
  metric,
  pipeline,
  ridge,
  standardize,
  timeSeriesSplits,
  tune,
} from "../../mod.ts";
import { predictRows } from "../../lib/learners/predictions.ts";
import { withClasses } from "../../lib/learners/prepare.ts";
import { metricOf } from "../../lib/validation/metric.ts";
import { assertClose, assertPresentable, readFixture } from "../support/assert.ts";

// scikit-learn smooths by the largest variance, and we by each feature's own.
const bayes = gaussianNaiveBayes({ smoothing: 0 });
const answers = readFixture("sklearn_answers.json", import.meta.url), { x, y, two, three, folds } = answers;
const SET = { "pinball 0.9": metric("pinball", { quantile: 0.9 }), "recall 0": metric("recall", { positive: 0 }) };

Deno.test("crossValidate() agrees with scikit-learn under every metric", async () => {
  for (
    const [learner, target, expected] of [
      [ridge({ lambda: 2 }), y, answers.ridge],
      [glm({ family: "poisson" }), y, answers.poisson],
      [bayes, two, { ...answers.bayesOfTwo, ...answers.recallOfFirst }],
      [bayes, three, answers.bayesOfThree],
    ]
  ) {
    const loss = Object.keys(expected).map((name) => SET[name] ?? name);
    const { scores } = await crossValidate(learner, Dataset.fromArrays(x, target), { folds, loss });
    for (const name in expected) assertClose(scores[name], expected[name], 1e-9, name);
  }
});

Deno.test("weighted naive Bayes and weighted metrics agree with scikit-learn", () => {
  const data = withClasses(Dataset.fromArrays(x, two, { weights: answers.weights }));
  const predictions = predictRows(bayes, bayes.fit(data), data, ["probabilities"]);
  for (const [name, expected] of Object.entries(answers.weighted)) {
    assertClose(metricOf("test", name, bayes, data).score(predictions, data), expected, 1e-8, name);
  }
});

Deno.test("a pipeline that imputes and scales inside each fold agrees with scikit-learn", async () => {
  const data = Dataset.fromArrays(answers.holes.map((row) => row.map((cell) => cell ?? NaN)), y, { missing: "keep" });
  for (const [method, expected] of Object.entries(answers.pipelines)) {
    const learner = pipeline(impute({ method }), standardize(), lasso({ lambda: 0.05 }));
    assertClose((await crossValidate(learner, data, { folds })).risk, expected, 1e-9, method);
  }
});

Deno.test("held-out probabilities and their curves agree with scikit-learn", async () => {
  const result = await crossValidate(bayes, Dataset.fromArrays(x, two), { folds });
  const roc = result.rocCurve(), calibration = result.calibrationCurve({ bins: 5 });
  assertClose(result.probabilities.map((chances) => chances[1]), answers.chances);
  assertClose([roc.curves[0].falsePositiveRates, roc.curves[0].truePositiveRates], [
    answers.falseRates,
    answers.trueRates,
  ]);
  assertClose(calibration.bins.map((bin) => bin.observed), answers.observed);
  assertClose(calibration.bins.map((bin) => bin.predicted), answers.predicted);
  const confusion = (await crossValidate(bayes, Dataset.fromArrays(x, three), { folds }))
    .confusionMatrix();
  assert.deepEqual(confusion.counts, answers.confusion);
  for (const shown of [result, roc, calibration, confusion]) await assertPresentable(shown);
});

Deno.test("tune(ridge) agrees with RidgeCV and with a grid search", async () => {
  const data = Dataset.fromArrays(x, y), grid = { lambda: answers.lambdas };
  for (
    const [given, method, expected] of [["loo", "closed-form", answers.leaveOneOut], [folds, "merge", answers.fourFold]]
  ) {
    const search = await tune(ridge, data, { grid, folds: given });
    assert.equal(search.method, method);
    assertClose(search.candidates.map(({ risk }) => risk), expected);
  }
});

Deno.test("time-series splits agree with TimeSeriesSplit", async () => {
  const splitter = timeSeriesSplits({ splits: 4, gap: 2, window: 20 });
  const result = await crossValidate(ridge(), Dataset.fromArrays(x, y), { folds: splitter });
  assertClose(result.foldRisks, answers.timeSeries);
  assert.equal(result.interval().method, "t over test periods");
});
