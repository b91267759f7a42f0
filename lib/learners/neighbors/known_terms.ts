const MOST_TERMS = 4e6;

/** The terms of one situation that are not zero, and where the first of them belongs. */
interface Terms {
  readonly start: number;
  readonly values: Float64Array;
}

/** Remembers what a block of neighbours adds to a row's losses. With two classes, the same few cases keep coming up. */
export class KnownTerms {
  readonly #addBlock: (sums: Float64Array, from: number, to: number) => void;
  readonly #byRank: Terms[][] = [];
  #room: number;

  constructor(termCount: number, addBlock: (sums: Float64Array, from: number, to: number) => void) {
    this.#addBlock = addBlock;
    this.#room = Math.floor(MOST_TERMS / termCount);
  }

  /** Adds the block of neighbours `from` to `to` − 1. A `situation` of −1 is never remembered. */
  add(sums: Float64Array, from: number, to: number, situation: number): void {
    let terms = situation < 0 ? undefined : this.#byRank[from]?.[situation];
    if (!terms) {
      if (situation < 0 || this.#room === 0) return this.#addBlock(sums, from, to);
      const all = new Float64Array(sums.length);
      this.#addBlock(all, from, to);
      const start = Math.max(0, all.findIndex(Boolean));
      terms = (this.#byRank[from] ??= [])[situation] = {
        start,
        values: all.subarray(start, all.findLastIndex(Boolean) + 1),
      };
      this.#room--;
    }
    const { start, values } = terms;
    for (let i = 0; i < values.length; i++) sums[start + i] += values[i];
  }
}
