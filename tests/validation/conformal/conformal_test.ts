import assert from "node:assert/strict";
import * as foldwise from "../../../mod.ts";
import { assertClose, assertPresentable, assertWarns, readFixture } from "../../support/assert.ts";
import { usingWorker } from "../../support/threads.ts";
import { classRows, endsOf, hitsOf, linearData, linearRows, seq, spy } from "./support.ts";

const { conformal, Dataset, gaussianNaiveBayes, glm, parseModel, pipeline, ridge, stringifyModel } = foldwise;
const data = linearData(50, 2, 1);
const labelled = classRows(50, 2);
const classes = Dataset.fromArrays(labelled.x, labelled.y);
const tunedRidge = foldwise.tuned(ridge, { grid: { lambda: [0.1, 10] }, folds: "loo" });

Deno.test("each learner gets its cheapest method with its guarantee, and saves and loads", async () => {
  const ofFolds = 0.8 - Math.sqrt(2 / 50);
  const boosting = foldwise.gradientBoostingRegressor({ rounds: 3 });
  const cases = [
    [ridge(), {}, "jackknife+", 0.8],
    [foldwise.knnRegressor(), {}, "jackknife+", 0.8],
    [foldwise.knnRegressor({ weights: "distance" }), {}, "cv+", ofFolds],
    [foldwise.randomForestRegressor({ trees: 25 }), {}, "out-of-bag", 0.8],
    [pipeline(foldwise.standardize(), ridge()), {}, "cv+", ofFolds],
    [tunedRidge, {}, "cv+", ofFolds],
    [foldwise.quantileRegression(), {}, "quantile", 0.9],
    [boosting, { method: "quantile" }, "quantile", 0.9],
    [foldwise.bagging(boosting, { members: 2 }), { method: "quantile" }, "quantile", 0.9],
    [ridge(), { fraction: 0.3 }, "split", 0.9],
    [ridge(), { folds: 5 }, "cv+", ofFolds],
    [ridge(), { window: 20 }, "adaptive", 0.9],
  ];
  for (const [learner, options, method, guarantee] of cases) {
    const model = await conformal(learner, data, options);
    assert.equal(model.method, method);
    assertClose([model.level, model.guarantee], [0.9, guarantee]);
    const loaded = await parseModel(await stringifyModel(model));
    assert.deepEqual(endsOf(loaded, data), endsOf(model, data));
    assert.deepEqual(loaded.predict(data), model.final.predict(data));
    assert.equal(String(loaded), String(model));
    assert.deepEqual(model.predictIntervals([]), []);
  }
});

Deno.test("stored models open, and give the intervals and sets that they gave", async () => {
  const { rows, models } = readFixture("stored_models.json", import.meta.url);
  for (const { text, answers } of models) {
    const model = await parseModel(text);
    if (model.classes) assert.deepEqual(model.predictSets(rows), answers);
    else assertClose(endsOf(model, rows), answers, 1e-12);
  }
});

Deno.test("a learner of one's own, or a changed copy, gets no shortcut, and loads with that learner", async () => {
  const changed = { ...ridge(), predict: (_, rows) => new Array(rows.rowCount).fill(3) };
  for (const learner of [spy(ridge()).own, changed]) {
    const model = await conformal(learner, data);
    assert.equal(model.method, "cv+");
    const text = await stringifyModel(model);
    await assert.rejects(parseModel(text), /pass that learner/);
    assert.deepEqual(endsOf(await parseModel(text, { learner }), data), endsOf(model, data));
  }
  assertWarns(
    await conformal({ fit: () => 0, predict: (_, rows) => rows.y[0] ? rows.y : [] }, data),
    /held-out targets/,
  );
});

Deno.test("one seed gives one answer on any number of workers", async () => {
  for (const learner of [tunedRidge, foldwise.randomForestRegressor({ trees: 25 }), foldwise.quantileRegression()]) {
    const alone = await conformal(learner, data, { workers: 1, seed: 3 });
    const shared = await usingWorker(() => conformal(learner, data, { workers: 2, seed: 3 }));
    assert.deepEqual(endsOf(shared, data), endsOf(alone, data));
    assert.notDeepEqual(endsOf(await conformal(learner, data, { workers: 1 }), data), endsOf(alone, data));
  }
});

