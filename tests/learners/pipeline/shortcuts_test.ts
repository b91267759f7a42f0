import assert from "node:assert/strict";
import { Random } from "../../../lib/numeric/random.ts";
import {
  crossValidate,
  Dataset,
  elasticNet,
  fit,
  impute,
  kFold,
  knnClassifier,
  knnRegressor,
  lasso,
  leavePOut,
  pipeline,
  ridge,
  standardize,
  tune,
} from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { linearRows, upTo } from "../../support/linear_data.ts";
import { usingWorker } from "../../support/threads.ts";
import { datasetOf } from "../contract/cases.ts";
import { refittedRisks, takeRows } from "../contract/refitting.ts";
import { assertSurvivesSaving } from "../contract/travel.ts";

const STAGES = {
  "scale": standardize(),
  "mean": impute(),
  "median": impute({ method: "median" }),
  "mean+": impute({ indicator: true }),
  "median+": impute({ method: "median", indicator: true }),
  "squares": { transform: (_, rows) => upTo(rows.rowCount).map((i) => [...rows.row(i), rows.row(i)[0] ** 2]) },
  "ridge": ridge({ lambda: 3 }),
  "origin": ridge({ lambda: 3, intercept: false }),
  "ols": ridge({ lambda: 0 }),
  "lasso": lasso({ lambda: 0.1 }),
  "knn": knnRegressor({ k: 3, weights: "distance" }),
};
const pipelineOf = (names) => pipeline(...names.split(" ").map((name) => STAGES[name]));
const imputes = (names) => /mean|median/.test(names);
const withGaps = (x, isGap) => x.map((row, i) => row.map((value, j) => isGap(i, j) ? NaN : value));
const gappyData = (x, y, options) => Dataset.fromArrays(x, y, { missing: "keep", ...options });

/** The default route is `method`, and predicts every row as refitting does. */
async function assertKeepsShortcut(learner, data, folds, method, tolerance = 1e-9) {
  const quick = await crossValidate(learner, data, { folds });
  const slow = await crossValidate(learner, data, { folds, method: "refit" });
  assert.deepEqual([quick.method, quick.exact], [method, true], learner.name);
  if (data.classes) assertClose(quick.probabilities, slow.probabilities, tolerance, learner.name);
  else assertClose(quick.predictions, slow.predictions, tolerance, learner.name);
  assertClose(quick.risk, slow.risk, tolerance, learner.name);
  return quick;
}

Deno.test("pipelines predict held-out rows as scikit-learn's do, by their shortcuts", async () => {
  const { x, y, holes, folds, pipelines } = await readFixture("sklearn_answers.json", import.meta.url);
  const gappy = gappyData(holes.map((row) => row.map((cell) => cell ?? NaN)), y);
  for (const [names, expected] of Object.entries(pipelines)) {
    const data = imputes(names) ? gappy : Dataset.fromArrays(x, y);
    // A lasso on so few rows is refitted, unless it is asked to merge.
    const method = names.endsWith("lasso") ? "merge" : "auto";
    const byFolds = await crossValidate(pipelineOf(names), data, { folds, method });
    const byRows = await crossValidate(pipelineOf(names), data, { folds: "loo", method });
    assertClose([byFolds.predictions, byRows.predictions], [expected.folds, expected.loo], 1e-8, names);
    assert.equal(byFolds.method, names.endsWith("knn") ? "refit" : "merge", names);
    assert.equal(byRows.method, /^scale (ridge|knn)/.test(names) ? "closed-form" : "merge", names);
  }
});

