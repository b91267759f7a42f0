import type { Dataset } from "../../data/dataset.ts";
import { complement } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import type { Split, SplitPlan, Splitter } from "../splitter.ts";
import { checkHeldOut, rowsOfUnits, unitsOf } from "./units.ts";

/** Options of {@linkcode bootstrapSplits}. */
export interface BootstrapSplitOptions {
  /**
   * How many bootstrap samples to draw.
   * @default {25}
   */
  readonly splits?: number;
}

/**
 * Trains on rows, or whole groups, drawn with replacement, and tests on those that were not drawn. A draw that leaves
 * nothing out is made again.
 *
 * @param options How many samples to draw.
 * @returns A splitter for the `folds` option of a verb.
 */
export function bootstrapSplits(options: BootstrapSplitOptions = {}): Splitter {
  checkOptions("bootstrapSplits", options, { splits: is.integer(1) });
  const { splits = 25 } = options;
  return portable("bootstrapSplits", [{ splits }], {
    name: counted(splits, "bootstrap sample"),
    plan(data: Dataset, job: Job): SplitPlan {
      const units = unitsOf(data);
      checkHeldOut(units, 1, "splits");
      const split = (index: number): Split => {
        const random = job.random("bootstrap splits", index);
        while (true) {
          const train = rowsOfUnits(units, random.resample(units.count));
          const test = complement(train, data.rowCount);
          if (test.length) return { train, test };
        }
      };
      return { count: splits, split };
    },
  });
}

register(import.meta.url, { bootstrapSplits });
