import assert from "node:assert/strict";
import * as fc from "npm:fast-check@5.0.1";
import { Dataset, distributedFit, fit, glm, knnRegressor, ridge, Shards } from "../../mod.ts";
import { mEstimator } from "../../lib/learners/custom/m_estimator.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";
import { bernoulli, designOf, gram, invert, leastSquares, Random, simulate, sliceColumns, times } from "./support.ts";

const { rows, fits } = readFixture("glm.json", import.meta.url), logistic = glm({ family: "binomial" });

/** The rows are sorted by `kind`, so most shards lack some of its levels. */
function shardsAt(cuts, y, options = {}) {
  const ends = [0, ...cuts, y.length], tables = ends.slice(1).map((to, i) => sliceColumns({ ...rows, y }, ends[i], to));
  return Shards.from(tables, { target: "y", features: ["x", "z", "kind"], weights: "w", ...options });
}

Deno.test("distributedFit() equals R's pooled glm, with model, robust and clustered errors", async () => {
  for (const [family, expected] of Object.entries(fits)) {
    const shards = await shardsAt([3, 45, 60], expected.y), model = await distributedFit(glm({ family }), shards);
    assert.deepEqual(model.names, ["(intercept)", "x", "z", "kind=b", "kind=c"]);
    assertClose([model.coefficients, model.standardErrors], [expected.coefficients, expected.errors], 1e-6, family);
    assert(model.exact && model.converged);
    assertClose(
      (await distributedFit(glm({ family }), shards, { standardErrors: "robust" })).standardErrors,
      expected.robust,
      1e-6,
    );
    const grouped = await shardsAt([3, 45, 60], expected.y, { groups: "cluster" });
    assertClose(
      (await distributedFit(glm({ family }), grouped, { standardErrors: "robust" })).standardErrors,
      expected.clustered,
      1e-6,
    );
  }
});

Deno.test("distributedFit() gives the pooled fit wherever the rows are cut", async () => {
  const cuts = fc.uniqueArray(fc.integer({ min: 1, max: 89 }), { maxLength: 8 }).map((list) =>
    list.sort((a, b) => a - b)
  );
  await fc.assert(
    fc.asyncProperty(cuts, fc.constantFrom("binomial", "poisson", "gaussian"), async (at, family) => {
      const model = await distributedFit(glm({ family }), await shardsAt(at, fits[family].y));
      assertClose([model.coefficients, model.standardErrors], [fits[family].coefficients, fits[family].errors], 1e-8);
    }),
    { seed: 1, numRuns: 25 },
  );
});

Deno.test("surrogate steps reach the pooled fit on shards that differ", async () => {
  for (const [family, expected] of Object.entries(fits)) {
    const model = await distributedFit(glm({ family }), await shardsAt([30, 60], expected.y), {
      method: "surrogate",
      maxIterations: 300,
    });
    assertClose([model.coefficients, model.standardErrors], [expected.coefficients, expected.errors], 1e-6, family);
    assert(model.trace.every((at, i) => i === 0 || at.loss <= model.trace[i - 1].loss * (1 + 1e-9)));
  }
});

Deno.test("a linear surrogate step is the mean of H⁻¹g over the solvers, with their unlabelled rows", async () => {
  const random = new Random(1),
    data = simulate(60, [1, 2, -1], random),
    extra = simulate(90, [0, 0, 0], random),
    start = [0.5, 0, 1];
  const shards = await Shards.split(data, { count: 3, shuffle: false, unlabeled: extra });
  const x = designOf(data), residuals = times(x, start).map((fitted, i) => data.y[i] - fitted);
  const score = start.map((_, j) => x.reduce((sum, row, i) => sum + row[j] * residuals[i], 0) / 60);
  const steps = [0, 1, 2].map((s) => {
    const own = [...x.slice(20 * s, 20 * s + 20), ...designOf(extra).slice(30 * s, 30 * s + 30)];
    return times(invert(gram(own)).inverse, score).map((value) => 50 * value);
  });
  const once = { start, proximal: 0, safeguard: false, maxIterations: 1 };
  const all = await distributedFit(glm(), shards, once),
    one = await distributedFit(glm(), shards, { ...once, solvers: ["shard 2"] });
  assertClose(all.coefficients, start.map((b, j) => b + (steps[0][j] + steps[1][j] + steps[2][j]) / 3));
  assertClose(one.coefficients, start.map((b, j) => b + steps[1][j]));
  assertWarns(one, /did not converge: it is about [\d.]+ standard errors/);
  assert.equal(one.exact, false);
});