Deno.test("summaries and charts show, and a class that is covered too seldom is named", async () => {
  await assertPresentable(await conformal(ridge(), data));
  const { x, y } = classRows(400, 3);
  const rare = Dataset.fromArrays(x, y.map((label, row) => row % 20 ? label : "rare"));
  const model = await conformal(gaussianNaiveBayes(), rare, { level: 0.8 });
  await assertPresentable(model);
  assert.match(String(model), /of class "rare" was covered; \{ byClass: true \}/);
  const byClass = await conformal(gaussianNaiveBayes(), rare, { level: 0.8, byClass: true });
  assert(byClass.toRecords().every(({ coverage }) => coverage >= 0.8));
  assertClose(byClass.guarantee, 0.6 - Math.sqrt(2 / 20));
});

Deno.test("a forest that predicts exactly covers its rows, in spite of rounding", async () => {
  const x = seq(60).map((row) => [row % 3]);
  const y = x.map(([level]) => [0.1, 0.7, 1e6 / 3][level]);
  const model = await conformal(foldwise.randomForestRegressor(), Dataset.fromArrays(x, y));
  assert(hitsOf(model, { x, y }).every(Boolean));
});

Deno.test("includePrediction adds the predicted class to each set", async () => {
  const plain = await conformal(gaussianNaiveBayes(), classes, { level: 0.4 });
  const filled = await conformal(gaussianNaiveBayes(), classes, { level: 0.4, includePrediction: true });
  const sets = plain.predictSets(classes);
  assert(sets.some(({ length }) => length === 0));
  const expected = plain.predict(classes).map((label, row) => [...new Set([label, ...sets[row]])].sort());
  assert.deepEqual(filled.predictSets(classes), expected);
});

Deno.test("new rows are read by their columns' names", async () => {
  const { x, y } = linearRows(40, 1, 4);
  const records = x.map(([size], row) => ({ size, kind: "pq"[row % 2], price: y[row] }));
  for (const learner of [ridge(), glm(), foldwise.randomForestRegressor({ trees: 25 })]) {
    const model = await conformal(learner, Dataset.from(records, { target: "price" }));
    assertClose(endsOf(model, { other: 1, kind: "q", size: x[1][0] }), [endsOf(model, records)[1]], 1e-12);
    assert.throws(() => model.predictIntervals([{ size: 1 }]), /"kind"/);
    assert.throws(() => model.predictIntervals([{ size: 1, kind: "new" }]), /"new"/);
  }
});

Deno.test("a new level is tried at each known one, if that is asked for", async () => {
  const records = linearRows(90, 1, 5).y.map((y, row) => ({ kind: row % 3 ? "p" : "q", y: y + (row % 3 ? 0 : 20) }));
  const rows = [{ kind: "p" }, { kind: "new" }, { kind: "q" }];
  const options = { unseen: "average" };
  const model = await conformal(ridge(), Dataset.from(records, { target: "y" }), { method: "split", fraction: 0.5 });
  const [p, mixed, q] = model.predictIntervals(rows, options);
  assert.deepEqual([p, q], model.predictIntervals([rows[0], rows[2]]));
  const [atP, center, atQ] = model.predict(rows, options);
  const margin = Math.sqrt((p.upper - atP) ** 2 + 1.6448536269514722 ** 2 * (center - atP) * (atQ - center));
  assertClose([mixed.lower, mixed.upper], [center - margin, center + margin], 1e-9);
  assert.throws(() => model.predictIntervals(rows, { unseen: "zero" }), /"unseen" of predictIntervals/);

  const labels = Dataset.from(records.map(({ kind, y }) => ({ kind, y: y > 13 ? "high" : "low" })), { target: "y" });
  const sets = await conformal(foldwise.randomForestClassifier({ trees: 25 }), labels);
  assert.deepEqual(sets.predictSets(rows, options), [["low"], ["high", "low"], ["high"]]);
  assert.throws(() => sets.predictSets(rows), /new level "new".*"unseen"/);

  const series = await conformal(ridge(), Dataset.from(records, { target: "y" }), { method: "adaptive" });
  const later = Dataset.from([{ kind: "new", y: 1 }, { kind: "p", y: 2 }], { target: "y" });
  assert.throws(() => series.update(later), /new level "new"/);
  assert.match(String(series.update(later, options)), /over 33 steps/);
});

