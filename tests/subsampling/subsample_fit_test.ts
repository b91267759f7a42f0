import assert from "node:assert/strict";
import { Dataset, fit, glm, mEstimator, nonlinearLeastSquares, ridge, subsampleFit } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import { coverage, gram, inner, leastSquares, logit, repeat, sandwichOf, simulate, total, TRUTH } from "./support.ts";

const answers = readFixture("answers.json", import.meta.url);

Deno.test("a size above the row count gives R's fit, its HC0 sandwich and no subsampling error", async () => {
  for (const [family, expected] of Object.entries(answers.fits)) {
    const estimate = await subsampleFit(glm({ family }), Dataset.fromArrays(answers.x, answers.y[family]), {
      size: 500,
    });
    assertClose(estimate.coefficients, expected.coefficients, 1e-7, family);
    assertClose(estimate.covariance, expected.sandwich, 1e-7, family);
    assertClose(estimate.errorScale?.estimate ?? 0, expected.scale, 1e-7, family);
    assert.deepEqual([estimate.exact, ...estimate.subsamplingErrors], [true, 0, 0, 0]);
    assertWarns(estimate, /not below the 120 rows/);
  }
});

Deno.test("a pilot that covers all rows is named as the reason for fitting them", async () => {
  const data = Dataset.fromArrays(answers.x, answers.y.gaussian);
  const estimate = await subsampleFit(glm(), data, { size: 30, pilotSize: 150 });
  assertWarns(estimate, /with the pilot of 150 is not below the 120 rows/);
});

const linear = simulate("gaussian", 4000), design = linear.x.map((row) => [1, ...row]);

Deno.test("the fit and both covariances follow from the drawn rows and weights", async () => {
  const factors = {
    poisson: [(w) => w * w - w, (w) => w * w],
    replacement: [(w) => w * w, (w) => w * w + w],
  };
  for (const [draw, [aboutFit, aboutTruth]] of Object.entries(factors)) {
    const estimate = await subsampleFit(glm(), linear.data, { size: 1500, draw, pool: "none" });
    const { indices, weights } = estimate, rows = indices.map((i) => design[i]), y = indices.map((i) => linear.y[i]);
    const beta = leastSquares(rows, y, weights), squares = rows.map((row, k) => (y[k] - inner(row, beta)) ** 2);
    const expected = (factor) =>
      sandwichOf(gram(rows, weights), gram(rows, weights.map((w, k) => factor(w) * squares[k])));
    assertClose(estimate.coefficients, beta);
    assertClose(estimate.subsamplingCovariance, expected(aboutFit), 1e-13);
    assertClose(estimate.covariance, expected(aboutTruth), 1e-13);
    assert.deepEqual([estimate.rowsRead, estimate.rowsUsed], [4000, new Set(indices).size]);
  }
});

Deno.test("for least squares, pooling by information is one fit to the stacked samples", async () => {
  const [averaged, stacked] = await Promise.all(
    ["information", "stacked"].map((pool) => subsampleFit(glm(), linear.data, { size: 600, pilotSize: 300, pool })),
  );
  assertClose(averaged.coefficients, stacked.coefficients);
  assertClose(averaged.covariance, stacked.covariance, 1e-13);
  assertClose(stacked.weights[0], 4000 / 900);
});

Deno.test("95% intervals cover the truth and the full fit", async () => {
  const settings = [
    ["binomial", {}],
    ["gaussian", { draw: "replacement", criterion: "A" }],
    ["poisson", { pool: "information", cap: 5, criterion: "L" }],
    ["gamma", { pool: "stacked", errorScale: true }],
  ];
  for (const [family, options] of settings) {
    const fits = await repeat(120, async (seed) => {
      const { data } = simulate(family, 1500, seed);
      const estimate = await subsampleFit(glm({ family }), data, { size: 400, pilotSize: 150, seed, ...options });
      const { coefficients } = await fit(glm({ family }), data), { errorScale } = estimate;
      const scores = coefficients.map((value, j) => (estimate.coefficients[j] - value) / estimate.subsamplingErrors[j]);
      const scale = errorScale && (errorScale.estimate - (family === "gamma" ? 3 : 1)) / errorScale.standardError;
      return { estimate, scores, scale };
    });
    const covered = (scores) => total(scores.map((score) => Math.abs(score) < 1.96)) / scores.length;
    assertBetween(coverage(fits.map(({ estimate }) => estimate), TRUTH), 0.91, 0.985, `${family}, truth`);
    assertBetween(covered(fits.flatMap(({ scores }) => scores)), 0.91, 0.985, `${family}, full fit`);
    if (fits[0].scale) assertBetween(covered(fits.map(({ scale }) => scale)), 0.88, 1, `${family}, scale`);
  }
});

