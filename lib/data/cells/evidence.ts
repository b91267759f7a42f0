import { quote } from "../../runtime/text.ts";
import type { ColumnType } from "../column.ts";
import { isAmbiguous, type Reading } from "./reading.ts";

/** A cell to quote in a message, with its line or row. */
export interface Spot {
  readonly text: string;
  readonly at: number;
}

/** The first cells that only the first convention reads, that only the second does, and that both read differently. */
export interface Clues {
  first?: Spot;
  second?: Spot;
  ambiguous?: Spot;
}

const TYPES = ["number", "date", "boolean", "text"] as const;

function earlier(known: Spot | undefined, text: string, at: number): Spot {
  return known && !(at < known.at) ? known : { text, at };
}

/** What the cells of a column have shown so far. It does not depend on their order or on how they were batched. */
export class Evidence {
  readonly counts: Record<ColumnType, number> = { number: 0, date: 0, boolean: 0, text: 0 };
  readonly clues: { readonly number: Clues; readonly date: Clues } = { number: {}, date: {} };
  /** The first number with each sign; "" stands for none. */
  readonly units = new Map<string, Spot>();
  readonly #firsts: Partial<Record<ColumnType, Spot>> = {};
  #hasCodes = false;

  /** Takes in `count` cells of the same text, the first of them `at` a line or row. */
  note(reading: Reading, text: string, count: number, at: number): void {
    const { kind } = reading;
    if (kind === "missing" || kind === "placeholder") return;
    this.counts[kind] += count;
    this.#firsts[kind] = earlier(this.#firsts[kind], text, at);
    if (kind !== "number" && kind !== "date") return;
    const clues = this.clues[kind];
    if (Number.isNaN(reading.second)) clues.first = earlier(clues.first, text, at);
    else if (Number.isNaN(reading.first)) clues.second = earlier(clues.second, text, at);
    else if (isAmbiguous(reading)) clues.ambiguous = earlier(clues.ambiguous, text, at);
    if (kind === "date") return;
    this.#hasCodes ||= reading.isCode === true;
    const unit = reading.unit ?? "";
    this.units.set(unit, earlier(this.units.get(unit), text, at));
  }

  /** The cells that are not missing. */
  get present(): number {
    const { number, date, boolean, text } = this.counts;
    return number + date + boolean + text;
  }

  /** Numbers or dates, if more than half the cells are. Whole numbers that would lose digits are labels. */
  get majority(): "number" | "date" | undefined {
    const { counts, present, clues: { number: { first, second, ambiguous } } } = this;
    if (2 * counts.date > present) return "date";
    return 2 * counts.number > present && !(this.#hasCodes && !(first ?? second ?? ambiguous)) ? "number" : undefined;
  }

  /** The likeliest type. A few odd cells among numbers or dates are taken for mistakes, not for labels. */
  get type(): ColumnType {
    const { counts, present, majority } = this;
    if (present === 0) return "number";
    if (counts.boolean === present) return "boolean";
    return majority && present - counts[majority] <= Math.max(2, present / 100) ? majority : "text";
  }

  /** The first cell that is not of this type. */
  firstMisfit(type: ColumnType): Spot | undefined {
    const spots = TYPES.flatMap((other) => other !== type && this.#firsts[other] || []);
    return spots.sort((a, b) => a.at - b.at)[0];
  }
}

/** Such as `"12..5" in line 7`. A read from the middle of a file knows no line. */
export function describeSpot({ text, at }: Spot, unit: "line" | "row"): string {
  return Number.isNaN(at) ? quote(text) : `${quote(text)} in ${unit} ${at}`;
}
