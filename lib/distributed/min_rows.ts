/**
 * The checks of a worker's `minRows`. Any set of rows that a reply sums on its own must be empty, or have that many
 * rows of positive weight. Local shards have no `minRows`, and skip them all.
 *
 * @module
 */

import type { Dataset } from "../data/dataset.ts";
import { rowStart } from "../numeric/rows.ts";
import { quote } from "../runtime/text.ts";
import { shareable } from "./shareable.ts";

/** A shard, as far as these checks go. */
interface Limit {
  readonly minRows?: number;
}

const LOWER_LIMIT = "or have the worker started with a lower --min-rows";

function usedCountOf({ weights, rowCount }: Dataset): number {
  return weights ? weights.reduce((count, weight) => weight > 0 ? count + 1 : count, 0) : rowCount;
}

/** Whether some set has rows, but too few. `setOf` gives each row's set. */
function hasSmallSet({ weights, rowCount }: Dataset, minRows: number, setOf: (row: number) => number): boolean {
  const usedCounts = new Map<number, number>();
  for (let row = 0; row < rowCount; row++) {
    const set = setOf(row);
    usedCounts.set(set, (usedCounts.get(set) ?? 0) + (weights?.[row] === 0 ? 0 : 1));
  }
  return usedCounts.values().some((count) => count < minRows);
}

/** Whether some value of the target has too few rows. */
export function hasSmallClass({ minRows = 1 }: Limit, data: Dataset): boolean {
  return minRows > 1 && data.y.length > 0 && hasSmallSet(data, minRows, (row) => data.y[row]);
}

function hasSmallGroup(minRows: number, data: Dataset): boolean {
  const { groups } = data;
  return groups !== undefined && hasSmallSet(data, minRows, (row) => groups[row]);
}

/** Refuses a file, fold or block with so few rows that its summary would give them away. */
export function checkMinRows({ minRows = 1 }: Limit, data: Dataset, cure: string): void {
  if (minRows === 1 || data.rowCount === 0) return;
  const count = usedCountOf(data);
  if (count >= minRows) return;
  const rows = count < data.rowCount ? "rows of positive weight" : "rows";
  throw shareable(
    new RangeError(`Cannot summarise only ${count} of its ${rows}: it was started to need ${minRows}; ${cure}`),
  );
}

/** Refuses a fold that is to be summarised class by class, if a class has too few rows in it. */
export function checkClassesOfFold(limit: Limit, fold: Dataset): void {
  if (!hasSmallClass(limit, fold)) return;
  throw shareable(
    new RangeError(
      `Cannot summarise each class of a fold: one has under ${limit.minRows} rows there; lower "folds", ` +
        `set it to "shards", ${LOWER_LIMIT}`,
    ),
  );
}

/** Refuses a sum of one term for each group, if the terms are few enough to tell apart and one has too few rows. */
export function checkGroups({ minRows = 1 }: Limit, data: Dataset): void {
  if (minRows === 1 || !hasSmallGroup(minRows, data)) return;
  const usedGroups = new Set(data.groups?.filter((_, row) => data.weights?.[row] !== 0));
  if (usedGroups.size >= minRows) return;
  throw shareable(
    new RangeError(
      `Cannot summarise its groups: it needs ${minRows} groups, or ${minRows} rows in each; ` +
        `connect without "groups", ${LOWER_LIMIT}`,
    ),
  );
}

/**
 * The one answer to a rare level and to a level that a client's list lacks. If they differed, a client could try
 * lists until it knew which names the column holds.
 */
export function levelsError(minRows: number, column: string | undefined, isListed: boolean): RangeError {
  const subject = column === undefined ? "a column" : quote(column);
  const cause = `a level has under ${minRows} rows${isListed ? `, or is not among the "levels"` : ""}`;
  const cure = isListed ? "list every level, leave the column out" : "leave the column out";
  return shareable(
    new RangeError(`Cannot share the levels of ${subject}: ${cause}; ${cure}, merge rare levels, ${LOWER_LIMIT}`),
  );
}

function isZeroOrOne(value: number): boolean {
  return value === 0 || value === 1;
}

/** Whether the `features` that come from one column hold only 0 and 1, and so mark a level that has too few rows. */
function hasSmallLevel(minRows: number, data: Dataset, features: readonly number[]): boolean {
  const { values, weights, rowCount } = data;
  // The baseline comes first.
  const occurs = new Uint8Array(1 + features.length);
  const usedCounts = new Int32Array(occurs.length);
  let largeLevels = 0;
  for (let row = 0; row < rowCount && largeLevels < occurs.length; row++) {
    const start = rowStart(data, row);
    if (!isZeroOrOne(values[start + features[0]])) return false;
    const level = 1 + features.findIndex((j) => values[start + j] === 1);
    occurs[level] = 1;
    if (weights?.[row] === 0) continue;
    usedCounts[level]++;
    if (usedCounts[level] === minRows) largeLevels++;
  }
  return usedCounts.some((count, level) => occurs[level] && count < minRows);
}

/**
 * A column in which a level or a class has too few rows, if there is one. A column of 0 and 1 has two levels.
 * `groups` names the column of groups, if its labels are to be counted as levels.
 */
export function columnWithSmallLevel(minRows: number, data: Dataset, groups?: string): string | undefined {
  if (minRows === 1) return undefined;
  const { features, target, classes } = data.coding;
  for (const [column, own] of Map.groupBy(features.keys(), (j) => features[j].column)) {
    if (hasSmallLevel(minRows, data, own)) return column;
  }
  if ((classes || data.y.every(isZeroOrOne)) && hasSmallClass({ minRows }, data)) return target;
  return groups !== undefined && hasSmallGroup(minRows, data) ? groups : undefined;
}
