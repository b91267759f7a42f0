import type { Dataset } from "../../data/dataset.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { bfgsStep, type SecantPair, secantPair } from "../../numeric/secant.ts";
import { addScaled, dot, gather } from "../../numeric/vector.ts";
import { evaluateOnKernel } from "../linear/index_kernel.ts";
import type { LinearState } from "../linear/single_index.ts";
import type { SplitSystem } from "./blocks.ts";
import { scoreOf } from "./expansion.ts";
import {
  centeredTheta,
  derivativesAt,
  type FullFit,
  predictorsAt,
  pullOf,
  rowLossOf,
  statesAfter,
} from "./full_fit.ts";

/** One more step on the training rows. */
export interface FurtherStep {
  /** The change in the active coordinates since the fit to all rows, with this step. */
  readonly total: Float64Array;
  readonly step: Float64Array;
  /** Its squared length in the Hessian. */
  readonly decrement: number;
  /** The training rows' score before it, in every coordinate. */
  readonly score: Float64Array;
}

/** Minus the gradient of the loss of `rows` at `states`, in every coordinate. */
function scoreAt(fit: FullFit, states: readonly LinearState[], rows: Dataset): Float64Array {
  const { loss, center } = fit;
  if (loss.family === "multinomial") {
    return scoreOf(fit, rows, derivativesAt(fit, rows, predictorsAt(states, rows)).residuals);
  }
  const theta = centeredTheta(states[0], center);
  return evaluateOnKernel({ rowLoss: rowLossOf(loss), intercept: true, center }, theta, rows, 1).score;
}

const MOST_STEPS = 20;

/**
 * The steps that follow a split's `first`, with no sign changed. Each costs one read of the training rows and no new
 * Hessian. They end early if they go astray, as there is no line search.
 */
export function* furtherSteps(
  fit: FullFit,
  training: Dataset,
  penalties: Penalties,
  system: SplitSystem,
  first: Float64Array,
): Generator<FurtherStep> {
  const history: SecantPair[] = [];
  let total = first;
  let last: { step: Float64Array; pull: Float64Array } | undefined;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const score = scoreAt(fit, statesAfter(fit, total), training);
    const slopes = addScaled(fit.slopes.slice(), total, 1);
    const pull = pullOf(fit, gather(score, fit.active.coordinates), penalties, slopes);
    if (last) {
      const pair = secantPair(last.step, addScaled(last.pull, pull, -1));
      if (!(pair.curvature > 0)) return;
      history.push(pair);
    }
    const step = bfgsStep((score) => system.solve(score), history, pull);
    const decrement = Math.abs(dot(step, pull));
    if (!Number.isFinite(decrement)) return;
    total = addScaled(total.slice(), step, 1);
    last = { step, pull };
    yield { total, step, decrement, score };
  }
}
