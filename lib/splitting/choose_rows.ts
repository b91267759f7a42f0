import { type Column, encodeLabels } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import type { TableLike } from "../data/table.ts";
import type { Rows } from "../numeric/rows.ts";
import { argSort, complement, gather, partitionBy, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { checkValue, is, type Rules } from "../runtime/options.ts";
import { runJob, type SharedOptions } from "../runtime/run_job.ts";
import { counted, quote } from "../runtime/text.ts";
import { type BalancedSplit, balancedSplit } from "./balanced_split.ts";
import { BALANCE_RULES, type BalanceOptions, coordinatesOf } from "./coordinates.ts";
import type { EnergyMethod } from "./energy.ts";
import { type RowCountOptions, rowList, SIZE_RULES, sizeOf } from "./sample_size.ts";
import { checkFinite, findVariable, variablesOf } from "./variables.ts";

/** Options of {@linkcode assessSplit}. */
export interface AssessSplitOptions extends BalanceOptions, SharedOptions {
  /**
   * How to find the energy distance: from all pairs, in O(n²) time, or without bias from random projections, in O(n).
   * By default exact up to several thousand rows.
   */
  readonly energy?: EnergyMethod;
}

/** The options that {@linkcode twin} and {@linkcode supportPointSplit} share. */
export interface BalancedSplitOptions extends RowCountOptions, AssessSplitOptions {
  /** A column whose levels are split one by one, so that each gets its share to within one row. */
  readonly strata?: string;
  /** Positions of rows already set aside, such as a test set when choosing a validation set. */
  readonly exclude?: ArrayLike<number>;
}

const ASSESS_RULES = { ...BALANCE_RULES, energy: is.oneOf("exact", "projections") };

export const SPLIT_RULES: Rules<Omit<BalancedSplitOptions, keyof SharedOptions>> = {
  ...SIZE_RULES,
  ...ASSESS_RULES,
  strata: is.string,
  exclude: is.listOf(is.integer(0), 0),
};

/** Picks `size` of the `free` rows, at most half of them, to resemble `free` and `excluded` together. */
export type Chooser = (
  points: Rows,
  rows: { readonly free: Int32Array; readonly excluded: Int32Array },
  size: number,
  job: Job,
) => Promise<Int32Array>;

/** Picks any number of rows: if one part resembles the whole so does the other, and the smaller is the quicker. */
async function chooseAny(choose: Chooser, ...[points, rows, size, job]: Parameters<Chooser>): Promise<Int32Array> {
  const smaller = Math.min(size, rows.free.length - size);
  const picked = smaller > 0 ? await choose(points, rows, smaller, job) : new Int32Array(0);
  if (smaller === size) return picked;
  const taken = new Uint8Array(points.rowCount);
  for (const row of picked) taken[row] = 1;
  return rows.free.filter((row) => !taken[row]);
}

/** Each list of rows, divided by the levels of `column`. */
function byLevel(column: Column, lists: readonly Int32Array[]): Int32Array[][] {
  const { codes, levels } = "codes" in column ? column : encodeLabels(column.values);
  return lists.map((rows) => {
    const { order, starts } = partitionBy(gather(codes, rows), levels.length);
    return levels.map((_, level) => order.slice(starts[level], starts[level + 1]).map((i) => rows[i]));
  });
}

/** Whole numbers in proportion to `counts` that add up to `size`, by largest remainder; ties fall at random. */
function apportion(counts: readonly number[], size: number, job: Job): number[] {
  const total = sum(counts);
  const shares = counts.map((count) => Math.floor(count * size / total));
  const random = job.random("remainders");
  const order = argSort(counts.map((count) => random.uniform() - count * size % total));
  for (const level of order.subarray(0, size - sum(shares))) shares[level]++;
  return shares;
}

/** The body of a verb that splits by `choose`. */
export async function chooseRows(
  verb: string,
  method: BalancedSplit["method"],
  choose: Chooser,
  data: Dataset | TableLike,
  options: BalancedSplitOptions,
  job: Job,
): Promise<BalancedSplit> {
  const variables = variablesOf(verb, data, job);
  const { rowCount } = variables;
  const excluded = rowList("exclude", options.exclude ?? [], rowCount);
  const free = complement(excluded, rowCount);
  const size = sizeOf(verb, options, rowCount, free.length - 1);
  const stratum = options.strata === undefined ? undefined : findVariable(variables, options.strata);
  if (stratum) checkFinite(stratum, rowCount);
  const coordinates = coordinatesOf(variables, options, job, stratum);

  const [freeByLevel, excludedByLevel] = stratum ? byLevel(stratum, [free, excluded]) : [[free], [excluded]];
  const counts = freeByLevel.map((rows) => rows.length);
  const sizes = apportion(counts, size, job);
  const oneSided = counts.filter((count, level) => count > 0 && sizes[level] % count === 0).length;
  if (oneSided) {
    job.warn(`Too few rows to appear in both parts for ${counted(oneSided, "level")} of ${quote(options.strata)}`);
  }

  const chosen = new Int32Array(size);
  let filled = 0;
  for (const [level, share] of sizes.entries()) {
    const rows = { free: freeByLevel[level], excluded: excludedByLevel[level] };
    chosen.set(await chooseAny(choose, coordinates.points, rows, share, stratum ? job.fork(level) : job), filled);
    filled += share;
    if (stratum) job.progress(filled, size);
  }
  return balancedSplit(coordinates, { method, chosen: chosen.sort(), excluded, energy: options.energy }, job);
}

/**
 * Measures how closely rows of your own choosing follow the whole table, by the energy distance.
 *
 * @example The first half of a sorted column is a poor sample
 * ```ts
 * import assert from "node:assert/strict";
 * import { assessSplit } from "@foldwise/foldwise/splitting";
 *
 * const split = await assessSplit({ age: [20, 25, 30, 35, 40, 45, 50, 55] }, [0, 1, 2, 3]);
 * assert(split.energyDistance > 2 * split.randomEnergyDistance);
 * ```
 * @param data A dataset, or a table of numeric and text columns.
 * @param indices The positions of the chosen rows.
 * @param options The columns to compare on.
 * @returns The split, with its energy distance beside that of a random one.
 */
export function assessSplit(
  data: Dataset | TableLike,
  indices: ArrayLike<number>,
  options: AssessSplitOptions = {},
): Promise<BalancedSplit> {
  return runJob("assessSplit", options, ASSESS_RULES, (job) => {
    const variables = variablesOf("assessSplit", data, job);
    const { rowCount } = variables;
    checkValue("assessSplit", "indices", indices, is.listOf(is.integer(0)));
    const chosen = rowList("indices", indices, rowCount);
    if (chosen.length === rowCount) {
      throw new RangeError(`Cannot assess a split that chooses all ${rowCount} rows: leave at least one out`);
    }
    const choice = { method: "given", chosen, excluded: new Int32Array(0), energy: options.energy } as const;
    return balancedSplit(coordinatesOf(variables, options, job), choice, job);
  });
}
