import { rescale } from "../numeric/scaling.ts";
import { areCodes, range } from "../numeric/vector.ts";
import { isList } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";
import { cleanText } from "./cells/interpreter.ts";
import {
  type Coding,
  type Feature,
  levelFinder,
  numbersOf,
  plainFeature,
  sourceColumns,
  storedColumns,
} from "./coding.ts";
import { type Column, isAbsent, type Label, labelsOf } from "./column.ts";
import { Dataset } from "./dataset.ts";
import { defaultFeatureName, type FeatureArrays, packRows } from "./dataset_arrays.ts";
import { featureColumns } from "./feature_columns.ts";
import { expandColumns, FeatureStore } from "./feature_store.ts";
import { LARGEST_VALUE, whyTooLarge } from "./magnitude.ts";
import { listSome } from "./names.ts";
import { checkDates, checkHasColumns } from "./new_row_checks.ts";
import { Table, type TableLike } from "./table.ts";

/**
 * Rows to predict: a Dataset, a table in any form, one record, arrays of values, or a flat list, which is one row
 * unless the model has a single feature. A level that the model has not seen is an error, unless `unseen` is set.
 */
export type NewRows = Dataset | TableLike | FeatureArrays;

/** Is told of each cell whose level the coding lacks. If it returns, the cell is given the first level. */
export type OnUnseen = (column: string, row: number, label: Label) => void;

function isSameList<Item>(a: readonly Item[], b: readonly Item[], isSame: (a: Item, b: Item) => boolean): boolean {
  return a === b || a.length === b.length && a.every((item, j) => isSame(item, b[j]));
}

function isSameScale(a: Feature, b: Feature): boolean {
  return a.center === b.center && a.scale === b.scale;
}

function hasSameLevels(a: Coding, b: Coding): boolean {
  return b.categories.every(({ column, levels }) => {
    const own = a.categories.find((category) => category.column === column);
    return own !== undefined && isSameList(own.levels, levels, Object.is);
  });
}

/** Rescales `values`, in place, from one list of features to another. */
function changeScale(values: Float64Array, from: readonly Feature[], to: readonly Feature[]): Float64Array {
  for (const [j, { center, scale }] of to.entries()) {
    if (isSameScale(from[j], to[j])) continue;
    for (let at = j; at < values.length; at += to.length) {
      values[at] = (values[at] * from[j].scale + from[j].center - center) / scale;
    }
  }
  return values;
}

function isUnscaled({ features }: Pick<Coding, "features">): boolean {
  return features.every(({ center, scale }) => center === 0 && scale === 1);
}

/** Features in the user's units, put in place on the scale of `coding`. */
function scaled(values: Float64Array, rowCount: number, { features }: Coding): Float64Array {
  if (isUnscaled({ features })) return values;
  const center = Float64Array.from(features, (feature) => feature.center);
  const scale = Float64Array.from(features, (feature) => feature.scale);
  return rescale({ rowCount, featureCount: features.length, values }, { center, scale }, values).values;
}

function withKnownLevels(table: Table, { categories }: Coding, onUnseen: OnUnseen): Table {
  const recoded = new Map(categories.map(({ column: name, levels }): [string, Column] => {
    const own = labelsOf(table.find(name));
    const known = own.levels.map(levelFinder(levels));
    const codes = own.codes.map((code, row) => {
      if (code < 0) return -1;
      if (known[code] < 0) onUnseen(name, row, own.levels[code]);
      return Math.max(0, known[code]);
    });
    return [name, { name, type: "text", codes, levels }];
  }));
  return new Table(table.columns.map((column) => recoded.get(column.name) ?? column), table.rowCount);
}

/** The features of a table. Its categories stay codes until a learner asks for indicators, unless those are scaled. */
function encodeTable(table: Table, coding: Coding, onUnseen?: OnUnseen): Dataset {
  const { rowCount } = table;
  const columns = storedColumns(
    onUnseen && coding.categories.length ? withKnownLevels(table, coding, onUnseen) : table,
    coding,
  );
  const isTooLarge = (value: number): boolean => Math.abs(value) > LARGEST_VALUE;
  const keepsCodes = coding.categories.length > 0 && isUnscaled(coding) &&
    columns.every((column) => "codes" in column || !column.some(isTooLarge));
  if (!keepsCodes) return datasetOf(scaled(expandColumns(columns, { rowCount }), rowCount, coding), rowCount, coding);
  const store = new FeatureStore(columns, rowCount);
  return new Dataset({ coding, rowCount, store, y: new Float64Array(0), hasMissing: store.hasMissing() });
}

