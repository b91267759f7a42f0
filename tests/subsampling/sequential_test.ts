import assert from "node:assert/strict";
import { Dataset, glm, sequentialOneStep } from "../../mod.ts";
import { runPositions } from "../../lib/subsampling/sequential/runs.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { apply, coverage, gram, inner, invert, logit, repeat, simulate, total, TRUTH } from "./support.ts";

const N = 20_000, { x, y, data } = simulate("binomial", N);

Deno.test("sequentialOneStep() equals the algorithm written out", async () => {
  const estimate = await sequentialOneStep(logit, data, { size: 200, runs: 8 }),
    positionOf = runPositions(estimate.state);
  const step = (beta, run) => {
    const at = Array.from({ length: 200 }, (_, i) => (Math.floor(positionOf(run) * N) + i) % N);
    const rows = at.map((i) => [1, ...x[i]]), chances = rows.map((row) => 1 / (1 + Math.exp(-inner(row, beta))));
    const score = beta.map((_, j) => total(rows.map((row, k) => row[j] * (y[at[k]] - chances[k]))));
    return apply(invert(gram(rows, chances.map((p) => p * (1 - p)))), score).map((move, j) => beta[j] + move);
  };
  let mean = [0, 0, 0];
  for (let i = 0; i < 12; i++) mean = step(mean, 0);
  const steps = [mean], path = [mean];
  for (let k = 1; k < 8; k++) {
    steps.push(step(mean, k));
    path.push(mean = mean.map((value, j) => value + (steps[k][j] - value) / (k + 1)));
  }
  assertClose(estimate.path, path, 1e-8);
  assertClose(estimate.coefficients, mean, 1e-8);
  const factor = (1 / 8 + 200 / (N - 200)) / 7;
  assertClose(
    estimate.covariance,
    gram(steps.map((own) => own.map((v, j) => v - mean[j])), steps.map(() => factor)),
    1e-8,
  );
  assertClose((await sequentialOneStep(logit, data, { size: 200, runs: 1 })).coefficients, path[0], 1e-8);
  assert.deepEqual([estimate.rowsRead, estimate.rowsUsed], [1600, 1600]);
  await assertPresentable(estimate);
});

Deno.test("for least squares one step is the run's own fit", async () => {
  const [step, shot] = await Promise.all(
    ["one-step", "one-shot"].map((method) => sequentialOneStep(glm(), data, { method })),
  );
  assertClose(step.path, shot.path);
});

Deno.test("a linear change of the features changes the estimate to match", async () => {
  const mixed = Dataset.fromArrays(x.map(([a, b]) => [a + b + 1e6, 2 * b]), y);
  const [, a, b] = (await sequentialOneStep(logit, data)).coefficients;
  assertClose((await sequentialOneStep(logit, mixed)).coefficients.slice(1), [a, (b - a) / 2], 1e-7);
});

Deno.test("going on from a saved state equals one longer fit", async () => {
  for (const overlap of [true, false]) {
    const options = { size: 200, overlap, seed: 4 },
      whole = await sequentialOneStep(logit, data, { ...options, runs: 12 });
    const first = await sequentialOneStep(logit, data, { ...options, runs: 5 }),
      saved = JSON.parse(JSON.stringify(first.state));
    for (const resume of [first, saved]) {
      const continued = await sequentialOneStep(logit, data, { resume, runs: 7 });
      assert.equal(continued.rowsRead, whole.rowsRead);
      assert.deepEqual([continued.coefficients, continued.covariance], [whole.coefficients, whole.covariance]);
    }
    await assert.rejects(sequentialOneStep(glm(), data, { resume: saved }), /another model/);
    await assert.rejects(
      sequentialOneStep(logit, data.subset([1, 2, 3, 4, 5, 6, 7]), { resume: saved }),
      /another rowCount/,
    );
    await assert.rejects(sequentialOneStep(logit, data, { resume: { ...saved, version: 2 } }), /version 2/);
    await assert.rejects(sequentialOneStep(logit, data, { resume: { ...saved, steps: [[null]] } }), /damaged/);
  }
});

Deno.test("it stops at the first run that meets a target, and says when none does", async () => {
  const estimate = await sequentialOneStep(logit, data, { size: 200, precision: 0.035 });
  const earlier = await sequentialOneStep(logit, data, { size: 200, runs: estimate.runs - 1 });
  assert(Math.max(...estimate.standardErrors) <= 0.035 && Math.max(...earlier.standardErrors) > 0.035);
  const { path } = await sequentialOneStep(logit, data, { size: 200, tolerance: 0.005 });
  assert(Math.hypot(...path.at(-1).map((value, j) => value - path.at(-2)[j])) < 0.005);
  const hopeless = await sequentialOneStep(logit, data, { size: 2000, precision: 1e-4, runs: 12 });
  assertWarns(hopeless, /not reached in 12 runs/);
  assertWarns(hopeless, /more rows than the data/);
  assertWarns(await sequentialOneStep(logit, data, { size: 2000, overlap: false }), /only 10 separate runs/);
});

Deno.test("95% intervals cover the truth", async () => {
  for (const [family, overlap] of [["binomial", true], ["poisson", false]]) {
    const options = { size: 150, runs: 10, overlap };
    const fits = await repeat(
      120,
      (seed) => sequentialOneStep(glm({ family }), simulate(family, 2500, seed).data, { ...options, seed }),
    );
    assertBetween(coverage(fits, TRUTH), 0.91, 0.985, family);
    assert(fits.every(({ warnings }) => !/sorted/.test(warnings)));
  }
});

Deno.test("sorted rows are noticed, and runs too short for a rare level grow", async () => {
  const sortedBy = (key) => data.subset(y.map((_, i) => i).sort((a, b) => key(a) - key(b)));
  assertWarns(await sequentialOneStep(glm(), sortedBy((i) => x[i][1])), /sorted or grouped by "x2"/);
  await assert.rejects(sequentialOneStep(logit, sortedBy((i) => y[i])), /sorted or grouped by "y".*shuffleFile/);
  const rare = Dataset.fromArrays(x.map(([a], i) => [a, +(i % 400 === 0)]), y);
  const estimate = await sequentialOneStep(glm(), rare, { size: 100 });
  assertWarns(estimate, /lacks a rare level, so runs were enlarged to 400 rows/);
  assertClose(estimate.coefficients[2], 0, 4 * estimate.standardErrors[2]);
});
