import assert from "node:assert/strict";
import {
  crossValidate,
  Dataset,
  fit,
  gradientBoostingClassifier,
  gradientBoostingRegressor,
  kFold,
  knnClassifier,
  knnRegressor,
  parseModel,
  pipeline,
  ridge,
  standardize,
  stringifyModel,
  timeSeriesSplits,
  tune,
  tuned,
} from "../../mod.ts";
import { traitsOf } from "../../lib/learners/traits.ts";
import { Random } from "../../lib/numeric/random.ts";
import { assertClose, assertPresentable, assertWarns } from "../support/assert.ts";
import { average, classificationData, regressionData, testJob, upTo } from "../support/linear_data.ts";
import { usingWorker } from "../support/threads.ts";

const data = regressionData(200, 3), labelled = classificationData(300, 3), k = [1, 5, 8, 12, 100, 140];
const finishersOf = ({ candidates }) => candidates.filter(({ dropped, error }) => !dropped && !error);

/** Predicts the first feature plus `shift`, and counts its fits. */
function shifting(fits = new Map()) {
  return ({ shift }) => ({
    task: "regression",
    fit: () => fits.set(shift, (fits.get(shift) ?? 0) + 1) && null,
    predict: (_, rows) => rows.column(0).map((value) => value + shift),
  });
}

function noisyCopy(rows, seed, options) {
  const random = new Random(seed), x = upTo(rows).map(() => random.normal());
  return Dataset.fromArrays(x, x.map((value) => value + random.normal()), options);
}

Deno.test("the finishers of a race have the risks of the full search", async () => {
  const groups = upTo(200).map((row) => row % 40), weights = upTo(200).map((row) => row % 4);
  for (
    const [make, rows, options] of [
      [knnRegressor, data, {}],
      [knnRegressor, data, { folds: kFold({ folds: 4, repeats: 3 }), loss: "r-squared" }],
      [knnRegressor, data, { folds: "loo", method: "refit" }],
      [knnRegressor, regressionData(200, 3, 1, { groups }), { folds: 8 }],
      [knnClassifier, labelled, { loss: "auc" }],
      [({ k }) => ridge({ lambda: k ** 2 / 10 }), regressionData(200, 3, 1, { weights }), { method: "refit" }],
      [({ k }) => ridge({ lambda: k ** 2 / 10 }), data, { folds: timeSeriesSplits() }],
    ]
  ) {
    const full = await tune(make, rows, { grid: { k }, ...options });
    const raced = await tune(make, rows, { grid: { k }, ...options, race: true });
    assert(finishersOf(raced).length < k.length, `nothing was dropped with ${JSON.stringify(options)}`);
    assert.deepEqual(raced.best, full.best);
    assert(Number.isFinite(raced.correctedRisk));
    raced.candidates.forEach(({ risk, standardError, dropped }, i) => {
      if (dropped) return assert(dropped.gap > 0 && risk === (options.loss ? -Infinity : Infinity));
      assertClose([risk, standardError], [full.candidates[i].risk, full.candidates[i].standardError]);
    });
  }
});

Deno.test("a race drops by the paired t statistic, and fits a dropped candidate no more", async () => {
  const rows = noisyCopy(100, 3), folds = upTo(100).map((row) => Math.floor(row / 20)), fits = new Map();
  const shifts = upTo(30).map((i) => (i - 15) / 10);
  const search = await tune(shifting(fits), rows, { grid: { shift: shifts }, folds, race: true });

  // R: qt(0.99, c(39, 59, 79))
  const limits = { 2: 2.425841, 3: 2.391229, 4: 2.374482 }, expected = new Map();
  for (const done of [2, 3, 4]) {
    const lossesOf = (shift) => upTo(20 * done).map((row) => (rows.column(0)[row] + shift - rows.y[row]) ** 2);
    const left = shifts.filter((shift) => !expected.has(shift));
    const leader = lossesOf(left.toSorted((a, b) => average(lossesOf(a)) - average(lossesOf(b)))[0]);
    for (const shift of left) {
      const gaps = lossesOf(shift).map((loss, row) => loss - leader[row]), gap = average(gaps);
      const error = Math.sqrt(average(gaps.map((value) => (value - gap) ** 2)) / (gaps.length - 1));
      if (gap > limits[done] * error) expected.set(shift, [done, gap]);
    }
  }
  assert(new Set([...expected.values()].map(([done]) => done)).size > 1);
  for (const { settings: { shift }, dropped } of search.candidates) {
    assertClose(dropped ? [dropped.splits, dropped.gap] : [], expected.get(shift) ?? []);
    assert.equal(fits.get(shift), (dropped?.splits ?? 5) + (shift === search.best.shift));
  }
});

