import assert from "node:assert/strict";
import { inspect } from "node:util";
import { compareModels } from "../../lib/selection/mod.ts";
import {
  bagging,
  crossValidate,
  Dataset,
  ecv,
  fit,
  leavePOut,
  pipeline,
  ridge,
  treeCV,
  tune,
  tuned,
} from "../../mod.ts";
import { assertClose, assertWarns } from "../support/assert.ts";
import { average, regressionData, testJob, upTo } from "../support/linear_data.ts";

const data = regressionData(30, 2);
const meanOf = (rows) => average([...rows.y]);
const READ_TARGETS = /read the held-out targets "y"/;

class Mean {
  #empty = { sum: 0, count: 0 };
  incremental = this;

  init() {
    return this.#empty;
  }
  update(running, rows) {
    return this.merge(running, { sum: meanOf(rows) * rows.rowCount, count: rows.rowCount });
  }
  merge(a, b) {
    return { ...this.#empty, sum: a.sum + b.sum, count: a.count + b.count };
  }
  fit(rows) {
    return this.update(this.init(), rows);
  }
  predict({ sum, count }, rows) {
    return Array(rows.rowCount).fill(this.#empty.sum + sum / count);
  }
}

Deno.test("an instance of a class keeps its this on every route, and in a wrapper", async () => {
  const plain = { fit: meanOf, predict: (mean, rows) => Array(rows.rowCount).fill(mean) };
  const { risk } = await crossValidate(plain, data);
  for (const method of ["merge", "tree", "refit"]) {
    assertClose((await crossValidate(new Mean(), data, { method })).risk, risk, 1e-12, method);
  }
  for (const wrapper of [pipeline(new Mean()), tuned(() => new Mean(), { grid: [{}, {}] })]) {
    assertClose((await crossValidate(wrapper, data)).risk, risk);
  }
});

Deno.test("the fit of a step may be async, and its transform may not", async () => {
  const shift = (mean, rows) => upTo(rows.rowCount).map((row) => [rows.row(row)[0] * mean]);
  const withStep = (step) => crossValidate(pipeline({ fit: meanOf, transform: shift, ...step }, ridge()), data);
  assert.equal((await withStep({ fit: (rows) => Promise.resolve(meanOf(rows)) })).risk, (await withStep()).risk);
  await assert.rejects(withStep({ transform: (...args) => Promise.resolve(shift(...args)) }), /must not be async/);
});

Deno.test("every verb that scores held-out rows warns of code that reads their targets", async () => {
  const cheat = { name: "cheat", fit: meanOf, predict: (_, rows) => rows.y };
  const step = { fit: meanOf, transform: (_, rows) => Array.from(rows.y, (y) => [y]) };
  const inPieces = Object.assign(new Mean(), { predict: cheat.predict });
  const results = [
    await crossValidate(cheat, data),
    await crossValidate(pipeline(step, ridge()), data),
    await crossValidate(bagging(cheat, { members: 2 }), data),
    await crossValidate(inPieces, data, { method: "merge" }),
    await treeCV(inPieces, data),
    await leavePOut(cheat, data, { p: 2, splits: 5 }),
    await tune(() => cheat, data, { grid: [{}] }),
    await compareModels({ cheat, ridge: ridge() }, data),
    await ecv(bagging(cheat, { members: 10 }), data),
  ];
  for (const result of results) assertWarns(result, READ_TARGETS);
  assert.match(results[0].warnings[0], /^cheat read/);
});

Deno.test("code that only counts the held-out targets gets no warning", async () => {
  const predictors = [
    (mean, rows) => Array(rows.y.length).fill(mean),
    (mean, rows) => rows.y.map(() => mean),
    (mean, rows) => rows.y.map((_, row) => mean + rows.row(row)[0]),
    (_, rows) => rows.select([0]).standardize().column(0),
  ];
  for (const predict of predictors) {
    assert.deepEqual((await crossValidate({ fit: meanOf, predict }, data)).warnings, []);
  }
});

Deno.test("tuned hands a learner of one's own its settings as they were written, and its classes coded", async () => {
  const constant = (settings) => ({
    task: "classification",
    settings,
    fit: (rows) => rows.classes.indexOf(settings.label),
    predict: (code, rows) => Array(rows.rowCount).fill(code),
  });
  const learner = tuned(constant, { grid: { label: [2, 7] }, folds: 3 });
  const numbered = Dataset.fromArrays(upTo(30), upTo(30).map((row) => row % 3 ? 7 : 2));
  const model = await fit(learner, numbered);
  assert.deepEqual([model.best, model.predict([0]), model.chosen.predict([0])], [{ label: 7 }, [7], [7]]);
  assert.equal(inspect(model.chosen.parts.learner.settings), "{ label: 7 }");
  // Another learner of one's own may call its fit, with no verb to code the classes first.
  assert.deepEqual([...learner.predict(await learner.fit(numbered, testJob()), numbered.slice(0, 1))], [1]);
});
