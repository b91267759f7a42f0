import { normalQuantile } from "../../numeric/distributions.ts";
import { fromRows, type Matrix } from "../../numeric/matrix.ts";
import { dot, norm, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { clusterDots } from "./cluster_blocks.ts";
import type { LeaveOutEstimate } from "./estimate.ts";
import { type OutcomeFit, type PreparedProblem, statisticOf } from "./fit.ts";
import { noiseVariance, smoothVariances } from "./smoothing.ts";
import type { Direction, Spectrum } from "./spectrum.ts";
import { pairSum, splitVariances, unitVariances } from "./split_sample.ts";
import { applyStatistic, type QuadraticStatistic, remainderOf } from "./statistic.ts";
import { isUsable, weakInterval } from "./weak_interval.ts";

/** One way to estimate the variance of y' C y, as 4 Σ (C y)_i² σ_i² less the bias of that sum. */
interface VarianceRule {
  /** The σ_i² for that sum, and for the variance of a linear combination. */
  readonly variances: Float64Array;
  readonly linearVariances: Float64Array;
  bias(statistic: QuadraticStatistic): number;
}

// A smoothed variance counts for this many of a unit's own degrees of freedom.
const SMOOTH_DEGREES = 4;
// A smoothed variance is at least this share of the mean scaled squared residual.
const FLOOR_SHARE = 0.5;

function smoothedVariances(
  { problem: { withinDegrees }, leverages }: PreparedProblem,
  index: number,
  fitted: OutcomeFit,
): Float64Array {
  const { variances, residuals, heldOut, within } = fitted;
  const floors = new Float64Array(variances.length);
  // Unbiased variances can average below zero, and would give an interval of no width. Scaled squared residuals cannot.
  for (let i = 0; i < floors.length; i++) {
    floors[i] = FLOOR_SHARE * (residuals[i] * heldOut[i] + (within?.[i] ?? 0) * leverages.inverse[i]);
  }
  const smooth = smoothVariances(variances, floors, leverages.residual, leverages.forms[index].diagonal);
  if (!withinDegrees || !within) return smooth;
  for (let i = 0; i < smooth.length; i++) {
    smooth[i] = (within[i] + SMOOTH_DEGREES * smooth[i]) / (withinDegrees[i] + SMOOTH_DEGREES);
  }
  return smooth;
}

/** The variance that the sums of squares within pooled units add. */
function withinVariance({ problem: { withinDegrees }, weights }: QuadraticStatistic, variances: Float64Array): number {
  if (!withinDegrees) return 0;
  let total = 0;
  for (let i = 0; i < withinDegrees.length; i++) total += 2 * withinDegrees[i] * (weights[i] * variances[i]) ** 2;
  return total;
}

/** The variance of the estimate of a lone form if A b is zero, as it is under a null hypothesis. */
export function nullVariance(prepared: PreparedProblem, fitted: OutcomeFit, job: Job): number {
  const statistic = statisticOf(prepared, 0);
  const variances = smoothedVariances(prepared, 0, fitted);
  return noiseVariance(statistic, variances, [], job.random("noise")) + withinVariance(statistic, variances);
}

/** The rules to try in turn. The last keeps the bias, so it errs high and is never negative. */
function varianceRules(
  prepared: PreparedProblem,
  index: number,
  weak: readonly Direction[],
  fitted: OutcomeFit,
  job: Job,
): VarianceRule[] {
  const { split } = prepared;
  const variances = smoothedVariances(prepared, index, fitted);
  const conservative: VarianceRule = {
    variances,
    linearVariances: variances,
    bias: (part) => -withinVariance(part, variances),
  };
  if (!split) {
    const noise = (part: QuadraticStatistic): number =>
      noiseVariance(part, variances, part.without.length ? [] : weak, job.random("noise", index));
    return [{ ...conservative, bias: (part) => noise(part) + conservative.bias(part) }, conservative];
  }
  const estimates = splitVariances(split, fitted.y);
  const unbiased: VarianceRule = {
    variances: unitVariances(split, estimates),
    linearVariances: unitVariances(split, estimates, fitted.variances),
    bias: (part) => pairSum(split.weights[part.without.length ? 1 : 0], split, estimates),
  };
  return [unbiased, conservative];
}

function weightedDot(a: Float64Array, b: Float64Array, weights: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i] * weights[i];
  return total;
}

