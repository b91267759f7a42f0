import type { NewRows } from "../../data/new_rows.ts";
import { Clustering } from "../../learners/clustering/clustering.ts";
import { cheapestAssignment } from "../../numeric/assignment.ts";
import { fromRows } from "../../numeric/matrix.ts";
import { sum, toArray } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";

/** How far two clusterings agree. */
export interface ClusteringAgreement {
  /** For each cluster of the first, its partner in the second. */
  readonly matching: readonly number[];
  /** The summed squared distance between partners' centres. No other matching makes it less. */
  readonly squaredError: number;
  /** If rows were given: 1 when both split them alike, and 0 when one split says nothing of the other. */
  readonly vMeasure?: number;
}

function entropy(counts: Float64Array): number {
  const total = sum(counts);
  return -sum(counts.map((count) => count && count / total * Math.log(count / total)));
}

function vMeasure(first: readonly number[], second: readonly number[], k: number): number {
  const joint = new Float64Array(k * k);
  const rows = new Float64Array(k);
  const columns = new Float64Array(k);
  first.forEach((label, i) => {
    joint[label * k + second[i]]++;
    rows[label]++;
    columns[second[i]]++;
  });
  const apart = entropy(rows) + entropy(columns);
  return apart === 0 ? 1 : 2 * (apart - entropy(joint)) / apart;
}

/**
 * Matches the clusters of two k-means models, whose numbering is arbitrary, and measures how far they differ.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { compareClusterings, kMeans } from "@foldwise/foldwise/subsampling";
 *
 * const data = Dataset.fromArrays([1, 2, 11, 12]);
 * const [up, down] = [await fit(kMeans({ starts: [[0], [9]] }), data), await fit(kMeans({ starts: [[9], [0]] }), data)];
 * assert.deepEqual(compareClusterings(up, down, data), { matching: [1, 0], squaredError: 0, vMeasure: 1 });
 * ```
 * @param first A fitted `kMeans`, or the `model` of a subsample fit.
 * @param second Another, with the same features and as many clusters.
 * @param rows Rows on which to compare their labels. Each counts once.
 * @returns The matching, the error of the centres, and the V-measure.
 */
export function compareClusterings(first: Clustering, second: Clustering, rows?: NewRows): ClusteringAgreement {
  for (const model of [first, second]) {
    if (model instanceof Clustering) continue;
    throw new TypeError(`Cannot compare ${quote(model)}: pass a fitted kMeans, or the "model" of a subsample fit`);
  }
  const k = first.centers.length;
  if (second.centers.length !== k || JSON.stringify(first.featureNames) !== JSON.stringify(second.featureNames)) {
    throw new RangeError(
      `Cannot match ${k} clusters with ${second.centers.length}: use the same features and the same "k"`,
    );
  }
  const costs = first.centers.map((a) => second.centers.map((b) => sum(a.map((value, j) => (value - b[j]) ** 2))));
  const matching = toArray(cheapestAssignment(fromRows(costs)));
  const squaredError = sum(matching.map((t, s) => costs[s][t]));
  return { matching, squaredError, ...rows && { vMeasure: vMeasure(first.predict(rows), second.predict(rows), k) } };
}
