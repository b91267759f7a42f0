import type { Interval } from "../learners/estimate.ts";
import type { Predictions } from "../learners/predictions.ts";
import { normalQuantile, studentQuantile } from "../numeric/distributions.ts";
import { Random } from "../numeric/random.ts";
import { range, sampleVariance, sum } from "../numeric/vector.ts";
import type { Metric } from "./metric.ts";
import { definedRisks, foldWeights, type Score, scorePart } from "./scoring.ts";
import type { Units } from "./splitters/units.ts";
import { positiveUnits } from "./splitters/zero_weights.ts";
import type { Tested } from "./tested.ts";

/** An interval for the mean risk, on new rows, of the models that cross-validation fitted. */
export interface RiskInterval extends Interval {
  /** The standard error of the estimate. */
  readonly standardError: number;
  /** The confidence level. */
  readonly level: number;
  /** How the interval was got. */
  readonly method: string;
}

/** All that is known of one learner's held-out results under one metric. Files and shards give only the score. */
export interface Evidence {
  readonly metric: Metric;
  readonly score: Score;
  readonly tested?: Tested;
  readonly predictions?: Predictions;
  readonly isSerial?: boolean;
}

interface SamplingError {
  readonly standardError: number;
  readonly degrees: number;
  readonly method: string;
  /** The skewness of the estimate. */
  readonly skew?: number;
}

function minus(values: Float64Array, others?: Float64Array): Float64Array {
  return others ? values.map((value, i) => value - others[i]) : values;
}

/** The row or group that each test is of: what counts as one independent draw. */
function drawsOf({ data, rows }: Tested): Units {
  if (!rows || data.groups) return positiveUnits(data);
  return { ...positiveUnits(data.with({ groups: rows, groupLabels: undefined })), noun: "row" };
}

/**
 * The risk is a weighted sum of losses, and for a stable learner those of different rows are as good as independent
 * (Bayle, Bayle, Janson and Mackey, "Cross-validation Confidence Intervals for Test Error", 2020).
 */
function errorOfLosses(losses: Float64Array, risk: number, tested: Tested): SamplingError {
  const { order, starts, data: { weights } } = tested;
  const folds = starts.length - 1;
  const { ofRow, count, noun } = drawsOf(tested);
  const influences = new Float64Array(count);
  const weightOfFold = foldWeights(tested);
  const total = weightOfFold ? sum(weightOfFold) : folds;
  for (let fold = 0; fold < folds; fold++) {
    let size = starts[fold + 1] - starts[fold];
    for (let i = starts[fold]; weights && i < starts[fold + 1]; i++) if (weights[order[i]] === 0) size--;
    const share = 1 / (total * size);
    for (let i = starts[fold]; i < starts[fold + 1]; i++) {
      const test = order[i];
      const weight = weights ? weights[test] : 1;
      if (weight > 0) influences[ofRow ? ofRow[test] : test] += share * weight * (losses[test] - risk);
    }
  }

  let squares = 0;
  let cubes = 0;
  let fourths = 0;
  for (const value of influences) {
    squares += value * value;
    cubes += value * value * value;
    fourths += value * value * value * value;
  }
  return {
    standardError: Math.sqrt(squares * count / (count - 1)),
    // A variance that rests on a few large terms has few degrees of freedom (Satterthwaite's rule).
    degrees: Math.min(count - 1, 2 / Math.max(0, fourths / squares ** 2 - 1 / count) || Infinity),
    skew: cubes / squares ** 1.5 || 0,
    method: `skew-corrected t over ${noun}s`,
  };
}

const JACKKNIFE_BLOCKS = 40;

