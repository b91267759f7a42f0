import { guessHeader, type HeaderGuess, readRows, valueColumns } from "../names.ts";
import { commonestCount, type SampleRecord, withoutComments } from "./sample.ts";

export function filledCount(record: SampleRecord): number {
  return record.cells().reduce((count, cell) => count + +(cell.trim() !== ""), 0);
}

/** The number of cells up to the last that holds something. */
export function spanOf(record: SampleRecord): number {
  return record.cells().findLastIndex((cell) => cell.trim() !== "") + 1;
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
    const full = records.findIndex((record) => !record.isComment && isFull(record));
    if (full < 0) return Math.max(0, records.findIndex((record) => !record.isComment && this.fits(record)));
    const apart = this.#headerAfterGap(full);
    if (apart !== undefined) return apart;
    const guess = this.guessAt(full);
    if (guess.isProven) return full;
    // With no proof that the table starts here, only titles and comments may be passed over.
    const isTitle = (record: SampleRecord, index: number): boolean =>
      record.count > 0 && spanOf(record) === 1 &&
      (this.fits(record)
        ? guess.isHeader
        : width > 2 || records[index + 1].line > record.nextLine || records[index + 1].isComment);
    const other = records.slice(0, full).findIndex((record, index) => !record.isComment && !isTitle(record, index));
    if (other >= 0) return other;
    const isNamedInComment = full > 0 && !guess.isHeader && records[full - 1].isComment &&
      this.fits(records[full - 1]) &&
      records[full - 1].cells()[0][0] === "#" && (width > 1 || /^# ?\w+$/.test(records[full - 1].cells()[0]));
    return isNamedInComment ? full - 1 : full;
  }

  /** A header under a blank line and some details, such as `Source,Census`, that are as wide as the table. */
  #headerAfterGap(from: number): number | undefined {
    const { records } = this;
    const hasGapBelow = (index: number): boolean => records[index + 1]?.line > records[index].nextLine;
    const last = records.findIndex((_, index) => index >= from && hasGapBelow(index));
    if (last < 0 || last > from + 20 || hasGapBelow(last + 1) || !this.fits(records[last + 1])) return undefined;
    const columns = valueColumns(readRows(this.rowsBelow(last + 1)), this.width);
    const rows = readRows(records.slice(from, last + 2).map((record) => record.cells()));
    const isHeader = rows.at(-1)!.slice(0, this.width).every(({ kind }) => kind === "text");
    const areDetails = rows.every((row) => columns.some((j) => row[j]?.kind === "text"));
    return isHeader && areDetails && (columns.length > 1 || last > from) ? last + 1 : undefined;
  }

  /** Whether a record only underlines the header, as Markdown and database shells do. */
  isRule(index: number): boolean {
    const cells = this.records[index]?.cells().filter((cell) => cell.trim() !== "") ?? [];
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
