import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { basisAt, basisGram } from "../../../lib/numeric/b_spline.ts";
import { cholesky, solve } from "../../../lib/numeric/cholesky.ts";
import { fromRows, multiplyVector, toRows } from "../../../lib/numeric/matrix.ts";
import { dot } from "../../../lib/numeric/vector.ts";
import { Dataset, fit } from "../../../mod.ts";
import { functionalQuantileRegression, quantileRegression } from "../../../lib/subsampling/mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";

const { x, y, weights, plain, functional } = readFixture("quantreg.json", import.meta.url);
const { grid } = functional, curves = Dataset.fromArrays(functional.curves, functional.y, { weights });
const checkLoss = (quantile, residual) => residual * (quantile - (residual < 0));

Deno.test("quantileRegression() equals quantreg, with its kernel standard errors", async () => {
  for (const { quantile, coefficients, standardErrors, weighted } of plain) {
    const learner = quantileRegression({ quantile }), model = await fit(learner, Dataset.fromArrays(x, y));
    assertClose(model.coefficients, coefficients, 1e-7);
    assertClose(model.standardErrors, standardErrors, 1e-6);
    assertBetween(model.shareBelow, quantile - 0.03, quantile + 0.03);
    assertClose((await fit(learner, Dataset.fromArrays(x, y, { weights }))).coefficients, weighted, 1e-7);
  }
});

