import { guessHeader, type HeaderGuess, readRows, valueColumns } from "../names.ts";
import { commonestCount, isFilled, type SampleRecord, withoutComments } from "./sample.ts";

const MAX_JUDGED_CELLS = 20_000;
const MAX_DETAIL_LINES = 20;

export function filledCount(record: SampleRecord): number {
  return record.cells().filter(isFilled).length;
}

/** The number of cells up to the last that holds something. */
export function spanOf(record: SampleRecord): number {
  return record.cells().findLastIndex(isFilled) + 1;
}

/** Tells the table in a sample from the titles, comments and export details above it. */
export class TableFinder {
  readonly records: readonly SampleRecord[];
  readonly width: number;
  /** How many rows to judge by. */
  readonly #depth: number;

  constructor(records: readonly SampleRecord[], isSingleColumn: boolean) {
    const body = withoutComments(records);
    const count = isSingleColumn ? 1 : commonestCount(body).count;
    this.records = records;
    this.#depth = Math.max(3, Math.min(50, Math.floor(MAX_JUDGED_CELLS / count)));
    const typical = body.filter((record) => record.count === count).slice(0, 4 * this.#depth);
    this.width = Math.max(1, ...typical.map(spanOf));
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
    return guessHeader([cells, ...this.rowsBelow(index)]);
  }

  /** The position of the header, or of the first row if there is none. */
  findTop(): number {
    const { records, width } = this;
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

  /** Whether a record holds units, such as kg and $, for the columns of numbers below it. */
  isUnits(index: number): boolean {
    if (!this.records[index] || !this.fits(this.records[index])) return false;
    const cells = this.records[index].cells().map((cell) => cell.trim());
    const [readings] = readRows([cells]);
    const columns = new Set(valueColumns(readRows(this.rowsBelow(index)), this.width));
    const isUnit = (cell: string, j: number): boolean =>
      columns.has(j) ? cell.length <= 16 && !/^\W?\d+(?![\d/])/.test(cell) : /^(?:|-|[[(].*[\])])$/.test(cell);
    return columns.size > 1 && cells.every(isUnit) && readings.every(({ kind }) => kind !== "boolean") &&
      readings.some(({ kind }, j) => kind === "text" && columns.has(j));
  }

  /** Whether the header lacks a name for a first column of row labels, as R's `write.table` leaves it. */
  lacksFirstName(index: number): boolean {
    const header = this.records[index];
    const labels = this.rowsBelow(index).map((cells) => cells[0]);
    const areLabels = labels.every((label, i) => !/^[\d\s.+-]*$/.test(label) || +label === +labels[0] + i);
    return header.count === this.width - 1 && spanOf(header) === header.count && this.width > 2 && labels.length > 1 &&
      new Set(labels).size === labels.length && areLabels;
  }
}
