import { cholesky } from "../../numeric/cholesky.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { fromRows, type Matrix, sandwich, transpose, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { findRoot } from "../../numeric/scalar_search.ts";
import { dot, extent, quantile, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { minimize } from "../objective.ts";
import type { LifetimeFamily } from "./families.ts";
import type { Spells, WeightedAges } from "./spells.ts";

/** A maximum of the likelihood. */
export interface Maximum {
  readonly theta: Float64Array;
  readonly logLikelihood: number;
  /** Minus the Hessian. */
  readonly information: Matrix;
}

/** A maximum whose information has not been worked out. */
type Candidate = Omit<Maximum, "information">;

const LEAST_SHAPE = 0.02;
const MOST_SHAPE = 200;

export function fitExponential({ failures, exposure }: Spells): Maximum {
  const failed = sum(failures.weights);
  const logRate = Math.log(failed / dot(exposure.ages, exposure.weights));
  return { theta: Float64Array.of(logRate), logLikelihood: failed * (logRate - 1), information: fromRows([[failed]]) };
}

/** Σ weight × age^shape × (log age)^k, for k = 0, 1, 2. */
type PowerSums = [number, number, number];

function powerSums(logAges: Float64Array, weights: Float64Array, shape: number): PowerSums {
  let zeroth = 0;
  let first = 0;
  let second = 0;
  for (let i = 0; i < logAges.length; i++) {
    const term = weights[i] * Math.exp(shape * logAges[i]);
    zeroth += term;
    first += term * logAges[i];
    second += term * logAges[i] * logAges[i];
  }
  return [zeroth, first, second];
}

/** The scale has a closed form at any shape, which leaves a root in one unknown and needs no start. */
export function fitWeibull({ failures, exposure }: Spells): Maximum {
  const logUnit = Math.log(extent(exposure.ages)[1]);
  const logAges = exposure.ages.map((age) => Math.log(age) - logUnit);
  const failed = sum(failures.weights);
  const meanLog = dot(failures.weights, failures.ages.map(Math.log)) / failed - logUnit;

  const known = new Map<number, PowerSums>();
  const sumsAt = (logShape: number): PowerSums => {
    const sums = known.get(logShape) ?? powerSums(logAges, exposure.weights, Math.exp(logShape));
    known.set(logShape, sums);
    return sums;
  };
  const slope = (logShape: number): number => {
    const [zeroth, first] = sumsAt(logShape);
    return Math.exp(-logShape) + meanLog - first / zeroth;
  };

  const direction = slope(0) > 0 ? 1 : -1;
  let far = direction;
  for (; !(slope(far) * direction <= 0); far += direction) {
    if (Math.exp(far) > LEAST_SHAPE && Math.exp(far) < MOST_SHAPE) continue;
    throw new RangeError(
      `Cannot fit a Weibull distribution: the shape has no finite estimate from ${LEAST_SHAPE} to ${MOST_SHAPE}, as ` +
        `when all failures come at one age; use more failures, or the "exponential" family`,
    );
  }

  const logShape = findRoot(slope, Math.min(far, far - direction), Math.max(far, far - direction), 1e-11);
  const shape = Math.exp(logShape);
  const [zeroth, first, second] = sumsAt(logShape);
  const logScale = Math.log(zeroth / failed) / shape;
  const mean = first / zeroth;
  // The mean and mean square, weighted by H, of log H = shape × log(age / scale).
  const power = shape * (mean - logScale);
  const square = power ** 2 + shape ** 2 * (second / zeroth - mean ** 2);
  const mixed = -failed * shape * power;
  return {
    theta: Float64Array.of(logShape, logScale + logUnit),
    logLikelihood: failed * (logShape - meanLog - logUnit + shape * (meanLog - logScale) - 1),
    information: fromRows([[failed * (1 + square), mixed], [mixed, failed * shape ** 2]]),
  };
}

function lossAndScore(
  family: LifetimeFamily,
  theta: Float64Array,
  spells: Spells,
): Omit<Evaluation, "information"> {
  const hazard = family.at(theta);
  const gradient = new Float64Array(theta.length);
  const score = new Float64Array(theta.length);
  let loss = 0;
  for (const failing of [true, false]) {
    const { ages, weights } = failing ? spells.failures : spells.exposure;
    for (let i = 0; i < ages.length; i++) {
      const weight = failing ? weights[i] : -weights[i];
      loss -= weight * (failing ? hazard.logRate(ages[i], gradient) : hazard.cumulative(ages[i], gradient));
      for (let j = 0; j < score.length; j++) score[j] += weight * gradient[j];
    }
  }
  return { loss, score };
}

function differencedInformation(family: LifetimeFamily, theta: Float64Array, spells: Spells): Matrix {
  const size = theta.length;
  const step = 1e-5;
  const information = zeros(size);
  for (let j = 0; j < size; j++) {
    const [low, high] = [-step, step].map((move) => lossAndScore(family, theta.with(j, theta[j] + move), spells).score);
    for (let i = 0; i < size; i++) {
      for (const at of [i * size + j, j * size + i]) information.values[at] += (low[i] - high[i]) / (4 * step);
    }
  }
  return information;
}

/** The matrix with its eigenvalues made positive, so that a Newton step raises the likelihood even from a saddle. */
function withPositiveEigenvalues(information: Matrix): Matrix {
  if (!information.values.every(Number.isFinite)) return zeros(information.rows);
  const { values, vectors } = symmetricEigen(information);
  const sizes = zeros(values.length);
  const floor = 1e-9 * extent(values.map(Math.abs))[1];
  values.forEach((value, j) => sizes.values[j * (values.length + 1)] = Math.max(Math.abs(value), floor));
  return sandwich(transpose(vectors), sizes);
}

/** Shares each weight between the two nearest of `count` ages in constant ratio. */
function binned({ ages, weights }: WeightedAges, count: number): WeightedAges {
  if (ages.length <= count) return { ages, weights };
  const [low, high] = extent(ages).map(Math.log);
  const step = (high - low) / (count - 1) || 1;
  const shares = new Float64Array(count);
  for (let i = 0; i < ages.length; i++) {
    const place = (Math.log(ages[i]) - low) / step;
    const below = Math.min(count - 2, Math.floor(place));
    shares[below] += weights[i] * (below + 1 - place);
    shares[below + 1] += weights[i] * (place - below);
  }
  const grid = shares.map((_, at) => Math.exp(low + at * step));
  return { ages: grid.filter((_, at) => shares[at] !== 0), weights: shares.filter((share) => share !== 0) };
}

/** Maximises the likelihood of `spells` with the curvature of `rough`. Gives nothing if it ends at no proper maximum. */
async function localMaximum(
  family: LifetimeFamily,
  start: Float64Array,
  spells: Spells,
  rough: Spells,
  job: Job,
): Promise<Candidate | undefined> {
  const hasAllowedShapes = (theta: Float64Array): boolean =>
    [theta[0], theta[2]].every((logShape) => logShape > Math.log(LEAST_SHAPE) && logShape < Math.log(MOST_SHAPE));
  let least = Infinity;
  const evaluate = (theta: Float64Array): Evaluation => {
    const { loss, score } = hasAllowedShapes(theta) ? lossAndScore(family, theta, spells) : { loss: NaN, score: theta };
    // A point that the line search will reject needs no curvature.
    if (!(loss <= least + 1e-9 * Math.abs(least)) || loss === Infinity) {
      return { loss: Infinity, score, information: zeros(theta.length) };
    }
    least = loss;
    return { loss, score, information: withPositiveEigenvalues(differencedInformation(family, theta, rough)) };
  };
  if (!Number.isFinite(lossAndScore(family, start, rough).loss)) return undefined;
  const { theta, loss, converged, step } = await minimize(evaluate, start, job, { maxSteps: 60 });
  const settled = converged && step.every((move) => Math.abs(move) < 1e-3);
  const isStrict = settled && cholesky(differencedInformation(family, theta, rough), 1e-8).aliased.length === 0;
  return isStrict ? { theta, logLikelihood: -loss } : undefined;
}

/** Starts that put the early mode at several ages and shapes, and the wear-out mode around the Weibull fit. */
function glfpStarts(family: LifetimeFamily, spells: Spells): Float64Array[] {
  const [logShape, logScale] = fitWeibull(spells).theta;
  const oldest = Math.log(extent(spells.exposure.ages)[1]);
  const earlyScales = [0.1, 0.5].map((share) => Math.log(quantile(spells.failures.ages, share))).concat(oldest + 1);
  const wearModes = [[logShape, logScale + 0.5], [Math.max(logShape, 0) + 0.7, (logScale + oldest) / 2]];
  return earlyScales.flatMap((earlyScale) =>
    [-0.5, 0.8].flatMap((earlyShape) =>
      wearModes.map((wear) => Float64Array.of(earlyShape, earlyScale, ...wear, -3).slice(0, family.names.length))
    )
  );
}

function distinct(points: (Candidate | undefined)[]): Candidate[] {
  const found = points.filter((point) => point !== undefined).sort((a, b) => b.logLikelihood - a.logLikelihood);
  return found.filter((point, i) =>
    !found.slice(0, i).some((other) => other.theta.every((value, j) => Math.abs(value - point.theta[j]) < 0.01))
  );
}

/** The local maxima that a dozen starts lead to, the highest first. The search is on binned ages, its end on exact ones. */
export async function fitGlfp(family: LifetimeFamily, spells: Spells, job: Job): Promise<Maximum[]> {
  const [coarse, fine] = [128, 1024].map((count) => ({
    failures: binned(spells.failures, count),
    exposure: binned(spells.exposure, count),
  }));
  const rough = [];
  const refined = [];
  for (const start of glfpStarts(family, spells)) rough.push(await localMaximum(family, start, coarse, coarse, job));
  for (const { theta } of distinct(rough).slice(0, 3)) {
    refined.push(await localMaximum(family, theta, spells, fine, job));
  }
  const maxima = distinct(refined);
  if (maxima.length === 0) {
    throw new RangeError(
      "Cannot fit a GLFP distribution: the likelihood has no maximum at finite parameters, as when the data show one " +
        `way of failing; use the "weibull" family, or set "defectiveFraction"`,
    );
  }
  return maxima.map((point, rank) => ({
    ...point,
    information: differencedInformation(family, point.theta, rank === 0 ? spells : fine),
  }));
}
