import assert from "node:assert/strict";
import { Dataset, fit, mEstimator, nonlinearLeastSquares } from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";

const answers = readFixture("../../subsampling/answers.json", import.meta.url);
const decay = Dataset.fromArrays(answers.x, answers.y.decay), mean = ([a, b], x) => a * Math.exp(-b * x[1]);

Deno.test("nonlinearLeastSquares() agrees with R's nls, with and without a gradient", async () => {
  for (const gradient of [undefined, ([a, b], x) => [Math.exp(-b * x[1]), -a * x[1] * Math.exp(-b * x[1])]]) {
    const model = await fit(nonlinearLeastSquares({ mean, gradient, start: { height: 1, rate: 0.1 } }), decay);
    assert.deepEqual(model.names, ["height", "rate"]);
    assertClose(model.coefficients, answers.decay.coefficients, 1e-6);
    assertClose(model.standardErrors, answers.decay.errors, 1e-6);
    assertClose(model.predict([[0, 0]]), [model.coefficients[0]]);
    if (gradient) await assertPresentable(model);
  }
});

Deno.test("mEstimator() with a logistic loss gives R's fit and sandwich", async () => {
  const loss = ([a, b, c], x, y) => Math.log1p(Math.exp((1 - 2 * y) * (a + b * x[0] + c * x[1])));
  const model = await fit(mEstimator({ loss, start: [0, 0, 0] }), Dataset.fromArrays(answers.x, answers.y.binomial));
  assertClose(model.coefficients, answers.fits.binomial.coefficients, 1e-6);
  assertClose(model.covariance, answers.fits.binomial.sandwich, 1e-5);
  assert.throws(() => model.predict([[0, 0]]), /give it a "predict" function/);
});

Deno.test("mEstimator() gets downhill where the loss is not convex, and needs no target", async () => {
  const loss = ([center], [x]) => Math.log1p((x - center) ** 2),
    values = [-2, -1, -0.5, 0, 0.5, 1, 2].map((v) => v + 30);
  assertClose((await fit(mEstimator({ loss, start: [1] }), Dataset.fromArrays(values))).coefficients, [30], 1e-7);
  const squares = mEstimator({ loss: (theta, x, y) => (y - mean(theta, x)) ** 2, start: [0.1, 3] });
  assertClose((await fit(squares, decay)).coefficients, answers.decay.coefficients, 1e-6);
});

Deno.test("whole weights count as repeated rows", async () => {
  const weights = answers.x.map((_, i) => i % 3), learner = nonlinearLeastSquares({ mean, start: [1, 0.1] });
  const repeated = decay.subset(weights.flatMap((weight, i) => Array(weight).fill(i)));
  const weighted = Dataset.fromArrays(answers.x, answers.y.decay, { weights });
  assertClose((await fit(learner, weighted)).coefficients, (await fit(learner, repeated)).coefficients, 1e-7);
});

Deno.test("a parameter that the data do not determine gets no standard error", async () => {
  const line = ([a, b, c], x) => a + (b + c) * x[1], start = [1, 1, 1];
  const loss = (theta, x, y) => (y - line(theta, x)) ** 2;
  for (const learner of [nonlinearLeastSquares({ mean: line, start }), mEstimator({ loss, start })]) {
    const model = await fit(learner, decay);
    assertWarns(model, /do not determine "theta3"/);
    assert.equal(model.standardErrors[2], Infinity);
  }
});

Deno.test("faults in the user's functions are named", async () => {
  assert.throws(() => nonlinearLeastSquares({ mean }), /"start"/);
  assert.throws(() => mEstimator({ start: [1] }), /"loss"/);
  await assert.rejects(fit(nonlinearLeastSquares({ mean, start: [1] }), decay), /"mean" gives NaN.*1 parameters?/);
  await assert.rejects(fit(nonlinearLeastSquares({ mean: () => {}, start: [1] }), decay), /return a number/);
  await assert.rejects(
    fit(nonlinearLeastSquares({ mean, start: [1, 1], gradient: () => [1] }), decay),
    /return 2 numbers/,
  );
});

Deno.test("a fit that fails makes no claim to be exact", async () => {
  const data = Dataset.fromArrays([0, 1, 2, 3], [8.1, 3.9, 2.1, 0.9]);
  const mean = ([height, rate], [time]) => height * Math.exp(-rate * time);
  assert.equal((await fit(nonlinearLeastSquares({ mean, start: [5, 1] }), data)).exact, true);
  const stalled = await fit(nonlinearLeastSquares({ mean, start: [5, 800] }), data);
  const endless = await fit(mEstimator({ loss: ([a]) => -Math.log(a), start: [1] }), data);
  for (const model of [stalled, endless]) {
    assert.equal(model.exact, false);
    assertWarns(model, /another "start"/);
  }
});
