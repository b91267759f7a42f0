import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  exhaustiveSplits,
  givenSplits,
  kernelDensity,
  kFold,
  knnRegressor,
  pipeline,
  ridge,
  standardize,
  tune,
} from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertBetween, assertClose, assertPresentable } from "../support/assert.ts";
import { average, regressionData, upTo } from "../support/linear_data.ts";
import { columnClass, columnValue, simulate } from "../support/tuning_coverage.ts";

const column = upTo(12), lambda = [0.1, 3, 10, 30, 100];

function noiseData(rows, targetOf, options, seed = 1) {
  const random = new Random(seed), x = upTo(rows).map(() => column.map(() => random.normal()));
  return Dataset.fromArrays(x, x.map(() => targetOf(random)), options);
}

/** The method as its paper has it. `costOf` takes a candidate and a list of rows, which may repeat. */
function slowBootstrap(units, costOf, draws) {
  const random = new Random(5), outOfBag = [];
  while (outOfBag.length < draws) {
    const drawn = units.map(() => random.integer(units.length)), rows = drawn.flatMap((unit) => units[unit]);
    const costs = column.map((j) => costOf(j, rows));
    outOfBag.push(costOf(costs.indexOf(Math.min(...costs)), units.filter((_, unit) => !drawn.includes(unit)).flat()));
  }
  outOfBag.sort((a, b) => a - b);
  return { risk: average(outOfBag), lower: outOfBag[0.025 * draws], upper: outOfBag[0.975 * draws] };
}

Deno.test("the corrected risk and its interval are those of the plain bootstrap, with groups and weights", async () => {
  const groups = upTo(120).map((row) => row % 40), weights = upTo(120).map((row) => 1 + row % 3);
  for (const options of [{}, { groups }, { weights }]) {
    const data = noiseData(120, () => 0, options), columns = column.map((j) => data.column(j));
    const units = options.groups ? upTo(40).map((g) => [g, g + 40, g + 80]) : upTo(120).map((row) => [row]);
    const weightOf = (row) => options.weights?.[row] ?? 1;
    const costOf = (j, rows) =>
      average(rows.map((row) => weightOf(row) * columns[j][row] ** 2)) / average(rows.map(weightOf));
    const slow = slowBootstrap(units, costOf, 1000);
    const search = await tune(columnValue, data, { grid: { column }, folds: 4 }), { lower, upper } = search.interval();
    assert(slow.risk - search.risk > 0.08);
    assertClose(search.correctedRisk, slow.risk, 0.025);
    assertClose([lower, upper], [slow.lower, slow.upper], 0.08);
  }
});

Deno.test("for AUC it agrees with taking the metric again on every draw", async () => {
  const data = noiseData(80, (random) => random.integer(2)), columns = column.map((j) => data.column(j));
  const minusArea = (j, rows) => {
    const [no, yes] = [0, 1].map((label) => rows.filter((row) => data.y[row] === label).map((row) => columns[j][row]));
    return -average(yes.map((high) => no.filter((low) => low < high).length / no.length));
  };
  const slow = slowBootstrap(upTo(80).map((row) => [row]), minusArea, 400);
  const search = await tune(columnClass, data, { grid: { column }, folds: "loo", loss: "auc" });
  assert(search.risk + slow.risk > 0.06);
  assertClose(search.correctedRisk, -slow.risk, 0.025);
});

Deno.test("it removes the bias, and on coin flips the corrected error is 0.5", async () => {
  const names = ["Coin flips, error rate", "Groups of 5 correlated rows", "Time series, autocorrelation 0.5"];
  for (const name of [...names, "5-fold, repeated 3 times", "Race, coin flips"]) {
    const { plainBias, bias, standardError, coverage } = await simulate(name, 25);
    assert(plainBias < -5 * standardError, name);
    assert(Math.abs(bias) < 3 * standardError, name);
    assertBetween(coverage, 0.9, 1, name);
  }
});

Deno.test("after a race it corrects as the full search does, which the finishers alone do not", async () => {
  const shortfalls = { raced: [], finishers: [] }, grid = { column: upTo(60) };
  for (const seed of upTo(24)) {
    const random = new Random(seed), x = upTo(100).map(() => grid.column.map(() => random.normal()));
    const run = (options) => tune(columnValue, Dataset.fromArrays(x, x.map(() => 0)), options);
    const full = await run({ grid }), raced = await run({ grid, race: true });
    const finishers = await run({
      grid: raced.candidates.filter(({ dropped }) => !dropped).map((one) => one.settings),
    });
    shortfalls.raced.push(full.correctedRisk - raced.correctedRisk);
    shortfalls.finishers.push(full.correctedRisk - finishers.correctedRisk);
  }
  assert(Math.abs(average(shortfalls.raced)) < average(shortfalls.finishers) / 2, JSON.stringify(shortfalls));
});

