import { checkValue, is, isList, type Rules } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import type { Label } from "./column.ts";
import { findName } from "./names.ts";

/** Options of {@linkcode Dataset.from}. */
export interface DatasetOptions {
  /** The column to predict. Leave it out for densities and clustering. */
  readonly target?: string;
  /** The columns to predict from; by default all that have no other role, except empty ones and row labels. */
  readonly features?: readonly string[];
  /** A column whose equal values mark rows that must stay on one side of every split. */
  readonly groups?: string;
  /** A column of non-negative row weights. */
  readonly weights?: string;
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
  groups: is.string,
  weights: is.string,
  missing: is.oneOf("error", "drop", "keep"),
  levels: is.object,
};

const LEVELS = is.rule(
  "a non-empty list of different strings, numbers or booleans",
  (value) =>
    isList(value) && value.length > 0 && new Set(value).size === value.length &&
    Array.from(value).every((level) => ["string", "boolean"].includes(typeof level) || Number.isFinite(level)),
);

/** The columns that have a role other than feature. */
export function rolesOf({ target, groups, weights }: DatasetOptions): string[] {
  return [target, groups, weights].filter((role) => role !== undefined);
}

/** The columns that a dataset needs, or nothing if it takes all. */
export function neededColumns(options: DatasetOptions): string[] | undefined {
  return options.features && [...new Set([...rolesOf(options), ...options.features])];
}

export function checkDistinct(features: readonly string[]): void {
  const seen = new Set<string>();
  const twice = features.find((name) => seen.has(name) || !seen.add(name));
  if (twice !== undefined) throw new RangeError(`Cannot use ${quote(twice)} twice in "features": list it once`);
}

/** Throws unless the options name columns that exist, each in a role that it can have. */
export function checkRoles(options: DatasetOptions, names: readonly string[]): void {
  const { target, features = [], groups, weights, levels = {} } = options;
  const known = new Set(names);
  for (const name of [...rolesOf(options), ...features]) if (!known.has(name)) findName(name, names);
  checkDistinct(features);
  if (target !== undefined && [...features, groups, weights].includes(target)) {
    throw new RangeError(
      `Cannot use the target ${quote(target)} as a feature, group or weight too: it would give the answer away`,
    );
  }
  for (const [name, list] of Object.entries(levels)) {
    if (!options.features) findName(name, names);
    checkValue("the dataset", `levels.${name}`, list, LEVELS);
  }
}
