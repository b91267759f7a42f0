// Comparing two strings costs a call into the engine and two reads from anywhere in memory. So texts are sorted by
// numbers made of a few of their letters, and those that tie by the next few: a radix sort from the first letter on.

// An entry has a text's position and then its key, which a little-endian machine reads as one number, key first.
const ENTRY_LENGTH = 2;
const KEY = 1;
// A key holds each code unit plus 1, and 0 past the end: four in a byte each if they fit, or else one.
const NARROW_UNITS = 4;
const BYTE = 0xff;
const MOST_INSERTED = 24;

/** Sets the keys of some entries from the code units at `depth`, and says whether all of those fit a byte. */
function setNarrowKeys(
  texts: readonly string[],
  entries: Uint32Array,
  from: number,
  to: number,
  depth: number,
): boolean {
  for (let at = ENTRY_LENGTH * from; at < ENTRY_LENGTH * to; at += ENTRY_LENGTH) {
    const text = texts[entries[at]];
    let key = 0;
    for (let i = depth; i < depth + NARROW_UNITS; i++) {
      const unit = i < text.length ? text.charCodeAt(i) + 1 : 0;
      if (unit > BYTE) return false;
      key = key << 8 | unit;
    }
    entries[at + KEY] = key;
  }
  return true;
}

function setWideKeys(texts: readonly string[], entries: Uint32Array, from: number, to: number, depth: number): void {
  for (let at = ENTRY_LENGTH * from; at < ENTRY_LENGTH * to; at += ENTRY_LENGTH) {
    const text = texts[entries[at]];
    entries[at + KEY] = depth < text.length ? text.charCodeAt(depth) + 1 : 0;
  }
}

function sortByKey(entries: Uint32Array, from: number, to: number): void {
  if (to - from > MOST_INSERTED) {
    new BigUint64Array(entries.buffer, BigUint64Array.BYTES_PER_ELEMENT * from, to - from).sort();
    return;
  }
  for (let next = ENTRY_LENGTH * (from + 1); next < ENTRY_LENGTH * to; next += ENTRY_LENGTH) {
    const position = entries[next];
    const key = entries[next + KEY];
    let at = next;
    for (; at > ENTRY_LENGTH * from && entries[at - ENTRY_LENGTH + KEY] > key; at -= ENTRY_LENGTH) {
      entries[at] = entries[at - ENTRY_LENGTH];
      entries[at + KEY] = entries[at - ENTRY_LENGTH + KEY];
    }
    entries[at] = position;
    entries[at + KEY] = key;
  }
}

/** The positions of `texts` in the ascending order of `<`. Equal texts keep their order. */
export function textOrder(texts: readonly string[]): Int32Array {
  const entries = new Uint32Array(ENTRY_LENGTH * texts.length);
  for (let i = 0; i < texts.length; i++) entries[ENTRY_LENGTH * i] = i;
  const keyAt = (place: number): number => entries[ENTRY_LENGTH * place + KEY];
  // Runs of texts that agree in their first `depth` code units.
  const ties = [{ from: 0, to: texts.length, depth: 0 }];
  for (let tie = ties.pop(); tie; tie = ties.pop()) {
    const { from, to } = tie;
    const isNarrow = setNarrowKeys(texts, entries, from, to, tie.depth);
    if (!isNarrow) setWideKeys(texts, entries, from, to, tie.depth);
    sortByKey(entries, from, to);
    const depth = tie.depth + (isNarrow ? NARROW_UNITS : 1);
    for (let start = from, end = from; start < to; start = end) {
      const key = keyAt(start);
      while (end < to && keyAt(end) === key) end++;
      const haveEnded = (isNarrow ? key & BYTE : key) === 0;
      if (end - start > 1 && !haveEnded) ties.push({ from: start, to: end, depth });
    }
  }
  const order = new Int32Array(texts.length);
  for (let place = 0; place < order.length; place++) order[place] = entries[ENTRY_LENGTH * place];
  return order;
}
