import { countBelow } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";

/** How far apart two cuts of one series are. */
export interface SegmentationDistance {
  /** The Frobenius distance between the matrices that average within segments. A missed break adds 1 to its square. */
  readonly frobenius: number;
  /** The farthest that a break of either is from the nearest break of the other; Infinity if only one has breaks. */
  readonly hausdorff: number;
}

function farthest(from: readonly number[], to: readonly number[]): number {
  return from.reduce((most, point) => {
    const place = countBelow(to, point);
    return Math.max(most, Math.min((to[place] ?? Infinity) - point, point - (to[place - 1] ?? -Infinity)));
  }, 0);
}

/**
 * Compares two lists of breakpoints, such as found ones with true ones.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { segmentationDistance } from "@foldwise/foldwise/selection";
 *
 * assert.equal(segmentationDistance([30, 60], [30, 64], 100).hausdorff, 4);
 * ```
 * @param first Ascending breakpoints.
 * @param second Ascending breakpoints.
 * @param rowCount The length of the series.
 * @returns The Frobenius and Hausdorff distances.
 */
export function segmentationDistance(
  first: readonly number[],
  second: readonly number[],
  rowCount: number,
): SegmentationDistance {
  checkValue("segmentationDistance", "rowCount", rowCount, is.integer(1));
  const inside = is.listOf(is.integer(1, rowCount - 1), 0);
  const ascending = is.rule(
    `${inside.expects}, in ascending order`,
    (list) => inside.accepts(list) && (list as number[]).every((point, i, all) => i === 0 || point > all[i - 1]),
  );
  checkValue("segmentationDistance", "first", first, ascending);
  checkValue("segmentationDistance", "second", second, ascending);
  const a = [0, ...first, rowCount];
  const b = [0, ...second, rowCount];
  let squared = a.length + b.length - 2;
  for (let i = 1, j = 1; i < a.length && j < b.length;) {
    const overlap = Math.min(a[i], b[j]) - Math.max(a[i - 1], b[j - 1]);
    squared -= 2 * overlap ** 2 / ((a[i] - a[i - 1]) * (b[j] - b[j - 1]));
    if (a[i] < b[j]) i++;
    else j++;
  }
  const hausdorff = Math.max(farthest(first, second), farthest(second, first));
  return { frobenius: Math.sqrt(Math.max(0, squared)), hausdorff };
}
