import assert from "node:assert/strict";
import { assertAnswer, readStored } from "./answers.ts";
import { fileCases } from "./file_cases.ts";
import { loadLibrary } from "./library.ts";
import { toleranceOf } from "./tolerances.ts";

const lib = await loadLibrary();
const cases = fileCases(lib);
const files = readStored("files");

Deno.test("every kind of file is stored", () => assert.deepEqual(Object.keys(files), Object.keys(cases)));

for (const [name, { text, answer }] of Object.entries(files)) {
  Deno.test(`opens the release's ${name}`, async () =>
    assertAnswer(await cases[name].open(text), answer, toleranceOf(name)));
}

Deno.test("opens the first models saved in format 1", async () => {
  const { rows, models } = readStored("first_models");
  for (const { text, predictions } of models) {
    assertAnswer((await lib.parseModel(text)).predict(rows), predictions, 1e-10);
  }
});
