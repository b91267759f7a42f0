import { quote } from "../../runtime/text.ts";
import { MAX_LEVELS } from "../limits.ts";

/** Finds labels of one column that are probably meant to be the same, among its first distinct ones. */
export class LabelChecker {
  readonly #spellings = new Map<string, string>();
  readonly #byLowerCase = new Map<string, string>();
  #padded?: [string, string];
  #cased?: [string, string];
  #hasNa = false;

  /** Takes in a label as it was written and as it was read; `null` if it was read as missing. */
  add(written: string, label: string | null): void {
    if (label === null) this.#hasNa ||= written === "NA";
    if (label === null || this.#spellings.size > MAX_LEVELS) return;
    const known = this.#spellings.get(label);
    if (known !== undefined) {
      if (known !== written && known.trim() === written.trim()) this.#padded ??= [known, written];
      return;
    }
    this.#spellings.set(label, written);
    const lower = label.toLowerCase();
    const otherCase = this.#byLowerCase.get(lower);
    if (otherCase !== undefined) this.#cased ??= [otherCase, label];
    this.#byLowerCase.set(lower, label);
  }

  warnings(name: string): string[] {
    const labels = [...this.#spellings.keys()];
    const problems: string[] = [];
    if (this.#cased) {
      const pair = this.#cased.map(quote).join(" and ");
      problems.push(`has labels that differ only by case, such as ${pair}; they are kept apart`);
    }
    if (this.#padded) {
      const pair = this.#padded.map(quote).join(" and ");
      problems.push(`has labels that differ only by surrounding space, such as ${pair}; they are read as one`);
    }
    if (this.#hasNa && labels.length > 1 && labels.every((label) => /^[A-Z]{2}$/.test(label))) {
      problems.push(`has "NA" among two-letter codes, and it is read as missing; "missingValues": [] keeps it`);
    }
    const garbled = labels.find((label) => label.includes("\ufffd"));
    if (garbled) problems.push(`has text that was decoded in the wrong encoding, such as ${quote(garbled)}`);
    if (haveOneUnit(labels)) {
      problems.push(`is read as text because its numbers have a unit, as in ${quote(labels[0])}; remove the unit`);
    }
    return problems.map((problem) => `Column ${quote(name)} ${problem}`);
  }
}

/** Whether the labels are many different numbers, all followed by the same word. */
function haveOneUnit(labels: readonly string[]): boolean {
  const units = new Set(labels.map((label) => /^-?[\d.,]+ ?([^\d\s.,]+)$/.exec(label)?.[1]));
  return labels.length > 5 && units.size === 1 && !units.has(undefined);
}
