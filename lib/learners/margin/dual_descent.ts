/**
 * The support vector machine by coordinate descent on its dual, with shrinking: Hsieh, Chang, Lin, Keerthi and
 * Sundararajan, "A dual coordinate descent method for large-scale linear SVM", 2008. The intercept is free: it is the
 * multiplier of the dual's constraint Σ α y = 0, found by the method of multipliers.
 */
import type { PackedRows } from "../../numeric/packed_rows.ts";
import { Random } from "../../numeric/random.ts";
import { addScaled, dot, mean, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { LinearState } from "../linear/single_index.ts";

/** The most by which a margin may be on the wrong side of 1. */
const TOLERANCE = 1e-8;
/** The rows that were set aside come back when the violation has fallen to this share of that of all rows. */
const SHRUNK_SHARE = 1e-2;
/** Conjugate gradients stop at this share of the squared gradient. */
const FACE_SHARE = 1e-3;
const SWEEPS_PER_FACE = 10;

class DualDescent {
  /** The rows that are still visited come first. */
  readonly #order: Int32Array;
  readonly #duals: Float64Array;
  readonly #curvatures: Float64Array;
  readonly #random = new Random(0, "dual descent");
  /** The weight of ½ (Σ α y)² in the dual: the square of a typical entry of a row. */
  readonly #stiffness: number;
  #multiplier = 0;
  #imbalance = 0;
  activeCount: number;

  constructor(readonly rows: PackedRows, readonly signs: Float64Array, readonly costs: Float64Array) {
    this.#order = range(signs.length).filter((row) => costs[row] > 0);
    this.activeCount = this.#order.length;
    this.#duals = new Float64Array(signs.length);
    const squares = signs.map((_, row) => rows.squaredNorm(row));
    this.#stiffness = mean(squares) / Math.sqrt(rows.vector.length);
    this.#curvatures = squares.map((square) => square + this.#stiffness);
    rows.vector.fill(0);
  }

  get isShrunk(): boolean {
    return this.activeCount < this.#order.length;
  }

  /** Without a row on the margin, many intercepts are equally good. */
  get isUnique(): boolean {
    return this.#duals.some((dual, row) => dual > 1e-6 * this.costs[row] && dual < (1 - 1e-6) * this.costs[row]);
  }

  get boundary(): LinearState {
    const { vector, base } = this.rows;
    return { intercept: this.#multiplier - dot(vector, base), slopes: vector.slice() };
  }

  restoreRows(): void {
    this.activeCount = this.#order.length;
  }

  /**
   * Visits the active rows in random order, and sets aside those that a gradient beyond `limit` holds at a bound.
   * Gives the largest violation of the conditions of a minimum.
   */
  sweep(limit: number): number {
    const { rows, signs, costs } = this;
    const order = this.#order;
    const duals = this.#duals;
    const stiffness = this.#stiffness;
    let imbalance = this.#imbalance;
    let count = this.activeCount;
    let violation = 0;
    this.#random.shuffle(order.subarray(0, count));
    for (let at = 0; at < count; at++) {
      const row = order[at];
      const dual = duals[row];
      const gradient = signs[row] * (rows.dot(row) + this.#multiplier + stiffness * imbalance) - 1;
      if (dual === 0 ? gradient >= 0 : dual === costs[row] && gradient <= 0) {
        if (Math.abs(gradient) <= limit) continue;
        order[at--] = order[--count];
        order[count] = row;
        continue;
      }
      violation = Math.max(violation, Math.abs(gradient));
      duals[row] = Math.max(0, Math.min(costs[row], dual - gradient / this.#curvatures[row]));
      const change = signs[row] * (duals[row] - dual);
      rows.add(row, change);
      imbalance += change;
    }
    this.activeCount = count;
    this.#imbalance = imbalance;
    this.#multiplier += stiffness * imbalance;
    return Math.max(violation, stiffness * Math.abs(imbalance));
  }

  /**
   * Conjugate gradients on the duals that lie between their bounds, until one reaches a bound. Sweeps alone are slow
   * when such rows are nearly as many as the features. Gives the number of visits to rows.
   */
  descendFace(): number {
    const { rows, signs, costs } = this;
    const duals = this.#duals;
    const stiffness = this.#stiffness;
    const free = this.#order.subarray(0, this.activeCount).filter((row) => duals[row] > 0 && duals[row] < costs[row]);
    const residual = this.#marginsOf(free, this.#multiplier + stiffness * this.#imbalance);
    for (let k = 0; k < free.length; k++) residual[k] = signs[free[k]] - residual[k];
    const slopes = rows.vector.slice();
    let direction: Float64Array = residual.slice();
    let size = dot(residual, residual);
    const goal = FACE_SHARE * size;
    let steps = 0;
    for (let isInside = true; isInside && size > goal && steps < free.length; steps++) {
      rows.vector.fill(0);
      let room = Infinity;
      for (let k = 0; k < free.length; k++) {
        const row = free[k];
        const rate = signs[row] * direction[k];
        rows.add(row, direction[k]);
        room = Math.min(room, (rate > 0 ? costs[row] - duals[row] : duals[row]) / Math.abs(rate));
      }
      const image = this.#marginsOf(free, stiffness * sum(direction));
      const length = Math.min(room, size / Math.abs(dot(direction, image)));
      isInside = length < room;
      for (let k = 0; k < free.length; k++) {
        const row = free[k];
        duals[row] = Math.max(0, Math.min(costs[row], duals[row] + length * signs[row] * direction[k]));
      }
      addScaled(slopes, rows.vector, length);
      this.#imbalance += length * sum(direction);
      addScaled(residual, image, -length);
      const nextSize = dot(residual, residual);
      direction = addScaled(residual.slice(), direction, nextSize / size);
      size = nextSize;
    }
    rows.vector.set(slopes);
    return (steps + 1) * free.length;
  }

  #marginsOf(some: Int32Array, intercept: number): Float64Array {
    const margins = new Float64Array(some.length);
    for (let k = 0; k < some.length; k++) margins[k] = intercept + this.rows.dot(some[k]);
    return margins;
  }
}

/**
 * Minimises Σ cost × max(0, 1 − sign × f(x)) + ½ |slopes|². Gives nothing if that takes more than `mostVisits` to rows,
 * as it does for features of very unequal spread, or if the answer is not unique.
 */
export async function descendDual(
  rows: PackedRows,
  signs: Float64Array,
  costs: Float64Array,
  mostVisits: number,
  job: Job,
): Promise<LinearState | undefined> {
  const descent = new DualDescent(rows, signs, costs);
  let violation = Infinity;
  let goal = 0;
  for (let sweeps = 1, visits = 0; visits < mostVisits; sweeps++) {
    if (sweeps % SWEEPS_PER_FACE === 0) visits += descent.descendFace();
    const isWhole = !descent.isShrunk;
    visits += descent.activeCount + 1;
    violation = descent.sweep(violation);
    if (Number.isNaN(violation)) return undefined;
    if (isWhole && violation <= TOLERANCE) return descent.isUnique ? descent.boundary : undefined;
    if (isWhole) goal = Math.max(TOLERANCE / 2, SHRUNK_SHARE * violation);
    else if (violation <= goal) descent.restoreRows();
    await job.checkpoint();
  }
}
