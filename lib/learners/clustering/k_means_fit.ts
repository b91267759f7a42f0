import type { Dataset } from "../../data/dataset.ts";
import { fromRows, type Matrix } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import type { ClusterState } from "./clustering.ts";
import { type Clusters, lloyd } from "./lloyd.ts";
import { countDistinctRows, seedCenters } from "./seeding.ts";

/** Options of {@linkcode kMeans}. */
export interface KMeansOptions {
  /** The number of clusters. By default 8, or as many as the centres in `starts`. */
  readonly k?: number;
  /**
   * How many k-means++ starts to try, or the centres to start from.
   * @default {10}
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
  const k = clusterCount(options);
  const { starts } = options;
  const distinct = countDistinctRows(data, k);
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

/** Runs Lloyd's iteration from each start, and first from those in `extraStarts`, and keeps the least inertia. */
export async function fitClusters(
  options: KMeansOptions,
  data: Dataset,
  job: Job,
  extraStarts: readonly Matrix[] = [],
): Promise<ClusterState> {
  checkClusterable(options, data);
  const { starts = 10, tolerance = 1e-5, maxIterations = 300 } = options;
  const given = typeof starts === "number" ? extraStarts : [...extraStarts, fromRows(starts)];
  const count = extraStarts.length + (typeof starts === "number" ? starts : 1);
  const quiet = job.with({ onProgress: undefined });
  const runFrom = async (start: number): Promise<Clusters> => {
    const centers = given[start] ?? await seedCenters(data, clusterCount(options), job.random("k-means++", start), job);
    const found = await lloyd(data, centers, { tolerance, maxIterations }, quiet);
    job.progress(start + 1, count, "start");
    return found;
  };

  let best = await runFrom(0);
  for (let start = 1; start < count; start++) {
    const found = await runFrom(start);
    // The margin keeps the first numbering of clusters when a later start finds the same ones.
    if (sum(found.inertias) < (1 - 1e-9) * sum(best.inertias)) best = found;
  }
  if (!best.converged) {
    job.warn(`The centres still moved after ${counted(maxIterations, "step")}; raise "maxIterations"`);
  }
  const shown = data.subset(job.random("shown").sample(data.rowCount, Math.min(data.rowCount, SHOWN_ROWS)));
  return { ...best, shown: matrixOfRows(shown) };
}