Deno.test("routes that keep only risks give what refitting does", async () => {
  const weights = upTo(60).map((row) => 1 + row % 3), groups = upTo(60).map((row) => row % 20);
  for (
    const [make, data, grid, options, method] of [
      [ridge, regressionData(450, 30), { lambda }, { folds: "loo" }, "closed-form"],
      [ridge, regressionData(20, 30), { lambda }, { folds: "loo" }, "closed-form"],
      [ridge, regressionData(60, 20, 1, { weights, groups }), { lambda }, { folds: 5 }, "merge"],
      [
        (settings) => pipeline(standardize(), ridge(settings)),
        regressionData(60, 20),
        { lambda },
        { folds: 5 },
        "merge",
      ],
      [knnRegressor, regressionData(12, 2), { k: [1, 2, 3] }, { p: 2 }, "closed-form"],
    ]
  ) {
    const quick = await tune(make, data, { grid, ...options });
    const slow = await tune(make, data, {
      grid,
      ...options,
      method: data.rowCount > 100 ? undefined : "refit",
      loss: (truth, prediction) => (truth - prediction) ** 2,
    });
    assert.equal(quick.method, method);
    assert(quick.correctedRisk > quick.risk);
    assertClose([quick.correctedRisk, quick.interval().upper], [slow.correctedRisk, slow.interval().upper], 1e-6);
  }
});

Deno.test("it fits nothing, is worked out on first read, and is plain where one candidate always wins", async () => {
  let fits = 0, scorings = 0;
  const make = ({ shift }) => ({ fit: () => fits++, predict: (_, rows) => rows.column(0).map((x) => x + shift) });
  const score = ({ values }, { y }) => ++scorings && average(Array.from(values, (v, i) => (v - y[i]) ** 2));
  const loss = { name: "own", direction: "minimize", score };
  const search = await tune(make, noiseData(50, () => 0), { grid: { shift: [0, 50] }, folds: 5, loss });
  assert.deepEqual([fits, scorings], [11, 2 * 6]);
  assert.equal(search.correctedRisk, search.risk);
  const afterReading = scorings;
  assert(afterReading > 12);
  assert.equal(search.toJSON().correctedRisk, search.interval(0.5).estimate);
  assert.deepEqual([fits, scorings], [11, afterReading]);
  await assertPresentable(search);
});

Deno.test("repeats add no evidence, and rows of weight 0 change nothing", async () => {
  const data = noiseData(60, () => 0), figures = (search) => [search.correctedRisk, search.interval().upper];
  const once = figures(await tune(columnValue, data, { grid: { column }, folds: 3 }));
  for (const folds of [kFold({ folds: 3, repeats: 4 }), exhaustiveSplits({ p: 1 })]) {
    assertClose(figures(await tune(columnValue, data, { grid: { column }, folds })), once);
  }
  const weights = upTo(70).map((row) => +(row % 7 > 0)), padded = noiseData(70, () => 0, { weights });
  const kept = padded.subset(upTo(70).filter((row) => weights[row]));
  for (const loss of ["squared", "root-squared"]) {
    const run = async (rows) => figures(await tune(columnValue, rows, { grid: { column }, folds: 3, loss }));
    assertClose(await run(padded), await run(kept));
  }
});

Deno.test("the one-standard-error rule is applied in every draw", async () => {
  const data = noiseData(100, () => 0), x = upTo(100).map((row) => [data.column(0)[row], 1.02 * data.column(0)[row]]);
  const search = await tune(columnValue, Dataset.fromArrays(x, x.map(() => 0)), {
    grid: { column: [0, 1] },
    oneStandardError: { column: "largest" },
  });
  assert.deepEqual([search.best, search.correctedRisk], [{ column: 1 }, search.risk]);
});

Deno.test("a faultless winner's interval is Wilson's, and no point", async () => {
  const x = upTo(40).map((row) => [row % 2 - 0.5, 1]), data = Dataset.fromArrays(x, upTo(40).map((row) => row % 2));
  const { lower, upper } = (await tune(columnClass, data, { grid: { column: [0, 1] } })).interval();
  assertClose([lower, upper], [0, (await crossValidate(columnClass({ column: 0 }), data)).interval().upper]);
  assert(upper > 0.08);
});

Deno.test("a search that is too large to keep resamples its folds", async () => {
  const random = new Random(1), x = upTo(50_000).map(() => random.normal());
  const data = Dataset.fromArrays(x, x.map((value) => value + random.normal()));
  const search = await tune(ridge, data, { grid: { lambda: { from: 1, to: 1e4, count: 400 } } });
  const { method, lower, upper } = search.interval();
  assert.equal(method, "bootstrap over folds");
  assertBetween(1, lower, upper);
  assertBetween(search.correctedRisk - search.risk, 0, 1e-3);
});

Deno.test("where there is no corrected risk, it says why", async () => {
  const far = Dataset.fromArrays([0, 0.1, 0.2, 0.3, 50]), folds = givenSplits([{ train: [0, 1, 2, 3], test: [4] }]);
  const box = ({ bandwidth }) => kernelDensity({ bandwidth, kernel: "box" });
  for (
    const [search, cause] of [
      [await tune(box, far, { grid: { bandwidth: [1, 2] }, loss: "log-loss" }), /risk is infinite/],
      [await tune(ridge, regressionData(5, 1), { grid: { lambda }, folds }), /too few rows/],
    ]
  ) {
    assert.equal(search.correctedRisk, undefined);
    assert.match(String(search), cause);
    assert.throws(() => search.interval(), cause);
    assert.throws(() => search.interval(95), /"level"/);
  }
});
