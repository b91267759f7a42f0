const MOST_TERMS = 4e6;

/** The terms of one block that are not zero, and where the first of them belongs. */
interface Terms {
  readonly start: number;
  readonly values: Float64Array;
}

/** Adds to `sums` the terms of the block of neighbours `from` to `to` − 1. */
type AddBlock = (sums: Float64Array, from: number, to: number) => void;

/** Caches what a block of neighbours adds to a row's losses. With two classes, the same few cases keep coming up. */
export class BlockCache {
  readonly #addBlock: AddBlock;
  readonly #byRank: Terms[][] = [];
  #room: number;

  constructor(termCount: number, addBlock: AddBlock) {
    this.#addBlock = addBlock;
    this.#room = Math.floor(MOST_TERMS / termCount);
  }

  /** As `addBlock`. A `key` of −1 is never cached. */
  add(sums: Float64Array, from: number, to: number, key: number): void {
    let terms = key < 0 ? undefined : this.#byRank[from]?.[key];
    if (!terms) {
      if (key < 0 || this.#room === 0) return this.#addBlock(sums, from, to);
      const all = new Float64Array(sums.length);
      this.#addBlock(all, from, to);
      const start = Math.max(0, all.findIndex(Boolean));
      terms = { start, values: all.subarray(start, all.findLastIndex(Boolean) + 1) };
      this.#byRank[from] ??= [];
      this.#byRank[from][key] = terms;
      this.#room--;
    }
    const { start, values } = terms;
    for (let i = 0; i < values.length; i++) sums[start + i] += values[i];
  }
}
