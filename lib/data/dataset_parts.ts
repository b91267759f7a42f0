import { inputCopy, inputFloat64, inputInt32 } from "../numeric/shared_memory.ts";
import { concatenate, gather, type Numbers, range } from "../numeric/vector.ts";
import { checkOptions } from "../runtime/options.ts";
import { codesUnder, type Coding, numbersOf, storedColumns } from "./coding.ts";
import type { Label } from "./column.ts";
import { columnsToRead, DATASET_RULES, type DatasetOptions } from "./dataset_options.ts";
import { expandColumns, FeatureStore } from "./feature_store.ts";
import { columnsOfFrame } from "./frame_columns.ts";
import { frameOf } from "./frames.ts";
import { inferSchema, type Schema } from "./schema.ts";
import { Table, type TableLike } from "./table.ts";
import type { ColumnChoice } from "./table_options.ts";
import { completeRows, TableStats } from "./table_stats.ts";

export type { DatasetOptions };

/** What a Dataset is made of. `y` and the other roles have one entry per row, not per stored row. */
export interface DatasetParts {
  readonly coding: Coding;
  readonly rowCount: number;
  /** The features row by row, unless there is a `store`. Read them through `Dataset.values`. */
  readonly values?: Float64Array;
  /** The features as numbers and codes, if some are indicators. It never leaves its thread. */
  readonly store?: FeatureStore;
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
  /** Whether these rows and features hold a gap. In the outline of a source, which has no rows: whether any block does. */
  readonly hasMissing?: boolean;
  readonly warnings?: readonly string[];
}

/** Parts whose features are row by row, as those of blocks, workers and saved files are. */
export type DenseParts = DatasetParts & { readonly values: Float64Array };

function pick<List extends Float64Array | Int32Array>(
  allocate: (length: number) => List,
  from: Numbers,
  rows?: Numbers,
): List {
  const picked = allocate((rows ?? from).length);
  if (!rows) picked.set(from);
  else for (let i = 0; i < rows.length; i++) picked[i] = from[rows[i]];
  return picked;
}

/** The store, while it has no dense view. */
export function unexpandedStore({ store }: DatasetParts): FeatureStore | undefined {
  return store?.isExpanded ? undefined : store;
}

/** The dense view of the stored rows, which is made now if need be. */
export function denseValues({ values, store }: DatasetParts): Float64Array {
  return values ?? store!.values;
}

function holdsGap(parts: DatasetParts): boolean {
  const { rowCount, storedRows, coding: { features: { length: width } } } = parts;
  const store = unexpandedStore(parts);
  if (store) return store.hasMissing(storedRows);
  const values = denseValues(parts);
  for (let i = 0; i < rowCount; i++) {
    const start = (storedRows ? storedRows[i] : i) * width;
    for (let at = start; at < start + width; at++) if (Number.isNaN(values[at])) return true;
  }
  return false;
}

/** Clears `hasMissing` if the gaps were all in rows or features that have been left out. */
export function recheckMissing<Parts extends DatasetParts>(parts: Parts): Parts {
  return parts.hasMissing && !holdsGap(parts) ? { ...parts, hasMissing: false } : parts;
}

/** The rows at `indices`, which are not checked. */
export function subsetParts(parts: DatasetParts, indices: Numbers): DatasetParts {
  const { y, weights, event, offset, time, groups, sourceRows, origins } = parts;
  const storedRows = parts.storedRows ? pick(inputInt32, parts.storedRows, indices) : pick(inputInt32, indices);
  const subset = {
    ...parts,
    rowCount: indices.length,
    storedRows,
    sourceRows: sourceRows && pick(inputInt32, sourceRows, indices),
    origins: origins && pick(inputInt32, origins, indices),
    y: y.length ? pick(inputFloat64, y, indices) : y,
    weights: weights && pick(inputFloat64, weights, indices),
    event: event && pick(inputFloat64, event, indices),
    offset: offset && pick(inputFloat64, offset, indices),
    time: time && pick(inputFloat64, time, indices),
    groups: groups && pick(inputInt32, groups, indices),
  };
  const store = unexpandedStore(parts);
  if (!store?.isTooLargeFor(indices.length)) return recheckMissing(subset);
  return recheckMissing({
    ...subset,
    store: store.narrow(storedRows),
    storedRows: undefined,
    sourceRows: subset.sourceRows ?? storedRows,
    origins: subset.origins ?? storedRows,
  });
}

/** Rows `from` to `to` − 1, as views where the features are dense. */
export function sliceParts(parts: DatasetParts, from: number, to: number): DatasetParts {
  if (unexpandedStore(parts)) return subsetParts(parts, range(to - from).map((i) => from + i));
  const { storedRows, sourceRows, firstSourceRow = 0, coding: { features: { length: width } } } = parts;
  return recheckMissing({
    ...parts,
    rowCount: to - from,
    values: storedRows ? parts.values : denseValues(parts).subarray(from * width, to * width),
    store: storedRows && parts.store,
    storedRows: storedRows?.subarray(from, to),
    sourceRows: sourceRows?.subarray(from, to),
    firstSourceRow: sourceRows || storedRows ? firstSourceRow : firstSourceRow + from,
    origins: parts.origins?.subarray(from, to),
    y: parts.y.subarray(from, to),
    weights: parts.weights?.subarray(from, to),
    event: parts.event?.subarray(from, to),
    offset: parts.offset?.subarray(from, to),
    time: parts.time?.subarray(from, to),
    groups: parts.groups?.subarray(from, to),
  });
}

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

/** One or more sets of rows under the same schema, one after another. */
export function stackParts(pieces: readonly DatasetParts[]): DenseParts {
  const stack = <List extends Float64Array | Int32Array>(
    make: (length: number) => List,
    lists: readonly (List | undefined)[],
  ): List | undefined => lists[0] && concatenate(lists as List[], make);
  return {
    ...pieces[0],
    rowCount: pieces.reduce((total, piece) => total + piece.rowCount, 0),
    values: stack(inputFloat64, pieces.map(denseValues))!,
    y: stack(inputFloat64, pieces.map((piece) => piece.y))!,
    weights: stack(inputFloat64, pieces.map((piece) => piece.weights)),
    event: stack(inputFloat64, pieces.map((piece) => piece.event)),
    offset: stack(inputFloat64, pieces.map((piece) => piece.offset)),
    time: stack(inputFloat64, pieces.map((piece) => piece.time)),
    sourceRows: stack(inputInt32, pieces.map((piece) => piece.sourceRows)),
    groups: stack(inputInt32, pieces.map((piece) => piece.groups)),
    hasMissing: pieces.some((piece) => piece.hasMissing && piece.rowCount > 0),
  };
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
  const stats = new TableStats(table.columns, options);
  stats.add(table);
  const schema = inferSchema(stats, table);
  const rows = completeRows(table, schema.dropsOn);
  if (schema.coding.categories.length === 0) return encodeRows(table, schema, rows);

  // A table never changes, so the store can share its columns of numbers.
  const columns = storedColumns(table, schema.coding, rows)
    .map((column) => rows && !("codes" in column) ? gather(column, rows) : column);
  return { ...encodeRoles(table, schema, rows), store: new FeatureStore(columns, schema.rowCount) };
}
