import { INSPECT_HOOK, printedAs } from "../runtime/platform.ts";
import { counted, quote } from "../runtime/text.ts";
import { cellAt, checkUnambiguous, type Column, columnFromCells, isAbsent } from "./column.ts";
import { findName } from "./names.ts";

/**
 * A row as the callbacks of {@linkcode Table.filter} and {@linkcode Table.derive} see it. A cell is a number, a string,
 * a boolean or a Date, and `undefined` if it is missing. A name that is no column is an error.
 */
// The types of a file's columns are not known when a program is checked.
// deno-lint-ignore no-explicit-any
export type TableRow = Readonly<Record<string, any>>;

/** A function of a row and of its position, from 0. */
type RowCallback = (row: TableRow, index: number) => unknown;

/** What stands behind a row. `console.log` looks past a proxy, and finds this. */
class Position {
  readonly #cellsAt: (index: number) => TableRow;

  constructor(readonly index: number, cellsAt: (index: number) => TableRow) {
    this.#cellsAt = cellsAt;
  }

  [INSPECT_HOOK](...args: unknown[]): unknown {
    // Node calls this on the proxy, and the other runtimes on what stands behind it.
    return printedAs(#cellsAt in this ? this.#cellsAt(this.index) : Object.assign({}, this), args);
  }
}

/** What `await` and `JSON.stringify` look for on any object. */
const PROTOCOL_KEYS = new Set(["then", "toJSON"]);

// A missing cell or a date that is used wrongly raises no error in JavaScript, so only a callback's text can show it.
const TESTS_FOR_GAPS = /\?[?.]|\bundefined\b|\bvoid 0|[^!=][!=]=\s*null\b|(?<!\.)\bisNaN\b|\bisFinite\b|\btypeof\b/;
const TESTS_FOR_NULL = /[!=]==\s*null\b|\bNumber\.isNaN\b/;
const COMPARED_WITH_TEXT = /([\p{L}\d_$]+)["'`\]]*\s*(?:[<>]=?|[!=]==?)\s*["'`]\d/gu;

/** Shows rows as records whose cells are read on demand, so that a row costs the same however wide the table is. */
class RowReader implements ProxyHandler<Position> {
  /** The last column in which a missing cell was read. */
  gap?: string;
  hasReadDates = false;
  readonly #columns: Map<string | symbol, Column>;
  readonly #names: string[];
  readonly #cellsAt = (index: number): TableRow => ({ ...this.row(index) });

  constructor(columns: readonly Column[]) {
    this.#columns = new Map(columns.map((column) => [column.name, column]));
    this.#names = columns.map(({ name }) => name);
  }

  row(index: number): TableRow {
    return new Proxy(new Position(index, this.#cellsAt), this);
  }

  get({ index }: Position, key: string | symbol): unknown {
    const column = this.#columns.get(key);
    if (!column) {
      const isBuiltIn = typeof key === "symbol" || PROTOCOL_KEYS.has(key) || key in Object.prototype;
      return isBuiltIn ? Reflect.get({}, key) : findName(key, this.#names);
    }
    checkUnambiguous(column);
    const cell = cellAt(column, index);
    if (cell === null) this.gap = column.name;
    this.hasReadDates ||= column.type === "date";
    return cell ?? undefined;
  }

  set(_: Position, key: string | symbol): never {
    throw new TypeError(`Cannot set ${quote(key)} in a row: compare with ===, or make a column with derive`);
  }

  has(_: Position, key: string | symbol): boolean {
    return this.#columns.has(key);
  }

  ownKeys(): string[] {
    return this.#names;
  }

  getOwnPropertyDescriptor(position: Position, key: string | symbol): PropertyDescriptor | undefined {
    if (!this.#columns.has(key)) return undefined;
    return { get: () => this.get(position, key), enumerable: true, configurable: true };
  }
}

/** The rows of which something is true: how many, and the first. */
class RowTally {
  count = 0;
  first = 0;
  /** The column whose cell is missing in the first. */
  gap?: string;

  add(row: number, gap?: string): void {
    if (this.count === 0) {
      this.first = row;
      this.gap = gap;
    }
    this.count++;
  }

  toString(): string {
    return this.count === 1 ? `row ${this.first + 1}` : `${counted(this.count, "row")}, first in row ${this.first + 1}`;
  }
}

function refuseDatesAsText(action: string, source: string, columns: readonly Column[]): void {
  const compared = new Set(Array.from(source.matchAll(COMPARED_WITH_TEXT), ([, name]) => name));
  const column = columns.find(({ name, type }) => type === "date" && compared.has(name));
  if (!column) return;
  throw new TypeError(
    `Cannot ${action}: column ${quote(column.name)} holds dates, which do not compare with text; compare with a ` +
      `date, as in >= new Date("2024-01-31")`,
  );
}

/** One pass of a user's callback over the rows of a table, and the doubts that it raises. */
class CallbackRun {
  readonly reader: RowReader;
  /** The rows in which a missing cell was read, and those of them that still gave a value. */
  readonly #gaps = new RowTally();
  readonly #filledGaps = new RowTally();
  readonly #source: string;
  #hasReturned = false;

  /** `action` completes "Cannot ...". */
  constructor(readonly action: string, readonly callback: RowCallback, columns: readonly Column[]) {
    this.reader = new RowReader(columns);
    this.#source = String(callback);
    refuseDatesAsText(action, this.#source, columns);
  }

  /** What the callback gives for a row. `isValue` says whether that counts as more than a missing cell. */
  at(index: number, isValue: (result: unknown) => boolean): unknown {
    const { reader, callback } = this;
    reader.gap = undefined;
    let result: unknown;
    try {
      result = callback(reader.row(index), index);
    } catch (error) {
      throw this.#explained(error, index);
    }
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new TypeError(`Cannot ${this.action} with an async function: await what it needs first, and drop "async"`);
    }
    this.#hasReturned ||= result !== undefined;
    if (reader.gap === undefined) return result;
    this.#gaps.add(index, reader.gap);
    if (isValue(result)) this.#filledGaps.add(index, reader.gap);
    return result;
  }

  /** `subject` starts a sentence, and `outcome` says what became of a row that gave a value. */
  warnings(subject: string, outcome: string, rowCount: number): string[] {
    if (rowCount > this.#gaps.count && !this.#hasReturned) {
      return [`${subject} returned nothing for any row; is a "return" missing?`];
    }
    if (TESTS_FOR_GAPS.test(this.#source)) return [];
    const cure = "test for it with === undefined, or fill it with ??";
    if (this.#gaps.count > 0 && TESTS_FOR_NULL.test(this.#source)) {
      const column = quote(this.#gaps.gap);
      return [`${subject} tests for null or NaN, but a missing cell of ${column} is undefined in a callback; ${cure}`];
    }
    const filled = this.#filledGaps;
    if (filled.count === 0) return [];
    return [`${subject} ${outcome} in spite of a missing cell in ${filled} (column ${quote(filled.gap)}); ${cure}`];
  }

  /** JavaScript's own error for a method of a missing cell names neither row nor column. */
  #explained(error: unknown, index: number): unknown {
    const { gap } = this.reader;
    if (gap === undefined || !(error instanceof TypeError) || !error.message.includes("undefined")) return error;
    return new TypeError(
      `Cannot ${this.action} in row ${index + 1}, where ${quote(gap)} is missing: ${error.message}; allow for a ` +
        "missing cell with ?. or ??",
      { cause: error },
    );
  }
}

/** The rows for which `keeps` gives a truthy value. */
export function filterRows(
  columns: readonly Column[],
  rowCount: number,
  keeps: RowCallback,
): { rows: Int32Array; warnings: string[] } {
  const run = new CallbackRun("filter", keeps, columns);
  const rows = new Int32Array(rowCount);
  let count = 0;
  for (let row = 0; row < rowCount; row++) if (run.at(row, Boolean)) rows[count++] = row;
  const warnings = run.warnings("The filter", "passed", rowCount);
  if (count === 0 && run.reader.hasReadDates) {
    warnings.push(
      "The filter kept no row; a date equals no text and no other Date, so compare it with <, >= or getTime",
    );
  }
  return { rows: rows.subarray(0, count), warnings };
}

function isInvalid(cell: unknown): boolean {
  return Number.isNaN(cell instanceof Date ? cell.getTime() : cell);
}

function isPresent(cell: unknown): boolean {
  return !isAbsent(cell) && !isInvalid(cell);
}

/** The column of what `compute` gives for each row. */
export function deriveColumn(
  columns: readonly Column[],
  rowCount: number,
  name: string,
  compute: RowCallback,
): Column {
  const run = new CallbackRun(`derive ${quote(name)}`, compute, columns);
  const cells = new Array<unknown>(rowCount);
  const invalid = new RowTally();
  for (let row = 0; row < rowCount; row++) {
    const cell = run.at(row, isPresent);
    if (isInvalid(cell) && run.reader.gap === undefined) invalid.add(row);
    cells[row] = cell;
  }
  const subject = `The function for column ${quote(name)}`;
  const warnings = run.warnings(subject, "gave a value", rowCount);
  if (invalid.count > 0) warnings.push(`${subject} gave NaN or an invalid date in ${invalid}; such cells are missing`);
  return { ...columnFromCells(name, cells), warnings };
}
