import type { Kernel } from "../../numeric/kernel.ts";
import { type CsvFunctions, csvKernel } from "../../numeric/kernels/csv.ts";
import { MAX_COLUMNS, MAX_RECORD_BYTES } from "../limits.ts";
import { CellDecoder } from "./cell_decoder.ts";

/** The characters that give a file its structure. */
export interface Dialect {
  readonly delimiter: string;
  readonly quote: string;
  readonly comment?: string;
  readonly decimal?: string;
}

/** Why a record could not be read. An "open-quote" may yet close in text that is still to come. */
export type Fault = "ragged" | "open-quote" | "bad-quote";

export type CsvKernel = Kernel<CsvFunctions>;

export const LF = 10;
export const CR = 13;
/** The faults by the kernel's status. */
export const FAULTS = [undefined, "ragged", "open-quote", "bad-quote"] as const;
// No byte has this value.
const NO_BYTE = 256;
// The kernel's tables of powers of ten: as integers, as exact doubles, and by their leading 64 bits.
const WHOLE_POWERS = 9;
const EXACT_POWERS = 23;
const MIN_POWER = -348;
const POWER_COUNT = 696;
// Its table of the shapes of short numbers.
const SHAPE_BYTES = 55_616;
const TABLE_SIZES = { whole: 8 * WHOLE_POWERS, exact: 8 * EXACT_POWERS, wide: 8 * POWER_COUNT, shapes: SHAPE_BYTES };
// Room for the longest record and for what is read around it. Pages that are never touched cost nothing.
const SAMPLE_BYTES = MAX_RECORD_BYTES + (1 << 20);

export function isLineEnd(byte: number): boolean {
  return byte === LF || byte === CR;
}

/** The position just after the last line end before `end`, or 0. */
export function afterLastLine(text: Uint8Array, end: number, length: number): number {
  let at = end;
  while (at > 0 && !isLineEnd(text[at - 1])) at--;
  return at > 0 && at < length && text[at - 1] === CR && text[at] === LF ? at + 1 : at;
}

/** The leading 64 bits of each power of ten, rounded down. */
function writeLeadingBits(bits: BigUint64Array): void {
  for (let size = 0, five = 1n; size <= -MIN_POWER; size++, five *= 5n) {
    const length = BigInt(Math.floor(size * Math.log2(5)) + 1);
    if (size > 0) bits[-size - MIN_POWER] = (1n << length + 63n) / five;
    if (size - MIN_POWER < POWER_COUNT) bits[size - MIN_POWER] = five << 64n >> length;
  }
}

/** Lays out a kernel's memory behind its tables, which so stay in place. */
export function layOut<Name extends string>(kernel: CsvKernel, sizes: Record<Name, number>): Record<Name, number> {
  const at = kernel.layout({ ...TABLE_SIZES, ...sizes });
  kernel.run.usePowers(at.whole, at.exact, at.wide);
  kernel.run.setShapes(at.shapes);
  return at;
}

const withTables = new WeakSet<CsvKernel>();

/** A kernel for this caller alone, with its tables. Hand it to `csvKernel.giveBack` after use. */
export function borrowKernel(): CsvKernel {
  const kernel = csvKernel.borrow();
  if (withTables.has(kernel)) return kernel;
  const at = layOut(kernel, TABLE_SIZES);
  const whole = kernel.int32(at.whole, 2 * WHOLE_POWERS);
  const exact = kernel.float64(at.exact, EXACT_POWERS);
  for (let power = 0; power < WHOLE_POWERS; power++) whole[2 * power] = Number(`1e${power}`);
  for (let power = 0; power < EXACT_POWERS; power++) exact[power] = Number(`1e${power}`);
  writeLeadingBits(new BigUint64Array(kernel.memory.buffer, at.wide, POWER_COUNT));
  kernel.run.fillShapes();
  withTables.add(kernel);
  return kernel;
}

export function setDialect({ run }: CsvKernel, { delimiter, quote, comment, decimal }: Dialect): void {
  const byte = (letter?: string): number => letter ? letter.charCodeAt(0) : NO_BYTE;
  // With commas between cells, a decimal comma can only be in quotes; the general path reads those.
  const comma = decimal === "." || delimiter === "," ? NO_BYTE : byte(",");
  run.setDialect(byte(delimiter), byte(quote), byte(comment), decimal === "," ? NO_BYTE : byte("."), comma);
}

/** The room that a tokenizer needs beside a text of this size, for the spans of a record and their packed text. */
export function splitSizes(textBytes: number): { split: number; packed: number } {
  return { split: 8 * MAX_COLUMNS, packed: textBytes + MAX_COLUMNS };
}

/** Splits the bytes in {@linkcode Tokenizer.text} into cells, one record at a time. */
export class Tokenizer {
  /** Write here. Every range that is read must end with a line end. */
  readonly text: Uint8Array;
  readonly #kernel: CsvKernel;
  readonly #run: CsvFunctions;
  readonly #at: { split: number; packed: number };
  readonly #decoder: CellDecoder;

  /** `text` is in the kernel's memory. */
  constructor(kernel: CsvKernel, text: Uint8Array, at: { split: number; packed: number }, decoder: CellDecoder) {
    this.text = text;
    this.#kernel = kernel;
    this.#run = kernel.run;
    this.#at = at;
    this.#decoder = decoder;
  }

  /** A tokenizer with a kernel of its own. */
  static open(encoding?: string): Tokenizer {
    const kernel = borrowKernel();
    const at = layOut(kernel, { text: SAMPLE_BYTES, ...splitSizes(SAMPLE_BYTES) });
    return new Tokenizer(kernel, kernel.bytes(at.text, SAMPLE_BYTES), at, new CellDecoder(encoding));
  }

  /** Lets the next reader have the kernel of a tokenizer that was opened. */
  close(): void {
    csvKernel.giveBack(this.#kernel);
  }

  setDialect(dialect: Dialect): void {
    setDialect(this.#kernel, dialect);
  }

  /** The first cell that was not UTF-8 and was read as Windows-1252. */
  get legacyText(): string | undefined {
    return this.#decoder.legacyText;
  }

  /** Where the next record starts. */
  get position(): number {
    return this.#run.getPosition() - this.text.byteOffset;
  }

  /** The lines passed since the last {@linkcode Tokenizer.seek}, plus the number given to it. */
  get line(): number {
    return this.#run.getLineCount();
  }

  /** Why the last split stopped early, if it did. */
  get fault(): Fault | undefined {
    return FAULTS[this.#run.getStatus()];
  }

  seek(position: number, line: number): void {
    this.#run.seek(this.text.byteOffset + position, line);
  }

  /** Moves to the start of the next line, whatever quotes this one holds. */
  skipLine(): void {
    let at = this.position;
    while (!isLineEnd(this.text[at])) at++;
    this.seek(at + (this.text[at] === CR && this.text[at + 1] === LF ? 2 : 1), this.line + 1);
  }

  /** Passes one record and counts its cells. On a fault, it stays put and counts up to the cell at fault. */
  split(end: number): number {
    return this.#run.splitRecord(this.text.byteOffset + end, this.#at.split, MAX_COLUMNS);
  }

  /** The first `count` cells of the record that was last split. */
  splitCells(count: number): string[] {
    const { split, packed } = this.#at;
    const spans = this.#kernel.int32(split, 2 * Math.min(count, MAX_COLUMNS));
    let end = packed;
    for (let at = 0; at < spans.length; at += 2) end = this.#run.packCell(spans[at], spans[at + 1], end);
    return this.#decoder.unpack(this.#kernel.bytes(packed, end - packed));
  }
}
