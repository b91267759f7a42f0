import assert from "node:assert/strict";
import {
  baselineClassifier,
  baselineRegressor,
  crossValidate,
  Dataset,
  fit,
  leaderboard,
  metric,
  parseModel,
  stringifyModel,
} from "../../mod.ts";
import { Random } from "../../lib/numeric/random.ts";
import { contendersFor } from "../../lib/validation/leaderboard/contenders.ts";
import { warnOfLeaks } from "../../lib/validation/leaderboard/leaks.ts";
import { assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { average, testJob, upTo } from "../support/linear_data.ts";

function records(count, more, seed = 1) {
  const random = new Random(seed);
  return upTo(count).map((row) => {
    const dose = random.normal(), site = ["north", "south", "west"][row % 3];
    const age = row % 7 === 0 ? null : random.normal();
    return { dose, age, site, ...more({ dose, site, noise: random.normal(), row, random }) };
  });
}

const dataset = (count, more, options) =>
  Dataset.from(records(count, more), { target: "y", missing: "keep", ...options });
const linear = ({ dose, noise }) => ({ y: 2 * dose + noise });
const namesOf = (list) => list.map(({ name }) => name).sort();

Deno.test("the baselines predict the weighted mean, quantile and class shares", async () => {
  const weighted = (y) => Dataset.fromArrays([0, 0, 0, 0], y, { weights: [1, 1, 1, 5] });
  assertClose((await fit(baselineRegressor(), weighted([1, 2, 3, 10]))).predict([0]), [7]);
  assertClose((await fit(baselineRegressor({ quantile: 0.2 }), weighted([3, 1, 2, 10]))).predict([0]), [2]);
  const model = await fit(baselineClassifier(), weighted(["a", "a", "a", "b"]));
  assert.deepEqual([model.predict([0]), model.probabilities([0])], [["b"], [[3 / 8, 5 / 8]]]);
});

Deno.test("leaderboard() ranks five models by what crossValidate gives each, and fits the winner", async () => {
  const data = dataset(90, linear), folds = upTo(90).map((row) => Math.floor(row / 30));
  const board = await leaderboard(data, { folds, loss: "squared" });
  assert.deepEqual(namesOf(board.candidates), ["baseline", "boosting", "forest", "linear", "neighbors"]);
  assert.deepEqual([board.best, board.confidenceSet[0], board.beatsBaseline], ["linear", "linear", true]);
  assert.match(board.verdict, /^The linear model did best, with mean squared error .* beats the baseline/);
  assert.deepEqual(board.warnings, []);

  const y = [...data.y], meanWithout = (fold) => average(y.filter((_, row) => folds[row] !== fold));
  assertClose(
    board.validation("baseline").risk,
    average(y.map((value, row) => (value - meanWithout(folds[row])) ** 2)),
  );
  for (const { name, risk } of board.candidates) {
    assertClose(risk, (await crossValidate(board.learner(name), data, { folds, method: "refit" })).risk, 1e-12, name);
  }
  const predictions = (await fit(board.learner(), data)).predict(data);
  assertClose((await parseModel(await stringifyModel(board.model))).predict(data), predictions);
  assert.throws(() => board.validation("svm"), /"linear"/);
  await assertPresentable(board);
});

Deno.test("no held-out target reaches the prediction of its own fold", async () => {
  const folds = upTo(60).map((row) => row % 2);
  const changed = (given) => ({ y: linear(given).y + (folds[given.row] ? 0 : 50) });
  const [first, second] = await Promise.all([linear, changed].map((more) => leaderboard(dataset(60, more), { folds })));
  for (const { name } of first.candidates) {
    const own = (board) => board.validation(name).predictions.filter((_, row) => folds[row] === 0);
    assert.deepEqual(own(second), own(first), name);
  }
});

Deno.test("a target of two numbers is classified, a higher score may be better, and noise beats no baseline", async () => {
  const board = await leaderboard(dataset(80, ({ noise }) => ({ y: +(noise > 0) })), { loss: "auc", folds: 2 });
  const risks = board.candidates.map(({ risk }) => risk);
  assert.deepEqual(risks, risks.toSorted((a, b) => b - a));
  assert.deepEqual([board.model.classes, board.beatsBaseline], [[0, 1], false]);
  assert.match(board.verdict, /with AUC .* higher is better.* No model clearly beats the baseline/);
});

Deno.test("models that cannot take the data are skipped, with the reason", async () => {
  const counts = ({ dose, row }) => ({
    y: Math.round(Math.exp(dose) * (1 + row % 4)),
    exposure: Math.log(1 + row % 4),
  });
  const times = ({ dose, random, row }) => ({
    y: -Math.log(random.uniform()) * Math.exp(-2 * dose),
    died: row % 5 > 0,
  });
  const cases = [
    [dataset(60, (at) => ({ ...linear(at), w: 1 + at.row % 2 }), { weights: "w" }), {}, /weights/, ["neighbors"]],
    [dataset(60, counts, { offset: "exposure" }), {}, /offset/, ["forest", "neighbors"]],
    [dataset(60, times, { event: "died" }), {}, /censored/, ["boosting", "forest", "neighbors"]],
    [dataset(60, linear), { loss: metric("pinball", { quantile: 0.8 }) }, /quantile/, [
      "forest",
      "linear",
      "neighbors",
    ]],
  ];
  for (const [data, options, reason, names] of cases) {
    const board = await leaderboard(data, { ...options, folds: 2 });
    assert.deepEqual(namesOf(board.skipped), names);
    for (const skipped of board.skipped) assert.match(skipped.reason, reason);
    assert.notEqual(board.best, "baseline");
    assert.match(String(board), /Skipped .*nearest neighbours.*, as/);
  }
});

Deno.test("on data with a time, only later rows are tested", async () => {
  const board = await leaderboard(dataset(60, (at) => ({ ...linear(at), day: at.row }), { time: "day" }), { folds: 2 });
  assert.deepEqual(board.validation().testedRows, upTo(30).map((row) => 30 + row));
});

Deno.test("three groups give three folds, and every model still runs", async () => {
  const board = await leaderboard(dataset(45, linear, { groups: "site" }));
  assert.deepEqual([board.validation().foldSizes, board.skipped], [[15, 15, 15], []]);
});

Deno.test("what would be too slow is skipped, but never every model", () => {
  const slow = (rowCount, featureCount) => {
    const features = upTo(featureCount).map((j) => ({ column: `x${j}` }));
    const shape = { rowCount, featureCount, coding: { features, categories: [] } };
    return namesOf(contendersFor({ family: "gaussian" }, shape, 5).filter(({ obstacle }) => obstacle));
  };
  assert.deepEqual(slow(5000, 20), []);
  assert.deepEqual(slow(60_000, 20), ["neighbors"]);
  assert.deepEqual(slow(2e7, 100), ["forest", "linear", "neighbors"]);
});

Deno.test("a column that gives the target away is named, whatever its form, and a strong feature is not", async () => {
  const leaks = (more, options) => warnOfLeaks(dataset(300, more, options), testJob());
  const withLeak = (leak) => (at) => ({ y: at.noise > 0.5 ? "lost" : "kept", leak: leak(at.noise > 0.5, at) });
  assert.deepEqual(await leaks(withLeak((lost, { row }) => lost ? ["moved", "price"][row % 2] : "none")), ["leak"]);
  assert.deepEqual(await leaks(withLeak((lost, { dose }) => lost ? dose : null)), ["leak"]);
  assert.deepEqual(await leaks(({ dose }) => ({ y: Math.cos(2 * dose) })), ["dose"]);
  assert.deepEqual(await leaks(linear), []);
  // Rows that are sorted by their class agree with their neighbours, but not because of any column.
  assert.deepEqual(await leaks(({ row }) => ({ y: row < 150 ? "a" : "b", constant: 1 })), []);
  const byPatient = ({ row }) => ({ patient: row >> 3, height: Math.sin(row >> 3), y: (row >> 3) % 2 ? "a" : "b" });
  assert.deepEqual(await leaks(byPatient, { groups: "patient" }), []);

  const board = await leaderboard(dataset(40, ({ noise }) => ({ y: noise, tax: 0.2 * noise })), { folds: 2 });
  assertWarns(board, /"tax" alone nearly gives "y" away.*"exclude"/);
  assert.match(board.verdict, /too good to be true/);
});

Deno.test("a target that cannot be meant is refused", async () => {
  await assert.rejects(
    leaderboard(dataset(40, ({ row }) => ({ y: `P${row}` }))),
    /40 classes in 40 rows, as an identifier/,
  );
  await assert.rejects(leaderboard(dataset(40, ({ row }) => ({ y: 100 + row }))), /numbers the rows/);
  await assert.rejects(leaderboard(dataset(40, () => ({ y: 1 }))), /the same in every row/);
  await assert.rejects(leaderboard(dataset(40, linear, { target: undefined })), /without a target/);
  await assert.rejects(leaderboard(dataset(40, linear, { features: [] })), /no feature/);
  await assert.rejects(leaderboard(dataset(40, linear), { loss: "rmse" }), /called "root-squared"/);
  assertWarns(dataset(40, ({ row }) => ({ y: new Date(2020, 0, 3 * row) })), /holds dates.*days since 1970/);
});
