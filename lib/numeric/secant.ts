import { addScaled, dot } from "./vector.ts";

/** A step, the fall in the score over it, and their product. */
export interface SecantPair {
  readonly step: Float64Array;
  readonly change: Float64Array;
  readonly curvature: number;
}

export function secantPair(step: Float64Array, change: Float64Array): SecantPair {
  return { step, change, curvature: dot(step, change) };
}

/**
 * The two-loop recursion of BFGS: the step for `score` under a Hessian that has learned from `history`. `solve` applies
 * the inverse of the Hessian before that, and may overwrite what it is given. Every pair must have a positive curvature.
 */
export function bfgsStep(
  solve: (score: Float64Array) => Float64Array,
  history: readonly SecantPair[],
  score: Float64Array,
): Float64Array {
  const rest = score.slice();
  const shares = new Float64Array(history.length);
  for (let at = history.length - 1; at >= 0; at--) {
    const { step, change, curvature } = history[at];
    shares[at] = dot(step, rest) / curvature;
    addScaled(rest, change, -shares[at]);
  }
  const direction = solve(rest);
  history.forEach(({ step, change, curvature }, at) => {
    addScaled(direction, step, shares[at] - dot(change, direction) / curvature);
  });
  return direction;
}
