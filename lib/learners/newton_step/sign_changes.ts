import type { Dataset } from "../../data/dataset.ts";
import { multiplyVector, rowOf } from "../../numeric/matrix.ts";
import { rowStart } from "../../numeric/rows.ts";
import { dot } from "../../numeric/vector.ts";
import type { SplitSystem } from "./blocks.ts";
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
  readonly system: SplitSystem;
}

/** What changes of sign do to the held-out linear predictors. */
export interface SignEffect {
  /** Roughly the most by which one moves; 0 if no sign changes. */
  readonly size: number;
  /** What is to be added to a lone one. */
  readonly shift: number;
}

// A score counts as above its penalty only by this share, so that the twin of an active feature stays out.
const THRESHOLD_MARGIN = 1 + 1e-7;
// What is left of a feature's curvature below this share is rounding.
const LEAST_PIVOT = 1e-12;

/**
 * Finds the slopes that a step took through zero, and those that it left at zero and that should have entered. On tall
 * data most rows change some sign, and this tells the few where it matters.
 */
export class SignChanges {
  readonly #expansion: Expansion;
  /** For each coordinate, the curvature that the active ones do not explain; 0 until it is needed. */
  readonly #pivots: Float64Array;

  constructor(expansion: Expansion) {
    this.#expansion = expansion;
    this.#pivots = new Float64Array(expansion.score.length);
  }

  /** It may stop early, once the size is above `limit`. */
  effectOf(outcome: StepOutcome, limit: number): SignEffect {
    const { lone } = outcome.system;
    return lone ? this.#effectOnLoneRow(outcome, lone, limit) : { size: this.#bound(outcome, limit), shift: 0 };
  }

  /** The sum of what each change would do alone, which the quadratic model gives exactly. */
  #effectOnLoneRow(
    outcome: StepOutcome,
    { solved, curvature }: NonNullable<SplitSystem["lone"]>,
    limit: number,
  ): SignEffect {
    const { inverse, hessian, inactive, center } = this.#expansion;
    const { rows, from, score, system: { leverage } } = outcome;
    let size = 0;
    let shift = 0;
    const add = (effect: number): void => {
      size += Math.abs(effect);
      shift += effect;
    };
    for (const [c, moved] of this.#leaving(outcome)) {
      add(-solved[c] * moved / ((1 - leverage) * inverse.values[c * solved.length + c] + curvature * solved[c] ** 2));
    }
    for (const [at, excess] of this.#entering(outcome)) {
      if (size > limit) break;
      const coordinate = inactive.coordinates[at];
      const j = inactive.features[at];
      const unexplained = rows.values[rowStart(rows, from) + j] - center[j] - dot(rowOf(hessian, coordinate), solved);
      const pivot = (1 - leverage) * this.#pivotOf(coordinate, j) - curvature * unexplained ** 2;
      add(pivot > 0 ? Math.sign(score[coordinate]) * excess * unexplained / pivot : Infinity);
    }
    return { size, shift };
  }

  /** The changes leave a gradient e, which moves a linear predictor by at most √(z' H⁻¹ z · e' H⁻¹ e). */
  #bound(outcome: StepOutcome, limit: number): number {
    const { inverse, inactive, center } = this.#expansion;
    const { rows, from, to, system } = outcome;
    let { variance } = system;
    let decrement = 0;
    const bound = (): number => decrement && Math.sqrt(variance * decrement) / (1 - system.leverage);
    for (const [c, moved] of this.#leaving(outcome)) decrement += moved * moved / inverse.values[c * inverse.rows + c];
    for (const [at, excess] of this.#entering(outcome)) {
      if (bound() > limit) break;
      const j = inactive.features[at];
      const pivot = this.#pivotOf(inactive.coordinates[at], j);
      let largest = 0;
      for (let i = from; i < to; i++) {
        largest = Math.max(largest, (rows.values[rowStart(rows, i) + j] - center[j]) ** 2);
      }
      decrement += excess * excess / pivot;
      variance += largest / pivot;
    }
    return bound();
  }

  /** The place among the active coefficients of each slope that passed zero, and where it ended. */
  #leaving({ step, l1 }: StepOutcome): [number, number][] {
    const { active, slopes } = this.#expansion;
    const found: [number, number][] = [];
    for (let c = 0; c < slopes.length; c++) {
      const moved = slopes[c] + step[c];
      if (slopes[c] * moved < 0 && l1[active.features[c]] > 0) found.push([c, moved]);
    }
    return found;
  }

  /** The place among the inactive coefficients of each whose score passed its penalty, and by how much. */
  #entering({ score, l1 }: StepOutcome): [number, number][] {
    const { coordinates, features } = this.#expansion.inactive;
    const found: [number, number][] = [];
    for (let at = 0; at < coordinates.length; at++) {
      const excess = Math.abs(score[coordinates[at]]) - THRESHOLD_MARGIN * l1[features[at]];
      if (excess > 0) found.push([at, excess]);
    }
    return found;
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
