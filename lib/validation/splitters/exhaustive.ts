import type { Dataset } from "../../data/dataset.ts";
import { logChoose } from "../../numeric/special.ts";
import { range } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { partitionPlan, type SplitPlan, type Splitter } from "../splitter.ts";
import { checkHeldOut, splitOff, unitsOf } from "./units.ts";

/** Options of {@linkcode exhaustiveSplits} and {@linkcode leaveGroupsOut}. */
export interface ExhaustiveOptions {
  /**
   * The rows held out in each split, or the groups if the data have groups.
   * @default {1}
   */
  readonly p?: number;
}

const MOST_SPLITS = 1e7;

// The log of about 1e12.
const LARGEST_EXACT_LOG = 28;

/** C(n, p): exact while it is below about 1e12, and close beyond. */
export function countSplits(n: number, p: number): number {
  if (p > n) return 0;
  if (logChoose(n, p) > LARGEST_EXACT_LOG) return Math.exp(logChoose(n, p));
  let count = 1;
  for (let i = 1; i <= Math.min(p, n - p); i++) count = Math.round(count * (n - i + 1) / i);
  return count;
}

/** The subset of `size` numbers below `count` that has the given rank in the combinatorial number system. */
export function subsetAt(count: number, size: number, rank: number): Int32Array {
  const subset = new Int32Array(size);
  let top = count - 1;
  let below = countSplits(top, size);
  for (let left = size; left > 0; left--) {
    // `below` is C(top, left) throughout.
    for (; below > rank; top--) below = Math.round(below * (top - left) / top);
    subset[left - 1] = top;
    rank -= below;
    below = Math.round(below * left / top) || 0;
    top--;
  }
  return subset;
}

function planAll(p: number, data: Dataset): SplitPlan {
  const units = unitsOf(data);
  checkHeldOut(units, p, "p");
  if (p === 1) return partitionPlan(units.members ?? { order: range(units.count), starts: range(units.count + 1) });
  const count = countSplits(units.count, p);
  if (count > MOST_SPLITS) {
    const many = Number.isFinite(count) ? formatNumber(count) : "more than 1e308";
    throw new RangeError(
      `Cannot list all ways to hold out ${p} of ${counted(units.count, units.noun)}: there are ${many}; ` +
        `use leavePOut(learner, data, { p: ${p} }) or monteCarloSplits({ size: ${p} })`,
    );
  }
  return { count, split: (index) => splitOff(units, subsetAt(units.count, p, index)) };
}

/**
 * Every way to hold out `p` rows, or `p` groups of grouped data, up to ten million splits. The verb `leavePOut` gives
 * the same risk without refitting where the learner has a closed form.
 *
 * @param options How many to hold out.
 * @returns A splitter for the `folds` option of a verb.
 */
export function exhaustiveSplits(options: ExhaustiveOptions = {}): Splitter {
  checkOptions("exhaustiveSplits", options, { p: is.integer(1) });
  const { p = 1 } = options;
  return portable("exhaustiveSplits", [{ p }], {
    name: `leave-${p}-out`,
    plan: (data: Dataset) => planAll(p, data),
  });
}

/**
 * Every way to hold out `p` whole groups. Unlike {@linkcode exhaustiveSplits}, it refuses data that have no groups.
 *
 * @param options How many groups to hold out.
 * @returns A splitter for the `folds` option of a verb.
 */
export function leaveGroupsOut(options: ExhaustiveOptions = {}): Splitter {
  checkOptions("leaveGroupsOut", options, { p: is.integer(1) });
  const { p = 1 } = options;
  return portable("leaveGroupsOut", [{ p }], {
    name: `leave ${counted(p, "group")} out`,
    plan(data: Dataset): SplitPlan {
      if (data.groups) return planAll(p, data);
      throw new RangeError(`Cannot leave groups out: the data have none; name a column as "groups" in Dataset.from`);
    },
  });
}

register(import.meta.url, { exhaustiveSplits, leaveGroupsOut });
