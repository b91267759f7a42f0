import { counted } from "../../runtime/text.ts";
import { readNumber } from "../cells/numbers.ts";
import { unmarkText } from "../cells/text_marks.ts";
import { headerWarning } from "../header.ts";
import { checkColumnCount, MAX_RECORD_BYTES } from "../limits.ts";
import { defaultNames, nameColumns, type Naming } from "../names.ts";
import { chooseNames } from "../table_options.ts";
import { guessDelimiter, unsplitWarnings } from "./delimiter.ts";
import type { CsvFormat } from "./options.ts";
import { Sample, type SampleRecord, spanOf } from "./sample.ts";
import { findSubheader, subheaderWarning } from "./subheader.ts";
import { filledCount, TableFinder } from "./table_finder.ts";
import type { TextFile } from "./text_file.ts";
import type { Dialect } from "./tokenizer.ts";

/** What a file of one column is split at: a control character that no text holds. */
export const NO_DELIMITER = "\x1f";
const MAX_GUESSED_HEADER_ROWS = 3;

/** Where the table is in a file, and how it is written. */
export interface Layout extends Dialect, Naming {
  /** The byte and the line at which the rows start. */
  readonly dataStart: number;
  readonly dataLine: number;
  readonly headerLine?: number;
  /** The first cell of the header that was read as Windows-1252. */
  readonly legacyText?: string;
}

