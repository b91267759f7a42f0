import { cholesky, solve } from "../../numeric/cholesky.ts";
import type { Evaluation, NewtonFit } from "../../numeric/newton.ts";
import { addScaled, dot } from "../../numeric/vector.ts";

// Newton's method stops at this fall too, as a share of the loss.
const TOLERANCE = 1e-12;
// A step that leaves more of the predicted fall than this needs a new Hessian.
const SLOW_RATE = 0.1;
const MOST_STEPS = 20;

/**
 * Finishes a fit from a good `start` by the chord method: Newton's steps on an old Hessian, so that each needs only a
 * score. The Hessian is renewed when they slow down, and for the last step, whose length is within the tolerance. Gives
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
    if (order === 2 && fall <= TOLERANCE * loss) return { theta, factor, loss: loss - fall / 2 };

    const rate = fall / last.fall;
    const isNearlyDone = steps > 0 && rate * fall <= TOLERANCE * loss;
    order = isNearlyDone || rate > SLOW_RATE ? 2 : 1;
    last = { loss, fall };
  }
}
