import assert from "node:assert/strict";
import { assertAnswer, readStored } from "./answers.ts";
import { publicCalls } from "./calls/mod.ts";
import { CORRECTIONS, withoutFields } from "./corrections.ts";
import { loadLibrary } from "./library.ts";
import { toleranceOf } from "./tolerances.ts";

const calls = publicCalls(await loadLibrary());
const answers = readStored("answers");

Deno.test("every call has the release's answer stored", () =>
  assert.deepEqual(Object.keys(answers), Object.keys(calls)));

Deno.test("every correction names a call", () =>
  assert.deepEqual(
    CORRECTIONS.filter(({ calls: pattern }) => !Object.keys(calls).some((name) => pattern.test(name))),
    [],
  ));

for (const [name, call] of Object.entries(calls)) {
  Deno.test(`answers as the release did: ${name}`, async () => {
    const answer = await call();
    const holdTo = (expected) => assertAnswer(answer, expected, toleranceOf(name));
    const corrected = CORRECTIONS.filter((correction) => correction.calls.test(name)).flatMap(({ fields }) => fields);
    holdTo(withoutFields(answers[name], corrected));
    if (corrected.length) assert.throws(() => holdTo(answers[name]), "This call needs no correction");
  });
}