Deno.test("weights shape only the fit, and a row of weight 0 is absent", async () => {
  const { x, y } = linearRows(50, 2, 1);
  const padded = Dataset.fromArrays([...x, [0, 0]], [...y, 1e6], { weights: seq(51).map((row) => +(row < 50)) });
  assertClose(endsOf(await conformal(ridge(), padded), x), endsOf(await conformal(ridge(), data), x));
  assertWarns(
    await conformal(ridge(), linearData(50, 2, 1, { weights: seq(50).map((row) => 1 + row) })),
    /not the coverage/,
  );
});

Deno.test("an ensemble too small for out-of-bag gives way to cv+, and a time that is ignored is named", async () => {
  const few = foldwise.bagging(ridge(), { members: 2 });
  assertWarns(await conformal(few, data), /"cv\+".*use more members/);
  await assert.rejects(conformal(few, data, { method: "out-of-bag" }), /went into every member; use more members/);
  const timed = Dataset.from(seq(30).map((t) => ({ t, x: t % 4, y: Math.sin(t) })), { target: "y", time: "t" });
  assertWarns(await conformal(ridge(), timed, { method: "cv+" }), /ignore the time "t".*"adaptive"/);
});

Deno.test("bad input is refused with its cause and cure", async () => {
  const times = seq(30).map((row) => ({ x: Math.sin(row), age: 1 + row, died: row % 3 ? 1 : 0 }));
  const censored = Dataset.from(times, { target: "age", event: "died" });
  const grouped = linearData(50, 2, 1, { groups: seq(50).map((row) => row % 5) });
  const cases = [
    [ridge(), data.slice(0, 18), { level: 0.95 }, /18 held-out rows: that takes at least 19.*"level" to 0.947/],
    [ridge(), grouped, {}, /5 held-out groups: that takes at least 9/],
    [ridge(), data, { fraction: 0.1 }, /5 held-out rows.*larger "fraction"/],
    [ridge(), data.slice(0, 16), { method: "adaptive" }, /8 forecasts/],
    [gaussianNaiveBayes(), classes, { byClass: true, level: 0.94 }, /rows of class "\w".*leave out "byClass"/],
    [ridge(), data, { level: 90 }, /between 0 and 1/],
    [ridge(), data, { folds: 51 }, /50 rows into 51 folds/],
    [ridge(), data, { method: "split", folds: 5 }, /"folds": leave that out/],
    [ridge(), data, { byClass: true }, /for classifiers/],
    [ridge(), data, { method: "out-of-bag" }, /bagging\(learner\)/],
    [ridge(), data, { method: "quantile" }, /cannot predict quantiles/],
    [glm(), linearData(2001, 1, 1), { method: "jackknife+" }, /limit is 2000; use "cv\+"/],
    [foldwise.cox(), censored, {}, /censored time/],
    [foldwise.lifetime(), censored, {}, /censored time/],
    [foldwise.kernelDensity(), data, {}, /no target/],
    [foldwise.kMeans({ k: 2 }), data, {}, /no target/],
    [{ fit: () => 0, predict: () => [] }, classes, {}, /no "probabilities"/],
  ];
  for (const [learner, rows, options, message] of cases) {
    await assert.rejects(conformal(learner, rows, options), message);
  }
  const model = await conformal(ridge(), data);
  assert.throws(() => model.predictSets(data), /use predictIntervals/);
  assert.throws(() => model.update(data), /with a "time"/);
  await assert.rejects(
    async () => (await conformal(gaussianNaiveBayes(), classes)).predictIntervals(data),
    /predictSets/,
  );
});
