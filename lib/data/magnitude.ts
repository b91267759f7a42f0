import { formatNumber } from "../runtime/text.ts";

/** Standard errors of variances sum fourth powers, which must neither overflow nor vanish. */
export const LARGEST_VALUE = 1e50;
export const SMALLEST_SCALE = 1e-50;

/** Why `value`, which is infinite or past {@linkcode LARGEST_VALUE}, cannot be used. */
export function whyTooLarge(value: number): string {
  return Number.isFinite(value)
    ? `sums of powers overflow past ${formatNumber(LARGEST_VALUE)}; rescale or take logarithms`
    : "values must be finite";
}

/** Refuses values of which the `largest` in size is so small, yet not 0, that they would pass for a constant. */
export function checkScale(label: string, largest: number): void {
  if (largest === 0 || largest >= SMALLEST_SCALE) return;
  throw new RangeError(
    `Cannot use ${label}: no value is larger than ${formatNumber(largest)} in size, and sums of powers vanish below ` +
      `${formatNumber(SMALLEST_SCALE)}; rescale or take logarithms`,
  );
}

/** As {@linkcode checkScale}, for every `stride`-th of `values` from `first` on. */
export function checkColumnScale(label: () => string, values: ArrayLike<number>, first = 0, stride = 1): void {
  let largest = 0;
  for (let at = first; at < values.length; at += stride) {
    const size = Math.abs(values[at]);
    if (size >= SMALLEST_SCALE) return;
    if (size > largest) largest = size;
  }
  checkScale(label(), largest);
}
