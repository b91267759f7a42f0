import { uniteLevels } from "../data/levels.ts";
import { quote } from "../runtime/text.ts";
import type { Description, ShardDataOptions } from "./store.ts";

export function checkNames(names: readonly string[], count = names.length): void {
  if (names.length !== count) {
    throw new RangeError(`Cannot name ${count} shards with ${names.length} names: give one name to each`);
  }
  const twice = names.find((name, i) => names.indexOf(name) !== i);
  if (twice !== undefined) throw new RangeError(`Cannot use two shards named ${quote(twice)}: list each shard once`);
}

function checkHas(name: string, own: Description, otherName: string, other: Description): void {
  const lacking = other.columns.find((column) => !own.columns.includes(column));
  if (lacking === undefined) return;
  throw new RangeError(
    `Shard ${quote(name)} lacks the column ${quote(lacking)}, which shard ${quote(otherName)} has: ` +
      `rename it there, or list the common columns in "features"`,
  );
}

function kindOf({ levels }: Description, column: string): string {
  if (!Object.hasOwn(levels, column)) return "numbers";
  return typeof levels[column][0] === "boolean" ? "true and false" : "text";
}

function checkKinds(name: string, own: Description, otherName: string, other: Description): void {
  const odd = Object.keys(other.levels).find((column) =>
    column !== own.emptyColumn && kindOf(own, column) !== kindOf(other, column)
  );
  if (odd === undefined) return;
  throw new TypeError(
    `Shard ${quote(name)} holds ${kindOf(own, odd)} in the column ${quote(odd)}, where shard ${quote(otherName)} ` +
      `holds ${kindOf(other, odd)}: make the files agree, or leave the column out of "features"`,
  );
}

/** The options under which all shards have the same features, in the same order, and the same classes. */
export function agree(
  names: readonly string[],
  descriptions: readonly Description[],
  options: ShardDataOptions,
): ShardDataOptions {
  const first = Math.max(0, descriptions.findIndex(({ emptyColumn }) => !emptyColumn));
  const reference = descriptions[first];
  for (const [i, description] of descriptions.entries()) {
    for (const check of [checkHas, checkKinds]) {
      check(names[i], description, names[first], reference);
      check(names[first], reference, names[i], description);
    }
  }
  const levels = { ...uniteLevels(descriptions.map(({ levels }) => levels)), ...options.levels };
  return { ...options, features: options.features ?? reference.columns, levels };
}
