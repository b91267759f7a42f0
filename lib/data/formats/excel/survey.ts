import type { Job } from "../../../runtime/job.ts";
import { counted, formatNumber } from "../../../runtime/text.ts";
import { type CellRange, columnLetters, columnNumber } from "./address.ts";
import { type Batch, BatchWriter, type StoredCell } from "./batches.ts";
import { damagedError } from "./workbook.ts";
import { MarkupChecker, USUAL_CELL } from "./xml.ts";

/** A sheet's cells as the decoder needs them, and what the decoder would not tell. */
export interface Survey {
  readonly batches: readonly Batch[];
  /** From row 1 to the last that has a value, and the columns that have one. */
  readonly used: CellRange;
  readonly warnings: readonly string[];
}

// Excel's own limits.
const LAST_ROW = 1_048_576;
const LAST_COLUMN = 16_384;
// The decoder fills the rectangle from A1 to the last cell, so a large one must not be nearly empty.
const SMALL_RECTANGLE = 4e6;
const MAX_RECTANGLE_PER_CELL = 50;
const TAGS_PER_CHECKPOINT = 20_000;
const PART_LENGTH = 1 << 16;

const ROW_OR_CELL = /<(?:\w{1,20}:)?(row|c)(?=[\s/>])([^<>]*)>/;
const CELLS_END = /<\/(?:\w{1,20}:)?sheetData\s*>|<(?:\w{1,20}:)?sheetData\s*\/>/;
const STEP = new RegExp([USUAL_CELL, ROW_OR_CELL.source, CELLS_END.source].join("|"), "g");
const NUMERAL = /^(?:<f[ >][^<]*(?:<\/f>)?)?<v>(-?\d[-+.\deE]{0,40})<\/v>$/;
const CELL_END = /<\/(?:\w{1,20}:)?c\s*>/g;
const VALUE = /<(?:\w{1,20}:)?(?:v\b[^<>/]*>(?!<\/)|is>)/;
const FORMULA = /<(?:\w{1,20}:)?f\b/;

/** Some cells of one kind. */
class Tally {
  count = 0;
  first = "";

  add(row: number, column: number): void {
    this.first ||= columnLetters(column) + row;
    this.count++;
  }
}

/** Follows the rows and cells of a sheet. */
class Surveyor {
  #row = 0;
  #column = 0;
  #cellEnd = 0;
  #lastValueColumn = 0;
  #isDone = false;
  readonly used = { top: 1, bottom: 0, left: Infinity, right: 0 };
  cellCount = 0;
  readonly errors = new Tally();
  readonly bareFormulas = new Tally();

  constructor(readonly label: string, readonly writer: BatchWriter) {}

  /** Takes in some whole rows. */
  async read(xml: string, job: Job): Promise<void> {
    this.#cellEnd = 0;
    let count = 0;
    for (const match of xml.matchAll(STEP)) {
      if (this.#isDone) return;
      this.#visit(match);
      count++;
      if (count % TAGS_PER_CHECKPOINT === 0) await job.checkpoint();
    }
  }

  #visit(match: RegExpExecArray): void {
    const { 1: letters, 2: row, 3: style, 4: type, 5: numeral, 6: name } = match;
    const isInCell = match.index < this.#cellEnd;
    // The anchors of buttons, which follow the cells, have elements named row too.
    if (!letters && !name) this.#isDone = !isInCell;
    else if (isInCell) throw this.#damage("is not closed");
    else if (name) this.#visitTag(match);
    else {
      this.#moveTo(Number(row), columnNumber(letters));
      this.#addValue({ row: this.#row, column: this.#column, type, style, content: undefined, numeral });
    }
  }

  /** Takes in the opening tag of a row or a cell. Either may leave out its address. */
  #visitTag({ 0: tag, 6: name, 7: attributes, index, input: xml }: RegExpExecArray): void {
    const address = /\sr\s*=\s*["']([^"']*)/.exec(attributes)?.[1];
    if (name === "row") return this.#moveTo(address === undefined ? this.#row + 1 : Number(address), 0);
    if (address === undefined) this.#moveTo(this.#row, this.#column + 1);
    else {
      const [, letters = "", row] = /^([A-Z]{1,3})(\d+)$/.exec(address) ?? [];
      this.#moveTo(Number(row), columnNumber(letters));
    }
    if (!attributes.endsWith("/")) this.#addCell(xml, attributes, index + tag.length);
  }

