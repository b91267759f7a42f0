import type { Dataset } from "../../data/dataset.ts";
import { argSort, type Numbers, type Partition, partitionBy } from "../../numeric/vector.ts";
import type { Units } from "./units.ts";

/** The stratum of each row, from 0 to `count` − 1. */
export interface Strata {
  readonly codes: Numbers;
  readonly count: number;
}

// A numeric target with at most this many values is stratified by value, and any other by tenths.
const MOST_VALUES = 20;
const QUANTILE_STRATA = 10;

/** Classes unless `stratify` is false; a numeric target only if it is true. */
export function strataOf(data: Dataset, stratify?: boolean): Strata | undefined {
  if (stratify && data.y.length === 0) {
    throw new RangeError(`Cannot stratify data without a target: name a target, or leave out "stratify"`);
  }
  if (stratify === false || data.y.length === 0) return undefined;
  if (data.classes) return { codes: data.y, count: data.classes.length };
  return stratify ? strataOfNumbers(data.y) : undefined;
}

function strataOfNumbers(y: Float64Array): Strata {
  const order = argSort(y);
  const codes = new Int32Array(y.length);
  const rises = (rank: number): boolean => rank > 0 && y[order[rank]] > y[order[rank - 1]];
  const isFew = order.filter((_, rank) => rises(rank)).length < MOST_VALUES;
  let code = 0;
  order.forEach((row, rank) => {
    if (rises(rank)) code = isFew ? code + 1 : Math.ceil(rank * QUANTILE_STRATA / y.length);
    codes[row] = code;
  });
  return { codes, count: code + 1 };
}

/** The stratum of each unit. A group counts as its commonest. */
export function strataOfUnits({ members, count }: Units, strata: Strata): Strata {
  if (!members) return strata;
  const counts = new Int32Array(strata.count);
  const codes = new Int32Array(count).map((_, group) => {
    counts.fill(0);
    for (let i = members.starts[group]; i < members.starts[group + 1]; i++) counts[strata.codes[members.order[i]]]++;
    return counts.indexOf(Math.max(...counts));
  });
  return { codes, count: strata.count };
}

/** `rows` laid out code by code, keeping their order within a code. */
export function arrangeBy(rows: Int32Array, codeOfRow: Numbers, count: number): Partition {
  const codes = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) codes[i] = codeOfRow[rows[i]];
  const { order, starts } = partitionBy(codes, count);
  for (let i = 0; i < order.length; i++) order[i] = rows[order[i]];
  return { order, starts };
}

/** How many rows each stratum has. */
export function stratumSizes({ codes, count }: Strata): Int32Array {
  const sizes = new Int32Array(count);
  for (let i = 0; i < codes.length; i++) sizes[codes[i]]++;
  return sizes;
}
