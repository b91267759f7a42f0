import { range } from "../numeric/vector.ts";
import { type CellOptions, cleanText, Interpreter } from "./cells/interpreter.ts";
import type { Reading } from "./cells/reading.ts";

type Cells = readonly string[];

// What laboratories and surveys write where there is no measurement.
const NO_VALUE = new RegExp(
  String.raw`^(?:n[./]?d\.?|b[dq]l|[<>] ?(?:l?lo[dq]|m?dl|[\d.,]+)|bloq|unk(?:nown)?|refused|pending|tbd|` +
    String.raw`not (?:detected|available|applicable|known|measured|recorded|reported)|no (?:data|answer|result))$`,
  "i",
);
const MOST_KEPT_NUMBERS = 10_000;
const FIRST_COLUMNS = 20;
const FIRST_YEAR = 1800;
const LAST_YEAR = 2100;
/** Fewer numbers than this rise or fall too often by chance, and fewer than twice as many do so in equal steps. */
const MIN_AXIS_LENGTH = 3;
/** Fewer labels than this show nothing by being all different. */
const MIN_LIST_LENGTH = 3;

export function isValue({ kind }: Reading): boolean {
  return kind === "number" || kind === "date" || kind === "boolean";
}

/** Whether a cell says that a value is lacking, as ND does for "not detected". Such a cell is no name and no unit. */
export function saysNoValue(cell: string): boolean {
  return NO_VALUE.test(cell.trim());
}

/** Reads the first rows of a table, to tell names from values. */
export function readRows(rows: readonly Cells[], { missingValues = [] }: CellOptions = {}): Reading[][] {
  const interpreter = new Interpreter({});
  // A number that stands for a missing cell still shows a column of numbers.
  const listed = new Set(missingValues.filter((text) => Number.isNaN(Number(text))));
  // A very wide table repeats most of its numbers.
  const numbers = new Map<string, Reading>();
  const read = (written: string): Reading => {
    const cell = cleanText(written);
    const reading = numbers.get(cell) ?? interpreter.read(listed.has(cell) ? "" : cell);
    if (reading.kind === "number" && numbers.size < MOST_KEPT_NUMBERS) numbers.set(cell, reading);
    return reading;
  };
  return rows.map((cells) => cells.map(read));
}

/** The columns that hold more numbers, dates and booleans than text. */
export function valueColumns(rows: readonly Reading[][], width: number): number[] {
  return Array.from(range(width)).filter((j) => {
    let lead = 0;
    for (const row of rows) if (j < row.length) lead += Number(isValue(row[j])) - Number(row[j].kind === "text");
    return lead > 0;
  });
}

function numberOf({ first, second }: Reading): number {
  return Number.isNaN(first) ? second : first;
}

function isYear(value: number): boolean {
  return Number.isInteger(value) && value >= FIRST_YEAR && value <= LAST_YEAR;
}

/** Numbers that serve as names: 0, 1, 2 as pandas writes them, or years. */
function isNumbering(row: readonly Reading[]): boolean {
  const values = row.filter(isValue).map(({ first }) => first);
  if (values.length < 2 || !values.every(Number.isInteger)) return false;
  const areYears = values.every((year, j) => isYear(year) && (j === 0 || year > values[j - 1]));
  return areYears || values.every((value, j) => value === j);
}

function stepsOf(values: readonly number[]): number[] {
  return values.slice(1).map((value, j) => value - values[j]);
}

/** Whether the steps are equal, but for rounding. */
function isEvenlySpaced(values: readonly number[]): boolean {
  const steps = stepsOf(values);
  return steps.every((step) => Math.abs(step - steps[0]) < 0.05 * Math.abs(steps[0]));
}

/** Whether the numbers of the first row say what the columns measure, as years, wavelengths or doses do. */
function isAxis(top: readonly Reading[], body: readonly Reading[][]): boolean {
  const columns = Array.from(range(top.length)).filter((j) => isValue(top[j]));
  const numbersIn = (row: readonly Reading[]): number[] =>
    columns.filter((j) => row[j]?.kind === "number").map((j) => numberOf(row[j]));
  const names = numbersIn(top);
  const rows = body.map(numbersIn);
  const cells = rows.flat();
  if (names.length < columns.length || cells.length === 0) return false;
  const largest = cells.reduce((most, cell) => Math.max(most, Math.abs(cell)), 0);
  if (names.every(isYear) && new Set(names).size === names.length) {
    const areFractions = 2 * cells.filter(Number.isInteger).length < cells.length;
    if (areFractions || largest < FIRST_YEAR / 10) return true;
  }

  const steps = stepsOf(names);
  const isMonotone = steps.every((step) => step > 0) || steps.every((step) => step < 0);
  if (names.length < MIN_AXIS_LENGTH || !isMonotone) return false;
  const isEven = isEvenlySpaced(names);
  if (names.every((name) => name > (isEven ? 2 : 10) * largest)) return true;
  const seen = new Set(cells);
  return names.length >= 2 * MIN_AXIS_LENGTH && isEven && !names.every((name) => seen.has(name)) &&
    !rows.some((row) => row.length === names.length && isEvenlySpaced(row));
}

