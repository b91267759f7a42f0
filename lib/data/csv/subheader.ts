import { quote } from "../../runtime/text.ts";
import type { CellOptions } from "../cells/interpreter.ts";
import { isValue, readRows, saysNoValue, valueColumns } from "../header.ts";
import { isFilled } from "./sample.ts";

type Cells = readonly string[];

const KNOWN_UNIT =
  /^(?:[[(].*[\])]|[kmcµn]?[gmls](?:[\d²³]|\/\w+)?|min|sec|hr|ft|lbs?|mph|ppm|[kh]?Pa|k?W|°\w?|[%$€£])$/;
// Qualtrics writes such a row below its row of questions.
const IMPORT_ID = /^\{"ImportId"/;
// SurveyMonkey writes these words below a question.
const PROMPT = /\p{L}.*\?$|^(?:Open-Ended )?Response$/u;
const MAX_UNIT_LENGTH = 16;
/** With fewer rows or columns than these, a row of labels that no other row has is no surprise. */
const MIN_LABEL_ROWS = 4;
const MIN_LABEL_COLUMNS = 2;
const MANY_ROWS = 20;

/** A row below the header that may belong to it. */
export interface Subheader {
  readonly kind: "units" | "names" | "doubtful";
  readonly example: string;
}

export function isKnownUnit(cell: string): boolean {
  return KNOWN_UNIT.test(cell);
}

function isImportRow(row: Cells): boolean {
  return IMPORT_ID.test(row[0]);
}

/** The columns that hold a few labels, each many times. */
function categoryColumns(rows: readonly Cells[], width: number): number[] {
  if (rows.length < MIN_LABEL_ROWS) return [];
  return Array.from({ length: width }, (_, j) => j).filter((j) => {
    const labels = rows.map((row) => row[j]).filter(isFilled);
    return labels.length > 0 && 2 * new Set(labels).size <= labels.length;
  });
}

/** Whether `row`, which stands between the header and the rows `below`, holds units, questions or further names. */
export function findSubheader(
  header: Cells,
  row: Cells,
  below: readonly Cells[],
  options: CellOptions,
): Subheader | undefined {
  if (isImportRow(row)) return { kind: "names", example: row[0] };
  const cells = row.map((cell) => cell.trim());
  const rows = below.filter((other) => !isImportRow(other));
  const [readings] = readRows([cells], options);
  if (readings.some(isValue) && readings.every(({ kind }) => kind !== "text")) return undefined;
  const columns = new Set(valueColumns(readRows(rows, options), cells.length));
  const recurs = (j: number): boolean => rows.some((other) => other[j].trim() === cells[j]);
  // Words that stand for a value are data: they say so, or other rows have them too.
  const words = [...columns].filter((j) => readings[j].kind === "text" && !saysNoValue(cells[j]) && !recurs(j));
  const example = cells[words[0]] ?? cells.find(isFilled);

  const isUnit = (cell: string, j: number): boolean =>
    columns.has(j)
      ? cell.length <= MAX_UNIT_LENGTH && !/^\W?\d+(?![\d/])/.test(cell) && readings[j].kind !== "boolean"
      : /^(?:|-|[[(].*[\])])$/.test(cell);
  if (columns.size > 1 && words.length > 0 && cells.every(isUnit)) return { kind: "units", example };

  if (readings.some(isValue)) return undefined;
  const texts = cells.map((_, j) => j).filter((j) => readings[j].kind === "text");
  if (texts.some(recurs)) return undefined;
  if (words.length === 0 && [...columns].some((j) => cells[j] !== "")) return undefined;
  const isPrompt = (j: number): boolean => PROMPT.test(cells[j]) && !rows.some((other) => PROMPT.test(other[j]));
  const promptCount = rows.length > 0 ? texts.filter(isPrompt).length : 0;
  const phrases = new Set(words.map((j) => cells[j]).filter((cell) => cell.includes(" ")));
  // A name that spans several columns leaves the others of them without one. Row labels have none either.
  const isSpanned = (j: number): boolean => j > 0 && (!isFilled(header[j] ?? "") || header[j] === header[j - 1]);
  const isSecondLevel = words.length > 1 && words.some(isSpanned);
  // Only words above values prove that a row is no data: a table of labels may well start with a question.
  if (words.length > 0 && promptCount > 0 || phrases.size > 1 || isSecondLevel) return { kind: "names", example };

  const categories = categoryColumns(rows, cells.length).filter((j) => !columns.has(j));
  const isLongest = (j: number): boolean => rows.every((other) => other[j].length < cells[j].length);
  const hasOwnLabels = categories.length >= MIN_LABEL_COLUMNS &&
    categories.every((j) => readings[j].kind === "text" && (rows.length >= MANY_ROWS || isLongest(j)));
  const isSentence = (j: number): boolean => cells[j].split(" ").length > 2 && isLongest(j);
  const hasSentences = rows.length > 1 && texts.length > 1 && texts.every(isSentence);
  const fillsSpans = columns.size > 0 && texts.some(isSpanned);
  const hasPrompts = promptCount > 1 || promptCount > 0 && texts.every((j) => isPrompt(j) || isLongest(j));
  const isOdd = words.length > 1 || hasPrompts || hasOwnLabels || hasSentences || fillsSpans;
  return isOdd ? { kind: "doubtful", example } : undefined;
}

/** `headerRows` is the option's value that would leave the row out. */
export function subheaderWarning({ kind, example }: Subheader, line: number, headerRows: number): string {
  if (kind === "doubtful") {
    return `Line ${line} is read as data, although it is unlike the rows below it, as in ${quote(example)}; set ` +
      `"headerRows" to ${headerRows} if it is part of the header, or to ${headerRows - 1} if not`;
  }
  const role = kind === "units" ? "a row of units" : "part of the header";
  return `Line ${line} is left out as ${role}, such as ${quote(example)}; "headerRows": ${headerRows - 1} keeps it`;
}