Deno.test("every route of a pipeline equals a loop of fits, with weights, groups and subsets", async () => {
  const count = 14;
  const { x, y } = linearRows(2 * count, 3);
  const weights = upTo(2 * count).map((row) => row % 9 === 4 ? 0 : [1, 0.5, 3, 2, 5][row % 5]);
  const groups = upTo(2 * count).map((row) => row % 7);
  const kept = upTo(count).map((i) => (5 * i + 3) % (2 * count));
  const losses = ["squared", "absolute"];
  const taken = new Set();
  for (
    const names of [
      "scale ridge",
      "scale ols",
      "scale origin",
      "scale lasso",
      "squares scale ridge",
      "mean origin",
      "scale mean+ ridge",
      "median+ scale ridge",
      "scale median scale mean+ origin",
      "squares mean+ scale lasso",
    ]
  ) {
    const learner = pipelineOf(names);
    for (const roles of [{}, { weights }, { weights, groups }]) {
      const all = { x: imputes(names) ? withGaps(x, (i, j) => (i * i + 3 * j) % 7 === 1) : x, y, ...roles };
      const data = datasetOf({ ...all, missing: "keep" }).subset(kept);
      const rows = takeRows(all, kept);
      const units = rows.groups ?? upTo(count);
      const labels = units.map((unit) => unit % 3);
      for (const [folds, tested] of [[labels, labels], ["loo", units]]) {
        const tests = [...Map.groupBy(upTo(count), (row) => tested[row]).values()];
        const expected = await refittedRisks(learner, rows, tests, losses);
        for (const method of names.endsWith("lasso") ? ["merge", "tree"] : ["auto", "merge", "tree"]) {
          const where = `${names}, ${Object.keys(roles)}, ${tests.length} folds, ${method}`;
          const result = await crossValidate(learner, data, { folds, loss: losses, method });
          const search = await tune(() => learner, data, { folds, grid: [{}], method });
          assert(result.exact && search.exact && result.method !== "refit", where);
          assertClose(
            [...Object.values(result.scores), search.risk],
            [...Object.values(expected), expected.squared],
            1e-8,
            where,
          );
          taken.add(result.method);
        }
      }
    }
  }
  assert.deepEqual([...taken].sort(), ["closed-form", "merge", "tree"]);
});

Deno.test("a grid of steps and penalties reads the rows once, and its model is that of a fit", async () => {
  const { x, y } = linearRows(4500, 3);
  // The last column's first gap comes after the first block of a fold's sums.
  const holes = withGaps(x, (i, j) => j === 0 ? i % 5 === 0 : j === 2 && i > 4400 && i % 3 === 0);
  const data = gappyData(holes, y.map((value, i) => value + 3 * Number.isNaN(holes[i][0])));
  const make = ({ lambda, ...options }) => pipeline(impute(options), standardize(), ridge({ lambda }));
  const grid = { method: ["mean", "median"], indicator: [false, true], lambda: [0.1, 500] };
  const options = { grid, folds: kFold({ folds: 2, shuffle: false }) };
  const quick = await usingWorker(() => tune(make, data, { ...options, workers: 2 }));
  const slow = await tune(make, data, { ...options, method: "refit" });
  const risks = ({ candidates }) => candidates.map(({ risk, standardError }) => [risk, standardError]);
  assert.deepEqual([quick.method, quick.best], ["merge", slow.best]);
  assert.deepEqual(risks(await tune(make, data, { ...options, workers: 1 })), risks(quick));
  assertClose(risks(quick), risks(slow));
  assert.deepEqual(quick.model.final.names.slice(4), ["x1 is missing", "x3 is missing"]);
  assertClose(quick.model.final.coefficients, slow.model.final.coefficients);
  const rows = [[NaN, NaN, NaN], [1, 2, 3]];
  assertClose(quick.model.predict(rows), slow.model.predict(rows));
  await assertSurvivesSaving(quick.model, rows);
  await assertPresentable(quick.model);
  assert.equal((await crossValidate(make({ lambda: 1 }), data)).passes, 1);
});

Deno.test("a path of the lasso or the elastic net merges too, with weights and an offset", async () => {
  const { x, y } = linearRows(700, 8);
  const holes = withGaps(x.map((row) => row.map((value, j) => 10 ** (j - 3) * value)), (i, j) => i % (j + 5) === 0);
  const table = holes.map((row, i) => ({ ...row, y: y[i] + i % 5, w: i % 4, shift: i % 5 }));
  const data = Dataset.from(table, { target: "y", weights: "w", offset: "shift", missing: "keep" });
  for (const net of [lasso, elasticNet]) {
    const make = (settings) => pipeline(impute({ indicator: true }), standardize(), net(settings));
    const options = { grid: { lambda: [1, 0.1, 0.003] }, folds: 4 };
    const [quick, slow] = [await tune(make, data, options), await tune(make, data, { ...options, method: "refit" })];
    assert.deepEqual([quick.method, quick.exact], ["merge", true]);
    assertClose(quick.candidates.map(({ risk }) => risk), slow.candidates.map(({ risk }) => risk), 1e-8);
    assertClose(quick.model.final.coefficients, slow.model.final.coefficients, 1e-8);
    await assertKeepsShortcut(make({ lambda: 0.05 }), data, 4, "merge", 1e-8);
  }
});

