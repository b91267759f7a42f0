import assert from "node:assert/strict";
import * as library from "../../mod.ts";
import { recipeOf } from "../../lib/runtime/built_ins.ts";
import { crossValidate, Dataset, fit, parseModel, stringifyModel } from "../../mod.ts";
import { assertClose } from "../support/assert.ts";
import { LEARNER_NEEDS, LEARNERS } from "../support/learner_needs.ts";
import { linearRows, upTo } from "../support/linear_data.ts";

const ROWS = 60;

function caseOf(name) {
  const { settings, make = () => LEARNERS[name](settings), columns = 3, feature = Number, target = Number, groupSize } =
    LEARNER_NEEDS[name] ?? {};
  const groups = groupSize && upTo(ROWS).map((row) => row % (ROWS / groupSize));
  const learner = make(), rows = linearRows(ROWS, columns);
  const y = rows.y.map(
    learner.task === "classification" ? (value) => value > 0 ? "up" : "down" : (value) => target(value),
  );
  const hasTarget = learner.task === "regression" || learner.task === "classification";
  const features = rows.x.map((row) => row.map((value) => feature(value)));
  const dataWith = ({ x = features, ...more } = {}) =>
    Dataset.fromArrays(x, hasTarget ? y : undefined, { groups, ...more });
  return { learner, x: features, dataWith };
}

const outputs = (model, rows) =>
  model.classes && model.parts.learner.probabilities
    ? [model.predict(rows), model.probabilities(rows)]
    : [model.predict(rows)];

for (const name of Object.keys(LEARNERS)) {
  Deno.test(`learner contract: ${name}`, async (test) => {
    const { learner, x, dataWith } = caseOf(name), data = dataWith(), model = await fit(learner, data);

    await test.step("is a frozen value that refuses unknown options", () => {
      assert(Object.isFrozen(learner) && learner.name);
      if (!LEARNER_NEEDS[name]?.make) assert.throws(() => LEARNERS[name]({ nonsense: 1 }), /Unknown option "nonsense"/);
    });

    await test.step("fits the same way twice, and leaves the data alone", async () => {
      assert.deepEqual(outputs(await fit(learner, data), x), outputs(model, x));
      assert.deepEqual([data.values, data.y], [dataWith().values, dataWith().y]);
    });

    await test.step("predicts each row by itself, however it is written", () => {
      const all = model.predict(data),
        records = x.map((row) => Object.fromEntries(row.map((v, j) => [`x${j + 1}`, v])));
      assert.equal(all.length, ROWS);
      assert(all.every((value) => model.classes ? ["up", "down"].includes(value) : Number.isFinite(value)));
      assert.deepEqual(model.predict(records), all);
      const [some, expected] = [model.predict([x[7], x[2]]), [all[7], all[2]]];
      model.classes ? assert.deepEqual(some, expected) : assertClose(some, expected);
      for (const chances of outputs(model, x)[1] ?? []) assertClose(chances.reduce((a, b) => a + b), 1, 1e-6);
    });

    await test.step("honours weights or refuses them", async () => {
      const weights = x.map(([first]) => first > 0 ? 9 : 1), weighted = fit(learner, dataWith({ weights }));
      const outcome = await weighted.catch((error) => error);
      if (outcome instanceof Error) assert.match(outcome.message, /weight/);
      else assert.notDeepEqual(outcome.parts.state, model.parts.state);
    });

    await test.step("refuses missing cells and a single class, and survives a constant column", async () => {
      const holed = dataWith({ x: x.with(3, x[3].with(0, NaN)), missing: "keep" });
      await assert.rejects(fit(learner, holed), /missing/);
      if (model.classes) await assert.rejects(fit(learner, Dataset.fromArrays(x, x.map(() => "up"))), /only one class/);
      if (x[0].length === 1 || learner.task === "density") return;
      const flat = x.map((row) => row.with(2, 0.1));
      assert(!(await fit(learner, dataWith({ x: flat }))).predict(flat).some(Number.isNaN));
    });

    await test.step("cross-validates alike on one thread and on two", async () => {
      const risk = async (workers) => (await crossValidate(learner, data, { folds: 2, method: "refit", workers })).risk;
      assert.equal(await risk(2), await risk(1));
    });

    await test.step("saves and loads with identical predictions and summary", async () => {
      const loaded = await parseModel(await stringifyModel(model));
      assert.deepEqual(outputs(loaded, x), outputs(model, x));
      assert.equal(String(loaded), String(model));
      assert.doesNotMatch(String(loaded), /NaN|undefined|\[object/);
      assert(loaded.toRecords().length > 0 && loaded.plot().spec);
    });
  });
}

Deno.test("every learner of the table is exported from the root under its id", () => {
  for (const id of Object.keys(LEARNERS).filter((id) => id !== "tunedAmong")) {
    assert.equal(typeof library[id], "function", id);
    assert.equal(recipeOf(caseOf(id).learner).id, id);
  }
});
