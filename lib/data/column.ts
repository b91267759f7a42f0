import type { Cell } from "../display/format.ts";
import { quote } from "../runtime/text.ts";
import { textOrder } from "./text_order.ts";

/** A class or category, as the user wrote it. */
export type Label = string | number | boolean;

/** What the cells of a column are. */
export type ColumnType = "number" | "date" | "boolean" | "text";

/** The cells that made text of a column that is mostly numbers or dates. */
export interface Misfits {
  readonly among: "number" | "date";
  /** The first of them, and where it was read. */
  readonly first: string;
  /** Whether they are so few that they must be mistakes, and the column cannot be a category. */
  readonly areFew: boolean;
  /** Whether the cells are all numbers or dates, and the doubt is about their decimal mark or the order of a date. */
  readonly isAmbiguous?: boolean;
  /** How to read the column as it was meant. */
  readonly cure: string;
}

/** The advice to read a column as text. */
export function asText(name: string): string {
  return `set "types" to { ${quote(name)}: "text" }`;
}

/** The error for using a column that has such cells. One that a fitted model needs cannot be left out. */
export function misfitError(name: string, misfits: Misfits, { isNeeded = false } = {}): TypeError {
  const { among, first, areFew, cure } = misfits;
  const fault = areFew
    ? `${first}, column ${quote(name)}, as a ${among}`
    : `column ${quote(name)}: it is mostly ${among}s, but also holds text such as ${first}`;
  if (isNeeded) return new TypeError(`Cannot use ${fault}; when reading, ${cure}`);
  return new TypeError(
    `Cannot use ${fault}; leave the column out with "exclude", or when reading, ${cure}, or ${asText(name)}`,
  );
}

/** Throws for a column whose text JavaScript would compare or compute with as if it had only one meaning. */
export function checkUnambiguous({ name, misfits }: ColumnNotes): void {
  if (misfits?.isAmbiguous) throw misfitError(name, misfits, { isNeeded: true });
}

/** What a reader knows of a column besides its cells. */
export interface ColumnNotes {
  readonly name: string;
  /** How the cells were written, such as "decimal comma". */
  readonly format?: string;
  /** Doubts, which go to any dataset that uses the column. */
  readonly warnings?: readonly string[];
  /** An unnamed first column, as pandas and R write their row labels. */
  readonly isRowLabels?: boolean;
  readonly misfits?: Misfits;
}

/** Numbers, or dates as milliseconds since 1970. NaN is a missing cell. */
export interface NumericColumn extends ColumnNotes {
  readonly type: "number" | "date";
  readonly values: Float64Array;
}

/** Each cell is the position of its value in `levels`, or −1 if it is missing. */
export interface CategoryColumn extends ColumnNotes {
  readonly type: "text" | "boolean";
  readonly codes: Int32Array;
  readonly levels: readonly Label[];
}

export type Column = NumericColumn | CategoryColumn;

export function cellAt(column: Column, row: number): Cell {
  if ("codes" in column) return column.codes[row] < 0 ? null : column.levels[column.codes[row]];
  const value = column.values[row];
  if (Number.isNaN(value)) return null;
  return column.type === "date" ? new Date(value) : value;
}

export function isMissing(column: Column, row: number): boolean {
  return "codes" in column ? column.codes[row] < 0 : Number.isNaN(column.values[row]);
}

export function countMissing(column: Column): number {
  let count = 0;
  if ("codes" in column) {
    for (let i = 0; i < column.codes.length; i++) if (column.codes[i] < 0) count++;
  } else {
    for (let i = 0; i < column.values.length; i++) if (Number.isNaN(column.values[i])) count++;
  }
  return count;
}

/** How many rows have each level. */
export function countLevels({ codes, levels }: CategoryColumn): Int32Array {
  const counts = new Int32Array(levels.length);
  for (let i = 0; i < codes.length; i++) if (codes[i] >= 0) counts[codes[i]]++;
  return counts;
}

