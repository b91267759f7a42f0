import type { Dataset } from "../../data/dataset.ts";
import { range } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { SplitPlan, Splitter } from "../splitter.ts";
import { unitsOf } from "./units.ts";

/** Options of {@linkcode timeSeriesSplits}. Sizes count rows, or groups if the data have groups. */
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

function planPeriods(options: TimeSeriesOptions, data: Dataset): SplitPlan {
  const { count, noun, ofRow, members } = unitsOf(data);
  const { splits = 5, gap = 0, window = Infinity } = options;
  const stray = ofRow?.findIndex((group, row) => row > 0 && group < ofRow[row - 1]) ?? -1;
  if (stray >= 0) {
    throw new RangeError(
      `Cannot split by time: group ${quote(data.groupLabels?.[data.groups![stray]])} comes back in row ${stray + 1}; ` +
        "sort the rows so that each group is one period, or make the dataset without groups",
    );
  }
  const size = options.size ?? Math.max(1, Math.floor(count / (splits + 1)));
  const firstTest = count - splits * size;
  if (firstTest - gap < 1) {
    throw new RangeError(
      `Cannot take ${counted(splits, "test period")} of ${size} after a gap of ${gap} from ${counted(count, noun)}: ` +
        `nothing is left to train on; lower "splits", "size" or "gap"`,
    );
  }
  const rowAt = (unit: number): number => members ? members.starts[unit] : unit;
  const rows = (from: number, to: number): Int32Array => range(rowAt(to)).slice(rowAt(from));
  return {
    count: splits,
    isSerial: true,
    split(index) {
      const start = firstTest + index * size;
      return { train: rows(Math.max(0, start - gap - window), start - gap), test: rows(start, start + size) };
    },
  };
}

/**
 * Splits that train on the past and test on what follows. The rows must be in time order; groups, such as the rows of
 * one day, count as one step each.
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
    name: `${counted(settings.splits ?? 5, "test period")}, ${settings.window ? "rolling" : "expanding"} window`,
    plan: (data: Dataset) => planPeriods(settings, data),
  });
}

register(import.meta.url, { timeSeriesSplits });
