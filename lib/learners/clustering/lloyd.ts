import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { addScaled, argMax, dot, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { BoundedClusters, type ClusterSums } from "./bounded_steps.ts";
import { nearestCenters, scanCenters } from "./nearest_center.ts";

/** Centres, and how the rows fall to them. */
export interface Clusters {
  readonly centers: Matrix;
  /** The total weight of each cluster. */
  readonly sizes: Float64Array;
  /** Each cluster's sum of weight × squared distance. */
  readonly inertias: Float64Array;
  readonly converged: boolean;
}

interface Stopping {
  readonly tolerance: number;
  readonly maxIterations: number;
}

const CHUNK_ROWS = 65_536;
/** The first steps move the centres too far for bounds to save anything, and often are all that is needed. */
const UNBOUNDED_STEPS = 4;
// Smaller moves are rounding.
const LEAST_TOLERANCE = 1e-24;

export function sumChunk(input: { data: Dataset; centers: Matrix; count: number }, chunk: number): ClusterSums {
  const { data, centers } = input;
  const rows = data.slice(...chunkBounds(data.rowCount, input.count, chunk));
  const sizes = new Float64Array(centers.rows);
  const inertias = new Float64Array(centers.rows);
  const { weights } = rows;
  const offsetSums = scanCenters(rows, centers, ({ labels, least, addOffsets }, from, count) => {
    for (let i = 0; i < count; i++) {
      const weight = weights ? weights[from + i] : 1;
      sizes[labels[i]] += weight;
      inertias[labels[i]] += weight * least[i];
    }
    addOffsets(weights);
  });
  return { sizes, inertias, offsetSums };
}

async function sumClusters(data: Dataset, centers: Matrix, job: Job): Promise<ClusterSums> {
  const count = Math.ceil(data.rowCount / CHUNK_ROWS);
  const input = { data, centers, count };
  await job.checkpoint();
  if (count === 1) return sumChunk(input, 0);
  const workload = { count, cost: data.rowCount * centers.values.length, stage: "Lloyd step" };
  const [total, ...others] = await parallelMap({ module: import.meta.url, run: sumChunk }, input, workload, job);
  for (const part of others) {
    for (const key of ["sizes", "inertias", "offsetSums"] as const) addScaled(total[key], part[key], 1);
  }
  return total;
}

/** Moves a centre that has no rows onto the row that costs most. */
function reseed(data: Dataset, centers: Matrix, empty: number): void {
  const { squared } = nearestCenters(data, centers);
  const costliest = argMax(squared.map((value, i) => value * (data.weights?.[i] ?? 1)));
  rowOf(centers, empty).set(data.row(costliest));
}

/** Lloyd's iteration with weights. The data must hold at least as many different rows as there are centres. */
export async function lloyd(data: Dataset, start: Matrix, stopping: Stopping, job: Job): Promise<Clusters> {
  const centers = { ...start, values: start.values.slice() };
  let converged = false;
  let bounded: BoundedClusters | undefined;
  for (let iteration = 0;; iteration++) {
    if (iteration === UNBOUNDED_STEPS) bounded = new BoundedClusters(data, centers);
    const isLast: boolean = converged || iteration === stopping.maxIterations;
    const updated: ClusterSums | undefined = isLast ? undefined : await bounded?.sumsAt(centers, job);
    let sums: ClusterSums = updated ?? await sumClusters(data, centers, job);
    // A centre placed on a row keeps it, so each is moved at most once.
    for (let moved = 0; moved < centers.rows && sums.sizes.includes(0); moved++) {
      reseed(data, centers, sums.sizes.indexOf(0));
      sums = await sumClusters(data, centers, job);
      converged = false;
    }
    const { sizes, inertias, offsetSums } = sums;
    if (sizes.includes(0) || !Number.isFinite(sum(inertias))) {
      throw new RangeError("Cannot cluster these rows: their squared distances are out of range; rescale the features");
    }
    if (converged || iteration === stopping.maxIterations) return { centers, sizes, inertias, converged };

    const before = centers.values.slice();
    for (let s = 0, at = 0; s < centers.rows; s++) {
      for (let j = 0; j < centers.columns; j++, at++) centers.values[at] += offsetSums[at] / sizes[s];
    }
    const shift = addScaled(before, centers.values, -1);
    converged = dot(shift, shift) <= Math.max(stopping.tolerance, LEAST_TOLERANCE) * sum(inertias) / sum(sizes);
  }
}
