import assert from "node:assert/strict";
import { crossValidate, parseModel, stringifyModel } from "../../../mod.ts";
import { assertWarns } from "../../support/assert.ts";
import { usingWorker } from "../../support/threads.ts";
import { outputsOf } from "./cases.ts";

/** A worker takes part and changes nothing; or, if the learner holds code, a warning says why none did. */
export async function assertRunsOnWorker(learner, data, holdsCode) {
  const run = (workers) => crossValidate(learner, data, { folds: 2, method: "refit", workers });
  const alone = await run(1);
  const shared = holdsCode ? await run(2) : await usingWorker(() => run(2), learner.name);
  assert.deepEqual([shared.risk, shared.predictions], [alone.risk, alone.predictions]);
  if (holdsCode) assertWarns(shared, /Could not use 2 workers: a function of your own/);
  else assert.deepEqual(shared.warnings, alone.warnings);
}

/** The model comes back from its file with the same predictions and summary. */
export async function assertSurvivesSaving(model, x, ownLearner) {
  const text = await stringifyModel(model);
  if (ownLearner) await assert.rejects(parseModel(text), /holds code of your own/);
  const loaded = await parseModel(text, { learner: ownLearner || undefined });
  assert.deepEqual(outputsOf(loaded, x), outputsOf(model, x));
  assert.equal(String(loaded), String(model));
  assert.doesNotMatch(String(loaded), /NaN|undefined|\[object/);
  return loaded;
}
