import type { Dataset } from "../../data/dataset.ts";
import { type Neighbors, tieEnd } from "../../numeric/neighbors/search.ts";
import { extent, sum } from "../../numeric/vector.ts";
import { emptyPredictions, type Predictions } from "../predictions.ts";
import type { TieRule } from "./chances.ts";
import { type LossAccumulator, lossAccumulator } from "./loss_accumulator.ts";
import { isDraw, type NeighborWeights, voterWeights } from "./weighted.ts";

/** Who votes, and with what weight. */
export interface VotingRule {
  readonly k: number;
  readonly ties: TieRule;
  readonly weights?: NeighborWeights;
  readonly classifies: boolean;
}

/** Room for the predictions of `data`, and for tie losses if it is to be scored. */
export function emptyVotes(
  data: Dataset,
  { classifies }: VotingRule,
  isScored: boolean,
  allocate = (length: number): Float64Array => new Float64Array(length),
): Predictions {
  const predictions = emptyPredictions(data, classifies ? ["probabilities"] : [], allocate);
  return { ...predictions, tieLosses: isScored ? allocate(data.rowCount) : undefined };
}

/** The classes that lead a vote. */
function winnersOf(shares: Float64Array): number[] {
  const [, best] = extent(shares);
  return [...shares.keys()].filter((label) => isDraw(best - shares[label], 1));
}

/** Turns neighbours into predictions. Rows tied at the edge share the places that are left, so order never matters. */
export class Voting {
  readonly #rule: VotingRule;
  readonly #y: Float64Array;
  readonly #classCount: number;
  readonly #accumulator: LossAccumulator;

  constructor(rule: VotingRule, y: Float64Array, classCount: number) {
    this.#rule = rule;
    this.#y = y;
    this.#classCount = rule.classifies ? classCount : 0;
    this.#accumulator = lossAccumulator(y, this.#classCount);
  }

  /** Writes the prediction of `row` into `into`, which starts at zero. `truth` is read only for tie losses. */
  predict(found: Neighbors, into: Predictions, row: number, truth: number): void {
    const { k, ties } = this.#rule;
    const width = this.#classCount;
    const weights = this.#rule.weights && voterWeights(this.#rule.weights, k, found);
    let closer = 0;
    let end = weights ? k : tieEnd(found, 0);
    while (end < k) {
      closer = end;
      end = tieEnd(found, closer);
    }
    const tied = ties === "all" ? end - closer : k - closer;
    const total = weights ? sum(weights) : closer + tied;
    const shares = into.probabilities?.subarray(row * width, (row + 1) * width);
    for (let i = 0; i < end; i++) {
      const chanceToVote = i < closer ? 1 : tied / (end - closer);
      const share = (weights ? weights[i] : chanceToVote) / total;
      const target = this.#y[found.rows[i]];
      if (shares) shares[target] += share;
      else into.values[row] += share * target;
    }
    const winners = shares && winnersOf(shares);
    if (winners) into.values[row] = winners[0];
    if (!into.tieLosses) return;

    const plainLoss = winners ? +(winners[0] !== truth) : (into.values[row] - truth) ** 2;
    if (!weights && tied < end - closer) {
      const accumulator = this.#accumulator;
      accumulator.reset(truth);
      accumulator.advance(found.rows, 0, closer);
      accumulator.advance(found.rows, closer, end);
      into.tieLosses[row] = accumulator.loss(closer, tied) - plainLoss;
    } else if (winners) into.tieLosses[row] = 1 - +winners.includes(truth) / winners.length - plainLoss;
  }
}