Deno.test("unlabelled rows let shards with fewer labels than coefficients converge, in fewer rounds", async () => {
  const random = new Random(2), beta = new Array(12).fill(0.3);
  for (const [learner, size, respond] of [[glm(), 1000, undefined], [logistic, 2000, bernoulli(random)]]) {
    const data = simulate(size, beta, random, respond), pooled = await fit(learner, data);
    const helped = await distributedFit(
      learner,
      await Shards.split(data, { count: 100, unlabeled: simulate(30_000, beta, random) }),
      { solvers: 0 },
    );
    const alone = await distributedFit(learner, await Shards.split(data, { count: 100 }), { solvers: 0 });
    assertClose([helped.coefficients, helped.standardErrors], [pooled.coefficients, pooled.standardErrors], 1e-7);
    assert.match(helped.method, /surrogate/);
    assert(helped.rounds < alone.rounds, `${helped.rounds} rounds against ${alone.rounds}`);
  }
});

Deno.test("one shard solves in one step, and the pooled fit is a fixed point", async () => {
  const random = new Random(3),
    data = simulate(300, [0.2, 1, -1], random, bernoulli(random)),
    pooled = await fit(logistic, data);
  const once = { proximal: 0, maxIterations: 1 };
  assertClose(
    (await distributedFit(logistic, data, { ...once, start: [0, 0, 0] })).coefficients,
    pooled.coefficients,
    1e-9,
  );
  const still = await distributedFit(logistic, await Shards.split(data), { ...once, start: pooled.coefficients });
  assertClose(still.coefficients, pooled.coefficients, 1e-9);
});

Deno.test("the safeguard stops a surrogate iteration that would diverge", async () => {
  const data = simulate(750, new Array(21).fill(0.5), new Random(4)), shards = await Shards.split(data, { count: 30 });
  const options = { solvers: 0, proximal: 0, maxIterations: 6 };
  const wild = await distributedFit(glm(), shards, { ...options, safeguard: false }),
    tame = await distributedFit(glm(), shards, options);
  assert(wild.trace.at(-1).loss > 100 * wild.trace[0].loss && !wild.converged);
  assert(tame.trace.at(-1).loss < tame.trace[0].loss);
});

Deno.test('the method "average" is the mean of the shards\' own fits', async () => {
  const data = simulate(90, [1, 2], new Random(5)),
    x = designOf(data),
    shards = await Shards.split(data, { count: 3, shuffle: false });
  const own = [0, 30, 60].map((from) =>
    leastSquares(x.slice(from, from + 30), data.y.slice(from, from + 30)).coefficients
  );
  const model = await distributedFit(glm(), shards, { method: "average" });
  assertClose(model.coefficients, [0, 1].map((j) => (own[0][j] + own[1][j] + own[2][j]) / 3));
  assert.equal(model.exact, false);
  await assert.rejects(
    distributedFit(glm(), await Shards.split(data, { count: 90 }), { method: "average" }),
    /"shard 1" has no fit/,
  );
});

Deno.test("what is sent does not grow with the rows, and local errors need no matrix from most shards", async () => {
  const at = async (size, options) =>
    distributedFit(glm(), await Shards.split(simulate(size, [1, 2, 3], new Random(6))), options);
  const [small, large] = [await at(100), await at(4000)],
    local = await at(4000, { standardErrors: "local", method: "surrogate" });
  assert.equal(small.numbersSent / small.rounds, large.numbersSent / large.rounds);
  assert(large.rounds <= 3);
  local.standardErrors.forEach((error, j) => assertBetween(error / large.standardErrors[j], 0.9, 1.1));
});

Deno.test("distributedFit() keeps the digits of offset features, and adds a penalty once", async () => {
  const data = simulate(200, [1, 2, 3], new Random(7)), x = designOf(data).map(([, a, b]) => [a + 1e9, b * 1e-9]);
  const far = Dataset.fromArrays(x, data.y),
    shards = await Shards.split(far),
    near = x.map(([a, b]) => [1, a - 1e9, b * 1e9]);
  const expected = leastSquares(near, data.y).coefficients;
  for (const method of ["newton", "surrogate"]) {
    const [, a, b] = (await distributedFit(glm(), shards, { method })).coefficients;
    assertClose([a, b * 1e-9], expected.slice(1), 1e-7);
    const penalized = await distributedFit(ridge({ lambda: 30 }), await Shards.split(data), { method });
    assertClose(penalized.coefficients, (await fit(ridge({ lambda: 30 }), data)).coefficients, 1e-7);
  }
});

