import assert from "node:assert/strict";
import { Dataset } from "../../lib/data/mod.ts";
import { leaveOutForm, leaveOutRegression, leaveOutVariance } from "../../lib/leave_out/mod.ts";
import { pathPredictors } from "../../lib/leave_out/panel/predictors.ts";
import { spectrumOf } from "../../lib/leave_out/quadratic/spectrum.ts";
import {
  pairSum,
  pairWeights,
  splitSample,
  splitVariances,
  unitVariances,
} from "../../lib/leave_out/quadratic/split_sample.ts";
import { applyStatistic } from "../../lib/leave_out/quadratic/statistic.ts";
import { criticalRadius, weakInterval } from "../../lib/leave_out/quadratic/weak_interval.ts";
import { symmetricEigen } from "../../lib/numeric/eigen.ts";
import { fromRows } from "../../lib/numeric/matrix.ts";
import { Random } from "../../lib/numeric/random.ts";
import { multiplySparse, SparseBuilder } from "../../lib/numeric/sparse.ts";
import { range } from "../../lib/numeric/vector.ts";
import { Job } from "../../lib/runtime/job.ts";
import { flip, inner, invert, table, times, unit } from "../numeric/plain_algebra.ts";
import { assertBetween, assertClose } from "../support/assert.ts";
import { average, covarianceMatrix, indicators, simulatePanel } from "./refitting.ts";
import { calibration, roles } from "./uncertainty_fixtures.ts";

Deno.test("critical radii and weak intervals equal values found by simulation and search", () => {
  const radii = (q) => [0.1, 0.5, 1, 2, Infinity].map((curvature) => criticalRadius(curvature, q, 0.95));
  assertClose(radii(1), [2.0056, 2.1324, 2.2225, 2.3071, 2.4477], 3e-5);
  assertClose(radii(2), [2.0510, 2.2958, 2.4543, 2.5907, 2.7955], 3e-5);
  const ends = (...given) => Object.values(weakInterval(...given, 0.95));
  assertClose(ends([0.5], [1, 2], fromRows([[1, 0.3], [0.3, 1]])), [-0.210147, 8.166353, 1.048285], 2e-6);
  const covariance = fromRows([[1, 0.2, 0.3], [0.2, 2, -0.1], [0.3, -0.1, 1]]);
  assertClose(ends([0.5, -0.2], [1, 0.5, 2], covariance), [-1.638455, 8.935878, 1.046457], 2e-6);
  // With no slope along b, the top of b² + t on a circle of radius z is z² + 1/4.
  const z = criticalRadius(2, 1, 0.95);
  assertClose(ends([1], [0, 0], fromRows([[1, 0], [0, 1]])), [-z, z * z + 0.25, 2], 1e-9);
});

Deno.test("eigenvalue shares equal those of the dense matrix", async () => {
  const all = simulatePanel(1), result = await leaveOutVariance(all, roles);
  const { x, worker, firm } = indicators(result.rows.map((i) => all[i])), map = times(x, invert(times(flip(x), x)));
  for (
    const [found, a] of [[result.variances.firm, covarianceMatrix(firm)], [
      result.covariance,
      covarianceMatrix(worker, firm),
    ]]
  ) {
    const { values } = symmetricEigen(fromRows(times(times(map, a), flip(map))));
    const shares = values.map((value) => value ** 2 / inner(values, values)).sort().reverse();
    assertClose(found.identification.eigenvalueShares.slice(0, 3), shares.slice(0, 3), 1e-6);
    assert.equal(found.identification.weakDirections, shares.filter((share) => share >= 0.1).length);
  }
});

Deno.test("the shares of a form with a repeated eigenvalue do not move with its rounding", () => {
  const size = 60;
  const x = fromRows(table(2 * size, size, (i, j) => +(i >> 1 === j)));
  const design = { x, solver: { kind: "diagonal", totals: new Float64Array(size).fill(2) } };
  const shares = (scale) => {
    const matrix = fromRows(table(size, size, (i, j) => scale * (+(i === j) + 1 / size)));
    return spectrumOf({ design, forms: { kind: "matrix", matrix } }, 0, new Random(1)).shares;
  };
  for (const scale of [3, 0.7]) assertClose(shares(scale), shares(1), 1e-9);
});

