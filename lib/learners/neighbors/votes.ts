import { hypergeometric, hypergeometricAtMost } from "../../numeric/distributions.ts";
import { gaussLegendre, logChoose } from "../../numeric/special.ts";

/** Some rows of which a random `drawn` vote. */
export interface Pool {
  /** The rows of each class. */
  readonly counts: ArrayLike<number>;
  readonly size: number;
  readonly drawn: number;
}

/** The chance that a class loses to its only rival, when it holds `own` rows of each pool. A draw counts half. */
export function twoWayLoss(closer: Pool, closerOwn: number, block: Pool, blockOwn: number): number {
  const voters = closer.drawn + block.drawn;
  const atMost = (votes: number): number => hypergeometricAtMost(closer.size, closerOwn, closer.drawn, votes);
  const lossGiven = (votes: number): number =>
    voters % 2 ? atMost((voters - 1) / 2 - votes) : (atMost(voters / 2 - votes) + atMost(voters / 2 - votes - 1)) / 2;
  if (block.drawn === block.size) return lossGiven(blockOwn);
  const { least, chances } = hypergeometric(block.size, blockOwn, block.drawn);
  let loss = 0;
  for (let i = 0; i < chances.length; i++) loss += chances[i] * lossGiven(least + i);
  return loss;
}

/**
 * Picks a pool's voters or its other rows, whichever are fewer. Picking rows independently and conditioning on
 * their number makes the classes independent, and keeps every term at most 1.
 */
class Picks {
  readonly total: number;
  /** Per class, the chance of each number of picks. */
  readonly chances: Float64Array[];
  /** The chance that the picks add up to `total`. */
  readonly mass: number;
  readonly #counts: ArrayLike<number>;
  readonly #picksVote: boolean;

  constructor({ counts, size, drawn }: Pool) {
    const total = Math.min(drawn, size - drawn);
    const rate = total / (size || 1);
    this.total = total;
    this.#counts = counts;
    this.#picksVote = total === drawn;
    const chance = (of: number, picks: number): number =>
      Math.exp(logChoose(of, picks) + (picks && picks * Math.log(rate)) + (of - picks) * Math.log1p(-rate));
    this.chances = Array.from(
      counts,
      (count) => new Float64Array(Math.min(count, total) + 1).map((_, picks) => chance(count, picks)),
    );
    this.mass = chance(size, total);
  }

  votes(label: number, picks: number): number {
    return this.#picksVote ? picks : this.#counts[label] - picks;
  }
}

/** The chance of each pair of totals picked from the rivals with none beating `own` votes; each draw counts `share`. */
function rivalTotals(first: Picks, second: Picks, rivals: readonly number[], own: number, share: number): Float64Array {
  const width = second.total + 1;
  let totals = new Float64Array((first.total + 1) * width).fill(1, 0, 1);
  for (const rival of rivals) {
    const next = new Float64Array(totals.length);
    const firsts = first.chances[rival];
    const seconds = second.chances[rival];
    for (let a = 0; a < firsts.length; a++) {
      for (let b = 0; b < seconds.length; b++) {
        const votes = first.votes(rival, a) + second.votes(rival, b);
        if (votes > own) continue;
        const weight = firsts[a] * seconds[b] * (votes === own ? share : 1);
        const shift = a * width + b;
        for (let i = 0; i + a <= first.total; i++) {
          for (let at = i * width, end = at + width - b; at < end; at++) next[at + shift] += weight * totals[at];
        }
      }
    }
    totals = next;
  }
  return totals;
}

const quadratures: ReturnType<typeof gaussLegendre>[] = [];

/**
 * The chance that class `truth` does not win among any number of classes. A draw with j rivals is won one time in
 * j + 1, which is the integral of sʲ from 0 to 1, so a few quadrature nodes share all draws exactly.
 */
export function pluralityLoss(closer: Pool, block: Pool, truth: number): number {
  const first = new Picks(closer);
  const second = new Picks(block);
  const voters = closer.drawn + block.drawn;
  const most = (label: number): number =>
    Math.min(closer.counts[label], closer.drawn) + Math.min(block.counts[label], block.drawn);
  const rivals = Array.from(closer.counts, (_, label) => label).filter((label) => label !== truth && most(label) > 0);
  const totalsByLimit = new Map<number, Float64Array[]>();
  let won = 0;
  for (const [a, firstChance] of first.chances[truth].entries()) {
    for (const [b, secondChance] of second.chances[truth].entries()) {
      const own = first.votes(truth, a) + second.votes(truth, b);
      if (own * (rivals.length + 1) < voters) continue;
      const canDraw = 2 * own > voters ? 0 : rivals.filter((rival) => most(rival) >= own).length;
      quadratures[canDraw] ??= gaussLegendre(Math.floor(canDraw / 2) + 1);
      const { nodes, weights } = quadratures[canDraw];
      // Every count of votes that no rival can reach gives the same totals.
      const limit = canDraw ? own : Infinity;
      const totals = totalsByLimit.get(limit) ??
        Array.from(nodes, (share) => rivalTotals(first, second, rivals, limit, share));
      totalsByLimit.set(limit, totals);
      const rest = (first.total - a) * (second.total + 1) + second.total - b;
      for (let i = 0; i < nodes.length; i++) won += firstChance * secondChance * weights[i] * totals[i][rest];
    }
  }
  return Math.max(0, 1 - won / (first.mass * second.mass));
}
