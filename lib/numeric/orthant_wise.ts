import { fallsEnough, halvedSteps } from "./newton.ts";
import { type Penalties, penaltyOf } from "./quadratic_lasso.ts";
import { bfgsStep, type SecantPair, secantPair } from "./secant.ts";
import type { Steps } from "./steps.ts";
import { addScaled, dot, gather } from "./vector.ts";

/** A smooth loss at θ, with minus its gradient. */
export interface Evaluated {
  readonly theta: Float64Array;
  readonly loss: number;
  readonly score: Float64Array;
}

/** A smooth convex loss with penalties. */
export interface OrthantProblem extends Penalties {
  evaluate(theta: Float64Array): Steps<Evaluated>;
  /** Roughly the diagonal of the loss's Hessian. */
  readonly diagonal: Float64Array;
  /** The latest steps, which the search adds to. Those of a problem with other penalties serve as well. */
  readonly history: SecantPair[];
  /** A step that would lower the objective by less than this is the last. */
  readonly tolerance: number;
}

const MOST_PAIRS = 12;
const MOST_STEPS = 3000;

/** The step of L-BFGS on the `free` coordinates. */
function quasiNewtonStep({ history, diagonal, l2 }: OrthantProblem, free: number[], pull: Float64Array): Float64Array {
  const ridges = gather(l2, free);
  const curvatures = addScaled(gather(diagonal, free), ridges, 1);
  const pairs = history.map((pair) => {
    const step = gather(pair.step, free);
    const change = gather(pair.change, free);
    for (let i = 0; i < step.length; i++) change[i] += ridges[i] * step[i];
    return secantPair(step, change);
  }).filter(({ curvature }) => curvature > 0);

  const last = pairs.at(-1);
  const scale = last ? last.curvature / dot(last.change, last.change.map((value, i) => value / curvatures[i])) : 1;
  function solve(score: Float64Array): Float64Array {
    for (let i = 0; i < score.length; i++) score[i] *= scale / curvatures[i];
    return score;
  }
  return bfgsStep(solve, pairs, pull);
}

/**
 * Limited-memory quasi-Newton steps that stay within an orthant, after Andrew and Gao, "Scalable training of
 * L1-regularized log-linear models" (2007). It holds no matrix, so any number of coordinates may be nonzero.
 */
export function* minimizeOrthantWise(
  problem: OrthantProblem,
  start: Evaluated,
): Steps<{ at: Evaluated; converged: boolean }> {
  const { l1, l2, history, diagonal, tolerance } = problem;
  let at = start;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const { theta, score, loss } = at;
    const signs = theta.map((value, j) => Math.sign(value || (Math.abs(score[j]) > l1[j] ? score[j] : 0)));
    const pull = signs.map((sign, j) => sign && score[j] - l2[j] * theta[j] - l1[j] * sign);
    const free = [...signs.keys()].filter((j) => signs[j] !== 0 && diagonal[j] + l2[j] > 0);
    const direction = new Float64Array(theta.length);
    quasiNewtonStep(problem, free, gather(pull, free)).forEach((value, i) => direction[free[i]] = value);
    if (dot(direction, pull) <= tolerance) return { at, converged: true };

    const before = loss + penaltyOf(problem, theta);
    let next: Evaluated | undefined;
    for (const { point } of halvedSteps(theta, direction, 1e-10)) {
      for (const j of free) if (l1[j] > 0 && point[j] * signs[j] < 0) point[j] = 0;
      const predicted = dot(pull, addScaled(point.slice(), theta, -1));
      if (!(predicted > 0)) continue;
      const there = yield* problem.evaluate(point);
      if (!fallsEnough(before - there.loss - penaltyOf(problem, point), predicted, Math.abs(before))) continue;
      next = there;
      break;
    }
    if (!next && history.length === 0) break;
    if (next) {
      history.push(secantPair(addScaled(next.theta.slice(), theta, -1), addScaled(score.slice(), next.score, -1)));
      at = next;
    }
    history.splice(0, next ? history.length - MOST_PAIRS : history.length);
  }
  return { at, converged: false };
}
