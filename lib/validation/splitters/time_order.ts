import type { Dataset } from "../../data/dataset.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { argSort, isConstant, type Partition, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import type { SplitPlan } from "../splitter.ts";
import { unitsOf } from "./units.ts";

/** The rows in time order, cut into the steps that a split may not divide. */
export interface TimeSteps extends Partition {
  readonly count: number;
  readonly noun: "row" | "group" | "time step";
}

/** Without a time, the rows are taken to be in order, and each row or group is a step. */
function stepsOfRows(data: Dataset): TimeSteps {
  const { count, noun, ofRow, members } = unitsOf(data);
  const stray = ofRow?.findIndex((group, row) => row > 0 && group < ofRow[row - 1]) ?? -1;
  if (stray < 0) return { count, noun, order: range(data.rowCount), starts: members?.starts ?? range(count + 1) };
  throw new RangeError(
    `Cannot split by time: group ${quote(data.groupLabels?.[data.groups![stray]])} comes back in row ${stray + 1}; ` +
      "sort the rows so that each group is one period, or make the dataset without groups",
  );
}

/** A step ends where the time changes and no group goes on. */
export function timeStepsOf(data: Dataset): TimeSteps {
  const { time } = data;
  if (!time) return stepsOfRows(data);
  const order = argSort(time);
  const { ofRow, count: unitCount } = unitsOf(data);
  const lastPlaceOfGroup = new Int32Array(ofRow ? unitCount : 0);
  if (ofRow) order.forEach((row, place) => lastPlaceOfGroup[ofRow[row]] = place);

  const starts = [0];
  let reach = 0;
  order.forEach((row, place) => {
    if (place > reach && time[row] !== time[order[place - 1]]) starts.push(place);
    if (ofRow) reach = Math.max(reach, lastPlaceOfGroup[ofRow[row]]);
  });
  return { count: starts.length, noun: "time step", order, starts: Int32Array.from([...starts, order.length]) };
}

/** The data with a time, if `plan` takes their rows to be in time order, so that a `tuned` learner can tell. */
export function withTimeOf(plan: SplitPlan, data: Dataset): Dataset {
  if (!plan.isSerial || data.time) return data;
  const time = inputFloat64(data.rowCount);
  time.set(unitsOf(data).ofRow ?? range(data.rowCount));
  return data.with({ time });
}

/** The doubt about splits that pay no heed to the time of the rows. */
export function ignoredTimeWarning(column: string | undefined, cure = `set "folds" to timeSeriesSplits()`): string {
  const splits = column === undefined
    ? "The inner splits ignore the order of time"
    : `The splits ignore the time ${quote(column)}`;
  return `${splits}: they train on later rows to predict earlier ones, which flatters a forecast; ${cure}`;
}

/** Warns, for splits that pay no heed to time, if the rows have several times. */
export function warnOfIgnoredTime({ time, coding }: Dataset, job: Job, cure?: string): void {
  if (time && !isConstant(time)) job.warn(ignoredTimeWarning(coding.time, cure));
}
