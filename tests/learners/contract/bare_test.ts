import assert from "node:assert/strict";
import { LEARNER_IDS } from "../../../lib/learners/definition.ts";
import { recipeOf } from "../../../lib/runtime/built_ins.ts";
import { crossValidate, Dataset, fit } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { builtInOf, CASES, datasetOf, holdsCode, learnerOf, makerOf, outputsOf, rowsOf } from "./cases.ts";
import { assertRunsOnWorker, assertSurvivesSaving } from "./travel.ts";

const ROWS = 60;

Deno.test("every built-in learner has a case, and is exported from the root under its id", () => {
  assert.deepEqual([...new Set(Object.keys(CASES).map(builtInOf))].sort(), [...LEARNER_IDS].sort());
  for (const id of LEARNER_IDS) assert.equal(recipeOf(learnerOf(id)).id, id);
});

for (const id of Object.keys(CASES)) {
  Deno.test(`learner contract: ${id}`, async (test) => {
    const learner = learnerOf(id);
    const rows = rowsOf(id, ROWS);
    const { x } = rows;
    const dataWith = (changes) => datasetOf({ ...rows, ...changes });
    const data = dataWith();
    const model = await fit(learner, data);

    await test.step("is a frozen value that refuses unknown options", () => {
      assert(Object.isFrozen(learner) && learner.name);
      assert.throws(() => makerOf(id)({ ...CASES[id].settings, nonsense: 1 }), /Unknown option "nonsense"/);
    });

    await test.step("fits the same way twice, and leaves the data alone", async () => {
      assert.deepEqual(outputsOf(await fit(learner, data), x), outputsOf(model, x));
      assert.deepEqual([data.values, data.y], [dataWith().values, dataWith().y]);
    });

    await test.step("predicts each row by itself, however it is written", () => {
      const all = model.predict(data);
      const records = x.map((row) => Object.fromEntries(row.map((value, j) => [`x${j + 1}`, value])));
      assert.equal(all.length, ROWS);
      assert(
        all.every((value) =>
          model.classes ? (CASES[id].classes ?? ["up", "down"]).includes(value) : Number.isFinite(value)
        ),
      );
      assert.deepEqual(model.predict(records), all);
      const [some, expected] = [model.predict([x[7], x[2]]), [all[7], all[2]]];
      model.classes ? assert.deepEqual(some, expected) : assertClose(some, expected);
      for (const chances of outputsOf(model, x)[1] ?? []) assertClose(chances.reduce((a, b) => a + b), 1, 1e-6);
    });

    await test.step("honours weights if it says so, and else refuses them", async () => {
      const weighted = fit(learner, dataWith({ weights: x.map(([first]) => first > 0 ? 9 : 1) }));
      if (learner.takesWeights) assert.notDeepEqual((await weighted).parts.state, model.parts.state);
      else await assert.rejects(weighted, /takes no weights/);
    });

    await test.step("refuses missing cells unless it takes them, refuses a single class, and survives a constant column", async () => {
      const holed = dataWith({ x: x.with(3, x[3].with(0, NaN)), missing: "keep" });
      if (learner.takesMissing) assert(!(await fit(learner, holed)).predict(holed).some(Number.isNaN));
      else await assert.rejects(fit(learner, holed), /missing/);
      if (model.classes) await assert.rejects(fit(learner, Dataset.fromArrays(x, x.map(() => "up"))), /only one class/);
      if (x[0].length === 1 || learner.task === "density") return;
      const flat = x.map((row) => row.with(2, 0.1));
      assert(!(await fit(learner, dataWith({ x: flat }))).predict(flat).some(Number.isNaN));
    });

    await test.step("fits a subset as it does the same rows on their own", async () => {
      const kept = x.map((_, row) => ROWS - 1 - row).filter((row) => row % 5);
      const [part, y, groups] = [x, rows.y, rows.groups].map((list) => list && kept.map((row) => list[row]));
      const alone = await fit(learner, datasetOf({ x: part, y, groups }));
      const [actual, expected] = [await fit(learner, data.subset(kept)), alone].map((one) => one.predict(part));
      model.classes ? assert.deepEqual(actual, expected) : assertClose(actual, expected, 1e-7);
    });

    await test.step("is scored by its own members once a copy changes one, and reads no held-out target", async () => {
      for (const member of ["fit", "predict"]) {
        let calls = 0;
        const counted = (...args) => {
          calls++;
          return learner[member](...args);
        };
        const result = await crossValidate({ ...learner, [member]: counted }, data, { folds: 2 });
        assert.deepEqual([result.method, calls], ["refit", 2], member);
        assert.doesNotMatch(result.warnings.join(), /held-out targets/);
      }
    });

    await test.step("runs on a worker", () => assertRunsOnWorker(learner, data, holdsCode(id)));

    await test.step("survives saving", async () => {
      const loaded = await assertSurvivesSaving(model, x, holdsCode(id) && learner);
      assert(loaded.toRecords().length > 0 && loaded.plot().spec);
    });
  });
}
