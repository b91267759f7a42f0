import { hypergeometric, hypergeometricAtMost } from "../../numeric/distributions.ts";
import { sum } from "../../numeric/vector.ts";

/** How equal distances at the edge of the k nearest are treated. */
export type TieRule = "random" | "all";

const NEGLIGIBLE_CHANCE = 1e-16;

/** How many voters are closer than a block of equal distances, how many are in it, and the chance of that. */
interface VoterCounts {
  readonly closer: number;
  readonly tied: number;
  readonly chance: number;
}

/** Where the k nearest training rows end, when a random `trainingSize` of a row's `others` are trained on. */
export class RankChances {
  /** How many neighbours matter: the chance that the k-th training row lies beyond is negligible. */
  readonly reach: number;
  /** For each number of closer rows, the chance that the next row is the k-th in training. */
  readonly single: Float64Array;
  readonly #blocks = new Map<number, VoterCounts[]>();

  constructor(readonly k: number, readonly others: number, readonly trainingSize: number, readonly ties: TieRule) {
    let low = k;
    let high = Math.min(others, others - trainingSize + k);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (hypergeometricAtMost(others, middle, trainingSize, k - 1) < NEGLIGIBLE_CHANCE) high = middle;
      else low = middle + 1;
    }
    this.reach = low;
    this.single = new Float64Array(low);
    // In logs, as the first chance underflows when k is large and the training set is small.
    let logChance = 0;
    for (let j = 0; j < k; j++) logChance += Math.log((trainingSize - j) / (others - j));
    for (let rank = k; rank <= low; rank++) {
      this.single[rank - 1] = Math.exp(logChance);
      logChance += Math.log(rank / (rank - k + 1) * (others - trainingSize + k - rank) / (others - rank));
    }
  }

  /** The ways in which the k-th voter can fall in a block of `size` rows that lies behind `closerRows` others. */
  inBlock(closerRows: number, size: number): VoterCounts[] {
    const { k, others, trainingSize } = this;
    const key = closerRows * (others + 1) + size;
    let outcomes = this.#blocks.get(key);
    if (outcomes) return outcomes;

    outcomes = [];
    this.#blocks.set(key, outcomes);
    const before = hypergeometric(others, closerRows, trainingSize);
    for (let closer = before.least; closer < Math.min(k, before.least + before.chances.length); closer++) {
      const within = hypergeometric(others - closerRows, size, trainingSize - closer);
      const fewest = Math.max(k - closer, within.least);
      const enough = within.chances.subarray(fewest - within.least).map((chance) =>
        chance * before.chances[closer - before.least]
      );
      if (this.ties === "all") {
        enough.forEach((chance, extra) => outcomes.push({ closer, tied: fewest + extra, chance }));
      } else if (enough.length) outcomes.push({ closer, tied: k - closer, chance: sum(enough) });
    }
    return outcomes;
  }
}
