import { counted, quote } from "../../display/format.ts";
import { checkColumnCount, MAX_RECORD_BYTES } from "../limits.ts";
import {
  defaultNames,
  guessHeader,
  type HeaderGuess,
  headerWarning,
  nameColumns,
  type Naming,
  readRows,
  valueColumns,
} from "../names.ts";
import { chooseNames } from "../table_options.ts";
import type { CsvFormat } from "./options.ts";
import { commonestCount, Sample, type SampleRecord, withoutRemarks } from "./sample.ts";
import type { TextFile } from "./text_file.ts";
import type { Dialect } from "./tokenizer.ts";

/** Where the table is in a file, and how it is written. */
export interface Layout extends Dialect, Naming {
  /** The byte and the line at which the rows start. */
  readonly dataStart: number;
  readonly dataLine: number;
  readonly headerLine?: number;
  /** The first cell of the header that was read as Windows-1252. */
  readonly legacyText?: string;
}

function filledCount(record: SampleRecord): number {
  return record.cells().reduce((count, cell) => count + +(cell.trim() !== ""), 0);
}

/** The number of cells up to the last that holds something. */
function spanOf(record: SampleRecord): number {
  return record.cells().findLastIndex((cell) => cell.trim() !== "") + 1;
}

/** Tells the table in a sample from the titles, comments and export details above it. */
class TableFinder {
  readonly records: readonly SampleRecord[];
  readonly width: number;
  /** How many rows to judge by. */
  readonly #depth: number;

