import assert from "node:assert/strict";
import {
  compareModels,
  crossValidate,
  Dataset,
  fit,
  givenSplits,
  holdOut,
  kFold,
  knnRegressor,
  learningCurve,
  leavePOut,
  leavePOutPath,
  makeSplits,
  pipeline,
  ridge,
  scanCsv,
  standardize,
  timeSeriesSplits,
  tune,
  tuned,
} from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../support/assert.ts";

const { x, y, days, lambdas, daySplits, dayRisks, nestedRisks } =
  readFixture("uneven_answers.json", import.meta.url).series;
const seq = (length) => Array.from({ length }, (_, i) => i);
const dateOf = (day) => new Date(Date.UTC(2024, 0, 1 + day));
const ORDERS = [seq(80), seq(80).reverse(), Array.from(new Random(1).permutation(80))];

function inOrder(order, times) {
  const pick = (values) => order.map((row) => values[row]);
  return Dataset.fromArrays(pick(x), pick(y), { time: pick(times) });
}

Deno.test("timeSeriesSplits() divides the distinct times as scikit-learn does, in any order of rows", async () => {
  const folds = timeSeriesSplits({ splits: 4, gap: 1, window: 9 });
  for (const order of ORDERS) {
    const data = inOrder(order, days.map(dateOf));
    const original = (rows) => rows.map((row) => order[row]).sort((a, b) => a - b);
    const splits = await makeSplits(data, { folds });
    assert.deepEqual([...splits].map(({ trainRows, testRows }) => [trainRows, testRows].map(original)), daySplits);
    for (const { train } of splits) assert.deepEqual(train.time, train.time.toSorted());

    const result = await crossValidate(ridge(), data, { folds });
    assertClose(result.foldRisks, dayRisks);
    assertClose(result.rowLosses, result.testedRows.map((row, i) => (result.predictions[i] - data.y[row]) ** 2));
    assert.deepEqual(result.warnings, []);
    await assertPresentable(splits);
  }
});

Deno.test("timeSeriesSplits() divides neither a time nor a group", async () => {
  for (let seed = 0; seed < 20; seed++) {
    const random = new Random(seed);
    const groups = seq(80).map(() => Math.floor(30 * random.uniform()));
    const time = groups.map((group) => group + +(random.uniform() < 0.15));
    const data = Dataset.fromArrays(x, y, { groups, time });
    for (const { train, test } of await makeSplits(data, { folds: timeSeriesSplits({ splits: 3 }) })) {
      assert(Math.max(...train.time) < Math.min(...test.time));
      assert(!test.groups.some((group) => train.groups.includes(group)));
    }
  }
  const panel = Dataset.fromArrays(x, y, { groups: seq(80).map((row) => row % 4), time: days });
  await assert.rejects(makeSplits(panel, { folds: timeSeriesSplits() }), /never divided.*without "groups"/);
});

Deno.test("timeSeriesSplits() warns of a date feature that falls", async () => {
  const [rising, falling, shuffled] = ORDERS.map((order) => order.map((row) => dateOf(days[row])));
  const run = (columns, options) =>
    makeSplits(Dataset.from({ ...columns, y }, { target: "y", ...options }).standardize(), {
      folds: timeSeriesSplits(),
    });
  for (const sold of [falling, shuffled]) assertWarns(await run({ sold }), /"sold" falls.*"time" set to "sold"/);
  const quiet = [
    await run({ sold: rising }),
    await run({ born: shuffled, sold: rising }),
    await run({ born: shuffled, sold: falling }, { time: "sold" }),
    await run({ price: days.toReversed() }),
  ];
  for (const { warnings } of quiet) assert.deepEqual(warnings, []);
  assert.match(quiet[2].method, /in order of sold/);
});

Deno.test("tuned() within timeSeriesSplits() agrees with scikit-learn's nested time splits", async () => {
  const folds = timeSeriesSplits({ splits: 3 });
  const learner = tuned(ridge, { grid: { lambda: lambdas } });
  const untimed = Dataset.fromArrays(x, y);
  for (const data of [untimed, ...ORDERS.map((order) => inOrder(order, seq(80)))]) {
    const result = await crossValidate(learner, data, { folds, workers: data === untimed ? 2 : 1 });
    assertClose(result.foldRisks, nestedRisks);
    assert.deepEqual(result.warnings, []);
  }
});

