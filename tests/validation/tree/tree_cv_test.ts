import assert from "node:assert/strict";
import { Random } from "../../../lib/numeric/random.ts";
import { crossValidate, Dataset, fit, pegasos, ridge, sgdRegressor, treeCV, tune } from "../../../mod.ts";
import { assertBetween, assertClose } from "../../support/assert.ts";

const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);

function sample(n, width, target) {
  const random = new Random(n, width),
    x = Array.from({ length: n }, () => Array.from({ length: width }, () => random.normal()));
  const y = x.map((row) => target(row[0] - row.at(-1) / 2 + random.normal() / 2));
  return { x, y, data: Dataset.fromArrays(x, y) };
}

/** PEGASOS as published: shrink, then step. */
function plainPegasos(rows, lambda) {
  let w = [...rows[0][0], 1].fill(0);
  rows.forEach(([x, label], i) => {
    const sign = 2 * label - 1, t = i + 1, input = [...x, 1], violated = sign * dot(w, input) < 1;
    w = w.map((value, j) => (1 - 1 / t) * value + violated * sign * input[j] / (lambda * t));
  });
  return (x) => +(dot(w, [...x, 1]) > 0);
}

function plainSgd(rows, step, radius) {
  let w = rows[0][0].map(() => 0), mean = w;
  for (const [x, y] of rows) {
    const error = dot(w, x) - y;
    w = w.map((value, j) => value - 2 * step * error * x[j]);
    w = w.map((value) => value / Math.max(1, Math.hypot(...w) / radius));
    mean = mean.map((value, j) => value + w[j] / rows.length);
  }
  return (x) => dot(mean, x);
}

/** The folds that the leaf of `fold` has learned, in order. */
function pathTo(fold, from, to) {
  if (to - from === 1) return [];
  const middle = Math.ceil((from + to) / 2), span = (a, b) => Array.from({ length: b - a }, (_, i) => a + i);
  return fold < middle
    ? [...span(middle, to), ...pathTo(fold, from, middle)]
    : [...span(from, middle), ...pathTo(fold, middle, to)];
}

function recorder(leaves, counter = { fed: 0 }, extra = {}) {
  const update = (seen, rows) => (counter.fed += rows.rowCount, seen.push(...rows.y), seen);
  return {
    fit: (data) => [...data.y],
    predict: (seen, rows) => (leaves.push({ seen: [...seen], tested: [...rows.y] }), rows.y),
    incremental: { init: () => [], update, ...extra },
  };
}

Deno.test("each leaf has learned exactly the rows outside its fold, once, for every k", async () => {
  const n = 23, ids = [...Array(n).keys()], data = Dataset.fromArrays(ids, ids);
  const save = (seen) => ((length) => () => seen.length = length)(seen.length);
  for (let folds = 2; folds <= n; folds++) {
    const copied = [], undone = [], shuffled = [], counter = { fed: 0 };
    const result = await treeCV(recorder(copied, counter), data, { folds });
    await treeCV(recorder(undone, undefined, { save, clone: () => assert.fail("copied") }), data, { folds });
    await treeCV(recorder(shuffled), data, { folds, reshuffle: true });
    assert.deepEqual(undone, copied);
    assert.equal(copied.length, folds);
    for (const { seen, tested } of [...copied, ...shuffled]) {
      assert.deepEqual([...seen, ...tested].sort((a, b) => a - b), ids);
    }
    assert.deepEqual([result.rowsFed, result.exact, result.method], [counter.fed, false, "tree"]);
    if (folds === n) assert.equal(counter.fed, n * 5 - 2 ** 5 + n);
  }
});

Deno.test("the kernel's leaves equal plain learners fed the same rows in the same order", async () => {
  for (const [width, folds] of [[1, 7], [4, 2], [15, 40]]) {
    const labels = Array.from({ length: 120 }, (_, i) => Math.floor(i * folds / 120));
    const cases = [
      [pegasos({ lambda: 0.03 }), sample(120, width, (eta) => +(eta > 0)), (rows) => plainPegasos(rows, 0.03)],
      [
        sgdRegressor({ step: 0.02, radius: 0.8, intercept: false }),
        sample(120, width, (eta) => eta),
        (rows) => plainSgd(rows, 0.02, 0.8),
      ],
      [
        sgdRegressor({ step: 0.02, intercept: false }),
        sample(120, width, (eta) => eta),
        (rows) => plainSgd(rows, 0.02, Infinity),
      ],
    ];
    for (const [learner, { x, y, data }, plain] of cases) {
      const rowsOf = (fold) => x.map((row, i) => [row, y[i]]).filter((_, i) => labels[i] === fold);
      const expected = Array.from({ length: folds }, (_, fold) => {
        const predict = plain(pathTo(fold, 0, folds).flatMap(rowsOf));
        return rowsOf(fold).reduce(
          (total, [row, truth], _, all) => total + (predict(row) - truth) ** 2 / all.length,
          0,
        );
      });
      assertClose((await treeCV(learner, data, { folds: labels })).foldRisks, expected);
      if (folds === 2) {
        assertClose((await crossValidate(learner, data, { folds: labels, method: "refit" })).foldRisks, expected);
      }
    }
  }
});

