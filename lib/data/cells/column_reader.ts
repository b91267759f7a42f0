import type { Column, ColumnType } from "../column.ts";
import { LabelCodes } from "../label_codes.ts";
import { readDate } from "./dates.ts";
import { TypeEvidence } from "./evidence.ts";
import { cleanText, type Interpreter } from "./interpreter.ts";
import { LabelChecker } from "./label_checker.ts";
import { readNumber } from "./numbers.ts";
import {
  AMBIGUOUS_COMMA,
  AMBIGUOUS_POINT,
  type Distinct,
  FORM_COUNT,
  type PlainCells,
  type RawCells,
} from "./raw_cells.ts";
import { isAmbiguous, type Reading } from "./reading.ts";
import { unmarkText } from "./text_marks.ts";

/** How to read a column: its type, and which convention settles an ambiguous number or date. */
export interface ColumnPlan {
  readonly type: ColumnType;
  readonly usesSecond: boolean;
}

interface DistinctReadings extends Distinct {
  readonly labels: readonly string[];
  readonly readings: readonly Reading[];
}

/** A block's cells and their readings. `others` is absent if all are plain. */
export interface InterpretedCells {
  readonly cells: RawCells;
  readonly plain?: PlainCells;
  readonly others?: DistinctReadings;
}

type PlainSummary = Pick<PlainCells, "type" | "count" | "example">;

/** A cell's text without padding, and what that says. */
interface Meaning {
  readonly label: string;
  readonly reading: Reading;
}

const NO_CODES = new Int32Array(0);
const TYPE_BITS: Record<ColumnType, number> = { number: 1, date: 2, boolean: 4, text: 8 };
// A column with more different cells than this repeats too few of them to make remembering pay.
const MOST_REMEMBERED = 8192;

/** The value under the preferred convention, or under the other if only that can read the cell. */
function valueOf({ first, second }: Reading, usesSecond: boolean): number {
  return Number.isNaN(first) || usesSecond && !Number.isNaN(second) ? second : first;
}

/** Reads one column block by block. It converts by a given plan, and can say later whether that plan was right. */
export class ColumnReader {
  readonly evidence: TypeEvidence = new TypeEvidence();
  // A table may have 200,000 columns, so sets are kept as bits, and other members are made when they are needed.
  #labels?: LabelChecker;
  #typesUsed = 0;
  #numberFormsSeen = 0;
  #hasSeenDate = false;
  #usedFirst = false;
  #usedSecond = false;
  #remembered?: Map<string, Meaning>;
  #distinctCount = 0;
  #skippedPlaceholders = false;

  /** With `hasMarks`, a label may start with the apostrophe that `writeCsv` gives it. */
  constructor(
    readonly name: string,
    readonly interpreter: Interpreter,
    readonly givenType?: ColumnType,
    readonly hasMarks = false,
  ) {}

  get type(): ColumnType {
    return this.givenType ?? this.evidence.type;
  }

  get labels(): LabelChecker {
    return this.#labels ??= new LabelChecker();
  }

  /** Takes over from blocks that held only plain numbers, and were converted as such. */
  resume(plain: PlainSummary, usedFirst: boolean): void {
    this.#addPlain(plain);
    this.#typesUsed = TYPE_BITS.number;
    this.#usedFirst = usedFirst;
  }

  /** The plain cells of a block, as this column reads them. */
  plainOf(cells: RawCells): PlainCells | undefined {
    // In a given type other than number, a cell such as 1 does not mean the number.
    const mayBePlain = this.givenType !== "text" && this.givenType !== "boolean";
    return mayBePlain ? cells.plain(this.interpreter) : undefined;
  }

  /** Adds a block to the evidence, with the plain cells that were `found` in it. */
  add(cells: RawCells, found: PlainCells | undefined): InterpretedCells {
    const plain = found && found.type === (this.givenType ?? found.type) ? found : undefined;
    if (plain) this.#addPlain(plain);
    if (plain?.count === cells.length) return { cells, plain };
    const others = this.#interpret(cells.distinct(!plain));
    for (let code = 0; code < others.readings.length; code++) {
      this.evidence.add(others.readings[code], others.labels[code], others.count(code), others.firstAt(code));
    }
    return { cells, plain, others };
  }