Deno.test("no inner split trains on the future, in any verb", async () => {
  let checked = 0;
  const forecaster = () => ({
    fit: (data) => Math.max(...data.column(0)),
    predict(latest, data) {
      // A learning curve also scores the rows that were learned, which end with the latest.
      if (!data.column(0).includes(latest)) assert(Math.min(...data.column(0)) > latest);
      checked++;
      return new Float64Array(data.rowCount);
    },
  });
  const learner = tuned(forecaster, { grid: { a: [1] }, folds: 3 });
  const folds = timeSeriesSplits({ splits: 2 });
  const untimed = Dataset.fromArrays(seq(80), y);
  const newestFirst = Dataset.fromArrays(days.toReversed(), y, { time: days.toReversed() });
  for (const data of [untimed, newestFirst]) {
    const runs = [
      () => crossValidate(pipeline(standardize(), learner), data, { folds }),
      () => tune(() => learner, data, { grid: [{}], folds }),
      () => compareModels({ learner }, data, { folds }),
      () => learningCurve(learner, data, { folds, fractions: [0.5, 1] }),
    ];
    for (const run of runs) {
      checked = 0;
      await run();
      assert(checked >= 8);
    }
  }
  await fit(learner, newestFirst);
});

Deno.test("tuned() keeps the splits that it was given, and warns if they ignore time", async () => {
  const learner = tuned(ridge, { grid: { lambda: [1, 10] }, folds: "loo" });
  assertWarns(
    await crossValidate(learner, Dataset.fromArrays(x, y), { folds: timeSeriesSplits() }),
    /inner splits ignore the order of time/,
  );
  const oneDay = Dataset.fromArrays(x, y, { time: y.map(() => 1) });
  assert.deepEqual((await fit(tuned(ridge, { grid: { lambda: [1, 10] } }), oneDay)).warnings, []);
});

Deno.test("learningCurve() adds whole times, the latest first", async () => {
  const seen = [];
  const spy = { fit: (data) => seen.push([...data.time]), predict: (_, data) => new Float64Array(data.rowCount) };
  const folds = timeSeriesSplits({ splits: 1, size: 6 });
  await learningCurve(spy, inOrder(ORDERS[2], days), { folds, fractions: [0.25] });
  assert.deepEqual(seen, [days.filter((day) => day >= 15 && day < 20)]);
});

Deno.test("splits that ignore the time of the rows say so, unless they are the user's own", async () => {
  const data = Dataset.from({ x: x.map(([first]) => first), y, day: days }, { target: "y", time: "day" });
  const path = await Deno.makeTempFile({ suffix: ".csv" });
  await Deno.writeTextFile(path, ["x,y,day", ...seq(80).map((row) => [x[row][0], y[row], days[row]])].join("\n"));
  const results = [
    await crossValidate(ridge(), data),
    await crossValidate(ridge(), data, { folds: "loo" }),
    await crossValidate(ridge(), data, { folds: kFold({ shuffle: false }) }),
    await crossValidate(ridge(), scanCsv(path, { target: "y", time: "day" })).finally(() => Deno.remove(path)),
    await makeSplits(data, { folds: holdOut() }),
    await tune(knnRegressor, data, { grid: { k: [3] }, p: 2 }),
    await leavePOut(ridge(), data),
    await leavePOutPath(knnRegressor, data, { grid: { k: [3] } }),
    await compareModels({ ridge: ridge(), neighbours: knnRegressor() }, data),
  ];
  for (const result of results) assertWarns(result, /ignore the time "day".*timeSeriesSplits\(\)/);
  for (const folds of [seq(80).map((row) => row % 2), givenSplits([{ test: [0, 1] }])]) {
    assert.deepEqual((await crossValidate(ridge(), data, { folds })).warnings, []);
  }
});
