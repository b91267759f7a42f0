import type { Predictions } from "../../learners/predictions.ts";
import { addScaled, dot, range, sum } from "../../numeric/vector.ts";
import { classSizes } from "../class_folds.ts";
import type { Evidence } from "../intervals.ts";
import type { Metric } from "../metric.ts";
import { foldWeights, isPooled, scorePart } from "../scoring.ts";
import { type Tested, testsOf } from "../tested.ts";
import type { Blocks } from "./blocks.ts";

/**
 * How a risk depends on each block of rows. With block b counted c(b) times, it moves by
 * Σ c(b) `values`[b] / Σ c(b) `shares`[b]: exactly for a mean of losses, and to first order for any other score.
 */
export interface Influences {
  /** They add up to 0. */
  readonly values: Float64Array;
  /** Each block's part of the tests. They add up to 1. */
  readonly shares: Float64Array;
}

/** The blocks that hold a tested row of any weight. */
export function testedBlocks({ shares }: Influences): Int32Array {
  return range(shares.length).filter((block) => shares[block] > 0);
}

/** The standard error of the risk, with the blocks as independent draws. */
export function standardErrorOfBlocks(influences: Influences): number {
  const { values } = influences;
  const count = testedBlocks(influences).length;
  return Math.sqrt(dot(values, values) * count / (count - 1));
}

/** The influences on the first risk plus `factor` times the second. */
export function shifted({ values, shares }: Influences, other: Influences, factor: number): Influences {
  return { values: addScaled(values.slice(), other.values, factor), shares };
}

/** From each block's sum of share × loss. */
export function influencesOfSums(sums: Float64Array, shares: Float64Array): Influences {
  return { values: addScaled(sums, shares, -sum(sums)), shares };
}

/** What each fold counts for in the risk: nothing if it has no score. */
function foldShares(foldRisks: Float64Array, tested: Tested): Float64Array {
  const weights = foldWeights(tested);
  const counted = foldRisks.map((risk, fold) => Number.isNaN(risk) ? 0 : weights?.[fold] ?? 1);
  const total = sum(counted);
  return counted.map((weight) => weight / total);
}

/** With the folds themselves as blocks. */
export function influencesOfFolds(foldRisks: Float64Array, tested: Tested): Influences {
  const shares = foldShares(foldRisks, tested);
  return influencesOfSums(shares.map((share, fold) => share && share * foldRisks[fold]), shares);
}

/** Without `tested`, there is one loss for each row, and all count alike. */
export function influencesOfLosses(losses: Float64Array, tested: Tested | undefined, blocks: Blocks): Influences {
  const { order = range(losses.length), starts = [0, losses.length], rows, data } = tested ?? {};
  const weights = data?.weights;
  const sums = new Float64Array(blocks.count);
  const shares = new Float64Array(blocks.count);
  for (let fold = 0; fold < starts.length - 1; fold++) {
    let size = starts[fold + 1] - starts[fold];
    for (let i = starts[fold]; weights && i < starts[fold + 1]; i++) if (weights[order[i]] === 0) size--;
    for (let i = starts[fold]; i < starts[fold + 1]; i++) {
      const test = order[i];
      if (weights?.[test] === 0) continue;
      const block = blocks.ofRow[rows ? rows[test] : test];
      const share = (weights ? weights[test] : 1) / size;
      sums[block] += share * losses[test];
      shares[block] += share;
    }
  }
  const total = sum(shares);
  return influencesOfSums(sums.map((value) => value / total), shares.map((share) => share / total));
}

/** The tests that were scored together: one fold's, or all. */
interface ScoredPart {
  readonly tests: Int32Array;
  readonly risk: number;
  readonly share: number;
}

function scoredParts({ score }: Evidence, tested: Tested): ScoredPart[] {
  if (isPooled(score)) return [{ tests: range(tested.order.length), risk: score.risk, share: 1 }];
  return Array.from(
    foldShares(score.foldRisks, tested),
    (share, fold) => ({ tests: testsOf(tested, fold), risk: score.foldRisks[fold], share }),
  ).filter(({ share }) => share > 0);
}

// With this many rows of every class, a block's own score tells its influence, for one scoring of the part in all.
const LEAST_ROWS_TO_SCORE = 25;

interface Scored {
  readonly metric: Metric;
  readonly predictions: Predictions;
  readonly tested: Tested;
  readonly risk: number;
}

/** Adds the influences of the blocks of one part: by their own scores if they are large, and else by the jackknife. */
function addPart(
  { metric, predictions, tested, risk }: Scored,
  part: ScoredPart,
  blocks: Blocks,
  to: Influences,
): void {
  const { data, data: { weights }, rows } = tested;
  const blockOf = (test: number): number => blocks.ofRow[rows ? rows[test] : test];
  const weightOf = (tests: Iterable<number>): number => sum(Array.from(tests, (test) => weights?.[test] ?? 1));
  const tests = part.tests.filter((test) => weights?.[test] !== 0);
  const members = [...Map.groupBy(tests, blockOf)];
  const total = weightOf(tests);
  const shares = members.map(([, own]) => weightOf(own) / total);

  const fewest = data.classes ? Math.min(...classSizes(data.subset(tests))) : tests.length;
  const areLarge = fewest >= LEAST_ROWS_TO_SCORE * members.length;
  const scoreOf = (some: Int32Array): number => some.length ? scorePart(metric, predictions, tested, some) : NaN;
  const within = members.map(([block, own], i) =>
    areLarge
      ? shares[i] * (scoreOf(Int32Array.from(own)) - part.risk)
      : (1 - shares[i]) * (part.risk - scoreOf(tests.filter((test) => blockOf(test) !== block)))
  );

  // A fold that has no score without some block, as when that holds its one positive row, goes with that block.
  const hasVitalBlock = !areLarge && !within.every(Number.isFinite);
  const drift = sum(within.filter(Number.isFinite));
  members.forEach(([block], i) => {
    const isDefined = Number.isFinite(within[i]);
    const claim = hasVitalBlock ? Number(!isDefined) : shares[i];
    to.values[block] += part.share * ((isDefined ? within[i] : 0) - shares[i] * drift + claim * (part.risk - risk));
    to.shares[block] += part.share * shares[i];
  });
}

/** The influences on a candidate's risk, from its held-out losses or, for a score such as AUC, its predictions. */
export function influencesOf(evidence: Evidence, blocks: Blocks): Influences {
  const { metric, score: { losses, risk }, tested, predictions } = evidence;
  if (losses) return influencesOfLosses(losses, tested, blocks);
  if (!tested || !predictions) throw new TypeError("its route kept no held-out predictions");
  const influences = { values: new Float64Array(blocks.count), shares: new Float64Array(blocks.count) };
  for (const part of scoredParts(evidence, tested)) {
    addPart({ metric, predictions, tested, risk }, part, blocks, influences);
  }
  return influencesOfSums(influences.values, influences.shares);
}
