import type { CommandArguments } from "../../runtime/command_line.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import type { ColumnType } from "../column.ts";
import { FORMAT_RULES, type ReadTableOptions } from "./read_table.ts";

/** A flag, what its value looks like, its line of help, and how its text becomes the option's value. */
type FileFlag = readonly [flag: string, value: string, help: string, read?: (text: string) => unknown];

/** Text that is no number stays as it is, for the error to quote. */
function asNumber(text: string): number | string {
  return /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : text;
}

function asBoolean(text: string): boolean | string {
  return text === "true" || text === "false" ? text === "true" : text;
}

function asDelimiter(text: string): string {
  return text === "tab" || text === "\\t" ? "\t" : text;
}

/** Items between commas. `\,` is a comma within one. */
function asList(text: string): string[] {
  return text.split(/(?<!\\),/).map((item) => item.replaceAll("\\,", ",").trim());
}

function asTypes(text: string): Record<string, ColumnType> {
  return Object.fromEntries(
    asList(text).map((item) => {
      const [, column, type] = item.match(/^(.+)=([^=]*)$/s) ?? [];
      if (column !== undefined) return [column.trim(), type.trim() as ColumnType];
      throw new RangeError(`Cannot use ${quote(item)} in --types: give a column and its type, as in zip=text`);
    }),
  );
}

const RULES = { ...FORMAT_RULES, maxMegabytes: is.positive };

const FILE_FLAGS: Record<keyof typeof RULES, FileFlag> = {
  columns: ["columns", "A,B", "The only columns to read.", asList],
  types: ["types", "A=text,B=date", "The types of some columns: number, date, boolean or text.", asTypes],
  missingValues: ["missing-values", "A,B", "The cells that mean a gap, in place of NA, N/A and the like.", asList],
  decimal: ["decimal", "MARK", "The decimal mark: . or ,"],
  dateOrder: ["date-order", "ORDER", "day-first or month-first."],
  centuryStart: ["century-start", "YEAR", "The first of the hundred years that two digits can mean (1969).", asNumber],
  header: ["header", "true|false", "Whether the first row holds the names of the columns.", asBoolean],
  names: ["column-names", "A,B", "Names for all columns, in place of any header.", asList],
  headerRows: ["header-rows", "N", "How many rows the header has.", asNumber],
  skipLines: ["skip-lines", "N", "How many lines stand above the table.", asNumber],
  skipFooter: ["skip-footer", "N", "How many lines that are not blank stand below it.", asNumber],
  delimiter: ["delimiter", "MARK", "The character between cells, or tab.", asDelimiter],
  quote: ["quote", "MARK", "The character around cells; empty for none."],
  comment: ["comment", "MARK", "The character that starts a comment line."],
  encoding: ["encoding", "NAME", "Such as utf-8 or windows-1252."],
  raggedRows: ["ragged-rows", "RULE", "error, pad or skip, for rows of too few or too many cells."],
  sheet: ["sheet", "NAME", "The sheet of a workbook."],
  range: ["range", "CELLS", "The cells of that sheet, such as B3:F20."],
  key: ["json-key", "KEY", "The key under which a JSON file holds its table."],
  orient: ["orient", "WAY", "columns or index, for a JSON object of objects."],
  fileInZip: ["file-in-zip", "NAME", "The table to read from a zip archive of several."],
  maxMegabytes: ["max-megabytes", "N", "The limit for a file that is read whole (2000).", asNumber],
};

const HELP_COLUMN = 24;

export const FILE_FLAG_NAMES: readonly string[] = Object.values(FILE_FLAGS).map(([flag]) => flag);

export const FILE_FLAG_HELP: string = Object.values(FILE_FLAGS)
  .map(([flag, value, help]) => `  ${`--${flag} ${value}`.padEnd(HELP_COLUMN)}${help}`).join("\n");

/** The options that the flags give for `readTable`. */
export function readingOptionsOf(command: string, flags: CommandArguments["flags"]): ReadTableOptions {
  const options: Record<string, unknown> = {};
  for (const [option, [flag, , , read = String]] of Object.entries(FILE_FLAGS)) {
    const text = flags[flag];
    if (text === undefined) continue;
    options[option] = read(text);
    checkValue(command, `--${flag}`, options[option], RULES[option as keyof typeof RULES]);
  }
  return options;
}
