import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  histogram,
  kernelDensity,
  parseModel,
  seriesDensity,
  stringifyModel,
  tuned,
} from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { average, linearRows, upTo } from "../../support/linear_data.ts";

Deno.test("the log loss of a Gaussian kernel stays finite where the density underflows", async () => {
  const data = Dataset.fromArrays([0, 0.1, 0.2, 0.3, 0.4, 0.5, 50]);
  const learner = kernelDensity({ bandwidth: 1 });
  const wrapped = tuned(kernelDensity, { grid: { bandwidth: [1] } });
  const copy = { ...learner, fit: (...args) => learner.fit(...args) };
  for (const [one, method] of [[learner, "auto"], [learner, "refit"], [wrapped, "refit"], [copy, "refit"]]) {
    const { risk } = await crossValidate(one, data, { folds: "loo", loss: "log-loss", method });
    assertClose(risk, 176.3776, 1e-6);
  }
});

Deno.test("the log loss stays finite where the kernel's own peak underflows", async () => {
  const width = 400;
  const data = Dataset.fromArrays([Array(width).fill(0), Array(width).fill(10)]);
  for (const method of ["auto", "refit"]) {
    const { risk } = await crossValidate(kernelDensity({ bandwidth: 10 }), data, { loss: "log-loss", method });
    assertClose(risk, width * (0.5 + Math.log(10 * Math.sqrt(2 * Math.PI))));
  }
});

Deno.test("a density of standardized data has area 1 in the original units, also drawn and saved", async () => {
  const data = Dataset.fromArrays(linearRows(50, 1).x.map(([value]) => 70 + 18 * value)).standardize();
  const steps = upTo(8000).map((i) => -30 + i / 40);
  const uniform = {
    name: "uniform",
    task: "density",
    fit: () => 0,
    predict: (_, rows) => rows.column(0).map((value) => Math.abs(value) < 4 ? 1 / 8 : 0),
  };
  const chosen = tuned(histogram, { grid: { bins: [3, 6] } });
  for (const learner of [histogram(), kernelDensity(), seriesDensity(), chosen, uniform]) {
    const model = await fit(learner, data);
    assertClose(200 * average(model.predict(steps)), 1, 2e-3, learner.name);
    const { value, prediction } = model.toRecords()[200];
    assertClose(prediction, model.predict([value])[0]);
    const loaded = await parseModel(await stringifyModel(model), { learner });
    assert.deepEqual(loaded.predict([60, 75]), model.predict([60, 75]));
  }
});

Deno.test("a density of several standardized features is that of the original ones", async () => {
  const x = linearRows(50, 2).x.map(([a, b]) => [1000 * a, 5 + b / 7]);
  const data = Dataset.fromArrays(x);
  const [plain, scaled] = [
    await fit(histogram({ bins: 3 }), data),
    await fit(histogram({ bins: 3 }), data.standardize()),
  ];
  assertClose(scaled.predict(x), plain.predict(x), 1e-14);
});
