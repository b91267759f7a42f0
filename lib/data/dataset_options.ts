import { checkValue, is, isList, type Rules } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import type { Label } from "./column.ts";
import { findName } from "./names.ts";
import type { ColumnChoice } from "./table_options.ts";

/** Options of {@linkcode Dataset.from}. */
export interface DatasetOptions {
  /** The column to predict. Leave it out for densities and clustering. */
  readonly target?: string;
  /** The columns to predict from; by default all that have no other role, except empty ones and row labels. */
  readonly features?: readonly string[];
  /** Columns to leave out of the default features, such as identifiers. */
  readonly exclude?: readonly string[];
  /** A column whose equal values mark rows that must stay on one side of every split. */
  readonly groups?: string;
  /** A column of non-negative row weights. */
  readonly weights?: string;
  /** A column that is 1 or true where the target is a time of failure, and 0 or false where it is censored. */
  readonly event?: string;
  /** A column that is added to the linear predictor, such as the logarithm of an exposure. */
  readonly offset?: string;
  /** A column of numbers or dates that orders the rows in time. It is a feature only if `features` lists it. */
  readonly time?: string;
  /**
   * What to do with missing cells: refuse them, drop their rows, or keep them for a pipeline that imputes.
   * @default {"error"}
   */
  readonly missing?: "error" | "drop" | "keep";
  /**
   * All levels of some columns, the baseline first; by default those that occur, in ascending order. A numeric column
   * that is listed becomes a category.
   */
  readonly levels?: Readonly<Record<string, readonly Label[]>>;
}

export const DATASET_RULES: Rules<DatasetOptions> = {
  target: is.string,
  features: is.listOf(is.string, 0),
  exclude: is.listOf(is.string, 0),
  groups: is.string,
  weights: is.string,
  event: is.string,
  offset: is.string,
  time: is.string,
  missing: is.oneOf("error", "drop", "keep"),
  levels: is.object,
};

const LEVELS = is.rule(
  "a non-empty list of different strings, numbers or booleans",
  (value) =>
    isList(value) && value.length > 0 && new Set(value).size === value.length &&
    Array.from(value).every((level) => ["string", "boolean"].includes(typeof level) || Number.isFinite(level)),
);

/** The roles whose column becomes one number for each row, under the role's name. */
export const NUMERIC_ROLES = ["weights", "event", "offset", "time"] as const;
const ROLES = ["target", "groups", ...NUMERIC_ROLES] as const;

/** The columns that have a role other than feature. */
export function rolesOf(options: DatasetOptions): string[] {
  return ROLES.flatMap((role) => options[role] ?? []);
}

/** The columns that a dataset needs, or nothing if it takes all. */
export function neededColumns(options: DatasetOptions): string[] | undefined {
  return options.features && [...new Set([...rolesOf(options), ...options.features])];
}

/** What a reader must read. An excluded column is not read, so its cells can cause no error. */
export function columnsToRead(options: DatasetOptions & ColumnChoice): ColumnChoice {
  const roles = rolesOf(options);
  const exclude = options.exclude?.filter((name) => !roles.includes(name));
  return { columns: neededColumns(options) ?? options.columns, exclude };
}

export function checkDistinct(features: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of features) {
    if (seen.has(name)) throw new RangeError(`Cannot use ${quote(name)} twice in "features": list it once`);
    seen.add(name);
  }
}

type ColumnOption = typeof ROLES[number] | "features" | "exclude";

/** For each option, the others that cannot name the same column. */
const CONFLICTS: readonly (readonly [ColumnOption, readonly ColumnOption[]])[] = [
  ["exclude", ["target", "features"]],
  ["event", ["target", "features", "groups", "weights", "offset", "time"]],
  ["offset", ["target", "features", "groups", "weights", "time"]],
  ["time", ["target"]],
];

function checkConflicts(options: DatasetOptions): void {
  const { target, features = [], groups, weights } = options;
  if (target !== undefined && [...features, groups, weights].includes(target)) {
    throw new RangeError(
      `Cannot use the target ${quote(target)} as a feature, group or weight too: it would give the answer away`,
    );
  }
  const columnsOf = (option: ColumnOption): string[] => [options[option] ?? []].flat();
  for (const [option, others] of CONFLICTS) {
    const named = new Set(columnsOf(option));
    for (const other of others) {
      const column = columnsOf(other).find((name) => named.has(name));
      if (column === undefined) continue;
      throw new RangeError(`Cannot name column ${quote(column)} in both "${other}" and "${option}": keep one of them`);
    }
  }
}

/** Throws unless the options name columns that exist, each in a role that it can have. */
export function checkRoles(options: DatasetOptions, names: readonly string[]): void {
  const { target, event, features, exclude = [], levels = {} } = options;
  checkDistinct(features ?? []);
  checkConflicts(options);
  const known = new Set(names);
  // With a list of features, the other columns may not have been read.
  const others = features ?? Object.keys(levels).filter((name) => !exclude.includes(name));
  for (const name of [...rolesOf(options), ...others]) if (!known.has(name)) findName(name, names);
  if (event !== undefined && target === undefined) {
    throw new RangeError(`Cannot use "event" without a target: give the times to failure or censoring as the target`);
  }
  for (const [name, list] of Object.entries(levels)) checkValue("the dataset", `levels.${name}`, list, LEVELS);
}
