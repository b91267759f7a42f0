import { reportMemory } from "../numeric/shared_memory.ts";

/** How another thread rebuilds a value: by calling the export `name` of `module` with `args`. */
export interface Recipe {
  readonly module: string;
  readonly name: string;
  readonly args: readonly unknown[];
}

/** The key of a method that gives an object's {@linkcode Recipe}. */
export const RECIPE: unique symbol = Symbol("recipe");

const RECIPE_TAG = "foldwise:recipe";

/**
 * Freezes `value` and records that `make(...args)`, exported from `module` under its own name, builds it again.
 * A copy made by spreading loses the record, as its members may have been replaced.
 */
export function portable<Value extends object>(
  module: string,
  make: { readonly name: string },
  args: readonly unknown[],
  value: Value,
): Value {
  const recipe: Recipe = { module, name: make.name, args };
  Object.assign(value, { [ORIGINAL]: () => value });
  return Object.freeze(Object.defineProperty(value, RECIPE, { value: () => recipe }));
}

const ORIGINAL = Symbol("original");

/** The portable value that `value` is, or was copied from by spreading. */
export function originalOf<Value extends object>(value: Value): Value | undefined {
  return (value as { [ORIGINAL]?: () => Value })[ORIGINAL]?.();
}

export function recipeOf(value: unknown): Recipe | undefined {
  return (value as { [RECIPE]?: () => Recipe } | null | undefined)?.[RECIPE]?.();
}

/** Thrown by {@linkcode pack} at a function, or an instance of a class, that has no recipe. */
export class NotPortable extends Error {}

function isPlain(value: object): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function isCloned(value: object): boolean {
  return [ArrayBuffer, SharedArrayBuffer, Date, Map, Set].some((kind) => value instanceof kind);
}

// Deno walks every key of a message, each index of a typed array included, so arrays travel as their buffers.
const VIEW_TAG = "foldwise:view";
type PackedView = [kind: string, buffer: ArrayBufferLike, offset: number, length: number, isNew: boolean];

// Weighing starts a garbage collection, so a buffer that comes with every step of a fit is weighed only once.
const sent = new WeakSet<ArrayBufferLike>();

function packView(view: Float64Array): PackedView {
  const { buffer, byteOffset } = view.buffer instanceof SharedArrayBuffer || view.byteLength === view.buffer.byteLength
    ? view
    : view.slice();
  const isNew = buffer instanceof SharedArrayBuffer && !sent.has(buffer);
  if (isNew) sent.add(buffer);
  return [view[Symbol.toStringTag], buffer, byteOffset, view.length, isNew];
}

function unpackView([kind, buffer, offset, length, isNew]: PackedView): Float64Array {
  if (isNew) reportMemory(buffer);
  return new globalThis[kind as "Float64Array"](buffer, offset, length);
}

/** Turns `value` into a message for another thread. */
export function pack(value: unknown): unknown {
  if (typeof value === "function" || typeof value === "symbol") throw new NotPortable();
  if (typeof value !== "object" || value === null || isCloned(value)) return value;
  if (ArrayBuffer.isView(value)) return { [VIEW_TAG]: packView(value as Float64Array) };
  if (Array.isArray(value)) return value.map(pack);
  const recipe = recipeOf(value);
  if (recipe) return { [RECIPE_TAG]: { ...recipe, args: recipe.args.map(pack) } };
  if (!isPlain(value)) throw new NotPortable();
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, pack(member)]));
}

/** Rebuilds, in place, what {@linkcode pack} made in another thread of this process. */
export async function unpack(message: unknown): Promise<unknown> {
  if (typeof message !== "object" || message === null || isCloned(message)) return message;
  const members = message as Record<string, unknown>;
  if (Object.hasOwn(members, VIEW_TAG)) return unpackView(members[VIEW_TAG] as PackedView);
  if (Object.hasOwn(members, RECIPE_TAG)) {
    const { module, name, args } = members[RECIPE_TAG] as Recipe;
    return (await import(module))[name](...await unpack(args) as unknown[]);
  }
  for (const key of Array.isArray(message) ? message.keys() : Object.keys(message)) {
    if (typeof members[key] === "object") members[key] = await unpack(members[key]);
  }
  return message;
}

/** Whether `value` can go to another thread. */
export function isPortable(value: unknown): boolean {
  try {
    pack(value);
    return true;
  } catch (error) {
    if (error instanceof NotPortable) return false;
    throw error;
  }
}
