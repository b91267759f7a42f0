import type { Dataset } from "../../data/dataset.ts";
import { fallsEnough, halvedSteps } from "../../numeric/newton.ts";
import { type Evaluated, minimizeOrthantWise } from "../../numeric/orthant_wise.ts";
import type { Block } from "../../numeric/block.ts";
import { type PenalizedPoint, type Penalties, penaltyOf, QuadraticLasso } from "../../numeric/quadratic_lasso.ts";
import { columnScales } from "../../numeric/scaling.ts";
import type { SecantPair } from "../../numeric/secant.ts";
import type { Steps } from "../../numeric/steps.ts";
import { addScaled, dot, gather, grown, range } from "../../numeric/vector.ts";
import type { LinearState } from "../linear/single_index.ts";
import { INTERCEPT } from "./column_tiles.ts";
import { DualSolver } from "./dual_solver.ts";
import type { PathLoss } from "./path_loss.ts";
import { type Membership, WorkingColumns } from "./working_columns.ts";

// Scores come from the rows, so further steps make up for the Hessian's rounding until a squared pivot is this small.
const LEAST_USABLE_PIVOT = 2e-13;
// A Hessian in single precision serves down to this squared pivot, and within this range of diagonal entries.
const LEAST_SINGLE_PIVOT = 1e-3;
const SINGLE_RANGE = { least: 1e-20, most: 1e30 };
// A smaller Hessian costs too little to gain from it.
const LEAST_SINGLE_SIZE = 24;
const MOST_STEPS = 300;
// Beyond these sizes the Hessian is not formed. Under a ridge penalty it must be factored anew for every lambda.
const MOST_COORDINATES = 2000;
export const MOST_RIDGE_COORDINATES = 1400;
// From this many nonzero slopes for each row, the dual's several small factors cost less than one large one.
const DUAL_SLOPES_PER_ROW = 1.5;
const LEAST_DUAL_SLOPES = 200;
const MOST_DUAL_ROWS = 1400;
// A score counts as above its penalty only by this share, so that the twin of an active feature stays out.
export const THRESHOLD_MARGIN = 1 + 1e-9;
// Under squared loss the Hessian grows by rows, so only coordinates this near their threshold come in early.
const NEAR_THRESHOLD = 0.95;
// A step is slow if it leaves more than this share of the last one's decrement.
const SLOW_RATIO = 0.02;
// Below this share of the objective, a decrement that has stopped falling is rounding.
const ROUNDING_DECREMENT = 1e-13;

/** Whether sums in single precision have neither overflowed nor vanished. */
function suitsSingles({ rows, columns, values, stride = columns }: Block): boolean {
  const isInRange = (entry: number): boolean => entry > SINGLE_RANGE.least && entry < SINGLE_RANGE.most;
  return range(rows).every((j) => isInRange(values[j * stride + j]));
}

/**
 * Minimises a loss with penalties over some of the features, by proximal Newton steps. The Hessian covers only the
 * coordinates that are nonzero or nearly so. It outlives a step and a lambda: BFGS updates keep it in line, and it is
 * formed again when slow steps have cost as much as that does.
 */
export class NewtonSolver {
  readonly #data: Dataset;
  readonly #loss: PathLoss;
  readonly #unit: Penalties;
  readonly #columns: WorkingColumns;
  readonly #quadratic = new QuadraticLasso();
  readonly #predictors: number;
  /** What is subtracted from each feature. */
  readonly centers: Float64Array;
  /** The point last evaluated. */
  #at: Evaluated = { theta: new Float64Array(0), loss: NaN, score: new Float64Array(0) };
  #isEvaluated = false;
  /** The best point known, which is a short step from `#at`. */
  #solution: Float64Array;
  #startingLoss = 0;
  /** The coordinates of the Hessian, and the last minimum of the quadratic model among them. */
  #coordinates: number[] = [];
  #goal = { theta: new Float64Array(0) as Float64Array, score: new Float64Array(0) as Float64Array };
  #totalCurvature = 0;
  #slowSteps = 0;
  #isHessianFresh = false;
  #isHessianSingle = false;
  /** Under squared loss the Hessian gives the answer itself. Otherwise it only steers. */
  #needsDoubles: boolean;
  /** Present once the coordinates have grown too many for a Hessian. */
  #withoutHessian?: { readonly spreads: Float64Array; history: SecantPair[] };
  /** Present once it has served; `false` if it cannot. */
  #dual?: DualSolver | false;
  #lastLambda = Infinity;

