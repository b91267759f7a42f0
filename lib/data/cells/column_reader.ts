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

/** A block's cells with what has been made of them. `others` is absent if all are plain numbers. */
export interface InterpretedCells {
  readonly cells: RawCells;
  readonly plain?: PlainNumbers;
  readonly others?: DistinctReadings;
}

/** Reads one column block by block. It converts by the plan it is given, and knows later whether that plan held. */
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
    others.readings.forEach((reading, code) =>
      this.evidence.add(reading, others.labels[code], others.count(code), others.firstAt(code))
    );
    return { cells, plain, others: { ...others, codes: others.codes.slice() } };
  }

  /** The block under `plan`. A cell that does not fit is missing. Numbers may be a view that the next block reuses. */
  convert({ cells, plain, others }: InterpretedCells, plan: ColumnPlan): Column {
    const { name } = this;
    const { type, usesSecond } = plan;
    const plainCount = plain?.count ?? 0;
    const isMisread = plain?.has(usesSecond ? AMBIGUOUS_POINT : AMBIGUOUS_COMMA);
    const keepsPlain = plainCount > 0 && type === "number" && !isMisread;
    const distinct = keepsPlain || plainCount === 0 ? others : this.#interpret(cells.distinct(true));
    const readings = distinct?.readings ?? [];
    if (
      plainCount > 0 || readings.some(({ kind }) => kind !== "missing" && (kind !== "placeholder" || type === "text"))
    ) {
      this.#typesUsed.add(type);
    } else if (readings.some(({ kind }) => kind === "placeholder")) this.#skippedPlaceholders = true;
    if (type === "text") return { name, type, ...this.#toLabels(distinct!) };
    if (plain?.has(AMBIGUOUS_POINT) || plain?.has(AMBIGUOUS_COMMA) || readings.some(isAmbiguous)) {
      this.#conventionsUsed.add(usesSecond);
    }
    const meanings = readings.map(({ kind, first, second }) =>
      kind !== type ? NaN : Number.isNaN(first) || usesSecond && !Number.isNaN(second) ? second : first
    );
    if (type === "boolean") {
      const codes = distinct!.codes.map((code) => Number.isNaN(meanings[code]) ? -1 : meanings[code]);
      return { name, type, codes, levels: [false, true] };
    }
    const values = keepsPlain ? plain!.values : new Float64Array(cells.length);
    const codes = distinct?.codes ?? [];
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
      this.evidence.add(readNumber(example.text.trim())!, example.text.trim(), 0, example.at);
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