/** For a score that is no mean of losses: how it moves as each of 40 random blocks of rows or groups is left out. */
function errorByJackknife({ metric, score, predictions }: Evidence, tested: Tested, other?: Evidence): SamplingError {
  const { ofRow, count, noun } = drawsOf(tested);
  const blocks = Math.min(JACKKNIFE_BLOCKS, count);
  const places = new Random(0, "jackknife").permutation(count);
  const tests = range(tested.order.length);
  const scores = new Float64Array(blocks).map((_, block) => {
    const kept = tests.filter((test) => places[ofRow ? ofRow[test] : test] % blocks !== block);
    const part = (of?: Predictions): number => of ? scorePart(metric, of, tested, kept) : 0;
    return part(predictions) - part(other?.predictions);
  });
  // That is the spread of the pooled score. Scoring small folds one by one adds an error of its own.
  const gap = score.risk - score.pooledRisk - (other ? other.score.risk - other.score.pooledRisk : 0);
  const standardError = Math.hypot(Math.sqrt(sampleVariance(scores) / blocks) * (blocks - 1), gap);
  return { standardError, degrees: blocks - 1, method: `jackknife over ${noun}s` };
}

/** Its standard error is not finite if the evidence is too thin. */
export function samplingErrorOf(evidence: Evidence, other?: Evidence): SamplingError {
  const { score, tested, isSerial } = evidence;
  if (!tested || isSerial) {
    const differences = minus(score.foldRisks, other?.score.foldRisks);
    // Between two infinite losses, NaN is no fold to pass over.
    const risks = score.foldRisks.some(Number.isNaN) ? definedRisks(differences) : differences;
    const { length } = risks;
    const standardError = length > 1 ? Math.sqrt(sampleVariance(risks) / length) : NaN;
    return { standardError, degrees: length - 1, method: `t over ${isSerial ? "test periods" : "folds"}` };
  }
  if (!score.losses) return errorByJackknife(evidence, tested, other);
  return errorOfLosses(minus(score.losses, other?.score.losses), score.risk - (other?.score.risk ?? 0), tested);
}

/** Inverts the cubic that removes skewness from a t statistic (Hall, 1992). */
function skewed(quantile: number, skew: number): number {
  return Math.abs(skew) < 1e-8 ? quantile : 3 * (Math.cbrt(1 + skew * (quantile - skew / 6)) - 1) / skew;
}

/** The number of trials, if the risk is a share of independent ones. */
function trialCount({ score: { losses }, tested, isSerial }: Evidence): number | undefined {
  if (!losses || !tested || isSerial || tested.data.weights || tested.data.groups) return undefined;
  const isShare = losses.every((loss) => loss === 0 || loss === 1);
  return isShare && drawsOf(tested).count === losses.length ? losses.length : undefined;
}

/** Wilson's interval, which does not shrink to a point when no row is wrong. */
export function wilson(share: number, trials: number, level: number): [number, number] {
  const shrinkage = normalQuantile((1 + level) / 2) ** 2 / trials;
  const center = share + shrinkage / 2;
  const halfWidth = Math.sqrt(shrinkage * (share * (1 - share) + shrinkage / 4));
  return [(center - halfWidth) / (1 + shrinkage), (center + halfWidth) / (1 + shrinkage)];
}

/** The interval about `estimate`: one risk, or the difference of two on the same tests. None if the rows are too few. */
export function riskInterval(
  estimate: number,
  level: number,
  evidence: Evidence,
  other?: Evidence,
): RiskInterval | undefined {
  const { standardError, degrees, skew = 0, method } = samplingErrorOf(evidence, other);
  if (!Number.isFinite(standardError)) return undefined;

  const { metric, score } = evidence;
  const [least, most] = (other ? undefined : metric.range) ?? [-Infinity, Infinity];
  const quantile = studentQuantile((1 + level) / 2, degrees);
  const trials = most === 1 ? trialCount(evidence) : undefined;
  const [lower, upper] = trials
    ? wilson(score.risk, trials, level).map((end) => end + (estimate - score.risk))
    : [quantile, -quantile].map((end) => estimate - standardError * skewed(end, skew));
  const prefix = other ? "paired " : "";
  return {
    name: other ? `Difference in ${metric.name}` : metric.label,
    estimate,
    lower: Math.max(least, lower),
    upper: Math.min(most, upper),
    standardError,
    level,
    method: trials ? "Wilson score" : prefix + method,
  };
}
