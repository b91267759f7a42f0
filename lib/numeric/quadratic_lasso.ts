import { activeSetKernel } from "./kernels/active_set.ts";
import type { Block } from "./block.ts";
import type { Steps } from "./steps.ts";
import { dot, grown } from "./vector.ts";

/** The weights of Σ l1ⱼ |θⱼ| + ½ l2ⱼ θⱼ². */
export interface Penalties {
  readonly l1: Float64Array;
  readonly l2: Float64Array;
}

/** A point θ, and minus the gradient of the loss there. Solving moves both in place. */
export interface PenalizedPoint extends Penalties {
  readonly theta: Float64Array;
  readonly score: Float64Array;
  /** Where the score was last worked out from the data, if not at 0. Its rounding grows with the distance from there. */
  readonly origin?: Float64Array;
}

export function penaltyOf({ l1, l2 }: Penalties, theta: Float64Array): number {
  let total = 0;
  for (let j = 0; j < theta.length; j++) {
    if (theta[j] !== 0) total += l1[j] * Math.abs(theta[j]) + l2[j] * theta[j] * theta[j] / 2;
  }
  return total;
}

// A squared pivot is kept above this share of its diagonal entry. The step along a direction of no curvature is then
// long but finite, and ends where another coordinate reaches zero.
const LEAST_PIVOT = 1e-13;
// Below this share a coordinate depends on the active ones, and enters only when it is the best candidate.
const DEPENDENT_PIVOT = 1e-9;
// The share of a score's terms that rounding may leave.
const ROUNDING = 1e-12;
const MOST_STALLS = 3;
// A smaller problem is solved in a few milliseconds, and needs no pauses.
const LEAST_PAUSED_SIZE = 300;

/**
 * Minimises a convex quadratic plus {@linkcode Penalties} by an active-set method. The Cholesky factor of the nonzero
 * coordinates is kept from one call to the next, so a coordinate enters or leaves in O(k²) time. The answer is exact to
 * rounding however correlated the coordinates are.
 */
export class QuadraticLasso {
  readonly #kernel = activeSetKernel.borrow();
  #at = { information: 0, factor: 0, work: 0, vector: 0, indices: 0 };
  #capacity = 0;
  #stride = 0;
  #size = 0;
  #information: Float64Array = new Float64Array(0);
  #factor: Float64Array = new Float64Array(0);
  #work: Float64Array = new Float64Array(0);
  #vector: Float64Array = new Float64Array(0);
  #indices: Int32Array = new Int32Array(0);
  #diagonal: Float64Array = new Float64Array(0);
  /** The coordinates in the factor, in its order. */
  #active: number[] = [];
  /** For each coordinate, its sign if it is active, and else 0. */
  #signs: Float64Array = new Float64Array(0);
  /** For each active coordinate, the l2 that the factor holds. */
  #ridges: Float64Array = new Float64Array(0);
  #isFactored = false;

