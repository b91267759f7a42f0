import { encodeLabels, type Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import { complement, partitionBy } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkValue, is, isList } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import { partitionPlan, type Split, type SplitPlan, type Splitter } from "../splitter.ts";

/** A split as a user writes it, in row positions counted from 0. */
export interface GivenSplit {
  /** The rows to learn from; by default all that are not tested. */
  readonly train?: ArrayLike<number>;
  /** The rows to score. */
  readonly test: ArrayLike<number>;
}

function dividedGroup({ groupLabels }: Dataset, group: number, where: string): RangeError {
  return new RangeError(
    `Cannot use ${where}: group ${quote(groupLabels?.[group])} is on both sides of a split; ` +
      `keep each group whole, or make the dataset without "groups"`,
  );
}

/** The plan whose folds are the rows of equal label, in ascending order of label. Rows keep their order. */
export function planFromLabels(labels: ArrayLike<Label>, data: Dataset): SplitPlan {
  if (labels.length !== data.rowCount) {
    throw new RangeError(
      `Cannot use ${counted(labels.length, "fold label")} for ${counted(data.rowCount, "row")}: give one for each row`,
    );
  }
  const { codes, levels } = encodeLabels(labels);
  const missing = codes.indexOf(-1);
  if (missing >= 0) throw new RangeError(`Cannot use the fold labels: row ${missing + 1} has none; label every row`);
  if (levels.length < 2) {
    throw new RangeError(`Cannot use the fold labels: they are all ${quote(levels[0])}; give at least two folds`);
  }
  const foldOfGroup = new Map<number, number>();
  data.groups?.forEach((group, row) => {
    if ((foldOfGroup.get(group) ?? codes[row]) !== codes[row]) throw dividedGroup(data, group, "the fold labels");
    foldOfGroup.set(group, codes[row]);
  });
  return partitionPlan(partitionBy(codes, levels.length));
}

function checkedRows(rows: ArrayLike<number>, side: string, where: string, { rowCount }: Dataset): Int32Array {
  if (!isList(rows) || rows.length === 0) {
    throw new RangeError(`Cannot use ${where}: its "${side}" is ${quote(rows)}; give a list of at least one row`);
  }
  for (let i = 0; i < rows.length; i++) {
    if (Number.isInteger(rows[i]) && rows[i] >= 0 && rows[i] < rowCount) continue;
    throw new RangeError(`Cannot use ${where}: its "${side}" holds ${quote(rows[i])}; use 0 to ${rowCount - 1}`);
  }
  return Int32Array.from(rows);
}

/** A user's split, refused if it is empty or out of range, or has a row or a group on both sides. */
export function checkedSplit(given: GivenSplit, index: number, data: Dataset): Split {
  const where = `split ${index + 1}`;
  const test = checkedRows(given?.test, "test", where, data);
  const train = checkedRows(given.train ?? complement(test, data.rowCount), "train", where, data);
  const { groups } = data;
  const tested = new Set(groups ? test.map((row) => groups[row]) : test);
  const leaked = train.find((row) => tested.has(groups ? groups[row] : row));
  if (leaked === undefined) return { train, test };
  if (groups) throw dividedGroup(data, groups[leaked], where);
  throw new RangeError(`Cannot use ${where}: position ${leaked} is in both "train" and "test"; keep them apart`);
}

/**
 * Splits made elsewhere, such as by `twin` or another library. For plain folds, pass a label per row as `folds`.
 *
 * @param splits The test rows of each split, and its training rows if they are not simply the rest.
 * @returns A splitter for the `folds` option of a verb.
 */
export function givenSplits(splits: readonly GivenSplit[]): Splitter {
  const shape = is.rule("{ train, test } with lists of row positions", (split) => isList((split as Split)?.test));
  checkValue("givenSplits", "splits", splits, is.listOf(shape));
  const kept = splits.map(({ train, test }) => ({ train: train && Array.from(train), test: Array.from(test) }));
  return portable("givenSplits", [kept], {
    name: counted(kept.length, "given split"),
    plan(data: Dataset): SplitPlan {
      const checked = kept.map((split, index) => checkedSplit(split, index, data));
      return { count: checked.length, split: (index) => checked[index] };
    },
  });
}

register(import.meta.url, { givenSplits });
