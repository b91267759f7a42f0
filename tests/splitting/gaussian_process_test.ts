import assert from "node:assert/strict";
import { toRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { runNow } from "../../lib/numeric/stages.ts";
import { devianceSlope } from "../../lib/learners/gaussian_process/likelihood.ts";
import { crossValidate, Dataset, fit } from "../../mod.ts";
import { gaussianProcess, twinGaussianProcess } from "../../lib/splitting/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import {
  average,
  byDistance,
  distance,
  normalPoints,
  rowsOf,
  solved,
  total,
  uniformPoints,
  upTo,
} from "./definitions.ts";

const answers = readFixture("answers.json", import.meta.url), stored = Dataset.fromArrays(answers.x, answers.y);
const surface = ([a, b]) => Math.sin(6 * a) + Math.cos(9 * a * b);

function noisySurface(count, seed) {
  const x = uniformPoints(count, 2, seed), noise = normalPoints(count, 1, seed + 100);
  return { x, y: x.map((point, i) => surface(point) + 0.1 * noise[i][0]) };
}

/** The mean and the variance of an observation at `point`, by dense solves. */
function kriged(x, y, correlation, nugget, point) {
  const matrix = x.map((a, i) => x.map((b, j) => correlation(a, b) + (i === j ? nugget : 0)));
  const form = (a, b) => total(solved(matrix, a).map((value, i) => value * b[i])), ones = y.map(() => 1);
  const mean = form(ones, y) / form(ones, ones), residuals = y.map((value) => value - mean);
  const near = x.map((row) => correlation(row, point));
  return [mean + form(near, residuals), form(residuals, residuals) / y.length * (1 + nugget - form(near, near))];
}

const powerExponential = ({ lengthScales, power }) => (a, b) =>
  Math.exp(-total(a.map((x, j) => Math.abs((x - b[j]) / lengthScales[j]) ** power)));

for (const [kernel, expected] of Object.entries(answers.kernels)) {
  Deno.test(`The ${kernel} process equals scikit-learn's, and finds its greatest likelihood`, async () => {
    const options = { kernel, lengthScale: [0.8, 30], nugget: 0.01 };
    const model = await fit(gaussianProcess(options), stored);
    assertClose(model.predict(answers.new), expected.means);
    assertClose(model.variances(answers.new), expected.variances.map((variance) => variance + expected.noise));
    const latent = await fit(gaussianProcess({ ...options, variance: "function" }), stored);
    assertClose(latent.variances(answers.new), expected.variances);
    const { lengthScales, nugget } = await fit(gaussianProcess({ kernel }), stored);
    assertClose([...lengthScales, nugget].map(Math.log), expected.likeliest.map(Math.log), 2e-3);
  });
}

Deno.test("The power-exponential process equals dense solves, and its gradient finite differences", async () => {
  const model = await fit(gaussianProcess({ power: 1.6 }), stored), [point] = answers.new;
  const expected = kriged(answers.x, answers.y, powerExponential(model), model.nugget, point);
  assertClose([...model.predict([point]), ...model.variances([point])], expected, 1e-8);
  const { x, y } = noisySurface(31, 1), at = [0.5, 1.5, 1.7, -3];
  const slope = ([a, b, power, noise]) =>
    runNow(devianceSlope(rowsOf(x), Float64Array.from(y), {
      kernel: "power-exponential",
      rates: Float64Array.of(a, b).map(Math.exp),
      power,
      nugget: Math.exp(noise),
    }));
  const differences = at.map((value, j) =>
    (slope(at.with(j, value + 1e-5)).value - slope(at.with(j, value - 1e-5)).value) / 2e-5
  );
  assertClose(slope(at).gradient, differences, 1e-6);
});

Deno.test("Leave-one-out of a fixed kernel equals refitting, in squared error and in log loss", async () => {
  const learner = gaussianProcess({ power: 1.9, lengthScale: [1, 40], nugget: 0.01 });
  const correlation = powerExponential({ lengthScales: [1, 40], power: 1.9 }), { x, y } = answers;
  const dense = x.map((point, i) => kriged(x.toSpliced(i, 1), y.toSpliced(i, 1), correlation, 0.01, point));
  const losses = {
    "squared": dense.map(([mean], i) => (y[i] - mean) ** 2),
    "log-loss": dense.map(([mean, variance], i) =>
      ((y[i] - mean) ** 2 / variance + Math.log(2 * Math.PI * variance)) / 2
    ),
  };
  for (const [loss, expected] of Object.entries(losses)) {
    const quick = await crossValidate(learner, stored, { folds: "loo", loss });
    assert.equal(quick.method, "closed-form");
    assertClose(quick.risk, average(expected));
    assertClose(
      (await crossValidate(learner, stored, { folds: "loo", loss, method: "refit" })).risk,
      average(expected),
    );
  }
});

