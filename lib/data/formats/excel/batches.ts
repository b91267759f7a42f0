import { intern } from "../../column.ts";
import { columnLetters } from "./address.ts";

/**
 * Some rows of a sheet. Most cells hold a bare number, or a string that others hold too. The decoder is given one sample
 * of each style of number and of each string; any other cell is its own sample.
 */
export interface Batch {
  /** The number of each row in the sheet. */
  readonly rows: readonly number[];
  /** For each row, the position of its first cell, and then the count of cells. */
  readonly rowStarts: readonly number[];
  readonly columns: Uint16Array;
  /** The position of each cell's sample. */
  readonly samples: Int32Array;
  /** A cell's bare number, or NaN if its value is that of its sample. */
  readonly numbers: Float64Array;
  /** The samples as the rows of a small sheet, {@linkcode SAMPLES_PER_ROW} in each. */
  readonly xml: string;
  /** For each of that sheet's shared strings, the position in the workbook's list. */
  readonly strings: readonly number[];
}

/** A cell that is not empty. */
export interface StoredCell {
  readonly row: number;
  readonly column: number;
  readonly type?: string;
  readonly style?: string;
  /** The XML between its tags. */
  readonly content?: string;
  /** Its value, if that is written as a bare number. */
  readonly numeral?: string;
}

/** The decoder's time grows with the square of a sheet's rows. */
export const SAMPLES_PER_ROW = 100;

const STRING_POSITION = /<(?:\w+:)?v\b[^<>]*>\s*(\d+)\s*</;
// What a cell adds to the length of a batch, besides its sample.
const CELL_LENGTH = 8;

/** Gathers cells, which come row by row, into batches of about `length` letters. */
export class BatchWriter {
  readonly #batches: Batch[] = [];
  #draft = new Draft();

  constructor(readonly length: number) {}

  add(cell: StoredCell): void {
    if (this.#draft.length > this.length && cell.row !== this.#draft.rows.at(-1)) {
      this.#batches.push(this.#draft.finish());
      this.#draft = new Draft();
    }
    this.#draft.add(cell);
  }

  finish(): Batch[] {
    return this.#draft.length > 0 ? [...this.#batches, this.#draft.finish()] : this.#batches;
  }
}

/** A batch that is being filled. */
class Draft {
  length = 0;
  readonly rows: number[] = [];
  readonly #rowStarts: number[] = [];
  readonly #columns: number[] = [];
  readonly #samples: number[] = [];
  readonly #numbers: number[] = [];
  readonly #sampleXml: string[] = [];
  readonly #strings = new Map<number, number>();
  readonly #stringSamples: number[] = [];
  readonly #inlineStrings = new Map<string, number>();
  readonly #inlineSamples: number[] = [];
  readonly #styleSamples = new Map<string | undefined, number>();

  add(cell: StoredCell): void {
    const { row, column, type = "n", style, numeral } = cell;
    if (row !== this.rows[this.rows.length - 1]) {
      this.rows.push(row);
      this.#rowStarts.push(this.#columns.length);
    }
    // A long integer has to keep its digits.
    const isBare = type === "n" && Math.abs(Number(numeral)) <= Number.MAX_SAFE_INTEGER;
    this.#columns.push(column);
    this.#numbers.push(isBare ? Number(numeral) : NaN);
    this.#samples.push(isBare ? this.#sampleOfStyle(style) : this.#sampleOf(cell));
    this.length += CELL_LENGTH;
  }

  finish(): Batch {
    return {
      rows: this.rows,
      rowStarts: [...this.#rowStarts, this.#columns.length],
      columns: new Uint16Array(this.#columns),
      samples: new Int32Array(this.#samples),
      numbers: new Float64Array(this.#numbers),
      xml: [...this.#sampleXml, "</row>"].join(""),
      strings: [...this.#strings.keys()],
    };
  }

  #sampleOfStyle(style?: string): number {
    const sample = this.#styleSamples.get(style) ?? this.#addSample("n", style, "<v>1</v>");
    this.#styleSamples.set(style, sample);
    return sample;
  }

  #sampleOf({ type = "n", style, numeral, content = `<v>${numeral}</v>` }: StoredCell): number {
    const position = type === "s" ? numeral ?? STRING_POSITION.exec(content)?.[1] : undefined;
    if (type === "inlineStr") {
      return this.#inlineSamples[intern(this.#inlineStrings, content)] ??= this.#addSample(type, undefined, content);
    }
    // A date in ISO form is typed later, as the decoder would take it for local time.
    if (position === undefined) return this.#addSample(type === "d" ? "str" : type, style, content);
    const own = intern(this.#strings, Number(position));
    return this.#stringSamples[own] ??= this.#addSample(type, undefined, `<v>${own}</v>`);
  }

  #addSample(type: string, style: string | undefined, content: string): number {
    const sample = this.#sampleXml.length;
    const row = Math.floor(sample / SAMPLES_PER_ROW) + 1;
    const column = sample % SAMPLES_PER_ROW + 1;
    const rowStart = column > 1 ? "" : `${row > 1 ? "</row>" : ""}<row r="${row}">`;
    const kind = `t="${type}"${style ? ` s="${style}"` : ""}`;
    const xml = `${rowStart}<c r="${columnLetters(column)}${row}" ${kind}>${content}</c>`;
    this.#sampleXml.push(xml);
    this.length += xml.length;
    return sample;
  }
}
