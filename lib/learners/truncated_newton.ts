/** Newton's method for fits that report no standard errors, and so need not form the Hessian at every step. */
import { type Cholesky, cholesky, solve } from "../numeric/cholesky.ts";
import { fallsEnough, type NewtonOptions } from "../numeric/newton.ts";
import { addScaled, dot, norm, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import type { RowLoss } from "./linear/single_index.ts";
import type { PackedDesign } from "./packed_design.ts";

/** Minimise Σ weight × loss(z·θ, y) + ½ `ridge` |slopes|². */
export interface IndexProblem {
  readonly design: PackedDesign;
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly ridge?: number;
  /** The spread of each term. With it and a ridge, the Hessian may never be formed. */
  readonly scales?: Float64Array;
  /**
   * For a loss that is straight in places, where the Hessian alone can vanish: its diagonal is raised by this times the
   * length of the gradient, in units of `scales`. That leaves the last steps as Newton's own.
   */
  readonly damping?: number;
}

/** The loss at a point, and its weighted terms for each row. */
interface Point {
  readonly theta: Float64Array;
  readonly eta: Float64Array;
  readonly loss: number;
  readonly residuals: Float64Array;
  readonly curvatures: Float64Array;
}

/** The equations of a step: (Z' diag(curvatures) Z + diag(diagonal)) step = score. */
interface StepEquations {
  readonly curvatures: Float64Array;
  readonly diagonal: Float64Array;
  readonly score: Float64Array;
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
  readonly #problem: IndexProblem;
  readonly #job: Job;

  constructor(problem: IndexProblem, job: Job) {
    this.#problem = problem;
    this.#job = job;
  }

  async minimize(
    rowLoss: RowLoss,
    start: Float64Array,
    { maxSteps = 100, tolerance = 1e-12 }: NewtonOptions,
  ): Promise<{ theta: Float64Array; eta: Float64Array; converged: boolean }> {
    let at = this.#evaluate(rowLoss, start, this.#problem.design.multiply(start));
    if (!Number.isFinite(at.loss)) {
      throw new RangeError(
        `Cannot start the fit: the loss is ${at.loss}; rescale the data, or check the target's range`,
      );
    }
    const floor = 1e-3 * Math.abs(at.loss);
    let converged = false;
    for (let steps = 0; steps < maxSteps && !converged; steps++) {
      await this.#job.checkpoint();
      const scale = Math.max(Math.abs(at.loss), floor);
      const equations = this.#equationsAt(at);
      const step = await this.#iterate(equations, scale) ?? this.#solveDirectly(equations);
      const fall = dot(step, equations.score);
      converged = fall <= tolerance * scale;
      const next = fall > 1e-26 * scale && this.#search(rowLoss, at, step, fall, scale, converged ? 1 : SHORTEST_STEP);
      if (!next) break;
      at = next;
    }
    return { theta: at.theta, eta: at.eta, converged };
  }

  #evaluate(rowLoss: RowLoss, theta: Float64Array, eta: Float64Array): Point {
    const { design, y, weights, ridge = 0 } = this.#problem;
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
    const slopes = theta.subarray(design.first);
    return { theta, eta, loss: ridge ? loss + ridge * dot(slopes, slopes) / 2 : loss, residuals, curvatures };
  }

  #equationsAt({ theta, residuals, curvatures }: Point): StepEquations {
    const { design, ridge = 0, scales, damping = 0 } = this.#problem;
    const score = design.multiplyTransposed(residuals);
    addScaled(score.subarray(design.first), theta.subarray(design.first), -ridge);
    const diagonal = new Float64Array(design.size).fill(ridge, design.first);
    if (scales && damping) {
      const raise = damping * norm(score.map((value, j) => value / scales[j]));
      for (let j = 0; j < diagonal.length; j++) diagonal[j] += raise * scales[j] ** 2;
    }
    return { curvatures, diagonal, score };
  }

  #solveDirectly({ curvatures, diagonal, score }: StepEquations): Float64Array {
    const hessian = this.#problem.design.gram(curvatures);
    diagonal.forEach((value, j) => hessian.values[j * hessian.columns + j] += value);
    this.factor = cholesky(hessian);
    return solve(this.factor, score);
  }

  /** Without a ridge, only a factor knows which terms are aliased. */
  #preconditioner({ curvatures, diagonal }: StepEquations): ((residual: Float64Array) => Float64Array) | undefined {
    const { factor } = this;
    const { ridge, scales } = this.#problem;
    if (factor) return (residual) => solve(factor, residual);
    if (!ridge || !scales) return undefined;
    const total = sum(curvatures);
    const sizes = scales.map((scale, j) => total * scale * scale + diagonal[j]);
    return (residual) => residual.map((value, j) => value / sizes[j]);
  }

  /** The step by conjugate gradients, unless they would cost more than a factor. `scale` is that of the loss. */
  async #iterate(equations: StepEquations, scale: number): Promise<Float64Array | undefined> {
    const { curvatures, diagonal, score } = equations;
    const { design } = this.#problem;
    const budget = design.productsPerFactor;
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
      for (let i = 0; i < moves.length; i++) moves[i] *= curvatures[i];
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
    rowLoss: RowLoss,
    from: Point,
    step: Float64Array,
    fall: number,
    scale: number,
    shortest: number,
  ): Point | undefined {
    const moves = this.#problem.design.multiply(step);
    for (let length = 1; length >= shortest; length /= 2) {
      const theta = addScaled(from.theta.slice(), step, length);
      const there = this.#evaluate(rowLoss, theta, addScaled(from.eta.slice(), moves, length));
      if (fallsEnough(from.loss - there.loss, length * fall, scale)) return there;
    }
  }
}
