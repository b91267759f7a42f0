const FIRST_SLOTS = 8;
// A slot has a label's hash, and its code plus 1, or 0 if it is free.
const SLOT_LENGTH = 2;
// No code depends on the seed. It only keeps a file from being made to collide.
const SEED = Math.floor(Math.random() * 2 ** 32) | 0;

function hashOf(text: string): number {
  let hash = SEED;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/**
 * Numbers labels in order of appearance. A `Map` is several times slower where nearly all labels are new: it compares
 * the letters of those that share a bucket, while this table compares their hashes first.
 */
export class LabelCodes<Label> {
  /** The labels by code. */
  readonly labels: Label[] = [];
  #slots: Int32Array;

  constructor(expectedCount = 0) {
    let slotCount = FIRST_SLOTS;
    while (slotCount < 2 * expectedCount) slotCount *= 2;
    this.#slots = new Int32Array(SLOT_LENGTH * slotCount);
  }

  /** The code of `label`, which gets the next one if it is new. */
  codeOf(label: Label): number {
    const { labels } = this;
    const slots = this.#slots;
    const mask = slots.length - SLOT_LENGTH;
    const hash = hashOf(String(label));
    let slot = hash & mask;
    for (; slots[slot + 1] > 0; slot = slot + SLOT_LENGTH & mask) {
      if (slots[slot] === hash && labels[slots[slot + 1] - 1] === label) return slots[slot + 1] - 1;
    }
    slots[slot] = hash;
    slots[slot + 1] = labels.push(label);
    if (2 * SLOT_LENGTH * labels.length > slots.length) this.#grow();
    return labels.length - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(2 * old.length);
    const mask = slots.length - SLOT_LENGTH;
    for (let from = 0; from < old.length; from += SLOT_LENGTH) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] > 0) slot = slot + SLOT_LENGTH & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }
}
