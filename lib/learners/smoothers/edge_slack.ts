import type { Dataset } from "../../data/dataset.ts";

/** Reading a decimal, changing its units and working out an edge each cost a rounding or two. */
const RELATIVE_SLACK = 8 * Number.EPSILON;
const MOST_SHARE_OF_WIDTH = 1e-3;

/**
 * How near a value of one feature must be to the edge of a bin or box to count as on it. The feature lies between `low`
 * and `high`, and the bin is `width` wide.
 */
export function edgeSlack(data: Dataset, feature: number, [low, high]: readonly number[], width: number): number {
  // Centring removes a column's offset, but not the rounding that came with it.
  const { center, scale } = data.coding.features[feature];
  const magnitude = Math.max(Math.abs(low), Math.abs(high)) + Math.abs(center / scale);
  return Math.min(RELATIVE_SLACK * magnitude, MOST_SHARE_OF_WIDTH * width);
}
