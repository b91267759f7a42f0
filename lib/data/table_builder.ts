import { type Column, type ColumnNotes, type ColumnType, intern, type Label, sortLevels } from "./column.ts";

// What a label costs besides its letters: the string's header and its entry in a map.
const LEVEL_BYTES = 130;

/** Joins the blocks of one column, writing each cell once if the capacity was guessed well. */
class ColumnBuilder {
  #cells: Float64Array | Int32Array = new Float64Array(0);
  readonly #levels = new Map<Label, number>();
  #levelBytes = 0;

  bytesFor(rows: number): number {
    return rows * this.#cells.BYTES_PER_ELEMENT + this.#levelBytes;
  }

  append(block: Column, at: number, capacity: number): void {
    const List = "codes" in block ? Int32Array : Float64Array;
    const old = this.#cells;
    if (!(old instanceof List) || old.length < capacity) {
      this.#cells = new List(capacity);
      // A column changes type only while all its cells are missing, or in a reading that will be repeated.
      if (old instanceof List) this.#cells.set(old.subarray(0, at));
      else this.#cells.fill("codes" in block ? -1 : NaN, 0, at);
    }
    if (!("codes" in block)) return this.#cells.set(block.values, at);
    const recoded = block.levels.map((level) => {
      const known = this.#levels.size;
      const code = intern(this.#levels, level);
      if (code === known) this.#levelBytes += LEVEL_BYTES + String(level).length;
      return code;
    });
    const { codes } = block;
    const cells = this.#cells;
    for (let i = 0; i < codes.length; i++) cells[at + i] = codes[i] < 0 ? -1 : recoded[codes[i]];
  }

  finish(notes: ColumnNotes & { type: ColumnType }, rowCount: number): Column {
    const { type } = notes;
    const all = this.#cells;
    const cells = all.length > 1.25 * rowCount ? all.slice(0, rowCount) : all.subarray(0, rowCount);
    if (type === "number" || type === "date") {
      return { ...notes, type, values: cells instanceof Float64Array ? cells : new Float64Array(rowCount).fill(NaN) };
    }
    const codes = cells instanceof Int32Array ? cells : new Int32Array(rowCount).fill(-1);
    return { ...notes, type, ...sortLevels(codes, [...this.#levels.keys()]) };
  }
}

/** Joins blocks of rows into whole columns. */
export class TableBuilder {
  rowCount = 0;
  #capacity = 0;
  readonly #columns: ColumnBuilder[];

  constructor(width: number) {
    this.#columns = Array.from({ length: width }, () => new ColumnBuilder());
  }

  /** The memory that the table takes with this many rows and the labels seen so far. */
  bytesFor(rows: number): number {
    return this.#columns.reduce((total, column) => total + column.bytesFor(rows), 0);
  }

  /** Copies a block in. `expectedRows` guesses the final count. */
  append(block: readonly Column[], rowCount: number, expectedRows: number): void {
    const needed = this.rowCount + rowCount;
    if (needed > this.#capacity) this.#capacity = Math.ceil(Math.max(needed, expectedRows, 1.5 * this.#capacity));
    for (const [j, column] of block.entries()) this.#columns[j].append(column, this.rowCount, this.#capacity);
    this.rowCount = needed;
  }

  finish(notes: readonly (ColumnNotes & { type: ColumnType })[]): Column[] {
    return this.#columns.map((column, j) => column.finish(notes[j], this.rowCount));
  }
}
