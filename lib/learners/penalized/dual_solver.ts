import type { Dataset } from "../../data/dataset.ts";
import { activeSetKernel } from "../../numeric/kernels/active_set.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { addProduct } from "../../numeric/product.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { rowStart } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { addScaled, dot, grown, sum } from "../../numeric/vector.ts";
import { INTERCEPT } from "./column_tiles.ts";
import { type PathLoss, weightsOf } from "./path_loss.ts";
import type { WorkingColumns } from "./working_columns.ts";

const MOST_STEPS = 40;
const BISECTIONS = 12;
// Slopes come from dividing by the ridge penalty, so a row's products may not outweigh that by more than this.
const MOST_PRODUCT = 1e6;

/** The slope of each column whose score is `scores` + `length` × `moves`. The intercept gets 0. */
function slopesAt({ l1, l2 }: Penalties, scores: Float64Array, moves: Float64Array, length: number): Float64Array {
  const slopes = new Float64Array(scores.length);
  for (let c = 0; c < slopes.length; c++) {
    const score = scores[c] + length * moves[c];
    if (l2[c] > 0 && Math.abs(score) > l1[c]) slopes[c] = (score - Math.sign(score) * l1[c]) / l2[c];
  }
  return slopes;
}

/** Where a rising `derivative` reaches 0, or 1 if that comes first. */
function stepLength(derivative: (length: number) => number): number {
  if (derivative(1) <= 0) return 1;
  let low = 0;
  let high = 1;
  for (let round = 0; round < BISECTIONS; round++) {
    const middle = (low + high) / 2;
    if (derivative(middle) < 0) low = middle;
    else high = middle;
  }
  return high;
}

/**
 * The Gaussian elastic net by Newton's method on its dual, whose unknowns are the rows' weighted residuals r. A slope is
 * then its soft-thresholded score x'r over its ridge penalty. The equations have a size of n however many slopes are
 * nonzero, and a step that changes no sign is exact.
 */
export class DualSolver {
  readonly #data: Dataset;
  readonly #loss: PathLoss;
  readonly #columns: WorkingColumns;
  readonly #unit: Penalties;
  readonly #weights: Float64Array;
  /** The lower triangle of Σ x x' / l2 at lambda 1, over the columns that have a sign. */
  readonly #products: Matrix;
  readonly #kernel = activeSetKernel.create();
  readonly #stride: number;
  readonly #at: Record<"factor" | "vector", number>;
  #signs: Float64Array = new Float64Array(0);

  /** `unit` holds each feature's penalties at lambda 1, and every `l2` is above 0. */
  constructor(data: Dataset, loss: PathLoss, columns: WorkingColumns, unit: Penalties) {
    this.#data = data;
    this.#loss = loss;
    this.#columns = columns;
    this.#unit = unit;
    this.#weights = weightsOf(data);
    this.#products = zeros(data.rowCount);
    // The kernel works on a few rows and columns past the end.
    this.#stride = 8 * (Math.ceil(data.rowCount / 8) + 1 | 1);
    this.#at = this.#kernel.layout({ factor: 8 * this.#stride ** 2, vector: 8 * this.#stride });
  }