Deno.test("one large fold is enough for a first look, and one period is not", async () => {
  const rows = noisyCopy(6000, 1),
    splitsOf = async (folds) =>
      (await tune(shifting(), rows, { grid: { shift: [0, 5] }, folds, race: true })).candidates[1].dropped.splits;
  assert.deepEqual([await splitsOf(3), await splitsOf(4)], [1, 2]);
  const search = await tune(shifting(), noisyCopy(9000, 1), {
    grid: { shift: [0, 5] },
    folds: timeSeriesSplits({ splits: 3 }),
    race: true,
  });
  assert.equal(search.candidates[1].dropped.splits, 2);
});

Deno.test("a race keeps what the one-standard-error rule would choose", async () => {
  const options = { grid: { lambda: upTo(30).map((i) => 1.3 ** i) }, method: "refit" };
  const simplest = { ...options, oneStandardError: { lambda: "largest" } };
  const raced = await tune(ridge, data, { ...simplest, race: true });
  assert.deepEqual(raced.best, (await tune(ridge, data, simplest)).best);
  assert(raced.candidates.at(-1).dropped);
});

Deno.test("the dropped are listed in the records, the summary and the chart", async () => {
  const search = await tune(knnRegressor, data, { grid: { k }, race: true });
  const { gap, ...last } = search.toRecords().at(-1);
  assert.deepEqual(last, { k: 140, risk: null, standardError: null, dropped: "after 2 splits" });
  assert.equal(gap, search.candidates.at(-1).dropped.gap);
  assert.match(String(search), new RegExp(`Race +${6 - finishersOf(search).length} of 6 candidates dropped`));
  assert.match(JSON.stringify(search.plot()), /Dropped/);
  await assertPresentable(search);
  await assert.rejects(tune(knnRegressor, data, { race: "yes" }), /"race"/);
});

Deno.test("a route that does not refit has nothing to race, and says so", async () => {
  const search = await tune(ridge, data, { race: true });
  assert.deepEqual(search.candidates, (await tune(ridge, data)).candidates);
  assert.match(String(search), /Race +not needed/);
});

Deno.test("a candidate that fails in a race is listed, and the others go on", async () => {
  let fits = 0;
  const make = ({ shift }) => {
    const learner = shifting()({ shift });
    return shift ? learner : { ...learner, fit: () => ++fits > 3 ? assert.fail("too late") : null };
  };
  const search = await tune(make, noisyCopy(200, 1), { grid: { shift: [0, 0.01, 5] }, race: true });
  assert.match(search.candidates[0].error, /fold 4: too late/);
  assert.deepEqual([search.best, search.candidates[2].dropped.splits], [{ shift: 0.01 }, 2]);
  assertWarns(search, /1 of 3 candidates failed/);
  fits = 0;
  await assert.rejects(tune(make, noisyCopy(200, 1), { grid: { shift: [0, 5] }, race: true }), /leave out "race"/);
});

