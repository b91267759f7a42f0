import assert from "node:assert/strict";
import { fitEach } from "../../../lib/learners/fit_each.ts";
import { Random } from "../../../lib/numeric/random.ts";
import { Job } from "../../../lib/runtime/job.ts";
import { workerItemCount } from "../../../lib/runtime/parallel.ts";
import { pack, unpack } from "../../../lib/runtime/portable.ts";
import { featureColumns } from "../../../lib/data/feature_columns.ts";
import * as library from "../../../mod.ts";
import {
  crossValidate,
  Dataset,
  fit,
  gradientBoostingClassifier,
  gradientBoostingRegressor,
  tune,
} from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { upTo } from "../../support/linear_data.ts";

/** Four numbers, one with gaps, and a category whose levels each have their own effect. */
function mixedTable(count, levelCount = 6) {
  const random = new Random(count);
  const columns = ["a", "b", "c", "d"].map((name) => [name, upTo(count).map(() => random.normal())]);
  const { a, b, c, d } = Object.fromEntries(columns);
  const codes = upTo(count).map(() => random.integer(levelCount));
  const y = codes.map((code, row) => a[row] * b[row] / 4 + 2 * Math.sin(7 * code) + random.normal() / 4);
  return { a, b, c, d: d.map((value) => value > 1 ? NaN : value), shop: codes.map((code) => `s${code}`), y };
}

const datasetOf = (table, roles) => Dataset.from(table, { target: "y", missing: "keep", ...roles });
const withClasses = (table) => ({
  ...table,
  y: table.y.map((value) => value > 1 ? "high" : value > -1 ? "mid" : "low"),
});

Deno.test("round r of a longer fit is exactly a fit of r rounds, and a grid over rounds boosts once a fold", async () => {
  const table = mixedTable(300);
  const grid = { leaves: [3, 6], rounds: [7, 2, 12] };
  for (
    const [make, rows, loss] of [[gradientBoostingRegressor, table, "squared"], [
      gradientBoostingClassifier,
      withClasses(table),
      "log-loss",
    ]]
  ) {
    const data = datasetOf(rows);
    const search = await tune(make, data, { grid, loss, folds: 3 });
    assert.deepEqual([search.method, search.exact], ["refit", true]);
    for (const { settings, risk } of search.candidates) {
      assert.equal(risk, (await crossValidate(make(settings), data, { loss, folds: 3 })).risk);
    }
  }

  let rounds = 0;
  const job = new Job({ label: "fit", seed: 0, onProgress: ({ label }) => rounds += +label.endsWith("rounds") });
  await fitEach(grid.rounds.map((rounds) => gradientBoostingRegressor({ rounds })), datasetOf(table), job);
  assert.equal(rounds, 12);
});

Deno.test("threads that share the rows of one fit give the model of one thread, bit for bit", async () => {
  const table = mixedTable(31_000);
  const weighted = datasetOf({ ...table, w: table.c.map(Math.exp) }, { weights: "w" });
  const cases = [
    [gradientBoostingRegressor({ learningRate: 1, leaves: 2, lambda: 0 }), weighted.select(["c", "d"])],
    [gradientBoostingRegressor({ rounds: 3, leaves: 6 }), weighted],
    // One thread searches small nodes from their rows, and two only in histograms.
    [gradientBoostingRegressor({ rounds: 2, leaves: 300, rowFraction: 0.2, lambda: 0 }), weighted],
    [gradientBoostingClassifier({ rounds: 2, leaves: 4 }), datasetOf(withClasses(table))],
  ];
  for (const [learner, data] of cases) {
    const alone = await fit(learner, data, { workers: 1 });
    const before = workerItemCount();
    assert.deepEqual((await fit(learner, data, { workers: 2 })).parts.state, alone.parts.state);
    assert(workerItemCount() > before);
  }
});

Deno.test("a fit in several threads stops when it is told to, and the next one runs", async () => {
  const data = datasetOf(mixedTable(25_000));
  const controller = new AbortController();
  let rounds = 0;
  const onProgress = ({ label, done }) => {
    if (label.endsWith("rounds")) rounds = done;
    if (rounds === 3) controller.abort();
  };
  const options = { workers: 2, signal: controller.signal, onProgress };
  await assert.rejects(fit(gradientBoostingRegressor({ rounds: 1e6 }), data, options), { name: "AbortError" });
  assert.equal(rounds, 3);
  assert.equal((await fit(gradientBoostingRegressor({ rounds: 2 }), data, { workers: 2 })).rounds, 2);
});

Deno.test("folds of a large table share their bins and say so, and refitting bins each fold", async () => {
  const data = datasetOf(mixedTable(10_000));
  const learner = gradientBoostingRegressor({ rounds: 5, leaves: 8, learningRate: 0.5 });
  const folds = upTo(10_000).map((row) => row % 2);
  const shared = await crossValidate(learner, data, { folds, workers: 2 });
  const refitted = await crossValidate(learner, data, { folds, method: "refit" });
  assert.deepEqual([shared.method, shared.exact, refitted.method, refitted.exact], [
    "shared-bins",
    false,
    "refit",
    true,
  ]);
  assert.match(String(shared), /bins were cut on the features of all rows/);
  assert.notEqual(shared.risk, refitted.risk);
  assertClose(shared.risk, refitted.risk, 0.03);
  assert.equal((await crossValidate(learner, data, { folds, workers: 1 })).risk, shared.risk);
  assert.match(
    String(await tune(gradientBoostingRegressor, data, { folds, grid: { rounds: [1, 2] } })),
    /bins were cut/,
  );
  assert.equal(
    (await crossValidate(learner, data, { folds: library.timeSeriesSplits({ splits: 2 }) })).method,
    "refit",
  );
  await assert.rejects(crossValidate(library.ridge(), data.select(["a"]), { method: "shared-bins" }), /does not bin/);
});

Deno.test("shared bins equal each fold's own where every fold has every value", async () => {
  const { shop, a, y } = mixedTable(600);
  const data = datasetOf({ shop, a: a.map(Math.sign), y }).subset(upTo(500).map((row) => 599 - row));
  const riskBy = async (method) =>
    (await crossValidate(gradientBoostingRegressor({ rounds: 9 }), data, { folds: 3, method })).risk;
  assert.equal(await riskBy("shared-bins"), await riskBy("refit"));
});

Deno.test("a category of a thousand levels is learned level by level, and never becomes indicators", async () => {
  const table = mixedTable(20_000, 1000);
  const data = datasetOf(table);
  const learner = gradientBoostingRegressor({
    rounds: 12,
    learningRate: 0.7,
    lambda: 0,
    minLeaf: 5,
    featuresPerSplit: "all",
  });
  const result = await crossValidate(learner, data, { folds: 2, workers: 2 });
  // The levels' effects have a variance of 2, and the commonest 254 of them hold a third of it.
  assert(result.risk < 0.6, `${result.risk}`);
  assert.deepEqual(result.warnings, []);

  const model = await fit(learner, data);
  const some = Object.fromEntries(Object.entries(table).map(([name, cells]) => [name, cells.slice(0, 3000)]));
  const encoded = [model.encode(some), model.encode(datasetOf(some))];
  const expected = model.predict(data).slice(0, 3000);
  for (const rows of [some, datasetOf(some), ...encoded]) assert.deepEqual(model.predict(rows), expected);
  const sent = await unpack(pack(data.with({ isReadByColumn: true })));
  assert.deepEqual(featureColumns(sent), featureColumns(data));
  for (const { parts } of [data, sent, ...encoded]) assert(!parts.values && !parts.store.isExpanded);
});
