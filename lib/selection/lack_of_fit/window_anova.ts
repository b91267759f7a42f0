import { chiSquareTail, normalTail } from "../../numeric/distributions.ts";
import type { Random } from "../../numeric/random.ts";
import { argSort, centered, extent, gather, mean, sum } from "../../numeric/vector.ts";

/** A one-way analysis of variance whose groups are all the windows of consecutive residuals. */
export interface WindowAnova {
  /** The mean square between windows. */
  readonly between: number;
  /** The mean square within windows. */
  readonly within: number;
  /** Standard normal if the residuals' mean is constant, whatever their variance does. */
  readonly statistic: number;
  readonly pValue: number;
}

/** The mean of each complete window. */
export function movingMeans(values: Float64Array, window: number): Float64Array {
  const means = new Float64Array(values.length - window + 1);
  for (let i = 0, total = 0; i < values.length; i++) {
    total += values[i] - (i >= window ? values[i - window] : 0);
    if (i + 1 >= window) means[i + 1 - window] = total / window;
  }
  return means;
}

/**
 * But for its ends, the statistic is a multiple of the sum of (window − lag) r[i] r[i + lag]. Given the residuals'
 * sizes and with random signs, that sum has known cumulants; a shifted chi-square with the same three follows its long
 * tail.
 */
function skewedTail(r: Float64Array, window: number): number {
  const n = r.length;
  const squares = r.map((value) => value * value);
  const shrinkage = sum(squares) / (n * (n - 1));
  let total = 0;
  let second = 0;
  let third = 0;
  for (let i = 0; i < n; i++) {
    for (let lag = 1; lag < window && i + lag < n; lag++) {
      const weight = window - lag;
      const pair = squares[i] * squares[i + lag];
      // Centring makes any two residuals slightly anticorrelated; the shrinkage gives that back.
      total += weight * (r[i] * r[i + lag] + shrinkage);
      second += weight * weight * pair;
      for (let k = 1; k < lag; k++) third += 6 * weight * (window - k) * (weight + k) * pair * squares[i + k];
    }
  }
  const z = total / Math.sqrt(second);
  const degrees = 8 * second ** 3 / third ** 2;
  return degrees < 1e7 ? chiSquareTail(Math.max(0, degrees + z * Math.sqrt(2 * degrees)), degrees) : normalTail(z);
}

/** Tests ordered residuals in O(n × window²). Gives nothing if neighbours differ too rarely to estimate the noise. */
export function windowAnova(ordered: Float64Array, window: number, tail: "skewed" | "normal"): WindowAnova | undefined {
  const n = ordered.length;
  const [low, high] = extent(ordered);
  const unit = high - low;
  // Fourth powers overflow or vanish unless the residuals are near 1.
  const r = centered(ordered).map((value) => value / unit);
  const means = movingMeans(r, window);
  const count = means.length;
  const squares = movingMeans(r.map((value) => value * value), window);
  const grand = mean(means);
  let between = 0;
  let within = 0;
  let fourth = 0;
  for (let i = 0; i < count; i++) {
    between += (means[i] - grand) ** 2 * window / (count - 1);
    within += (squares[i] - means[i] ** 2) * window / (count * (window - 1));
  }
  for (let j = 1; j + 2 < n; j++) fourth += ((r[j] - r[j - 1]) * (r[j + 2] - r[j + 1])) ** 2 / (4 * (n - 3));
  if (!(fourth > 0)) return undefined;
  const variance = fourth * 2 * window * (2 * window - 1) / (3 * (window - 1));
  const statistic = (between - within) * Math.sqrt(count / variance);
  const pValue = tail === "normal" ? normalTail(statistic) : skewedTail(r, window);
  return { between: between * unit ** 2, within: within * unit ** 2, statistic, pValue };
}

/** The rows in ascending order of `values`. Ties are shuffled, or the order of the rows would leak into the test. */
export function orderWithRandomTies(values: Float64Array, random: Random): Int32Array {
  const shuffled = random.permutation(values.length);
  return argSort(gather(values, shuffled)).map((at) => shuffled[at]);
}
