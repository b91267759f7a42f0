import assert from "node:assert/strict";
import { Dataset, glm, ridge, sequentialFit, Shards } from "../../mod.ts";
import { assertBetween, assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { designOf, gram, invert, leastSquares, Random, simulate, total } from "./support.ts";

// R: qchisq(0.95, 2).
const QUANTILE = 5.991464547107979;
const largest = ([[a, b], [, d]]) => (a + d) / 2 + Math.hypot((a - d) / 2, b);
const fitRows = (data, rows) => leastSquares(rows.map((row) => [1, ...data.row(row)]), rows.map((row) => data.y[row]));

Deno.test("a shard stops at the first row where its rule holds, with the least-squares fit of those rows", async () => {
  for (let seed = 0; seed < 6; seed++) {
    const data = simulate(400, [-1, 1], new Random(seed)), recruit = seed % 2 ? "d-optimal" : "random";
    const model = await sequentialFit(glm(), data, { precision: 0.3, seed, recruit, listRows: true }),
      { rows } = model.shards[0];
    for (let n = 7; n <= rows.length; n++) {
      const { inverse, rss } = fitRows(data, rows.slice(0, n));
      assert.equal(largest(inverse) * QUANTILE * (rss / (n - 2) + 1 / n) <= 0.09, n === rows.length, `row ${n}`);
    }
    const { coefficients, inverse, rss } = fitRows(data, rows);
    assertClose([model.coefficients, model.covariance], [
      coefficients,
      inverse.map((row) => row.map((v) => v * rss / (rows.length - 2))),
    ]);
    assertClose(model.semiAxis, 0.3);
    assert.equal(new Set(rows).size, rows.length);
  }
});

Deno.test("D-optimal recruiting takes the row that most raises the determinant", async () => {
  const data = simulate(80, [0, 1, 1], new Random(1)), x = designOf(data);
  const { rows } =
    (await sequentialFit(glm(), data, { precision: 0.45, recruit: "d-optimal", listRows: true })).shards[0];
  assert(rows.length > 15);
  for (let n = 8; n < rows.length; n++) {
    const taken = rows.slice(0, n),
      gains = x.map((row, i) => taken.includes(i) ? 0 : invert(gram([...taken.map((r) => x[r]), row])).determinant);
    assert.equal(rows[n], gains.indexOf(Math.max(...gains)));
  }
});

Deno.test("the shards' fits merge by rows, or into the fit to all that they read", async () => {
  const random = new Random(2),
    parts = [300, 500, 900].map((size) => simulate(size, [-1, 1], random)),
    shards = await Shards.from(parts);
  const [model, summed, pooled] = await Promise.all(
    ["weighted", "summed", "pooled"].map((region) =>
      sequentialFit(glm(), shards, { precision: 0.15, listRows: true, region })
    ),
  );
  const own = model.shards.map(({ rows }, s) => ({ ...fitRows(parts[s], rows), share: rows.length / model.rowsUsed }));
  assertClose(
    model.coefficients,
    [0, 1].map((j) => total(own.map(({ coefficients, share }) => share * coefficients[j]))),
  );
  const read = model.shards.flatMap(({ rows }, s) => rows.map((row) => [[1, ...parts[s].row(row)], parts[s].y[row]]));
  assertClose(pooled.coefficients, leastSquares(read.map(([x]) => x), read.map(([, y]) => y)).coefficients);
  assert(summed.semiAxis < model.semiAxis && model.semiAxis <= 0.15);
  assert(model.shards[2].rowsUsed > 2 * model.shards[0].rowsUsed);
  assert.equal(model.rounds, 1);
  assert(
    model.contains(model.coefficients) && !model.contains(model.coefficients.with(0, model.coefficients[0] + 0.151)),
  );
  await assertPresentable(model);
});

Deno.test("the ellipsoid covers, from about as many rows as theory says", async () => {
  const random = new Random(3), runs = 200;
  let hits = 0, rows = 0;
  for (let seed = 0; seed < runs; seed++) {
    const model = await sequentialFit(glm(), await Shards.split(simulate(500, [-1, 1], random), { count: 2 }), {
      precision: 0.15,
      level: 0.8,
      seed,
    });
    hits += +model.contains([-1, 1]);
    rows += model.rowsUsed;
  }
  assertBetween(hits / runs, 0.72, 0.9);
  assertBetween(rows / runs / (-2 * Math.log(0.2) / 0.15 ** 2), 0.95, 1.25);
});

Deno.test("selection drops the zeros and needs fewer rows; with a threshold of 0 it is the plain rule", async () => {
  const beta = [-2, 1, 1.5, 0, 0, 0, 0],
    shards = await Shards.split(simulate(3000, beta, new Random(4)), { count: 2 }),
    precision = 0.15;
  const plain = await sequentialFit(glm(), shards, { precision }),
    sparse = await sequentialFit(glm(), shards, { precision, select: true });
  assert.deepEqual(sparse.selected, ["(intercept)", "x1", "x2"]);
  assert.deepEqual(sparse.coefficients.slice(3), [0, 0, 0, 0]);
  assert(sparse.rowsUsed < plain.rowsUsed && !sparse.contains(sparse.coefficients.with(4, 1e-9)));
  assertClose(sparse.semiAxis, precision);
  assert.equal(
    (await sequentialFit(glm(), shards, { precision, select: true, threshold: 0 })).rowsUsed,
    plain.rowsUsed,
  );
  assert((await sequentialFit(glm(), shards, { precision, select: true, keep: ["x5"] })).selected.includes("x5"));
});

Deno.test("one scaling serves all shards, and predictions stay in the user's units", async () => {
  const data = simulate(2000, [1, 2], new Random(5)),
    wide = Dataset.fromArrays(Array.from(data.column(0), (x) => 500 + 100 * x), data.y);
  const model = await sequentialFit(glm(), await Shards.split(wide), { precision: 0.2, standardize: true });
  assertClose(
    model.coefficients,
    (await sequentialFit(glm(), await Shards.split(wide.standardize()), { precision: 0.2 })).coefficients,
  );
  assertClose(model.predict([600]), [3], 0.1);
});

Deno.test("rare columns are waited for, constant ones named, and a spent shard reported", async () => {
  const random = new Random(6), x = Array.from({ length: 300 }, (_, i) => [random.normal(), +(i % 100 === 0)]);
  const rare = Dataset.fromArrays(x, x.map(([a]) => a + random.normal()));
  assert((await sequentialFit(glm(), rare, { precision: 9 })).reached);
  assert((await sequentialFit(glm(), rare, { precision: 9, recruit: "d-optimal" })).rowsUsed <= 9);
  await assert.rejects(
    sequentialFit(glm(), await Shards.split(rare, { count: 6, shuffle: false })),
    /Shard "shard 2".*"x2".*constant/,
  );
  const spent = await sequentialFit(glm(), rare, { precision: 0.01 });
  assert(!spent.reached && spent.rowsUsed === 300 && spent.semiAxis > 1);
  assertWarns(spent, /ran out of rows/);
  await assert.rejects(sequentialFit(ridge(), rare), /least squares/);
  await assert.rejects(
    sequentialFit(glm(), Dataset.fromArrays([1, 2], [1, 2], { weights: [1, 2] })),
    /Cannot honour weights/,
  );
});
