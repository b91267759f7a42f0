import type { Cell, Row } from "../display/format.ts";
import { Summarized } from "../display/result.ts";
import type { Summary, SummaryTable } from "../display/summary.ts";
import { checkOptions, isList } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";
import { givenTypes } from "./cells/type_inferrer.ts";
import { cellAt, type Column, type ColumnType, countMissing } from "./column.ts";
import { columnsOfFrame, typeAsText } from "./frame_columns.ts";
import { frameOf } from "./frames.ts";
import { findName, nameColumns } from "./names.ts";
import { chooseNames, TABLE_RULES, type TableOptions, wantedColumns } from "./table_options.ts";

/** A {@linkcode Table}, or anything that {@linkcode Table.from} takes. */
export type TableLike = Table | object;

// A stream's rows are held as JavaScript values until they are typed, at about 40 bytes a cell.
const MAX_STREAMED_CELLS = 4e7;

/** Each column's type and format, for a summary. */
export function describeColumns(columns: readonly Column[], countsCells: boolean): SummaryTable {
  const shown = columns.slice(0, 30);
  const hasFormats = shown.some(({ format }) => format);
  const records = shown.map((column) => ({
    column: column.name,
    type: column.type,
    ...countsCells && {
      missing: countMissing(column),
      levels: column.type === "text" ? column.levels.length : null,
    },
    ...hasFormats && { format: column.format ?? null },
  }));
  return { records, rowCount: columns.length };
}

/** Named, typed columns of equal length. */
export class Table extends Summarized {
  /** The names of the columns, in order. */
  readonly columnNames: readonly string[];
  /** The type of each column, in the same order. */
  readonly columnTypes: readonly ColumnType[];
  /** The number of rows. */
  readonly rowCount: number;
  /** @internal */
  readonly columns: readonly Column[];
  /**
   * The warnings that are about no single column.
   * @internal
   */
  readonly generalWarnings: readonly string[];
  /**
   * What the reader detected.
   * @internal
   */
  readonly facts: Summary["facts"];
  #byName?: Map<string, Column>;

  /** @internal */
  constructor(
    columns: readonly Column[],
    rowCount: number,
    warnings: readonly string[] = [],
    facts?: Summary["facts"],
  ) {
    super([...warnings, ...columns.flatMap((column) => column.warnings ?? [])]);
    this.columns = columns;
    this.columnNames = Object.freeze(columns.map((column) => column.name));
    this.columnTypes = Object.freeze(columns.map((column) => column.type));
    this.rowCount = rowCount;
    this.generalWarnings = warnings;
    this.facts = facts;
  }

  /**
   * Makes a table from records, an object of columns, rows under a header row, a danfojs or Polars frame, or an Arrow
   * table. Strings are typed as the cells of a CSV file would be.
   *
   * @example Rows as `parse` of `@std/csv` gives them
   * ```ts
   * import assert from "node:assert/strict";
   * import { Table } from "@foldwise/foldwise";
   *
   * const table = Table.from([["zip", "rent"], ["02139", "$2,400"], ["10027", "NA"]]);
   * assert.deepEqual(table.toRecords(), [{ zip: "02139", rent: 2400 }, { zip: "10027", rent: null }]);
   * ```
   */
  static from(source: TableLike, options: TableOptions = {}): Table {
    checkOptions("Table.from", options, TABLE_RULES);
    if (source instanceof Table) return source.#retyped(options);
    const frame = frameOf(source, options.header);
    const { columns, warnings } = columnsOfFrame(frame, options);
    return new Table(columns, frame.rowCount, warnings);
  }

  /** As {@linkcode Table.from}, for a stream or async iterable of rows, such as a `CsvParseStream`. */
  static async fromAsync(rows: AsyncIterable<object> | Iterable<object>, options: TableOptions = {}): Promise<Table> {
    checkOptions("Table.fromAsync", options, TABLE_RULES);
    if (typeof rows !== "object" || rows === null || !(Symbol.asyncIterator in rows || Symbol.iterator in rows)) {
      throw new TypeError(`Cannot read rows from ${quote(rows)}: pass a stream or an iterable of records or arrays`);
    }
    const all: object[] = [];
    let cellCount = 0;
    for await (const row of rows) {
      if (typeof row !== "object" || row === null || row instanceof Uint8Array) {
        throw new TypeError(`Cannot read ${quote(row)} as a row: give a stream of bytes to readCsv, or parse it first`);
      }
      all.push(row);
      cellCount += 1 + (isList(row) ? row : Object.keys(row)).length;
      if (cellCount <= MAX_STREAMED_CELLS) continue;
      throw new RangeError(
        `Cannot hold a stream of more than ${counted(MAX_STREAMED_CELLS, "cell")}: give the file to readCsv or scanCsv`,
      );
    }
    return Table.from(all, options);
  }

  /**
   * The stored form of a column, or an error that suggests the nearest name.
   * @internal
   */
  find(name: string): Column {
    this.#byName ??= new Map(this.columns.map((column) => [column.name, column]));
    return this.#byName.get(name) ?? this.columns[findName(name, this.columnNames)];
  }

  /** The cells of a column; missing ones are `null`. */
  column(name: string): Cell[] {
    const column = this.find(name);
    const cells = new Array<Cell>(this.rowCount);
    for (let row = 0; row < cells.length; row++) cells[row] = cellAt(column, row);
    return cells;
  }

  /** One record per row. */
  toRecords(): Row[] {
    return this.#records(this.rowCount, this.columns);
  }

  /** A column is read again only if an option is about it. */
  #retyped(options: TableOptions): Table {
    if (Object.values(options).every((value) => value === undefined)) return this;
    const { names } = nameColumns(chooseNames(this.columnNames, options.names));
    const types = givenTypes("Table.from", options, names);
    const columns = wantedColumns(names, options).map((j) => {
      const name = names[j];
      const column = this.columns[j];
      if (!types.has(name) && !options.missingValues) return { ...column, name };
      return typeAsText([name], [this.column(column.name)], types, options)[0];
    });
    return new Table(columns, this.rowCount, this.generalWarnings, this.facts);
  }

  #records(length: number, columns: readonly Column[]): Row[] {
    // Copying a record that has every key is fast, and makes "__proto__" a key like any other.
    const blank: Row = Object.fromEntries(columns.map(({ name }) => [name, null]));
    return Array.from({ length }, (_, row) => {
      const record = { ...blank };
      for (const column of columns) record[column.name] = cellAt(column, row);
      return record;
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { rowCount, columns, facts } = this;
    const isShort = rowCount <= 30;
    const records = this.#records(isShort ? rowCount : 5, columns.slice(0, 30));
    // A short table that was made in code hides nothing, and nothing about it was guessed from a file.
    const described = isShort && !Object.keys(facts ?? {}).length ? [] : [describeColumns(columns, true)];
    return {
      title: `Table of ${counted(rowCount, "row")} and ${counted(columns.length, "column")}`,
      facts,
      tables: [{ records, columns: this.columnNames, rowCount }, ...described],
    };
  }
}
