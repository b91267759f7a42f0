import type { Dataset } from "../../data/dataset.ts";
import type { TableLike } from "../../data/table.ts";
import { farthestFromCenter, twinHeads } from "../../numeric/neighbors/twinning.ts";
import { pickRows } from "../../numeric/rows.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted } from "../../runtime/text.ts";
import type { BalancedSplit } from "../balanced_split.ts";
import { type BalancedSplitOptions, type Chooser, chooseRows, SPLIT_RULES } from "../choose_rows.ts";

/** Options of {@linkcode twin}. */
export interface TwinOptions extends BalancedSplitOptions {
  /**
   * The first row to choose: a row that the seed picks, the row farthest from the centre, or the position of a row.
   * @default {"random"}
   */
  readonly start?: "random" | "farthest" | number;
}

export function twinChooser(start: TwinOptions["start"] = "random"): Chooser {
  return async (points, { free }, size, job) => {
    const candidates = free.length < points.rowCount ? pickRows(points, free) : points;
    let first: number;
    if (start === "random") first = job.random("start").integer(free.length);
    else if (start === "farthest") first = farthestFromCenter(candidates);
    else first = free.indexOf(start);
    if (first < 0) {
      throw new RangeError(
        `Cannot start twin at position ${start}: choose one of the ${counted(points.rowCount, "row")}, ` +
          "counted from 0, that is not excluded",
      );
    }
    return (await twinHeads(candidates, size, first, job)).map((i) => free[i]);
  };
}

/**
 * Splits rows into two parts with nearly the same joint distribution, by Twinning (Vakayil, "Optimal Sampling for
 * Statistical Modeling and Validation", 2023). Use it for a test set, or to shrink a table.
 *
 * It cuts the standardised rows into small neighbourhoods and chooses one row from each. That takes about O(n log n)
 * time for up to ten columns and approaches O(n²) for many. The rows must be independent of each other.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { twin } from "@foldwise/foldwise";
 *
 * const rows = Array.from({ length: 300 }, (_, i) => ({ dose: Math.sin(i), site: "abc"[i % 3] }));
 * const split = await twin(rows, { fraction: 0.3 });
 * assert.equal(split.indices.length, 90);
 * assert(split.energyDistance < split.randomEnergyDistance / 5);
 * ```
 * @param data A dataset, or a table of numeric and text columns.
 * @param options How many rows to choose, and the columns to balance.
 * @returns The chosen rows and the rest, with their energy distance beside that of a random split.
 */
export function twin(data: Dataset | TableLike, options: TwinOptions = {}): Promise<BalancedSplit> {
  const rules = { ...SPLIT_RULES, start: is.either(is.oneOf("random", "farthest"), is.integer(0)) };
  return runJob("twin", options, rules, (job) => {
    if (typeof options.start === "number" && options.strata !== undefined) {
      throw new TypeError(`Cannot start every level of "strata" at one row: set "start" to "random" or "farthest"`);
    }
    return chooseRows("twin", "twinning", twinChooser(options.start), data, options, job);
  });
}