  #damage(problem: string): Error {
    return damagedError(this.label, `a cell near row ${this.#row} ${problem}`);
  }

  #moveTo(row: number, column: number): void {
    if (!(row >= 1 && row <= LAST_ROW && column <= LAST_COLUMN)) throw this.#damage("is outside the sheet");
    this.#row = row;
    this.#column = column;
  }

  #addCell(xml: string, attributes: string, start: number): void {
    const row = this.#row;
    const column = this.#column;
    CELL_END.lastIndex = start;
    const end = CELL_END.exec(xml)?.index;
    if (end === undefined) throw this.#damage("is not closed");
    this.#cellEnd = end;
    const content = xml.slice(start, end);
    const type = /\st\s*=\s*["'](\w+)/.exec(attributes)?.[1];
    if (!VALUE.test(content)) {
      // A formula whose value is "" has the type of a string.
      if (type !== "str" && FORMULA.test(content)) this.bareFormulas.add(row, column);
      return;
    }
    if (type === "e") this.errors.add(row, column);
    const style = /\ss\s*=\s*["'](\d+)/.exec(attributes)?.[1];
    this.#addValue({ row, column, type, style, content, numeral: NUMERAL.exec(content)?.[1] });
  }

  #addValue(cell: StoredCell): void {
    const { used } = this;
    const { row, column } = cell;
    if (row < used.bottom || row === used.bottom && column <= this.#lastValueColumn) {
      throw this.#damage("is out of order");
    }
    this.cellCount++;
    this.#lastValueColumn = column;
    used.bottom = row;
    used.left = Math.min(used.left, column);
    used.right = Math.max(used.right, column);
    this.writer.add(cell);
  }
}

/** The XML in parts that are checked, and that end with a row. */
async function* wholeRows(pieces: AsyncIterable<string>, label: string): AsyncGenerator<string> {
  const checker = new MarkupChecker((fault) => damagedError(label, fault));
  let xml = "";
  let wanted = PART_LENGTH;
  for await (const piece of pieces) {
    xml += piece;
    if (xml.length < wanted) continue;
    const length = checker.check(xml, false);
    yield xml.slice(0, length);
    xml = xml.slice(length);
    // Doubling keeps the work on a very long row linear.
    wanted = Math.max(PART_LENGTH, 2 * xml.length);
  }
  checker.check(xml, true);
  yield xml;
}

/** Measures a sheet and cuts it into batches. Refuses one whose few cells lie far apart. */
export async function surveySheet(
  pieces: AsyncIterable<string>,
  label: string,
  batchLength: number,
  job: Job,
): Promise<Survey> {
  const surveyor = new Surveyor(label, new BatchWriter(batchLength));
  for await (const xml of wholeRows(pieces, label)) await surveyor.read(xml, job);

  const { used, cellCount, errors, bareFormulas } = surveyor;
  const rectangle = used.bottom * used.right;
  if (rectangle > Math.max(SMALL_RECTANGLE, MAX_RECTANGLE_PER_CELL * cellCount)) {
    throw new RangeError(
      `Cannot hold ${label} in memory: it has ${counted(cellCount, "value")} in the ${formatNumber(rectangle)} cells ` +
        `up to ${columnLetters(used.right)}${used.bottom}; delete stray cells, or save the sheet as CSV`,
    );
  }
  const warnings: string[] = [];
  if (errors.count > 0) {
    warnings.push(`Errors such as #DIV/0! are read as missing: ${counted(errors.count, "cell")}, from ${errors.first}`);
  }
  if (bareFormulas.count > 0) {
    warnings.push(
      `Formulas with no saved value are read as missing: ${counted(bareFormulas.count, "cell")}, from ` +
        `${bareFormulas.first}; open the workbook in a spreadsheet program and save it`,
    );
  }
  return { batches: surveyor.writer.finish(), used, warnings };
}
