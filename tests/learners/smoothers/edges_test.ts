import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  histogram,
  kernelDensity,
  kernelRegressor,
  regressogram,
  seriesDensity,
  seriesRegressor,
} from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

// Whole numbers have no rounding, so they say what their tenths, thirds and shifted copies must give.
const WHOLE = upTo(17).flatMap((value) => Array(1 + value % 3).fill(value));
const TARGETS = WHOLE.map((value, row) => value ** 2 + row);
const UNITS = [[0, 10], [1, 10], [40, 10], [-7, 3], [1e7, 100], [0, 1e11]];

Deno.test("a value on an edge belongs to the bin above it", async () => {
  const x = upTo(11).map((i) => (i + 1) / 10);
  const model = await fit(regressogram({ bins: 10 }), Dataset.fromArrays(x, upTo(11)));
  assert.deepEqual(model.predict(x), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9.5, 9.5]);
});

Deno.test("magnitudes in tenths fill the bins of a tenth one each", async () => {
  // The counts of magnitudes 4.0 to 6.4 in R's `quakes`.
  const counts = [46, 55, 90, 85, 101, 107, 101, 98, 65, 54, 47, 43, 29, 21, 20, 14, 9, 8, 0, 2, 3, 1, 0, 0, 1];
  const magnitudes = counts.flatMap((count, i) => Array(count).fill((40 + i) / 10));
  const model = await fit(histogram({ bins: 24 }), Dataset.fromArrays(magnitudes));
  const found = model.predict(upTo(24).map((i) => 4.05 + i / 10)).map((density) => density * 100);
  assertClose(found, [...counts.slice(0, 23), 1]);
});

const LEARNERS = {
  "histogram": () => histogram({ bins: 8 }),
  "irregular histogram": () => histogram({ bins: 16, irregular: true }),
  "histogram of given edges": (at, step) => histogram({ bins: [0, 3, 7, 16].map((edge) => at(0) + edge * step) }),
  "regressogram": () => regressogram({ bins: 16 }),
  "box density": (_, step) => kernelDensity({ kernel: "box", bandwidth: 3 * step }),
  "box regressor": (_, step) => kernelRegressor({ kernel: "box", bandwidth: step }),
  "Haar density": () => seriesDensity({ basis: "haar", terms: 16 }),
  "Haar regressor": () => seriesRegressor({ basis: "haar", terms: 16 }),
};

for (const [name, make] of Object.entries(LEARNERS)) {
  Deno.test(`rounding moves no value across an edge: ${name}`, async () => {
    const answersIn = async (shift, divisor) => {
      const at = (value) => (value + shift) / divisor;
      const learner = make(at, 1 / divisor);
      const data = Dataset.fromArrays(WHOLE.map(at), TARGETS);
      const answers = (await fit(learner, data)).predict(data);
      for (const method of ["auto", "refit"]) {
        answers.push((await crossValidate(learner, data, { folds: "loo", method })).risk);
      }
      return answers.map((value) => learner.task === "density" ? value / divisor : value);
    };
    const expected = await answersIn(0, 1);
    for (const units of UNITS) assertClose(await answersIn(...units), expected, 1e-6, `${units}`);
  });
}

Deno.test("standardizing moves no value across an edge", async () => {
  const x = WHOLE.map((value) => (value + 20_000) / 10);
  const learner = regressogram({ bins: 16 });
  const expected = (await fit(learner, Dataset.fromArrays(WHOLE, TARGETS))).predict(WHOLE);
  assertClose((await fit(learner, Dataset.fromArrays(x, TARGETS).standardize())).predict(x), expected);
});

Deno.test("a value that is below an edge by more than rounding stays below it", async () => {
  const model = await fit(regressogram({ bins: 2 }), Dataset.fromArrays([0, 2], [10, 20]));
  assert.deepEqual(model.predict([1 - 1e-12, 1]), [10, 20]);
});
