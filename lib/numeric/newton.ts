import { type Cholesky, cholesky, solve } from "./cholesky.ts";
import { type Matrix, multiplyVector } from "./matrix.ts";
import { addScaled, dot, sum } from "./vector.ts";

/** A loss at one point, with minus its gradient and its Hessian (or a positive semi-definite stand-in). */
export interface Evaluation {
  readonly loss: number;
  readonly score: Float64Array;
  readonly information: Matrix;
  /** That of `information`, where that is so large that it was factored in stages. */
  readonly factor?: Cholesky;
  /** Pearson's statistic, for a loss of one linear predictor. */
  readonly pearson?: number;
}

/** Adds ½ θ'Pθ to an evaluation. */
export function penalized(evaluation: Evaluation, theta: Float64Array, penalty?: Matrix): Evaluation {
  if (!penalty) return evaluation;
  const gradient = multiplyVector(penalty, theta);
  const { loss, score, information } = evaluation;
  return {
    loss: loss + dot(gradient, theta) / 2,
    score: addScaled(score.slice(), gradient, -1),
    information: { ...information, values: addScaled(information.values.slice(), penalty.values, 1) },
  };
}

/** The sum of evaluations of disjoint rows at one point. */
export function sumEvaluations(parts: readonly Evaluation[]): Evaluation {
  const score = parts[0].score.slice();
  const values = parts[0].information.values.slice();
  for (const part of parts.slice(1)) {
    addScaled(score, part.score, 1);
    addScaled(values, part.information.values, 1);
  }
  const loss = parts.reduce((total, part) => total + part.loss, 0);
  const pearson = parts[0].pearson === undefined ? undefined : sum(parts.map(({ pearson = 0 }) => pearson));
  return { loss, score, information: { ...parts[0].information, values }, pearson };
}

/** Where Newton's method ended. */
export interface NewtonFit extends Evaluation {
  readonly theta: Float64Array;
  /** Of `information`. */
  readonly factor: Cholesky;
  /** The step that would come next. A long one at a flat loss means that the minimum is at infinity. */
  readonly step: Float64Array;
  /** Whether the information lost rank on the way, another sign of a minimum at infinity. */
  readonly lostRank: boolean;
  /** The information where the search began. */
  readonly startInformation: Matrix;
  readonly converged: boolean;
  readonly evaluations: number;
}

export interface NewtonOptions {
  readonly maxSteps?: number;
  /** Stops one step after the predicted fall of the loss is below this share of the loss. */
  readonly tolerance?: number;
  /** Stops at once if it is below this share. */
  readonly negligibleFall?: number;
}

/** Step halving: the points `from` + length × `step`, for lengths 1, ½, ¼, ... down to `shortest`. */
export function* halvedSteps(
  from: Float64Array,
  step: Float64Array,
  shortest: number,
): Generator<{ point: Float64Array; length: number }> {
  for (let length = 1; length >= shortest; length /= 2) yield { point: addScaled(from.slice(), step, length), length };
}

/**
 * Armijo's rule: whether a loss fell by a fair share of what its slope predicted. False for NaN. An allowance in
 * proportion to `lossScale` lets the last steps through when the fall is below the rounding of the loss.
 */
export function fallsEnough(fall: number, predicted: number, lossScale = 0): boolean {
  return fall >= 1e-4 * predicted - 1e-12 * lossScale;
}

/**
 * Minimises a convex loss by Newton's method with step halving. It yields each point to evaluate and is resumed with
 * the evaluation, so one solver serves rows in memory, on workers and on other machines.
 */
function* newtonSteps(start: Float64Array, options: NewtonOptions): Generator<Float64Array, NewtonFit, Evaluation> {
  const { maxSteps = 100, tolerance = 1e-12, negligibleFall = 1e-26 } = options;
  let theta = start;
  let at = yield theta;
  let evaluations = 1;
  let converged = false;
  let stuck = false;
  if (!Number.isFinite(at.loss)) {
    throw new RangeError(`Cannot start the fit: the loss is ${at.loss}; rescale the data, or check the target's range`);
  }
  const floor = 1e-3 * Math.abs(at.loss);
  let factor = at.factor ?? cholesky(at.information);
  let step = solve(factor, at.score);
  const startInformation = at.information;
  const aliasedAtStart = factor.aliased.length;

  for (let steps = 0; steps < maxSteps && !converged && !stuck; steps++) {
    const fall = dot(step, at.score);
    const scale = Math.max(Math.abs(at.loss), floor);
    converged = fall <= tolerance * scale;
    if (fall <= negligibleFall * scale) break;
    stuck = true;
    for (const { point, length } of halvedSteps(theta, step, converged ? 1 : 1e-12)) {
      const there = yield point;
      evaluations++;
      if (!fallsEnough(at.loss - there.loss, length * fall, scale)) continue;
      theta = point;
      at = there;
      factor = at.factor ?? cholesky(at.information);
      step = solve(factor, at.score);
      stuck = false;
      break;
    }
  }
  const lostRank = factor.aliased.length > aliasedAtStart;
  return { ...at, theta, factor, step, lostRank, startInformation, converged, evaluations };
}

export function newton(
  evaluate: (theta: Float64Array) => Evaluation,
  start: Float64Array,
  options: NewtonOptions = {},
): NewtonFit {
  const steps = newtonSteps(start, options);
  let next = steps.next();
  while (!next.done) next = steps.next(evaluate(next.value));
  return next.value;
}

export async function newtonAsync(
  evaluate: (theta: Float64Array) => Promise<Evaluation>,
  start: Float64Array,
  options: NewtonOptions = {},
): Promise<NewtonFit> {
  const steps = newtonSteps(start, options);
  let next = steps.next();
  while (!next.done) next = steps.next(await evaluate(next.value));
  return next.value;
}