Deno.test("a loss of one's own gets sandwich errors, whatever its scale", async () => {
  const data = Dataset.from({ ...rows, y: fits.gaussian.y }, {
    target: "y",
    features: ["x", "z", "kind"],
    weights: "w",
  });
  const loss = (theta, x, y) => 1000 * (y - x.reduce((eta, value, j) => eta + value * theta[j + 1], theta[0])) ** 2;
  const model = await distributedFit(mEstimator({ loss, start: [0, 0, 0, 0, 0] }), await Shards.split(data));
  assertClose([model.coefficients, model.standardErrors], [fits.gaussian.coefficients, fits.gaussian.robust], 1e-5);
  assert(model.exact);
});

Deno.test("distributedFit() reports separation and collinear features", async () => {
  const x = Array.from({ length: 40 }, (_, i) => i - 19.5);
  const separated = await distributedFit(
    logistic,
    await Shards.split(Dataset.fromArrays(x, x.map((value) => value > 0))),
  );
  assertWarns(separated, /separated/);
  assert.equal(separated.standardErrors[1], Infinity);
  const twice = Dataset.fromArrays(x.map((value) => [value, 2 * value]), x.map(Math.sin)),
    pooled = await fit(glm(), twice);
  for (const method of ["newton", "surrogate"]) {
    const model = await distributedFit(glm(), await Shards.split(twice), { method });
    assertWarns(model, /do not determine 1 coefficient.*"x2"/);
    assertClose([model.coefficients, model.standardErrors], [pooled.coefficients, pooled.standardErrors], 1e-7);
  }
});

Deno.test("classes are agreed even when a shard has only one, and come back as written", async () => {
  for (const [no, yes] of [["no", "yes"], [3, 7]]) {
    const tables = [{ x: [1, 2, 5], y: [no, no, no] }, { x: [3, 4, 6], y: [yes, yes, yes] }];
    const model = await distributedFit(logistic, await Shards.from(tables, { target: "y" }));
    assert.deepEqual(model.predict([{ x: -9 }, { x: 19 }]), [no, yes]);
  }
});

Deno.test("distributedFit() gives one answer for any number of workers, and shows itself", async () => {
  const random = new Random(8), shards = await Shards.split(simulate(3000, [0, 1, 1], random, bernoulli(random)));
  const [one, two] = [
    await distributedFit(logistic, shards, { workers: 1 }),
    await distributedFit(logistic, shards, { workers: 2 }),
  ];
  assert.deepEqual(one.toJSON(), two.toJSON());
  await assertPresentable(one);
  assert.match(await one.plotTrace().toSvg(), /Convergence/);
});

Deno.test("distributedFit() refuses what it cannot do, and names the shard at fault", async () => {
  const shards = await Shards.from([{ x: [1, 2], y: [1, 2] }, { x: [3, 4], y: [1, -9] }], {
    target: "y",
    names: ["north", "south"],
  });
  await assert.rejects(distributedFit(glm({ family: "poisson" }), shards), /Shard "south".*-9 in row 2/);
  await assert.rejects(distributedFit(knnRegressor(), shards), /no likelihood/);
  await assert.rejects(distributedFit(glm(), [shards]), /pass await Shards.split/);
  await assert.rejects(
    distributedFit(glm(), shards, { method: "newton", proximal: 1 }),
    /"proximal" with the method "newton"/,
  );
  await assert.rejects(distributedFit(glm(), shards, { solvers: ["nort"] }), /did you mean "north"/);
  await assert.rejects(distributedFit(glm(), shards, { start: [1] }), /1 entries where the model has 2/);
  const semi = await Shards.split(Dataset.fromArrays([1, 2, 3, 4], [0, 1, 0, 1]), { count: 2, unlabeled: [5, 6] });
  await assert.rejects(
    distributedFit(glm({ family: "binomial", link: "probit" }), semi, { method: "surrogate" }),
    /canonical link/,
  );
  const stop = new AbortController();
  await assert.rejects(distributedFit(glm(), shards, { signal: stop.signal, onProgress: () => stop.abort() }), {
    name: "AbortError",
  });
});
