import assert from "node:assert/strict";
import { traitsOf } from "../../../lib/learners/traits.ts";
import { bagging, crossValidate, fit, impute, pipeline, tuned } from "../../../mod.ts";
import { assertClose } from "../../support/assert.ts";
import { CASES, datasetOf, holdsCode, learnerOf, makerOf, outputsOf, rowsOf } from "./cases.ts";
import { assertRunsOnWorker, assertSurvivesSaving } from "./travel.ts";

const ROWS = 60;

function assertPredictAlike(wrapped, bare, x, tolerance) {
  const [labels, chances] = outputsOf(bare, x);
  bare.classes ? assert.deepEqual(wrapped.predict(x), labels) : assertClose(wrapped.predict(x), labels, tolerance);
  if (chances) assertClose(wrapped.probabilities(x), chances, tolerance);
}

/** What holds of every wrapper: it declares what its learner does, and goes where that can go. */
async function assertWraps(id, wrapper, model, rows) {
  const declared = (one) => [one.task, one.takesWeights, traitsOf(one).predicts, traitsOf(one).loss];
  assert.deepEqual(declared(wrapper), declared(learnerOf(id)));
  await assertRunsOnWorker(wrapper, datasetOf(rows), holdsCode(id));
  await assertSurvivesSaving(model, rows.x, holdsCode(id) && wrapper);
}

for (const [id, { settings = {}, isRandom }] of Object.entries(CASES)) {
  Deno.test(`wrapper contract: ${id}`, async (test) => {
    const learner = learnerOf(id);
    const rows = rowsOf(id, ROWS);
    const { x } = rows;
    const data = datasetOf(rows);
    const bare = await fit(learner, data);

    await test.step("in a pipeline, it learns from what the steps give", async () => {
      const make = () => pipeline(impute({ method: "median" }), learner);
      if (learner.task === "density") return assert.throws(make, /Cannot put .* in a pipeline/);
      const withFirstCell = (value) => x.with(0, x[0].with(0, value));
      const median = x.slice(1).map(([first]) => first).sort((a, b) => a - b)[ROWS / 2 - 1];
      const holed = { ...rows, x: withFirstCell(NaN), missing: "keep" };
      const model = await fit(make(), datasetOf(holed));
      assertPredictAlike(model, await fit(learner, datasetOf({ ...rows, x: withFirstCell(median) })), x, 1e-12);
      await assertWraps(id, make(), model, holed);
    });

    await test.step("bagged, members that draw every row predict as it does", async () => {
      if (!rows.y) return assert.throws(() => bagging(learner), /Cannot bag/);
      const whole = await fit(bagging(learner, { members: 2, subsampleSize: ROWS, replace: false }), data);
      if (!isRandom) assertPredictAlike(whole, bare, x, 1e-4);
      const wrapper = bagging(learner, { members: 2 });
      await assertWraps(id, wrapper, await fit(wrapper, data), rows);
    });

    await test.step("tuned over one candidate, it is itself, and no tested row settles a setting", async () => {
      const wrapper = tuned(makerOf(id), { grid: [settings], folds: 2 });
      const model = await fit(wrapper, data);
      assertPredictAlike(model, bare, x, 1e-9);
      assert.doesNotMatch((await crossValidate(wrapper, data, { folds: 2 })).warnings.join(), /on all rows/);
      await assertWraps(id, wrapper, model, rows);
    });
  });
}
