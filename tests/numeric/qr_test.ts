import assert from "node:assert/strict";
import { inverse } from "../../lib/numeric/cholesky.ts";
import { diagonal, fromRows, toRows } from "../../lib/numeric/matrix.ts";
import { appendRows, leastSquares, leverages, mergeQR, qrOfRows } from "../../lib/numeric/qr.ts";
import { Random } from "../../lib/numeric/random.ts";
import { columnMeans, pickRows, rowsOfMatrix } from "../../lib/numeric/rows.ts";
import { assertClose, readFixture } from "../support/assert.ts";
import { apply, flip, inner, invert, table, times } from "./plain_algebra.ts";

const random = new Random(11);
const rowsOf = (x) => rowsOfMatrix(fromRows(x));
const fitOf = (x, response, options = {}) => leastSquares(qrOfRows(rowsOf(x), { response, ...options }));

/** Weighted, penalised least squares by the normal equations. */
function byDefinition(z, y, weights = y.map(() => 1), penaltyRows = []) {
  const all = [...z.map((row, i) => row.map((value) => value * Math.sqrt(weights[i]))), ...penaltyRows];
  const target = all.map((_, i) => i < y.length ? y[i] * Math.sqrt(weights[i]) : 0);
  const covariance = invert(times(flip(all), all));
  const coefficients = apply(covariance, apply(flip(all), target));
  const residuals = apply(all, coefficients).map((fitted, i) => target[i] - fitted);
  const hat = all.slice(0, y.length).map((row) => inner(row, apply(covariance, row)));
  return { coefficients, covariance, hat, residualSquares: inner(residuals, residuals) };
}

Deno.test("leastSquares() reaches NIST's certified values to within half a digit of LAPACK", () => {
  for (const [name, problem] of Object.entries(readFixture("nist.json", import.meta.url).problems)) {
    const x = problem.rows.map(([, ...features]) => {
      const powers = [...features];
      while (powers.length < problem.degree) powers.push(powers.at(-1) * features[0]);
      return powers;
    });
    const y = problem.rows.map((row) => row[0]);
    const { coefficients, residualSquares, factor } = fitOf(x, y, { intercept: true });
    const tolerance = 10 ** (0.5 - problem.lapackDigits);
    const assertDigits = (actual, expected) => assertClose(actual / expected, 1, tolerance, name);
    problem.coefficients.forEach((expected, j) => assertDigits(coefficients[j], expected));
    if (problem.residualSquares === 0) {
      assert(residualSquares < 1e-28 * inner(y, y), name);
      continue;
    }
    assertDigits(residualSquares, problem.residualSquares);
    const variance = residualSquares / (y.length - coefficients.length);
    diagonal(inverse(factor)).forEach((entry, j) =>
      assertDigits(Math.sqrt(variance * entry), problem.standardErrors[j])
    );
  }
});

Deno.test("merged, weighted, centred and penalised rows give the fit, covariance and leverages of the definition", () => {
  for (const [n, width] of [[2, 1], [9, 3], [5, 12], [128, 7], [391, 30]]) {
    const x = table(n, width, () => 3 + random.normal());
    const y = x.map((row) => row[0] + random.normal());
    const weights = x.map((_, i) => i % 7 === 1 ? 0 : random.uniform() + 0.1);
    const center = Float64Array.from(x[0]);
    const penaltyRows = table(width, width + 1, (i, j) => j === i + 1 ? 0.7 : 0);
    const [even, odd] = [0, 1].map((parity) => {
      const picked = x.map((_, i) => i).filter((i) => i % 3 % 2 === parity);
      const own = { response: picked.map((i) => y[i]), weights: picked.map((i) => weights[i]) };
      return qrOfRows(pickRows(rowsOf(x), Int32Array.from(picked)), { intercept: true, center, ...own });
    });
    const before = structuredClone(even);
    const fit = leastSquares(appendRows(mergeQR(even, odd), fromRows(penaltyRows)));
    const expected = byDefinition(x.map((row) => [1, ...row.map((v, j) => v - center[j])]), y, weights, penaltyRows);
    assertClose(fit.coefficients, expected.coefficients);
    assertClose(fit.residualSquares, expected.residualSquares);
    assertClose(toRows(inverse(fit.factor)), expected.covariance);
    assertClose(leverages(fit.factor, rowsOf(x), { intercept: true, center, weights }), expected.hat);
    assert.deepEqual(even, before);
  }
});

Deno.test("the later of dependent columns is aliased, and the fit is that of the others", () => {
  for (const n of [26, 300]) {
    const x = table(n, 30, () => random.normal());
    for (const row of x) [row[0], row[4], row[5]] = [0, row[1] - 0.3 * row[3], row[2]];
    const y = x.map(() => random.normal());
    const kept = x[0].map((_, j) => j).filter((j) => ![0, 4, 5].includes(j)).slice(0, n);
    const expected = byDefinition(x.map((row) => kept.map((j) => row[j])), y);
    const { coefficients, residualSquares, factor } = fitOf(x, y);
    assert.deepEqual(factor.aliased, n === 26 ? [0, 4, 5, 29] : [0, 4, 5]);
    assertClose(coefficients, x[0].map((_, j) => expected.coefficients[kept.indexOf(j)] ?? 0), 1e-8);
    assertClose(residualSquares, expected.residualSquares);
    assertClose(leverages(factor, rowsOf(x)), expected.hat, 1e-8);
  }
  assert.deepEqual(leastSquares(qrOfRows({ ...rowsOf([[1, 2]]), rowCount: 0 }, { response: [] })).factor.aliased, [
    0,
    1,
  ]);
});

Deno.test("columns of any magnitude keep their digits", () => {
  const units = [1e-200, 1, 1e200];
  const x = table(200, 3, () => random.normal());
  const y = x.map(() => random.normal());
  const { coefficients } = fitOf(x.map((row) => row.map((value, j) => value * units[j])), y);
  assertClose(coefficients.map((value, j) => value * units[j]), byDefinition(x, y).coefficients);
});

Deno.test("close timestamps are told apart, but not a sum that differs from its terms only by rounding", () => {
  const stamps = table(100, 2, (i, j) => 1.7e9 + 3e5 * i + j * (10 + 7 * i % 11));
  const centered = (x) => ({ intercept: true, center: columnMeans(rowsOf(x)) });
  assertClose(fitOf(stamps, stamps.map(([a, b]) => b - a), centered(stamps)).coefficients.slice(1), [-1, 1], 1e-8);
  const sums = table(100, 2, () => 1e9 + random.normal()).map(([a, b]) => [a, b, a + b]);
  assert.deepEqual(fitOf(sums, sums.map(() => random.normal()), centered(sums)).factor.aliased, [3]);
});
