/** Newton's method for a loss of linear predictors, without forming the Hessian at every step. */
import { type Cholesky, choleskyInPlace, lowerTriangle, solve } from "../numeric/cholesky.ts";
import type { Matrix } from "../numeric/matrix.ts";
import { fallsEnough, type NewtonOptions } from "../numeric/newton.ts";
import type { Staged } from "../numeric/stages.ts";
import { addScaled, dot, norm, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { runStages } from "../runtime/run_stages.ts";
import type { RowLoss } from "./linear/single_index.ts";
import type { PackedDesign } from "./packed_design.ts";

/** A convex loss of the linear predictors η = Z θ of all rows, at one point. */
export interface LossAt {
  readonly loss: number;
  /** Minus its gradient in η. */
  readonly residuals: Float64Array;
  /** The diagonal of its Hessian in η, or a bound on that. */
  readonly curvatures: Float64Array;
  /** For a Hessian that is not diagonal: how to multiply `moves` by it in place, and its form in θ. */
  readonly coupling?: {
    multiply(moves: Float64Array): void;
    /** From Z' diag(curvatures) Z. */
    hessian(products: Matrix): Staged<Matrix>;
  };
}

export type PredictorLoss = (eta: Float64Array) => LossAt;

/** The weighted sum of a loss of each row. */
export function summedLoss(rowLoss: RowLoss, y: Float64Array, weights?: Float64Array): PredictorLoss {
  return (eta) => {
    const residuals = new Float64Array(eta.length);
    const curvatures = new Float64Array(eta.length);
    const terms = new Float64Array(3);
    let loss = 0;
    for (let i = 0; i < eta.length; i++) {
      const weight = weights ? weights[i] : 1;
      if (weight === 0) continue;
      rowLoss.terms(eta[i], y[i], terms);
      loss += weight * terms[0];
      residuals[i] = weight * terms[1];
      curvatures[i] = weight * terms[2];
    }
    return { loss, residuals, curvatures };
  };
}

/** Minimise a loss of Z θ, plus ½ `ridge` |slopes|². */
export interface IndexProblem {
  readonly design: PackedDesign;
  readonly ridge?: number;
  /**
   * For a loss that is straight in places, where the Hessian alone can vanish: its diagonal is raised by this times the
   * length of the gradient, in units of each term's spread. That leaves the last steps as Newton's own.
   */
  readonly damping?: number;
  /** In place of the design's own, for a loss whose Hessian costs more. */
  readonly productsPerFactor?: number;
}

/** A point of the search. Its `loss` holds the ridge. */
export interface Point extends LossAt {
  readonly theta: Float64Array;
  readonly eta: Float64Array;
}

/** Where a search ended. */
interface Minimum extends Point {
  /** The last step. A long one at a flat loss means that the minimum is at infinity. */
  readonly step: Float64Array;
  readonly converged: boolean;
}

/** The equations of a step: (Z' H Z + diag(diagonal)) step = score, with H the Hessian in η. */
interface StepEquations extends Pick<LossAt, "curvatures" | "coupling"> {
  readonly diagonal: Float64Array;
  readonly score: Float64Array;
}

/** The factor of Z' H Z + diag(diagonal). */
export function* factorHessian(
  design: PackedDesign,
  { curvatures, coupling, diagonal }: Omit<StepEquations, "score">,
): Staged<Cholesky> {
  const products = yield* design.gram(curvatures);
  const hessian = lowerTriangle(coupling ? yield* coupling.hessian(products) : products);
  diagonal.forEach((value, j) => hessian.values[j * hessian.columns + j] += value);
  return yield* choleskyInPlace(hessian);
}

/** Conjugate gradients are tried if a factor costs more than this many of their steps. */
const LEAST_PRODUCTS = 10;
// The share of its squared residual that a step may leave: the last fall of the loss, as a share, within these bounds.
const LOOSEST = 1e-2;
const TIGHTEST = 1e-7;
const SHORTEST_STEP = 1e-12;

/**
 * Steps are found by conjugate gradients, until those have cost as much as a factor of the Hessian would. Then one is
 * made, and it preconditions the later steps, also those of later calls.
 */
export class TruncatedNewton {
  /** Of the Hessian when it was last formed. */
  factor?: Cholesky;
  /** Whether a Hessian had less rank than the one before it, a sign of a minimum at infinity. */
  lostRank = false;
  readonly #problem: IndexProblem;
  readonly #job: Job;
  readonly #scales: Float64Array;

  constructor(problem: IndexProblem, job: Job) {
    this.#problem = problem;
    this.#job = job;
    this.#scales = problem.design.scales();
  }

  async minimize(
    lossOf: PredictorLoss,
    start: Float64Array,
    { maxSteps = 100, tolerance = 1e-12 }: NewtonOptions,
  ): Promise<Minimum> {
    let at = this.#evaluate(lossOf, start, this.#problem.design.multiply(start));
    if (!Number.isFinite(at.loss)) {
      throw new RangeError(
        `Cannot start the fit: the loss is ${at.loss}; rescale the data, or check the target's range`,
      );
    }
    const floor = 1e-3 * Math.abs(at.loss);
    let converged = false;
    let step: Float64Array = new Float64Array(start.length);
    for (let steps = 0; steps < maxSteps && !converged; steps++) {
      await this.#job.checkpoint();
      const scale = Math.max(Math.abs(at.loss), floor);
      const equations = this.#equationsAt(at);
      step = await this.#iterate(equations, scale) ?? await this.#solveDirectly(equations);
      const fall = dot(step, equations.score);
      converged = fall <= tolerance * scale;
      const next = fall > 1e-26 * scale && this.#search(lossOf, at, step, fall, scale, converged ? 1 : SHORTEST_STEP);
      if (!next) break;
      at = next;
    }
    return { ...at, step, converged };
  }

  #evaluate(lossOf: PredictorLoss, theta: Float64Array, eta: Float64Array): Point {
    const { design, ridge = 0 } = this.#problem;
    const at = lossOf(eta);
    const slopes = theta.subarray(design.first);
    return { ...at, theta, eta, loss: ridge ? at.loss + ridge * dot(slopes, slopes) / 2 : at.loss };
  }

  #equationsAt({ theta, residuals, curvatures, coupling }: Point): StepEquations {
    const { design, ridge = 0, damping = 0 } = this.#problem;
    const scales = this.#scales;
    const score = design.multiplyTransposed(residuals);
    addScaled(score.subarray(design.first), theta.subarray(design.first), -ridge);
    const diagonal = new Float64Array(design.size).fill(ridge, design.first);
    if (damping) {
      const raise = damping * norm(score.map((value, j) => value / scales[j]));
      for (let j = 0; j < diagonal.length; j++) diagonal[j] += raise * scales[j] ** 2;
    }
    return { curvatures, coupling, diagonal, score };
  }

  async #solveDirectly(equations: StepEquations): Promise<Float64Array> {
    const factor = await runStages(factorHessian(this.#problem.design, equations), this.#job);
    this.lostRank ||= factor.aliased.length > (this.factor ?? factor).aliased.length;
    this.factor = factor;
    return solve(factor, equations.score);
  }

  /** Without a ridge, only a factor knows which terms are aliased. */
  #preconditioner({ curvatures, diagonal }: StepEquations): ((residual: Float64Array) => Float64Array) | undefined {
    const { factor } = this;
    if (factor) return (residual) => solve(factor, residual);
    if (!this.#problem.ridge) return undefined;
    const total = sum(curvatures);
    const sizes = this.#scales.map((scale, j) => total * scale * scale + diagonal[j]);
    return (residual) => residual.map((value, j) => value / sizes[j]);
  }

  /** The step by conjugate gradients, unless they would cost more than a factor. `scale` is that of the loss. */
  async #iterate(equations: StepEquations, scale: number): Promise<Float64Array | undefined> {
    const { curvatures, coupling, diagonal, score } = equations;
    const { design } = this.#problem;
    const budget = this.#problem.productsPerFactor ?? design.productsPerFactor;
    const precondition = budget > LEAST_PRODUCTS && this.#preconditioner(equations);
    if (!precondition) return undefined;
    const step = new Float64Array(design.size);
    const residual = score.slice();
    const moves = new Float64Array(design.rowCount);
    let direction = precondition(residual);
    let size = dot(direction, residual);
    const startSize = size;
    let fall = 0;
    for (let products = 0; products < budget; products++) {
      if (size <= startSize * Math.max(TIGHTEST, Math.min(LOOSEST, fall / scale))) return step;
      await this.#job.checkpoint();
      design.multiply(direction, moves);
      if (coupling) coupling.multiply(moves);
      else for (let i = 0; i < moves.length; i++) moves[i] *= curvatures[i];
      const image = design.multiplyTransposed(moves);
      for (let j = 0; j < image.length; j++) image[j] += diagonal[j] * direction[j];
      const length = size / dot(direction, image);
      if (!(length > 0 && length < Infinity)) return undefined;
      addScaled(step, direction, length);
      addScaled(residual, image, -length);
      fall += length * size;
      const preconditioned = precondition(residual);
      const nextSize = dot(preconditioned, residual);
      direction = addScaled(preconditioned, direction, nextSize / size);
      size = nextSize;
    }
  }

  /** Halves `step` until the loss falls enough. The rows are read once, however often that is. */
  #search(
    lossOf: PredictorLoss,
    from: Point,
    step: Float64Array,
    fall: number,
    scale: number,
    shortest: number,
  ): Point | undefined {
    const moves = this.#problem.design.multiply(step);
    for (let length = 1; length >= shortest; length /= 2) {
      const theta = addScaled(from.theta.slice(), step, length);
      const there = this.#evaluate(lossOf, theta, addScaled(from.eta.slice(), moves, length));
      if (fallsEnough(from.loss - there.loss, length * fall, scale)) return there;
    }
  }
}
