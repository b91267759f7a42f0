import { encodeLabels, type Label } from "./column.ts";
import type { DatasetOptions } from "./dataset_options.ts";
import type { Table } from "./table.ts";

/** The levels of text columns by name, as the `levels` option of a dataset takes them. */
export type Levels = Readonly<Record<string, readonly Label[]>>;

/** The levels that the text features and a labelled target of `table` would get. */
export function findLevels(table: Table, { target, features, groups }: DatasetOptions): Levels {
  const names = (features ?? table.columnNames).filter((name) => name !== groups);
  const columns = [...names, ...target === undefined ? [] : [target]].map((name) => table.find(name));
  return Object.fromEntries(
    columns.flatMap((c) => "codes" in c && (c.type === "text" || c.name === target) ? [[c.name, c.levels]] : []),
  );
}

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