/** The columns of `data` that `coding` needs, in the user's units. */
function decodeColumns(data: Dataset, coding: Coding): Table {
  const featureOf = new Map(data.coding.features.map((feature) => [feature.name, feature]));
  const columns = featureColumns(data, sourceColumns(coding));
  for (const column of columns) {
    const { name } = column;
    // Without its indicator, a level would pass for the baseline.
    const needed = "codes" in column ? column.levels.slice(1).map((level) => `${name}=${level}`) : [name];
    const own = needed.map((name) => featureOf.get(name) ?? data.coding.features[data.featureIndex(name)]);
    if ("values" in column) changeScale(column.values, own, [plainFeature(name)]);
  }
  return new Table(columns, data.rowCount);
}

/** `data` with the features of a table of as many rows. */
function withFeaturesOf(table: Table, data: Dataset, coding: Coding, onUnseen?: OnUnseen): Dataset {
  const { values, store, hasMissing } = encodeTable(table, coding, onUnseen).parts;
  return data.with({ coding, values, store, storedRows: undefined, hasMissing });
}

/** The same rows with other levels in some of their categories. */
export function withCodes(data: Dataset, codes: ReadonlyMap<string, Int32Array>): Dataset {
  const columns = decodeColumns(data, data.coding).columns.map((column) =>
    "codes" in column ? { ...column, codes: codes.get(column.name) ?? column.codes } : column
  );
  return withFeaturesOf(new Table(columns, data.rowCount), data, data.coding);
}

/** The target as codes of the model's classes. It is left out if it holds a class that the model lacks. */
function recodeTarget({ parts: { y }, classes: own }: Dataset, classes?: readonly Label[]): Float64Array {
  if (!classes || own && isSameList(own, classes, Object.is)) return y;
  if (!own && classes.every((label, code) => label === code) && areCodes(y, classes.length)) return y;
  const find = levelFinder(classes);
  const codes = y.map((value) => find(own ? own[value] : value));
  return codes.includes(-1) ? new Float64Array(0) : codes;
}

/** Whether `features` have no names of their own, and are as many as `names`, none of which could be one of theirs. */
function standsByPosition({ features }: Coding, names: readonly string[]): boolean {
  return features.length === names.length &&
    features.every(({ name }, j) => name === defaultFeatureName(j)) &&
    !names.some((name) => /^x\d+$/.test(name));
}

function recode(data: Dataset, coding: Coding, onUnseen?: OnUnseen): Dataset {
  const own = data.coding;
  const y = recodeTarget(data, coding.classes);
  const withValues = (values: Float64Array): Dataset =>
    data.with({
      coding,
      y,
      values,
      storedRows: undefined,
      hasMissing: data.hasMissing && values.some(Number.isNaN),
    });
  const isUnnamed = standsByPosition(own, coding.features.map(({ name }) => name));
  if (
    (isUnnamed || standsByPosition(own, sourceColumns(coding))) && coding.categories.length > 0 && data.rowCount > 0
  ) {
    // Its numbers may be levels or indicators, as those of the arrays that it was made from.
    const plain = own.features.map(({ name }) => plainFeature(name));
    const rows = Array.from(range(data.rowCount), (row) => changeScale(data.row(row).slice(), own.features, plain));
    return withValues(fromLists(rows, coding, onUnseen).values);
  }
  if (!isUnnamed && !hasSameLevels(own, coding)) {
    checkHasColumns(sourceColumns(own), coding, "; a Dataset leaves out an empty column, so pass its table");
    return withFeaturesOf(decodeColumns(data, coding), data.with({ y }), coding, onUnseen);
  }
  if (isSameList(own.features, coding.features, (a, b) => (isUnnamed || a.name === b.name) && isSameScale(a, b))) {
    return data.with({ coding, y });
  }
  const chosen = data.select(coding.features.map(({ name }, j) => isUnnamed ? j : name));
  return withValues(changeScale(chosen.values, chosen.coding.features, coding.features));
}

