import assert from "node:assert/strict";
import { goodRows, SPOILERS, WRONG_TYPES } from "./robustness/inputs.ts";
import { attempt, faultOfError, faultOfResult } from "./robustness/judge.ts";
import { api, MAKERS, TESTED_ELSEWHERE, VERBS } from "./robustness/verbs.ts";

const REASON = new Error("Called off");

/** Each trial has arguments, and may say what must come of them: "result", "error" or a check of the error. */
async function* trials(entry) {
  const good = goodRows(entry), args = await entry.args(good), options = { ...entry.options, ...entry.quick };
  const { predicts = true } = entry;
  const withOptions = (given) => entry.takesOptions === false ? given : [...given, options];
  yield {
    name: "good data",
    args: entry.options ? [...args, entry.options] : args,
    x: predicts && good.x,
    must: "result",
  };
  if (entry.options) yield { name: "no options", args };
  for (const [name, spoil] of Object.entries(SPOILERS)) {
    const rows = spoil(good);
    let spoiled;
    try {
      spoiled = await entry.args(rows);
    } catch (error) {
      // Refused before the verb was reached.
      assert.equal(faultOfError(error, name), undefined, name);
      continue;
    }
    yield { name, args: withOptions(spoiled), x: predicts && rows.x };
  }
  for (const [name, wrong] of Object.entries(WRONG_TYPES)) {
    for (const place of args.keys()) {
      if (typeof args[place] === "string" && typeof wrong === "string") continue;
      yield { name: `${name} as argument ${place + 1}`, args: withOptions(args.with(place, wrong)), must: "error" };
    }
  }
  if (entry.takesOptions === false) return;
  yield { name: "null options", args: [...args, null], must: (error) => /options/.test(error.message) };
  yield {
    name: "an unknown option",
    args: [...args, { ...options, nonsense: 1 }],
    must: (error) => /Unknown option "nonsense"/.test(error.message),
  };
  if (entry.takesSignal === false) return;
  yield {
    name: "an aborted signal",
    args: [...args, { ...options, signal: AbortSignal.abort(REASON) }],
    must: (error) => error === REASON,
  };
}

/** The function that a label of the table names: an export, or a static method of one. */
function exported(label) {
  const [name, method] = label.split(" ")[0].split(".");
  return method ? api[name][method].bind(api[name]) : api[name];
}

function faultOf({ name, x, must }, outcome) {
  if (outcome.fault) return outcome.fault;
  if ("result" in outcome) return must && must !== "result" ? "is accepted" : faultOfResult(outcome.result, x);
  const { error } = outcome;
  if (must === "result" || typeof must === "function" && !must(error)) return `wrong refusal: ${error.message}`;
  return error === REASON ? undefined : faultOfError(error, name);
}

for (const [label, entry] of Object.entries(VERBS)) {
  Deno.test(`${label} gives a sound result or a clear error`, async () => {
    const faults = [];
    for await (const trial of trials(entry)) {
      const outcome = await attempt(exported(label), trial.args), fault = faultOf(trial, outcome);
      if (fault) faults.push(`${trial.name}: ${fault}`);
    }
    assert.deepEqual(faults, []);
  });
}

Deno.test("every maker refuses options of the wrong type and unknown ones", () => {
  for (const [name, args] of Object.entries(MAKERS)) {
    for (const options of [null, 7, "seven", [], { nonsense: 1 }]) {
      assert.throws(
        () => api[name](...args, options),
        (error) => /option/.test(error.message) && !faultOfError(error),
        name,
      );
    }
  }
});

Deno.test("every exported function is in a table of this test", () => {
  const listed = new Set([
    ...Object.keys(VERBS).map((label) => label.split(" ")[0]),
    ...Object.keys(MAKERS),
    ...TESTED_ELSEWHERE,
  ]);
  const functions = Object.entries(api).flatMap(([name, value]) =>
    /^[A-Z]/.test(name)
      ? Object.getOwnPropertyNames(value).filter((key) => typeof value[key] === "function").map((key) =>
        `${name}.${key}`
      )
      : name
  );
  assert.deepEqual(functions.sort(), [...listed].sort());
});
