import { inputFloat64 } from "../numeric/shared_memory.ts";
import { checkOptions, is, isList } from "../runtime/options.ts";
import { counted, formatNumber, quote } from "../runtime/text.ts";
import { plainFeature } from "./coding.ts";
import { type Column, columnFromCells, isAbsent, type Label } from "./column.ts";
import { checkDistinct, DATASET_RULES, type DatasetOptions, NUMERIC_ROLES } from "./dataset_options.ts";
import { type DatasetParts, encodeRoles } from "./dataset_parts.ts";
import { checkDatasetSize } from "./limits.ts";
import { checkColumnScale, LARGEST_VALUE, whyTooLarge } from "./magnitude.ts";
import { inferSchema } from "./schema.ts";
import { Table } from "./table.ts";
import { completeRows, TableStats } from "./table_stats.ts";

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
      throw new RangeError(
        `Cannot use row ${i + 1}: it ${isList(row) ? `has ${counted(row.length, "value")}` : `is ${quote(row)}`} ` +
          `where the first has ${counted(width, "value")}; give every row the same length`,
      );
    }
    for (let j = 0; j < width; j++) {
      const cell = row[j];
      const value = typeof cell === "number" && Math.abs(cell) <= LARGEST_VALUE ? cell : readOddCell(cell, i, names[j]);
      if (Number.isNaN(values[i * width + j] = value) && gaps.at(-1) !== i) gaps.push(i);
    }
  }
  return { values, gaps };
}

function featureNames(x: ArrayLike<unknown>, given?: readonly string[]): readonly string[] {
  const width = isList(x[0]) ? x[0].length : x.length === 0 ? given?.length ?? 1 : 1;
  if (!given) return Array.from({ length: width }, (_, j) => defaultFeatureName(j));
  checkDistinct(given);
  if (given.length === width) return given;
  throw new RangeError(
    `Cannot give ${counted(given.length, "name")} to ${counted(width, "feature")}: list one for each in "features"`,
  );
}

function perRow(name: string, cells: unknown, rowCount: number): Column[] {
  if (cells === undefined) return [];
  if (isList(cells) && cells.length === rowCount) return [columnFromCells(name, cells)];
  if (isList(cells)) {
    throw new RangeError(
      `Cannot pair ${counted(cells.length, "value")} of ${quote(name)} with ${
        counted(rowCount, "row")
      }: pass one for each`,
    );
  }
  throw new TypeError(
    `Cannot use ${quote(cells)} as the target: pass one value for each row, or undefined before the options`,
  );
}

function missingError(values: Float64Array, names: readonly string[], gaps: readonly number[]): RangeError {
  const name = names[values.findIndex(Number.isNaN) % names.length];
  return new RangeError(
    `Cannot use the missing cell in row ${gaps[0] + 1} of feature ${quote(name)} (${
      formatNumber(gaps.length)
    } of the ` +
      `rows have one): set "missing" to "drop" to leave out those rows, or to "keep" for a pipeline that imputes`,
  );
}

export function partsFromArrays(
  x: FeatureArrays,
  y: ArrayLike<Label> | undefined,
  options: ArrayDatasetOptions,
): DatasetParts {
  const { target: name, features: list, missing: policy } = DATASET_RULES;
  checkOptions("Dataset.fromArrays", options, {
    target: name,
    features: list,
    missing: policy,
    groups: PER_ROW,
    weights: PER_ROW,
    event: PER_ROW,
    offset: PER_ROW,
    time: PER_ROW,
  });
  if (!isList(x)) {
    throw new TypeError(`Cannot use ${quote(x)} as features: pass an array of rows, or give a table to Dataset.from`);
  }
  const { missing = "error" } = options;
  const names = featureNames(x, options.features);
  const { values, gaps } = packRows(x, names);
  if (gaps.length > 0 && missing === "error") throw missingError(values, names, gaps);
  names.forEach((name, j) => checkColumnScale(() => `feature ${quote(name)}`, values, j, names.length));

  // The other roles are checked as a table's would be. Rows to drop for their features lack a cell in one more column.
  const target = y === undefined || y === null ? undefined : options.target ?? "y";
  const apart = (role: string): string => role === target ? `row ${role}` : role;
  const roles = (["groups", ...NUMERIC_ROLES] as const).filter((role) => options[role]);
  const markers = new Float64Array(missing === "drop" ? x.length : 0);
  const marker = apart("features");
  if (missing === "drop") { for (const row of gaps) markers[row] = NaN; }
  const table = new Table([
    ...perRow(target!, y ?? undefined, x.length),
    ...roles.flatMap((role) => perRow(apart(role), options[role], x.length)),
    ...perRow(marker, missing === "drop" ? markers : undefined, x.length),
  ], x.length);
  const stats = new TableStats(table.columns, {
    target,
    ...Object.fromEntries(roles.map((role) => [role, apart(role)])),
    missing,
    features: missing === "drop" ? [marker] : [],
  });
  stats.add(table);
  const schema = inferSchema(stats, table);
  const rows = completeRows(table, schema.dropsOn);
  const width = names.length;
  const parts = encodeRoles(table, schema, rows);
  rows?.forEach((row, i) => values.copyWithin(i * width, row * width, (row + 1) * width));
  return {
    ...parts,
    coding: { ...schema.coding, features: names.map(plainFeature) },
    values: values.subarray(0, parts.rowCount * width),
    hasMissing: missing === "keep" && gaps.length > 0,
  };
}