function headerCells(
  finder: TableFinder,
  top: number,
  label: string,
  isQuoted: (record: SampleRecord) => boolean,
): string[] {
  const record = finder.records[top];
  const cells = record.cells();
  if (record.count === 0) {
    throw new SyntaxError(
      `Cannot read line ${record.line} of ${label}: a quote in it is not closed; close it, or set "quote" to ""`,
    );
  }
  if (finder.lacksFirstName(top, isQuoted)) return ["", ...cells.slice(0, spanOf(record))];
  const header = cells.slice(0, Math.max(spanOf(record), Math.min(finder.width, cells.length)));
  // NumPy writes its header as a comment.
  return header.with(0, header[0].replace(/^# (?!of )(?=\S)/, "")).map((name) => unmarkText(name.trim()) ?? name);
}

function emptyError({ input: { label } }: TextFile, sample: Sample, { skipLines }: CsvFormat): RangeError {
  if (sample.isPartial) {
    return new RangeError(
      `Cannot read ${label}: its first ${MAX_RECORD_BYTES >> 20} MB hold no whole row, and that is the limit for ` +
        "one; check that it is a CSV file",
    );
  }
  const cause = skipLines
    ? `nothing is below its first ${counted(skipLines, "line")}; lower "skipLines"`
    : "it is empty; export the table again";
  return new RangeError(`Cannot read ${label}: ${cause}`);
}

/** The last of the rows of units or questions below a header, or the header itself. */
function guessHeaderEnd(finder: TableFinder, top: number, options: CsvFormat, warnings: string[]): SampleRecord {
  const { records, width } = finder;
  let end = top;
  while (end - top + 1 < MAX_GUESSED_HEADER_ROWS && records[end + 1] && finder.fits(records[end + 1])) {
    const next = records[end + 1];
    const row = next.cells().slice(0, width);
    const subheader = findSubheader(records[top].cells(), row, finder.rowsBelow(end + 1), options);
    if (subheader) warnings.push(subheaderWarning(subheader, next.line, end - top + 2));
    if (!subheader || subheader.kind === "doubtful") break;
    end++;
  }
  return records[end];
}

/** The last record of the header, or nothing if there is no header. */
function findHeader(
  finder: TableFinder,
  top: number,
  options: CsvFormat,
  warnings: string[],
): SampleRecord | undefined {
  const { records } = finder;
  const { header, headerRows } = options;
  if (headerRows !== undefined && header === false) {
    throw new RangeError(`Cannot read a header of ${counted(headerRows, "row")} when "header" is false: set only one`);
  }
  const isGuessed = header === undefined && headerRows === undefined && records[top].count > 0;
  const { isHeader, isSure } = isGuessed ? finder.guessAt(top) : { isHeader: header ?? true, isSure: true };
  if (!isSure && (isHeader || !options.names)) warnings.push(headerWarning(isHeader));
  if (!isHeader) return undefined;
  if (isGuessed && !finder.isRule(top + 1)) return guessHeaderEnd(finder, top, options, warnings);
  const end = top + (headerRows ?? 1) - 1;
  if (end < records.length) return records[finder.isRule(end + 1) ? end + 1 : end];
  throw new RangeError(
    `Cannot read a header of ${counted(end - top + 1, "row")}: the file has ${
      records.length - top
    }; lower "headerRows"`,
  );
}

/** Warns if a line above the table might have been part of it. With no header, so might a row such as `#f00,3`. */
function skippedLineWarnings(records: readonly SampleRecord[], top: number, hasHeader: boolean): string[] {
  const mayBeRow = (record: SampleRecord): boolean =>
    record.isComment
      ? !hasHeader && record.count === records[top].count && /^#[^\s#]/.test(record.cells()[0])
      : record.count === 0 || filledCount(record) > 1 || readNumber(record.cells()[0].trim()) !== undefined;
  const skipped = records.slice(0, top).find(mayBeRow);
  if (!skipped) return [];
  return [
    `The table is taken to start at line ${records[top].line}, and line ${skipped.line} is left out; set "skipLines" ` +
    "to change that",
  ];
}

/** Finds the delimiter, the header and the first row, where the options do not give them. */
export async function findLayout(file: TextFile, options: CsvFormat): Promise<Layout> {
  const sample = await Sample.of(file, options);
  try {
    return layoutOf(sample, file, options);
  } finally {
    sample.close();
  }
}

function layoutOf(sample: Sample, file: TextFile, options: CsvFormat): Layout {
  const { label } = file.input;
  const marks = { quote: options.quote ?? '"', comment: options.comment, decimal: options.decimal };
  const found = options.delimiter ?? sample.declaredDelimiter ?? guessDelimiter(sample, marks);
  const dialect = { ...marks, delimiter: found ?? NO_DELIMITER };
  const records = sample.records(dialect);
  if (records.every((record) => record.count > 0 && /^[\s,;|]*$/.test(record.cells().join("")))) {
    throw emptyError(file, sample, options);
  }
  checkColumnCount(label, Math.max(...records.map(({ count }) => count)));

  const finder = new TableFinder(records, found, options);
  const top = options.skipLines === undefined ? finder.findTop() : 0;
  const first = records[top];
  const warnings: string[] = [];
  const headerEnd = findHeader(finder, top, options, warnings);
  warnings.unshift(...skippedLineWarnings(records, top, headerEnd !== undefined));

  // A last column with no value in the sample is padding, unless it is named or the file goes on.
  const least = options.names?.length ?? (sample.isPartial ? first.count : 0);
  const width = Math.max(finder.width, spanOf(first), Math.min(first.count, least));
  const isQuoted = (record: SampleRecord): boolean => sample.textOf(record)[0] === marks.quote;
  const naming = nameColumns(
    chooseNames(headerEnd ? headerCells(finder, top, label, isQuoted) : defaultNames(width), options.names),
  );
  if (naming.names.length === 1 && !options.types?.[naming.names[0]]) {
    const rows = records.filter(({ start, isComment }) => start >= (headerEnd?.end ?? first.start) && !isComment);
    const cells = rows.map((record) => record.cells()[0] ?? "").filter((cell) => unmarkText(cell) === undefined);
    warnings.push(...unsplitWarnings(naming.names[0], cells));
  }
  return {
    ...dialect,
    ...naming,
    warnings: [...warnings, ...naming.warnings],
    dataStart: headerEnd?.end ?? first.start,
    dataLine: headerEnd?.nextLine ?? first.line,
    headerLine: headerEnd && first.line,
    legacyText: sample.tokenizer.legacyText,
  };
}
