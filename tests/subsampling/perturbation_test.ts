import assert from "node:assert/strict";
import {
  cox,
  Dataset,
  decisionTreeRegressor,
  gee,
  glm,
  kMeans,
  lasso,
  lifetime,
  perturbationFit,
  quantileRegression,
} from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { WEIGHT_LAWS } from "../../lib/subsampling/perturbation/weight_laws.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import { usingWorker } from "../support/threads.ts";
import { apply, coverage, gram, inner, invert, logit, repeat, simulate, total, TRUTH } from "./support.ts";

const answers = readFixture("answers.json", import.meta.url), linear = simulate("gaussian", 4000);

const average = (rows) => rows[0].map((_, j) => total(rows.map((row) => row[j])) / rows.length);
const spread = (rows) =>
  gram(rows.map((row) => row.map((v, j) => v - average(rows)[j])), rows.map(() => 1 / (rows.length - 1)));

const times = (matrix, factor) => matrix.map((row) => row.map((value) => value * factor));

const weightedMean = {
  fit: ({ y, weights }) => [inner([...y], weights) / total(weights)],
  predict: ([mean], data) => Array(data.rowCount).fill(mean),
};

Deno.test("each weight law has mean 1 / q and the variance that it claims", () => {
  for (const [name, law] of Object.entries(WEIGHT_LAWS)) {
    const random = new Random(1, name), draws = Array.from({ length: 30_000 }, () => 0.2 * law.draw(random, 0.2));
    assertClose(total(draws) / draws.length, 1, 0.025, name);
    assertClose(total(draws.map((v) => (v - 1) ** 2)) / draws.length / law.relativeVariance(0.2), 1, 0.07, name);
  }
});

Deno.test("on all rows, the replicates recover R's sandwich", async () => {
  const data = Dataset.fromArrays(answers.x, answers.y.poisson), { coefficients, sandwich } = answers.fits.poisson;
  for (const method of ["refit", "one-step"]) {
    const estimate = await perturbationFit(glm({ family: "poisson" }), data, {
      replicates: 1000,
      weightLaw: "uniform",
      method,
    });
    assertClose(estimate.coefficients, coefficients, 1e-8);
    assertClose(estimate.standardErrors.map((error, j) => error / Math.sqrt(sandwich[j][j])), [1, 1, 1], 0.08, method);
  }
});

Deno.test("the covariances are the replicates' spread times the factors of the theory", async () => {
  const q = 0.1, c = 1 - q, options = { size: 400, replicates: 20, weightLaw: "geometric" };
  for (const [estimate, kept] of [["unperturbed", 0], ["mean", 1 / 20], ["single", 1]]) {
    const result = await perturbationFit(glm(), linear.data, { ...options, estimate }),
      [replicates] = result.replicates;
    const expected = { unperturbed: result.subsampleEstimates[0], mean: average(replicates), single: replicates[0] };
    assertClose(result.coefficients, expected[estimate]);
    assertClose(result.subsamplingCovariance, times(spread(replicates), (1 - q + c * kept) / c));
    assertClose(result.covariance, times(spread(replicates), (1 + c * kept) / c));
  }
  const between = await perturbationFit(glm(), linear.data, { size: 400, subsamples: 8, replicates: 0 });
  assertClose(between.covariance, times(spread(between.subsampleEstimates), 1 / 8 + q / (1 - q)));
});

Deno.test("inverse-variance weights are those of the replicates", async () => {
  const options = { size: 300, subsamples: 4, replicates: 12, combine: "inverse-variance" };
  const result = await perturbationFit(glm(), linear.data, options),
    precisions = result.replicates.map((own) => invert(spread(own)));
  const pooled = [0, 1, 2].map((i) => average(precisions.map((own) => own[i])));
  const pulls = average(precisions.map((own, l) => apply(own, result.subsampleEstimates[l])));
  assertClose(result.coefficients, apply(invert(pooled), pulls), 1e-8);
  await assertPresentable(result);
});

Deno.test("groups are drawn and weighted whole, so intervals still cover", async () => {
  const fits = await repeat(100, (seed) => {
    const random = new Random(seed), effects = Array.from({ length: 200 }, () => random.normal());
    const groups = Array.from({ length: 1000 }, (_, i) => i % 200),
      y = groups.map((g) => effects[g] + 0.1 * random.normal());
    return perturbationFit(weightedMean, Dataset.fromArrays(groups, y, { groups }), {
      size: 300,
      replicates: 20,
      seed,
    });
  });
  assertBetween(coverage(fits, [0]), 0.88, 1);
  assert(fits.every(({ rowsUsed }) => rowsUsed % 5 === 0));
});

