import { Random } from "../numeric/random.ts";
import { sharedBuffer } from "../numeric/shared_memory.ts";
import { gather } from "../numeric/vector.ts";

/** A cell of the binned view is one byte, and this value of it is a gap. */
export const GAP_BIN = 255;
const MOST_BINS = 255;

/** How one byte column comes from the user's column at position `source`. */
export type BinnedColumn =
  /** A value's bin is the number of cuts below it. */
  | { readonly source: number; readonly binCount: number; readonly cuts: Float64Array }
  /** The bin of each level. Bin 0 holds the levels that no row has, and those that another byte column tells apart. */
  | { readonly source: number; readonly binCount: number; readonly binOfLevel: Uint8Array };

/** The user's columns as bytes. Plain data, which folds and threads read in place. */
export interface BinnedView {
  /** A category of more levels than a byte holds takes several. A column that cannot be split takes none. */
  readonly columns: readonly BinnedColumn[];
  /** For each of `columns`, the bins of the stored rows. */
  readonly cells: readonly Uint8Array[];
  /** Each row's position in `cells`; absent when the rows are all of those, in order. */
  readonly storedRows?: Int32Array;
}

// Shorter columns are cheaper to copy to a thread.
const LEAST_SHARED_ROWS = 10_000;
// Over 100 values for each bin.
export const SAMPLE_SIZE = 2 ** 15;

function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle < high ? middle : low;
}

/** The distinct values in ascending order, if each can have its own bin. */
function fewValues(values: Float64Array): Float64Array | undefined {
  const seen = new Set<number>();
  for (let i = 0; i < values.length; i++) {
    if (i > 0 && values[i] === values[i - 1] || Number.isNaN(values[i])) continue;
    if (seen.add(values[i]).size > MOST_BINS) return undefined;
  }
  return Float64Array.from(seen).sort();
}

/** The places from which the cuts of a long column come: one at random from each of many stretches. */
export function sampledPlaces(length: number): Int32Array {
  const random = new Random(0, "bins");
  const stretch = length / SAMPLE_SIZE;
  const places = new Int32Array(SAMPLE_SIZE);
  for (let i = 0; i < SAMPLE_SIZE; i++) places[i] = Math.floor((i + random.uniform()) * stretch);
  return places;
}

/** The values that are not gaps, or a sample of them, in ascending order. */
function sortedSample(values: Float64Array): Float64Array {
  const present = values.includes(NaN) ? values.filter((value) => !Number.isNaN(value)) : values;
  return present.length <= SAMPLE_SIZE ? present.toSorted() : gather(present, sampledPlaces(present.length)).sort();
}

/** The end of the run of equal values that begins at `start`. */
function runEnd(sorted: Float64Array, start: number): number {
  let end = start + 1;
  while (end < sorted.length && sorted[end] === sorted[start]) end++;
  return end;
}

/** Cuts at quantiles. A value that fills a bin alone gets one, and the other values share the rest evenly. */
function quantileCuts(sorted: Float64Array): Float64Array {
  const leastCommon = sorted.length / MOST_BINS;
  let rowsLeft = sorted.length;
  let binsLeft = MOST_BINS;
  for (let start = 0, end = 0; start < sorted.length; start = end) {
    end = runEnd(sorted, start);
    if (end - start < leastCommon) continue;
    rowsLeft -= end - start;
    binsLeft--;
  }

  const cuts: number[] = [];
  let filled = 0;
  let start = 0;
  for (
    let end = runEnd(sorted, 0), next = 0;
    end < sorted.length && cuts.length < MOST_BINS - 1;
    start = end, end = next
  ) {
    next = runEnd(sorted, end);
    if (end - start < leastCommon) {
      filled += end - start;
      if (filled * binsLeft < rowsLeft && next - end < leastCommon) continue;
      rowsLeft -= filled;
      binsLeft--;
      filled = 0;
    }
    cuts.push(between(sorted[end - 1], sorted[end]));
  }
  return Float64Array.from(cuts);
}

function cutAt(source: number, cuts: Float64Array): BinnedColumn {
  return { source, binCount: cuts.length + 1, cuts };
}

/** The byte column of a column of numbers, unless all its cells are alike. */
export function numberBins(source: number, values: Float64Array): BinnedColumn[] {
  const few = fewValues(values);
  if (few && few.length + Number(values.includes(NaN)) < 2) return [];
  const cuts = few ? few.subarray(1).map((value, i) => between(few[i], value)) : quantileCuts(sortedSample(values));
  return [cutAt(source, cuts)];
}

/**
 * The same for a long column without gaps, from its values at `sampledPlaces`, which it sorts. If those are few, only
 * the whole column can tell.
 */
export function sampledBins(source: number, sample: Float64Array): BinnedColumn | undefined {
  return fewValues(sample) ? undefined : cutAt(source, quantileCuts(sample.sort()));
}

/** The byte columns of a category, with the commonest levels in the first. */
export function levelBins(source: number, codes: Int32Array, levelCount: number): BinnedColumn[] {
  const counts = new Int32Array(levelCount);
  for (const code of codes) if (code >= 0) counts[code]++;
  const present = [...counts.keys()].filter((code) => counts[code] > 0).sort((a, b) => counts[b] - counts[a]);
  if (present.length + Number(codes.includes(-1)) < 2) return [];

  const columns: BinnedColumn[] = [];
  for (let first = 0; first < present.length; first += MOST_BINS - 1) {
    const own = present.slice(first, first + MOST_BINS - 1);
    const binOfLevel = new Uint8Array(levelCount);
    own.forEach((code, i) => binOfLevel[code] = i + 1);
    columns.push({ source, binCount: own.length + 1, binOfLevel });
  }
  return columns;
}

/** Room for the cells of one byte column. */
export function emptyBins(rowCount: number): Uint8Array {
  return rowCount < LEAST_SHARED_ROWS ? new Uint8Array(rowCount) : new Uint8Array(sharedBuffer(rowCount));
}

const paddedCuts = new Float64Array(MOST_BINS);

/** Each cell's bin. */
export function binsOf(
  column: BinnedColumn,
  cells: Float64Array | Int32Array,
  bins = emptyBins(cells.length),
): Uint8Array {
  if ("binOfLevel" in column) {
    for (let row = 0; row < bins.length; row++) bins[row] = cells[row] < 0 ? GAP_BIN : column.binOfLevel[cells[row]];
    return bins;
  }
  const cuts = paddedCuts.fill(Infinity);
  cuts.set(column.cuts);
  for (let row = 0; row < bins.length; row++) {
    const value = cells[row];
    // A binary search with no branch to mispredict.
    let bin = +(cuts[127] < value) << 7;
    bin += +(cuts[bin + 63] < value) << 6;
    bin += +(cuts[bin + 31] < value) << 5;
    bin += +(cuts[bin + 15] < value) << 4;
    bin += +(cuts[bin + 7] < value) << 3;
    bin += +(cuts[bin + 3] < value) << 2;
    bin += +(cuts[bin + 1] < value) << 1;
    bin += +(cuts[bin] < value);
    bins[row] = Number.isNaN(value) ? GAP_BIN : bin;
  }
  return bins;
}
