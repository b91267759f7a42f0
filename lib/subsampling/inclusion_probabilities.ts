import { toArray } from "../numeric/vector.ts";
import { checkOptions, checkValue, is } from "../runtime/options.ts";
import { cappedRates, chanceOf } from "./probabilities.ts";

/** Options of {@linkcode inclusionProbabilities}. */
export interface InclusionOptions {
  /**
   * The share of the size that is spread evenly over the rows.
   * @default {0}
   */
  readonly uniformShare?: number;
}

/**
 * The chances min(1, score / H) that add up to `size`: the Poisson design with the least variance for these scores. If
 * fewer than `size` scores are positive, the rest of the size is spread over the others. Takes a few passes of O(n).
 *
 * @example Two rows are certain
 * ```ts
 * import assert from "node:assert/strict";
 * import { inclusionProbabilities } from "@foldwise/foldwise/subsampling";
 *
 * assert.deepEqual(inclusionProbabilities([1, 1, 2, 4, 12, 20], 3), [0.125, 0.125, 0.25, 0.5, 1, 1]);
 * ```
 * @param scores How much each row matters.
 * @param size The expected number of rows to draw.
 * @param options The share to spread evenly.
 * @returns Each row's chance of being drawn.
 */
export function inclusionProbabilities(
  scores: ArrayLike<number>,
  size: number,
  options: InclusionOptions = {},
): number[] {
  checkValue("inclusionProbabilities", "scores", scores, is.listOf(is.nonNegative));
  checkValue("inclusionProbabilities", "size", size, is.positive);
  checkOptions("inclusionProbabilities", options, { uniformShare: is.between(0, 1) });
  const values = Float64Array.from(scores);
  if (size >= values.length) return toArray(values.fill(1));
  const rates = cappedRates({ scores: values, unitCount: values.length }, size, options.uniformShare ?? 0);
  return toArray(values.map((score) => chanceOf(rates, score)));
}
