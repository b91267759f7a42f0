import type { Dataset } from "../../data/dataset.ts";
import { counted } from "../../display/format.ts";
import { fromRows, type Matrix } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Learner } from "../learner.ts";
import { Clustering, type ClusterState } from "./clustering.ts";
import { type Clusters, lloyd } from "./lloyd.ts";
import { nearestCenters } from "./nearest_center.ts";
import { countDistinctRows, seedCenters } from "./seeding.ts";

/** Options of {@linkcode kMeans}. */
export interface KMeansOptions {
  /** The number of clusters. By default 8, or as many as the centres in `starts`. */
  readonly k?: number;
  /**
   * How many k-means++ starts to try, or the centres to start from.
   * @default {4}
   */
  readonly starts?: number | readonly (readonly number[])[];
  /**
   * Stops when the centres' squared moves sum to less than this share of the mean squared distance to a centre.
   * @default {1e-5}
   */
  readonly tolerance?: number;
  /**
   * The most steps of Lloyd's iteration from one start.
   * @default {300}
   */
  readonly maxIterations?: number;
}

const SHOWN_ROWS = 400;

export function clusterCount({ k, starts }: KMeansOptions): number {
  return k ?? (typeof starts === "object" ? starts.length : 8);
}

function checkClusterable(options: KMeansOptions, data: Dataset): void {
  const k = clusterCount(options), { starts } = options, distinct = countDistinctRows(data, k);
  if (data.featureCount === 0) throw new RangeError("Cannot cluster rows that have no features: add some");
  if (typeof starts === "object" && starts[0].length !== data.featureCount) {
    throw new RangeError(
      `Cannot start from centres of ${counted(starts[0].length, "value")}: ` +
        `the data have ${counted(data.featureCount, "feature")}`,
    );
  }
  if (distinct < k) {
    throw new RangeError(
      `Cannot make ${counted(k, "cluster")} of ${counted(distinct, "distinct row")}: set "k" to at most ${distinct}`,
    );
  }
}

/** Runs Lloyd's iteration from each start, and from `also` if given, and keeps the least inertia. */
export async function fitClusters(
  options: KMeansOptions,
  data: Dataset,
  job: Job,
  also?: Matrix,
): Promise<ClusterState> {
  checkClusterable(options, data);
  const { starts = 4, tolerance = 1e-5, maxIterations = 300 } = options, stopping = { tolerance, maxIterations };
  const count = typeof starts === "number" ? starts : 1, quiet = job.with({ onProgress: undefined });
  let best: Clusters | undefined = also && await lloyd(data, also, stopping, quiet);
  for (let start = 0; start < count; start++) {
    const centers = typeof starts === "number"
      ? await seedCenters(data, clusterCount(options), job.random("k-means++", start), job)
      : fromRows(starts);
    const found = await lloyd(data, centers, stopping, quiet);
    // The margin keeps the first numbering of clusters when a later start finds the same ones.
    if (!best || sum(found.inertias) < (1 - 1e-9) * sum(best.inertias)) best = found;
    job.progress(start + 1, count, "start");
  }
  if (!best!.converged) {
    job.warn(`The centres still moved after ${counted(maxIterations, "step")}; raise "maxIterations"`);
  }
  const shown = data.subset(job.random("shown").sample(data.rowCount, Math.min(data.rowCount, SHOWN_ROWS)));
  return { ...best!, shown: matrixOfRows(shown) };
}

/**
 * k-means clustering by Lloyd's iteration from greedy k-means++ starts. Weights count in the starts, the centres and
 * the inertia. A cluster that empties is restarted at the costliest row, so there are always k. A step takes O(n k d).
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, kMeans } from "@foldwise/foldwise";
 *
 * const model = await fit(kMeans({ k: 2 }), Dataset.fromArrays([1, 2, 3, 11, 12, 13]));
 * assert.deepEqual(model.centers[model.predict([10])[0]], [12]);
 * ```
 * @param options The number of clusters, the starts and when to stop.
 * @returns A learner.
 */
export function kMeans(options: KMeansOptions = {}): Learner<unknown, Clustering> {
  checkOptions("kMeans", options, {
    k: is.integer(1),
    starts: is.either(is.integer(1), is.listOf(is.listOf(is.number))),
    tolerance: is.nonNegative,
    maxIterations: is.integer(1),
  });
  const own = structuredClone(options), k = clusterCount(own), { starts } = own;
  if (typeof starts === "object" && (starts.length !== k || starts.some(({ length }) => length !== starts[0].length))) {
    throw new RangeError(`Cannot use these "starts" of kMeans: give ${counted(k, "centre")} of equal length`);
  }
  const learner: Learner<ClusterState, Clustering> = portable(import.meta.url, kMeans, [own], {
    name: "kMeans",
    task: "clustering",
    settings: { ...own, k, starts: typeof starts === "object" ? "given" : starts },
    takesWeights: true,
    fit: (data, job) => fitClusters(own, data, job),
    predict: ({ centers }, data) => nearestCenters(data, centers).labels,
    model: (parts) => new Clustering(parts),
  });
  return learner;
}
