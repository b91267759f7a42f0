import { inputCopy, inputFloat64 } from "../numeric/shared_memory.ts";
import { gather } from "../numeric/vector.ts";
import { checkOptions } from "../runtime/options.ts";
import { codesUnder, numbersOf, storedColumns } from "./coding.ts";
import type { Label } from "./column.ts";
import { columnsToRead, DATASET_RULES, type DatasetOptions } from "./dataset_options.ts";
import { type DatasetParts, type DenseParts, pick, recheckMissing } from "./dataset_parts.ts";
import { expandColumns, FeatureStore } from "./feature_store.ts";
import { columnsOfFrame } from "./frame_columns.ts";
import { frameOf } from "./frames.ts";
import { type Schema, schemaOfTable } from "./schema.ts";
import { Table, type TableLike } from "./table.ts";
import type { ColumnChoice } from "./table_options.ts";
import { completeRows } from "./table_stats.ts";

/** All but the features of the given rows of a table, or of all. `firstRow` is its place in its file, or NaN. */
export function encodeRoles(table: Table, schema: Schema, rows?: Int32Array, firstRow = 0): DatasetParts {
  const { coding, groups, groupLabels, hasMissing, warnings } = schema;
  const { target, classes } = coding;
  const numbers = (name?: string): Float64Array | undefined =>
    name === undefined ? undefined : pick(inputFloat64, numbersOf(table.find(name)), rows);
  const codes = (name: string, levels: readonly Label[]): Int32Array =>
    codesUnder(table.find(name), levels, rows, firstRow);
  const y = target !== undefined && classes ? pick(inputFloat64, codes(target, classes)) : numbers(target);
  return {
    coding,
    rowCount: rows?.length ?? table.rowCount,
    y: y ?? new Float64Array(0),
    weights: numbers(schema.weights),
    event: numbers(coding.event),
    offset: numbers(coding.offset),
    time: numbers(coding.time),
    sourceRows: rows && !Number.isNaN(firstRow) ? inputCopy(rows.map((row) => firstRow + row)) : undefined,
    groups: groups !== undefined && groupLabels ? inputCopy(codes(groups, groupLabels)) : undefined,
    groupLabels,
    hasMissing,
    warnings,
  };
}

/** As {@linkcode encodeRoles}, with dense features, which are written `into` an array if one is given. */
export function encodeRows(
  table: Table,
  schema: Schema,
  rows?: Int32Array,
  firstRow = 0,
  into?: Float64Array,
): DenseParts {
  const roles = encodeRoles(table, schema, rows, firstRow);
  const columns = storedColumns(table, schema.coding, rows, firstRow);
  const parts = { ...roles, values: expandColumns(columns, { rowCount: roles.rowCount, numberRows: rows }, into) };
  return rows ? recheckMissing(parts) : parts;
}

function tableOf(source: TableLike, choice: ColumnChoice): Table {
  if (source instanceof Table) {
    for (const name of choice.exclude ?? []) source.find(name);
    return source;
  }
  const frame = frameOf(source, undefined);
  const isEmpty = Array.isArray(source) && source.length === 0;
  const { columns, warnings } = columnsOfFrame(frame, isEmpty ? {} : choice);
  return new Table(columns, frame.rowCount, warnings);
}

export function partsFromTable(source: TableLike, options: DatasetOptions): DatasetParts {
  checkOptions("Dataset.from", options, DATASET_RULES);
  const table = tableOf(source, columnsToRead(options));
  if (table.rowCount === 0) throw new RangeError("Cannot make a dataset from a table with no rows: pass at least one");
  const schema = schemaOfTable(table, options);
  const rows = completeRows(table, schema.dropsOn);
  if (schema.coding.categories.length === 0) return encodeRows(table, schema, rows);

  // A table never changes, so the store can share its columns of numbers.
  const columns = storedColumns(table, schema.coding, rows)
    .map((column) => rows && !("codes" in column) ? gather(column, rows) : column);
  return { ...encodeRoles(table, schema, rows), store: new FeatureStore(columns, schema.rowCount) };
}
