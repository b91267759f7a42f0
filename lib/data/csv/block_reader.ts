import { counted, formatNumber, quote } from "../../runtime/text.ts";
import type { RawCells } from "../cells/raw_cells.ts";
import { MAX_RECORD_BYTES } from "../limits.ts";
import { findFooter, TAIL_BYTES } from "./footer.ts";
import type { Layout } from "./layout.ts";
import type { CsvFormat } from "./options.ts";
import { afterLastLine, isFilled } from "./sample.ts";
import { CHUNK_BYTES, type TextFile } from "./text_file.ts";
import { type Fault, LF, Tokenizer } from "./tokenizer.ts";

/** Whole records of a text, by byte. `line` is that of the first, or NaN if it is not known. */
export interface ByteRange {
  readonly from: number;
  readonly to: number;
  readonly line: number;
}

/** Rows that are split but not typed. They are valid until the next block. */
export interface RawBlock extends ByteRange {
  readonly rowCount: number;
  /** About how much of the file has been read, from 0 to 1. */
  readonly share: number;
  cells(column: number): RawCells;
  /** The bytes of a row, with its line end. */
  record(row: number): Uint8Array;
}

/** What was left out of the rows. */
export interface SkippedText {
  empty: number;
  comments: number;
  ragged: number;
  firstRagged?: number;
  /** The bytes below the last row. */
  footer?: Uint8Array;
  footerWarning?: string;
  /** Whether a quoted cell holds a line break. */
  hasMultilineRows?: boolean;
}

/** The text in the tokenizer's memory: where it is in the file, and how far it can be read. */
interface Window {
  readonly offset: number;
  readonly line: number;
  readonly end: number;
  readonly isLast: boolean;
  readonly share: number;
}

/** Reads the rows of a file block by block, in memory that does not grow with it. */
export class BlockReader {
  readonly skipped: SkippedText = { empty: 0, comments: 0, ragged: 0 };
  readonly tokenizer: Tokenizer;
  readonly #blockBytes: number;

  /** A block has about `blockBytes` of text, or at least one record. */
  constructor(readonly file: TextFile, readonly layout: Layout, readonly options: CsvFormat, blockBytes?: number) {
    this.tokenizer = new Tokenizer(layout.names.length, file.chunkEncoding);
    this.tokenizer.setDialect(layout);
    this.#blockBytes = blockBytes ??
      Math.min(MAX_RECORD_BYTES / 2, Math.max(CHUNK_BYTES / 2, 1024 * layout.names.length));
  }

  /** The blocks of a range, or of all rows. A block may have no rows. `onBytes` sees the text as it is read. */
  async *blocks(range?: ByteRange, onBytes?: (bytes: Uint8Array) => void): AsyncGenerator<RawBlock> {
    const { tokenizer, file, layout } = this;
    const { text } = tokenizer;
    let offset = range?.from ?? layout.dataStart;
    let line = range?.line ?? layout.dataLine;
    let filled = 0;
    let wanted = this.#blockBytes;
    for await (const { bytes, share } of file.chunks(offset, range?.to)) {
      onBytes?.(bytes);
      text.set(bytes, filled);
      filled += bytes.length;
      // The tail is held back, since it may turn out to be a footer.
      if (filled < wanted + TAIL_BYTES) continue;
      const end = afterLastLine(text, filled - TAIL_BYTES - 1, filled);
      yield* this.#blocksIn({ offset, line, end, isLast: false, share });
      const used = tokenizer.position;
      text.copyWithin(0, used, filled);
      filled -= used;
      offset += used;
      line += tokenizer.line;
      if (filled > MAX_RECORD_BYTES + TAIL_BYTES) throw this.#tooLong(line, offset, end > used);
      // Doubling keeps the work on a very long record linear.
      wanted = used > 0 ? this.#blockBytes : Math.min(2 * wanted, MAX_RECORD_BYTES);
    }
    if (!range) filled = this.#withoutFooter(filled);
    const end = afterLastLine(text, filled, filled) < filled ? filled + 1 : filled;
    text[filled] = end > filled ? LF : 0;
    yield* this.#blocksIn({ offset, line, end, isLast: true, share: 1 });
  }

