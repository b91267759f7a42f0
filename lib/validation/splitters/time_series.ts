import type { Dataset } from "../../data/dataset.ts";
import { isConstant, range } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { SplitPlan, Splitter } from "../splitter.ts";
import { timeStepsOf } from "./time_order.ts";

/** Options of {@linkcode timeSeriesSplits}. Sizes count distinct times if the data have a `time`, and else groups or rows. */
export interface TimeSeriesOptions {
  /**
   * The number of test periods. The last one ends with the data.
   * @default {5}
   */
  readonly splits?: number;
  /** The length of each test period; by default the data's length over `splits` + 1, rounded down. */
  readonly size?: number;
  /**
   * How much to skip between training and test.
   * @default {0}
   */
  readonly gap?: number;
  /** The most to train on, for a rolling window. By default the window expands from the first row. */
  readonly window?: number;
}

const DEFAULT_SPLITS = 5;

/** Whether some split tests a row whose date is before that of a training row. */
function trainsOnLater(dates: Float64Array, plan: SplitPlan): boolean {
  return range(plan.count).some((index) => {
    const { train, test } = plan.split(index);
    const latest = train.reduce((most, row) => dates[row] > most ? dates[row] : most, -Infinity);
    return test.some((row) => dates[row] < latest);
  });
}

/** One date that rises with the rows is taken for their time; the others may be dates of birth. */
function warnOfFallingDates(plan: SplitPlan, data: Dataset, job: Job): void {
  const names = data.coding.features.filter(({ isDate }) => isDate).map(({ name }) => name)
    .filter((name) => !isConstant(data.column(name)));
  if (names.length === 0 || !names.every((name) => trainsOnLater(data.column(name), plan))) return;
  job.warn(
    `The date ${quote(names[0])} falls along the rows, so the splits train on later dates than they test; ` +
      `if it is their time, make the dataset with "time" set to ${quote(names[0])}`,
  );
}

function cureForFewSteps({ time, groups }: Dataset, steps: number): string {
  const isJoinedByGroups = time && groups && steps < new Set(time).size;
  return isJoinedByGroups
    ? `a group is never divided, so the times that it spans are one step; to forecast known groups, make the ` +
      `dataset without "groups"`
    : `lower "splits", "size" or "gap"`;
}

function planPeriods(options: TimeSeriesOptions, data: Dataset, job: Job): SplitPlan {
  const { count, noun, order, starts } = timeStepsOf(data);
  const { splits = DEFAULT_SPLITS, gap = 0, window = Infinity } = options;
  const size = options.size ?? Math.max(1, Math.floor(count / (splits + 1)));
  const firstTest = count - splits * size;
  if (firstTest - gap < 1) {
    throw new RangeError(
      `Cannot take ${counted(splits, "test period")} of ${size} after a gap of ${gap} from ${counted(count, noun)}: ` +
        `nothing is left to train on; ${cureForFewSteps(data, count)}`,
    );
  }
  const rows = (from: number, to: number): Int32Array => order.slice(starts[from], starts[to]);
  const plan: SplitPlan = {
    count: splits,
    isSerial: true,
    split(index) {
      const start = firstTest + index * size;
      return { train: rows(Math.max(0, start - gap - window), start - gap), test: rows(start, start + size) };
    },
  };
  if (!data.time) warnOfFallingDates(plan, data, job);
  return plan;
}

/**
 * Up to `most` test periods within the later half of the time steps, if there are two or more. A setting that is chosen
 * on a small part of the rows would not suit them all.
 */
export function laterHalfSplits(data: Dataset, most: number = DEFAULT_SPLITS): Splitter | undefined {
  const half = Math.floor(timeStepsOf(data).count / 2);
  const splits = Math.min(most, half);
  return splits > 0 ? timeSeriesSplits({ splits, size: Math.floor(half / splits) }) : undefined;
}

/**
 * Splits that train on the past and test on what follows. The dataset's `time` orders the rows, and those of one
 * time stay together. Without one, the rows must be in time order, and each group is one step.
 *
 * @param options The test periods, the gap and the training window.
 * @returns A splitter for the `folds` option of a verb.
 */
export function timeSeriesSplits(options: TimeSeriesOptions = {}): Splitter {
  checkOptions("timeSeriesSplits", options, {
    splits: is.integer(1),
    size: is.integer(1),
    gap: is.integer(0),
    window: is.integer(1),
  });
  const settings = { ...options };
  return portable("timeSeriesSplits", [settings], {
    name: `${counted(settings.splits ?? DEFAULT_SPLITS, "test period")}, ${
      settings.window ? "rolling" : "expanding"
    } window`,
    plan: (data: Dataset, job: Job) => planPeriods(settings, data, job),
  });
}

register(import.meta.url, { timeSeriesSplits });