function datasetOf(values: Float64Array, rowCount: number, coding: Coding): Dataset {
  const fault = values.findIndex((value) => Math.abs(value) > LARGEST_VALUE);
  const width = coding.features.length;
  if (fault >= 0) {
    throw new RangeError(
      `Cannot use ${values[fault]} in row ${Math.floor(fault / width) + 1} of feature ` +
        `${quote(coding.features[fault % width].name)}: ${whyTooLarge(values[fault])}`,
    );
  }
  return new Dataset({ coding, rowCount, values, y: new Float64Array(0), hasMissing: values.some(Number.isNaN) });
}

function offsetOf(table: Table, column: string): Float64Array {
  const offset = numbersOf(table.find(column));
  const fault = offset.findIndex((value) => !Number.isFinite(value));
  if (fault < 0) return offset;
  throw new RangeError(`Cannot use the offset ${quote(column)} in row ${fault + 1}: give every row a finite number`);
}

function fromTable(source: TableLike, coding: Coding, onUnseen?: OnUnseen, names?: readonly string[]): Dataset {
  // Levels are matched as text, whatever the few rows at hand would be typed as.
  const textual = coding.categories.filter(({ levels }) => typeof levels[0] === "string");
  const types = Object.fromEntries(textual.map(({ column }) => [column, "text" as const]));
  const missingValues = coding.categories.some(({ levels }) => levels.includes("NA")) ? [] : undefined;
  // Rows whose cells have no names hold only the features.
  const offset = names ? undefined : coding.offset;
  const columns = [...new Set([...sourceColumns(coding), ...offset === undefined ? [] : [offset]])];
  const options = { types, missingValues, columns, names, header: !names };
  const table = source instanceof Table ? source : Table.from(source, options);
  checkHasColumns(table.columnNames, coding);
  const data = encodeTable(table, coding, onUnseen);
  return offset === undefined ? data : data.with({ offset: offsetOf(table, offset) });
}

/** Whether `rows`, read as one cell for each of the user's columns, hold nothing but known levels in the categories. */
function holdsLevels(rows: ArrayLike<unknown>, coding: Coding): boolean {
  const columns = sourceColumns(coding);
  if (coding.categories.length === 0 || columns.length !== coding.features.length) return false;
  return coding.categories.every(({ column, levels }) => {
    const j = columns.indexOf(column);
    const find = levelFinder(levels);
    const cells = Array.from(rows, (row) => isList(row) ? row[j] : row);
    return cells.every((cell) => isAbsent(cell) || find(cell as Label) >= 0);
  });
}

/** Undoing a scale may leave an indicator this far from 0 or 1. */
const INDICATOR_TOLERANCE = 1e-9;

function checkIndicators(values: Float64Array, { features, categories }: Coding): void {
  for (const [j, { name, column, level }] of features.entries()) {
    if (level === undefined) continue;
    for (let at = j; at < values.length; at += features.length) {
      const value = values[at];
      if (Number.isNaN(value) || Math.min(Math.abs(value), Math.abs(value - 1)) <= INDICATOR_TOLERANCE) continue;
      const levels = categories.find((category) => category.column === column)?.levels ?? [];
      throw new RangeError(
        `Cannot use ${value} in row ${(at - j) / features.length + 1} as the indicator ${quote(name)}: pass 0 or 1, ` +
          `or give ${quote(column)} one of its levels (${listSome(levels)}) in every row`,
      );
    }
  }
}

/**
 * Rows that hold a cell for each column that the features come from, or a number for each feature. Where they could be
 * either, levels come first.
 */
