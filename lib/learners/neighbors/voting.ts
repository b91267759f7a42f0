import type { Dataset } from "../../data/dataset.ts";
import { type Neighbors, sortTies, tieEnd } from "../../numeric/neighbors/search.ts";
import { extent, type Numbers, sum } from "../../numeric/vector.ts";
import { emptyPredictions, type Predictions } from "../predictions.ts";
import type { TieRule } from "./chances.ts";
import { lossAccumulator } from "./loss_accumulator.ts";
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

/** Takes the neighbours found for one row. */
export type Visit = (row: number, found: Neighbors) => void;

/** The targets of the neighbours, and those of the rows predicted, which only tie losses read. */
interface Targets {
  readonly training: Float64Array;
  readonly tested: Numbers;
  readonly classCount: number;
}

function voteByRule(rule: VotingRule, into: Predictions, { training, tested, classCount }: Targets): Visit {
  const { k, ties } = rule;
  const accumulator = lossAccumulator(training, rule.classifies ? classCount : 0);
  return (row, found) => {
    const weights = rule.weights && voterWeights(rule.weights, k, found);
    let closer = 0;
    let end = weights ? k : tieEnd(found, 0);
    while (end < k) {
      closer = end;
      end = tieEnd(found, closer);
    }
    const tied = ties === "all" ? end - closer : k - closer;
    const total = weights ? sum(weights) : closer + tied;
    const shares = into.probabilities?.subarray(row * classCount, (row + 1) * classCount);
    for (let i = 0; i < end; i++) {
      const chanceToVote = i < closer ? 1 : tied / (end - closer);
      const share = (weights ? weights[i] : chanceToVote) / total;
      const target = training[found.rows[i]];
      if (shares) shares[target] += share;
      else into.values[row] += share * target;
    }
    const winners = shares && winnersOf(shares);
    if (winners) into.values[row] = winners[0];
    if (!into.tieLosses) return;

    const truth = tested[row];
    const plainLoss = winners ? +(winners[0] !== truth) : (into.values[row] - truth) ** 2;
    if (!weights && tied < end - closer) {
      accumulator.reset(truth);
      accumulator.advance(found.rows, 0, closer);
      accumulator.advance(found.rows, closer, end);
      into.tieLosses[row] = accumulator.loss(closer, tied) - plainLoss;
    } else if (winners) into.tieLosses[row] = 1 - +winners.includes(truth) / winners.length - plainLoss;
  };
}

/**
 * Turns neighbours into each rule's `votes`, which start at zero. Rows tied at the edge share the places that are left,
 * so order never matters.
 */
export function voteInto(votes: readonly Predictions[], rules: readonly VotingRule[], targets: Targets): Visit {
  const visits = rules.map((rule, r) => voteByRule(rule, votes[r], targets));
  const weighsRanks = rules.some(({ weights }) => weights);
  return (row, found) => {
    if (weighsRanks) sortTies(found);
    for (const visit of visits) visit(row, found);
  };
}

/** How many neighbours serve all the rules. */
export function largestK(rules: readonly VotingRule[]): number {
  return Math.max(...rules.map(({ k }) => k));
}