  #withoutFooter(filled: number): number {
    const start = Math.max(0, filled - TAIL_BYTES);
    const tail = this.tokenizer.text.subarray(start, filled);
    const { end, warning } = findFooter(tail, this.layout, this.options.skipFooter);
    this.skipped.footer = tail.slice(end);
    this.skipped.footerWarning = warning;
    return start + end;
  }

  *#blocksIn(window: Window): Generator<RawBlock> {
    const { tokenizer, skipped, file } = this;
    const { offset, line, end } = window;
    tokenizer.seek(0, 0);
    let isWaiting = false;
    while (tokenizer.position < end && !isWaiting) {
      const from = offset + tokenizer.position;
      const firstLine = line + tokenizer.line;
      let rowCount = 0;
      do {
        const before = tokenizer.line - rowCount;
        rowCount = tokenizer.read(rowCount, end, this.options.raggedRows === "pad");
        skipped.empty += tokenizer.emptyCount;
        skipped.hasMultilineRows ||= tokenizer.line - rowCount - tokenizer.emptyCount > before;
        isWaiting = tokenizer.fault !== undefined && !this.#skipFaultyRecord(tokenizer.fault, window);
      } while (!isWaiting && rowCount < tokenizer.capacity && tokenizer.position < end);
      const to = offset + tokenizer.position;
      yield {
        from,
        to,
        line: firstLine,
        rowCount,
        share: file.isSeekable ? Math.min(1, to / file.input.size) : window.share,
        cells: (column) => tokenizer.cells(column, rowCount, line),
        record: (row) => tokenizer.record(row),
      };
    }
  }

  /** Skips a comment or a ragged row, or returns false to wait for more text. Throws on anything else. */
  #skipFaultyRecord(first: Fault, { offset, line, end, isLast }: Window): boolean {
    const { tokenizer, skipped } = this;
    const { position: start, line: lines } = tokenizer;
    const count = tokenizer.split(end);
    const fault = tokenizer.fault ?? first;
    const opening = String.fromCharCode(...tokenizer.text.subarray(start, start + 3));
    if (/^(?:#[ #]|```)/.test(opening) || opening[0] === "#" && count === 1) {
      tokenizer.seek(start, lines);
      tokenizer.skipLine();
      skipped.comments++;
      return true;
    }
    if (fault === "open-quote" && !isLast) {
      tokenizer.seek(start, lines);
      return false;
    }
    const place = this.#place(line + lines, offset + start);
    if (fault !== "ragged") throw this.#quoteError(place, count - 1);
    if (this.options.raggedRows !== "skip") throw this.#raggedError(place, count, isLast && tokenizer.position >= end);
    skipped.ragged++;
    skipped.firstRagged ??= line + lines;
    return true;
  }

  #place(line: number, offset: number): string {
    const where = Number.isNaN(line) ? `the line at byte ${offset}` : `line ${line}`;
    return `${where} of ${this.file.input.label}`;
  }

  #columnName(column: number): string {
    const name = this.layout.names[column];
    return name === undefined ? `column ${column + 1}` : `column ${column + 1} (${quote(name)})`;
  }

  #quoteError(place: string, column: number): SyntaxError {
    return new SyntaxError(
      `Cannot read ${place}: the quote that opens ${this.#columnName(column)} is not closed at the end of the cell; ` +
        `close it and double any quote inside, or set "quote" to "" if quotes are ordinary text`,
    );
  }

  #raggedError(place: string, count: number, isLastRow: boolean): RangeError {
    const { names, headerLine } = this.layout;
    const width = names.length;
    const reference = headerLine ? `the header in line ${headerLine}` : "the table";
    const sizes = `it has ${counted(count, "cell")} where ${reference} has ${formatNumber(width)}`;
    if (count < width) {
      const cause = isLastRow ? `; the file may be cut short, or have a footer for "skipFooter"` : "";
      return new RangeError(
        `Cannot read ${place}: ${sizes}, so ${this.#columnName(count)} is absent${cause}; correct the row, or set ` +
          `"raggedRows" to "pad" or "skip"`,
      );
    }
    const cells = this.tokenizer.splitCells(count);
    const extra = cells.findIndex((cell, j) => j >= width && isFilled(cell));
    return new RangeError(
      `Cannot read ${place}: ${sizes}, with ${quote(cells[extra])} in column ${extra + 1}; put quotes around cells ` +
        `that hold ${quote(this.layout.delimiter)}, or set "delimiter", "skipLines", or "raggedRows" to "skip"`,
    );
  }

  #tooLong(line: number, offset: number, isInQuotes: boolean): RangeError {
    const cure = isInQuotes ? `a quote in it is probably not closed; close it, or set "quote" to ""` : "shorten it";
    const place = this.#place(line, offset);
    return new RangeError(
      `Cannot read ${place}: the row is longer than the limit of ${MAX_RECORD_BYTES >> 20} MB; ${cure}`,
    );
  }
}
