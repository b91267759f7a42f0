import type { Kernel } from "../../numeric/kernel.ts";
import { type CsvFunctions, csvKernel } from "../../numeric/kernels/csv.ts";
import { isAscii } from "../cells/numbers.ts";
import { type CellExample, type Distinct, FORM_COUNT, type PlainNumbers, type RawCells } from "../cells/raw_cells.ts";
import { MAX_COLUMNS, MAX_RECORD_BYTES } from "../limits.ts";

/** The characters that give a file its structure. */
export interface Dialect {
  readonly delimiter: string;
  readonly quote: string;
  readonly comment?: string;
  readonly decimal?: string;
}

/** Why a record could not be read. An "open-quote" may yet close in text that is still to come. */
export type Fault = "ragged" | "open-quote" | "bad-quote";

export const LF = 10;
export const CR = 13;
const FAULTS = [undefined, "ragged", "open-quote", "bad-quote"] as const;
// No byte has this value.
const NO_BYTE = 256;
// The kernel's tables of powers of ten: as integers, as exact doubles, and by their leading 64 bits.
const WHOLE_POWERS = 9;
const EXACT_POWERS = 23;
const MIN_POWER = -348;
const POWER_COUNT = 696;
// Room for the longest record and for what is read around it. Pages that are never touched cost nothing.
const TEXT_BYTES = MAX_RECORD_BYTES + (1 << 20);

export function isLineEnd(byte: number): boolean {
  return byte === LF || byte === CR;
}

/** A block fits the cache, unless it is so wide that the work for each column would then outweigh its cells. */
function blockRows(width: number): number {
  return Math.floor(Math.max(2 ** 17 / width, Math.min(256, 2 ** 22 / width)));
}

let widePowers: BigUint64Array | undefined;

/** The leading 64 bits of each power of ten, rounded down. */
function leadingBits(): BigUint64Array {
  return widePowers ??= BigUint64Array.from({ length: POWER_COUNT }, (_, i) => {
    const power = i + MIN_POWER;
    const five = 5n ** BigInt(Math.abs(power));
    const length = BigInt(Math.floor(Math.abs(power) * Math.log2(5)) + 1);
    return power < 0 ? (1n << length + 63n) / five : five << 64n >> length;
  });
}

/** Reads the runs of bytes beyond ASCII that are valid UTF-8 as such. `legacy` has one letter for each byte. */
function decodeMixed(bytes: Uint8Array, legacy: string): string {
  return legacy.replace(/[^\p{ASCII}]{2,}/gu, (run, at) => {
    const modern = new TextDecoder().decode(bytes.subarray(at, at + run.length));
    return modern.includes("\ufffd") ? run : modern;
  });
}

/** Splits the bytes in {@linkcode Tokenizer.text} into records and cells, a block at a time. */
export class Tokenizer {
  /** Write here. Every range that is read must end with a line end. */
  readonly text: Uint8Array;
  /** The most rows in a block. */
  readonly capacity: number;
  /** The first cell that was not UTF-8 and was read as Windows-1252. */
  legacyText?: string;
  readonly #kernel: Kernel<CsvFunctions>;
  readonly #run: CsvFunctions;
  readonly #at: Record<string, number>;
  readonly #words: Int32Array;
  readonly #width: number;
  readonly #decoder: TextDecoder;
  readonly #isEncodingKnown: boolean;

  constructor(width: number, encoding?: string) {
    // An odd count keeps the columns of a block from competing for the same cache lines.
    const capacity = blockRows(width) | 1;
    const kernel = csvKernel.create();
    const { run } = kernel;
    const at = kernel.layout({
      whole: 8 * WHOLE_POWERS,
      exact: 8 * EXACT_POWERS,
      wide: 8 * POWER_COUNT,
      examples: 32 * width,
      records: 12 * capacity,
      codes: 4 * capacity,
      entries: 16 * capacity,
      slots: 16 * capacity,
      spans: 8 * width * capacity,
      values: 8 * width * capacity,
      split: 8 * MAX_COLUMNS,
      text: TEXT_BYTES,
      packed: TEXT_BYTES + MAX_COLUMNS,
    });
    this.capacity = capacity;
    this.#kernel = kernel;
    this.#run = run;
    this.#at = at;
    this.text = kernel.bytes(at.text, TEXT_BYTES);
    this.#words = new Int32Array(this.text.buffer);
    this.#width = width;
    this.#decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    this.#isEncodingKnown = encoding !== undefined;

    new BigUint64Array(this.text.buffer, at.wide).set(leadingBits());
    for (let power = 0; power < WHOLE_POWERS; power++) this.#words[at.whole / 4 + 2 * power] = Number(`1e${power}`);
    const exact = kernel.float64(at.exact, EXACT_POWERS);
    for (let power = 0; power < EXACT_POWERS; power++) exact[power] = Number(`1e${power}`);
    run.setPowers(at.whole, at.exact, at.wide);
    run.setBlock(at.spans, at.values, at.examples, at.records, width, capacity);
  }

  setDialect({ delimiter, quote, comment, decimal }: Dialect): void {
    const byte = (letter?: string): number => letter ? letter.charCodeAt(0) : NO_BYTE;
    // With commas between cells, a decimal comma can only be in quotes; the general path reads those.
    const comma = decimal === "." || delimiter === "," ? NO_BYTE : byte(",");
    this.#run.setDialect(byte(delimiter), byte(quote), byte(comment), decimal === "," ? NO_BYTE : byte("."), comma);
  }

