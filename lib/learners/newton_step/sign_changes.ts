import type { Dataset } from "../../data/dataset.ts";
import { multiplyVector, rowOf } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";
import { dot } from "../../numeric/vector.ts";
import type { Expansion } from "./expansion.ts";

/** Where a step left the coefficients, when some rows were held out. */
export interface StepOutcome {
  /** The change in each active coordinate. */
  readonly step: Float64Array;
  /** The absolute penalties of the training rows. */
  readonly l1: Float64Array;
  /** The held-out rows are these, from `from` to `to` − 1. */
  readonly rows: Dataset;
  readonly from: number;
  readonly to: number;
  /** The training rows' score after the step, in every coordinate. Only the inactive ones are read. */
  readonly score: Float64Array;
  /** The largest z' H⁻¹ z of a held-out row. */
  readonly variance: number;
  readonly leverage: number;
}

// A score counts as above its penalty only by this share, so that the twin of an active feature stays out.
const THRESHOLD_MARGIN = 1 + 1e-7;
// What is left of a feature's curvature below this share is rounding.
const LEAST_PIVOT = 1e-12;

/**
 * Estimates how far a held-out linear predictor is off because its step took a slope through zero, or left one at zero
 * that should have entered. Each leaves a gradient e, which moves the predictor by at most √(z' H⁻¹ z · e' H⁻¹ e).
 * On tall data most rows change some sign, and this tells the few where it matters.
 */
export class SignChanges {
  readonly #expansion: Expansion;
  /** For each coordinate, the curvature that the active ones do not explain; 0 until it is needed. */
  readonly #pivots: Float64Array;

  constructor(expansion: Expansion) {
    this.#expansion = expansion;
    this.#pivots = new Float64Array(expansion.score.length);
  }

  /** The estimate, which is 0 if no sign changes; or some smaller number that is still above `limit`. */
  error(outcome: StepOutcome, limit: number): number {
    const { inactive, center } = this.#expansion;
    const { l1, rows, from, to, score, leverage } = outcome;
    let { variance } = outcome;
    let decrement = this.#decrementOfLeaving(outcome);
    const error = (): number => decrement && Math.sqrt(variance * decrement) / (1 - leverage);
    for (let at = 0; at < inactive.coordinates.length; at++) {
      const j = inactive.features[at];
      const excess = Math.abs(score[inactive.coordinates[at]]) - THRESHOLD_MARGIN * l1[j];
      if (!(excess > 0)) continue;
      if (error() > limit) break;
      const pivot = this.#pivotOf(inactive.coordinates[at], j);
      let largest = 0;
      for (let i = from; i < to; i++) {
        largest = Math.max(largest, (rows.values[rowStart(rows, i) + j] - center[j]) ** 2);
      }
      decrement += excess * excess / pivot;
      variance += largest / pivot;
    }
    return error();
  }

  /** e' H⁻¹ e for the slopes that passed zero, each taken alone. */
  #decrementOfLeaving({ step, l1 }: StepOutcome): number {
    const { active, slopes, inverse } = this.#expansion;
    let decrement = 0;
    for (let c = 0; c < slopes.length; c++) {
      const moved = slopes[c] + step[c];
      if (slopes[c] * moved < 0 && l1[active.features[c]] > 0) {
        decrement += moved * moved / inverse.values[c * slopes.length + c];
      }
    }
    return decrement;
  }

  #pivotOf(coordinate: number, feature: number): number {
    if (this.#pivots[coordinate] > 0) return this.#pivots[coordinate];
    const { hessian, inverse, diagonal, l2 } = this.#expansion;
    const shared = rowOf(hessian, coordinate);
    const own = diagonal[coordinate] + l2[feature];
    const pivot = Math.max(own - dot(shared, multiplyVector(inverse, shared)), LEAST_PIVOT * own);
    this.#pivots[coordinate] = pivot;
    return pivot;
  }
}