Deno.test("TwinGP equals the dense process on its global and nearest rows", async () => {
  const { x, y } = noisySurface(300, 2);
  [x[0], x[1]] = [[0, 0], [1, 1]];
  const model = await fit(twinGaussianProcess({ power: 1.8, globalSize: 41, localSize: 9 }), Dataset.fromArrays(x, y));
  const { values } = model.parts.state.rows.globals;
  const globals = toRows({ rows: 41, columns: 2, values }).map((point) => byDistance(x, upTo(300), point)[0]);
  const radius = Math.max(...x.map((point) => Math.min(...globals.map((row) => distance(point, x[row])))));
  const wendland = (s) => (4 * s + 1) * Math.max(0, 1 - s) ** 4, { localWeight } = model;
  const mixture = (a, b) =>
    (1 - localWeight) * powerExponential(model)(a, b) + localWeight * wendland(distance(a, b) / radius);
  assert(localWeight > 1e-4);
  for (const point of [...uniformPoints(3, 2, 3), x[globals[0]], [1.2, 0.5]]) {
    const rows = [...globals, ...byDistance(x, upTo(300).filter((row) => !globals.includes(row)), point).slice(0, 9)];
    const expected = kriged(rows.map((row) => x[row]), rows.map((row) => y[row]), mixture, model.nugget, point);
    assertClose([...model.predict([point]), ...model.variances([point])], expected, 1e-9);
  }
});

Deno.test("Both learners predict well, and their intervals cover new observations", async () => {
  const test = noisySurface(600, 4);
  for (const [learner, count] of [[gaussianProcess(), 200], [twinGaussianProcess(), 3000]]) {
    const { x, y } = noisySurface(count, 5), model = await fit(learner, Dataset.fromArrays(x, y));
    const means = model.predict(test.x), variances = model.variances(test.x);
    assertBetween(Math.sqrt(average(means.map((mean, i) => (mean - surface(test.x[i])) ** 2))), 0, 0.06, learner.name);
    const covered = average(means.map((mean, i) => +((mean - test.y[i]) ** 2 < 1.96 ** 2 * variances[i])));
    assertBetween(covered, 0.91, 0.995, learner.name);
  }
});

Deno.test("TwinGP gives one answer on any number of workers, and is exact on few rows", async () => {
  const { x, y } = noisySurface(200, 6), data = Dataset.fromArrays(x, y);
  const predictions = async (learner, data, workers) => (await fit(learner, data, { workers })).predict(x.slice(0, 5));
  assert.deepEqual(
    await predictions(twinGaussianProcess(), data, 2),
    await predictions(twinGaussianProcess(), data, 1),
  );
  assert.deepEqual(await predictions(twinGaussianProcess(), stored), await predictions(gaussianProcess(), stored));
});

Deno.test("Duplicates, constants and odd units give finite, right answers", async () => {
  const x = upTo(120).map((i) => [1e9 + i % 6, 7]), y = x.map(([a]) => 1e-9 * (a - 1e9) ** 2);
  for (const make of [gaussianProcess, twinGaussianProcess]) {
    for (const nugget of [undefined, 0]) {
      const model = await fit(make({ nugget }), Dataset.fromArrays(x, y));
      assertClose(model.predict([[1e9 + 3, 8]])[0] * 1e9, 9, 1e-3);
      assertBetween(model.variances([x[3]])[0], 1e-300, 1e-19);
      assert.equal(model.lengthScales[1], Infinity);
      if (nugget === 0 && model.exact) assertWarns(model, /nugget was raised/);
    }
    const flat = await fit(make(), Dataset.fromArrays(x, x.map(() => 0.1)));
    assert.deepEqual([...flat.predict([x[0]]), ...flat.variances([x[0]])], [0.1, 0]);
    assertClose(
      (await fit(make(), Dataset.fromArrays(x.map(() => 1), upTo(120).map((i) => i % 2)))).predict([1])[0],
      0.5,
      0.1,
    );
    assertClose((await fit(make(), Dataset.fromArrays([1], [5]))).predict([2]), [5]);
  }
});

Deno.test("The learners refuse bad input with its cause", async () => {
  assert.throws(() => gaussianProcess({ kernel: "matern" }), /did you mean "matern-/);
  assert.throws(() => twinGaussianProcess({ kernel: "gaussian", power: 1.5 }), /"power"/);
  await assert.rejects(fit(gaussianProcess({ lengthScale: [1] }), stored), /1 length scale for 2 features/);
  await assert.rejects(fit(gaussianProcess(), Dataset.fromArrays(upTo(10001), upTo(10001))), /use twinGaussianProcess/);
  await assert.rejects(fit(twinGaussianProcess(), Dataset.fromArrays([1, 2], [1, 2], { weights: [1, 2] })), /weights/);
});

Deno.test("A fitted process shows itself", async () => {
  await assertPresentable(await fit(gaussianProcess(), stored));
  await assertPresentable(await fit(twinGaussianProcess(), Dataset.fromArrays(upTo(80), upTo(80).map(Math.sqrt))));
});

Deno.test("A Gaussian kernel of many features equals dense solves, over several bands of rows", async () => {
  const random = new Random(3);
  const x = Array.from({ length: 200 }, () => Array.from({ length: 26 }, () => random.normal()));
  const y = x.map((row) => row[0] + random.normal());
  const model = await fit(
    gaussianProcess({ kernel: "gaussian", lengthScale: 5, nugget: 0.1 }),
    Dataset.fromArrays(x, y),
  );
  const point = x[7].map((value) => value + 1e-3);
  const expected = kriged(
    x,
    y,
    powerExponential({ lengthScales: x[0].map(() => 5 * Math.SQRT2), power: 2 }),
    0.1,
    point,
  );
  assertClose([...model.predict([point]), ...model.variances([point])], expected, 1e-8);
});
