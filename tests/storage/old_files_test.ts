import assert from "node:assert/strict";
import { parseModel } from "../../mod.ts";
import { assertClose, readFixture } from "../support/assert.ts";

Deno.test("models saved in format version 1 still open, and predict as they did", async () => {
  const { rows, models } = readFixture("version_1.json", import.meta.url);
  for (const { text, predictions } of models) {
    const model = await parseModel(text);
    (model.classes ? assert.deepEqual : assertClose)(model.predict(rows), predictions);
  }
});
