import { range } from "../numeric/vector.ts";
import { nearestName } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import { cleanText, Interpreter } from "./cells/interpreter.ts";
import type { Reading } from "./cells/reading.ts";

/** The first few of `labels`, for a message. */
export function listSome(labels: readonly unknown[], most = 8): string {
  return labels.slice(0, most).map(quote).join(", ") + (labels.length > most ? ", …" : "");
}

/** The position of a column, or an error that suggests the nearest name. */
export function findName(name: string, names: readonly string[]): number {
  const index = names.indexOf(name);
  if (index >= 0) return index;
  const cure = names.length
    ? `did you mean ${quote(nearestName(String(name), names))}? The columns are ${listSome(names, 12)}`
    : "there are no columns";
  throw new RangeError(`Cannot find column ${quote(name)}: ${cure}`);
}

/** A table's column names, and what making them distinct involved. */
export interface Naming {
  readonly names: readonly string[];
  /** The columns whose header cell is empty. */
  readonly unnamed: ReadonlySet<number>;
  readonly hasRowLabels: boolean;
  readonly warnings: readonly string[];
}

/** The names of a table that has none. */
export function defaultNames(width: number): string[] {
  return Array.from({ length: width }, (_, j) => `column${j + 1}`);
}

/** Trims the cells of a header, names the empty ones, and numbers repeats so that no column hides another. */
export function nameColumns(header: readonly string[]): Naming {
  const written = header.map(cleanText);
  const taken = new Set(written);
  const repeats = new Map<string, number>();
  const unnamed = new Set<number>();
  const renamed: string[] = [];
  const names = written.map((cell, j) => {
    if (cell === "") unnamed.add(j);
    const stem = cell || `column${j + 1}`;
    let count = 1 + (repeats.get(stem) ?? (cell === "" && taken.has(stem) ? 1 : 0));
    while (count > 1 && taken.has(`${stem}_${count}`)) count++;
    const name = count > 1 ? `${stem}_${count}` : stem;
    repeats.set(stem, count);
    taken.add(name);
    if (cell !== "" && name !== cell) renamed.push(name);
    return name;
  });
  return {
    names,
    unnamed,
    // The others are what pandas, readr and Arrow call such a column once they have read it.
    hasRowLabels: written.length > 1 && /^(?:|Unnamed: 0|\.\.\.1|rownames|__index_level_0__)$/.test(written[0]),
    warnings: renamed.length
      ? [`Some column names are repeated; the later columns are named ${listSome(renamed)}`]
      : [],
  };
}

function isValue({ kind }: Reading): boolean {
  return kind === "number" || kind === "date" || kind === "boolean";
}

/** Reads the first rows of a table, to tell names from values. */
export function readRows(rows: readonly (readonly string[])[]): Reading[][] {
  const interpreter = new Interpreter({});
  return rows.map((cells) => cells.map((cell) => interpreter.read(cleanText(cell))));
}

/** The columns that hold more numbers, dates and booleans than text. */
export function valueColumns(rows: readonly Reading[][], width: number): number[] {
  return Array.from(range(width)).filter((j) => {
    const cells = rows.flatMap((row) => row[j] ?? []);
    return cells.filter(isValue).length > cells.filter(({ kind }) => kind === "text").length;
  });
}

/** Numbers that serve as names: 0, 1, 2 as pandas writes them, or years. */
function isNumbering(row: readonly Reading[]): boolean {
  const values = row.filter(isValue).map(({ first }) => first);
  if (values.length < 2 || !values.every(Number.isInteger)) return false;
  const areYears = values.every((year, j) => year >= 1800 && year <= 2100 && (j === 0 || year > values[j - 1]));
  return areYears || values.every((value, j) => value === j);
}

/** What the first row of a table seems to be. */
export interface HeaderGuess {
  readonly isHeader: boolean;
  /** Whether the guess needs no warning. */
  readonly isSure: boolean;
  /** Whether it has text above a column of values, which no row of data would. */
  readonly isProven?: boolean;
}

export function guessHeader(rows: readonly (readonly string[])[]): HeaderGuess {
  const [top, ...body] = readRows(rows);
  const isProven = valueColumns(body, top.length).some((j) => top[j].kind === "text");
  if (!top.some(isValue)) {
    const recurs = rows[0].every((cell, j) => rows.some((row, i) => i > 0 && row[j] === cell));
    return recurs && !isProven ? { isHeader: false, isSure: false } : { isHeader: true, isSure: true, isProven };
  }
  if (isProven) {
    const isMostlyValues = 2 * top.filter(isValue).length > top.length;
    const isSure = !isMostlyValues || isNumbering(top);
    return { isHeader: true, isSure, isProven: isSure };
  }
  // In a narrow table of small counts, 0, 1, 2 is as likely a row as any other.
  const isLikeBody = body.some(isNumbering) ||
    top.length < 4 && body.every((row) => row.every(({ first }) => Number.isInteger(first) && first < 10));
  return { isHeader: isNumbering(top) && !isLikeBody, isSure: false };
}

/** The warning for a guess that {@linkcode guessHeader} was not sure of. */
export function headerWarning(isHeader: boolean): string {
  return isHeader
    ? `The first row is read as the header although it holds numbers; set "header" to say whether it is one`
    : `The first row looks like data, so columns are named column1, column2, …; set "header" or "names" to settle it`;
}
