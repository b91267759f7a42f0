import type { Dataset } from "../../data/dataset.ts";
import { type Neighbors, sortTies, tieEnd } from "../../numeric/neighbors/search.ts";
import { type Numbers, sum } from "../../numeric/vector.ts";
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

/** Takes the neighbours found for one row. */
export type Visit = (row: number, found: Neighbors) => void;

/** The targets of the neighbours, and those of the rows predicted, which only tie losses read. */
interface Targets {
  readonly training: Float64Array;
  readonly tested: Numbers;
  readonly classCount: number;
}

/** Gives a row the first class that leads its vote. Returns its chance to be wrong if a draw is broken at random. */
function elect({ values, probabilities }: Predictions, row: number, classCount: number, truth: number): number {
  const shares = probabilities!;
  const first = row * classCount;
  let best = 0;
  for (let label = 0; label < classCount; label++) best = Math.max(best, shares[first + label]);
  let winners = 0;
  let isTruthAmong = false;
  for (let label = classCount - 1; label >= 0; label--) {
    if (!isDraw(best - shares[first + label], 1)) continue;
    values[row] = label;
    winners++;
    isTruthAmong ||= label === truth;
  }
  return 1 - +isTruthAmong / winners;
}

/** The run of equal distances that holds each rank: where it starts, and where it ends. */
interface TieRuns {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

function findTieRuns(found: Neighbors, { starts, ends }: TieRuns): void {
  for (let from = 0, to = 0; from < starts.length; from = to) {
    to = tieEnd(found, from);
    for (let rank = from; rank < Math.min(to, starts.length); rank++) {
      starts[rank] = from;
      ends[rank] = to;
    }
  }
}

function voteByRule(rule: VotingRule, into: Predictions, targets: Targets, runs: TieRuns): Visit {
  const { k, ties } = rule;
  const { training, tested, classCount } = targets;
  const { values, probabilities, tieLosses } = into;
  const accumulator = lossAccumulator(training, rule.classifies ? classCount : 0);
  return (row, found) => {
    const weights = rule.weights && voterWeights(rule.weights, k, found);
    const closer = weights ? 0 : runs.starts[k - 1];
    const end = weights ? k : runs.ends[k - 1];
    const tied = ties === "all" ? end - closer : k - closer;
    const total = weights ? sum(weights) : closer + tied;
    const closerShare = 1 / total;
    const tiedShare = tied / (end - closer) / total;
    for (let i = 0; i < end; i++) {
      const equalShare = i < closer ? closerShare : tiedShare;
      const share = weights ? weights[i] / total : equalShare;
      const target = training[found.rows[i]];
      if (probabilities) probabilities[row * classCount + (target | 0)] += share;
      else values[row] += share * target;
    }
    const truth = tieLosses ? tested[row] : NaN;
    const drawnLoss = probabilities ? elect(into, row, classCount, truth) : NaN;
    if (!tieLosses) return;

    const plainLoss = probabilities ? +(values[row] !== truth) : (values[row] - truth) ** 2;
    if (!weights && tied < end - closer) {
      accumulator.reset(truth);
      accumulator.advance(found.rows, 0, closer);
      accumulator.advance(found.rows, closer, end);
      tieLosses[row] = accumulator.loss(closer, tied) - plainLoss;
    } else if (probabilities) tieLosses[row] = drawnLoss - plainLoss;
  };
}

/**
 * Turns neighbours into each rule's `votes`, which start at zero. Rows tied at the edge share the places that are left,
 * so order never matters.
 */
export function voteInto(votes: readonly Predictions[], rules: readonly VotingRule[], targets: Targets): Visit {
  const runs = { starts: new Int32Array(largestK(rules)), ends: new Int32Array(largestK(rules)) };
  const visits = rules.map((rule, r) => voteByRule(rule, votes[r], targets, runs));
  const weighsRanks = rules.some(({ weights }) => weights);
  return (row, found) => {
    if (weighsRanks) sortTies(found);
    findTieRuns(found, runs);
    for (const visit of visits) visit(row, found);
  };
}

/** How many neighbours serve all the rules. */
export function largestK(rules: readonly VotingRule[]): number {
  return Math.max(...rules.map(({ k }) => k));
}
