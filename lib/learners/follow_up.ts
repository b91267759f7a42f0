import type { Coding } from "../data/coding.ts";
import type { Dataset } from "../data/dataset.ts";
import { argSort, type Partition } from "../numeric/vector.ts";
import { quote } from "../runtime/text.ts";

/** How the follow-up of each row ended. The target is the time at which it did. */
export interface FollowUp {
  /** 1 for a failure, 0 for a censored time. */
  readonly events: Float64Array;
  /** A key for each row. Only rows of one key are compared. */
  readonly strata?: Float64Array;
  /** The time after which each row is at risk. */
  readonly entries?: Float64Array;
}

/** For a learner of censored times that may find its events, strata or entry times among the features. */
export interface Censoring {
  followUp(data: Dataset): FollowUp;
  /** The column that holds the event, if that is a feature. Rows to predict may lack it. */
  eventColumn(coding: Coding): string | undefined;
}

/** The dataset's own events. Without any, no time is censored. */
export function eventRole(data: Dataset): Float64Array {
  return data.event ?? new Float64Array(data.rowCount).fill(1);
}

/** The feature that a learner's `event` option names. It may also name the dataset's event, which is no feature. */
export function eventFeature(coding: Coding, option: string | undefined): string | undefined {
  if (coding.event === undefined) return option;
  if (option === undefined || option === coding.event) return undefined;
  throw new RangeError(
    `Cannot use ${quote(option)} as the event: the dataset's event is ${quote(coding.event)}; name only one`,
  );
}

/** Cuts rows that are in order of time into runs of one time. */
function byTime(order: Int32Array, times: Float64Array): Partition {
  const starts = new Int32Array(order.length + 1);
  let count = 0;
  for (let at = 1; at <= order.length; at++) {
    if (at === order.length || times[order[at]] !== times[order[at - 1]]) starts[++count] = at;
  }
  return { order, starts: starts.subarray(0, count + 1) };
}

/** For each stratum, its rows grouped by time, the latest first: the order in which risk sets grow. */
export function riskSetOrder(times: Float64Array, strata?: Float64Array): Partition[] {
  const latestFirst = argSort(times).reverse();
  if (!strata) return [byTime(latestFirst, times)];
  return Array.from(Map.groupBy(latestFirst, (row) => strata[row]).values(), (rows) => {
    return byTime(new Int32Array(rows), times);
  });
}
