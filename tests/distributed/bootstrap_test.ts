import assert from "node:assert/strict";
import { COLUMN_STATISTICS } from "../../lib/distributed/bootstrap/column_statistics.ts";
import { pairStatistic } from "../../lib/distributed/bootstrap/pair_statistic.ts";
import { Dataset, distributedBootstrap, fit, glm, Shards } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { bernoulli, Random, simulate, total } from "./support.ts";

const average = (values) => total(values) / values.length;
const overPairs = (h) => (x) => average(x.flatMap((a, i) => x.slice(0, i).map((b) => h(a, b))));
const SLOW = {
  mean: average,
  variance: overPairs((a, b) => (a - b) ** 2 / 2),
  gini: overPairs((a, b) => Math.abs(a - b)),
  median: (x) => average([x.length - 1 >> 1, x.length >> 1].map((rank) => x.toSorted((a, b) => a - b)[rank])),
};
const GINI_KERNEL = { kernel: ([a], [b]) => Math.abs(a - b) };
const normals = (size, random) => Dataset.fromArrays(Array.from({ length: size }, () => random.normal()));
const allResamples = Array.from({ length: 256 }, (_, code) => [0, 2, 4, 6].map((shift) => code >> shift & 3));
const countsOf = (drawn) => Float64Array.from([0, 1, 2, 3], (row) => drawn.filter((at) => at === row).length);

Deno.test("statistics under counts equal their definitions on all 4⁴ resamples, whose mean is the plug-in", () => {
  const x = Float64Array.of(3, -1, 3, 7.5),
    kernel = pairStatistic({ rows: 4, columns: 1, values: x }, GINI_KERNEL.kernel);
  for (
    const [name, statistic] of [...Object.keys(SLOW).map((name) => [name, COLUMN_STATISTICS[name](x)]), [
      "gini",
      kernel,
    ]]
  ) {
    const values = allResamples.map((drawn) => statistic.resample(countsOf(drawn))[0]);
    assertClose(values, allResamples.map((drawn) => SLOW[name](drawn.map((row) => x[row]))), 1e-12, name);
    if (name !== "median") assertClose(average(values), statistic.plugIn[0], 1e-12, name);
  }
});

Deno.test("the degenerate root is the pair sum of the doubly centred kernel", () => {
  const x = [3, -1, 0.5, 7.5], h = (a, b) => a * b + Math.abs(a - b), margin = (a) => average(x.map((b) => h(a, b)));
  const centered = (a, b) => h(a, b) - margin(a) - margin(b) + average(x.map(margin));
  const statistic = pairStatistic({ rows: 4, columns: 1, values: new Float64Array(x) }, ([a], [b]) => h(a, b));
  for (const drawn of allResamples) {
    assertClose(
      statistic.degenerateRoot(countsOf(drawn))[0],
      overPairs(centered)(drawn.map((row) => x[row])) * 12 / 16,
    );
  }
});

Deno.test("the estimate and the jackknife equal their definitions, block by block", async () => {
  const random = new Random(1),
    parts = [9, 14].map((size) => Array.from({ length: size }, () => 1e6 + random.integer(9)));
  const shards = await Shards.from(parts.map((x) => Dataset.fromArrays(x)));
  for (
    const [name, statistic] of [["mean", "mean"], ["variance", "variance"], ["gini", "gini"], ["gini", GINI_KERNEL], [
      "gini",
      (rows) => SLOW.gini([...rows.column(0)]),
    ]]
  ) {
    const result = await distributedBootstrap(statistic, shards, { method: "jackknife", blocks: 2 });
    const variances = parts.map((x) =>
      SLOW.variance(x.map((_, i) => SLOW[name](x.toSpliced(i, 1)))) * (x.length - 1) ** 2 / x.length
    );
    assertClose(result.coefficients, [total(parts.map((x) => x.length * SLOW[name](x))) / 23]);
    assertClose(result.covariance, [[total(parts.map((x, k) => (x.length / 23) ** 2 * variances[k]))]], 1e-8);
  }
});

Deno.test("the pseudo bootstrap's variance is that of all resamples of the blocks, and ignores a shift", async () => {
  const parts = [[1, 2], [4, 9, 2], [0, 3], [5, 5, 6, 1, 3]], grand = average(parts.flat());
  const pulls = parts.map((x) => 4 * x.length / 12 * (average(x) - grand));
  for (const shift of [0, 100]) {
    const shards = await Shards.from(parts.map((x) => Dataset.fromArrays(x.map((value) => value + shift))));
    const result = await distributedBootstrap("mean", shards, { method: "pseudo" });
    assertClose(result.coefficients, [grand + shift]);
    assertClose(result.covariance, [[average(allResamples.map((drawn) => average(drawn.map((k) => pulls[k])) ** 2))]]);
    assertWarns(result, /4 blocks the intervals are too short/);
    // R: qt(0.975, 3).
    const [{ upper }] = (await distributedBootstrap("mean", shards, { method: "student" })).intervals();
    assertClose(upper - grand - shift, 3.182446305284263 * Math.sqrt(total(pulls.map((e) => e * e)) / 12));
  }
});