Deno.test("a resumed fit equals one that was never paused", async () => {
  const random = new Random(1), x = upTo(150).map(() => upTo(4).map(() => random.normal()));
  const table = x.map(([a, b, c, d], i) => (
    { a, b: i % 7 ? b : null, c, kind: "uvw"[i % 3], count: Math.round(Math.exp(a + d)), w: 1 + i % 2, shift: c / 9 }
  ));
  const counts = Dataset.from(table, { target: "count", weights: "w", offset: "shift", missing: "keep" });
  const kinds = Dataset.from(table, { target: "kind", missing: "keep" });
  for (
    const [make, rows] of [
      [(rounds) => gradientBoostingRegressor({ rounds, loss: "poisson-deviance", featuresPerSplit: 2 }), counts],
      [(rounds) => gradientBoostingClassifier({ rounds }), kinds],
    ]
  ) {
    const { rounds, settings } = traitsOf(make(15));
    const [resumed] = await rounds.resume(
      [settings],
      rows,
      testJob(),
      rounds.pause(await make(6).fit(rows, testJob())),
    );
    assert.deepEqual(resumed, await make(15).fit(rows, testJob()));
  }
});

Deno.test("halving stops the rounds of a poor setting, spares a slow learner, and is alike on threads", async () => {
  const random = new Random(2), x = upTo(300).map(() => [random.normal(), random.normal()]);
  const rows = Dataset.fromArrays(x, x.map(([a, b]) => 3 * Math.sin(a) + b + random.normal()));
  const grid = { leaves: [2, 12], learningRate: [0.15, 0.6, 1], rounds: [4, 8, 16, 24, 36, 48, 72] };
  const options = { grid, folds: 3 };
  const full = await tune(gradientBoostingRegressor, rows, options);
  const raced = await tune(gradientBoostingRegressor, rows, { ...options, race: true, workers: 1 });

  const early = full.candidates.filter(({ settings }) => settings.rounds === 8).sort((a, b) => a.risk - b.risk);
  const { leaves, learningRate } = full.best;
  const rank = early.findIndex(({ settings }) => settings.leaves === leaves && settings.learningRate === learningRate);
  assert(rank >= 2, "the winner starts outside the best third");
  assert.deepEqual(raced.best, full.best);
  assert.deepEqual(raced.candidates.at(-1).dropped, { splits: 0 });
  raced.candidates.forEach(({ risk, dropped }, i) => dropped || assert.equal(risk, full.candidates[i].risk));
  await assertPresentable(raced);

  const threaded = await usingWorker(() =>
    tune(gradientBoostingRegressor, rows, { ...options, race: true, workers: 2 })
  );
  assert.deepEqual(threaded.toJSON().candidates, raced.toJSON().candidates);
  assert.equal(threaded.correctedRisk, raced.correctedRisk);
});

Deno.test("tuned races within each fit, and saves", async () => {
  const fits = new Map(), grid = { shift: [0, 5] };
  assert.deepEqual((await fit(tuned(shifting(fits), { grid, race: true }), noisyCopy(200, 1))).best, { shift: 0 });
  assert.deepEqual([...fits.values()], [11, 2]);
  const model = await fit(tuned(knnRegressor, { grid: { k }, race: true }), data);
  assert.deepEqual((await parseModel(await stringifyModel(model))).predict(data), model.predict(data));
});

Deno.test("nested cross-validation shows what each fold chose", async () => {
  const folds = upTo(200).map((row) => row % 4), inner = { grid: { k: upTo(12).map((i) => i + 1) }, folds: "loo" };
  const expected = [];
  for (const fold of upTo(4)) {
    expected.push((await tune(knnRegressor, data.subset(upTo(200).filter((row) => row % 4 !== fold)), inner)).best);
  }
  assert(new Set(expected.map(({ k }) => k)).size > 1);

  const learner = tuned(knnRegressor, inner), nested = await crossValidate(learner, data, { folds });
  assert.deepEqual(nested.foldChoices, expected);
  assert.deepEqual(nested.toRecords().map((record) => ({ k: record["chosen k"] })), expected);
  assert.match(String(nested), /Chosen +k = \d+ in \d folds?; k = /);
  assert.deepEqual(
    (await usingWorker(() => crossValidate(learner, data, { folds, workers: 2 }))).foldChoices,
    expected,
  );
  assert.deepEqual((await crossValidate(learner, data, { folds, biasCorrection: true })).foldChoices, expected);
  assert.equal((await crossValidate(pipeline(standardize(), learner), data, { folds })).foldChoices.length, 4);
  assert.equal((await crossValidate(knnRegressor(), data, { folds })).foldChoices, undefined);
});
