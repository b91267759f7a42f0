import { encodeLabels, type Label } from "./column.ts";

/** The levels of text columns by name, as the `levels` option of a dataset takes them. */
export type Levels = Readonly<Record<string, readonly Label[]>>;

/** The levels of several tables together, under which their datasets have the same features and classes. */
export function uniteLevels(parts: readonly Levels[]): Levels {
  const entries = parts.flatMap((levels) => Object.entries(levels));
  return Object.fromEntries(
    [...Map.groupBy(entries, ([name]) => name)].map(([name, lists]) => [
      name,
      encodeLabels(lists.flatMap(([, levels]) => levels)).levels,
    ]),
  );
}
