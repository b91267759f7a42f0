/** A function of the library that makes a learner, a step, a splitter, a metric or a dataset. */
type Maker = (...args: never[]) => unknown;

/** An entry of the table of built-ins. */
export interface BuiltIn {
  readonly make: (...args: unknown[]) => unknown;
  /** What a thread imports to have the entry in its own table. */
  readonly module: string;
  /** Whether a message from another machine may name it. Nothing that keeps rows may be so named. */
  readonly isRemote: boolean;
}

const table = new Map<string, BuiltIn>();

/** All that threads, saved files and shards can name, by id. Nothing else can be called by a file or a message. */
export const BUILT_INS: ReadonlyMap<string, BuiltIn> = table;

/** Enters `makers` in the table. Their keys are their ids, which are stored in users' files and so never change. */
export function register(module: string, makers: Readonly<Record<string, Maker>>, isRemote = false): void {
  for (const [id, make] of Object.entries(makers)) table.set(id, { make: make as BuiltIn["make"], module, isRemote });
}

/** How a value is made again elsewhere: by calling the built-in `id` with `args`. */
export interface Recipe {
  readonly id: string;
  readonly args: readonly unknown[];
}

/** The key of a method that gives an object's {@linkcode Recipe}. */
export const RECIPE: unique symbol = Symbol("recipe");

/** Freezes `value` and records its recipe. A copy made by spreading has none, as its members may have been replaced. */
export function portable<Value extends object>(id: string, args: readonly unknown[], value: Value): Value {
  return Object.freeze(Object.defineProperty(value, RECIPE, { value: (): Recipe => ({ id, args }) }));
}

export function recipeOf(value: unknown): Recipe | undefined {
  return (value as { [RECIPE]?: () => Recipe } | null | undefined)?.[RECIPE]?.();
}