/** The covariance of the estimates along the directions taken out of a statistic, and of the statistic itself. */
function jointCovariance(statistic: QuadraticStatistic, image: Float64Array, rule: VarianceRule): Matrix {
  const directions = statistic.without.map(({ vector }) => vector);
  const crossCovariances = directions.map((w) => 2 * weightedDot(w, image, rule.variances));
  const rows = directions.map((w, l) => {
    const covariances = directions.map((other) => weightedDot(w, other, rule.linearVariances));
    return [...covariances, crossCovariances[l]];
  });
  const variance = 4 * weightedDot(image, image, rule.variances) - rule.bias(statistic);
  return fromRows([...rows, [...crossCovariances, variance]]);
}

function firstUsable(statistic: QuadraticStatistic, y: Float64Array, rules: readonly VarianceRule[], job: Job): Matrix {
  const [image] = applyStatistic(statistic, [y]);
  const preferred = jointCovariance(statistic, image, rules[0]);
  if (isUsable(preferred)) return preferred;
  job.warn(
    "An estimate of sampling variance was negative, as can happen when the signal is weak; a conservative one is " +
      "used in its place",
  );
  return jointCovariance(statistic, image, rules[1]);
}

/** The estimates along the weak directions, then that of the rest of the form. */
function weakEstimates(weak: readonly Direction[], { y, variances }: OutcomeFit, estimate: number): number[] {
  const along = weak.map(({ vector }) => dot(vector, y));
  const explained = weak.map(({ value, vector }, l) =>
    value * (along[l] ** 2 - weightedDot(vector, vector, variances))
  );
  return [...along, explained.reduce((rest, part) => rest - part, estimate)];
}

/** Above this, one observation weighs too much for a linear estimate to be nearly normal. */
export const LARGEST_WEIGHT = 0.25;

/** The standard error of a leave-out estimate, its interval, and the diagnostics that chose the interval. */
export function uncertaintyOf(
  prepared: PreparedProblem,
  index: number,
  { shares, weak, largestWeight }: Spectrum,
  fitted: OutcomeFit,
  estimate: number,
  level: number,
  job: Job,
): Partial<LeaveOutEstimate> {
  const { design } = prepared.problem;
  const statistic = statisticOf(prepared, index);
  const identification = { eigenvalueShares: shares, weakDirections: weak.length, largestWeight };
  const normal = (standardError: number): Partial<LeaveOutEstimate> => {
    const halfWidth = normalQuantile((1 + level) / 2) * standardError;
    return { standardError, lower: estimate - halfWidth, upper: estimate + halfWidth, identification };
  };
  if (design.clusters) {
    if (weak.length) job.warn("A form is weakly identified, and with clusters its interval does not allow for that");
    // A cluster's part of C y does not depend on its own outcomes, and its held-out errors are too large if anything.
    return normal(2 * norm(clusterDots(design, applyStatistic(statistic, [fitted.y])[0], fitted.heldOut)));
  }

  const rules = varianceRules(prepared, index, weak, fitted, job);
  const normalInterval = normal(Math.sqrt(firstUsable(statistic, fitted.y, rules, job).values[0]));
  if (!weak.length) return normalInterval;

  if (largestWeight > LARGEST_WEIGHT) {
    job.warn("A weakly identified direction rests on a few observations, so the interval relies on normal errors");
  }
  // If the weak directions are all there is, the remainder is rounding, and the sign of its variance means nothing.
  const remainderRules = sum(shares.slice(0, weak.length)) > 1 - 1e-9 ? [rules[1], rules[1]] : rules;
  const remainder = remainderOf(statistic, prepared.leverages.inverse, weak);
  const covariance = firstUsable(remainder, fitted.y, remainderRules, job);
  const values = weak.map(({ value }) => value);
  const { lower, upper, curvature } = weakInterval(values, weakEstimates(weak, fitted, estimate), covariance, level);
  return { ...normalInterval, lower, upper, identification: { ...identification, curvature } };
}
