import type { Dataset } from "../../data/dataset.ts";
import { complement, extent, type Partition, partitionBy } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import type { Split } from "../splitter.ts";

/** What a split may not divide: the groups that are present, in order of first appearance, or else single rows. */
export interface Units {
  readonly count: number;
  readonly noun: "row" | "group";
  readonly rowCount: number;
  /** Each row's unit, if the units are groups. */
  readonly ofRow?: Int32Array;
  /** Each unit's rows, if the units are groups. */
  readonly members?: Partition;
}

export function unitsOf({ groups, groupLabels, rowCount }: Dataset): Units {
  if (!groups) return { count: rowCount, noun: "row", rowCount };
  const unitOfGroup = new Int32Array(groupLabels?.length ?? Math.max(0, extent(groups)[1]) + 1).fill(-1);
  const ofRow = new Int32Array(rowCount);
  let count = 0;
  for (let i = 0; i < rowCount; i++) {
    if (unitOfGroup[groups[i]] < 0) unitOfGroup[groups[i]] = count++;
    ofRow[i] = unitOfGroup[groups[i]];
  }
  return { count, noun: "group", rowCount, ofRow, members: partitionBy(ofRow, count) };
}

/** The rows of the `chosen` units, which may repeat, in ascending order. */
export function rowsOfUnits({ members }: Units, chosen: Int32Array): Int32Array {
  if (!members) return chosen.toSorted();
  const { order, starts } = members;
  const rows = new Int32Array(chosen.reduce((size, unit) => size + starts[unit + 1] - starts[unit], 0));
  let at = 0;
  for (const unit of chosen) for (let i = starts[unit]; i < starts[unit + 1]; i++) rows[at++] = order[i];
  return rows.sort();
}

/** The split that tests the `chosen` units against all the others. */
export function splitOff(units: Units, chosen: Int32Array): Split {
  const test = rowsOfUnits(units, chosen);
  return { train: complement(test, units.rowCount), test };
}

/** Throws unless holding out `size` units leaves some on both sides. */
export function checkHeldOut(units: Units, size: number, option: string): void {
  if (size >= 1 && size < units.count) return;
  const cure = units.count < 2
    ? `pass at least 2 ${units.noun}s`
    : `set "${option}" so that from 1 to ${units.count - 1} are held out`;
  throw new RangeError(
    `Cannot hold out ${size} of ${counted(units.count, units.noun)}: a split needs some on both sides; ${cure}`,
  );
}
