import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  glm,
  histogram,
  impute,
  kernelRegressor,
  kernelRidge,
  pipeline,
  regressogram,
  ridge,
  seriesRegressor,
  sgdRegressor,
  standardize,
} from "../../../mod.ts";
import { assertClose, assertPresentable } from "../../support/assert.ts";
import { linearRows, regressionData } from "../../support/linear_data.ts";

const echo = { task: "regression", fit: () => 0, predict: (_, rows) => rows.column(0) };

Deno.test("steps learn from the training rows, with their weights", async () => {
  const data = Dataset.fromArrays([1, 2, NaN, 10, 99], [0, 0, 0, 0, 0], { missing: "keep", weights: [1, 1, 5, 2, 0] });
  const first = async (...steps) => (await fit(pipeline(...steps, echo), data)).predict([NaN, 4]);
  assertClose(await first(impute()), [5.75, 4]);
  assertClose(await first(impute({ method: "median" })), [6, 4]);
  assertClose(await first(standardize(), impute()), [
    0,
    -1.75 / Math.sqrt((4.75 ** 2 + 3.75 ** 2 + 2 * 4.25 ** 2) / 4),
  ]);
  await assert.rejects(first(standardize()), /impute/);
});

Deno.test("by the median, a missing category becomes its commonest level", async () => {
  const soil = ["clay", "loam", "loam", "loam", "peat", "peat", "sand", "sand", null];
  const yields = { clay: 1, loam: 20, peat: 300, sand: 4000 };
  const filled = async (steps, weights, levels) => {
    const table = { soil, y: soil.map((level) => yields[level] ?? 0), w: [...weights, 0] };
    const data = Dataset.from(table, { target: "y", weights: "w", missing: "keep", levels });
    return (await fit(pipeline(...steps, impute({ method: "median" }), glm()), data)).predict({ soil: null })[0];
  };
  for (const steps of [[], [standardize()]]) {
    for (const levels of [undefined, { soil: ["loam", "sand", "peat", "clay"] }]) {
      assertClose(await filled(steps, [1, 1, 1, 1, 1, 1, 1, 1], levels), yields.loam);
      assertClose(await filled(steps, [1, 1, 1, 1, 2, 2, 1, 1], levels), yields.peat);
      assertClose(await filled(steps, [.3, .1, .1, .1, .1, .1, .1, .1], levels), (yields.clay + yields.loam) / 2);
    }
  }
});

Deno.test("the units of the weights do not move a median", async () => {
  for (const unit of [1, 0.1, 1 / 3, 1e-7]) {
    const weights = [1, 2, 3, 6].map((weight) => weight * unit);
    const data = Dataset.fromArrays([1, 2, 3, 10], [0, 0, 0, 1], { weights });
    assert.deepEqual((await fit(pipeline(impute({ method: "median" }), echo), data)).predict([NaN]), [6.5]);
  }
});

Deno.test("the last model shows its coefficients, and takes rows in their original units", async () => {
  const data = regressionData(30, 2), model = await fit(pipeline(standardize(), ridge()), data);
  assertClose(model.final.coefficients, (await fit(ridge(), data.standardize())).coefficients);
  assertClose(model.final.predict([[3, 4]]), model.predict([[3, 4]]));
  await assertPresentable(model);
});

Deno.test("a step of one's own may return arrays of rows", async () => {
  const { x } = linearRows(20, 1),
    powers = { fit: () => 0, transform: (_, rows) => [...rows.column(0)].map((v) => [v, v * v]) };
  const data = Dataset.fromArrays(x, x.map(([value]) => value ** 2));
  assertClose((await fit(pipeline(powers, glm()), data)).predict([5]), [25]);
  await assert.rejects(fit(pipeline({ ...powers, transform: () => [[1]] }, glm()), data), /return 20 rows/);
});

Deno.test("a pipeline in the wrong order, or of a density, is refused", () => {
  assert.throws(() => pipeline(standardize, ridge()), /call it first/);
  assert.throws(() => pipeline(ridge(), standardize()), /as the learner of pipeline/);
  assert.throws(() => pipeline(standardize(), histogram()), /data.standardize/);
});

Deno.test("a dataset standardizes by its weights, as the step does", async () => {
  const data = Dataset.fromArrays([1, 2, 6], [0, 1, 0], { weights: [3, 1, 2] });
  const repeated = Dataset.fromArrays([1, 1, 1, 2, 6, 6]).standardize().column(0);
  assertClose(data.standardize().column(0), repeated.slice(2, 5));
  assertClose((await fit(pipeline(standardize(), echo), data)).predict(data), repeated.slice(2, 5));
});

Deno.test("neither a step nor a learner's default range or bandwidth sees the test rows", async () => {
  const x = Array.from({ length: 30 }, (_, i) => Math.exp(2 * Math.sin(i))), y = x.map(Math.log);
  const data = Dataset.fromArrays(x, y), folds = x.map((_, i) => i % 2);
  const [even, odd] = [0, 1].map((fold) => data.subset([...x.keys()].filter((i) => i % 2 === fold)));
  const watch = { fit: (rows) => assert.equal(rows.rowCount, 15), transform: (_, rows) => rows };
  for (const make of [kernelRegressor, kernelRidge, regressogram, seriesRegressor, sgdRegressor]) {
    const { predictions } = await crossValidate(pipeline(watch, standardize(), make()), data, { folds });
    const alone = await fit(make(), odd.standardize());
    if (make === sgdRegressor) continue; // Its order of rows comes from the fold's seed.
    assertClose(predictions.filter((_, i) => i % 2 === 0), alone.predict([...even.column(0)]));
  }
});
