/** The simulation designs of the notebook on k-means and the optimal bootstrap. */
import { simulate } from "../../../bench/workload.ts";
import type { Dataset } from "../../../mod.ts";
import { correlatedNormals } from "./correlated.ts";
import { Random, sum } from "./tools.ts";

/** Spherical normal clusters of the given sizes. */
export function blobs(centers: readonly number[][], sizes: readonly number[], sigma: number, seed: number): Dataset {
  const labels = sizes.flatMap((size, cluster) => Array<number>(size).fill(cluster));
  let made = 0;
  return simulate(labels.length, centers[0].length, (row, random) => {
    centers[labels[made++]].forEach((value, j) => row[j] = value + sigma * random.normal());
    return 0;
  }, seed);
}

/** Centres uniform on [−10, 10] in each feature, at least 8 apart. */
export function scatteredCenters(count: number, width: number, seed: number): number[][] {
  const random = new Random(seed), centers: number[][] = [];
  while (centers.length < count) {
    const next = Array.from({ length: width }, () => 20 * random.uniform() - 10);
    if (centers.every((center) => sum(center.map((value, j) => (value - next[j]) ** 2)) >= 64)) centers.push(next);
  }
  return centers;
}

export const ERRORS: Record<string, (random: Random) => number> = {
  normal: (random) => random.normal(),
  "log-normal": (random) => Math.exp(random.normal()),
  t3: (random) => random.studentT(3),
  Laplace: (random) => random.exponential() - random.exponential(),
};

/** Ten normal features with correlation 0.8^|i − j|, and coefficients of 1 and then −1. */
export function regression(count: number, error: (random: Random) => number, seed: number): Dataset {
  return simulate(count, 10, (row, random) => {
    row.set(correlatedNormals(random, 10, 0.8));
    return 1 + sum(row.map((value, j) => j < 5 ? value : -value)) + error(random);
  }, seed);
}
