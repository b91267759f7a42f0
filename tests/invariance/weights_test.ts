// The table "What weights mean" in docs/learners.md states what these tests find.
import assert from "node:assert/strict";
import * as library from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { bagging, crossValidate, Dataset, fit, glm, pipeline, standardize } from "../../mod.ts";
import { CASES, datasetOf, learnerOf, rowsOf } from "../learners/contract/cases.ts";
import { upTo } from "../support/linear_data.ts";
import {
  answersOf,
  areClose,
  FREE_IDS,
  holdsForLearners,
  IDS,
  repeatedRows,
  rescaledWeights,
  wholeWeights,
  withZeroWeightRows,
} from "./support.ts";

const ids = IDS.filter((id) => learnerOf(id).takesWeights);
const errorsOf = (model) => Array.from(model.standardErrors ?? []);
const weighted = (rows, random) => ({ ...rows, weights: wholeWeights(rows, random) });

holdsForLearners("a row of weight 0 equals no row", { ids, tolerance: 1e-9 }, (id, plain, random) => {
  const rows = weighted(plain, random);
  const learner = learnerOf(id);
  const learners = [learner];
  if (FREE_IDS.includes(id)) learners.push(pipeline(standardize(), learner));
  if (rows.y) learners.push(bagging(learner, { members: 2 }));
  return Array.fromAsync([withZeroWeightRows(rows, random, CASES[id].feature), rows].map(datasetOf), async (data) => {
    const models = await Array.fromAsync(learners, (one) => fit(one, data));
    const { risk } = await crossValidate(learner, data, { folds: 3 });
    return [risk, errorsOf(models[0]), models.map((model) => answersOf(model, rows.x))];
  });
});

Deno.test("a forest draws no row of weight 0", async () => {
  const weights = upTo(200).map((row) => +(row % 10 === 0));
  const data = Dataset.fromArrays(upTo(200), weights.map((weight) => weight ? 5 : 1000), { weights });
  const model = await fit(library.randomForestRegressor({ subsampleSize: 20 }), data);
  assert.deepEqual(model.predict([3, 100]), [5, 5]);
});

Deno.test("rows of weight 0 bring no class and no gap, and cannot be learned from alone", async () => {
  const y = ["a", "b", "a", "b", "c"];
  const data = Dataset.fromArrays([1, 1, 2, 2, NaN], y, { weights: [1, 3, 3, 1, 0], missing: "keep" });
  const logistic = glm({ family: "binomial" });
  assert(areClose((await fit(logistic, data)).probabilities([1]), [[0.25, 0.75]], 1e-8));
  await assert.rejects(crossValidate(logistic, data.subset([0, 2, 4]).select([])), /only one class, "a"/);
  await assert.rejects(fit(logistic, data.subset([4])), /1 row of weight 0: give some a weight/);
});

/** What `read` gives of the models of some weighted rows, after `change` and before. */
async function changedAndNot(learner, rows, change, read) {
  const models = await Array.fromAsync([change(rows), rows], (one) => fit(learner, datasetOf(one)));
  return models.map((model) => read(model, rows.x));
}

const comparing = (change, read) => (id, rows, random) =>
  changedAndNot(learnerOf(id), weighted(rows, random), change, read);

const DRAW_ROWS = ["randomForestClassifier", "randomForestRegressor"];
const DEFAULTS_COUNT_ROWS = ["functionalQuantileRegression", "huberRegressor"];
// Their penalty, least leaf and bins count rows.
const BOOST = ["gradientBoostingClassifier", "gradientBoostingRegressor"];
// Repeated rows are tied failures, which Efron's rule takes to have come one after another.
const BREAK_TIES = ["cox"];

holdsForLearners("whole weights predict as repeated rows do", {
  ids,
  exceptions: [...DRAW_ROWS, ...DEFAULTS_COUNT_ROWS, ...BOOST, ...BREAK_TIES],
}, comparing(repeatedRows, answersOf));

holdsForLearners("only the ratios of the weights matter to predictions", {
  ids,
  // Its penalty is set against the sum of the losses.
  exceptions: ["ridge"],
}, comparing(rescaledWeights, answersOf));

const ERRORS_COUNT_WEIGHTS = ["cox", "glm, multinomial", "glm, negative binomial", "lifetime"];

holdsForLearners("only the ratios of the weights matter to standard errors", {
  ids,
  // The penalty of a functional fit is set against the sum of the losses, and chosen among powers of ten.
  exceptions: [...ERRORS_COUNT_WEIGHTS, "functionalQuantileRegression"],
}, comparing(rescaledWeights, errorsOf));

const counts = (value) => Math.round(Math.exp(value / 2));

/** Settings that change what weights mean: whether repeating rows, and rescaling weights, keep the fit and errors. */
const SETTINGS = [
  ["glm", {}, { repeats: "fit", ratios: "fit, errors" }],
  ["glm", { lambda: 5 }, { repeats: "fit", ratios: "" }],
  ["glm", { family: "gamma" }, { repeats: "fit", ratios: "fit, errors" }, Math.exp],
  ["glm", { family: "poisson" }, { repeats: "fit, errors", ratios: "fit" }, counts],
  ["glm", { family: "quasi-poisson" }, { repeats: "fit", ratios: "fit, errors" }, counts],
  ["glm", { family: "binomial" }, { repeats: "fit, errors", ratios: "fit" }, (value) => value > 0],
  ["cox", { ties: "breslow" }, { repeats: "fit, errors", ratios: "fit" }],
  ["lifetime", {}, { repeats: "fit, errors", ratios: "fit" }],
  ["huberRegressor", { threshold: 1 }, { repeats: "fit", ratios: "fit" }],
  ["functionalQuantileRegression", { knots: 3, lambda: 0.01 }, { repeats: "fit", ratios: "" }],
  ["decisionTreeRegressor", { minSplit: 9 }, { repeats: "", ratios: "fit" }],
];

for (const [id, settings, expected, target = (value) => value] of SETTINGS) {
  Deno.test(`what weights mean in ${id}(${JSON.stringify(settings)})`, async () => {
    const plain = rowsOf(id, 60);
    const rows = weighted({ ...plain, y: plain.y.map((value) => target(value)) }, new Random(1));
    const learner = library[id]({ ...CASES[id].settings, ...settings });
    const keptBy = async (change) => {
      const models = await changedAndNot(learner, rows, change, (model) => model);
      const keepsFit = areClose(...models.map((model) => answersOf(model, rows.x)), 1e-5);
      const keepsErrors = models[0].standardErrors && areClose(...models.map(errorsOf), 1e-5);
      return [keepsFit && "fit", keepsErrors && "errors"].filter(Boolean).join(", ");
    };
    assert.deepEqual({ repeats: await keptBy(repeatedRows), ratios: await keptBy(rescaledWeights) }, expected);
  });
}
