import type { Summary } from "../../display/summary.ts";
import { sum } from "../../numeric/vector.ts";
import { Estimate, type Inference } from "../estimate.ts";
import { type LinearState, linearState } from "../linear/single_index.ts";
import type { ModelParts } from "../model.ts";
import type { QuantileFit } from "./interior_point.ts";
import { shareBelow } from "./quantile_fit.ts";

export interface QuantileState extends LinearState {
  readonly inference: Inference;
  readonly loss: number;
  readonly shareBelow: number;
}

/** A fitted quantile regression. */
export class QuantileEstimate extends Estimate<number> {
  /** The mean check loss of the rows fitted. */
  readonly loss: number;
  /** The share of the rows fitted that lie below the fit. Without an intercept it can be far from the quantile. */
  readonly shareBelow: number;

  /** @internal */
  constructor(parts: ModelParts<QuantileState>) {
    super(parts, parts.state.inference);
    this.loss = parts.state.loss;
    this.shareBelow = parts.state.shareBelow;
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    return { ...summary, facts: { ...summary.facts, "Check loss": this.loss, "Share below the fit": this.shareBelow } };
  }
}

export function quantileState(fit: QuantileFit, inference: Inference): QuantileState {
  const { intercept, weights } = fit.problem;
  return {
    ...linearState(inference.coefficients, intercept),
    inference,
    loss: fit.loss / sum(weights),
    shareBelow: shareBelow(fit),
  };
}
