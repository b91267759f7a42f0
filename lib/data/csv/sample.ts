import { MAX_RECORD_BYTES } from "../limits.ts";
import type { CsvFormat } from "./options.ts";
import { hasUtf8Mark, TextCursor, type TextFile } from "./text_file.ts";
import { afterLastLine, CR, type Dialect, isLineEnd, LF, Tokenizer } from "./tokenizer.ts";

/** A record near the top of a file. */
export interface SampleRecord {
  readonly start: number;
  readonly end: number;
  /** Its first line and the one after its last, from 1. */
  readonly line: number;
  readonly nextLine: number;
  /** The number of cells, or 0 if a quote is out of place. */
  readonly count: number;
  /** Whether it starts as a comment or a code fence does. */
  readonly isComment: boolean;
  cells(): string[];
}

/** In order of preference: a comma is the likeliest to be inside a cell. */
export const DELIMITERS: readonly string[] = ["\t", ";", "|", ","];
const CELL_ENDS = new Set([...DELIMITERS, " ", "\n", "\r"].map((mark) => mark.charCodeAt(0)));
const SAMPLE_RECORDS = 200;
const MIN_LINES = 30;
const TAB = 9;
const SPACE = 32;
const HASH = 35;
const UNDERSCORE = 95;
const BACKTICK = 96;

export function isFilled(cell: string): boolean {
  return cell.trim() !== "";
}

function countLines(bytes: Uint8Array, most: number): number {
  let count = 0;
  for (let at = 1; at < bytes.length && count < most; at++) {
    if (isLineEnd(bytes[at]) && bytes[at - 1] > CR) count++;
  }
  return count;
}

/** The number of cells up to the last that holds something. */
export function spanOf(record: SampleRecord): number {
  return record.cells().findLastIndex(isFilled) + 1;
}

/** Where the insides of the quoted cells start and end. The last one may be cut off if the text `isPartial`. */
function* quotedCells(bytes: Uint8Array, quote: number, isPartial: boolean): Generator<[number, number]> {
  for (let open = bytes.indexOf(quote); open >= 0; open = bytes.indexOf(quote, open + 1)) {
    if (open > 0 && !CELL_ENDS.has(bytes[open - 1])) continue;
    let close = bytes.indexOf(quote, open + 1);
    while (close >= 0 && bytes[close + 1] === quote) close = bytes.indexOf(quote, close + 2);
    if (close < 0) {
      // A quote that is left open in a title must not hide the table.
      if (isPartial && DELIMITERS.includes(String.fromCharCode(bytes[open - 1]))) yield [open + 1, bytes.length - 1];
      return;
    }
    if (!CELL_ENDS.has(bytes[close + 1])) continue;
    yield [open + 1, close];
    open = close;
  }
}

/** The commonest cell count of two or more, the larger in a tie, and how many records have it. */
export function commonestCount(records: readonly SampleRecord[]): { count: number; matches: number } {
  const groups = Map.groupBy(records.filter(({ count }) => count > 1), ({ count }) => count);
  return [...groups].map(([count, { length: matches }]) => ({ count, matches }))
    .sort((a, b) => b.matches - a.matches || b.count - a.count)[0] ?? { count: 1, matches: 0 };
}

/** The records that are not comments, unless all are. */
export function withoutComments(records: readonly SampleRecord[]): readonly SampleRecord[] {
  const others = records.filter(({ isComment }) => !isComment);
  return others.length > 0 ? others : records;
}

/** The top of a file, split under any dialect. */
export class Sample {
  readonly tokenizer: Tokenizer;
  /** Whether the file goes on after the sample. */
  readonly isPartial: boolean;
  /** The delimiter that a `sep=` line declares. */
  readonly declaredDelimiter?: string;
  readonly #end: number;
  readonly #start: number;
  readonly #firstLine: number;

