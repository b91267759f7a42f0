import { concatenate } from "../numeric/vector.ts";
import { is, type Rules } from "../runtime/options.ts";
import { counted, formatNumber } from "../runtime/text.ts";

/** How many rows to choose. Give one of the two. */
export interface RowCountOptions {
  /**
   * The share of all rows to choose, rounded to whole rows.
   * @default {0.2}
   */
  readonly fraction?: number;
  /** The number of rows to choose. */
  readonly size?: number;
}

export const SIZE_RULES: Rules<RowCountOptions> = { fraction: is.fraction, size: is.integer(1) };

/** The rows that `options` ask for out of `rowCount`, of which `most` may be chosen. */
export function sizeOf(verb: string, { fraction, size }: RowCountOptions, rowCount: number, most: number): number {
  if (fraction !== undefined && size !== undefined) {
    throw new TypeError(`Cannot use both "fraction" and "size" in ${verb}: give one of them`);
  }
  const asked = size ?? (fraction ? Math.round(fraction * rowCount) : Math.ceil(rowCount / 5));
  if (asked >= 1 && asked <= most) return asked;
  const cause = fraction ? `, which is what a fraction of ${fraction} comes to` : "";
  const cure = most < 1 ? "exclude fewer rows" : `set "size" to a whole number from 1 to ${formatNumber(most)}`;
  throw new RangeError(
    `Cannot choose ${formatNumber(asked)} of ${counted(rowCount, "row")} in ${verb}${cause}: ${cure}`,
  );
}

/** Checks a user's list of distinct row positions. */
export function rowList(name: string, given: ArrayLike<number>, rowCount: number): Int32Array {
  const seen = new Uint8Array(rowCount);
  return Int32Array.from(given, (row) => {
    if (seen[row] === 0) {
      seen[row] = 1;
      return row;
    }
    const cause = row < rowCount ? "it is listed twice" : `the data have ${counted(rowCount, "row")}, counted from 0`;
    throw new RangeError(`Cannot use position ${row} in "${name}": ${cause}`);
  }).sort();
}

export function joinRows(first: Int32Array, second: Int32Array): Int32Array {
  return concatenate([first, second], (length) => new Int32Array(length));
}
