import { BUILT_INS, type BuiltIn, recipeOf } from "./built_ins.ts";
import { quote } from "./text.ts";

/** What a file or a message may hold besides plain data. */
export interface Vocabulary {
  /** Whether it may name this built-in. Nothing else can be called by what is decoded. */
  allows(builtIn: BuiltIn): boolean;
  /** What to write in place of an object. */
  standIn?(value: object): object;
}

/** What JSON cannot hold itself is written as `{ "$": kind, "value": ... }`. */
interface Tagged {
  readonly $: string;
  readonly value?: unknown;
  readonly name?: string;
}

const ARRAYS = { Float64Array, Float32Array, Int32Array, Uint32Array, Int16Array, Uint16Array, Int8Array, Uint8Array };

/** Thrown at a value that has no saved form. */
export class Unsavable extends TypeError {}

function makerOf(id: string, words: Vocabulary): BuiltIn["make"] | undefined {
  const builtIn = BUILT_INS.get(id);
  return builtIn && words.allows(builtIn) ? builtIn.make : undefined;
}

function toBase64({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  const pieces: string[] = [];
  // A multiple of 3, so that the pieces join without padding.
  for (let at = 0; at < bytes.length; at += 6144) {
    pieces.push(btoa(Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 6144))));
  }
  return pieces.join("");
}

function fromBase64(text: string): ArrayBuffer {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes.buffer;
}

function encodeObject(value: object, path: string, words: Vocabulary, inside: readonly object[]): unknown {
  const within = (member: unknown, step: string): unknown => encode(member, path + step, words, [...inside, value]);
  const list = (members: Iterable<unknown>): unknown[] => Array.from(members, (member, i) => within(member, `[${i}]`));
  const kind = value.constructor?.name;
  const recipe = recipeOf(words.standIn?.(value) ?? value);
  if (recipe && makerOf(recipe.id, words)) return { $: "built-in", name: recipe.id, value: list(recipe.args) };
  if (Array.isArray(value)) return list(value);
  if (ArrayBuffer.isView(value) && Object.hasOwn(ARRAYS, kind)) return { $: kind, value: toBase64(value) };
  if (value instanceof Map || value instanceof Set) {
    return { $: value instanceof Map ? "Map" : "Set", value: list(value) };
  }
  if (value instanceof Date) return { $: "Date", value: encode(value.getTime(), path, words) };
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    throw new Unsavable(`${path} is an instance of ${kind || "a class"}`);
  }
  const entries = Object.entries(value).filter(([, member]) => member !== undefined)
    .map(([key, member]) => [key, within(member, `.${key}`)]);
  return Object.hasOwn(value, "$") ? { $: "object", value: entries } : Object.fromEntries(entries);
}

/** `value` as JSON that {@linkcode decode} turns back, bit for bit. `path` names it in errors. */
export function encode(value: unknown, path: string, words: Vocabulary, inside: readonly object[] = []): unknown {
  if (typeof value === "string" || typeof value === "boolean" || value === null) return value;
  if (value === undefined) return { $: "undefined" };
  if (typeof value === "number") {
    if (Object.is(value, -0)) return { $: "number", value: "-0" };
    return Number.isFinite(value) ? value : { $: "number", value: String(value) };
  }
  if (typeof value !== "object") throw new Unsavable(`${path} is a ${typeof value}`);
  if (inside.includes(value)) throw new Unsavable(`${path} refers back to what holds it`);
  return encodeObject(value, path, words, inside);
}

function decodeTagged({ $: kind, value, name = "" }: Tagged, words: Vocabulary): unknown {
  if (Object.hasOwn(ARRAYS, kind)) return new ARRAYS[kind as "Float64Array"](fromBase64(value as string));
  const inner = decode(value, words) as [string, unknown][];
  const make = makerOf(name, words);
  if (kind === "built-in" && make) return make(...inner);
  if (kind === "undefined") return undefined;
  if (kind === "number") return Number(value);
  if (kind === "object") return Object.fromEntries(inner);
  if (kind === "Map") return new Map(inner);
  if (kind === "Set") return new Set(inner);
  if (kind === "Date") return new Date(Number(inner));
  throw new RangeError(`it holds ${quote(name || kind)}, which this version does not know`);
}

export function decode(json: unknown, words: Vocabulary): unknown {
  if (typeof json !== "object" || json === null) return json;
  if (Array.isArray(json)) return json.map((member) => decode(member, words));
  if (Object.hasOwn(json, "$")) return decodeTagged(json as Tagged, words);
  return Object.fromEntries(Object.entries(json).map(([key, member]) => [key, decode(member, words)]));
}