/** What the first row of a table seems to be. */
export interface HeaderGuess {
  readonly isHeader: boolean;
  /** Whether the guess needs no warning. */
  readonly isSure: boolean;
  /** Whether it has text above a column of values, which no row of data would. */
  readonly isProven?: boolean;
  /** Whether the only doubt is that it could be one more item of a lone column of words. */
  readonly isAboveList?: boolean;
}

/** The kinds of character in a text, such as "Aa Aa" for "New York". */
function shapeOf(text: string): string {
  return text.trim().replace(/\p{Ll}+/gu, "a").replace(/\p{Lu}+/gu, "A").replace(/\d+/g, "0");
}

/** Whether the top of a lone column could be one more item of it: none repeats, and most are written as it is. */
function isLikeList(top: string, cells: Cells): boolean {
  const shape = shapeOf(top);
  const alike = cells.filter((cell) => shapeOf(cell) === shape);
  return cells.length >= MIN_LIST_LENGTH && new Set(cells).size === cells.length && 2 * alike.length > cells.length;
}

/** The guess for a first row that has neither a value nor a name above a column of values. */
function guessFromLabels([top, ...body]: readonly Cells[], columns: readonly number[]): HeaderGuess {
  const recurring = top.filter((cell, j) => body.some((row) => row[j] === cell));
  const lacksValues = columns.length > 0 && columns.every((j) => top[j].trim() !== "");
  if (recurring.length === top.length) return { isHeader: false, isSure: false };
  // One ND above numbers may be North Dakota, but no header has it twice.
  if (lacksValues) return { isHeader: new Set(columns.map((j) => top[j])).size === columns.length, isSure: false };
  if (top.length === 1 && isLikeList(top[0], body.map((row) => row[0] ?? ""))) {
    return { isHeader: true, isSure: false, isAboveList: true };
  }
  return { isHeader: true, isSure: 2 * recurring.filter((cell) => cell !== "").length < top.length };
}

export function guessHeader(rows: readonly Cells[], options?: CellOptions): HeaderGuess {
  const [top] = readRows(rows.slice(0, 1), options);
  const isName = (j: number): boolean => top[j].kind === "text" && !saysNoValue(rows[0][j]);
  const hasValues = top.some(isValue);
  // One name above values proves a row of names, so the rest of a wide table need not be read.
  for (let j = 0; !hasValues && j < Math.min(top.length, FIRST_COLUMNS); j++) {
    const below = readRows(rows.slice(1).map((cells) => cells.slice(j, j + 1)), options);
    if (isName(j) && valueColumns(below, 1).length > 0) return { isHeader: true, isSure: true, isProven: true };
  }
  const body = readRows(rows.slice(1), options);
  const columns = valueColumns(body, top.length);
  const isProven = columns.some(isName);
  if (!hasValues) return isProven ? { isHeader: true, isSure: true, isProven } : guessFromLabels(rows, columns);
  const isDateAboveNumbers = (j: number): boolean =>
    top[j].kind === "date" && body.every((row) => row[j]?.kind !== "date");
  if (columns.some(isDateAboveNumbers)) return { isHeader: true, isSure: true, isProven: true };
  if (isProven) {
    const isMostlyValues = 2 * top.filter(isValue).length > top.length;
    const isSure = !isMostlyValues || isNumbering(top);
    return { isHeader: true, isSure, isProven: isSure };
  }
  // In a narrow table of small counts, 0, 1, 2 is as likely a row as any other.
  const isLikeBody = body.some(isNumbering) ||
    top.length < 4 && body.every((row) => row.every(({ first }) => Number.isInteger(first) && first < 10));
  return { isHeader: isNumbering(top) && !isLikeBody || isAxis(top, body), isSure: false };
}

/** The warning for a guess that {@linkcode guessHeader} was not sure of. */
export function headerWarning(isHeader: boolean): string {
  return isHeader
    ? `The first row is read as the header although it could be data; set "header" to say whether it is one`
    : `The first row looks like data, so columns are named column1, column2, …; set "header" or "names" to settle it`;
}