  private constructor(tokenizer: Tokenizer, length: number, isPartial: boolean, skipLines: number) {
    this.tokenizer = tokenizer;
    const { text } = tokenizer;
    text[length] = LF;
    this.isPartial = isPartial;
    this.#end = isPartial ? afterLastLine(text, length - 1, length) : length + 1;

    tokenizer.seek(hasUtf8Mark(text) ? 3 : 0, 1);
    const top = String.fromCharCode(...text.subarray(tokenizer.position, tokenizer.position + 12));
    this.declaredDelimiter = /^"?sep=([^\w\r\n"\x80-\xff])"?[ ,;\t]*(?:[\r\n]|$)/i.exec(top)?.[1];
    const skipped = Math.max(skipLines, this.declaredDelimiter ? 1 : 0);
    while (tokenizer.line <= skipped && tokenizer.position < this.#end) tokenizer.skipLine();
    this.#start = tokenizer.position;
    this.#firstLine = tokenizer.line;
  }

  /** Reads enough lines to judge by, however long they are. */
  static async of(file: TextFile, { skipLines = 0 }: CsvFormat): Promise<Sample> {
    const tokenizer = Tokenizer.open(file.chunkEncoding);
    const cursor = new TextCursor(file, 0, MAX_RECORD_BYTES);
    const wanted = skipLines + MIN_LINES;
    try {
      let length = 0;
      for (let size = 1 << 16;; size *= 4) {
        length += await cursor.read(tokenizer.text.subarray(length, size));
        const isPartial = length === size;
        const bytes = tokenizer.text.subarray(0, length);
        if (!isPartial || size >= MAX_RECORD_BYTES || countLines(bytes, wanted) === wanted) {
          return new Sample(tokenizer, length, isPartial, skipLines);
        }
      }
    } finally {
      await cursor.close();
    }
  }

  close(): void {
    this.tokenizer.close();
  }

  /** The first records that are not blank or comments of the user's kind. */
  records(dialect: Dialect): SampleRecord[] {
    const { tokenizer } = this;
    const { text } = tokenizer;
    const records: SampleRecord[] = [];
    const blanks = [LF, CR, SPACE, TAB, dialect.delimiter.charCodeAt(0)];
    tokenizer.setDialect(dialect);
    tokenizer.seek(this.#start, this.#firstLine);
    let taken = 0;
    while (taken < SAMPLE_RECORDS && tokenizer.position < this.#end) {
      const { position: start, line } = tokenizer;
      if (isLineEnd(text[start]) || text[start] === dialect.comment?.charCodeAt(0)) {
        tokenizer.skipLine();
        continue;
      }
      const isComment = text[start] === HASH || text[start] === BACKTICK && text[start + 1] === BACKTICK;
      let count = tokenizer.split(this.#end);
      if (tokenizer.fault === "open-quote" && this.isPartial && taken > 0) break;
      if (tokenizer.fault) {
        count = 0;
        tokenizer.seek(start, line);
        tokenizer.skipLine();
      }

      const { position: end, line: nextLine } = tokenizer;
      if (text.subarray(start, end).every((byte) => blanks.includes(byte))) continue;
      let cells: string[] | undefined;
      const read = (): string[] => cells ??= count === 0 ? [] : this.#cellsAt(start, dialect);
      records.push({ start, end, line, nextLine, count, isComment, cells: read });
      if (!isComment || records.length > 10 * SAMPLE_RECORDS) taken++;
    }
    return records;
  }

  #cellsAt(start: number, dialect: Dialect): string[] {
    this.tokenizer.setDialect(dialect);
    this.tokenizer.seek(start, 0);
    return this.tokenizer.splitCells(this.tokenizer.split(this.#end));
  }

  /** The line or lines of a record, with one letter for each byte. */
  textOf({ start, end }: Pick<SampleRecord, "start" | "end">): string {
    return new TextDecoder("windows-1252").decode(this.tokenizer.text.subarray(start, end));
  }

  /** Calls `judge` while no quoted cell, under any delimiter, holds a delimiter or a line end. */
  withPlainQuotedCells<Verdict>(quote: string, judge: () => Verdict): Verdict {
    const bytes = this.tokenizer.text.subarray(this.#start, this.#end);
    if (quote === "" || !bytes.includes(quote.charCodeAt(0))) return judge();
    const original = bytes.slice();
    for (const [from, to] of quotedCells(bytes, quote.charCodeAt(0), this.isPartial)) {
      for (let at = from; at < to; at++) if (CELL_ENDS.has(bytes[at])) bytes[at] = UNDERSCORE;
    }
    const verdict = judge();
    bytes.set(original);
    return verdict;
  }
}
