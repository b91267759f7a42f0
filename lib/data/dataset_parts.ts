import { counted, quote } from "../display/format.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import { gather, range } from "../numeric/vector.ts";
import { checkOptions, is, isList } from "../runtime/options.ts";
import { type Coding, encodeFeatures, type Feature, plainFeature } from "./coding.ts";
import { columnFromCells, encodeLabels, isMissing, type Label, type NumericColumn } from "./column.ts";
import type { Table } from "./table.ts";

/** What a Dataset is made of. `y`, `weights` and `groups` have one entry per row, not per stored row. */
export interface DatasetParts {
  readonly coding: Coding;
  readonly rowCount: number;
  readonly values: Float64Array;
  readonly storedRows?: Int32Array;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly groups?: Int32Array;
  readonly groupLabels?: readonly Label[];
  readonly hasMissing?: boolean;
  readonly warnings?: readonly string[];
}

/** Options of {@linkcode Dataset.from}. */
export interface DatasetOptions {
  /** The column to predict. Leave it out for densities and clustering. */
  readonly target?: string;
  /** The columns to predict from; by default all that have no other role. */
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
  /** All levels of some text columns, the baseline first; by default those that occur, in ascending order. */
  readonly levels?: Readonly<Record<string, readonly Label[]>>;
}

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
}

const MISSING = is.oneOf("error", "drop", "keep");

export function partsFromTable(table: Table, options: DatasetOptions): DatasetParts {
  const name = is.string;
  checkOptions("Dataset.from", options, {
    target: name,
    features: is.listOf(name, 0),
    groups: name,
    weights: name,
    missing: MISSING,
    levels: is.object,
  });
  const { target, groups, weights, missing = "error" } = options;
  const roles = [target, groups, weights].flatMap((role) => role === undefined ? [] : table.find(role));
  const columns = options.features?.map((feature) => table.find(feature)) ??
    table.columns.filter((c) => !roles.includes(c));
  const required = missing === "keep" ? roles : [...roles, ...columns];
  const rows = range(table.rowCount).filter((row) => !required.some((column) => isMissing(column, row)));
  if (missing !== "drop" && rows.length < table.rowCount) {
    throw new RangeError(`Cannot use missing cells: set "missing"`);
  }
  const labels = (column: string): ReturnType<typeof encodeLabels> => {
    const cells = table.column(column);
    const given = options.levels?.[column];
    if (given) return { codes: rows.map((row) => given.indexOf(cells[row] as Label)), levels: [...given] };
    return encodeLabels(Array.from(rows, (row) => cells[row]));
  };
  const numbers = (column: string): Float64Array => gather((table.find(column) as NumericColumn).values, rows);
  const categories = columns.filter((c) => c.type === "text").map((c) => ({
    column: c.name,
    levels: labels(c.name).levels,
  }));
  const features = columns.flatMap(({ name: column }): Feature[] =>
    categories.find((category) => category.column === column)?.levels.slice(1)
      .map((level) => ({ ...plainFeature(column), name: `${column}=${level}`, level })) ?? [plainFeature(column)]
  );
  const classes = target !== undefined && "codes" in table.find(target) ? labels(target) : undefined;
  const coding = { features, categories, target, classes: classes?.levels };
  const grouping = groups === undefined ? undefined : labels(groups), values = encodeFeatures(table, coding, rows);
  return {
    coding,
    rowCount: rows.length,
    values,
    y: target === undefined ? new Float64Array(0) : classes ? new Float64Array(classes.codes) : numbers(target),
    weights: weights === undefined ? undefined : numbers(weights),
    groups: grouping?.codes,
    groupLabels: grouping?.levels,
    hasMissing: missing === "keep" && values.some(Number.isNaN),
  };
}

/** An array of rows, or a flat list for one feature. */
export type FeatureArrays = readonly ArrayLike<number>[] | ArrayLike<number>;

export function partsFromArrays(
  x: FeatureArrays,
  y: ArrayLike<Label> | undefined,
  options: ArrayDatasetOptions,
): DatasetParts {
  const rowCount = x.length, width = isList(x[0]) ? x[0].length : 1, values = inputFloat64(rowCount * width);
  for (let i = 0; i < rowCount; i++) {
    const row = (isList(x[i]) ? x[i] : [x[i]]) as ArrayLike<number>;
    if (row.length !== width) throw new RangeError(`Cannot use row ${i + 1}: it has ${counted(row.length, "value")}`);
    for (let j = 0; j < width; j++) {
      if (!Number.isFinite(row[j]) && options.missing !== "keep") {
        throw new RangeError(`Cannot use ${quote(row[j])} in row ${i + 1}`);
      }
      values[i * width + j] = row[j];
    }
  }
  const target = y && columnFromCells(options.target ?? "y", y),
    grouping = options.groups && encodeLabels(options.groups);
  const features = Array.from({ length: width }, (_, j) => plainFeature(options.features?.[j] ?? `x${j + 1}`));
  return {
    coding: {
      features,
      categories: [],
      target: target?.name,
      classes: target && "codes" in target ? target.levels : undefined,
    },
    rowCount,
    values,
    y: !target ? new Float64Array(0) : "codes" in target ? new Float64Array(target.codes) : target.values,
    weights: options.weights && new Float64Array(options.weights),
    groups: grouping?.codes,
    groupLabels: grouping?.levels,
    hasMissing: options.missing === "keep" && values.some(Number.isNaN),
  };
}
