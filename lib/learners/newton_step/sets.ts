import type { Partition } from "../../numeric/vector.ts";

/** The rows that each split holds out; it trains on all the others. Split s makes the tests of part s. */
export interface HeldOutSets extends Partition {
  /** The row of each test; absent if the tests are the rows. */
  readonly rows?: Int32Array;
  /** `true` if split i holds out row i and no other. */
  readonly isEachRow: boolean;
}

/** A split whose steps were continued until they converged. */
export const REFITTED = 1;
/** A split that no step can serve, so that it is left to the learner's solver. */
export const NEEDS_SOLVER = 2;

/** What the steps from one fit found. Threads write to it in place. */
export interface Stepped {
  /** Each linear predictor of each test. */
  readonly predictors: readonly Float64Array[];
  /** For each split, 0 if its step stands, or else {@linkcode REFITTED} or {@linkcode NEEDS_SOLVER}. */
  readonly repairs: Uint8Array;
  /** Room for each row's z' H⁻¹ z, if that is to be kept. */
  readonly variances?: Float64Array;
}

/** The tests of the splits from `first` to `last` − 1, and their rows. */
export function testsOfSplits(
  { order, starts, rows }: HeldOutSets,
  first: number,
  last: number = first + 1,
): { tests: Int32Array; rows: Int32Array } {
  const tests = order.slice(starts[first], starts[last]);
  return { tests, rows: rows ? tests.map((test) => rows[test]) : tests };
}