Deno.test("changing a held-out row leaves the other predictions of its fold alone", async () => {
  const { x, y } = linearRows(30, 3);
  const holes = withGaps(x, (i, j) => (i + j) % 4 === 1);
  const folds = upTo(30).map((row) => row % 3);
  for (const names of ["mean+ scale ridge", "scale median ridge"]) {
    const predict = async (rows, targets) => {
      const { predictions } = await crossValidate(pipelineOf(names), gappyData(rows, targets), { folds });
      return predictions.filter((_, row) => row > 0 && folds[row] === 0);
    };
    assert.deepEqual(await predict(holes.with(0, [1e9, -1e9, NaN]), y.with(0, 1e9)), await predict(holes, y));
  }
});

Deno.test("awkward columns are treated as refitting treats them", async () => {
  const { x, y } = linearRows(36, 2);
  const folds = upTo(36).map((row) => row % 3);
  const columns = {
    "an outlier": (i) => i === 5 ? 1e6 : Math.sin(i),
    "a mean of 1e8": (i) => 1e8 + Math.sin(i),
    "tiny units": (i) => 1e-30 * Math.sin(i),
    "a constant": () => 0.1,
    "constant without one row": (i) => i === 0 ? 7 : 0.1,
    "constant without one fold": (i) => i % 3 ? 0.1 : i,
    "gaps and a mean of 1e8": (i) => i % 4 ? 1e8 + Math.sin(i) : NaN,
    "gaps and a constant": (i) => i % 4 ? 0.1 : NaN,
    "one gap": (i) => i === 7 ? NaN : Math.sin(i),
    "one value": (i) => i === 7 ? 0.3 : NaN,
    "values in one fold": (i) => i % 3 ? NaN : i,
    "no value": () => NaN,
  };
  for (const [label, cell] of Object.entries(columns)) {
    for (const weights of [undefined, upTo(36).map((row) => row % 5 * 0.3)]) {
      const data = gappyData(x.map((row, i) => [...row, cell(i)]), y, { weights });
      // The cells themselves have only eight digits after a mean of 1e8.
      const tolerance = label.includes("1e8") ? 1e-6 : 1e-9;
      const all = data.hasMissing ? ["mean+ scale ridge", "scale mean origin", "scale median+ ridge"] : ["scale ridge"];
      for (const learner of all.map(pipelineOf)) {
        await assertKeepsShortcut(learner, data, folds, "merge", tolerance);
        await assertKeepsShortcut(learner, data, "loo", data.hasMissing ? "merge" : "closed-form", tolerance);
      }
      if (data.hasMissing || weights) continue;
      await assertKeepsShortcut(pipelineOf("scale knn"), data, "loo", "closed-form", tolerance);
    }
  }
});

Deno.test("a category with gaps gets one indicator, and keeps the shortcuts", async () => {
  const soil = upTo(45).map((i) => i % 7 === 2 ? null : i === 4 ? "chalk" : ["clay", "loam", "peat"][i * i % 5 % 3]);
  const depth = upTo(45).map((i) => i % 6 ? Math.sin(i) : null);
  const table = { soil, depth, rain: upTo(45), y: upTo(45).map((i) => Math.cos(i) + (soil[i]?.length ?? 0)) };
  const data = Dataset.from(table, { target: "y", missing: "keep" });
  const { final } = await fit(pipelineOf("mean+ ridge"), data);
  assert.deepEqual(final.featureNames, [...data.featureNames, "soil is missing", "depth is missing"]);
  for (const names of ["mean+ scale ridge", "median+ scale ridge", "scale median ridge"]) {
    for (const rows of [data, data.standardize()]) {
      await assertKeepsShortcut(pipelineOf(names), rows, kFold({ folds: 3, repeats: 2 }), "merge");
    }
  }
});

Deno.test("leave-one-out of scaled ridge is exact at every penalty, on two threads", async () => {
  const random = new Random(5);
  // Heavy tails give series of every length, and a few rows that need none or a direct solution.
  const x = upTo(500).map(() => upTo(4).map(() => random.normal() / random.uniform() ** 0.6));
  const y = x.map(([a, b]) => a - b + random.normal());
  const data = Dataset.fromArrays(x, y, { weights: upTo(500).map((row) => row === 9 ? 1200 : 1 + row % 3) });
  for (const lambda of [0, 40, 1e5]) {
    const learner = pipeline(standardize(), ridge({ lambda }));
    const quick = await usingWorker(() => crossValidate(learner, data, { folds: "loo", workers: 2 }));
    const direct = await crossValidate(learner, data, { folds: "loo", method: "tree" });
    assert.equal(quick.method, "closed-form");
    assertClose(quick.predictions, direct.predictions, 1e-10);
  }
});