  /**
   * The coefficients under `penalties`, which are the columns' at `lambda`, from a guess at the `residuals` that it
   * overwrites. Gives nothing if the ridge penalty is too small for it.
   */
  *solve(lambda: number, penalties: Penalties, residuals: Float64Array): Steps<Float64Array | undefined> {
    const columns = this.#columns;
    const hasIntercept = columns.features[0] === INTERCEPT;
    const scores = columns.scoresOf(residuals);
    let theta = slopesAt(penalties, scores, scores, 0);
    let intercept = 0;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      // Once the signs hold, one more step on the same factor makes up for its rounding.
      const isLast = !this.#follow(theta) && steps > 0;
      if (!isLast && !this.#factorAt(lambda)) return undefined;

      if (hasIntercept) theta[0] = intercept;
      yield* columns.evaluate(theta);
      const gaps = this.#loss.residuals[0].map((own, i) => (own - residuals[i]) / this.#weights[i]);
      const step = this.#solveFactored(gaps);
      if (hasIntercept) {
        // The intercept is the multiplier that keeps the residuals' sum at 0.
        const ofOnes = this.#solveFactored(new Float64Array(step.length).fill(1));
        const change = (sum(step) + sum(residuals)) / sum(ofOnes);
        addScaled(step, ofOnes, -change);
        intercept += change;
      }

      const moves = columns.scoresOf(step);
      const curvature = dot(step, step.map((value, i) => value / this.#weights[i]));
      const level = dot(step, gaps) + dot(moves, slopesAt(penalties, scores, moves, 0));
      const derivative = (length: number): number =>
        length * curvature + dot(moves, slopesAt(penalties, scores, moves, length)) - level;
      const keepsSigns = this.#hasSigns(slopesAt(penalties, scores, moves, 1));
      const length = keepsSigns ? 1 : stepLength(derivative);
      theta = slopesAt(penalties, scores, moves, length);
      if (isLast && keepsSigns) return theta.fill(intercept, 0, +hasIntercept);
      addScaled(residuals, step, length);
      addScaled(scores, moves, length);
    }
  }

  #hasSigns(slopes: Float64Array): boolean {
    return slopes.every((slope, c) => Math.sign(slope) === this.#signs[c]);
  }

  /** Makes the products those of the nonzero `slopes`, and says whether any has entered or left. */
  #follow(slopes: Float64Array): boolean {
    const { features, tiles: { centers } } = this.#columns;
    const data = this.#data;
    const { values, rowCount } = data;
    const signs = grown(this.#signs, slopes.length);
    const changed = [...slopes.keys()].filter((c) => (slopes[c] !== 0) !== (signs[c] !== 0));
    this.#signs = slopes.map(Math.sign);
    if (changed.length === 0) return false;

    const plain = zeros(rowCount, changed.length);
    const scaled = zeros(rowCount, changed.length);
    const factors = changed.map((c) => (slopes[c] === 0 ? -1 : 1) / this.#unit.l2[features[c]]);
    for (let i = 0, at = 0; i < rowCount; i++) {
      const start = rowStart(data, i);
      for (let place = 0; place < changed.length; place++, at++) {
        plain.values[at] = values[start + features[changed[place]]] - centers[features[changed[place]]];
        scaled.values[at] = factors[place] * plain.values[at];
      }
    }
    addProduct(this.#products, scaled, plain, { transposeB: true, lowerOnly: true });
    return true;
  }

  /** Factors the dual's Hessian, 1 / weights + products / lambda, unless that would lose too many digits. */
  #factorAt(lambda: number): boolean {
    const { rows: size, values: products } = this.#products;
    const stride = this.#stride;
    const factor = this.#kernel.float64(this.#at.factor, size * stride);
    const floors = this.#kernel.float64(this.#at.vector, size);
    // The kernel takes the upper triangle, negated.
    const scale = -1 / lambda;
    for (let i = 0; i < size; i++) {
      if (!(products[i * size + i] / lambda * this.#weights[i] <= MOST_PRODUCT)) return false;
      for (let j = 0; j <= i; j++) factor[j * stride + i] = scale * products[i * size + j];
      floors[i] = 1 / this.#weights[i];
      factor[i * stride + i] -= floors[i];
    }
    this.#kernel.run.factorize(this.#at.factor, 8 * stride, size, this.#at.vector);
    return true;
  }

  #solveFactored(right: Float64Array): Float64Array {
    const { run } = this.#kernel;
    const vector = this.#kernel.float64(this.#at.vector, right.length);
    vector.set(right);
    run.solveTransposed(this.#at.factor, 8 * this.#stride, right.length, this.#at.vector);
    run.solveUpper(this.#at.factor, 8 * this.#stride, right.length, this.#at.vector);
    return vector.slice();
  }
}
