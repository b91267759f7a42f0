// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { TableLike } from "../data/table.ts";
import type { BalancedSplit } from "./balanced_split.ts";
import type { SpaceFillingSample } from "./space_filling/cell_sample.ts";
import type { SpaceFillingOptions } from "./space_filling/space_filling_sample.ts";
import type { SupportPointSplitOptions } from "./twinning/support_point_split.ts";
import type { TwinOptions } from "./twinning/twin.ts";

/**
 * Chooses rows that cover the space of a few features, as training data for a costly model such as a Gaussian process
 * (Diao, Wang and He, "A distance metric-based space-filling subsampling method for nonparametric models", 2024).
 *
 * It lays equal cells over the data and takes rows from each in proportion, at least one, at the quantiles of the
 * target. The time is close to linear in the rows. Central targets are favoured, so noise looks smaller than it is.
 *
 * @example A lone row is never missed
 * ```ts
 * import assert from "node:assert/strict";
 * import { spaceFillingSample } from "@foldwise/foldwise";
 *
 * const rows = Array.from({ length: 1000 }, (_, i) => ({ east: Math.sin(i), north: Math.cos(1.7 * i) }));
 * const sample = await spaceFillingSample([{ east: 3, north: 3 }, ...rows], { size: 40 });
 * assert.equal(sample.indices.length, 40);
 * assert(sample.indices.includes(0));
 * ```
 * @param data A dataset, or a table.
 * @param options How many rows to choose, and the cells.
 * @returns The chosen rows with their weights and cells.
 */
export async function spaceFillingSample(
  data: Dataset | TableLike,
  options: SpaceFillingOptions = {},
): Promise<SpaceFillingSample> {
  return (await import("./space_filling/space_filling_sample.ts")).spaceFillingSample(data, options);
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
export async function supportPointSplit(
  data: Dataset | TableLike,
  options: SupportPointSplitOptions = {},
): Promise<BalancedSplit> {
  return (await import("./twinning/support_point_split.ts")).supportPointSplit(data, options);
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
export async function twin(data: Dataset | TableLike, options: TwinOptions = {}): Promise<BalancedSplit> {
  return (await import("./twinning/twin.ts")).twin(data, options);
}
