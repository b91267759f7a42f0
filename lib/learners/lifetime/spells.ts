import type { Dataset } from "../../data/dataset.ts";
import { rowStart } from "../../numeric/rows.ts";
import { gather } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";

/** The features that hold the failure flag and the entry age; −1 for one that is absent. */
export interface SpellColumns {
  readonly event: number;
  readonly entry: number;
}

/** Finds the two columns, and refuses any other, which a model without covariates would ignore. */
export function spellColumns(data: Dataset, names: { event?: string; entry?: string }): SpellColumns {
  const find = (name?: string): number => {
    if (name === undefined) return -1;
    const flag = data.coding.features.findIndex(({ column, level }) => column === name && level === true);
    return flag < 0 ? data.featureIndex(name) : flag;
  };
  const entry = find(names.entry);
  const { features } = data.coding;
  const others = [...features.keys()].filter((j) => j !== entry);
  const hasOneFlag = others.length === 1 && (features[others[0]].level ?? true) === true;
  const event = names.event === undefined && hasOneFlag ? others[0] : find(names.event);
  const unused = others.find((j) => j !== event);
  if (unused !== undefined) {
    throw new RangeError(
      `Cannot use the feature ${quote(features[unused].name)}: a lifetime model has no covariates; ` +
        `name it as "event" (1 for a failure) or as "entry" (the age when first seen), or leave it out of "features"`,
    );
  }
  if (event >= 0 && event === entry) {
    throw new RangeError(`Cannot use one column as both "event" and "entry": name two`);
  }
  if (features.some(({ center, scale }) => center !== 0 || scale !== 1)) {
    throw new RangeError("Cannot read flags and ages from standardized features: pass the dataset as it was made");
  }
  return { event, entry };
}

export function entryOf(data: Dataset, { entry }: SpellColumns, row: number): number {
  return entry < 0 ? 0 : data.values[rowStart(data, row) + entry];
}

/** 1 for a failure, 0 for a unit still working. */
export function eventOf(data: Dataset, { event }: SpellColumns, row: number): number {
  return event < 0 ? 1 : data.values[rowStart(data, row) + event];
}

function faultOf(exit: number, entry: number, event: number): string {
  if (event !== 0 && event !== 1) return `its failure flag is ${event}; use 1 for a failure and 0 for a working unit`;
  if (exit < 0 || entry < 0) return `it has the negative age ${Math.min(exit, entry)}; measure ages from 0`;
  if (entry > exit) {
    return `its entry age ${entry} is past its exit age ${exit}; check that the columns are not swapped`;
  }
  return "it failed at age 0; give it the shortest age that could have been recorded, or drop it";
}

/** The rows of positive weight that failed. Refuses a row that no unit can have lived, and data with no failure. */
export function failedRows(data: Dataset, columns: SpellColumns): Int32Array {
  const { y, weights, values, storedRows, featureCount } = data;
  const { entry: entryAt, event: eventAt } = columns;
  const rows = new Int32Array(y.length);
  let count = 0;
  for (let i = 0; i < y.length; i++) {
    const start = (storedRows ? storedRows[i] : i) * featureCount;
    const exit = y[i];
    const entry = entryAt < 0 ? 0 : values[start + entryAt];
    const event = eventAt < 0 ? 1 : values[start + eventAt];
    if (entry >= 0 && entry <= exit && event === 0) continue;
    if (!(entry >= 0 && entry <= exit && event === 1 && exit > 0)) {
      throw new RangeError(`Cannot use row ${i + 1}: ${faultOf(exit, entry, event)}`);
    }
    if (!weights || weights[i] > 0) rows[count++] = i;
  }
  if (count > 0) return rows.slice(0, count);
  throw new RangeError(
    `Cannot fit a lifetime distribution: none of the ${y.length} units has failed, so there is no finite estimate; ` +
      `check that "event" is 1 for a failure`,
  );
}

/** Ages with weights. */
export interface WeightedAges {
  readonly ages: Float64Array;
  readonly weights: Float64Array;
}

/** All that the likelihood needs: it is Σ weight × log h over `failures`, less Σ weight × H over `exposure`. */
export interface Spells {
  readonly failures: WeightedAges;
  /** Exits, and entries with their weights negated. */
  readonly exposure: WeightedAges;
}

export function spellsOf(data: Dataset, columns: SpellColumns): Spells {
  const { y, rowCount } = data;
  const failed = failedRows(data, columns);
  const failures = {
    ages: gather(y, failed),
    weights: data.weights ? gather(data.weights, failed) : new Float64Array(failed.length).fill(1),
  };
  const ages = new Float64Array(rowCount * (columns.entry < 0 ? 1 : 2));
  const weights = new Float64Array(ages.length);
  let count = 0;
  for (let i = 0; i < rowCount; i++) {
    const weight = data.weights ? data.weights[i] : 1;
    const entry = entryOf(data, columns, i);
    if (weight === 0 || entry === y[i]) continue;
    ages[count] = y[i];
    weights[count++] = weight;
    if (entry === 0) continue;
    ages[count] = entry;
    weights[count++] = -weight;
  }
  if (count === 0) {
    throw new RangeError("Cannot fit a lifetime distribution: every unit left at the age it entered; check the ages");
  }
  return { failures, exposure: { ages: ages.subarray(0, count), weights: weights.subarray(0, count) } };
}
