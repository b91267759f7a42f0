// How an answer is stored, and how a later one is held to it. Only stored fields are read, so a result may gain others.
import assert from "node:assert/strict";

const DIGITS = 12;
const LONGEST_WHOLE_LIST = 12;
const SAMPLED_ITEMS = 6;

/** Fields of which only the type is held. */
const FREE_FIELDS = new Set([
  "warnings",
  // It counts the bytes of a private protocol.
  "bytesSent",
  // Where eigenvalues tie or vanish, rounding decides these two.
  "curvature",
  "largestWeight",
]);
/** Fields that are free too where they hold a phrase, which may be reworded. */
const PROSE_FIELDS = new Set(["learner", "error", "stage", "excluded"]);

const isList = (value) => Array.isArray(value) || ArrayBuffer.isView(value);
const typeOf = (value) => isList(value) ? value.constructor.name : typeof value;

function isFree(field, value) {
  return FREE_FIELDS.has(field) || PROSE_FIELDS.has(field) && typeof value === "string" && value.includes(" ");
}

/** A mean that every item moves, and a change of order too. */
function weightedMean(list) {
  return Array.from(list).flat().reduce((total, value, i) => total + value * (1 + i * 0.618 % 1), 0) / list.length;
}

function storedList(list, isPublic) {
  const items = Array.from(list);
  const store = (item) => stored(item, isPublic);
  if (Array.isArray(list) && items.length <= LONGEST_WHOLE_LIST) return items.map(store);
  const step = items.length <= LONGEST_WHOLE_LIST ? 1 : Math.ceil(items.length / SAMPLED_ITEMS);
  return {
    $: typeOf(list),
    length: items.length,
    step,
    items: items.filter((_, i) => i % step === 0).map(store),
    mean: items.length && items.flat().every(Number.isFinite) ? store(weightedMean(items)) : undefined,
  };
}

function fieldNames(value, isPublic) {
  if (Object.getPrototypeOf(value) === Object.prototype) return Object.keys(value);
  const names = [];
  const classes = [];
  for (let owner = value; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    names.push(...Object.getOwnPropertyNames(owner));
    classes.push(owner.constructor.name);
  }
  return names.filter((name) => classes.some((owner) => isPublic(`${owner}.${name}`)));
}

/** `value` as JSON. Of an instance of a class, it keeps the fields and getters that `isPublic("Class.field")` accepts. */
export function stored(value, isPublic) {
  if (typeof value === "number") {
    return Number.isFinite(value) ? Number(value.toPrecision(DIGITS)) : { $: "number", value: String(value) };
  }
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Date) return { $: "Date", value: value.toISOString() };
  if (isList(value)) return storedList(value, isPublic);
  const fields = fieldNames(value, isPublic)
    .filter((name) => value[name] !== undefined && typeof value[name] !== "function")
    .map((
      name,
    ) => [name, isFree(name, value[name]) ? { $: "any", type: typeOf(value[name]) } : stored(value[name], isPublic)]);
  return Object.fromEntries(fields);
}

/** Below this size a number is held absolutely, as it may be the rounding error of larger ones. */
const SMALL = 0.01;

function assertNumber(actual, expected, tolerance, path) {
  const isClose = Math.abs(actual - expected) <= tolerance * Math.max(SMALL, Math.abs(expected));
  assert(typeof actual === "number" && isClose, `${path} is ${actual}, and the release gave ${expected}`);
}

function assertSame(actual, expected, path) {
  assert(Object.is(actual, expected), `${path} is ${String(actual)}, and the release gave ${expected}`);
}

function assertList(actual, { $: type, length, step, items, mean }, tolerance, path) {
  assertSame(typeOf(actual), type, `the type of ${path}`);
  assertSame(actual.length, length, `${path}.length`);
  items.forEach((item, i) => assertAnswer(actual[i * step], item, tolerance, `${path}[${i * step}]`));
  if (mean !== undefined) assertNumber(weightedMean(actual), mean, tolerance, `the weighted mean of ${path}`);
}

/** Holds a live value to what `stored` made of the release's. The tolerance is relative. */
export function assertAnswer(actual, expected, tolerance = 1e-9, path = "answer") {
  if (typeof expected === "number") return assertNumber(actual, expected, tolerance, path);
  if (typeof expected !== "object" || expected === null) return assertSame(actual, expected, path);
  if (Array.isArray(expected)) {
    return assertList(actual, { $: "Array", length: expected.length, step: 1, items: expected }, tolerance, path);
  }
  if (expected.$ === "number") return assertSame(actual, Number(expected.value), path);
  if (expected.$ === "Date") return assertSame(actual?.toISOString?.(), expected.value, path);
  if (expected.$ === "any") return assertSame(typeOf(actual), expected.type, `the type of ${path}`);
  if (expected.$) return assertList(actual, expected, tolerance, path);
  assert(typeof actual === "object" && actual !== null, `${path} is ${actual}, and the release gave an object`);
  for (const [name, field] of Object.entries(expected)) assertAnswer(actual[name], field, tolerance, `${path}.${name}`);
}

export function readStored(name) {
  return JSON.parse(Deno.readTextFileSync(new URL(`stored/${name}.json`, import.meta.url)));
}