Deno.test("leave-one-out of scaled neighbours equals refitting, with ties, copies and outliers", async () => {
  const random = new Random(3);
  const tables = [
    upTo(300).map(() => upTo(6).map((j) => (j + 1) * random.normal() / random.uniform() ** 0.7)),
    // On a lattice many rows are equally far, and one row's share of a variance decides between the axes.
    upTo(400).map((i) => [i % 5, Math.floor(i / 5) % 5, random.integer(2) / 10, random.integer(3), +(i === 8)]),
  ];
  for (const x of tables) {
    const y = x.map(([a]) => a + random.normal());
    const classes = y.map((value) => value > 2 ? "high" : value > 0 ? "middle" : "low");
    for (
      const [learner, target] of [
        [knnRegressor({ k: 7 }), y],
        [knnRegressor({ weights: [3, 2, 1] }), y],
        [knnClassifier({ k: 4, ties: "all" }), classes],
      ]
    ) await assertKeepsShortcut(pipeline(standardize(), learner), Dataset.fromArrays(x, target), "loo", "closed-form");
  }
});

Deno.test("where no shortcut is exact, or none pays, the pipeline is refitted", async () => {
  const { x, y } = linearRows(12, 2);
  const data = Dataset.fromArrays(x, y);
  const gappy = gappyData(withGaps(x, (i, j) => i === j), y);
  const wide = linearRows(8, 20);
  const own = { fit: (rows) => rows.rowCount, transform: (_, rows) => rows };
  for (
    const [learner, rows] of [
      [pipelineOf("mean scale knn"), gappy],
      [pipelineOf("scale ridge"), Dataset.fromArrays(wide.x, wide.y)],
      [pipelineOf("scale squares ridge"), data],
      [pipeline(own, standardize(), ridge()), data],
      [pipeline({ ...standardize(), name: "changed" }, ridge()), data],
    ]
  ) assert.equal((await crossValidate(learner, rows, { folds: "loo" })).method, "refit", learner.name);
  // Leave-p-out's formula needs one metric for all splits.
  assert.equal((await leavePOut(pipeline(standardize(), knnRegressor()), data, { p: 2 })).method, "refit");
});

Deno.test("where sums lose digits, a pipeline is refitted or scored on its rows", async () => {
  const x = upTo(60).map((i) => [1.7e9 + 3e5 * i, 1.7e9 + 3e5 * i + 10 + 7 * i % 11]);
  const times = Dataset.fromArrays(x, x.map(([start, end], i) => end - start + Math.sin(i) / 10));
  const make = (settings) => pipeline(impute(), standardize(), ridge(settings));
  for (const folds of [5, "loo"]) {
    const { risk } = await assertKeepsShortcut(make({ lambda: 0 }), times, folds, "refit");
    assert(risk < 0.01);
    const forced = await crossValidate(make({ lambda: 0 }), times, { folds, method: "merge" });
    assertWarns(forced, /collinear or nearly so/);
    assert(!forced.exact);
  }

  const { x: plain, y: noise } = linearRows(60, 2);
  const large = Dataset.fromArrays(plain, plain.map(([a, b], i) => 1e8 * (a + b) + noise[i]));
  // The shortest solution for copies of a column depends on their scales.
  const copies = Dataset.fromArrays(plain.map(([a, b], i) => [a, b, i ? 1000 * a : 5]), noise);
  for (const data of [times, large, copies]) {
    for (const folds of [5, "loo"]) {
      const options = { grid: { lambda: [0, 1e-6, 1] }, folds };
      const [quick, slow] = [await tune(make, data, options), await tune(make, data, { ...options, method: "refit" })];
      assertClose(quick.candidates.map(({ risk }) => risk), slow.candidates.map(({ risk }) => risk), 1e-6);
      assert(quick.exact);
    }
  }
});

Deno.test("a step that reads held-out targets is named on every route", async () => {
  const { x, y } = linearRows(20, 2);
  const peek = { name: "peek", transform: (_, rows) => [...rows.y].map((value) => [value]) };
  for (const folds of [4, "loo"]) {
    const make = (settings) => pipeline(peek, standardize(), ridge(settings));
    const search = await tune(make, Dataset.fromArrays(x, y), { grid: { lambda: [1, 2] }, folds });
    assert.notEqual(search.method, "refit");
    assertWarns(search, /peek read the held-out targets/);
  }
});
