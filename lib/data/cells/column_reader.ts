import { type Column, type ColumnType, intern } from "../column.ts";
import { TypeEvidence } from "./evidence.ts";
import { cleanText, type Interpreter } from "./interpreter.ts";
import { LabelChecker } from "./label_checker.ts";
import { readNumber } from "./numbers.ts";
import {
  AMBIGUOUS_COMMA,
  AMBIGUOUS_POINT,
  type Distinct,
  FORM_COUNT,
  type PlainNumbers,
  type RawCells,
} from "./raw_cells.ts";
import { isAmbiguous, type Reading } from "./reading.ts";

/** How to read a column: its type, and which convention settles an ambiguous number or date. */
export interface ColumnPlan {
  readonly type: ColumnType;
  readonly usesSecond: boolean;
}

interface DistinctReadings extends Distinct {
  readonly labels: readonly string[];
  readonly readings: readonly Reading[];
}

/** A block's cells and their readings. `others` is absent if all are plain numbers. */
export interface InterpretedCells {
  readonly cells: RawCells;
  readonly plain?: PlainNumbers;
  readonly others?: DistinctReadings;
}

const NO_CODES = new Int32Array(0);

/** The value under the preferred convention, or under the other if only that can read the cell. */
function valueOf({ first, second }: Reading, usesSecond: boolean): number {
  return Number.isNaN(first) || usesSecond && !Number.isNaN(second) ? second : first;
}

/** Reads one column block by block. It converts by a given plan, and can say later whether that plan was right. */
export class ColumnReader {
  readonly evidence: TypeEvidence = new TypeEvidence();
  readonly labels: LabelChecker = new LabelChecker();
  readonly #typesUsed = new Set<ColumnType>();
  readonly #conventionsUsed = new Set<boolean>();
  readonly #formsSeen = new Set<number>();
  #skippedPlaceholders = false;

  constructor(readonly name: string, readonly interpreter: Interpreter, readonly givenType?: ColumnType) {}

  get type(): ColumnType {
    return this.givenType ?? this.evidence.type;
  }

  /** Adds a block to the evidence. */
  add(cells: RawCells): InterpretedCells {
    // In a given type other than number, a cell such as 1 does not mean the number.
    const plain = (this.givenType ?? "number") === "number" ? cells.plain(this.interpreter) : undefined;
    if (plain) this.#addPlain(plain);
    if (plain?.count === cells.length) return { cells, plain };
    const others = this.#interpret(cells.distinct(!plain));
    for (let code = 0; code < others.readings.length; code++) {
      this.evidence.add(others.readings[code], others.labels[code], others.count(code), others.firstAt(code));
    }
    return { cells, plain, others: { ...others, codes: others.codes.slice() } };
  }

  /** The block under `plan`. A cell that does not fit is missing. Numbers may be a view that the next block reuses. */
  convert({ cells, plain, others }: InterpretedCells, plan: ColumnPlan): Column {
    const { name } = this;
    const { type, usesSecond } = plan;
    const isMisread = plain?.has(usesSecond ? AMBIGUOUS_POINT : AMBIGUOUS_COMMA);
    const keepsPlain = plain && type === "number" && !isMisread;
    const distinct = keepsPlain || !plain ? others : this.#interpret(cells.distinct(true));
    const readings = distinct?.readings ?? [];

    const hasValues = readings.some(({ kind }) => kind !== "missing" && (kind !== "placeholder" || type === "text"));
    if (plain || hasValues) this.#typesUsed.add(type);
    else if (readings.some(({ kind }) => kind === "placeholder")) this.#skippedPlaceholders = true;
    if (type === "text") return { name, type, ...this.#toLabels(distinct!) };
    if (plain?.has(AMBIGUOUS_POINT) || plain?.has(AMBIGUOUS_COMMA) || readings.some(isAmbiguous)) {
      this.#conventionsUsed.add(usesSecond);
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
    if ([...this.#typesUsed].some((used) => used !== type)) return false;
    return type === "text" ? !this.#skippedPlaceholders : !this.#conventionsUsed.has(!usesSecond);
  }

  #addPlain(plain: PlainNumbers): void {
    this.evidence.counts.number += plain.count;
    for (let form = 0; form < FORM_COUNT; form++) {
      const example = this.#formsSeen.has(form) ? undefined : plain.example(form);
      if (!example) continue;
      this.#formsSeen.add(form);
      const text = example.text.trim();
      this.evidence.add(readNumber(text)!, text, 0, example.at);
    }
  }

  #interpret(distinct: Distinct): DistinctReadings {
    const labels = distinct.texts.map(cleanText);
    return { ...distinct, labels, readings: labels.map((label) => this.interpreter.read(label, this.givenType)) };
  }

  #toLabels({ texts, labels, readings, codes }: DistinctReadings): { codes: Int32Array; levels: string[] } {
    const known = new Map<string, number>();
    const recoded = labels.map((label, code) => {
      const isMissing = readings[code].kind === "missing";
      this.labels.add(texts[code], isMissing ? null : label);
      return isMissing ? -1 : intern(known, label);
    });
    const result = new Int32Array(codes.length);
    for (let row = 0; row < codes.length; row++) result[row] = recoded[codes[row]];
    return { codes: result, levels: [...known.keys()] };
  }
}
