import assert from "node:assert/strict";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { Random } from "../../../lib/numeric/random.ts";
import {
  Dataset,
  glm,
  histogram,
  kernelDensity,
  knnClassifier,
  knnRegressor,
  leavePOut,
  nullProportion,
  ridge,
} from "../../../mod.ts";
import { assertBetween, assertClose, assertPresentable } from "../../support/assert.ts";
import { average, subsets } from "./enumeration.ts";

const trainingMean = {
  fit: (data) => average([...data.y]),
  predict: (level, data) => new Array(data.rowCount).fill(level),
};
const variance = (values) =>
  average(values.map((v) => (v - average(values)) ** 2)) * values.length / (values.length - 1);
const draws = (n, draw) => Array.from({ length: n }, draw);

function linear(n, seed, target = (eta, random) => eta + random.normal()) {
  const random = new Random(seed), x = draws(n, () => draws(3, () => random.normal()));
  return Dataset.fromArrays(x, x.map((row) => target(row[0] - row[1], random)));
}

Deno.test("leavePOut tries every split if they are few, and else samples them with an error", async () => {
  const small = linear(9, 1), few = await leavePOut(trainingMean, small, { p: 4 });
  assert.deepEqual([few.method, few.exact], ["refit", true]);
  assertClose(few.risk, variance([...small.y]) * (1 + 1 / 5));
  const large = linear(200, 2), many = await leavePOut(trainingMean, large, { p: 20 });
  assert.deepEqual([many.exact, many.sampledSplits], [false, 1000]);
  assertBetween((many.risk - variance([...large.y]) * (1 + 1 / 180)) / many.monteCarloError, -3.5, 3.5);
  await assertPresentable(many);
});

Deno.test("leavePOut holds out whole groups, and leaves the closed form alone", async () => {
  const y = [1, 1, 5, 5, 2, 2, 9, 9],
    data = Dataset.fromArrays([0, 0, 1, 1, 3, 3, 7, 7], y, { groups: [..."aabbccdd"] });
  const result = await leavePOut(knnRegressor({ k: 1 }), data);
  assertClose(result.risk, (16 + 16 + 9 + 49) / 4);
});

Deno.test("a density's bias and variance match their values over all multinomial samples", async () => {
  // Six draws from three points: the estimates are averaged over every sample, weighted by its chance.
  const points = [0.1, 0.5, 0.9], chances = [0.5, 0.3, 0.2], n = 6, factorial = (k) => k ? k * factorial(k - 1) : 1;
  const samples = subsets([...Array(n + 2).keys()], 2).map(([a, b]) => [a, b - a - 1, n + 1 - b]);
  const dataOf = (counts) => Dataset.fromArrays(counts.flatMap((count, c) => new Array(count).fill(points[c])));
  const expectation = (values) =>
    samples.reduce(
      (total, counts, s) =>
        total + values[s] * counts.reduce((f, k, c) => f * chances[c] ** k / factorial(k), factorial(n)),
      0,
    );
  const bins = histogram({ bins: [0, 0.2, 0.7, 1] });
  const { pairMeanVariance, pairTerm } = await import("../../../lib/validation/leave_p_out/uncertainty.ts");
  const job = { progress() {}, checkpoint() {} };
  for (const learner of [bins, kernelDensity({ bandwidth: 0.2 })]) {
    const results = await Promise.all(samples.map((counts) => leavePOut(learner, dataOf(counts), { p: 2 })));
    const risks = results.map(({ risk }) => risk),
      truth = expectation(risks.map((risk) => risk ** 2)) - expectation(risks) ** 2;
    const estimates = samples.map((counts, s) =>
      pairMeanVariance(pairTerm(traitsOf(learner).closedForm.pairs(dataOf(counts)), n, n - 2), n, risks[s], job)
    );
    assertClose(expectation(await Promise.all(estimates)), truth);
    if (learner !== bins) continue;
    const spread = 0.5 * 0.5 / 0.2 + 0.3 * 0.7 / 0.5 + 0.2 * 0.8 / 0.3;
    assertClose(expectation(results.map(({ bias }) => bias)), spread * (1 / 4 - 1 / 6));
    const tenfold = await leavePOut(bins, dataOf([5, 3, 2]), { p: "plug-in" });
    assertBetween(tenfold.p, 1, 9);
  }
});