Deno.test("a walk too large for the kernel's memory, on one worker or two, equals one in plain steps", async () => {
  const { data } = sample(9000, 400, (eta) => ["low", "middle", "high"][(eta > -0.5) + (eta > 0.5)]),
    learner = pegasos({ lambda: 0.01 });
  const stepwise = { ...learner, incremental: { ...learner.incremental, kernel: undefined } };
  const { foldRisks } = await treeCV(stepwise, data, { folds: 37 });
  for (const options of [{ workers: 1 }, { workers: 2 }]) {
    assert.deepEqual((await treeCV(learner, data, { folds: 37, ...options })).foldRisks, foldRisks);
  }
});

Deno.test("a grid too large for one walk in the kernel equals separate walks", async () => {
  const { data } = sample(1600, 15, (eta) => eta);
  // The kernel takes a third of the rows at a time for so many models: less than the last fold.
  const steps = Array.from({ length: 1200 }, (_, i) => 1e-5 * (i + 1));
  const folds = Array.from({ length: 1600 }, (_, i) => Math.min(4, Math.floor(i / 250)));
  const { candidates } = await tune(sgdRegressor, data, { grid: { step: steps }, folds, method: "tree", workers: 1 });
  for (const { settings, risk } of [candidates[0], candidates.at(-1)]) {
    assertClose(risk, (await treeCV(sgdRegressor(settings), data, { folds })).risk);
  }
});

Deno.test("reshuffled walks agree on one worker and on two, and one walk of a grid equals separate walks", async () => {
  const { data } = sample(500, 5, (eta) => +(eta > 0)), options = { folds: 50, reshuffle: true };
  assert.deepEqual(
    (await treeCV(pegasos(), data, { ...options, workers: 2 })).foldRisks,
    (await treeCV(pegasos(), data, options)).foldRisks,
  );
  const { candidates } = await tune(pegasos, data, { grid: { lambda: [1e-4, 1e-2, 1] }, folds: "loo" });
  for (const { settings, risk } of candidates) {
    assertClose(risk, (await treeCV(pegasos(settings), data, { folds: "loo" })).risk);
  }
});

Deno.test("for ridge the tree is exact", async () => {
  const { data } = sample(60, 4, (eta) => eta);
  for (const folds of [7, "loo"]) {
    const tree = await treeCV(ridge({ lambda: 3 }), data, { folds });
    assert(tree.exact);
    assertClose(tree.risk, (await crossValidate(ridge({ lambda: 3 }), data, { folds, method: "refit" })).risk);
  }
});

Deno.test("one-pass learners cope with a sorted file and a target far from zero", async () => {
  const { x, y } = sample(4000, 3, (eta) => eta),
    order = [...y.keys()].sort((a, b) => y[a] - y[b]),
    sorted = order.map((i) => x[i]);
  const labels = order.map((i) => y[i] > 0 ? "yes" : "no"),
    classifier = await fit(pegasos({ lambda: 0.01 }), Dataset.fromArrays(sorted, labels));
  assertBetween(classifier.predict(sorted).filter((label, i) => label !== labels[i]).length / 4000, 0.1, 0.17);
  assertBetween(
    (await treeCV(sgdRegressor(), Dataset.fromArrays(sorted, order.map((i) => y[i] + 1e6)), { folds: "loo" })).risk,
    0.22,
    0.28,
  );
});

Deno.test("a learner that diverges, forgets its state or cannot be copied is named as the cause", async () => {
  const { data } = sample(400, 5, (eta) => eta), plain = recorder([]);
  await assert.rejects(treeCV(sgdRegressor({ step: 50 }), data), /fold 1.*diverged/);
  await assert.rejects(
    treeCV({ ...plain, incremental: { init: () => [], update() {} } }, data),
    /"update" returned nothing/,
  );
  await assert.rejects(
    treeCV({ ...plain, incremental: { init: () => new (class Sums {})(), update: (s) => s } }, data),
    /"clone"/,
  );
});

Deno.test("stratified folds reach a one-pass learner in random order, so the tree agrees with refitting", async () => {
  const { data } = sample(4000, 2, (eta) => +(eta > 0)), learner = pegasos({ lambda: 0.01 });
  for (const seed of [0, 1, 2, 3]) {
    const [tree, refit] = await Promise.all(
      ["tree", "refit"].map((method) => crossValidate(learner, data, { method, seed })),
    );
    assertClose(tree.risk, refit.risk, 0.01);
  }
});

Deno.test("a copy of a built-in learner with its own fit loses the shortcuts that would bypass it", async () => {
  const { data, y } = sample(30, 2, (eta) => eta),
    zero = { ...ridge(), fit: () => 0, predict: (_, rows) => rows.y.map(() => 0) };
  const { method, risk } = await crossValidate(zero, data, { folds: "loo" });
  assert.equal(method, "refit");
  assertClose(risk, dot(y, y) / 30);
});

Deno.test("leave-one-out on many rows is as good whether or not they are sorted, and tests each row", async () => {
  const { x, y, data } = sample(100_037, 2, (eta) => eta), order = [...y.keys()].sort((a, b) => y[a] - y[b]);
  for (const [rows, place] of [[data, (i) => i], [data.subset(order), (i) => order[i]]]) {
    const { risk, predictions } = await treeCV(sgdRegressor(), rows, { folds: "loo" });
    assertClose(risk, 0.25, 0.005);
    assertClose(predictions, predictions.map((_, i) => x[place(i)][0] - x[place(i)][1] / 2), 0.05);
  }
});
