import { type Cholesky, choleskyInPlace, lowerTriangle, solve } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyVector } from "../../numeric/matrix.ts";
import { crossProducts } from "../../numeric/rows.ts";
import type { Staged } from "../../numeric/stages.ts";
import { addScaled, dot, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { type DesignMatrix, indexOf } from "../linear/single_index.ts";
import { type PackedDesign, withPackedDesign } from "../packed_design.ts";

/** Minimise Σ weight × check(y − z·θ) + ½ θ'Pθ. */
export interface QuantileProblem extends DesignMatrix {
  readonly y: Float64Array;
  /** All above 0. */
  readonly weights: Float64Array;
  readonly quantile: number;
  readonly penalty?: Matrix;
}

/** A solved problem. */
export interface QuantileFit {
  readonly problem: QuantileProblem;
  readonly theta: Float64Array;
  readonly residuals: Float64Array;
  /** The weighted check loss, without the penalty. */
  readonly loss: number;
  /** Coefficients that the problem does not determine. They are 0. */
  readonly aliased: readonly number[];
  readonly converged: boolean;
}

const MAX_STEPS = 200;
const GAP_TOLERANCE = 1e-11;
const SHARE_OF_LONGEST_STEP = 0.9995;

/** Z' diag(weights) Z. */
export function gramOf({ rows, intercept, center }: QuantileProblem, weights: Float64Array): Matrix {
  return crossProducts(rows, { intercept, center, weights });
}

/** Z' diag(weights) Z + P. */
export function penalizedGram(problem: QuantileProblem, weights: Float64Array): Matrix {
  return withPenalty(gramOf(problem, weights), problem);
}

function withPenalty(gram: Matrix, { penalty }: QuantileProblem): Matrix {
  if (penalty) addScaled(gram.values, penalty.values, 1);
  return gram;
}

export function residualsAt(problem: QuantileProblem, theta: Float64Array): Float64Array {
  const residuals = indexOf(problem, theta, problem.rows);
  const { y } = problem;
  for (let i = 0; i < y.length; i++) residuals[i] = y[i] - residuals[i];
  return residuals;
}

function checkLoss({ weights, quantile }: QuantileProblem, residuals: Float64Array): number {
  let loss = 0;
  for (let i = 0; i < weights.length; i++) loss += weights[i] * residuals[i] * (quantile - +(residuals[i] < 0));
  return loss;
}

/**
 * The primal and dual unknowns. A residual is `above` − `below`; its dual a lies between (τ − 1) w and τ w, and
 * `slackAbove` and `slackBelow` are its distances from those ends. All four stay above 0.
 */
class Iterate {
  readonly above: Float64Array;
  readonly below: Float64Array;
  readonly slackAbove: Float64Array;
  readonly slackBelow: Float64Array;
  readonly #moves: Record<"above" | "below" | "dual", Float64Array>;
  readonly #rowWeights: Float64Array;
  readonly #work: Float64Array;

  constructor(
    readonly problem: QuantileProblem,
    readonly design: PackedDesign,
    readonly theta: Float64Array,
    readonly aliased: readonly number[],
    residuals: Float64Array,
    margin: number,
  ) {
    const { weights, quantile } = problem;
    const empty = (): Float64Array => new Float64Array(weights.length);
    this.above = residuals.map((residual) => Math.max(residual, 0) + margin);
    this.below = residuals.map((residual) => Math.max(-residual, 0) + margin);
    this.slackAbove = weights.map((weight) => quantile * weight);
    this.slackBelow = weights.map((weight) => (1 - quantile) * weight);
    this.#moves = { above: empty(), below: empty(), dual: empty() };
    this.#rowWeights = empty();
    this.#work = empty();
  }

  get gap(): number {
    return dot(this.above, this.slackAbove) + dot(this.below, this.slackBelow);
  }

  /** One predictor-corrector step of Mehrotra's method. */
  *advance(): Staged {
    const { above, below, slackAbove, slackBelow, problem } = this;
    const moves = this.#moves;
    const count = above.length;
    for (let i = 0; i < count; i++) this.#rowWeights[i] = 1 / (above[i] / slackAbove[i] + below[i] / slackBelow[i]);
    const gram = withPenalty(yield* this.design.gram(this.#rowWeights), problem);
    const size = gram.rows;
    // The matrix grows ill-conditioned by design, so aliasing is settled at the start and not judged again.
    for (const j of this.aliased) gram.values[j * size + j] = -Infinity;
    const factor = yield* choleskyInPlace(lowerTriangle(gram), 1e-15);

    const { gap } = this;
    moves.dual.fill(0);
    const predictorLength = Math.min(1, this.#direction(factor, 0).longest);
    let predicted = 0;
    for (let i = 0; i < count; i++) {
      predicted += (above[i] + predictorLength * moves.above[i]) * (slackAbove[i] - predictorLength * moves.dual[i]) +
        (below[i] + predictorLength * moves.below[i]) * (slackBelow[i] + predictorLength * moves.dual[i]);
    }

    const { step, longest } = this.#direction(factor, (predicted / gap) ** 3 * gap / (2 * count));
    const length = Math.min(1, SHARE_OF_LONGEST_STEP * longest);
    addScaled(this.theta, step, length);
    addScaled(above, moves.above, length);
    addScaled(below, moves.below, length);
    addScaled(slackAbove, moves.dual, -length);
    addScaled(slackBelow, moves.dual, length);
  }

  /** The Newton direction towards products of `target`, corrected by the moves last found, and how far it may go. */
  #direction(factor: Cholesky, target: number): { step: Float64Array; longest: number } {
    const { above, below, slackAbove, slackBelow, problem } = this;
    const { weights, quantile, penalty } = problem;
    const { above: up, below: down, dual } = this.#moves;
    const rowWeights = this.#rowWeights;
    const work = this.#work;
    for (let i = 0; i < work.length; i++) {
      up[i] = (target + up[i] * dual[i]) / slackAbove[i] - above[i];
      down[i] = (target - down[i] * dual[i]) / slackBelow[i] - below[i];
      work[i] = quantile * weights[i] - slackAbove[i] + rowWeights[i] * (down[i] - up[i]);
    }
    const right = this.design.multiplyTransposed(work);
    if (penalty) addScaled(right, multiplyVector(penalty, this.theta), -1);
    const step = solve(factor, right);
    const change = this.design.multiply(step, work);
    let largestRate = 0;
    for (let i = 0; i < work.length; i++) {
      const move = rowWeights[i] * (down[i] - up[i] - change[i]);
      dual[i] = move;
      const shrinksAbove = move / slackAbove[i];
      const growsBelow = move / slackBelow[i];
      up[i] += above[i] * shrinksAbove;
      down[i] -= below[i] * growsBelow;
      largestRate = Math.max(largestRate, shrinksAbove, -growsBelow, -up[i] / above[i], -down[i] / below[i]);
    }
    return { step, longest: 1 / largestRate };
  }
}

/** Solves a quantile regression by a primal-dual interior-point method, in some 10 to 30 steps of O(n d²). */
export function solveQuantile(problem: QuantileProblem, job: Job): Promise<QuantileFit> {
  return withPackedDesign(problem, (design) => solvePacked(problem, design, job));
}

async function solvePacked(problem: QuantileProblem, design: PackedDesign, job: Job): Promise<QuantileFit> {
  const { weights, y } = problem;
  const total = sum(weights);
  // Least squares gives the start. Its penalty is scaled by the spread of y, as its loss is in other units.
  const level = dot(weights, y) / total;
  const spread = dot(weights, y.map((value) => Math.abs(value - level))) / total;
  const gram = await runStages(design.gram(weights.map((weight) => weight / (spread || 1))), job);
  const factor = await runStages(choleskyInPlace(lowerTriangle(withPenalty(gram, problem))), job);
  const { aliased } = factor;
  const weighted = y.map((value, i) => weights[i] * value / (spread || 1));
  const theta = solve(factor, design.multiplyTransposed(weighted));
  const start = residualsAt(problem, theta);
  const margin = dot(weights, start.map(Math.abs)) / total + 1e-12 * (spread || Math.abs(level) || 1);
  if (!Number.isFinite(margin) || problem.penalty?.values.some((value) => !Number.isFinite(value))) {
    throw new RangeError("Cannot fit the quantile: the sums overflow; rescale the target and the features");
  }

  const iterate = new Iterate(problem, design, theta, aliased, start, margin);
  const targetGap = GAP_TOLERANCE * Math.max(checkLoss(problem, start), 1e-3 * margin * total);
  for (let step = 0; step < MAX_STEPS && iterate.gap > targetGap; step++) {
    await job.checkpoint();
    await runStages(iterate.advance(), job);
  }
  const residuals = residualsAt(problem, theta);
  return {
    problem,
    theta,
    residuals,
    loss: checkLoss(problem, residuals),
    aliased,
    converged: iterate.gap <= targetGap,
  };
}