export function isAbsent(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

export function compareLabels(a: Label, b: Label): number {
  if (typeof a !== typeof b) return typeof a < typeof b ? -1 : 1;
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

// Fewer texts are sorted sooner by comparing them.
const MANY_TEXTS = 64;

function orderOf(levels: readonly Label[]): ArrayLike<number> {
  if (levels.length >= MANY_TEXTS && levels.every((level) => typeof level === "string")) return textOrder(levels);
  return levels.map((_, code) => code).sort((a, b) => compareLabels(levels[a], levels[b]));
}

/** Puts `levels` in ascending order and rewrites `codes`, in place, to match. */
export function sortLevels(codes: Int32Array, levels: readonly Label[]): { codes: Int32Array; levels: Label[] } {
  const order = orderOf(levels);
  const ranks = new Int32Array(levels.length);
  for (let rank = 0; rank < order.length; rank++) ranks[order[rank]] = rank;
  for (let i = 0; i < codes.length; i++) if (codes[i] >= 0) codes[i] = ranks[codes[i]];
  return { codes, levels: levels.map((_, rank) => levels[order[rank]]) };
}

/** The code of `label` in `known`, which gains it if it is new. */
export function intern<Key>(known: Map<Key, number>, label: Key): number {
  const code = known.get(label);
  if (code !== undefined) return code;
  known.set(label, known.size);
  return known.size - 1;
}

/** Codes for `cells`, with the distinct labels in ascending order so that row order does not matter. */
export function encodeLabels(cells: ArrayLike<unknown>): { codes: Int32Array; levels: Label[] } {
  const known = new Map<Label, number>();
  const codes = new Int32Array(cells.length);
  for (let i = 0; i < cells.length; i++) codes[i] = isAbsent(cells[i]) ? -1 : intern(known, cells[i] as Label);
  return sortLevels(codes, [...known.keys()]);
}

/** Any column as codes and levels. Dates become ISO strings. */
export function labelsOf(column: Column): { codes: Int32Array; levels: readonly Label[] } {
  if ("codes" in column) return column;
  const { codes, levels } = encodeLabels(column.values);
  return {
    codes,
    levels: column.type === "date" ? levels.map((time) => new Date(Number(time)).toISOString()) : levels,
  };
}

/** The type of a cell that is not absent. An integer that a double cannot hold is an identifier, and so text. */
function typeOfCell(cell: unknown): ColumnType | undefined {
  if (typeof cell === "number") return "number";
  if (typeof cell === "string") return "text";
  if (typeof cell === "boolean") return "boolean";
  if (typeof cell === "bigint") return Number.isSafeInteger(Number(cell)) ? "number" : "text";
  return cell instanceof Date ? "date" : undefined;
}

/** The one type of all `cells`, or "mixed". Throws on a cell that no column can hold. */
export function typeOfCells(name: string, cells: ArrayLike<unknown>): ColumnType | "mixed" {
  if (cells instanceof Float64Array) return "number";
  let common: ColumnType | "mixed" | undefined;
  for (let row = 0; row < cells.length; row++) {
    if (isAbsent(cells[row])) continue;
    const type = typeOfCell(cells[row]);
    if (type === undefined) {
      throw new TypeError(
        `Cannot read ${quote(cells[row])} in row ${row + 1} of column ${quote(name)}: a cell must be a number, a ` +
          "string, a boolean, a Date or null; flatten the column or leave it out",
      );
    }
    common = common === undefined || common === type ? type : "mixed";
  }
  return common ?? "number";
}

/** A column of JavaScript values of one type, each kept as it is: no string is read as a number. */
export function columnFromCells(name: string, cells: ArrayLike<unknown>, type = typeOfCells(name, cells)): Column {
  if (type === "number" || type === "date") {
    const values = new Float64Array(cells.length);
    for (let i = 0; i < values.length; i++) values[i] = Number(cells[i] ?? NaN);
    return { name, type, values };
  }
  const list = Array.from(cells, (cell) => typeof cell === "bigint" ? String(cell) : cell);
  if (type !== "mixed") return { name, type, ...encodeLabels(list) };
  const first = list.find((cell) => !isAbsent(cell));
  const odd = list.findIndex((cell) => !isAbsent(cell) && typeof cell !== typeof first);
  if (odd < 0) return { name, type: "text", ...encodeLabels(list) };
  throw new TypeError(
    `Cannot read ${quote(list[odd])} in row ${odd + 1} of ${quote(name)}: the rows before it hold values such as ` +
      `${quote(first)}; give all rows the same type`,
  );
}