Deno.test("the split-sample variance is exactly unbiased, over every pattern of signs", () => {
  const group = [..."aaaabbbbccccc"], means = { a: 0, b: 1, c: 3 }, n = group.length;
  const x = group.map((own) => Object.keys(means).map((name) => +(name === own)));
  const leverages = group.map((own) => own === "c" ? 1 / 5 : 1 / 4), a = fromRows(covarianceMatrix(x));
  const statistic = {
    problem: {
      design: { x: fromRows(x), solver: { kind: "diagonal", totals: new Float64Array([4, 4, 5]) } },
      forms: { kind: "matrix", matrix: a },
    },
    index: 0,
    weights: new Float64Array(leverages.map((own) => (own - 1 / n) / n / (1 - own))),
    without: [],
  };
  const ahead = (steps) => ({
    rows: n,
    columns: n,
    starts: range(n + 1),
    indices: range(n).map((i) => group.indexOf(group[i]) + (i - group.indexOf(group[i]) + steps) % (1 / leverages[i])),
    values: new Float64Array(n).fill(1),
  });
  const split = splitSample([ahead(1), ahead(2)]),
    weights = pairWeights(statistic, split),
    estimates = [],
    variances = [];
  for (let signs = 0; signs < 2 ** n; signs++) {
    const y = Float64Array.from(group, (name, i) => means[name] + (signs >> i & 1 ? 1 : -1) * (0.5 + i / 10));
    const [image] = applyStatistic(statistic, [y]), own = splitVariances(split, y);
    estimates.push(inner(y, image));
    variances.push(
      4 * inner(image.map((value) => value ** 2), unitVariances(split, own)) - pairSum(weights, split, own),
    );
  }
  const mean = average(estimates);
  assertClose([mean, average(variances), split.conservativePairs], [1.6331360947, 0.7964874899, 0], 1e-9);
  assertClose(average(variances), average(estimates.map((estimate) => (estimate - mean) ** 2)));
});

Deno.test("a mover's two predictions are unbiased, disjoint, and leave the mover out", async () => {
  const random = new Random(3), builder = new SparseBuilder(), firms = 12;
  for (let mover = 0; mover < 40; mover++) {
    const scale = 0.5 + random.uniform(),
      [from, to] = mover < firms ? [mover, (mover + 1) % firms] : random.sample(9, 2);
    builder.add(from, -scale);
    builder.add(to, scale);
    builder.endRow();
  }
  const dense = (sparse) => flip(unit(sparse.columns).map((axis) => multiplySparse(sparse, axis)));
  const x = builder.finish(firms),
    [first, second] = (await pathPredictors(x, new Job({ label: "test", seed: 0 }))).map(dense);
  const paired = (_, i) => second[i].some(Boolean);
  assertClose(times(first, dense(x)), dense(x));
  assertClose(times(second, dense(x)).filter(paired), dense(x).filter(paired));
  assert.deepEqual(range(40).filter((i) => !paired(0, i)), new Int32Array([8, 9, 10, 11]));
  first.forEach((row, i) => assert(row.every((weight, l) => weight * second[i][l] === 0) && !row[i] && !second[i][i]));
});

Deno.test("an interval has width even where the unbiased variances average below zero", async () => {
  // The last row lies below the line through the others, and its large y makes that count.
  const data = Dataset.fromArrays([1, 1, 1, 1, 5], [9, 10, 11, 10, 45]), options = { form: [[1]], intercept: false };
  assert.equal((await leaveOutRegression(data, { intercept: false })).standardErrors[0], Infinity);
  const { leaveOut, standardError, lower, upper } = await leaveOutForm(data, options);
  assert(standardError > 0 && lower < leaveOut && leaveOut < upper);
});

Deno.test("the variance of two groups, a form of rank one, has an interval that starts at zero or above", async () => {
  const random = new Random(4), group = Array.from({ length: 60 }, (_, i) => i % 2);
  for (let draw = 0; draw < 10; draw++) {
    const result = await leaveOutVariance({ group, y: group.map((g) => g + random.normal()) });
    assert(result.variances.group.lower > -1e-12 && result.variances.group.upper > result.variances.group.leaveOut);
    assert.deepEqual(result.warnings, []);
  }
});

Deno.test("leaving out workers with many firms errs on the safe side", async () => {
  const [{ coverage, ratio }] = await calibration(simulatePanel(2, { workers: 150, firms: 40 }), {
    ...roles,
    leaveOut: "worker",
  }, 200);
  assertBetween(coverage, 0.93, 1);
  assertBetween(ratio, 0.95, 1.5);
});
