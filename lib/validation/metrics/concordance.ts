import type { Dataset } from "../../data/dataset.ts";
import { type FollowUp, riskSetOrder } from "../../learners/follow_up.ts";
import { argSort, gather, mean, sum } from "../../numeric/vector.ts";

/** Weights by rank, in a Fenwick tree: adding one and summing those below a rank both take O(log n). */
class RankWeights {
  total = 0;
  readonly #sums: Float64Array;

  constructor(size: number) {
    this.#sums = new Float64Array(size + 1);
  }

  add(rank: number, weight: number): void {
    this.total += weight;
    for (let at = rank + 1; at < this.#sums.length; at += at & -at) this.#sums[at] += weight;
  }

  /** The weight below a rank, and half of that at it. */
  midBelow(rank: number): number {
    return (this.#below(rank) + this.#below(rank + 1)) / 2;
  }

  #below(rank: number): number {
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

/** For each row, the weight of the comparable pairs that it is in, and of the concordant ones among them. */
interface Pairs {
  readonly concordant: Float64Array;
  readonly comparable: Float64Array;
}

/** Every pair is counted for both its rows. */
function pairsOf(riskScores: Float64Array, { y, weights }: Dataset, { events, strata, entries }: FollowUp): Pairs {
  const weightOf = (row: number): number => entries && entries[row] >= y[row] ? 0 : weights?.[row] ?? 1;
  const ranks = new Int32Array(y.length);
  const concordant = new Float64Array(y.length);
  const comparable = new Float64Array(y.length);
  for (const { order: all, starts } of riskSetOrder(y, strata)) {
    rankScores(riskScores, all, ranks);
    const atRisk = new RankWeights(all.length);
    const failed = new RankWeights(all.length);
    // A survivor's pairs are the failures that were added while it was at risk: those at its leaving less those before.
    const countFailures = (row: number, sign: number): void => {
      const weight = sign * weightOf(row);
      concordant[row] += weight * (failed.total - failed.midBelow(ranks[row]));
      comparable[row] += weight * failed.total;
    };
    const setAtRisk = (row: number, sign: number): void => {
      atRisk.add(ranks[row], sign * weightOf(row));
      countFailures(row, -sign);
    };

    const byEntry = entries ? sortedBy(entries, all) : all;
    let last = byEntry.length - 1;
    for (let time = 0; time < starts.length - 1; time++) {
      const from = starts[time];
      const to = starts[time + 1];
      while (entries && last >= 0 && entries[byEntry[last]] >= y[all[from]]) setAtRisk(byEntry[last--], -1);
      for (let at = from; at < to; at++) if (!events[all[at]]) setAtRisk(all[at], 1);
      for (let at = from; at < to; at++) {
        const row = all[at];
        if (!events[row]) continue;
        concordant[row] += weightOf(row) * atRisk.midBelow(ranks[row]);
        comparable[row] += weightOf(row) * atRisk.total;
        failed.add(ranks[row], weightOf(row));
      }
      for (let at = from; at < to; at++) if (events[all[at]]) setAtRisk(all[at], 1);
    }
    for (; last >= 0; last--) countFailures(byEntry[last], 1);
  }
  return { concordant, comparable };
}

/**
 * Harrell's C in O(n log n): of the pairs in which one row failed while the other was at risk, the share in which it
 * had the higher score. Equal scores count half, two failures at one time are no pair, a row censored at a failure's
 * time outlived it, and a pair weighs the product of its rows' weights. NaN if there is no pair.
 */
export function concordance(riskScores: Float64Array, data: Dataset, followUp: FollowUp): number {
  const { concordant, comparable } = pairsOf(riskScores, data, followUp);
  return sum(concordant) / sum(comparable);
}

/** For rows of equal weight, 1 − C plus each row's influence on it: the pseudo-values of the infinitesimal jackknife. */
export function discordances(riskScores: Float64Array, data: Dataset, followUp: FollowUp): Float64Array {
  const { concordant, comparable } = pairsOf(riskScores, data, followUp);
  const pairsPerRow = mean(comparable);
  const share = mean(concordant) / pairsPerRow;
  return concordant.map((count, row) => 1 - share - 2 * (count - share * comparable[row]) / pairsPerRow);
}
