import { studentQuantile } from "../../numeric/distributions.ts";
import { fromRows, type Matrix, rowOf, rowProducts, zeros } from "../../numeric/matrix.ts";
import { Random } from "../../numeric/random.ts";
import { dot, gather, mean, quantile, sum } from "../../numeric/vector.ts";
import { type RiskInterval, wilson } from "../intervals.ts";
import { isBuiltIn } from "../metric.ts";
import type { MemoryProblem } from "../routes/problem.ts";
import { choose, type Contender, costSign, type Simplest } from "./choice.ts";
import { type Influences, standardErrorOfBlocks, testedBlocks } from "./influences.ts";
import type { EvidenceKeeper, KeptEvidence } from "./kept_evidence.ts";

/** A candidate that could have won, had the rows been others. Its risk is finite. */
export interface Rival extends Contender {
  readonly risk: number;
  readonly kept: KeptEvidence;
}

/** A finished search, as far as the correction needs it. */
export interface Contest {
  readonly problem: MemoryProblem;
  readonly keeper: EvidenceKeeper;
  readonly rivals: readonly Rival[];
  /** The position of the winner among `rivals`; −1 if its risk is infinite. */
  readonly chosen: number;
  readonly simplest?: Simplest;
  readonly seed: number;
}

/** The winner's risk without the optimism of having won. */
export interface Correction {
  readonly risk: number;
  interval(level: number): RiskInterval;
}

const DRAWS = 1000;
const DRAWS_AT_ONCE = 100;

/** Writes how often each block is drawn. Some block is always left out. */
function drawCounts(counts: Float64Array, random: Random): void {
  do {
    counts.fill(0);
    for (let i = 0; i < counts.length; i++) counts[random.bits() % counts.length]++;
  } while (!counts.includes(0));
}

function sumOfUndrawn(values: Float64Array, counts: Float64Array): number {
  let total = 0;
  for (let block = 0; block < counts.length; block++) if (counts[block] === 0) total += values[block];
  return total;
}

/** For each draw of the blocks, the risk on the others of the rival that it chooses, and that of the real winner. */
function outOfBagRisks(contest: Contest, values: Matrix, shares: Float64Array): { own: number[]; winner: number[] } {
  const { problem: { metrics: [metric] }, rivals, chosen, simplest, seed } = contest;
  const sign = costSign(metric);
  const random = new Random(seed, "correction");
  const own: number[] = [];
  const winner: number[] = [];
  const draws = zeros(DRAWS_AT_ONCE, shares.length);
  const costs = new Float64Array(rivals.length);
  while (own.length < DRAWS) {
    for (let draw = 0; draw < draws.rows; draw++) drawCounts(rowOf(draws, draw), random);
    const moves = rowProducts(draws, values).values;
    for (let draw = 0; draw < draws.rows; draw++) {
      const counts = rowOf(draws, draw);
      const drawnShare = dot(counts, shares);
      for (let i = 0; i < costs.length; i++) {
        costs[i] = sign * (rivals[i].risk + moves[draw * costs.length + i] / drawnShare);
      }
      const leftShare = sumOfUndrawn(shares, counts);
      const riskOnLeft = (i: number): number => rivals[i].risk + sumOfUndrawn(rowOf(values, i), counts) / leftShare;
      own.push(riskOnLeft(choose(costs, rivals, simplest)));
      winner.push(riskOnLeft(chosen));
    }
  }
  return { own, winner };
}

/** The number of rows tested, if the risk is a share of them and they are independent. */
function trialCount(
  { data, plan, heldOutCount, isSample, metrics: [metric], tested }: MemoryProblem,
): number | undefined {
  const isShare = isBuiltIn(metric) && ["error-rate", "accuracy"].includes(metric.name);
  if (!isShare || data.weights || data.groups || plan.isSerial) return undefined;
  return plan.partition || heldOutCount && !isSample ? data.rowCount : new Set(tested().rows).size;
}

function checkBlocks(all: readonly Influences[], blockCount: number): void {
  if (blockCount < 2) throw new RangeError("too few rows, groups or times were tested; test more");
  if (all.every(({ values }) => Number.isFinite(sum(values)))) return;
  throw new RangeError("a loss is too large to add up; rescale the target, or choose another loss");
}

/**
 * Bootstrap bias correction (Tsamardinos, Greasidou and Borboudakis, "Bootstrapping the out-of-sample predictions for
 * efficient and accurate cross-validation", 2018): chooses again on a resample of the held-out rows, and scores that
 * choice on the rows that were not drawn. It throws, with the cause alone, if that cannot be done.
 */
export function correctionOf(contest: Contest): Correction {
  const { problem, problem: { metrics: [metric] }, keeper, rivals, chosen } = contest;
  if (chosen < 0) throw new RangeError("the chosen risk is infinite; widen the grid, or choose another loss");
  const { all, noun } = keeper.influencesOfAll(rivals.map(({ kept }) => kept));
  const blocks = testedBlocks(all[chosen]);
  checkBlocks(all, blocks.length);
  const values = fromRows(all.map(({ values }) => gather(values, blocks)));
  const { own, winner } = outOfBagRisks(contest, values, gather(all[chosen].shares, blocks));

  // The winner's risks out of the bag should average to its risk. What they miss it by is noise of the draws.
  const optimism = mean(own.map((risk, draw) => risk - winner[draw]));
  const [least, most] = metric.range ?? [-Infinity, Infinity];
  const withinRange = (value: number): number => Math.max(least, Math.min(most, value));
  const risk = withinRange(rivals[chosen].risk + optimism);
  const standardError = standardErrorOfBlocks(all[chosen]);
  const trials = trialCount(problem);

  const interval = (level: number): RiskInterval => {
    // The percentiles of few blocks, or of few errors, lie too close. The usual intervals then reach further.
    const halfWidth = standardError * studentQuantile((1 + level) / 2, blocks.length - 1);
    const ends = [
      ...[1 - level, 1 + level].map((twice) => quantile(own, twice / 2)),
      ...trials ? wilson(risk, trials, level) : [],
      risk - halfWidth,
      risk + halfWidth,
    ].map(withinRange);
    const [lower, upper] = [Math.min(...ends), Math.max(...ends)];
    return { name: metric.label, estimate: risk, lower, upper, standardError, level, method: `bootstrap over ${noun}` };
  };
  return { risk, interval };
}