Deno.test("optimal probabilities beat uniform ones at equal cost", async () => {
  const { data } = simulate("binomial", 10_000, 1, [-2.5, 1, 1]), full = (await fit(logit, data)).coefficients;
  const error = async (criterion) => {
    const fits = await repeat(50, (seed) => subsampleFit(logit, data, { size: 700, pilotSize: 300, criterion, seed }));
    return total(fits.flatMap(({ coefficients }) => coefficients.map((value, j) => (value - full[j]) ** 2)));
  };
  const uniform = await error("uniform");
  for (const criterion of ["A", "L", "standardized"]) {
    assertBetween(await error(criterion) / uniform, 0.1, 0.7, criterion);
  }
});

Deno.test("one seed gives one answer for any number of workers", async () => {
  const { data } = simulate("binomial", 70_000);
  const [one, two] = await repeat(
    2,
    (k) => subsampleFit(logit, data, { size: 500, sketch: "hadamard", workers: k + 1 }),
  );
  assert.deepEqual(one.toJSON(), two.toJSON());
  assert.deepEqual(one.predict([[9, 0], [-9, 0]]), [1, 0]);
  await assertPresentable(one);
});

Deno.test("the default draw ignores the features' units and offsets", async () => {
  const moved = Dataset.fromArrays(linear.x.map(([a, b]) => [a + 1e9, b * 1e-9]), linear.y);
  const [plain, other] = await Promise.all(
    [linear.data, moved].map((data) => subsampleFit(glm(), data, { size: 500 })),
  );
  assert.deepEqual(other.indices, plain.indices);
  assertClose([other.coefficients[1], other.coefficients[2] * 1e-9], plain.coefficients.slice(1), 1e-6);
  assertClose(other.standardErrors[1], plain.standardErrors[1], 1e-6);
});

Deno.test("row weights and penalties keep their full-data meaning", async () => {
  const weights = linear.x.map(([a]) => a > 0 ? 5 : a > -1 ? 1 : 0);
  const data = Dataset.fromArrays(linear.x, linear.x.map(([a], i) => linear.y[i] + a * a), { weights });
  for (const learner of [glm(), ridge({ lambda: 5000 })]) {
    const estimate = await subsampleFit(learner, data, { size: 1000 }), { coefficients } = await fit(learner, data);
    coefficients.forEach((value, j) =>
      assertClose(estimate.coefficients[j] - value, 0, 3.5 * estimate.subsamplingErrors[j])
    );
    assertClose(estimate.model.coefficients, estimate.coefficients);
  }
});

Deno.test("the user's own losses are sampled as the built-in one that they equal", async () => {
  const mean = ([a, b, c], x) => a + b * x[0] + c * x[1], start = [0, 0, 0], options = { size: 300, criterion: "A" };
  const expected = await subsampleFit(glm(), linear.data, options);
  const loss = (theta, x, y) => (y - mean(theta, x)) ** 2;
  for (const learner of [nonlinearLeastSquares({ mean, start }), mEstimator({ loss, start })]) {
    const estimate = await subsampleFit(learner, linear.data, options);
    assert.deepEqual(estimate.indices, expected.indices);
    assertClose(estimate.coefficients, expected.coefficients, 1e-5);
    assertClose(estimate.standardErrors, expected.standardErrors, 1e-5);
  }
});
