import { inputFloat64 } from "../numeric/shared_memory.ts";
import { checkOptions, is, isList, type Rules } from "../runtime/options.ts";
import { counted, formatNumber, quote } from "../runtime/text.ts";
import { plainFeature } from "./coding.ts";
import { type Column, columnFromCells, isAbsent, type Label } from "./column.ts";
import { checkDistinct, DATASET_RULES, type DatasetOptions, NUMERIC_ROLES } from "./dataset_options.ts";
import type { DatasetParts } from "./dataset_parts.ts";
import { encodeRoles } from "./dataset_table.ts";
import { checkDatasetSize } from "./limits.ts";
import { checkColumnScale, LARGEST_VALUE, whyTooLarge } from "./magnitude.ts";
import { schemaOfTable } from "./schema.ts";
import { Table } from "./table.ts";
import { completeRows } from "./table_stats.ts";

/** An array of rows, or a flat list for one feature. */
export type FeatureArrays = readonly ArrayLike<number>[] | ArrayLike<number>;

/** Options of {@linkcode Dataset.fromArrays}. */
export interface ArrayDatasetOptions extends Pick<DatasetOptions, "missing"> {
  /** Names for the features; by default x1, x2, ... */
  readonly features?: readonly string[];
  /** A name for the target. */
  readonly target?: string;
  /** A group label for each row. */
  readonly groups?: ArrayLike<Label>;
  /** A non-negative weight for each row. */
  readonly weights?: ArrayLike<number>;
  /** For each row, 1 or true if its target is a time of failure, and 0 or false if it is censored. */
  readonly event?: ArrayLike<number | boolean>;
  /** For each row, a number that is added to the linear predictor. */
  readonly offset?: ArrayLike<number>;
  /** For each row, a number or a date that orders it in time. */
  readonly time?: ArrayLike<number | Date>;
}

const PER_ROW = is.rule("a list with one entry for each row", isList);

const RULES: Rules<ArrayDatasetOptions> = {
  target: DATASET_RULES.target,
  features: DATASET_RULES.features,
  missing: DATASET_RULES.missing,
  groups: PER_ROW,
  weights: PER_ROW,
  event: PER_ROW,
  offset: PER_ROW,
  time: PER_ROW,
};

export function defaultFeatureName(position: number): string {
  return `x${position + 1}`;
}

/** The value of a cell that is not a number of usable size, if it has one. */
function readOddCell(cell: unknown, row: number, name: string): number {
  if (isAbsent(cell)) return NaN;
  if (typeof cell === "boolean" || typeof cell === "bigint") return Number(cell);
  const where = `Cannot use ${quote(cell)} in row ${row + 1} of feature ${quote(name)}`;
  if (typeof cell === "number") throw new RangeError(`${where}: ${whyTooLarge(cell)}`);
  throw new TypeError(`${where}: pass numbers, or give a table with text to Dataset.from`);
}

/** Packs rows of numbers, and lists those that have a missing cell. */
export function packRows(x: ArrayLike<unknown>, names: readonly string[]): { values: Float64Array; gaps: number[] } {
  const width = names.length;
  const isFlat = !isList(x[0]);
  const gaps: number[] = [];
  const single: unknown[] = [0];
  checkDatasetSize(x.length, width);
  const values = inputFloat64(x.length * width);
  for (let i = 0; i < x.length; i++) {
    if (isFlat) single[0] = x[i];
    const row = isFlat ? single : x[i];
    if (!isList(row) || row.length !== width) {
      const found = isList(row) ? `has ${counted(row.length, "value")}` : `is ${quote(row)}`;
      throw new RangeError(
        `Cannot use row ${i + 1}: it ${found} where the first has ${counted(width, "value")}; give every row the ` +
          "same length",
      );
    }
    for (let j = 0; j < width; j++) {
      const cell = row[j];
      const value = typeof cell === "number" && Math.abs(cell) <= LARGEST_VALUE ? cell : readOddCell(cell, i, names[j]);
      values[i * width + j] = value;
      if (Number.isNaN(value) && gaps.at(-1) !== i) gaps.push(i);
    }
  }
  return { values, gaps };
}

