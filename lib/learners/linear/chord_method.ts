import { cholesky, solve } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyVector } from "../../numeric/matrix.ts";
import type { Evaluation, NewtonFit } from "../../numeric/newton.ts";
import { bfgsStep, type SecantPair, secantPair } from "../../numeric/secant.ts";
import { addScaled, dot } from "../../numeric/vector.ts";

// As shares of the loss: the fall that may be left, as in Newton's method, and that of the step from the last Hessian.
const TOLERANCE = 1e-12;
const LAST_FALL = 1e-10;
// The steps shrink ever less, and a Hessian that is formed too early costs several passes.
const RATE_GROWTH = 2;
// A step that leaves more of the predicted fall than this needs a new Hessian.
const SLOW_RATE = 0.1;
const MOST_STEPS = 20;
// With a drift, the last step may be this long.
const DRIFTED_FALL = 3e-8;
// A step of a tiny fall can still move the few rows of a rare level, and with them its standard error.
const NEGLIGIBLE_REACH = 0.1;

/** How the Hessian changes over a short step, as a sample shows it. That lets the last Hessian be formed a step sooner. */
export interface HessianDrift {
  /** The length of `step`, as a share of the longest that the sample can follow. */
  reachOf(step: Float64Array): number;
  between(from: Float64Array, to: Float64Array): Promise<Matrix>;
}

interface ChordOptions {
  /** Ends with any step that lowers the loss by less than this share, so that `factor` stays an old one. */
  readonly roughly?: number;
  readonly drift?: HessianDrift;
}

/** Takes Newton's `step` from `theta`, and corrects both it and the Hessian for the drift along the way. */
async function driftedStep(
  { theta, information, step }: Pick<NewtonFit, "theta" | "information" | "step">,
  drift: HessianDrift,
): Promise<Pick<NewtonFit, "theta" | "factor">> {
  const end = addScaled(theta.slice(), step, 1);
  const change = await drift.between(theta, end);
  const factor = cholesky({ ...information, values: addScaled(information.values.slice(), change.values, 1) });
  return { theta: addScaled(end, solve(factor, multiplyVector(change, step)), -1 / 2), factor };
}

/**
 * Finishes a fit from a good `start` by the chord method: Newton's steps on an old Hessian with BFGS updates, so that
 * each needs only a score. The Hessian is renewed when they slow down, and for the last step. Gives nothing if the
 * steps do not shrink.
 */
export async function chordMethod(
  evaluate: (theta: Float64Array, order: 1 | 2) => Promise<Evaluation>,
  start: Pick<NewtonFit, "theta" | "factor">,
  { roughly, drift }: ChordOptions = {},
): Promise<Pick<NewtonFit, "theta" | "factor" | "loss"> | undefined> {
  let { theta, factor } = start;
  let order: 1 | 2 = 1;
  let history: SecantPair[] = [];
  let last: { loss: number; fall: number; step: Float64Array; score: Float64Array } | undefined;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const { loss, score, information, factor: own } = await evaluate(theta, order);
    if (!(loss <= (last?.loss ?? Infinity) * (1 + TOLERANCE))) return undefined;
    if (order === 2) {
      factor = own ?? cholesky(information);
      history = [];
    } else if (last) {
      const pair = secantPair(last.step, addScaled(last.score.slice(), score, -1));
      if (pair.curvature > 0) history.push(pair);
    }
    const step = bfgsStep((pull) => solve(factor, pull), history, score);
    const fall = dot(step, score);
    const from = theta;
    theta = addScaled(step.slice(), from, 1);

    const rate = last ? fall / last.fall : 0;
    const isDone = roughly
      ? fall <= roughly * loss
      : order === 2 && fall <= LAST_FALL * loss && Math.min(1, rate) * fall <= TOLERANCE * loss;
    const reach = drift?.reachOf(step) ?? Infinity;
    // Whether the drift can follow a step whose fall is `share` of this one's.
    const isWithinDrift = (share: number): boolean => share * fall <= DRIFTED_FALL * loss && share * reach ** 2 <= 1;
    if (drift && order === 2 && isWithinDrift(1) && (!isDone || reach > NEGLIGIBLE_REACH)) {
      return { ...await driftedStep({ theta: from, information, step }, drift), loss: loss - fall / 2 };
    }
    if (isDone) return { theta, factor, loss: loss - fall / 2 };
    const nextRate = RATE_GROWTH * rate;
    const isNearlyDone = !roughly && steps > 0 && (nextRate * fall <= LAST_FALL * loss || isWithinDrift(nextRate));
    order = isNearlyDone || rate > SLOW_RATE ? 2 : 1;
    last = { loss, fall, step, score };
  }
}
