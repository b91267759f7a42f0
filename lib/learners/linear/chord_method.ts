import { cholesky, solve } from "../../numeric/cholesky.ts";
import type { Evaluation, NewtonFit } from "../../numeric/newton.ts";
import { addScaled, dot } from "../../numeric/vector.ts";

// As shares of the loss: the fall that may be left, as in Newton's method, and that of the step from the last Hessian.
const TOLERANCE = 1e-12;
const LAST_FALL = 1e-10;
// A step that leaves more of the predicted fall than this needs a new Hessian.
const SLOW_RATE = 0.1;
const MOST_STEPS = 20;

/**
 * Finishes a fit from a good `start` by the chord method: Newton's steps on an old Hessian, so that each needs only a
 * score. The Hessian is renewed when they slow down, and for the last step. Gives
 * nothing if the steps do not shrink.
 */
export async function chordMethod(
  evaluate: (theta: Float64Array, order: 1 | 2) => Promise<Evaluation>,
  start: Pick<NewtonFit, "theta" | "factor">,
): Promise<Pick<NewtonFit, "theta" | "factor" | "loss"> | undefined> {
  let { theta, factor } = start;
  let order: 1 | 2 = 1;
  let last = { loss: Infinity, fall: Infinity };
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const { loss, score, information } = await evaluate(theta, order);
    if (!(loss <= last.loss * (1 + TOLERANCE))) return undefined;
    if (order === 2) factor = cholesky(information);
    const step = solve(factor, score);
    const fall = dot(step, score);
    theta = addScaled(step, theta, 1);

    const rate = fall / last.fall;
    const isDone = order === 2 && fall <= LAST_FALL * loss && Math.min(1, rate) * fall <= TOLERANCE * loss;
    if (isDone) return { theta, factor, loss: loss - fall / 2 };
    const isNearlyDone = steps > 0 && rate * fall <= LAST_FALL * loss;
    order = isNearlyDone || rate > SLOW_RATE ? 2 : 1;
    last = { loss, fall };
  }
}
