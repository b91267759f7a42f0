import type { Dataset } from "../../data/dataset.ts";
import { argMin, complement, range, toArray } from "../../numeric/vector.ts";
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
  return runJob(
    "unrelatedRows",
    options,
    { threshold: is.positive, covariates: is.listOf(is.string, 0) },
    async (job) => {
      checkUnweighted("unrelatedRows", data, 2, job);
      const { threshold = 0.05, covariates = [] } = options;
      const n = data.rowCount;
      const rest: number[] = [];
      const markers = await readMarkers(data, complement(featuresNamed(data, covariates), data.featureCount), job);
      const matrix = await relatednessMatrix(markers, job);
      const relativesOf = (i: number): Int32Array =>
        range(n).filter((l) => l !== i && matrix.values[i * n + l] > threshold);
      // Minus the number of relatives left, so that the least is the most related.
      const ties = new Float64Array(n).map((_, i) => -relativesOf(i).length);
      for (let most = argMin(ties); ties[most] < 0; most = argMin(ties)) {
        rest.push(most);
        ties[most] = Infinity;
        for (const other of relativesOf(most)) ties[other]++;
      }
      return { indices: toArray(complement(rest, n)), rest: rest.sort((a, b) => a - b) };
    },
  );
}