  /** Lets the next solver have this one's memory. */
  release(): void {
    activeSetKernel.giveBack(this.#kernel);
  }

  /** Replaces the Hessian's rows from `first` on, and ends it there. Only the lower triangle is read. */
  setRows(first: number, { rows, columns, values, stride: sourceStride = columns }: Block): void {
    if (first < this.#size) this.#isFactored = false;
    this.#size = first;
    this.#reserve(first + rows);
    this.#size = first + rows;
    const information = this.#information;
    const stride = this.#stride;
    for (let i = first; i < this.#size; i++) {
      const from = (i - first) * sourceStride;
      information.set(values.subarray(from, from + i + 1), i * stride);
      for (let j = 0; j < i; j++) information[j * stride + i] = values[from + j];
      this.#diagonal[i] = values[from + i];
      this.#signs[i] = 0;
    }
  }

  /** After a solve, the least share of an active coordinate's curvature that those before it leave unexplained. */
  get leastPivot(): number {
    const shareOf = (j: number, place: number): number =>
      this.#factor[place * this.#stride + place] ** 2 / (this.#diagonal[j] + this.#ridges[j]);
    return this.#active.reduce((least, j, place) => Math.min(least, shareOf(j, place)), 1);
  }

  /** Multiplies the Hessian by a number. */
  rescale(ratio: number): void {
    const { run } = this.#kernel;
    run.scaleSquare(this.#at.information, 8 * this.#stride, this.#size, ratio);
    run.scaleSquare(this.#at.factor, 8 * this.#stride, this.#active.length, Math.sqrt(ratio));
    for (let j = 0; j < this.#size; j++) {
      this.#diagonal[j] *= ratio;
      this.#ridges[j] *= ratio;
    }
  }

  /** The BFGS update: afterwards the Hessian takes `step` to `change`, the fall in the score over that step. */
  learnCurvature(step: Float64Array, change: Float64Array): void {
    const expected = new Float64Array(this.#size);
    this.#addProduct(expected, step, 1);
    const actualCurvature = dot(step, change);
    const expectedCurvature = dot(step, expected);
    if (!(expectedCurvature > 0 && actualCurvature > 1e-4 * expectedCurvature)) return;
    this.#addOuterProduct(change, 1 / actualCurvature);
    this.#addOuterProduct(expected, -1 / expectedCurvature);
  }

  /**
   * Moves `point` to the minimum, and returns whether it got there. `lossScale` is the size of the loss, against which
   * rounding is judged.
   */
  *solve(point: PenalizedPoint, lossScale: number): Steps<boolean> {
    const pauses = this.#size >= LEAST_PAUSED_SIZE;
    this.#matchFactor(point);
    const start = this.#check(point, lossScale);
    if (start.isStationary && start.violators.length === 0) return true;
    let stalls = 0;
    for (let round = 0; round < 100 + 10 * this.#size; round++) {
      const before = point.theta.slice();
      for (let remaining = 1; remaining > 0;) {
        remaining *= 1 - this.#stepAmongSigns(point, before, remaining);
        if (pauses) yield;
      }
      const moves = point.theta.map((value, j) => value - before[j]);
      this.#addProduct(point.score, moves, -1);

      // In exact arithmetic every round after the first brings in a coordinate.
      const hasGained = this.#active.some((j) => before[j] === 0);
      stalls = round > 0 && !hasGained ? stalls + 1 : 0;
      const { violators, isStationary } = this.#check(point, lossScale);
      if (violators.length === 0 && isStationary || stalls > MOST_STALLS) return true;
      const room = stalls ? 1 : 8 + (this.#active.length >> 3);
      let entered = 0;
      for (const j of violators) {
        if (entered >= room && point.l1[j] > 0) break;
        if (this.#append(j, Math.sign(point.score[j]), point.l2[j], entered === 0)) entered++;
        if (pauses) yield;
      }
    }
    return false;
  }

  #reserve(size: number): void {
    if (size <= this.#capacity && this.#stride > 0) return;
    const oldStride = this.#stride;
    const capacity = Math.max(size, Math.ceil(1.5 * this.#capacity));
    // The kernels work on a few rows and columns past the end. An odd number of cache lines spreads the rows.
    const stride = 8 * (Math.ceil(capacity / 8) + 1 | 1);
    const square = 8 * stride * stride;
    const kernel = this.#kernel;
    const at = kernel.layout({
      information: square,
      factor: square,
      work: 8 * stride,
      vector: 8 * stride,
      indices: 4 * stride,
    });
    this.#information = kernel.float64(at.information, stride * stride);
    this.#factor = kernel.float64(at.factor, stride * stride);
    this.#work = kernel.float64(at.work, stride);
    this.#vector = kernel.float64(at.vector, stride);
    this.#indices = kernel.int32(at.indices, stride);
    for (let i = this.#size - 1; i > 0; i--) {
      this.#information.copyWithin(i * stride, i * oldStride, i * oldStride + this.#size);
    }
    this.#at = at;
    this.#capacity = capacity;
    this.#stride = stride;
    this.#diagonal = grown(this.#diagonal, capacity);
    this.#signs = grown(this.#signs, capacity);
    this.#ridges = grown(this.#ridges, capacity);
    this.#isFactored = false;
  }

  /** target += sign × Hessian × vector, reading only the rows where the vector is not 0. */
  #addProduct(target: Float64Array, vector: Float64Array, sign: number): void {
    const { information, work, indices, vector: sums } = this.#at;
    const size = this.#size;
    let count = 0;
    for (let j = 0; j < size; j++) {
      if (vector[j] === 0) continue;
      this.#indices[count] = j;
      this.#work[count++] = sign * vector[j];
    }
    this.#vector.set(target);
    this.#kernel.run.addCombination(sums, information, 8 * this.#stride, indices, work, count, 8 * size);
    target.set(this.#vector.subarray(0, size));
  }

  #addOuterProduct(vector: Float64Array, weight: number): void {
    const { run } = this.#kernel;
    const { information, factor, work } = this.#at;
    const active = this.#active;
    const step = 8 * this.#stride;
    this.#work.set(vector);
    run.addOuterProduct(information, step, this.#size, work, weight);
    for (let j = 0; j < this.#size; j++) this.#diagonal[j] += weight * vector[j] * vector[j];
    if (!this.#isFactored) return;
    const root = Math.sqrt(Math.abs(weight));
    for (let place = 0; place < active.length; place++) this.#work[place] = root * vector[active[place]];
    this.#isFactored = run.updateFactor(factor, step, active.length, work, 0, Math.sign(weight)) === 1;
  }

  /** Makes the factor that of the nonzero coordinates, with their present ridge penalties. */
  #matchFactor({ theta, l2 }: PenalizedPoint): void {
    const signs = this.#signs;
    if (!this.#isFactored || this.#active.some((j) => this.#ridges[j] !== l2[j])) return this.#factorize(theta, l2);
    for (let place = this.#active.length - 1; place >= 0; place--) {
      if (theta[this.#active[place]] === 0) this.#remove(place);
    }
    for (let j = 0; j < this.#size; j++) {
      if (theta[j] !== 0 && signs[j] === 0) this.#append(j, 1, l2[j], true);
      signs[j] = Math.sign(theta[j]);
    }
  }

  #factorize(theta: Float64Array, l2: Float64Array): void {
    const information = this.#information;
    const factor = this.#factor;
    const stride = this.#stride;
    const active: number[] = [];
    for (let j = 0; j < this.#size; j++) {
      this.#signs[j] = this.#diagonal[j] + l2[j] > 0 ? Math.sign(theta[j]) : 0;
      if (this.#signs[j] !== 0) active.push(j);
    }
    for (let place = 0; place < active.length; place++) {
      const j = active[place];
      const row = place * stride;
      for (let other = place; other < active.length; other++) {
        factor[row + other] = -information[j * stride + active[other]];
      }
      factor[row + place] -= l2[j];
      this.#work[place] = LEAST_PIVOT * (this.#diagonal[j] + l2[j]);
      this.#ridges[j] = l2[j];
    }
    this.#kernel.run.factorize(this.#at.factor, 8 * stride, active.length, this.#at.work);
    this.#active = active;
    this.#isFactored = true;
  }

  /** Brings a coordinate into the factor, unless it depends on those there and is not `forced`. */
  #append(j: number, sign: number, ridge: number, forced: boolean): boolean {
    const active = this.#active;
    const count = active.length;
    const stride = this.#stride;
    const work = this.#work;
    const factor = this.#factor;
    for (let place = 0; place < count; place++) work[place] = this.#information[j * stride + active[place]];
    this.#kernel.run.solveTransposed(this.#at.factor, 8 * stride, count, this.#at.work);
    const diagonal = this.#diagonal[j] + ridge;
    let pivot = diagonal;
    for (let place = 0; place < count; place++) {
      pivot -= work[place] * work[place];
      factor[place * stride + count] = work[place];
    }
    if (!forced && pivot < DEPENDENT_PIVOT * diagonal) return false;
    factor[count * stride + count] = Math.sqrt(Math.max(pivot, LEAST_PIVOT * diagonal));
    active.push(j);
    this.#signs[j] = sign;
    this.#ridges[j] = ridge;
    return true;
  }

  #remove(place: number): void {
    this.#kernel.run.removeColumn(this.#at.factor, 8 * this.#stride, this.#active.length, place, this.#at.work);
    this.#signs[this.#active[place]] = 0;
    this.#active.splice(place, 1);
  }

  /**
   * Steps towards the minimum among the present signs, as far as the first zero, and returns the share of the way
   * that it went. The score stays that at `before`, as every active coordinate has the same share of its pull `remaining`.
   */
  #stepAmongSigns({ theta, score, l1, l2 }: PenalizedPoint, before: Float64Array, remaining: number): number {
    const { run } = this.#kernel;
    const active = this.#active;
    const signs = this.#signs;
    const step = this.#vector;
    for (let place = 0; place < active.length; place++) {
      const j = active[place];
      step[place] = remaining * (score[j] - l2[j] * before[j] - l1[j] * signs[j]);
    }
    run.solveTransposed(this.#at.factor, 8 * this.#stride, active.length, this.#at.vector);
    run.solveUpper(this.#at.factor, 8 * this.#stride, active.length, this.#at.vector);

    const limitOf = (place: number): number => {
      const j = active[place];
      return l1[j] > 0 && signs[j] * step[place] < 0 ? Math.abs(theta[j] / step[place]) : Infinity;
    };
    let length = 1;
    for (let place = 0; place < active.length; place++) length = Math.min(length, limitOf(place));
    for (let place = active.length - 1; place >= 0; place--) {
      const j = active[place];
      const reachesZero = limitOf(place) === length;
      theta[j] = reachesZero ? 0 : theta[j] + length * step[place];
      if (reachesZero) this.#remove(place);
    }
    return length;
  }

  /** The coordinates that would leave zero, the most eager first, and whether the active ones are at rest. */
  #check(
    { theta, score, origin, l1, l2 }: PenalizedPoint,
    lossScale: number,
  ): { violators: number[]; isStationary: boolean } {
    const diagonal = this.#diagonal;
    const signs = this.#signs;
    const excess = this.#vector;
    let noise = Math.sqrt(lossScale);
    for (const j of this.#active) {
      noise += Math.sqrt(Math.abs(diagonal[j] + l2[j])) * Math.abs(theta[j] - (origin?.[j] ?? 0));
    }
    noise *= ROUNDING;

    const violators: number[] = [];
    let isStationary = true;
    for (let j = 0; j < this.#size; j++) {
      const isActive = signs[j] !== 0;
      const pull = isActive ? Math.abs(score[j] - l2[j] * theta[j] - l1[j] * signs[j]) : Math.abs(score[j]) - l1[j];
      if (!(pull > 0 && diagonal[j] + l2[j] > 0)) continue;
      excess[j] = pull / Math.sqrt(diagonal[j] + l2[j]);
      if (excess[j] <= noise) continue;
      if (isActive) isStationary = false;
      else violators.push(j);
    }
    return { violators: violators.sort((a, b) => excess[b] - excess[a]), isStationary };
  }
}
