// AssemblyScript. The best split of a node so far.

/** For squared error, the fall in error over the node's weight. For classes, the fall in impurity plus a constant. */
export let bestGain: f64;
/** −1 while there is none. */
export let bestColumn: i32;
export let bestKind: i32;
/** The ranks on both sides of a cut; or the address of the ranks of the levels that go left, and their number. */
export let bestLow: i32;
export let bestHigh: i32;

/** Forgets the best split. The next must gain more than `gain`. */
export function requireGain(gain: f64): void {
  bestGain = gain;
  bestColumn = -1;
}

export function keepSplit(gain: f64, column: i32, kind: i32, low: i32, high: i32): void {
  bestGain = gain;
  bestColumn = column;
  bestKind = kind;
  bestLow = low;
  bestHigh = high;
}
