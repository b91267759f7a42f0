import type { Dataset } from "../../data/dataset.ts";
import { complement, extent, range, toArray } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { checkUnweighted, featuresNamed } from "../checks.ts";
import { readMarkers } from "./markers.ts";
import { relatednessMatrix } from "./relatedness.ts";

/** Options of {@linkcode unrelatedRows}. */
export interface UnrelatedRowsOptions extends SharedOptions {
  /**
   * The most relatedness that two chosen subjects may have. Chance alone gives about ±1 / √M with M markers.
   * @default {0.05}
   */
  readonly threshold?: number;
  /** Features that are not markers. */
  readonly covariates?: readonly string[];
}

/**
 * Chooses subjects of whom no two are related, by dropping again and again the one with the most relatives. Fit
 * `cvBlup` on those, and `score` the rest.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset } from "@foldwise/foldwise";
 * import { unrelatedRows } from "@foldwise/foldwise/leave-out";
 *
 * const withTwins = Dataset.fromArrays([[2, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2]]);
 * assert.deepEqual(await unrelatedRows(withTwins, { threshold: 0.5 }), { indices: [1, 2, 3], rest: [0] });
 * ```
 * @param data The markers.
 * @param options The threshold.
 * @returns The chosen rows and the others, counted from 0.
 */
export function unrelatedRows(
  data: Dataset,
  options: UnrelatedRowsOptions = {},
): Promise<{ indices: number[]; rest: number[] }> {
  const rules = { threshold: is.positive, covariates: is.listOf(is.string, 0) };
  return runJob("unrelatedRows", options, rules, async (job) => {
    checkUnweighted("unrelatedRows", data, 2, job);
    const { threshold = 0.05, covariates = [] } = options;
    const n = data.rowCount;
    const { values } = await relatednessMatrix(await readMarkers(data, featuresNamed(data, covariates), job), job);
    const relativesOf = (i: number): Int32Array => range(n).filter((l) => l !== i && values[i * n + l] > threshold);

    const relativeCounts = range(n).map((i) => relativesOf(i).length);
    const rest: number[] = [];
    while (true) {
      const [, most] = extent(relativeCounts);
      if (most <= 0) break;
      const dropped = relativeCounts.indexOf(most);
      rest.push(dropped);
      relativeCounts[dropped] = 0;
      for (const other of relativesOf(dropped)) relativeCounts[other]--;
    }
    return { indices: toArray(complement(rest, n)), rest: rest.sort((a, b) => a - b) };
  });
}
