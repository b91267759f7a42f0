import { quote } from "../../runtime/text.ts";
import { MAX_LEVELS } from "../limits.ts";

/** Looks out for labels of one column that are probably meant to be the same, among its first distinct ones. */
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
    const sameLetters = this.#byLowerCase.get(lower);
    if (sameLetters !== undefined) this.#cased ??= [sameLetters, label];
    this.#byLowerCase.set(lower, label);
  }

  warnings(name: string): string[] {
    const column = `Column ${quote(name)}`;
    const pair = (labels: string[]): string => labels.map(quote).join(" and ");
    const warnings: string[] = [];
    if (this.#cased) {
      warnings.push(`${column} has labels that differ only by case, such as ${pair(this.#cased)}; they are kept apart`);
    }
    if (this.#padded) {
      warnings.push(
        `${column} has labels that differ only by surrounding space, such as ${
          pair(this.#padded)
        }; they are read as one`,
      );
    }
    if (
      this.#hasNa && this.#spellings.size > 1 && [...this.#spellings.keys()].every((code) => /^[A-Z]{2}$/.test(code))
    ) {
      warnings.push(
        `${column} has "NA" among two-letter codes, and it is read as missing; "missingValues": [] keeps it`,
      );
    }
    const garbled = this.#spellings.keys().find((label) => label.includes("\ufffd"));
    if (garbled) warnings.push(`${column} has text that was decoded in the wrong encoding, such as ${quote(garbled)}`);
    if (this.#looksMeasured()) {
      const [example] = this.#spellings.keys();
      warnings.push(
        `${column} is read as text because its numbers have a unit, as in ${quote(example)}; remove the unit`,
      );
    }
    return warnings;
  }

  /** Whether the labels are many different numbers, all followed by the same word. */
  #looksMeasured(): boolean {
    const units = new Set(this.#spellings.keys().map((label) => /^-?[\d.,]+ ?([^\d\s.,]+)$/.exec(label)?.[1]));
    return this.#spellings.size > 5 && units.size === 1 && !units.has(undefined);
  }
}