function featureNames(x: ArrayLike<unknown>, given?: readonly string[]): readonly string[] {
  const width = isList(x[0]) ? x[0].length : 1;
  if (!given) return Array.from({ length: width }, (_, j) => defaultFeatureName(j));
  checkDistinct(given);
  if (given.length === width || x.length === 0) return given;
  throw new RangeError(
    `Cannot give ${counted(given.length, "name")} to ${counted(width, "feature")}: list one for each in "features"`,
  );
}

function columnOfList(name: string, cells: unknown, rowCount: number): Column {
  if (!isList(cells)) {
    throw new TypeError(
      `Cannot use ${quote(cells)} as the target: pass one value for each row, or undefined before the options`,
    );
  }
  if (cells.length === rowCount) return columnFromCells(name, cells);
  throw new RangeError(
    `Cannot pair ${counted(cells.length, "value")} of ${quote(name)} with ${counted(rowCount, "row")}: ` +
      "pass one for each",
  );
}

function missingError(values: Float64Array, names: readonly string[], gaps: readonly number[]): RangeError {
  const name = names[values.findIndex(Number.isNaN) % names.length];
  return new RangeError(
    `Cannot use the missing cell in row ${gaps[0] + 1} of feature ${quote(name)} (${formatNumber(gaps.length)} of ` +
      `the rows have one): set "missing" to "drop" to leave out those rows, ` +
      `or to "keep" for trees, boosting or a pipeline that imputes`,
  );
}

/** Everything but the features, checked as a table's columns would be. `gaps` are the rows that lack a feature. */
function rolesOfArrays(rowCount: number, y: unknown, options: ArrayDatasetOptions, gaps: number[]): DatasetParts {
  const { missing } = options;
  const target = y === undefined || y === null ? undefined : options.target ?? "y";
  const nameOf = (role: string): string => role === target ? `row ${role}` : role;
  const roles = (["groups", ...NUMERIC_ROLES] as const).filter((role) => options[role]);
  const columns = target === undefined ? [] : [columnOfList(target, y, rowCount)];
  for (const role of roles) columns.push(columnOfList(nameOf(role), options[role], rowCount));

  // One column stands for the features, and lacks a cell wherever they do.
  const features = missing === "drop" ? [nameOf("features")] : [];
  for (const name of features) {
    const values = new Float64Array(rowCount);
    for (const row of gaps) values[row] = NaN;
    columns.push({ name, type: "number", values });
  }

  const table = new Table(columns, rowCount);
  const names = Object.fromEntries(roles.map((role) => [role, nameOf(role)]));
  const schema = schemaOfTable(table, { ...names, target, features, missing });
  return encodeRoles(table, schema, completeRows(table, schema.dropsOn));
}

export function partsFromArrays(
  x: FeatureArrays,
  y: ArrayLike<Label> | undefined,
  options: ArrayDatasetOptions,
): DatasetParts {
  checkOptions("Dataset.fromArrays", options, RULES);
  if (!isList(x)) {
    throw new TypeError(`Cannot use ${quote(x)} as features: pass an array of rows, or give a table to Dataset.from`);
  }
  const { missing = "error" } = options;
  const names = featureNames(x, options.features);
  const { values, gaps } = packRows(x, names);
  if (gaps.length > 0 && missing === "error") throw missingError(values, names, gaps);
  const width = names.length;
  for (const [j, name] of names.entries()) checkColumnScale(() => `feature ${quote(name)}`, values, j, width);

  const parts = rolesOfArrays(x.length, y, options, gaps);
  for (const [i, row] of parts.sourceRows?.entries() ?? []) {
    values.copyWithin(i * width, row * width, (row + 1) * width);
  }
  return {
    ...parts,
    coding: { ...parts.coding, features: names.map(plainFeature) },
    values: values.subarray(0, parts.rowCount * width),
    hasMissing: missing === "keep" && gaps.length > 0,
  };
}
