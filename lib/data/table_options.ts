import { is, type Rules } from "../runtime/options.ts";
import { counted } from "../runtime/text.ts";
import { CELL_RULES, type CellOptions } from "./cells/interpreter.ts";
import { findName } from "./names.ts";

/** Options of {@linkcode Table.from}. Each overrides a guess. */
export interface TableOptions extends CellOptions {
  /** Whether the first row holds the names of the columns. */
  readonly header?: boolean;
  /** Names for all columns, in place of any header. */
  readonly names?: readonly string[];
  /** The only columns to read. */
  readonly columns?: readonly string[];
}

export const TABLE_RULES: Rules<TableOptions> = {
  ...CELL_RULES,
  header: is.boolean,
  names: is.listOf(is.string),
  columns: is.listOf(is.string, 0),
};

/** The columns to read: those in `columns`, by default all, but for those in `exclude`. */
export interface ColumnChoice {
  readonly columns?: readonly string[];
  readonly exclude?: readonly string[];
}

/** The positions of the columns that the user asked for. */
export function wantedColumns(names: readonly string[], { columns, exclude = [] }: ColumnChoice): number[] {
  if (!columns && exclude.length === 0) return names.map((_, j) => j);
  const places = new Map(names.map((name, j) => [name, j]));
  const placeOf = (name: string): number => places.get(name) ?? findName(name, names);
  const excluded = new Set(exclude.map(placeOf));
  return [...new Set(columns ?? names)].map(placeOf).filter((j) => !excluded.has(j));
}

/** The user's names if there are any, and else those that were found. */
export function chooseNames(found: readonly string[], given?: readonly string[]): readonly string[] {
  if (!given || given.length === found.length) return given ?? found;
  throw new RangeError(
    `Cannot give ${counted(given.length, "name")} to ${counted(found.length, "column")}: list one for each in "names"`,
  );
}
