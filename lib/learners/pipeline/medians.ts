import { type Coding, levelFinder } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { featureColumns } from "../../data/feature_columns.ts";
import { argSort, extent, gather, sum } from "../../numeric/vector.ts";

/** The values of a column in ascending order, without its gaps and its rows of weight 0. */
interface SortedValues {
  readonly values: Float64Array;
  /** With weights, the total of those before each position, and of all. */
  readonly weightsBefore?: Float64Array;
}

/** What medians need of some rows. A list of these gives the medians of all their rows together. */
export interface SortedRows {
  /** For each feature that is no indicator of a level. */
  readonly numbers: readonly (SortedValues | undefined)[];
  /** For each category, the weight of each level. */
  readonly levelWeights: readonly Float64Array[];
}

/** Sums of weights that differ by less than this share are equal, so that the weights' units decide no tie. */
const TIE_TOLERANCE = 1e-12;

function sortColumn(column: Float64Array, weights?: Float64Array): SortedValues {
  const rows = new Int32Array(column.length);
  let count = 0;
  for (let row = 0; row < column.length; row++) {
    if (!Number.isNaN(column[row]) && weights?.[row] !== 0) rows[count++] = row;
  }
  const values = gather(column, rows.subarray(0, count));
  if (!weights) return { values: values.sort() };
  const order = argSort(values);
  const weightsBefore = new Float64Array(count + 1);
  for (let i = 0; i < count; i++) weightsBefore[i + 1] = weightsBefore[i] + weights[rows[order[i]]];
  return { values: gather(values, order), weightsBefore };
}

export function sortRows(data: Dataset): SortedRows {
  const { weights, coding: { features, categories } } = data;
  const levelWeights = featureColumns(data, categories.map(({ column }) => column)).map((column, c) => {
    const codes = "codes" in column ? column.codes : [];
    const totals = new Float64Array(categories[c].levels.length);
    for (let row = 0; row < codes.length; row++) if (codes[row] >= 0) totals[codes[row]] += weights?.[row] ?? 1;
    return totals;
  });
  const numbers = features.map(({ level }, j) => level === undefined ? sortColumn(data.column(j), weights) : undefined);
  return { numbers, levelWeights };
}

/** The first position from `from` to `to` − 1 whose value is above `pivot`, or with `orEqual` not below it. */
function firstAbove(values: Float64Array, from: number, to: number, pivot: number, orEqual: boolean): number {
  while (from < to) {
    const middle = from + to >>> 1;
    if (values[middle] > pivot || orEqual && values[middle] === pivot) to = middle;
    else from = middle + 1;
  }
  return from;
}

function weightBefore({ weightsBefore }: SortedValues, position: number): number {
  return weightsBefore ? weightsBefore[position] : position;
}

/** The least value of all `parts` at which the weight of the values up to it exceeds `weight`, and that weight. */
function valuePast(parts: readonly SortedValues[], weight: number): { value: number; weightUpTo: number } {
  // The values that are still in question lie from `starts` to `ends`, and each pivot about halves them.
  const starts = parts.map(() => 0);
  const ends = parts.map(({ values }) => values.length);
  const above = ends.slice();
  const found = { value: 0, weightUpTo: Infinity };
  while (true) {
    let left = 0;
    for (let i = 0; i < parts.length; i++) left += ends[i] - starts[i];
    if (left === 0) return found;
    // The part that holds the middle one of them gives a good pivot even if the rows came sorted.
    let part = 0;
    for (let passed = ends[0] - starts[0]; passed <= left >>> 1; passed += ends[part] - starts[part]) part++;
    const pivot = parts[part].values[starts[part] + ends[part] >>> 1];
    let weightUpTo = 0;
    for (let i = 0; i < parts.length; i++) {
      above[i] = firstAbove(parts[i].values, starts[i], ends[i], pivot, false);
      weightUpTo += weightBefore(parts[i], above[i]);
    }
    for (let i = 0; i < parts.length; i++) {
      if (weightUpTo > weight) ends[i] = firstAbove(parts[i].values, starts[i], above[i], pivot, true);
      else starts[i] = above[i];
    }
    if (weightUpTo > weight) {
      found.value = pivot;
      found.weightUpTo = weightUpTo;
    }
  }
}

/** The weighted median, or 0 if there is no value. */
function medianOf(parts: readonly SortedValues[]): number {
  const half = parts.reduce((total, part) => total + weightBefore(part, part.values.length), 0) / 2;
  const pastHalf = half * (1 + TIE_TOLERANCE);
  const lower = valuePast(parts, half * (1 - TIE_TOLERANCE));
  return lower.weightUpTo > pastHalf ? lower.value : (lower.value + valuePast(parts, pastHalf).value) / 2;
}

/** Each level's share in the commonest one: 1 or 0, unless several tie. */
function modeShares(totals: Float64Array): Float64Array {
  const [, most] = extent(totals);
  if (most === 0) return totals;
  const isMode = totals.map((total) => +(most - total <= TIE_TOLERANCE * most));
  const modeCount = sum(isMode);
  return isMode.map((flag) => flag / modeCount);
}

/** The median of each number, and the indicators of each category's commonest level. */
export function mediansAndModes(parts: readonly SortedRows[], { features, categories }: Coding): Float64Array {
  const modes = new Map(categories.map(({ column, levels }, c) => {
    const totals = Float64Array.from(levels, (_, code) => sum(parts.map(({ levelWeights }) => levelWeights[c][code])));
    return [column, { shares: modeShares(totals), find: levelFinder(levels) }];
  }));
  return Float64Array.from(features, ({ column, level, center, scale }, j) => {
    const mode = modes.get(column);
    if (mode && level !== undefined) return (mode.shares[mode.find(level)] - center) / scale;
    return medianOf(parts.map(({ numbers }) => numbers[j] as SortedValues));
  });
}
