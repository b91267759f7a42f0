import type { Dataset } from "../../data/dataset.ts";
import { type FollowUp, riskSetOrder } from "../../learners/follow_up.ts";
import { argSort, concatenate, gather } from "../../numeric/vector.ts";

/** Weights by rank, in a Fenwick tree: adding one and summing those below a rank both take O(log n). */
class RankWeights {
  readonly #sums: Float64Array;

  constructor(size: number) {
    this.#sums = new Float64Array(size + 1);
  }

  add(rank: number, weight: number): void {
    for (let at = rank + 1; at < this.#sums.length; at += at & -at) this.#sums[at] += weight;
  }

  below(rank: number): number {
    let total = 0;
    for (let at = rank; at > 0; at -= at & -at) total += this.#sums[at];
    return total;
  }
}

function sortedBy(values: Float64Array, rows: Int32Array): Int32Array {
  return argSort(gather(values, rows)).map((at) => rows[at]);
}

/** Writes the rank of each of `rows` among them. Equal scores share one. */
function rankScores(scores: Float64Array, rows: Int32Array, ranks: Int32Array): void {
  const ascending = sortedBy(scores, rows);
  ascending.forEach((row, at) => {
    const before = ascending[at - 1];
    ranks[row] = at > 0 && scores[row] === scores[before] ? ranks[before] : at;
  });
}

/**
 * Harrell's C in O(n log n): of the pairs in which one row failed while the other was at risk, the share in which it
 * had the higher score. Equal scores count half, two failures at one time are no pair, a row censored at a failure's
 * time outlived it, and a pair weighs the product of its rows' weights. NaN if there is no pair.
 */
export function concordance(riskScores: Float64Array, { y, weights }: Dataset, followUp: FollowUp): number {
  const { events, strata, entries } = followUp;
  const weightOf = (row: number): number => entries && entries[row] >= y[row] ? 0 : weights?.[row] ?? 1;
  const ranks = new Int32Array(y.length);
  let concordant = 0;
  let comparable = 0;
  for (const times of riskSetOrder(y, strata)) {
    const all = concatenate(times, (length) => new Int32Array(length));
    rankScores(riskScores, all, ranks);
    const atRisk = new RankWeights(all.length);
    const byEntry = entries ? sortedBy(entries, all) : [];
    let last = byEntry.length - 1;
    for (const rows of times) {
      for (; entries && last >= 0 && entries[byEntry[last]] >= y[rows[0]]; last--) {
        atRisk.add(ranks[byEntry[last]], -weightOf(byEntry[last]));
      }
      for (const row of rows) if (!events[row]) atRisk.add(ranks[row], weightOf(row));
      for (const row of rows) {
        if (!events[row]) continue;
        concordant += weightOf(row) * (atRisk.below(ranks[row]) + atRisk.below(ranks[row] + 1)) / 2;
        comparable += weightOf(row) * atRisk.below(all.length);
      }
      for (const row of rows) if (events[row]) atRisk.add(ranks[row], weightOf(row));
    }
  }
  return concordant / comparable;
}
