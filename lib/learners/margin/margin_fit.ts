import type { Dataset } from "../../data/dataset.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { type Matrix, multiply } from "../../numeric/matrix.ts";
import { type Evaluation, penalized } from "../../numeric/newton.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { dot, joined, norm } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import {
  evaluateIndex,
  type LinearState,
  type RowLoss,
  type SingleIndex,
  singleIndexObjective,
} from "../linear/single_index.ts";
import { minimize } from "../objective.ts";
import { type MarginLossName, smoothedHinge, smoothLoss } from "./margin_losses.ts";

interface MarginSettings {
  readonly loss: MarginLossName;
  readonly gamma: number;
  readonly lambda: number;
}

const HINGE_WIDTHS = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7];
/** How many of the widths a fit from a nearby answer goes through. */
const ROUGH_WIDTHS = 3;
const DAMPING = 0.01;

export function isHinge({ loss, gamma }: MarginSettings): boolean {
  return loss === "hinge" || (loss === "lum" && gamma === 1);
}

/** One class against the rest on fixed rows, ready to be fitted under many weightings. */
export class MarginProblem {
  readonly #data: Dataset;
  readonly #center: Float64Array;
  /** The spread of each term of the index. */
  readonly #scales: Float64Array;
  readonly #penalty?: Matrix;
  /** Each is fitted from the answer of the one before. */
  readonly #losses: readonly RowLoss[];

  /** The penalty is `lambda` for each unit of `totalWeight`. */
  constructor(data: Dataset, positive: number, settings: MarginSettings, totalWeight: number) {
    const { center, scale } = columnScales(data);
    const { loss, gamma, lambda } = settings;
    this.#data = data.with({ y: data.y.map((code) => code === positive ? 1 : -1) });
    this.#center = center;
    this.#scales = joined([1], scale);
    this.#losses = loss === "hinge" || isHinge(settings) ? HINGE_WIDTHS.map(smoothedHinge) : [smoothLoss(loss, gamma)];
    this.#penalty = singleIndexObjective(this.#index(), lambda * totalWeight).penalty?.(data);
  }

  /** Fits from zero to full precision, or from a `nearby` answer to about three digits. */
  async fit(
    weights: Float64Array | undefined,
    job: Job,
    nearby?: LinearState,
  ): Promise<LinearState & { readonly converged: boolean }> {
    const data = this.#data.with({ weights });
    const options = { tolerance: nearby ? 1e-6 : 1e-12, maxSteps: 200 };
    let theta = nearby ? this.#centered(nearby) : new Float64Array(this.#scales.length);
    let converged = false;
    const losses = this.#losses.slice(0, nearby ? ROUGH_WIDTHS : undefined);
    for (const [done, rowLoss] of losses.entries()) {
      ({ theta, converged } = await minimize((at) => this.#damped(rowLoss, at, data), theta, job, options));
      if (!nearby) job.progress(done + 1, losses.length, "boundary");
    }
    const slopes = theta.slice(1);
    return { intercept: theta[0] - dot(slopes, this.#center), slopes, converged };
  }

  /** To first order, how the intercept and slopes move per unit of each row's weight. Needs a smooth loss. */
  influence(fitted: LinearState): Matrix {
    const index = this.#index();
    const theta = this.#centered(fitted);
    const { information } = penalized(evaluateIndex(index, theta, this.#data, 2), theta, this.#penalty);
    const moves = multiply(singleIndexObjective(index).scores(theta, this.#data), inverse(cholesky(information)));
    for (let at = 0; at < moves.values.length; at += theta.length) {
      moves.values[at] -= dot(this.#center, moves.values.subarray(at + 1));
    }
    return moves;
  }

  /**
   * The loss is straight in places, where the Hessian alone can vanish. So its diagonal is raised in proportion to the
   * gradient, which leaves the last steps as Newton's own.
   */
  #damped(rowLoss: RowLoss, theta: Float64Array, data: Dataset): Evaluation {
    const scales = this.#scales;
    const at = penalized(evaluateIndex(this.#index(rowLoss), theta, data, 2), theta, this.#penalty);
    const damping = DAMPING * norm(at.score.map((score, j) => score / scales[j]));
    scales.forEach((scale, j) => at.information.values[j * scales.length + j] += damping * scale ** 2);
    return at;
  }

  #index(rowLoss = this.#losses[0]): SingleIndex {
    return { rowLoss, intercept: true, center: this.#center };
  }

  #centered({ intercept, slopes }: LinearState): Float64Array {
    return Float64Array.of(intercept + dot(slopes, this.#center), ...slopes);
  }
}