  constructor(records: readonly SampleRecord[], isSingleColumn: boolean) {
    const body = withoutRemarks(records), count = isSingleColumn ? 1 : commonestCount(body).count;
    this.records = records;
    this.#depth = Math.max(3, Math.min(50, Math.floor(20_000 / count)));
    const typical = body.filter((record) => record.count === count).slice(0, 4 * this.#depth);
    this.width = Math.max(1, ...typical.map(spanOf));
  }

  fits(record: SampleRecord): boolean {
    return record.count >= this.width && spanOf(record) <= this.width;
  }

  /** The cells of the records below `index`. */
  rowsBelow(index: number): string[][] {
    return this.records.slice(index + 1, index + 1 + this.#depth).filter((r) => this.fits(r)).map((r) => r.cells());
  }

  guessAt(index: number): HeaderGuess {
    const cells = this.records[index].cells().slice(0, this.width);
    return guessHeader([cells, ...this.rowsBelow(index)]);
  }

  /** The position of the header, or of the first row if there is none. */
  findTop(): number {
    const { records, width } = this;
    const isFull = (record: SampleRecord): boolean => this.fits(record) && 2 * filledCount(record) > width;
    const full = records.findIndex((record) => !record.isRemark && isFull(record));
    if (full < 0) return Math.max(0, records.findIndex((record) => !record.isRemark && this.fits(record)));
    const apart = this.#headerAfterGap(full);
    if (apart !== undefined) return apart;
    const guess = this.guessAt(full);
    if (guess.isProven) return full;
    // With no proof that the table starts here, only titles and remarks may be passed over.
    const isTitle = (record: SampleRecord, index: number): boolean =>
      record.count > 0 && spanOf(record) === 1 &&
      (this.fits(record)
        ? guess.isHeader
        : width > 2 || records[index + 1].line > record.nextLine || records[index + 1].isRemark);
    const other = records.slice(0, full).findIndex((record, index) => !record.isRemark && !isTitle(record, index));
    if (other >= 0) return other;
    const isNamedInRemark = full > 0 && !guess.isHeader && records[full - 1].isRemark && this.fits(records[full - 1]) &&
      records[full - 1].cells()[0][0] === "#" && (width > 1 || /^# ?\w+$/.test(records[full - 1].cells()[0]));
    return isNamedInRemark ? full - 1 : full;
  }

  /** A header under a blank line and some details, such as `Source,Census`, that are as wide as the table. */
  #headerAfterGap(from: number): number | undefined {
    const { records } = this,
      hasGapBelow = (index: number): boolean => records[index + 1]?.line > records[index].nextLine;
    const last = records.findIndex((_, index) => index >= from && hasGapBelow(index));
    if (last < 0 || last > from + 20 || hasGapBelow(last + 1) || !this.fits(records[last + 1])) return undefined;
    const columns = valueColumns(readRows(this.rowsBelow(last + 1)), this.width);
    const rows = readRows(records.slice(from, last + 2).map((record) => record.cells()));
    const isHeader = rows.at(-1)!.slice(0, this.width).every(({ kind }) => kind === "text");
    const areDetails = rows.every((row) => columns.some((j) => row[j]?.kind === "text"));
    return isHeader && areDetails && (columns.length > 1 || last > from) ? last + 1 : undefined;
  }

  /** Whether a record holds units, such as kg and $, for the columns of numbers below it. */
  isUnits(index: number): boolean {
    if (!this.records[index] || !this.fits(this.records[index])) return false;
    const cells = this.records[index].cells().map((cell) => cell.trim()), [readings] = readRows([cells]);
    const columns = new Set(valueColumns(readRows(this.rowsBelow(index)), this.width));
    const isUnit = (cell: string, j: number): boolean =>
      columns.has(j) ? cell.length <= 16 && !/^\W?\d+(?![\d/])/.test(cell) : /^(?:|-|[[(].*[\])])$/.test(cell);
    return columns.size > 1 && cells.every(isUnit) && readings.every(({ kind }) => kind !== "boolean") &&
      readings.some(({ kind }, j) => kind === "text" && columns.has(j));
  }

  /** Whether the header lacks a name for a first column of row labels, as R's `write.table` leaves it. */
  lacksFirstName(index: number): boolean {
    const header = this.records[index], labels = this.rowsBelow(index).map((cells) => cells[0]);
    const areLabels = labels.every((label, i) => !/^[\d\s.+-]*$/.test(label) || +label === +labels[0] + i);
    return header.count === this.width - 1 && spanOf(header) === header.count && this.width > 2 && labels.length > 1 &&
      new Set(labels).size === labels.length && areLabels;
  }
}

function headerCells(finder: TableFinder, top: number, label: string): string[] {
  const record = finder.records[top], cells = record.cells();
  if (record.count === 0) {
    throw new SyntaxError(
      `Cannot read line ${record.line} of ${label}: a quote in it is not closed; close it, or set "quote" to ""`,
    );
  }
  if (finder.lacksFirstName(top)) return ["", ...cells];
  const header = cells.slice(0, Math.max(spanOf(record), Math.min(finder.width, cells.length)));
  // NumPy writes its header as a comment.
  return header.with(0, header[0].replace(/^# (?!of )(?=\S)/, ""));
}

function emptyError({ input: { label } }: TextFile, sample: Sample, { skipLines }: CsvFormat): RangeError {
  if (sample.isPartial) {
    return new RangeError(
      `Cannot read ${label}: its first ${MAX_RECORD_BYTES >> 20} MB hold no whole row, and that is the limit for ` +
        "one; check that it is a CSV file",
    );
  }
  const cause = skipLines ? `nothing is below its first ${counted(skipLines, "line")}; lower "skipLines"` : undefined;
  return new RangeError(`Cannot read ${label}: ${cause ?? "it is empty; export the table again"}`);
}

/** Finds the delimiter, the header and the first row, where the options do not give them. */
export async function findLayout(file: TextFile, options: CsvFormat): Promise<Layout> {
  const { label } = file.input, sample = await Sample.of(file, options), warnings: string[] = [];
  const rest = { quote: options.quote ?? '"', comment: options.comment, decimal: options.decimal };
  const found = options.delimiter ?? sample.declaredDelimiter ?? sample.guessDelimiter(rest);
  // A single column needs a delimiter that its cells do not hold.
  const dialect = { ...rest, delimiter: found ?? "\x1f" }, records = sample.records(dialect);
  if (records.every((record) => record.count > 0 && /^[\s,;|]*$/.test(record.cells().join("")))) {
    throw emptyError(file, sample, options);
  }
  checkColumnCount(label, Math.max(...records.map(({ count }) => count)));
  const finder = new TableFinder(records, found === undefined);
  const top = options.skipLines === undefined ? finder.findTop() : 0, first = records[top];
  const guess = options.header === undefined && first.count > 0
    ? finder.guessAt(top)
    : { isHeader: options.header ?? true, isSure: true };
  if (!guess.isSure && !(options.names && !guess.isHeader)) warnings.push(headerWarning(guess.isHeader));
  const passed = records.slice(0, top).find((record) =>
    !record.isRemark && (record.count === 0 || filledCount(record) > 1)
  );
  if (passed) {
    warnings.push(
      `The table is taken to start at line ${first.line}, and line ${passed.line} is left out; set "skipLines" to change that`,
    );
  }
  // Markdown and database shells underline the header.
  const hasRule = guess.isHeader && /^[\s:]*--[-\s:]*$/.test(records[top + 1]?.cells().join("") ?? "") &&
    filledCount(records[top + 1]) === filledCount(first);
  const hasUnits = guess.isHeader && !hasRule && options.header === undefined && finder.isUnits(top + 1);
  const last = records[hasUnits || hasRule ? top + 1 : top];
  if (hasUnits) {
    const example = quote(last.cells().find((cell) => cell.trim().length > 0));
    warnings.push(`Line ${last.line} is left out as a row of units, such as ${example}; "header": true keeps it`);
  }
  const width = options.names && first.count >= options.names.length && finder.width < options.names.length
    ? options.names.length
    : Math.max(finder.width, spanOf(first));
  const naming = nameColumns(
    chooseNames(guess.isHeader ? headerCells(finder, top, label) : defaultNames(width), options.names),
  );
  return {
    ...dialect,
    ...naming,
    warnings: [...warnings, ...naming.warnings],
    dataStart: guess.isHeader ? last.end : first.start,
    dataLine: guess.isHeader ? last.nextLine : first.line,
    headerLine: guess.isHeader ? first.line : undefined,
    legacyText: sample.tokenizer.legacyText,
  };
}
