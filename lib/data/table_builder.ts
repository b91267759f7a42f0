import { type Column, type ColumnNotes, type ColumnType, type Label, sortLevels } from "./column.ts";
import { LabelCodes } from "./label_codes.ts";

// What a label costs besides its letters: the string's header and its entry in a map.
const LEVEL_BYTES = 130;

// An array's buffer costs some hundred bytes, so short columns are cut from common ones.
const SHORT_BYTES = 1024;
const SHORT_COLUMNS_PER_BUFFER = 256;
// Room beyond the last row was never touched, and so costs next to nothing.
const MOST_SPARE_SHARE = 0.5;

type Cells = Float64Array | Int32Array;
const NO_CELLS = new Float64Array(0);

/** Gives out the arrays of a table's columns. */
class Allocator {
  #common = new ArrayBuffer(0);
  #used = 0;

  constructor(readonly width: number) {}

  take(List: Float64ArrayConstructor | Int32ArrayConstructor, length: number): Cells {
    const bytes = Float64Array.BYTES_PER_ELEMENT * length;
    if (bytes > SHORT_BYTES || this.width < SHORT_COLUMNS_PER_BUFFER) return new List(length);
    if (this.#used + bytes > this.#common.byteLength) {
      this.#common = new ArrayBuffer(SHORT_COLUMNS_PER_BUFFER * bytes);
      this.#used = 0;
    }
    this.#used += bytes;
    return new List(this.#common, this.#used - bytes, length);
  }
}

function recode(codes: Int32Array, recoded: Int32Array, into: Int32Array): void {
  for (let i = 0; i < codes.length; i++) into[i] = recoded[codes[i] + 1];
}

/** Joins the blocks of one column, writing each cell once if the capacity was guessed well. */
class ColumnBuilder {
  #cells: Cells = NO_CELLS;
  #levels?: LabelCodes<Label>;
  #levelBytes = 0;

  bytesFor(rows: number): number {
    return rows * this.#cells.BYTES_PER_ELEMENT + this.#levelBytes;
  }

  append(block: Column, at: number, capacity: number, allocator: Allocator): void {
    const List = "codes" in block ? Int32Array : Float64Array;
    const old = this.#cells;
    if (!(old instanceof List) || old.length < capacity) {
      this.#cells = allocator.take(List, capacity);
      // A column changes type only while all its cells are missing, or in a reading that will be repeated.
      if (old instanceof List) this.#cells.set(old.subarray(0, at));
      else this.#cells.fill("codes" in block ? -1 : NaN, 0, at);
    }
    if ("codes" in block) recode(block.codes, this.#codesOf(block.levels), this.#cells.subarray(at) as Int32Array);
    else this.#cells.set(block.values, at);
  }

  finish(notes: ColumnNotes & { type: ColumnType }, rowCount: number): Column {
    const { type } = notes;
    const cells = this.#trimmed(rowCount);
    if (type === "number" || type === "date") {
      return { ...notes, type, values: cells instanceof Float64Array ? cells : new Float64Array(rowCount).fill(NaN) };
    }
    const codes = cells instanceof Int32Array ? cells : new Int32Array(rowCount).fill(-1);
    return { ...notes, type, ...sortLevels(codes, this.#levels?.labels ?? []) };
  }

  /** The column's code for a missing cell, and then for each of a block's levels. */
  #codesOf(levels: readonly Label[]): Int32Array {
    this.#levels ??= new LabelCodes(levels.length);
    const codes = new Int32Array(levels.length + 1).fill(-1);
    for (let place = 0; place < levels.length; place++) {
      const known = this.#levels.labels.length;
      codes[place + 1] = this.#levels.codeOf(levels[place]);
      if (codes[place + 1] === known) this.#levelBytes += LEVEL_BYTES + String(levels[place]).length;
    }
    return codes;
  }

  #trimmed(rowCount: number): Cells {
    const all = this.#cells;
    if (all.length === rowCount) return all;
    return all.length > (1 + MOST_SPARE_SHARE) * rowCount ? all.slice(0, rowCount) : all.subarray(0, rowCount);
  }
}

/** Joins blocks of rows into whole columns. */
export class TableBuilder {
  rowCount = 0;
  #capacity = 0;
  readonly #columns: ColumnBuilder[];
  readonly #allocator: Allocator;

  constructor(width: number) {
    this.#columns = Array.from({ length: width }, () => new ColumnBuilder());
    this.#allocator = new Allocator(width);
  }

  /** The memory that the table takes with this many rows and the labels seen so far. */
  bytesFor(rows: number): number {
    return this.#columns.reduce((total, column) => total + column.bytesFor(rows), 0);
  }

  /** Copies a block in. `expectedRows` guesses the final count. */
  append(block: readonly Column[], rowCount: number, expectedRows: number): void {
    const needed = this.rowCount + rowCount;
    if (needed > this.#capacity) this.#capacity = Math.ceil(Math.max(needed, expectedRows, 1.5 * this.#capacity));
    for (let j = 0; j < block.length; j++) {
      this.#columns[j].append(block[j], this.rowCount, this.#capacity, this.#allocator);
    }
    this.rowCount = needed;
  }

  finish(notes: readonly (ColumnNotes & { type: ColumnType })[]): Column[] {
    return this.#columns.map((column, j) => column.finish(notes[j], this.rowCount));
  }
}
