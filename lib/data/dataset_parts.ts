import { inputCopy, inputFloat64, inputInt32 } from "../numeric/shared_memory.ts";
import { concatenate } from "../numeric/vector.ts";
import { checkOptions } from "../runtime/options.ts";
import { counted, formatNumber } from "../runtime/text.ts";
import { codesUnder, type Coding, encodeFeatures, numbersOf } from "./coding.ts";
import type { Label } from "./column.ts";
import { DATASET_RULES, type DatasetOptions, neededColumns } from "./dataset_options.ts";
import { MAX_DATASET_CELLS } from "./limits.ts";
import { completeRows, type Design, Survey } from "./survey.ts";
import { Table, type TableLike } from "./table.ts";

export type { DatasetOptions };

/** What a Dataset is made of. `y` and the other roles have one entry per row, not per stored row. */
export interface DatasetParts {
  readonly coding: Coding;
  readonly rowCount: number;
  readonly values: Float64Array;
  readonly storedRows?: Int32Array;
  /**
   * Each row's position in its table, less `firstSourceRow`. If absent, it is the row's place in the store. Read it
   * through `Dataset.sourceRows`: rows that are equal there are copies of each other, as in a bootstrap sample, and
   * `with` keeps it when the features are rewritten. With neither this nor `storedRows`, no row has a copy.
   */
  readonly sourceRows?: Int32Array;
  readonly firstSourceRow?: number;
  /** What `storedRows` was before the features were rewritten. `sourceRows` serves the same end. */
  readonly origins?: Int32Array;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly event?: Float64Array;
  readonly offset?: Float64Array;
  readonly time?: Float64Array;
  readonly groups?: Int32Array;
  readonly groupLabels?: readonly Label[];
  readonly hasMissing?: boolean;
  readonly warnings?: readonly string[];
}

export function checkDatasetSize(rowCount: number, featureCount: number): void {
  if (rowCount * featureCount <= MAX_DATASET_CELLS) return;
  throw new RangeError(
    `Cannot hold ${counted(rowCount, "row")} of ${counted(featureCount, "feature")} in memory: the limit is ` +
      `${formatNumber(MAX_DATASET_CELLS)} numbers; choose fewer "features", or read the file in blocks with scanCsv`,
  );
}

function copyOf(values: ArrayLike<number>, rows?: Int32Array): Float64Array {
  const copy = inputFloat64((rows ?? values).length);
  if (!rows) copy.set(values);
  else for (let i = 0; i < rows.length; i++) copy[i] = values[rows[i]];
  return copy;
}

/** The given rows of a table, or all, under a design. `firstRow` is the table's place in its file, or NaN. */
export function encodeRows(
  table: Table,
  design: Design,
  rows?: Int32Array,
  firstRow = 0,
  into?: Float64Array,
): DatasetParts {
  const { coding, groupLabels, hasMissing, warnings } = design;
  const { target, classes } = coding;
  const rowCount = rows?.length ?? table.rowCount;
  const numbers = (name: string): Float64Array => copyOf(numbersOf(table.find(name)), rows);
  const role = (name?: string): Float64Array | undefined => name === undefined ? undefined : numbers(name);
  const codes = (name: string, levels: readonly Label[]): Int32Array =>
    codesUnder(table.find(name), levels, rows, firstRow);
  checkDatasetSize(rowCount, coding.features.length);
  const groups = groupLabels && inputInt32(rowCount);
  groups?.set(codes(design.groups!, groupLabels!));
  return {
    coding,
    rowCount,
    values: encodeFeatures(table, coding, rows, firstRow, into),
    y: target === undefined ? new Float64Array(0) : classes ? copyOf(codes(target, classes)) : numbers(target),
    weights: role(design.weights),
    event: role(coding.event),
    offset: role(coding.offset),
    time: role(coding.time),
    sourceRows: rows && !Number.isNaN(firstRow) ? inputCopy(rows.map((row) => firstRow + row)) : undefined,
    groups,
    groupLabels,
    hasMissing,
    warnings,
  };
}

/** One or more sets of rows under the same design, one after another. */
export function stackParts(pieces: readonly DatasetParts[]): DatasetParts {
  const stack = <List extends Float64Array | Int32Array>(
    make: (length: number) => List,
    lists: readonly (List | undefined)[],
  ): List | undefined => lists[0] && concatenate(lists as List[], make);
  return {
    ...pieces[0],
    rowCount: pieces.reduce((total, piece) => total + piece.rowCount, 0),
    values: stack(inputFloat64, pieces.map((piece) => piece.values))!,
    y: stack(inputFloat64, pieces.map((piece) => piece.y))!,
    weights: stack(inputFloat64, pieces.map((piece) => piece.weights)),
    event: stack(inputFloat64, pieces.map((piece) => piece.event)),
    offset: stack(inputFloat64, pieces.map((piece) => piece.offset)),
    time: stack(inputFloat64, pieces.map((piece) => piece.time)),
    sourceRows: stack(inputInt32, pieces.map((piece) => piece.sourceRows)),
    groups: stack(inputInt32, pieces.map((piece) => piece.groups)),
    hasMissing: pieces.some((piece) => piece.hasMissing),
  };
}

export function partsFromTable(source: TableLike, options: DatasetOptions): DatasetParts {
  checkOptions("Dataset.from", options, DATASET_RULES);
  const isEmpty = Array.isArray(source) && source.length === 0;
  const table = source instanceof Table
    ? source
    : Table.from(source, { columns: isEmpty ? [] : neededColumns(options) });
  if (table.rowCount === 0) throw new RangeError("Cannot make a dataset from a table with no rows: pass at least one");
  const survey = new Survey(table.columns, options);
  survey.add(table);
  const design = survey.finish(table);
  return encodeRows(table, design, completeRows(table, design.dropsOn));
}
