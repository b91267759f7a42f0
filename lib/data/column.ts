import { type Cell, quote } from "../display/format.ts";

/** A class or category, as the user wrote it. */
export type Label = string | number | boolean;

/** Numbers, or dates as milliseconds since 1970. NaN is a missing cell. */
export interface NumericColumn {
  readonly name: string;
  readonly type: "number" | "date";
  readonly values: Float64Array;
}

/** Each cell is the position of its value in `levels`, or −1 if it is missing. */
export interface CategoryColumn {
  readonly name: string;
  readonly type: "text" | "boolean";
  readonly codes: Int32Array;
  readonly levels: readonly Label[];
}

export type Column = NumericColumn | CategoryColumn;

export function cellAt(column: Column, row: number): Cell {
  if ("codes" in column) return column.levels[column.codes[row]] ?? null;
  const value = column.values[row];
  return Number.isNaN(value) ? null : column.type === "date" ? new Date(value) : value;
}

export function isMissing(column: Column, row: number): boolean {
  return "codes" in column ? column.codes[row] < 0 : Number.isNaN(column.values[row]);
}

function isAbsent(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

/** Codes for `cells`, with the distinct labels in ascending order so that row order does not matter. */
export function encodeLabels(cells: ArrayLike<unknown>): { codes: Int32Array; levels: Label[] } {
  const seen = new Set<Label>(), codes = new Int32Array(cells.length);
  for (let i = 0; i < cells.length; i++) if (!isAbsent(cells[i])) seen.add(cells[i] as Label);
  const levels = [...seen].sort((a, b) => a < b ? -1 : a > b ? 1 : 0);
  const codeOf = new Map<unknown, number>(levels.map((level, code) => [level, code]));
  for (let i = 0; i < cells.length; i++) codes[i] = codeOf.get(cells[i]) ?? -1;
  return { codes, levels };
}

/** Types a list of JavaScript values. */
export function columnFromCells(name: string, cells: ArrayLike<unknown>): Column {
  const list = Array.from(cells), sample = list.find((cell) => !isAbsent(cell)) ?? 0;
  const odd = list.findIndex((cell) => !isAbsent(cell) && typeof cell !== typeof sample);
  if (odd >= 0) throw new TypeError(`Cannot read ${quote(list[odd])} in row ${odd + 1} of column ${quote(name)}`);
  if (typeof sample === "number" || sample instanceof Date) {
    const values = Float64Array.from(list, (cell) => isAbsent(cell) ? NaN : Number(cell));
    return { name, type: sample instanceof Date ? "date" : "number", values };
  }
  return { name, type: typeof sample === "boolean" ? "boolean" : "text", ...encodeLabels(list) };
}
