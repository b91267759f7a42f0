import type { Dataset } from "../../data/dataset.ts";
import type { TableLike } from "../../data/table.ts";
import { buildKdTree, KdSearch, removeRow } from "../../numeric/neighbors/kd_tree.ts";
import { pickRows } from "../../numeric/rows.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted } from "../../runtime/text.ts";
import type { BalancedSplit } from "../balanced_split.ts";
import { type BalancedSplitOptions, type Chooser, chooseRows, SPLIT_RULES } from "../choose_rows.ts";
import { joinRows } from "../sample_size.ts";
import { moveCost, supportPoints, type SupportSearchOptions } from "./support_points.ts";

/** Options of {@linkcode supportPointSplit}. */
export interface SupportPointSplitOptions extends BalancedSplitOptions, SupportSearchOptions {}

// Over all 500 moves, several minutes of work.
const MOST_MOVE_COST = 4e9;

export function supportChooser(options: SupportSearchOptions): Chooser {
  return async (points, { free, excluded }, size, job) => {
    const all = joinRows(free, excluded);
    const width = points.featureCount;
    const cost = moveCost(size, excluded.length + Math.min(all.length, options.batchSize ?? Infinity), width);
    if (cost > MOST_MOVE_COST && options.maxIterations === undefined) {
      throw new RangeError(
        `Cannot find ${counted(size, "support point")} among ${counted(all.length, "row")} in reasonable time: ` +
          `use twin, which does as well on large tables, or set "maxIterations" to go ahead`,
      );
    }

    const candidates = pickRows(points, free);
    const start = pickRows(candidates, job.random("start").sample(free.length, size));
    const problem = { data: pickRows(points, all), start, fixed: pickRows(points, excluded) };
    const { values } = await supportPoints(problem, options, job);

    // Each point takes the nearest row that no earlier point has taken.
    const tree = buildKdTree(candidates);
    const search = new KdSearch(tree, 1);
    return new Int32Array(size).map((_, i) => {
      search.nearest(values, i * width);
      removeRow(tree, search.rows[0]);
      return free[search.rows[0]];
    });
  };
}

/**
 * Splits rows by SPlit (Vakayil, "Optimal Sampling for Statistical Modeling and Validation", 2023): finds the free
 * points with the least energy distance to the data, then takes the nearest row to each.
 *
 * A move takes O(size × n) time. It beats {@linkcode twin} on small tables of few columns only. Rows given as
 * `exclude` push the new points away, so that a validation set keeps clear of a test set.
 *
 * @example A test set, then a validation set
 * ```ts
 * import assert from "node:assert/strict";
 * import { supportPointSplit } from "@foldwise/foldwise";
 *
 * const rows = Array.from({ length: 100 }, (_, i) => ({ x: Math.sin(i), y: Math.cos(3 * i) }));
 * const test = await supportPointSplit(rows, { size: 20 });
 * const validation = await supportPointSplit(rows, { size: 20, exclude: test.indices });
 * assert.equal(validation.rest.length, 60);
 * assert(test.energyDistance < test.randomEnergyDistance / 2);
 * ```
 * @param data A dataset, or a table of numeric and text columns.
 * @param options How many rows to choose, the columns to balance, and how long to search.
 * @returns The chosen rows and the rest, with their energy distance beside that of a random split.
 */
export function supportPointSplit(
  data: Dataset | TableLike,
  options: SupportPointSplitOptions = {},
): Promise<BalancedSplit> {
  const verb = "supportPointSplit";
  const rules = { ...SPLIT_RULES, maxIterations: is.integer(1), tolerance: is.nonNegative, batchSize: is.integer(1) };
  return runJob(
    verb,
    options,
    rules,
    (job) => chooseRows(verb, "support-points", supportChooser(options), data, options, job),
  );
}
