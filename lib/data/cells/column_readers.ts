import type { ColumnReader } from "./column_reader.ts";
import { AMBIGUOUS_POINT, type CellExample, FORM_COUNT, type PlainCells } from "./raw_cells.ts";

// The forms without a comma come first.
const KEPT_FORMS = AMBIGUOUS_POINT + 1;
// A column's state has a bit for each form that it has shown, and then this one.
const USED_FIRST = 1 << KEPT_FORMS;

function hasComma(plain: PlainCells): boolean {
  for (let form = KEPT_FORMS; form < FORM_COUNT; form++) if (plain.has(form)) return true;
  return false;
}

/**
 * The readers of a table's columns. A reader takes more memory than a short column does, so a column gets its own only
 * at its first cell that is not a plain number. Until then, a count and the first cell of each form say all about it.
 */
export class ColumnReaders {
  readonly #make: (column: number) => ColumnReader;
  readonly #own: (ColumnReader | undefined)[];
  readonly #standIns: ColumnReader[] = [];
  readonly #states: Uint8Array;
  readonly #counts: Float64Array;
  readonly #exampleTexts: string[];
  readonly #examplePlaces: Float64Array;

  constructor(width: number, make: (column: number) => ColumnReader) {
    this.#make = make;
    this.#own = new Array(width);
    this.#states = new Uint8Array(width);
    this.#counts = new Float64Array(width);
    this.#exampleTexts = new Array(KEPT_FORMS * width);
    this.#examplePlaces = new Float64Array(KEPT_FORMS * width);
  }

  hasOwn(column: number): boolean {
    return this.#own[column] !== undefined;
  }

  /** The column's own reader, which knows all its cells so far. */
  own(column: number): ColumnReader {
    return this.#own[column] ??= this.#resumed(column);
  }

  /** A reader that comes to the same plan as the column's own would. Its name and its examples may be another's. */
  like(column: number): ColumnReader {
    return this.#own[column] ?? (this.#standIns[this.#states[column]] ??= this.#resumed(column));
  }

  /** The readers that stand for all columns, each once. */
  distinct(): ColumnReader[] {
    const readers = new Set<ColumnReader>();
    for (let column = 0; column < this.#states.length; column++) readers.add(this.like(column));
    return [...readers];
  }

  /** Takes in a block of a column that has no reader, if all its cells are plain numbers without a comma. */
  addPlain(column: number, plain: PlainCells | undefined, length: number): boolean {
    if (plain?.type !== "number" || plain.count < length || hasComma(plain)) return false;
    this.#counts[column] += length;
    for (let form = 0; form < KEPT_FORMS; form++) {
      const example = this.#hasShown(column, form) ? undefined : plain.example(form);
      if (!example) continue;
      this.#states[column] |= 1 << form;
      this.#exampleTexts[KEPT_FORMS * column + form] = example.text;
      this.#examplePlaces[KEPT_FORMS * column + form] = example.at;
    }
    return true;
  }

  /** Notes that cells such as 1.234, in a column that has no reader, were taken to have a decimal point. */
  noteUseOfFirst(column: number): void {
    this.#states[column] |= USED_FIRST;
  }

  #hasShown(column: number, form: number): boolean {
    return form < KEPT_FORMS && (this.#states[column] & 1 << form) !== 0;
  }

  #resumed(column: number): ColumnReader {
    const reader = this.#make(column);
    const count = this.#counts[column];
    const example = (form: number): CellExample | undefined => {
      const place = KEPT_FORMS * column + form;
      if (!this.#hasShown(column, form)) return undefined;
      return { text: this.#exampleTexts[place], at: this.#examplePlaces[place] };
    };
    if (count > 0) reader.resume({ type: "number", count, example }, (this.#states[column] & USED_FIRST) !== 0);
    return reader;
  }
}