function fromLists(rows: ArrayLike<unknown>, coding: Coding, onUnseen?: OnUnseen): Dataset {
  const names = coding.features.map(({ name }) => name);
  const columns = sourceColumns(coding);
  const first = isList(rows[0]) ? Array.from(rows[0]) : [rows[0]];
  const isNumeric = first.every((cell) => typeof cell !== "string" && !(cell instanceof Date));
  if (isNumeric && first.length === names.length && !holdsLevels(rows, coding)) {
    const { values } = packRows(rows, names);
    checkIndicators(values, coding);
    return datasetOf(scaled(values, rows.length, coding), rows.length, coding);
  }
  const header = new Set(first.filter((cell) => typeof cell === "string").map(cleanText));
  if (isList(rows[0]) && !isNumeric && columns.every((name) => header.has(name))) {
    return fromTable(rows, coding, onUnseen);
  }
  if (first.length === columns.length) {
    return fromTable(Array.from(rows, (row) => isList(row) ? row : [row]), coding, onUnseen, columns);
  }
  throw new RangeError(
    `Cannot predict from ${counted(first.length, "value")} in a row: the model takes ${columns.length} ` +
      `(${listSome(columns)}); pass an array of such rows, or records`,
  );
}

function isCell(value: unknown): boolean {
  return Object(value) !== value || value instanceof Date;
}

/** Whether an object is one row, as opposed to a table or its columns. */
export function isRecord(rows: object, coding: Coding): boolean {
  if (rows instanceof Table) return false;
  const cells = new Map(Object.entries(rows));
  const holdsCell = (name: string): boolean => cells.has(name) && isCell(cells.get(name));
  return sourceColumns(coding).some(holdsCell) ||
    Object.getPrototypeOf(rows) === Object.prototype && [...cells.keys()].every(holdsCell);
}

function encodeAnyForm(rows: NewRows, coding: Coding, onUnseen?: OnUnseen): Dataset {
  if (rows instanceof Dataset) return recode(rows, coding, onUnseen);
  if (isCell(rows)) {
    throw new TypeError(`Cannot predict from ${quote(rows)}: pass a Dataset, a table, records or an array of rows`);
  }
  if (!isList(rows)) return fromTable(isRecord(rows, coding) ? [rows] : rows, coding, onUnseen);
  if (rows.length === 0) return datasetOf(new Float64Array(0), 0, coding);
  if (isList(rows[0])) return fromLists(rows, coding, onUnseen);
  if (!isCell(rows[0])) return fromTable(rows, coding, onUnseen);
  return fromLists(sourceColumns(coding).length === 1 ? rows : [rows], coding, onUnseen);
}

/** Turns a user's rows into the features that a model was trained on. */
export function encodeNewRows(rows: NewRows, coding: Coding, onUnseen?: OnUnseen): Dataset {
  const data = encodeAnyForm(rows, coding, onUnseen);
  checkDates(data);
  return data;
}

/** `rows` under `coding`, with 0 for the features of `column`, which they need not have. */
function withZeros(column: string, rows: Dataset, coding: Coding): Dataset {
  const width = coding.features.length;
  const values = new Float64Array(rows.rowCount * width);
  for (const [j, feature] of coding.features.entries()) {
    if (feature.column !== column) rows.column(feature.name).forEach((value, row) => values[row * width + j] = value);
  }
  return rows.with({ coding, values, storedRows: undefined, hasMissing: values.some(Number.isNaN) });
}

/** As {@linkcode encodeNewRows}, for a model that ignores `column`, so that the rows may leave it out or empty. */
export function encodeWithout(column: string, rows: NewRows, coding: Coding, onUnseen?: OnUnseen): Dataset {
  try {
    const whole = encodeNewRows(rows, coding, onUnseen);
    return whole.hasMissing ? withZeros(column, whole, coding) : whole;
  } catch (error) {
    // Cells with no names lack the column only if they are one too few. A flat list is always one row.
    const cells = isList(rows) && isCell(rows[0]) ? rows : isList(rows) && isList(rows[0]) ? rows[0] : undefined;
    const hasHeader = cells && Array.from(cells).some((cell) => sourceColumns(coding).includes(cell as string));
    const widths = [sourceColumns(coding).length - 1, coding.features.length - 1];
    if (cells && !hasHeader && !widths.includes(cells.length)) throw error;
    const isKept = (part: { column: string }): boolean => part.column !== column;
    const rest = { ...coding, features: coding.features.filter(isKept), categories: coding.categories.filter(isKept) };
    return withZeros(column, encodeNewRows(rows, rest, onUnseen), coding);
  }
}
