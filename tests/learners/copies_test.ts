import assert from "node:assert/strict";
import {
  bagging,
  crossValidate,
  Dataset,
  decisionTreeRegressor,
  fit,
  gaussianNaiveBayes,
  knnClassifier,
  knnRegressor,
  leavePOut,
  pipeline,
  ridge,
  standardize,
  treeCV,
  tune,
  tuned,
} from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { average, classificationData, regressionData } from "../support/linear_data.ts";

const data = regressionData(30, 2);
const zeros = (_, rows) => new Float64Array(rows.rowCount);
const riskOfZeros = average([...data.y].map((y) => y ** 2));

const WRAPPERS = {
  bare: (learner) => learner,
  pipeline: (learner) => pipeline(standardize(), learner),
  bagging: (learner) => bagging(learner, { members: 2 }),
  tuned: (learner) => tuned(() => learner, { grid: [{}], folds: 2 }),
};

Deno.test("a copy with its own predict is the one that is scored, in every wrapper and verb", async () => {
  for (const original of [knnRegressor(), ridge()]) {
    for (const [name, wrap] of Object.entries(WRAPPERS)) {
      const learner = wrap({ ...original, predict: zeros });
      const risks = [
        await crossValidate(learner, data, { folds: 3 }),
        await crossValidate(learner, data, { folds: "loo" }),
        await leavePOut(learner, data),
        await tune(() => learner, data, { grid: [{}, {}], folds: 3 }),
      ].map(({ risk }) => risk);
      assertClose(risks, risks.map(() => riskOfZeros), 1e-12, `${original.name}, ${name}`);
      assert.deepEqual((await fit(learner, data)).predict([[1, 2]]), [0]);
    }
  }
  assertClose((await treeCV({ ...ridge(), predict: zeros }, data, { folds: 3 })).risk, riskOfZeros);
});

Deno.test("a copy with its own fit or probabilities is the one that is scored, in every wrapper", async () => {
  const flat = Dataset.fromArrays([[0, 1], [1, 0], [2, 2], [3, 1], [4, 4], [5, 0]], [0, 0, 0, 0, 0, 0]);
  const halves = (_, rows) => new Float64Array(2 * rows.rowCount).fill(0.5);
  for (const [name, wrap] of Object.entries(WRAPPERS)) {
    for (const original of [knnRegressor(), ridge(), decisionTreeRegressor()]) {
      const learner = wrap({ ...original, fit: (_, job) => original.fit(flat, job) });
      assertClose((await crossValidate(learner, data, { folds: "loo" })).risk, riskOfZeros, 1e-12, name);
    }
    for (const original of [knnClassifier(), gaussianNaiveBayes()]) {
      const learner = wrap({ ...original, probabilities: halves });
      const result = await crossValidate(learner, classificationData(30, 2), { folds: "loo", loss: "log-loss" });
      assertClose(result.risk, Math.LN2, 1e-12, name);
    }
  }
});

Deno.test("the settings of a copy are only shown", async () => {
  for (const [original, other] of [[ridge({ lambda: 1000 }), { lambda: 1 }], [knnRegressor({ k: 9 }), { k: 1 }]]) {
    const expected = (await crossValidate(original, data, { folds: "loo", method: "refit" })).risk;
    for (const settings of [other, { note: "x" }, undefined]) {
      const copy = { ...original, settings };
      const results = [
        await crossValidate(copy, data, { folds: "loo" }),
        await leavePOut(copy, data),
        await tune(() => copy, data, { grid: [{}, {}], folds: "loo" }),
      ];
      for (const { risk, method } of results) {
        assert.equal(method, "closed-form");
        assertClose(risk, expected);
      }
    }
  }
});
