import assert from "node:assert/strict";
import { assertAnswer, readStored } from "./answers.ts";
import { publicCalls } from "./calls/mod.ts";
import { loadLibrary } from "./library.ts";
import { toleranceOf } from "./tolerances.ts";

const calls = publicCalls(await loadLibrary());
const answers = readStored("answers");

Deno.test("every call has the release's answer stored", () =>
  assert.deepEqual(Object.keys(answers), Object.keys(calls)));

for (const [name, call] of Object.entries(calls)) {
  Deno.test(`answers as the release did: ${name}`, async () =>
    assertAnswer(await call(), answers[name], toleranceOf(name)));
}