Deno.test("standard errors of a density's risk, and of a difference, match the spread over samples", async () => {
  const random = new Random(4), results = [];
  for (let run = 0; run < 200; run++) {
    const data = Dataset.fromArrays(draws(120, () => random.beta(2, 6)));
    results.push(
      await leavePOut(histogram({ bins: 6, range: [0, 1] }), data, {
        p: 30,
        versus: histogram({ bins: 2, range: [0, 1] }),
      }),
    );
  }
  const ratio = (values, errors) => average(errors.map((error = 0) => error ** 2)) / variance(values);
  assertBetween(ratio(results.map((r) => r.risk), results.map((r) => r.standardError)), 0.75, 1.35);
  assertBetween(ratio(results.map((r) => r.versus.difference), results.map((r) => r.versus.standardError)), 0.75, 1.35);
});

Deno.test("for large p, any learner gets a standard error from disjoint subsets", async () => {
  // The training mean's risk is 1.5 s² at n - p = 2, and s² of normal data has variance 2 / (n - 1).
  const random = new Random(5), variances = [];
  for (let run = 0; run < 40; run++) {
    const y = draws(9, () => random.normal()), data = Dataset.fromArrays([...y.keys()], y);
    const { standardError = 0 } = await leavePOut(knnRegressor({ k: 2 }), data, {
      p: 7,
      standardError: true,
      splits: 90,
      seed: run,
    });
    variances.push(standardError ** 2);
  }
  assertBetween(average(variances) / (1.5 ** 2 * 2 / 8), 0.5, 1.7);
  await assert.rejects(leavePOut(knnRegressor(), linear(20, 1), { standardError: true }), /p ≥ n \/ 2 \+ 1/);
});

Deno.test("bounds and class risks of a classifier", async () => {
  const result = await leavePOut(knnClassifier({ k: 1 }), linear(100, 6, (eta) => eta > 0 ? "up" : "down"), { p: 91 });
  assertClose(2 * Math.exp(-2 * 10 * result.deviationBound(0.9) ** 2), 0.1);
  assertClose(result.classRisks.reduce((total, { rows, risk }) => total + rows * risk / 100, 0), result.risk);
  assert.equal((await leavePOut(knnClassifier(), linear(100, 6, (eta) => +(eta > 0)), { p: "identify" })).p, 78);
});

Deno.test("one Newton step is the refit for ridge, and close to it for logistic regression", async () => {
  const data = linear(12, 7), stepped = await leavePOut(ridge({ lambda: 2 }), data, { p: 3, method: "newton-step" });
  assert(stepped.exact);
  assertClose(stepped.rowLosses, (await leavePOut(ridge({ lambda: 2 }), data, { p: 3, method: "refit" })).rowLosses);
  const binary = linear(150, 8, (eta, random) => +(random.uniform() < 1 / (1 + Math.exp(-eta)))),
    logistic = glm({ family: "binomial" });
  const [refit, step, expansion] = await Promise.all(
    ["refit", "newton-step", "expansion"].map((method) => leavePOut(logistic, binary, { method, loss: "log-loss" })),
  );
  assert(!step.exact && !expansion.exact);
  assertClose(step.risk, refit.risk, 1e-3);
  assertClose(expansion.risk, refit.risk, 3e-3);
});

Deno.test("the expansion is exact for the mean, and follows refitting for ridge as p grows", async () => {
  const data = linear(100, 9);
  for (const p of [1, 30, 80]) {
    assertClose(
      (await leavePOut(glm(), data.select([]), { p, method: "expansion" })).risk,
      variance([...data.y]) * (1 + 1 / (100 - p)),
    );
  }
  for (const p of [1, 30]) {
    const refit = await leavePOut(ridge({ lambda: 5 }), data, { p, method: "newton-step", splits: 4000 });
    assertClose((await leavePOut(ridge({ lambda: 5 }), data, { p, method: "expansion" })).risk, refit.risk, 0.02);
  }
  await assert.rejects(
    leavePOut(ridge(), data, { method: "expansion", loss: "absolute" }),
    /only the loss that the model minimises/,
  );
});

Deno.test("nullProportion finds the share of true nulls and keeps the false discovery rate", async () => {
  const random = new Random(10), proportions = [], falseShares = [];
  for (let run = 0; run < 20; run++) {
    const result = await nullProportion(draws(1000, (_, i) => i < 500 ? random.uniform() : random.beta(1, 10)), {
      falseDiscoveryRate: 0.2,
    });
    proportions.push(result.proportion);
    falseShares.push(result.discoveries.filter((i) => i < 500).length / result.discoveries.length);
    if (run === 0) await assertPresentable(result);
  }
  assertBetween(average(proportions), 0.48, 0.56);
  assertBetween(average(falseShares), 0.16, 0.22);
  await assert.rejects(nullProportion([0.1, 1.5]), /1\.5 in row 2/);
});