Deno.test("a fixed draw makes every set of that many rows equally likely", async () => {
  // The sum of distinct powers of 2 names the rows that were drawn.
  const y = [1, 2, 4, 8, 16], options = { size: 2, draw: "fixed", subsamples: 1000, replicates: 0 };
  const result = await perturbationFit(weightedMean, Dataset.fromArrays(y, y), options);
  const sums = result.subsampleEstimates.map(([mean]) => Math.round(2 * mean));
  const pairs = y.flatMap((a, i) => y.slice(i + 1).map((b) => a + b));
  assert.deepEqual(new Set(sums), new Set(pairs));
  for (const pair of pairs) assertBetween(sums.filter((sum) => sum === pair).length, 67, 133);
  const variance = total(pairs.map((pair) => (pair / 2 - 31 / 5) ** 2)) / pairs.length;
  assertClose(result.subsamplingErrors[0] ** 2 * 1000 / variance, 1, 0.1);
});

Deno.test("a fixed draw has its size, in rows or in whole groups, and its intervals cover", async () => {
  const options = { size: 290, draw: "fixed", replicates: 15, method: "one-step" };
  const fits = await repeat(
    100,
    (seed) => perturbationFit(glm(), simulate("gaussian", 1000, seed).data, { ...options, seed }),
  );
  assert(fits.every(({ rowsUsed }) => rowsUsed === 290));
  assertBetween(coverage(fits, TRUTH), 0.91, 0.985);

  const data = Dataset.fromArrays(linear.x, linear.y, { groups: linear.y.map((_, i) => i % 40) });
  const totalWeight = { ...weightedMean, fit: ({ weights }) => [total(weights)] };
  const grouped = await perturbationFit(totalWeight, data, { size: 290, draw: "fixed", replicates: 5 });
  assert.equal(grouped.rowsUsed, 300);
  assertClose(grouped.coefficients, [4000]);
  await assert.rejects(perturbationFit(totalWeight, data, { size: 10, draw: "fixed" }), /raise "size"/);
  await assert.rejects(perturbationFit(glm(), data, { draw: "replacement" }), /"poisson".*"fixed"/);
});

Deno.test("any learner with weights will do, and one that ignores them is caught", async () => {
  const options = { size: 500, replicates: 30 }, statistic = (model) => ({ middle: model.predict([[0, 0]])[0] });
  const tree = await perturbationFit(decisionTreeRegressor({ minSplit: 100 }), linear.data, { ...options, statistic });
  assert.deepEqual(tree.names, ["middle"]);
  assertClose(tree.coefficients[0], TRUTH[0], 4 * tree.standardErrors[0]);
  const sparse = await perturbationFit(lasso({ lambda: 1e9 }), linear.data, options);
  assertWarns(sparse, /2 estimates never moved/);
  await assert.rejects(perturbationFit(decisionTreeRegressor(), linear.data, options), /set "statistic"/);
  const careless = { ...weightedMean, fit: ({ y }) => [total(y) / y.length] };
  await assert.rejects(perturbationFit(careless, linear.data, options), /uses data.weights/);
  await assert.rejects(perturbationFit({ ...careless, takesWeights: false }, linear.data), /takes no weights/);
  await assert.rejects(perturbationFit(glm(), linear.data, { size: 500, replicates: 0 }), /at least 2/);
});

Deno.test("subsamples that lack a level are left out, not averaged in", async () => {
  const rare = linear.x.map(([a], i) => [a, +(i % 200 === 0)]), y = linear.y.map((value, i) => value + 50 * rare[i][1]);
  const estimate = await perturbationFit(glm(), Dataset.fromArrays(rare, y), { size: 500, subsamples: 40 });
  assertWarns(estimate, /of the 40 subsamples were left out: one lacks a rare level/);
  assertClose(estimate.coefficients[2], 50, 0.03);
});

Deno.test("a worker takes part, and one seed gives one answer for any number of them", async () => {
  const { data } = simulate("binomial", 3000), subjects = Array.from({ length: 600 }, (_, row) => row >> 1);
  const x = subjects.map((_, row) => Math.sin(row)), y = x.map((value, row) => 2 + value + Math.sin(row * row));
  const plain = Dataset.fromArrays(x, y);
  const cases = {
    logistic: [logit, data],
    "one step": [logit, data, { method: "one-step" }],
    "one subsample": [glm(), plain, { subsamples: 1 }],
    lasso: [lasso({ lambda: 0.01 }), plain],
    gee: [gee(), Dataset.fromArrays(x, y, { groups: subjects })],
    cox: [cox(), plain],
    lifetime: [lifetime(), Dataset.fromArrays(x.map((value) => +(value > -0.9)), y)],
    quantile: [quantileRegression(), plain],
    kMeans: [kMeans({ k: 2 }), Dataset.fromArrays(x)],
  };
  for (const [name, [learner, rows, more]] of Object.entries(cases)) {
    const run = (workers) =>
      perturbationFit(learner, rows, { size: 300, subsamples: 3, replicates: 12, ...more, workers });
    const shared = await usingWorker(() => run(2), name);
    assert.deepEqual(shared.toJSON(), (await run(1)).toJSON(), name);
  }
});
