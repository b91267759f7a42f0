import { is } from "../../runtime/options.ts";
import { counted } from "../../runtime/text.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { Clustering, type ClusterState } from "./clustering.ts";
import { clusterCount, fitClusters, type KMeansOptions } from "./k_means_fit.ts";
import { nearestCenters } from "./nearest_center.ts";
import { kMeansSampling } from "./sampling.ts";

const makeKMeans = defineLearner<KMeansOptions, ClusterState, Clustering>({
  id: "kMeans",
  module: import.meta.url,
  rules: {
    k: is.integer(1, 65_535),
    starts: is.either(is.integer(1), is.listOf(is.listOf(is.number))),
    tolerance: is.nonNegative,
    maxIterations: is.integer(1),
  },
  defaults: {},
  accepts: ["weights"],
  predicts: "cluster",
  check(settings) {
    const k = clusterCount(settings);
    const { starts } = settings;
    if (typeof starts !== "object") return;
    if (starts.length !== k || starts.some(({ length }) => length !== starts[0].length)) {
      throw new RangeError(`Cannot use these "starts" of kMeans: give ${counted(k, "centre")} of equal length`);
    }
  },
  show: (settings) => ({
    k: clusterCount(settings),
    starts: typeof settings.starts === "object" ? "given" : settings.starts,
  }),
  members: (settings) => ({
    fit: (data, job) => fitClusters(settings, data, job),
    predict: ({ centers }, data) => nearestCenters(data, centers).labels,
    squaredDistances: ({ centers }, data) => nearestCenters(data, centers).squared,
    sampling: kMeansSampling(settings),
    model: (parts) => new Clustering(parts),
  }),
});

/**
 * k-means clustering by Lloyd's iteration from greedy k-means++ starts. Weights count in the starts, the centres and
 * the inertia. A cluster that empties is restarted at the costliest row, so there are always k. A step takes O(n k d).
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { kMeans } from "@foldwise/foldwise/subsampling";
 *
 * const model = await fit(kMeans({ k: 2 }), Dataset.fromArrays([1, 2, 3, 11, 12, 13]));
 * assert.deepEqual(model.centers[model.predict([10])[0]], [12]);
 * ```
 * @param options The number of clusters, the starts and when to stop.
 * @returns A learner.
 */
export function kMeans(options: KMeansOptions = {}): Learner<unknown, Clustering> {
  return makeKMeans(options);
}
