import { hypergeometric } from "../../numeric/distributions.ts";
import { mean, sum } from "../../numeric/vector.ts";
import { is, type Rule } from "../../runtime/options.ts";
import type { Formulas, LeavePOutFormula } from "../shortcuts.ts";

/** Each row's sums over the other rows, for a density that is the mean of one kernel per row. */
export interface KernelSums {
  /** The integral of the square of the row's own kernel. */
  readonly own: Float64Array;
  /** The summed integrals of its kernel times each other one. */
  readonly overlaps: Float64Array;
  /** The other kernels' summed height at the row. */
  readonly heights: Float64Array;
}

/** Each row's mean L2 loss, |f|² − 2 f(row), over all training sets of `size` other rows. */
export function l2Losses({ own, overlaps, heights }: KernelSums, size: number): Float64Array {
  const others = own.length - 1;
  const allOwn = sum(own);
  const allOverlaps = sum(overlaps);
  return own.map((_, i) =>
    (allOwn - own[i]) / others / size - 2 * heights[i] / others +
    (size > 1 ? (1 - 1 / size) * (allOverlaps - 2 * overlaps[i]) / (others * (others - 1)) : 0)
  );
}

/** Makes a function of N: the mean of f(z), where z of N marked rows are among `size` drawn from `others`. */
export function meanOverKept(others: number, size: number, f: (kept: number) => number): (marked: number) => number {
  const known = new Map<number, number>();
  return (marked) => {
    let value = known.get(marked);
    if (value === undefined) {
      const { least, chances } = hypergeometric(others, marked, size);
      // An infinite loss stays infinite however unlikely its split, even where the chance was rounded away.
      const canLoseAll = marked <= others - size && f(0) === Infinity;
      value = canLoseAll ? Infinity : chances.reduce((total, chance, i) => total + chance * f(least + i), 0);
      known.set(marked, value);
    }
    return value;
  };
}

/** The number, sum and sum of squares of some targets, measured from any one origin. */
export interface Moments {
  readonly count: number;
  readonly sum: number;
  readonly squares: number;
}

/** The mean squared error of predicting `y` by the mean of z of a set, given the mean of 1 / z. */
export function subsetMeanLoss(y: number, { count, sum, squares }: Moments, meanInverse: number): number {
  const variance = count > 1 ? Math.max(0, squares - sum * sum / count) / (count - 1) : 0;
  return (y - sum / count) ** 2 + variance * (meanInverse - 1 / count);
}

/** The option that local averages share. */
export interface EmptyOption {
  /**
   * What to predict where there is no training row: the training "mean", or a number. With "condition", the closed form
   * averages only over the splits that leave a row some neighbours, and is infinite for a row that has none. Other
   * routes predict the mean, so its results have `exact: false`.
   * @default {"mean"}
   */
  readonly empty?: "mean" | "condition" | number;
}

export const EMPTY_RULE: Rule = is.either(is.oneOf("mean", "condition"), is.number);

/** What a local average of `y` predicts where it has no training row. */
export function emptyValue({ empty }: EmptyOption, y: Float64Array): number {
  return typeof empty === "number" ? empty : mean(y);
}

/** Each row's leave-p-out squared error under the mean of its `neighbors`, which are measured from its own target. */
export function localMeanLosses(
  y: Float64Array,
  neighbors: readonly Moments[],
  size: number,
  { empty = "mean" }: EmptyOption,
): Float64Array {
  const n = y.length;
  const center = mean(y);
  const spread = y.reduce((total, value) => total + (value - center) ** 2, 0);
  const chanceOfSome = meanOverKept(n - 1, size, (kept) => +(kept > 0));
  const chanceOfNone = meanOverKept(n - 1, size, (kept) => +(kept === 0));
  const meanInverse = meanOverKept(n - 1, size, (kept) => kept && 1 / kept);
  return y.map((value, i) => {
    const { count, sum, squares } = neighbors[i];
    const some = chanceOfSome(count);
    const none = chanceOfNone(count);
    const withNeighbors = count ? subsetMeanLoss(0, neighbors[i], meanInverse(count) / some) : Infinity;
    if (empty === "condition" || none === 0) return withNeighbors;
    const gap = center - value;
    const rest = { count: n - 1 - count, sum: n * gap - sum, squares: spread + n * gap ** 2 - squares };
    const alone = empty === "mean" ? subsetMeanLoss(0, rest, 1 / size) : (value - empty) ** 2;
    return (count && some * withNeighbors) + none * alone;
  });
}

/** For closed forms whose risk under `loss` is a straight line in 1 / (n − p): the line through its two ends. */
export function linesOf<Settings>(leavePOut: LeavePOutFormula<Settings>, loss: string): Formulas<Settings>["lines"] {
  return async (grid, data, job) => {
    const largest = data.rowCount - 1;
    return (await leavePOut(grid, data, [1, largest], loss, job)).map(([atLargest, atOne]) => {
      const slope = largest > 1 ? (mean(atOne) - mean(atLargest)) / (1 - 1 / largest) : 0;
      return { intercept: mean(atLargest) - slope / largest, slope };
    });
  };
}
