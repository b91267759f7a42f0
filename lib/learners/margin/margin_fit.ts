import type { Dataset } from "../../data/dataset.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { type Matrix, multiply } from "../../numeric/matrix.ts";
import { evenSample } from "../../numeric/moments.ts";
import { penalized } from "../../numeric/newton.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { dot, joined, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { evaluateIndex, type LinearState, type RowLoss, singleIndexObjective } from "../linear/single_index.ts";
import { type PackedDesign, withPackedDesign } from "../packed_design.ts";
import { summedLoss, TruncatedNewton } from "../truncated_newton.ts";
import { descendDual } from "./dual_descent.ts";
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
const CENTERED_ROWS = 200;
/** A prime, so that a sample does not keep step with a cycle in the rows. */
const SAMPLE_STRIDE = 17;
const LEAST_ROWS_PER_TERM = 50;
/** Descent on the hinge's dual may cost as much as this many Newton steps, which is about half of what they need. */
const DUAL_STEPS = 40;
/** The passes over the rows that a Newton step makes besides those for its Hessian. */
const PASSES_PER_STEP = 8;

type Boundary = LinearState & { readonly converged: boolean };

export function isHinge({ loss, gamma }: MarginSettings): boolean {
  return loss === "hinge" || (loss === "lum" && gamma === 1);
}

/** One class against the rest on fixed rows, ready to be fitted under many weightings. */
export class MarginProblem {
  readonly #data: Dataset;
  readonly #center: Float64Array;
  readonly #ridge: number;
  readonly #startsFromSample: boolean;
  /** Each is fitted from the answer of the one before. */
  readonly #losses: readonly RowLoss[];

  /** The penalty is `lambda` for each unit of `totalWeight`. */
  constructor(data: Dataset, positive: number, settings: MarginSettings, totalWeight: number) {
    const { loss, gamma, lambda } = settings;
    this.#data = data.with({ y: data.y.map((code) => code === positive ? 1 : -1) });
    // Any point near the mean keeps the digits.
    this.#center = columnMeans(evenSample(data, CENTERED_ROWS));
    this.#losses = loss === "hinge" || isHinge(settings) ? HINGE_WIDTHS.map(smoothedHinge) : [smoothLoss(loss, gamma)];
    this.#ridge = lambda * totalWeight;
    // A sample may be separable, and an exponential loss may overflow on the other rows.
    this.#startsFromSample = lambda > 0 && loss !== "exponential";
  }

  /** Fits from zero to full precision, or from a `nearby` answer to about three digits. */
  fit(weights: Float64Array | undefined, job: Job, nearby?: LinearState): Promise<Boundary> {
    return withPackedDesign({ rows: this.#data, intercept: true, center: this.#center }, async (design) => {
      const hasDual = this.#losses.length > 1 && this.#ridge > 0 && !nearby;
      const exact = hasDual && await this.#fitDual(design, weights, job);
      return exact ? { ...exact, converged: true } : await this.#fitSmooth(design, weights, job, nearby);
    });
  }

  /** To first order, how the intercept and slopes move per unit of each row's weight. Needs a smooth loss. */
  influence(fitted: LinearState): Matrix {
    const index = { rowLoss: this.#losses[0], intercept: true, center: this.#center };
    const objective = singleIndexObjective(index, this.#ridge);
    const theta = this.#centered(fitted);
    const penalty = objective.penalty?.(this.#data);
    const { information } = penalized(evaluateIndex(index, theta, this.#data, 2), theta, penalty);
    const moves = multiply(objective.scores(theta, this.#data), inverse(cholesky(information)));
    for (let at = 0; at < moves.values.length; at += theta.length) {
      moves.values[at] -= dot(this.#center, moves.values.subarray(at + 1));
    }
    return moves;
  }

  #fitDual(design: PackedDesign, weights: Float64Array | undefined, job: Job): Promise<LinearState | undefined> {
    const { y } = this.#data;
    const costs = y.map((_, row) => (weights ? weights[row] : 1) / this.#ridge);
    const mostVisits = DUAL_STEPS * (PASSES_PER_STEP + design.productsPerFactor) * y.length;
    return descendDual(design.rows, y, costs, mostVisits, job);
  }

  async #fitSmooth(
    design: PackedDesign,
    weights: Float64Array | undefined,
    job: Job,
    nearby?: LinearState,
  ): Promise<Boundary> {
    const problem = { design, ridge: this.#ridge, damping: DAMPING };
    const newton = new TruncatedNewton(problem, job);
    const options = { tolerance: nearby ? 1e-6 : 1e-12, maxSteps: 200 };
    let theta = nearby ? this.#centered(nearby) : await this.#start(weights, job);
    let converged = false;
    const losses = this.#losses.slice(0, nearby ? ROUGH_WIDTHS : undefined);
    for (const [done, rowLoss] of losses.entries()) {
      ({ theta, converged } = await newton.minimize(summedLoss(rowLoss, this.#data.y, weights), theta, options));
      if (!nearby) job.progress(done + 1, losses.length, "boundary");
    }
    const slopes = theta.slice(1);
    return { intercept: theta[0] - dot(slopes, this.#center), slopes, converged };
  }

  /** The fit to a sample of very many rows, which saves the first half of the steps; otherwise zero. */
  async #start(weights: Float64Array | undefined, job: Job): Promise<Float64Array> {
    const { rowCount, featureCount } = this.#data;
    const zero = new Float64Array(featureCount + 1);
    const count = Math.floor(rowCount / SAMPLE_STRIDE);
    if (!this.#startsFromSample || weights || count < LEAST_ROWS_PER_TERM * zero.length) return zero;
    const rows = this.#data.subset(range(count).map((i) => i * SAMPLE_STRIDE));
    const positives = rows.y.filter((sign) => sign > 0).length;
    if (Math.min(positives, count - positives) < zero.length) return zero;
    const { theta } = await withPackedDesign({ rows, intercept: true, center: this.#center }, (design) => {
      const newton = new TruncatedNewton({ design, ridge: this.#ridge / SAMPLE_STRIDE, damping: DAMPING }, job);
      return newton.minimize(summedLoss(this.#losses[0], rows.y), zero, { tolerance: 1e-4 });
    });
    return theta;
  }

  #centered({ intercept, slopes }: LinearState): Float64Array {
    return joined([intercept + dot(slopes, this.#center)], slopes);
  }
}