Deno.test("quantileRegression() reaches the loss of the best line through two rows, ties and all", async () => {
  const point = fc.tuple(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -3, max: 3 }));
  const property = fc.asyncProperty(
    fc.array(point, { maxLength: 10 }),
    fc.constantFrom(0.1, 0.5, 0.8),
    async (more, quantile) => {
      const points = [[0, 1], [1, 1], ...more];
      const losses = points.flatMap(([x1, y1]) =>
        points.filter(([x2]) => x2 > x1).map(([x2, y2]) =>
          points.reduce((total, [x, y]) => total + checkLoss(quantile, y - y1 - (x - x1) * (y2 - y1) / (x2 - x1)), 0)
        )
      );
      const data = Dataset.fromArrays(points.map(([x]) => x), points.map(([, y]) => y));
      const model = await fit(quantileRegression({ quantile }), data);
      assertClose(model.loss * points.length, Math.min(...losses), 1e-8);
      assert(!model.standardErrors.some(Number.isNaN));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

Deno.test("quantileRegression() copes with offset, tiny and repeated features", async () => {
  const awkward = x.map(([a, b, c]) => [a + 1e9, b * 1e-9, c, 2 * c]), expected = plain[1].coefficients;
  const model = await fit(quantileRegression(), Dataset.fromArrays(awkward, y));
  assertClose(model.coefficients.slice(1), [expected[1], expected[2] * 1e9, expected[3], 0], 1e-5);
  assertWarns(model, /set to 0.*"x4"/);
  assert.deepEqual(model.standardErrors.map(Number.isFinite), [true, true, true, true, false]);
  await assertPresentable(model);
});

Deno.test("the B-splines equal R's, and their integrals are exact", () => {
  const basis = { degree: 3, knots: 3 }, places = grid.map((t) => (t - 2) / 10);
  assertClose(places.map((t) => basisAt(basis, t)), functional.basis);
  assertClose(places.slice(0, -1).map((t) => basisAt(basis, t, 2)), functional.second);
  const fine = { degree: 3, knots: 18 }, roughness = basisGram(fine, 2);
  assertClose(toRows(roughness)[10].slice(7, 14).map((value) => value / 19 ** 3), [
    1 / 6,
    0,
    -1.5,
    8 / 3,
    -1.5,
    0,
    1 / 6,
  ]);
  // The coefficients of 2t² + t/4 + 1 are its blossom at three consecutive knots.
  const theta = Array.from({ length: 22 }, (_, j) => {
    const [a, b, c] = [j - 2, j - 1, j].map((knot) => Math.min(1, Math.max(0, knot / 19)));
    return 2 * (a * b + b * c + a * c) / 3 + (a + b + c) / 12 + 1;
  });
  assertClose(dot(theta, multiplyVector(roughness, theta)), 16, 1e-9);
  assertClose(dot(theta, multiplyVector(basisGram(fine), theta)), 3.6541666667, 1e-9);
});

Deno.test("functionalQuantileRegression() without a penalty equals quantreg on an uneven grid", async () => {
  const model = await fit(functionalQuantileRegression({ grid, knots: 3, lambda: 0, quantile: 0.75 }), curves);
  assertClose(model.coefficients, functional.coefficients, 1e-7);
  const slope = functional.basis.map((row) => dot(row, functional.coefficients.slice(1)));
  assertClose(model.slope().map(({ estimate }) => estimate), slope, 1e-7);
  const residuals = model.predict(functional.curves).map((value, i) => checkLoss(0.75, functional.y[i] - value));
  assertClose(dot(residuals, weights) / weights.reduce((a, b) => a + b), model.loss);
});

Deno.test("functionalQuantileRegression() with a penalty equals iteratively reweighted least squares", async () => {
  const lambda = 0.05, roughness = toRows(basisGram({ degree: 3, knots: 3 }, 2));
  const widths = grid.map((t, j) => ((grid[j + 1] ?? t) - (grid[j - 1] ?? t)) / 2);
  const z = functional.curves.map((curve) =>
    roughness.map((_, b) => curve.reduce((total, value, j) => total + value * widths[j] * functional.basis[j][b], 0))
  );
  let theta = new Float64Array(7);
  for (let step = 0; step < 1500; step++) {
    const matrix = roughness.map((row) => row.map((value) => lambda * value)), right = new Float64Array(7);
    z.forEach((row, i) => {
      const residual = functional.y[i] - dot(row, theta);
      // The smooth majoriser of |e| / 2, and the linear remainder of the check loss.
      const weight = weights[i] / 2 / Math.max(Math.abs(residual), 1e-8);
      for (let a = 0; a < 7; a++) {
        right[a] += row[a] * (weight * functional.y[i] + weights[i] * 0.25);
        for (let b = 0; b < 7; b++) matrix[a][b] += weight * row[a] * row[b];
      }
    });
    theta = solve(cholesky(fromRows(matrix), 0), right);
  }
  const learner = functionalQuantileRegression({ grid, knots: 3, lambda, quantile: 0.75, intercept: false });
  assertClose((await fit(learner, curves)).coefficients, theta, 1e-4);
});

Deno.test("functionalQuantileRegression() picks the penalty of least GACV, and warns at an end of the list", async () => {
  const model = await fit(functionalQuantileRegression({ grid, knots: 20 }), curves), { candidates } = model;
  assert.equal(model.lambda, candidates.toSorted((a, b) => a.gacv - b.gacv)[0].lambda);
  assertBetween(candidates[0].degrees, 11, 13.01);
  assertBetween(candidates.at(-1).degrees, 2.9, 3.5);
  await assertPresentable(model);
  assertWarns(await fit(functionalQuantileRegression({ grid, lambda: [100, 10] }), curves), /10, is the least tried/);
});

Deno.test("functionalQuantileRegression() names what is wrong with its input", async () => {
  assert.throws(() => functionalQuantileRegression({ grid: [0, 2, 2] }), /point 3 is 2, after 2/);
  assert.throws(() => functionalQuantileRegression({ degree: 1, penaltyOrder: 2 }), /from 0 to 1/);
  await assert.rejects(fit(functionalQuantileRegression({ grid: [0, 1] }), curves), /12 features as a curve on 2 grid/);
  await assert.rejects(fit(functionalQuantileRegression({ knots: 20, lambda: 0 }), curves), /set "lambda" above 0/);
  const flat = Dataset.fromArrays(y.map((value) => [value, value, value, value]), functional.y);
  await assert.rejects(fit(functionalQuantileRegression({ lambda: 1 }), flat), /vary in too few ways/);
  const model = await fit(functionalQuantileRegression({ grid, lambda: 1 }), curves);
  assert.throws(() => model.slope([13]), /from 2 to 12/);
});