  /** Where the next record starts. */
  get position(): number {
    return this.#run.getPosition() - this.#at.text;
  }

  /** The lines passed since the last {@linkcode Tokenizer.seek}, plus the number given to it. */
  get line(): number {
    return this.#run.getLineCount();
  }

  /** Why the last read stopped early, if it did. */
  get fault(): Fault | undefined {
    return FAULTS[this.#run.getStatus()];
  }

  /** The empty rows that the last read passed over. */
  get emptyCount(): number {
    return this.#run.getEmptyCount();
  }

  seek(position: number, line: number): void {
    this.#run.seek(this.#at.text + position, line);
  }

  /** Moves to the start of the next line, whatever quotes this one holds. */
  skipLine(): void {
    let at = this.position;
    while (!isLineEnd(this.text[at])) at++;
    this.seek(at + (this.text[at] === CR && this.text[at + 1] === LF ? 2 : 1), this.line + 1);
  }

  /** Passes one record and counts its cells. On a fault, it stays put and counts up to the cell at fault. */
  split(end: number): number {
    return this.#run.splitRecord(this.#at.text + end, this.#at.split, MAX_COLUMNS);
  }

  /** The first `count` cells of the record that was last split. */
  splitCells(count: number): string[] {
    const { split, packed } = this.#at;
    let end = packed;
    for (let j = 0; j < Math.min(count, MAX_COLUMNS); j++) end = this.#run.packCell(split + 8 * j, end);
    return this.#unpack(end);
  }

  /** Adds records to a block that has `rowCount` rows, and returns its new count. */
  read(rowCount: number, end: number, pads: boolean): number {
    return this.#run.readRecords(rowCount, this.#at.text + end, Number(pads));
  }

  /** The bytes of a row of the block, with its line end. */
  record(row: number): Uint8Array {
    const place = this.#at.records / 4 + 3 * row;
    return this.text.subarray(this.#words[place] - this.#at.text, this.#words[place + 1] - this.#at.text);
  }

  /** One column of the block. Its lines are counted from `firstLine`. */
  cells(column: number, rowCount: number, firstLine: number): RawCells {
    const lineOf = (row: number): number => firstLine + this.#words[this.#at.records / 4 + 3 * row + 2];
    return {
      length: rowCount,
      plain: ({ sentinels }) => this.#plain(column, rowCount, sentinels, lineOf),
      distinct: (all) => this.#distinct(column, rowCount, all, lineOf),
    };
  }

  #plain(
    column: number,
    rowCount: number,
    sentinels: readonly number[],
    lineOf: (row: number) => number,
  ): PlainNumbers | undefined {
    const at = this.#at;
    const values = this.#kernel.float64(at.values + 8 * column * this.capacity, rowCount);
    for (const sentinel of sentinels) {
      for (let i = 0; i < rowCount; i++) if (values[i] === sentinel) values[i] = NaN;
    }
    const count = rowCount - this.#run.countOthers(column, rowCount);
    if (count === 0) return undefined;
    const firstRows = this.#kernel.int32(at.examples + 32 * column, FORM_COUNT);
    const example = (form: number): CellExample | undefined => {
      if (firstRows[form] < 0) return undefined;
      const end = this.#run.packCell(at.spans + 8 * (firstRows[form] * this.#width + column), at.packed);
      return { text: this.#unpack(end)[0], at: lineOf(firstRows[form]) };
    };
    return { values, count, example, has: (form) => firstRows[form] >= 0 };
  }

  #distinct(column: number, rowCount: number, all: boolean, lineOf: (row: number) => number): Distinct {
    const { codes, entries, slots, packed } = this.#at;
    this.#run.collect(column, rowCount, Number(all), codes, entries, slots, packed);
    return {
      texts: this.#unpack(this.#run.getPackedEnd()),
      codes: this.#kernel.int32(codes, rowCount),
      count: (code) => this.#words[entries / 4 + 4 * code + 1],
      firstAt: (code) => lineOf(this.#words[entries / 4 + 4 * code]),
    };
  }

  /** Decodes the packed cells together, or one by one if some are not valid. */
  #unpack(end: number): string[] {
    if (end === this.#at.packed) return [];
    const bytes = this.#kernel.bytes(this.#at.packed, end - this.#at.packed - 1);
    try {
      return this.#decoder.decode(bytes).split("\0");
    } catch {
      let from = 0;
      return new TextDecoder("windows-1252").decode(bytes).split("\0").map((legacy) => {
        const cell = bytes.subarray(from, from + legacy.length);
        from += legacy.length + 1;
        return isAscii(legacy) ? legacy : this.#decodeCell(cell, legacy);
      });
    }
  }

  #decodeCell(bytes: Uint8Array, legacy: string): string {
    try {
      return this.#decoder.decode(bytes);
    } catch (cause) {
      if (this.#isEncodingKnown) {
        const shown = JSON.stringify(legacy.slice(0, 60));
        throw new TypeError(`Cannot read ${shown} as ${this.#decoder.encoding}: set another "encoding"`, { cause });
      }
      // A file that two programs have edited may hold both encodings in one cell.
      const text = decodeMixed(bytes, legacy);
      this.legacyText ??= text;
      return text;
    }
  }
}