Deno.test("every method finds the standard error of Gini's mean difference, and is centred", async () => {
  const shards = await Shards.split(normals(2000, new Random(2))),
    truth = Math.sqrt(4 * (1 / 3 + (2 * Math.sqrt(3) - 4) / Math.PI) / 2000);
  for (
    const [method, replicates] of [
      ["bootstrap", 300],
      ["pseudo", 300],
      ["student"],
      ["jackknife"],
      ["little-bags", 40],
      ["double", 300],
      ["full", 150],
    ]
  ) {
    const result = await distributedBootstrap("gini", shards, { method, blocks: 50, replicates });
    const [{ estimate, lower, upper }] = result.intervals();
    assertBetween(result.standardErrors[0] / truth, 0.75, 1.25, method);
    // Centring on the estimate, and not on the plug-in, would be off by 1.6 standard errors here.
    assertBetween(((lower + upper) / 2 - estimate) / truth, -0.5, 0.5, method);
    assert.equal(result.rounds, 1);
    if (method === "bootstrap" || method === "jackknife") await assertPresentable(result);
  }
});

Deno.test("intervals cover, for a plain statistic and for a degenerate one", async () => {
  const random = new Random(3), runs = 150, hits = [0, 0], product = { kernel: ([a], [b]) => a * b };
  for (let seed = 0; seed < runs; seed++) {
    const data = normals(200, random), options = { blocks: 5, replicates: 100, level: 0.8, seed };
    const [gini] = (await distributedBootstrap("gini", data, options)).intervals();
    const [square] = (await distributedBootstrap(product, data, { ...options, degenerate: true })).intervals();
    hits[0] += +(gini.lower < 2 / Math.sqrt(Math.PI) && 2 / Math.sqrt(Math.PI) < gini.upper);
    hits[1] += +(square.lower < 0 && 0 < square.upper);
  }
  for (const count of hits) assertBetween(count / runs, 0.69, 0.9);
});

Deno.test("replicates do not depend on workers, on how many follow, or on batches", async () => {
  const shards = await Shards.split(normals(400, new Random(4))),
    run = async (options) => (await distributedBootstrap("gini", shards, { blocks: 8, ...options }));
  const { replicates } = await run({ replicates: 120, workers: 1 }),
    batched = await run({ replicates: 120, seconds: 600 });
  assert.deepEqual((await run({ replicates: 50, workers: 2 })).replicates, replicates.slice(0, 50));
  assert.deepEqual(batched.replicates, replicates);
  assert(batched.rounds > 1);
  assertClose((await distributedBootstrap(GINI_KERNEL, shards, { blocks: 8, replicates: 120 })).replicates, replicates);
});

Deno.test("a learner's coefficients are a statistic, and its failures are named or counted", async () => {
  const random = new Random(5),
    data = simulate(1200, [0.2, 1], random, bernoulli(random)),
    learner = glm({ family: "binomial" });
  const pooled = await fit(learner, data),
    result = await distributedBootstrap(learner, await Shards.split(data), { replicates: 150 });
  assertClose(result.coefficients, pooled.coefficients, 0.03);
  result.standardErrors.forEach((error, j) => assertBetween(error / pooled.standardErrors[j], 0.8, 1.2));
  assert.deepEqual(result.predict([-3, 3]), [0, 1]);
  await assertPresentable(result);
  await assert.rejects(
    distributedBootstrap(learner, data, { blocks: 200, method: "pseudo" }),
    /Shard "shard 1": Block \d+: .*separated/,
  );
  const shaky = await distributedBootstrap(
    learner,
    Dataset.fromArrays([1, 2, 3, 4, 5, 6, 7, 8], [0, 0, 1, 0, 1, 0, 1, 1]),
    { replicates: 50 },
  );
  assert.equal(shaky.failedReplicates + shaky.replicates.length, 50);
  assertWarns(shaky, /replicates of 50 failed/);
});

Deno.test("distributedBootstrap() refuses what it cannot do", async () => {
  const shards = await Shards.split(normals(40, new Random(6)));
  await assert.rejects(distributedBootstrap("gine", shards), /did you mean "gini"/);
  await assert.rejects(distributedBootstrap("gini", shards, { blocks: 2 }), /at least 4/);
  await assert.rejects(distributedBootstrap("gini", shards, { blocks: 30 }), /each needs 2/);
  await assert.rejects(distributedBootstrap("gini", shards, { degenerate: true }), /"kernel"/);
  await assert.rejects(distributedBootstrap("median", shards, { method: "jackknife" }), /inconsistent/);
  await assert.rejects(distributedBootstrap(() => NaN, shards), /Block 1.*NaN/);
  await assert.rejects(distributedBootstrap("mean", shards, { columns: ["x2"] }), /did you mean "x1"/);
  assert.throws(
    (await distributedBootstrap("mean", shards)).predict.bind(await distributedBootstrap("mean", shards), [1]),
    /pass distributedBootstrap a learner/,
  );
});
