import { type Cell, counted, quote, type Row } from "../display/format.ts";
import { Summarized } from "../display/result.ts";
import type { Summary } from "../display/summary.ts";
import { nearestName } from "../runtime/options.ts";
import { cellAt, type Column, columnFromCells } from "./column.ts";

/** A {@linkcode Table}, or anything that {@linkcode Table.from} takes. */
export type TableLike = Table | object;

/** Named, typed columns of equal length. */
export class Table extends Summarized {
  /** The names of the columns, in order. */
  readonly columnNames: readonly string[];
  /** The number of rows. */
  readonly rowCount: number;
  /** @internal */
  readonly columns: readonly Column[];

  /** @internal */
  constructor(columns: readonly Column[], rowCount: number, warnings: readonly string[] = []) {
    super(warnings);
    this.columns = columns;
    this.columnNames = columns.map((column) => column.name);
    this.rowCount = rowCount;
  }

  /** Makes a table from records or from an object of columns. */
  static from(source: TableLike): Table {
    if (source instanceof Table) return source;
    const entries: [string, ArrayLike<unknown>][] = Array.isArray(source)
      ? [...new Set(source.flatMap((record) => Object.keys(record)))].map((name) => [name, source.map((r) => r[name])])
      : Object.entries(source);
    return new Table(entries.map(([name, cells]) => columnFromCells(name, cells)), entries[0]?.[1].length ?? 0);
  }

  /**
   * The stored form of a column, or an error that suggests the nearest name.
   * @internal
   */
  find(name: string): Column {
    const column = this.columns.find((candidate) => candidate.name === name);
    if (column) return column;
    throw new RangeError(
      `Cannot find column ${quote(name)}: did you mean ${quote(nearestName(name, this.columnNames))}?`,
    );
  }

  /** The cells of a column; missing ones are `null`. */
  column(name: string): Cell[] {
    const column = this.find(name);
    return Array.from({ length: this.rowCount }, (_, row) => cellAt(column, row));
  }

  /** One record per row. */
  toRecords(): Row[] {
    return this.#records(this.rowCount);
  }

  #records(length: number): Row[] {
    return Array.from({ length }, (_, row) => Object.fromEntries(this.columns.map((c) => [c.name, cellAt(c, row)])));
  }

  /** @internal */
  protected override summary(): Summary {
    const { rowCount, columnNames: columns } = this;
    return {
      title: `Table of ${counted(rowCount, "row")} and ${counted(columns.length, "column")}`,
      tables: [{ records: this.#records(rowCount > 30 ? 8 : rowCount), columns, rowCount }],
    };
  }
}