  /** The block under `plan`. A cell that does not fit is missing. Its cells may be a view that the next block reuses. */
  convert({ cells, plain, others }: InterpretedCells, plan: ColumnPlan): Column {
    const { name } = this;
    const { type, usesSecond } = plan;
    const isMisread = plain?.has(usesSecond ? AMBIGUOUS_POINT : AMBIGUOUS_COMMA);
    const keepsPlain = plain?.type === type && !isMisread;
    const distinct = keepsPlain || !plain ? others : this.#interpret(cells.distinct(true));
    const readings = distinct?.readings ?? [];

    const hasValues = readings.some(({ kind }) => kind !== "missing" && (kind !== "placeholder" || type === "text"));
    if (plain || hasValues) this.#typesUsed |= TYPE_BITS[type];
    else if (readings.some(({ kind }) => kind === "placeholder")) this.#skippedPlaceholders = true;
    if (type === "text") return { name, type, ...this.#toLabels(distinct!) };
    if (plain?.has(AMBIGUOUS_POINT) || plain?.has(AMBIGUOUS_COMMA) || readings.some(isAmbiguous)) {
      if (usesSecond) this.#usedSecond = true;
      else this.#usedFirst = true;
    }

    if (keepsPlain && readings.every(({ kind }) => kind !== type)) {
      return { name, type: plain.type, values: plain.values };
    }

    const meanings = readings.map((reading) => reading.kind === type ? valueOf(reading, usesSecond) : NaN);
    const codes = distinct?.codes ?? NO_CODES;
    if (type === "boolean") {
      const truths = codes.map((code) => Number.isNaN(meanings[code]) ? -1 : meanings[code]);
      return { name, type, codes: truths, levels: [false, true] };
    }
    const values = keepsPlain ? plain.values : new Float64Array(cells.length);
    for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) values[row] = meanings[codes[row]];
    return { name, type, values };
  }

  /** Whether every block so far came out as it would under `plan`. */
  agreesWith({ type, usesSecond }: ColumnPlan): boolean {
    if ((this.#typesUsed & ~TYPE_BITS[type]) !== 0) return false;
    if (type === "text") return !this.#skippedPlaceholders;
    return usesSecond ? !this.#usedFirst : !this.#usedSecond;
  }

  /** The first cell of each form stands for all. */
  #addPlain(plain: PlainSummary): void {
    const isDate = plain.type === "date";
    this.evidence.counts[plain.type] += plain.count;
    if (isDate && this.#hasSeenDate) return;
    for (let form = 0; form < FORM_COUNT; form++) {
      const example = !isDate && this.#numberFormsSeen >> form & 1 ? undefined : plain.example(form);
      if (!example) continue;
      if (isDate) this.#hasSeenDate = true;
      else this.#numberFormsSeen |= 1 << form;
      const text = example.text.trim();
      this.evidence.add((isDate ? readDate(text) : readNumber(text))!, text, 0, example.at);
    }
  }

  #interpret(distinct: Distinct): DistinctReadings {
    // A table of one block, however wide, has no use for remembering.
    if (this.#distinctCount > 0 && this.#distinctCount <= MOST_REMEMBERED) this.#remembered ??= new Map();
    const remembered = this.#remembered;
    const labels: string[] = [];
    const readings: Reading[] = [];
    for (const text of distinct.texts) {
      let meaning = remembered?.get(text);
      if (!meaning) {
        const label = cleanText(text);
        meaning = { label, reading: this.interpreter.read(label, this.givenType) };
        remembered?.set(text, meaning);
      }
      labels.push(meaning.label);
      readings.push(meaning.reading);
    }
    this.#distinctCount = remembered?.size ?? Math.max(this.#distinctCount, labels.length);
    if (this.#distinctCount > MOST_REMEMBERED) this.#remembered = undefined;
    const { texts, codes, count, firstAt } = distinct;
    return { texts, codes, count, firstAt, labels, readings };
  }

  #toLabels({ texts, labels, readings, codes }: DistinctReadings): { codes: Int32Array; levels: string[] } {
    const known = new LabelCodes<string>(labels.length);
    const recoded = labels.map((label, code) => {
      const isMissing = readings[code].kind === "missing";
      this.labels.add(texts[code], isMissing ? null : label);
      const exact = this.hasMarks ? unmarkText(texts[code]) : undefined;
      return isMissing ? -1 : known.codeOf(exact ?? label);
    });
    // Most often no cell is missing and no two are merged, and the codes stand.
    if (known.labels.length < labels.length) {
      for (let row = 0; row < codes.length; row++) codes[row] = recoded[codes[row]];
    }
    return { codes, levels: known.labels };
  }
}
