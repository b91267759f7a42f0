import { intern, isAbsent } from "../column.ts";

/** The distinct cells of a column, in order of appearance. */
export interface Distinct {
  readonly texts: readonly string[];
  /** Each row's position in `texts`, or −1 where the row was left out. */
  readonly codes: Int32Array;
  count(code: number): number;
  /** The line or row of the first such cell, from 1. */
  firstAt(code: number): number;
}

/** The forms of a plain number are those of 12, 1.5, 1.234, 1,5 and 1,234, in this order. */
export const FORM_COUNT = 5, DOUBTFUL_POINT = 2, DOUBTFUL_COMMA = 4;

/** Cells that were read as numbers without becoming strings, each with its only mark taken as decimal. */
export interface PlainNumbers {
  /** NaN where a cell is not plain. */
  readonly values: Float64Array;
  readonly count: number;
  has(form: number): boolean;
  /** The first cell of a form, which stands for the rest. */
  example(form: number): { text: string; at: number } | undefined;
}

/** One column of a block of rows, before it has a type. */
export interface RawCells {
  readonly length: number;
  /** The plain numbers other than `sentinels`, if there are any. */
  plain?(sentinels: readonly number[]): PlainNumbers | undefined;
  /** The cells that are not plain numbers, or all of them. A second call overwrites the first answer. */
  distinct(all: boolean): Distinct;
}

function textOf(cell: unknown): string {
  if (typeof cell === "string") return cell;
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? "" : cell.toISOString();
  return isAbsent(cell) ? "" : String(cell);
}

/** JavaScript values as the text that a CSV file would hold. */
export function rawCellsOf(cells: ArrayLike<unknown>, firstRow = 0): RawCells {
  const known = new Map<string, number>(), codes = new Int32Array(cells.length);
  const counts: number[] = [], firstRows: number[] = [];
  for (let row = 0; row < cells.length; row++) {
    const code = codes[row] = intern(known, textOf(cells[row]));
    if (code < counts.length) counts[code]++;
    else {
      counts.push(1);
      firstRows.push(firstRow + row + 1);
    }
  }
  const distinct: Distinct = {
    texts: [...known.keys()],
    codes,
    count: (code) => counts[code],
    firstAt: (code) => firstRows[code],
  };
  return { length: cells.length, distinct: () => distinct };
}
