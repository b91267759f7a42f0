import assert from "node:assert/strict";
import { Random } from "../../lib/numeric/random.ts";
import { adaptiveThreshold } from "../../lib/learners/robust/huber_loss.ts";
import { huberLasso, huberRegressor, marginClassifier, truncatedLasso } from "../../lib/selection/mod.ts";
import { Dataset, fit, glm, lasso } from "../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";

const { x, y, signs, weights, lambda, ...answers } = readFixture("answers.json", import.meta.url);
const total = (values) => values.reduce((a, b) => a + b, 0);
const plain = Dataset.fromArrays(x, y), weighted = Dataset.fromArrays(x, y, { weights });

Deno.test("weighted margin classifiers equal scikit-learn's and a derivative-free search, even far from zero", async () => {
  for (const [options, expected] of answers.margins) {
    const learner = marginClassifier({ ...options, lambda });
    const model = await fit(learner, Dataset.fromArrays(x, signs, { weights }));
    const [{ intercept, slopes }] = model.parts.state.boundaries;
    assertClose([intercept, ...slopes], expected, 1e-5, JSON.stringify(options));
    assert.deepEqual(model.warnings, []);
    const far = await fit(learner, Dataset.fromArrays(x.map((row) => row.map((v) => v + 1e9)), signs, { weights }));
    assertClose(far.parts.state.boundaries[0].slopes, slopes, 1e-5);
  }
});

Deno.test("margin classifiers fit several classes and curved boundaries, and flag separation", async () => {
  const random = new Random(1), points = Array.from({ length: 150 }, () => [random.normal(), random.normal()]);
  const sectors = Dataset.fromArrays(
    points,
    points.map(([a, b]) => b > Math.abs(a) / 2 ? "up" : a < 0 ? "left" : "right"),
  );
  const three = await fit(marginClassifier({ gamma: 1 }), sectors);
  assert.deepEqual(three.predict([[0, 2], [-2, -1], [2, -1]]), ["up", "left", "right"]);
  const disc = Dataset.fromArrays(points, points.map(([a, b]) => a * a + b * b < 1));
  const curved = await fit(marginClassifier({ degree: 2, loss: "exponential", lambda: 0 }), disc);
  assert.deepEqual(curved.predict([[0, 0], [2, 0], [-2, 0], [0, 2]]), [true, false, false, false]);
  assertWarns(curved, /separable/);
  assert.throws(() => marginClassifier({ loss: "hinge", gamma: 0 }), /"gamma" with the hinge loss/);
  await assertPresentable(three);
});

Deno.test("the adaptive threshold solves its equation, or falls back on the median", () => {
  for (const shares of [undefined, new Float64Array(weights)]) {
    const tau = adaptiveThreshold(new Float64Array(y), 4.5, shares), unit = total(weights) / weights.length;
    assertClose(total(y.map((r, i) => (shares ? shares[i] / unit : 1) * Math.min(1, (r / tau) ** 2))), 4.5);
  }
  assertClose(adaptiveThreshold(Float64Array.of(1, -2, 3), 4), 2 * 1.345 * 1.4826);
});

Deno.test("huberRegressor() minimises its loss, and settles where the threshold fits its own residuals", async () => {
  assertClose((await fit(huberRegressor({ threshold: 0.4 }), weighted)).coefficients, answers.huber, 1e-6);
  assertClose(
    (await fit(huberRegressor({ threshold: 1e9 }), plain)).coefficients,
    (await fit(glm(), plain)).coefficients,
  );
  const model = await fit(huberRegressor(), plain), { threshold } = model.parts.state;
  const clipped = model.predict(x).map((fitted, i) => Math.max(-1, Math.min(1, (y[i] - fitted) / threshold)));
  assertClose(total(clipped.map((r) => r * r)), 3 + Math.log(90), 1e-6);
  assertClose([0, 1, 2].map((j) => total(clipped.map((r, i) => r * x[i][j]))), [0, 0, 0], 1e-5);
  await assertPresentable(model);
});

Deno.test("huberRegressor() recovers an exact line under a few wild targets, and a constant", async () => {
  const line = x.map(([a], i) => i % 10 ? 1 + 2 * a : 1e6);
  assertClose((await fit(huberRegressor(), Dataset.fromArrays(x, line))).coefficients, [1, 2, 0, 0], 1e-4);
  assertClose((await fit(huberRegressor(), Dataset.fromArrays(x, x.map(() => 3)))).coefficients, [3, 0, 0, 0]);
});

Deno.test("huberLasso() is the lasso with a huge threshold, and meets the optimality conditions otherwise", async () => {
  assertClose((await fit(huberLasso({ lambda, threshold: 1e9 }), weighted)).coefficients, answers.lasso, 1e-7);
  const model = await fit(huberLasso({ lambda: 0.1, threshold: 0.5 }), plain), slopes = model.coefficients.slice(1);
  const clipped = model.predict(x).map((fitted, i) => Math.max(-0.5, Math.min(0.5, y[i] - fitted)));
  assert(slopes.includes(0) && slopes.some(Boolean));
  assertClose(total(clipped), 0, 1e-6);
  slopes.forEach((slope, j) => {
    const pull = total(clipped.map((r, i) => r * x[i][j])) / x.length;
    if (slope) assertClose(pull, 0.1 * Math.sign(slope), 1e-6);
    else assert(Math.abs(pull) <= 0.1);
  });
});

Deno.test("truncatedLasso() is the lasso on capped data, and caps new rows alike", async () => {
  const capOf = (values) => values.toSorted((a, b) => a - b)[24],
    caps = [0, 1, 2].map((j) => capOf(x.map((row) => row[j])));
  const capRow = (row) => row.map((value, j) => Math.min(value, caps[j]));
  const expected = await fit(lasso({ lambda }), Dataset.fromArrays(x.map(capRow), y.map((v) => Math.min(v, capOf(y)))));
  const model = await fit(truncatedLasso({ lambda, quantile: 24 / 29 }), plain);
  assertClose(model.predict([...x, [99, 99, 99]]), expected.predict([...x.map(capRow), caps]), 1e-8);
});
