import type { CellOptions } from "../cells/interpreter.ts";
import type { Reading } from "../cells/reading.ts";
import { guessHeader, type HeaderGuess, isValue, readRows, saysNoValue, valueColumns } from "../header.ts";
import { isKnownUnit } from "./subheader.ts";
import { commonestCount, isFilled, type SampleRecord, spanOf, withoutComments } from "./sample.ts";

const MAX_JUDGED_CELLS = 20_000;
const MAX_DETAIL_LINES = 20;
const MAX_TITLE_LINES = 100;
const MAX_TITLE_WORDS = 200;

export function filledCount(record: SampleRecord): number {
  return record.cells().filter(isFilled).length;
}

/** Tells the table in a sample from the titles, comments and export details above it. */
export class TableFinder {
  readonly records: readonly SampleRecord[];
  readonly width: number;
  /** How many rows to judge by. */
  readonly #depth: number;
  readonly #delimiter?: string;
  readonly #options: CellOptions;
  readonly #guesses: HeaderGuess[] = [];

  /** A file of one column has no `delimiter`. */
  constructor(records: readonly SampleRecord[], delimiter: string | undefined, options: CellOptions) {
    const body = withoutComments(records);
    const count = delimiter === undefined ? 1 : commonestCount(body).count;
    this.records = records;
    this.#delimiter = delimiter;
    this.#options = options;
    this.#depth = Math.max(3, Math.min(50, Math.floor(MAX_JUDGED_CELLS / count)));
    const typical = body.filter((record) => record.count === count).slice(0, 4 * this.#depth);
    const hasFullRecord = typical.some((record) => spanOf(record) === count);
    this.width = hasFullRecord ? count : Math.max(1, ...typical.map(spanOf));
  }

  fits(record: SampleRecord): boolean {
    return record.count >= this.width && spanOf(record) <= this.width;
  }

  /** The cells of the records below `index`. */
  rowsBelow(index: number): string[][] {
    const below = this.records.slice(index + 1, index + 1 + this.#depth);
    return below.filter((record) => this.fits(record)).map((record) => record.cells());
  }

  guessAt(index: number): HeaderGuess {
    const cells = this.records[index].cells().slice(0, this.width);
    return this.#guesses[index] ??= guessHeader([cells, ...this.rowsBelow(index)], this.#options);
  }

  /** The position of the header, or of the first row if there is none. */
  findTop(): number {
    const { records, width } = this;
    const spaced = this.#delimiter === " " ? this.#topOfSpaced() : undefined;
    if (spaced !== undefined) return spaced;
    const isFull = (record: SampleRecord): boolean => this.fits(record) && 2 * filledCount(record) > width;
    const full = records.findIndex((record) => !record.isComment && isFull(record));
    if (full < 0) return Math.max(0, records.findIndex((record) => !record.isComment && this.fits(record)));
    const apart = this.#headerAfterGap(full);
    if (apart !== undefined) return apart;
    const guess = this.guessAt(full);
    if (guess.isProven) return full;

    // With no proof that the table starts here, only titles and comments may be skipped.
    const isTitle = (record: SampleRecord, index: number): boolean => {
      if (spanOf(record) !== 1) return false;
      if (this.fits(record)) return guess.isHeader;
      return width > 2 || this.#hasGapBelow(index) || records[index + 1].isComment;
    };
    const other = records.slice(0, full).findIndex((record, index) => !record.isComment && !isTitle(record, index));
    if (other >= 0) return other;

    const above = records[full - 1];
    if (guess.isHeader || !above?.isComment || !this.fits(above)) return full;
    const [firstCell] = above.cells();
    const isCommentedHeader = firstCell[0] === "#" && (width > 1 || /^# ?\w+$/.test(firstCell));
    return isCommentedHeader ? full - 1 : full;
  }

  /** Between spaces, the words of a title are cells too, so the table is found by its first row of values. */
  #topOfSpaced(): number | undefined {
    const { width } = this;
    const records = withoutComments(this.records).slice(0, this.#depth + MAX_TITLE_LINES);
    if (width > MAX_TITLE_WORDS) return undefined;
    const rows = readRows(records.map((record) => record.cells().slice(0, spanOf(record))), this.#options);
    const fitting = rows.filter((row) => row.length === width);
    const columns = valueColumns(fitting.slice(fitting.length >> 1), width);
    const isName = (i: number, j: number): boolean => rows[i][j].kind === "text" && !saysNoValue(records[i].cells()[j]);
    const isRow = (row: Reading[], i: number): boolean => row.length === width && !columns.some((j) => isName(i, j));
    const isNames = (i: number): boolean =>
      i >= 0 && [width, width - 1].includes(rows[i].length) && !rows[i].some(isValue);
    const isHeader = (i: number): boolean => isNames(i) && !isRow(rows[i], i);

    // A title such as "Table 1" may pass for a row, but then the header follows it.
    const first = rows.findIndex((row, i) =>
      (isRow(row, i) || row.length > 1 && row.every(isValue)) && !(i === 0 && rows[1]?.length === width && isHeader(1))
    );
    if (first < 1 || columns.length === 0 && !isHeader(first - 1) && rows[0].length >= width - 1) return undefined;
    // A short row may stand between the header and the first full one.
    let top = rows.findLastIndex((row, i) => i < first && !(row.length < width && row.every(isValue)));
    if (top < 0) return undefined;
    const isSubheader = this.isRule(this.records.indexOf(records[top])) || records[top].cells().some(isKnownUnit);
    const isAttached = top > 0 && records[top - 1].nextLine === records[top].line;
    if (isSubheader && isAttached && rows[top - 1].length === rows[top].length) top--;
    else if (columns.length === 0 && !isHeader(top)) top = first;
    else if (Math.abs(rows[top].length - width) > 1 || records[top].cells()[0]?.endsWith(":")) top = first;
    return this.records.indexOf(records[top]);
  }

  #hasGapBelow(index: number): boolean {
    return this.records[index + 1]?.line > this.records[index].nextLine;
  }

  /** A header under a blank line and some details, such as `Source,Census`, that are as wide as the table. */
  #headerAfterGap(from: number): number | undefined {
    const { records } = this;
    const last = records.findIndex((_, index) => index >= from && this.#hasGapBelow(index));
    if (last < 0 || last > from + MAX_DETAIL_LINES || this.#hasGapBelow(last + 1) || !this.fits(records[last + 1])) {
      return undefined;
    }
    const columns = valueColumns(readRows(this.rowsBelow(last + 1)), this.width);
    const rows = readRows(records.slice(from, last + 2).map((record) => record.cells()));
    const isHeader = rows[rows.length - 1].slice(0, this.width).every(({ kind }) => kind === "text");
    const areDetails = rows.every((row) => columns.some((j) => row[j]?.kind === "text"));
    return isHeader && areDetails && (columns.length > 1 || last > from) ? last + 1 : undefined;
  }

  /** Whether a record only underlines the header, as Markdown and database shells do. */
  isRule(index: number): boolean {
    const cells = this.records[index]?.cells().filter(isFilled) ?? [];
    return cells.length > 0 && cells.every((cell) => /^\s*:?--+:?\s*$/.test(cell));
  }

  /** Whether the header lacks a name for a first column of row labels, as R's `write.table` leaves it. */
  lacksFirstName(index: number, isQuoted: (record: SampleRecord) => boolean): boolean {
    const { records, width } = this;
    const header = records[index];
    // Blanks at the end of a line are no cell where blanks are the delimiter.
    const count = this.#delimiter === " " ? spanOf(header) : header.count;
    if (count !== width - 1 || spanOf(header) !== count) return false;
    const labels = this.rowsBelow(index).map((cells) => cells[0]);
    if (labels.length === 0 || new Set(labels).size < labels.length) return false;
    if (records.slice(index, index + 1 + labels.length).every(isQuoted) && (width > 2 || this.#delimiter === " ")) {
      return true;
    }
    if (labels.length < 2) return false;
    // No number holds a tab, so the extra cell is no decimal that was split.
    if (this.#delimiter === "\t" && width > 2) return true;
    // Under one name, 1,5 and 2,5 are more likely decimals.
    if (width === 2) return this.#delimiter !== "," && labels.every((label, i) => +label === i + 1);
    return labels.every((label, i) => !/^[\d\s.+-]*$/.test(label) || +label === +labels[0] + i);
  }
}
