import assert from "node:assert/strict";
import {
  bagging,
  crossValidate,
  Dataset,
  fit,
  gaussianNaiveBayes,
  glm,
  knnClassifier,
  lasso,
  pipeline,
  standardize,
  tune,
  tuned,
} from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { linearRows, upTo } from "../support/linear_data.ts";

const { x, y } = linearRows(90, 2);
const labels = y.map((value, row) => row % 3 === 0 ? "middle" : value > 0 ? "up" : "down");
const kept = upTo(90).filter((row) => labels[row] !== "middle");
const subset = Dataset.fromArrays(x, labels).subset(kept);
const alone = Dataset.fromArrays(kept.map((row) => x[row]), kept.map((row) => labels[row]));
const folds = kept.map((_, i) => i % 3);
const logistic = glm({ family: "binomial" });

Deno.test("a learner of two classes takes a subset with two of three, bare, wrapped or copied", async () => {
  const learners = [
    logistic,
    lasso({ family: "binomial", lambda: 0.01 }),
    pipeline(standardize(), logistic),
    bagging(logistic, { members: 2 }),
    tuned(glm, { grid: { family: ["binomial"], lambda: [0.1, 1] }, folds: 3 }),
    { ...logistic, fit: (rows, job) => logistic.fit(rows, job) },
  ];
  for (const learner of learners) {
    const [actual, expected] = [await fit(learner, subset), await fit(learner, alone)];
    assert.deepEqual([actual.classes, actual.predict(x)], [["down", "up"], expected.predict(x)], learner.name);
  }
});

Deno.test("scores and curves that go class by class pass over a class that a subset lacks", async () => {
  const learner = gaussianNaiveBayes();
  const both = async (verb) => [await verb(subset), await verb(alone)];
  for (const loss of ["auc", "f1", "recall", "balanced-accuracy"]) {
    assertClose(...await both(async (data) => (await crossValidate(learner, data, { folds, loss })).risk));
    assertClose(
      ...await both(async (data) => (await tune(knnClassifier, data, { folds, loss, grid: { k: [1, 5] } })).risk),
    );
  }
  assertClose(...await both(async (data) => (await crossValidate(learner, data, { folds })).rocCurve().auc));
  const inner = tuned(knnClassifier, { grid: { k: [1, 5] }, loss: "auc", folds: 3 });
  assert.deepEqual(...await both(async (data) => (await fit(inner, data)).predict(x)));
});
