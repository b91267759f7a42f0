import type { Dataset } from "../../data/dataset.ts";
import { type Neighbors, tieEnd } from "../../numeric/neighbors/search.ts";
import { sum } from "../../numeric/vector.ts";
import { emptyPredictions, type Predictions } from "../predictions.ts";
import type { TieRule } from "./chances.ts";
import { type Tally, tallyFor } from "./tally.ts";
import { isDraw, type NeighborWeights, voterWeights } from "./weighted.ts";

/** Who votes, and with what weight. */
export interface VotingRule {
  readonly k: number;
  readonly ties: TieRule;
  readonly weights?: NeighborWeights;
  readonly classifies: boolean;
}

/** Room for the predictions of `data`, with tie losses if it has targets. */
export function emptyVotes(
  data: Dataset,
  rule: VotingRule,
  allocate = (length: number): Float64Array => new Float64Array(length),
): Predictions {
  const predictions = emptyPredictions(data, rule.classifies ? ["probabilities"] : [], allocate);
  return { ...predictions, tieLosses: data.y.length ? allocate(data.rowCount) : undefined };
}

/** Turns neighbours into predictions. Rows tied at the edge share the places that are left, so order never matters. */
export class Voting {
  readonly #rule: VotingRule;
  readonly #y: Float64Array;
  readonly #classCount: number;
  readonly #tally: Tally;

  constructor(rule: VotingRule, y: Float64Array, classCount: number) {
    this.#rule = rule;
    this.#y = y;
    this.#classCount = rule.classifies ? classCount : 0;
    this.#tally = tallyFor(y, this.#classCount);
  }

  /** Writes the prediction of `row` into `into`, which starts at zero. `truth` is read only for tie losses. */
  predict(found: Neighbors, into: Predictions, row: number, truth: number): void {
    const { k, ties } = this.#rule;
    const width = this.#classCount;
    const weights = this.#rule.weights && voterWeights(this.#rule.weights, k, found);
    let closer = 0;
    let end = weights ? k : tieEnd(found, 0);
    while (end < k) end = tieEnd(found, closer = end);
    const tied = ties === "all" ? end - closer : k - closer;
    const total = weights ? sum(weights) : closer + tied;
    for (let i = 0; i < end; i++) {
      const share = (weights ? weights[i] : i < closer ? 1 : tied / (end - closer)) / total;
      const target = this.#y[found.rows[i]];
      if (width) into.probabilities![row * width + target] += share;
      else into.values[row] += share * target;
    }
    const winners = width ? this.#winners(into.probabilities!.subarray(row * width, (row + 1) * width)) : [];
    if (width) into.values[row] = winners[0];
    if (!into.tieLosses) return;
    const plainLoss = width ? +(winners[0] !== truth) : (into.values[row] - truth) ** 2;
    if (!weights && tied < end - closer) {
      this.#tally.reset(truth);
      this.#tally.advance(found.rows, 0, closer);
      this.#tally.advance(found.rows, closer, end);
      into.tieLosses[row] = this.#tally.loss(closer, tied) - plainLoss;
    } else if (width) into.tieLosses[row] = 1 - +winners.includes(truth) / winners.length - plainLoss;
  }

  #winners(shares: Float64Array): number[] {
    const best = shares.reduce((a, b) => Math.max(a, b));
    return [...shares.keys()].filter((label) => isDraw(best - shares[label], 1));
  }
}
