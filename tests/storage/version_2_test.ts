import assert from "node:assert/strict";
import { parseModel } from "../../mod.ts";
import { outputsOf } from "../learners/contract/cases.ts";
import { assertClose, readFixture } from "../support/assert.ts";

Deno.test("stored models of version 2 open, show themselves and predict as they did", async () => {
  for (const [name, { text, rows, outputs }] of Object.entries(readFixture("version_2.json", import.meta.url))) {
    const model = await parseModel(text);
    const [predictions, probabilities] = outputsOf(model, rows);
    assert.equal(JSON.parse(text).version, 2, name);
    assert.match(String(model), /\S/, name);
    if (model.classes) assert.deepEqual(predictions, outputs[0], name);
    else assertClose(predictions, outputs[0], 1e-10, name);
    if (outputs[1]) assertClose(probabilities, outputs[1], 1e-10, name);
  }
});
