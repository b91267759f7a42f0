const MOST_TERMS = 4e6;
const MOST_RANKS = 1000;

/** Adds to `sums` the terms of the block of neighbours `from` to `to` − 1. */
type AddBlock = (sums: Float64Array, from: number, to: number) => void;

/** Caches what a block of neighbours adds to a row's losses. With two classes, the same few cases keep coming up. */
export class BlockCache {
  readonly #addBlock: AddBlock;
  readonly #ranks: number;
  /** For each rank and key: where its terms start and end in the store, and where the first belongs in the sums. */
  readonly #cases: Int32Array;
  readonly #store: Float64Array;
  readonly #terms: Float64Array;
  /** A start of 0 marks a case that has not come up. */
  #stored = 1;

  /** Blocks start before rank `reach`, and the keys of a rank r are below 2 (r + 1). */
  constructor(termCount: number, reach: number, addBlock: AddBlock) {
    this.#addBlock = addBlock;
    this.#ranks = Math.min(reach, MOST_RANKS);
    const caseCount = this.#ranks * (this.#ranks + 1);
    this.#cases = new Int32Array(3 * caseCount);
    this.#store = new Float64Array(Math.min(MOST_TERMS, 1 + caseCount * termCount));
    this.#terms = new Float64Array(termCount);
  }

  /** As `addBlock`. A `key` of −1 is never cached. */
  add(sums: Float64Array, from: number, to: number, key: number): void {
    const cases = this.#cases;
    const at = 3 * (from * (from + 1) + key);
    const isCached = key >= 0 && from < this.#ranks && (cases[at] > 0 || this.#keep(at, from, to));
    if (!isCached) return this.#addBlock(sums, from, to);
    const store = this.#store;
    const end = cases[at + 1];
    for (let term = cases[at], sum = cases[at + 2]; term < end; term++, sum++) sums[sum] += store[term];
  }

  /** Stores the terms of a block that are not zero, if there is room. */
  #keep(at: number, from: number, to: number): boolean {
    const terms = this.#terms;
    if (this.#stored + terms.length > this.#store.length) return false;
    this.#addBlock(terms.fill(0), from, to);
    const first = Math.max(0, terms.findIndex(Boolean));
    const kept = terms.subarray(first, terms.findLastIndex(Boolean) + 1);
    this.#store.set(kept, this.#stored);
    this.#cases.set([this.#stored, this.#stored + kept.length, first], at);
    this.#stored += kept.length;
    return true;
  }
}