  /** `unit` holds each feature's penalties at lambda 1. */
  constructor(data: Dataset, loss: PathLoss, unit: Penalties, intercept: boolean, membership?: Membership) {
    this.#data = data;
    this.#loss = loss;
    this.#unit = unit;
    this.#predictors = loss.start.length;
    this.#needsDoubles = loss.isQuadratic === true;
    this.#columns = new WorkingColumns(data, loss, intercept, membership);
    this.centers = this.#columns.tiles.centers;
    this.#solution = new Float64Array(this.features.length * this.#predictors);
    if (intercept) this.#solution.set(loss.start);
  }

  release(): void {
    this.#columns.release();
    this.#quadratic.release();
  }

  /** The features that it works on, and {@linkcode INTERCEPT}. */
  get features(): readonly number[] {
    return this.#columns.features;
  }

  addFeatures(features: readonly number[]): void {
    if (features.length === 0) return;
    this.#columns.add(features);
    this.#solution = grown(this.#solution, this.features.length * this.#predictors);
    this.#isEvaluated = false;
    if (this.#withoutHessian) this.#withoutHessian.history = [];
  }

  /** Starts from these coefficients, whose nonzero features it must have. Call it before the first `solve`. */
  startFrom(states: readonly LinearState[]): void {
    const levels = states.map(({ intercept, slopes }) => intercept + dot(this.centers, slopes));
    const baseline = states.length > 1 ? levels[0] : 0;
    this.#solution = this.#solution.map((_, coordinate) => {
      const feature = this.#featureOf(coordinate);
      const predictor = coordinate % this.#predictors;
      return feature === INTERCEPT ? levels[predictor] - baseline : states[predictor].slopes[feature];
    });
  }

  /** The coefficients of each linear predictor. */
  states(): LinearState[] {
    const { features } = this;
    const first = +(features[0] === INTERCEPT);
    return Array.from(this.#loss.start, (_, predictor) => {
      const slopes = new Float64Array(this.#data.featureCount);
      let shift = 0;
      for (let column = first; column < features.length; column++) {
        const slope = this.#solution[column * this.#predictors + predictor];
        if (slope === 0) continue;
        slopes[features[column]] = slope;
        shift += slope * this.centers[features[column]];
      }
      return { intercept: first ? this.#solution[predictor] - shift : 0, slopes };
    });
  }

  /** The score of each feature in each linear predictor, or 0 for one that it does not work on. */
  scores(): Float64Array[] {
    const scores = Array.from(this.#loss.start, () => new Float64Array(this.#data.featureCount));
    this.#at.score.forEach((score, coordinate) => {
      const feature = this.#featureOf(coordinate);
      if (feature !== INTERCEPT) scores[coordinate % this.#predictors][feature] = score;
    });
    return scores;
  }

  /**
   * Moves to the minimum at `lambda`, and returns whether it converged: whether the last step, which is taken, lowered
   * the objective by less than `tolerance` times its size.
   */
  *solve(lambda: number, tolerance: number): Steps<boolean> {
    const penalties = this.#penaltiesAt(lambda);
    if (!this.#isEvaluated) this.#moveTo(yield* this.#columns.evaluate(this.#solution));
    this.#startingLoss ||= Math.abs(this.#at.loss);
    this.#followCurvature();
    const lastLambda = this.#lastLambda;
    this.#lastLambda = lambda;
    if (this.#suitsDual(lambda, lastLambda) && (yield* this.#solveDual(lambda, lastLambda, penalties))) return true;

    let lastDecrement = Infinity;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      const objective = this.#at.loss + penaltyOf(penalties, this.#at.theta);
      const scale = Math.max(Math.abs(objective), 1e-6 * this.#startingLoss);
      if (this.#withoutHessian) return yield* this.#solveWithoutHessian(penalties, tolerance * scale);

      const coordinates = this.#coordinates;
      const point = {
        ...this.#goal,
        origin: gather(this.#at.theta, coordinates),
        l1: gather(penalties.l1, coordinates),
        l2: gather(penalties.l2, coordinates),
      };
      const isSolved = yield* this.#quadratic.solve(point, scale);
      if (this.#isHessianSingle && !(this.#quadratic.leastPivot >= LEAST_SINGLE_PIVOT)) {
        this.#needsDoubles = true;
        yield* this.#renewHessian(penalties);
        lastDecrement = Infinity;
        continue;
      }
      const { step, decrement } = this.#stepTo(point);
      const mayBeRounding = this.#loss.isQuadratic || decrement <= ROUNDING_DECREMENT * scale;
      const isStalled = mayBeRounding && decrement > lastDecrement / 2;
      const isAtRest = decrement <= tolerance * scale || isStalled;
      if (isAtRest) this.#solution = addScaled(this.#at.theta.slice(), step, 1);
      else {
        const wasFresh = this.#isHessianFresh;
        const hasMoved = yield* this.#search(step, penalties, objective);
        if (!hasMoved && wasFresh) return false;
        if (!hasMoved) this.#slowSteps = Infinity;
        if (decrement > SLOW_RATIO * lastDecrement) this.#slowSteps++;
      }
      lastDecrement = decrement;

      if (this.#hasViolator(penalties) || !isAtRest && this.#slowSteps > this.#hessianCost()) {
        yield* this.#renewHessian(penalties);
        lastDecrement = Infinity;
      } else if (isAtRest) return isSolved;
    }
    return false;
  }

  /** The loss at the point last evaluated. */
  get loss(): number {
    return this.#at.loss;
  }

  /** Whether the features in use were too nearly collinear for the last solve. */
  get lostDigits(): boolean {
    // A multinomial's Hessian is singular on sound data too: adding a slope to every class changes nothing.
    if (this.#withoutHessian || this.#predictors > 1) return false;
    return this.#quadratic.leastPivot < LEAST_USABLE_PIVOT;
  }

  #featureOf(coordinate: number): number {
    return this.features[Math.floor(coordinate / this.#predictors)];
  }

  #penaltiesAt(lambda: number): Penalties {
    const predictors = this.#predictors;
    const l1 = new Float64Array(this.#solution.length);
    const l2 = new Float64Array(this.#solution.length);
    const { features } = this;
    const unit = this.#unit;
    for (let column = +(features[0] === INTERCEPT); column < features.length; column++) {
      const absolute = unit.l1[features[column]] && lambda * unit.l1[features[column]];
      const squared = unit.l2[features[column]] && lambda * unit.l2[features[column]];
      for (let at = column * predictors; at < (column + 1) * predictors; at++) {
        l1[at] = squared === Infinity ? Infinity : absolute;
        l2[at] = squared;
      }
    }
    // Only the differences between the classes' intercepts matter, so the first stays at 0.
    if (predictors > 1 && this.features[0] === INTERCEPT) l1[0] = Infinity;
    return { l1, l2 };
  }

  #moveTo(at: Evaluated): void {
    this.#at = at;
    this.#solution = at.theta;
    this.#isEvaluated = true;
    this.#goal = { theta: gather(at.theta, this.#coordinates), score: gather(at.score, this.#coordinates) };
  }

  /** The step from the point last evaluated to the model's minimum, and its squared length in the model's curvature. */
  #stepTo({ theta, score, l2 }: PenalizedPoint): { step: Float64Array; decrement: number } {
    const step = new Float64Array(this.#at.theta.length);
    let decrement = 0;
    this.#coordinates.forEach((j, place) => {
      step[j] = theta[place] - this.#at.theta[j];
      if (step[j] !== 0) decrement += step[j] * (this.#at.score[j] - score[place] + l2[place] * step[j]);
    });
    return { step, decrement };
  }

  /** Takes as much of `step` as lowers the objective, and returns whether any does. */
  *#search(step: Float64Array, penalties: Penalties, objective: number): Steps<boolean> {
    const from = this.#at;
    const goal = addScaled(from.theta.slice(), step, 1);
    const fall = dot(step, from.score) + penaltyOf(penalties, from.theta) - penaltyOf(penalties, goal);
    const isExact = this.#loss.isQuadratic;
    for (const { point, length } of halvedSteps(from.theta, step, this.#isHessianFresh ? 1e-15 : 0.1)) {
      const there = yield* this.#columns.evaluate(point);
      const actual = objective - there.loss - penaltyOf(penalties, point);
      // The terms of a deviance can be far larger than their sum, and so can their rounding.
      if (!isExact && !fallsEnough(actual, length * fall, 1e3 * Math.abs(objective))) {
        this.#slowSteps++;
        continue;
      }
      this.#moveTo(there);
      if (isExact) return true;
      const taken = gather(addScaled(point.slice(), from.theta, -1), this.#coordinates);
      this.#quadratic.learnCurvature(taken, addScaled(gather(from.score, this.#coordinates), this.#goal.score, -1));
      this.#isHessianFresh = false;
      return true;
    }
    // The loss must remember this point again, and not the last one tried.
    this.#moveTo(yield* this.#columns.evaluate(from.theta));
    return false;
  }

  #curvature(): number {
    let total = 0;
    for (let a = 0; a < this.#predictors; a++) {
      const curvatures = this.#loss.curvatures(a, a, 0, this.#data.rowCount);
      for (let i = 0; i < curvatures.length; i++) total += curvatures[i];
    }
    return total;
  }

  /** Most of the change in the Hessian along a path is one of scale. */
  #followCurvature(): void {
    if (this.#loss.isQuadratic || this.#withoutHessian || this.#coordinates.length === 0) return;
    const curvature = this.#curvature();
    const ratio = curvature / this.#totalCurvature;
    if (!(ratio > 0 && ratio < Infinity) || ratio === 1) return;
    this.#quadratic.rescale(ratio);
    this.#totalCurvature = curvature;
    this.#moveTo(this.#at);
  }

  /** What forming the Hessian costs, in evaluations. */
  #hessianCost(): number {
    if (this.#loss.isQuadratic) return Infinity;
    const size = this.#coordinates.length;
    return 1 + 0.2 * size * size / (size + this.#solution.length + 50 * this.#predictors);
  }

  /** For each coordinate, its score as a multiple of its threshold, which it must pass to leave zero; infinite if it has. */
  #eagerness({ l1 }: Penalties): Float64Array {
    const { theta, score } = this.#at;
    const eagerness = new Float64Array(score.length);
    for (let j = 0; j < score.length; j++) {
      eagerness[j] = theta[j] !== 0 || l1[j] === 0 ? Infinity : Math.abs(score[j]) / l1[j];
    }
    return eagerness;
  }

  #hasViolator(penalties: Penalties): boolean {
    const eagerness = this.#eagerness(penalties);
    for (const j of this.#coordinates) eagerness[j] = 0;
    return eagerness.some((value) => value > THRESHOLD_MARGIN);
  }

  /** Chooses the coordinates anew, and forms their Hessian. Under squared loss it only adds to the old one. */
  *#renewHessian(penalties: Penalties): Steps {
    const { theta } = this.#at;
    const { isQuadratic } = this.#loss;
    const eagerness = this.#eagerness(penalties);
    const most = penalties.l2.some((weight) => weight > 0) ? MOST_RIDGE_COORDINATES : MOST_COORDINATES;
    const kept = isQuadratic && this.#coordinates.length < most ? this.#coordinates : [];
    for (const j of kept) eagerness[j] = 0;

    const needed: number[] = [];
    const candidates: number[] = [];
    eagerness.forEach((value, j) => {
      if (value === Infinity) needed.push(j);
      else if (value > (isQuadratic ? NEAR_THRESHOLD : 0)) candidates.push(j);
    });
    if (needed.length > most) {
      this.#withoutHessian = { spreads: columnScales(this.#data, this.#data.weights).scale, history: [] };
      return;
    }
    candidates.sort((a, b) => eagerness[b] - eagerness[a]);
    const room = 16 + (kept.length + needed.length) / 3;
    // Once half of tall data's coordinates are in, the rest cost less now than the Hessians on the way to them would.
    const total = this.#predictors * this.#data.featureCount;
    const takesAll = !isQuadratic && theta.length >= total && 2 * (needed.length + room) > total &&
      total < Math.min(most, this.#data.rowCount / 4);
    const added = [...needed, ...takesAll ? candidates : candidates.slice(0, room)];
    added.sort((a, b) => a % this.#predictors - b % this.#predictors || a - b);

    this.#coordinates = [...kept, ...added];
    this.#quadratic.setRows(kept.length, yield* this.#hessianFrom(kept.length));
    this.#totalCurvature = this.#curvature();
    this.#slowSteps = 0;
    this.#isHessianFresh = true;
    this.#moveTo(this.#at);
  }

  *#hessianFrom(first: number): Steps<Block> {
    const coordinates = this.#coordinates;
    this.#isHessianSingle = !this.#needsDoubles && coordinates.length >= LEAST_SINGLE_SIZE;
    const hessian = yield* this.#columns.hessian(coordinates, first, this.#isHessianSingle);
    if (!this.#isHessianSingle || suitsSingles(hessian)) return hessian;
    this.#needsDoubles = true;
    return yield* this.#hessianFrom(first);
  }

  #suitsDual(lambda: number, lastLambda: number): boolean {
    const { rowCount } = this.#data;
    if (!this.#loss.isQuadratic || this.#dual === false || rowCount > MOST_DUAL_ROWS) return false;
    if (!(lambda > 0 && lastLambda > 0 && lastLambda < Infinity)) return false;
    const nonzero = this.#solution.reduce((count, value) => count + +(value !== 0), 0);
    const isMany = nonzero > Math.max(LEAST_DUAL_SLOPES, DUAL_SLOPES_PER_ROW * rowCount);
    return isMany && this.#unit.l2.every((weight) => weight > 0);
  }

  /** Returns whether it found the minimum. If not, the point stays where it was. */
  *#solveDual(lambda: number, lastLambda: number, penalties: Penalties): Steps<boolean> {
    const dual = this.#dual ||= new DualSolver(this.#data, this.#loss, this.#columns, this.#unit);
    // Residuals in proportion to lambda keep every slope as it is.
    const residuals = this.#loss.residuals[0].map((residual) => residual * lambda / lastLambda);
    const theta = yield* dual.solve(lambda, penalties, residuals);
    if (!theta) this.#dual = false;
    this.#moveTo(yield* this.#columns.evaluate(theta ?? this.#at.theta));
    return theta !== undefined;
  }

  *#solveWithoutHessian(penalties: Penalties, tolerance: number): Steps<boolean> {
    const { spreads, history } = this.#withoutHessian!;
    const curvature = this.#curvature() / this.#predictors;
    const diagonal = this.#solution.map((_, j) => curvature * (spreads[this.#featureOf(j)] ?? 1) ** 2);
    const evaluate = (theta: Float64Array): Steps<Evaluated> => this.#columns.evaluate(theta);
    const { at, converged } = yield* minimizeOrthantWise(
      { ...penalties, evaluate, diagonal, history, tolerance },
      this.#at,
    );
    this.#moveTo(converged ? at : yield* evaluate(at.theta));
    return converged;
  }
}
