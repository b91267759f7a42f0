import type { DensityPairs } from "../../learners/shortcuts.ts";
import { dot, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { DEFAULT_SPLITS, leavePOutRisk, type LeavePOutRun } from "./risks.ts";

/** The L2 risk of a density at a training size is the mean of this over all pairs of rows. */
export function pairTerm(
  { overlap, height }: DensityPairs,
  rows: number,
  size: number,
): (i: number, j: number) => number {
  const own = new Float64Array(rows).map((_, i) => overlap(i, i));
  return (i, j) => (own[i] + own[j]) / (2 * size) + (1 - 1 / size) * overlap(i, j) - 2 * height(i, j);
}

/** The unbiased estimate of the variance of a mean over pairs, which may be negative. Needs four rows; O(n²). */
export async function pairMeanVariance(
  term: (i: number, j: number) => number,
  n: number,
  pairMean: number,
  job: Job,
): Promise<number> {
  const rowSums = new Float64Array(n);
  let squares = 0;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < i; j++) {
      const centered = term(i, j) - pairMean;
      rowSums[i] += centered;
      rowSums[j] += centered;
      squares += 2 * centered * centered;
    }
    job.progress(i * i, n * n, "standard error");
    await job.checkpoint();
  }
  return (4 * dot(rowSums, rowSums) - 2 * squares) / (n * (n - 1) * (n - 2) * (n - 3));
}

/**
 * Leave-p-out is a U-statistic whose kernel is leave-one-out on n − p + 1 rows. Where two such sets fit side by side,
 * minus the covariance of the kernel over disjoint sets is unbiased for its variance. `splits` of them are sampled.
 */
export async function disjointSetVariance(
  { learner, data, metric, p, splits: sets = DEFAULT_SPLITS }: LeavePOutRun,
  risk: number,
  job: Job,
): Promise<number> {
  const size = data.rowCount - p + 1;
  const perDraw = Math.min(Math.floor(data.rowCount / size), Math.max(2, sets));
  const draws = Math.ceil(sets / perDraw);
  let total = 0;
  for (let draw = 0; draw < draws; draw++) {
    const order = job.random("disjoint sets", draw).permutation(data.rowCount);
    const gaps = new Float64Array(perDraw);
    for (let set = 0; set < perDraw; set++) {
      const rows = data.subset(order.subarray(set * size, (set + 1) * size));
      const found = await leavePOutRisk({ learner, data: rows, metric, p: 1 }, job.fork("set", draw, set));
      gaps[set] = found.risk - risk;
    }
    total += (dot(gaps, gaps) - sum(gaps) ** 2) / (perDraw * (perDraw - 1));
    job.progress(draw + 1, draws, "standard error");
  }
  return total / draws;
}

/** The square root of an unbiased variance estimate, or nothing and a warning if the estimate is negative. */
export function standardErrorFrom(variance: number, job: Job): number | undefined {
  if (variance >= 0) return Math.sqrt(variance);
  job.warn(
    "There is no standard error: the unbiased estimate of the variance came out negative, as it can on few rows",
  );
}
