// A row of weight 0 is as good as absent, so the other rows are divided as they would be on their own. It is still
// tested, as results have a prediction for every row.
import { type Dataset, positiveRows } from "../../data/dataset.ts";
import { complement, concatenate, type Partition, range } from "../../numeric/vector.ts";
import type { SplitPlan } from "../splitter.ts";
import { arrangeBy } from "./strata.ts";
import { type Units, unitsOf } from "./units.ts";

function join(a: Int32Array, b: Int32Array): Int32Array {
  return concatenate([a, b], (length) => new Int32Array(length));
}

/** The rows or groups of positive weight. Every other row is counted to the first of them. */
export function positiveUnits(data: Dataset): Units {
  const kept = positiveRows(data);
  if (!kept) return unitsOf(data);
  const units = unitsOf(data.subset(kept));
  const ofRow = new Int32Array(data.rowCount);
  kept.forEach((row, i) => ofRow[row] = units.ofRow?.[i] ?? i);
  return { count: units.count, noun: units.noun, rowCount: data.rowCount, ofRow };
}

/** Folds of the `kept` rows as folds of all rows. Another row joins its group, or else each fold in turn. */
export function extendPartition({ order, starts }: Partition, kept: Int32Array, data: Dataset): Partition {
  const folds = starts.length - 1;
  const { count, ofRow = range(data.rowCount) } = unitsOf(data);
  const foldOfUnit = new Int32Array(count).fill(-1);
  const rows = order.map((i) => kept[i]);
  for (let fold = 0; fold < folds; fold++) {
    for (const row of rows.subarray(starts[fold], starts[fold + 1])) foldOfUnit[ofRow[row]] = fold;
  }
  for (let unit = 0, turn = 0; unit < count; unit++) if (foldOfUnit[unit] < 0) foldOfUnit[unit] = turn++ % folds;
  return arrangeBy(join(rows, complement(kept, data.rowCount)), ofRow.map((unit) => foldOfUnit[unit]), folds);
}

/** Splits of the `kept` rows as splits of all rows. Each also tests the rows in `alwaysTested`. */
export function extendPlan(plan: SplitPlan, kept: Int32Array, alwaysTested: Int32Array): SplitPlan {
  return {
    count: plan.count,
    split(index) {
      const { train, test } = plan.split(index);
      return { train: train.map((i) => kept[i]), test: join(test.map((i) => kept[i]), alwaysTested).sort() };
    },
  };
}
