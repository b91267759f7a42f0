import { type Cholesky, cholesky, logDeterminant, solve, solveLowerRows } from "../../numeric/cholesky.ts";
import {
  addToDiagonal,
  fromRows,
  type Matrix,
  multiply,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProducts,
  submatrix,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { type Tridiagonal, tridiagonalCost, tridiagonalize } from "../../numeric/tridiagonal_basis.ts";
import { addScaled, dot, gather, type Partition, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";

// The model is y = X β + g + e, with covariance V = signal × K + noise × I. K is given in tridiagonal form, which costs
// a fraction of its eigenvectors and serves as well: every V then factors in O(n) time. Its basis may have fewer rows
// than columns, and K is zero on the rest of the space. Lists of vectors are matrices with one vector to a row.

/** The two variances. */
export interface Variances {
  readonly signal: number;
  readonly noise: number;
}

/** Brings a kernel matrix to tridiagonal form, overwriting it. Threads share the work if it is in shared memory. */
export function decomposeKernel(kernel: Matrix, job: Job): Promise<Tridiagonal> {
  return runStages(tridiagonalize(kernel, kernel), job, { stage: "decomposing", cost: tridiagonalCost(kernel.rows) });
}

/** Vectors in the kernel's basis, and what that leaves of them if it is not complete. */
export interface Rotated {
  readonly inside: Matrix;
  readonly outside?: Matrix;
}

export function rotate({ basis }: Tridiagonal, vectors: Matrix): Rotated {
  const inside = rowProducts(vectors, basis);
  if (basis.rows === basis.columns) return { inside };
  const values = addScaled(vectors.values.slice(), multiply(inside, basis).values, -1);
  return { inside, outside: { ...vectors, values } };
}

/** V for given variances, as L L' with a bidiagonal L in the kernel's basis. */
export class Covariance {
  readonly #basis: Matrix;
  readonly #noise: number;
  readonly #pivots: Float64Array;
  /** Entry j is L's entry (j, j − 1). */
  readonly #below: Float64Array;

  constructor({ diagonal, offDiagonal, basis }: Tridiagonal, { signal, noise }: Variances) {
    const pivots = new Float64Array(basis.rows);
    const below = new Float64Array(basis.rows);
    for (let j = 0; j < basis.rows; j++) {
      if (j > 0) below[j] = signal * offDiagonal[j - 1] / pivots[j - 1];
      pivots[j] = Math.sqrt(signal * diagonal[j] + noise - below[j] ** 2);
    }
    this.#basis = basis;
    this.#noise = noise;
    this.#pivots = pivots;
    this.#below = below;
  }

  /** Within the basis. */
  get isPositiveDefinite(): boolean {
    return this.#pivots.every((pivot) => pivot > 0);
  }

  /** NaN unless V is positive definite. */
  get logDeterminant(): number {
    const { rows, columns } = this.#basis;
    return this.#pivots.reduce((total, pivot) => total + 2 * Math.log(pivot), (columns - rows) * Math.log(this.#noise));
  }

  /** Vectors whose dot products are those of the given ones under V⁻¹. */
  whiten({ inside, outside }: Rotated): Matrix {
    const { rows, columns: size } = inside;
    const white = zeros(rows, size + (outside?.columns ?? 0));
    for (let k = 0; k < rows; k++) {
      const from = rowOf(inside, k);
      const to = rowOf(white, k);
      for (let j = 0, last = 0; j < size; j++) {
        last = (from[j] - this.#below[j] * last) / this.#pivots[j];
        to[j] = last;
      }
      if (outside) addScaled(to.subarray(size), rowOf(outside, k), this.#noise ** -0.5);
    }
    return white;
  }

  /** V⁻¹ times each vector. */
  solve(rotated: Rotated): Matrix {
    const size = this.#basis.rows;
    const solved = this.whiten({ inside: rotated.inside });
    for (let k = 0; k < solved.rows; k++) {
      const row = rowOf(solved, k);
      for (let j = size - 1, carried = 0; j >= 0; j--) {
        row[j] = (row[j] - carried) / this.#pivots[j];
        carried = this.#below[j] * row[j];
      }
    }
    const result = multiply(solved, this.#basis);
    if (rotated.outside) addScaled(result.values, rotated.outside.values, 1 / this.#noise);
    return result;
  }

  /** The diagonal of V⁻¹, in one pass over the basis. */
  inverseDiagonal(): Float64Array {
    const { rows, columns: n, values } = this.#basis;
    const outside = rows < n ? 1 / this.#noise : 0;
    const diagonal = new Float64Array(n).fill(outside);
    const white = new Float64Array(n);
    for (let j = 0, at = 0; j < rows; j++) {
      const below = this.#below[j];
      const scale = 1 / this.#pivots[j];
      for (let i = 0; i < n; i++, at++) {
        const entry = values[at];
        const value = (entry - below * white[i]) * scale;
        white[i] = value;
        diagonal[i] += value * value - outside * entry * entry;
      }
    }
    return diagonal;
  }

  /**
   * The entries of V⁻¹ y and of V⁻¹'s diagonal for some rows, whose columns of a complete basis are the rows of
   * `columns`. They go in pairs, to hide the delay of the recurrence.
   */
  solveRows({ rows, columns: size, values }: Matrix, y: Rotated): { solved: Float64Array; diagonal: Float64Array } {
    const white = this.whiten(y).values;
    const scales = this.#pivots.map((pivot) => 1 / pivot);
    const carried = this.#below.map((entry, j) => entry * scales[j]);
    const solved = new Float64Array(rows);
    const diagonal = new Float64Array(rows);
    for (let a = 0; a < rows; a += 2) {
      const b = Math.min(a + 1, rows - 1);
      let whiteA = 0, sumA = 0, squaresA = 0;
      let whiteB = 0, sumB = 0, squaresB = 0;
      for (let j = 0; j < size; j++) {
        whiteA = values[a * size + j] * scales[j] - carried[j] * whiteA;
        whiteB = values[b * size + j] * scales[j] - carried[j] * whiteB;
        sumA += whiteA * white[j];
        sumB += whiteB * white[j];
        squaresA += whiteA * whiteA;
        squaresB += whiteB * whiteB;
      }
      solved[a] = sumA;
      solved[b] = sumB;
      diagonal[a] = squaresA;
      diagonal[b] = squaresB;
    }
    return { solved, diagonal };
  }

  /** The block of V⁻¹ on these rows. */
  inverseBlock(rows: Int32Array): Matrix {
    const basis = this.#basis;
    const inside = transpose(submatrix(basis, range(basis.rows), rows));
    const block = rowProducts(this.whiten({ inside }));
    if (basis.rows === basis.columns) return block;
    addScaled(block.values, rowProducts(inside).values, -1 / this.#noise);
    return addToDiagonal(block, 1 / this.#noise);
  }
}

/** An outcome and its fixed regressors, rotated once for any number of variances. */
export interface RandomEffects {
  readonly kernel: Tridiagonal;
  readonly y: Float64Array;
  readonly x: Matrix;
  /** The regressors, then the outcome. */
  readonly rotated: Rotated;
}

export function randomEffects(kernel: Tridiagonal, x: readonly Float64Array[], y: Float64Array): RandomEffects {
  const all = fromRows([...x, y]);
  return { kernel, y, x: { ...all, rows: x.length }, rotated: rotate(kernel, all) };
}

/** Generalised least squares at given variances. */
export interface GeneralizedFit {
  readonly covariance: Covariance;
  /** Of X' V⁻¹ X. */
  readonly information: Cholesky;
  readonly coefficients: Float64Array;
  /** The factor on V that REML would choose. */
  readonly scale: number;
  /** −2 × the restricted log-likelihood at that factor, up to a constant. */
  readonly deviance: number;
}

export function generalizedFit({ kernel, x, y, rotated }: RandomEffects, variances: Variances): GeneralizedFit {
  const covariance = new Covariance(kernel, variances);
  const white = covariance.whiten(rotated);
  const regressors = { ...white, rows: x.rows };
  const outcome = rowOf(white, x.rows);
  const degrees = y.length - x.rows;
  const information = cholesky(rowProducts(regressors), 0);
  const coefficients = solve(information, multiplyVector(regressors, outcome));
  addScaled(outcome, multiplyTransposed(regressors, coefficients), -1);
  const scale = dot(outcome, outcome) / degrees;
  const deviance = degrees * Math.log(scale) + covariance.logDeterminant + logDeterminant(information);
  return { covariance, information, coefficients, scale, deviance };
}

/** What one fit says of every row, had it been left out. */
export interface HeldOut {
  /** y − X β. */
  readonly residuals: Float64Array;
  /** V⁻¹ times those. */
  readonly duals: Float64Array;
  /** The error of predicting y; NaN where the other rows do not determine β. */
  readonly errors: Float64Array;
  /** The prediction of g. */
  readonly effects: Float64Array;
}

// A row is undetermined when refitting β leaves less than this share of its precision.
const LEAST_PRECISION = 1e-9;

/** Leaves out each row, or each group, with the variances fixed. With `refit`, β too is estimated without it. */
export function heldOut(model: RandomEffects, fit: GeneralizedFit, refit: boolean, groups?: Partition): HeldOut {
  const { x, y } = model;
  const { covariance, coefficients, information } = fit;
  const solved = covariance.solve(model.rotated);
  const residuals = addScaled(y.slice(), multiplyTransposed(x, coefficients), -1);
  const solvedX = { ...solved, rows: x.rows };
  const duals = addScaled(rowOf(solved, x.rows).slice(), multiplyTransposed(solvedX, coefficients), -1);
  // In coordinates in which X' V⁻¹ X is the identity: each x_i, and how far a unit of row i's error moves β.
  const [regressors, influence] = [x, solvedX].map((own) =>
    refit ? solveLowerRows(information, transpose(own)) : zeros(y.length, 0)
  );
  const errors = new Float64Array(y.length);
  const effects = residuals.slice();
  if (!groups) {
    covariance.inverseDiagonal().forEach((precision, i) => {
      const own = rowOf(influence, i);
      const left = precision - dot(own, own);
      errors[i] = left > LEAST_PRECISION * precision ? duals[i] / left : NaN;
      effects[i] += errors[i] * (dot(rowOf(regressors, i), own) - 1);
    });
    return { residuals, duals, errors, effects };
  }

  for (let g = 1; g < groups.starts.length; g++) {
    const rows = groups.order.subarray(groups.starts[g - 1], groups.starts[g]);
    const block = covariance.inverseBlock(rows);
    const own = submatrix(influence, rows, range(influence.columns));
    const floor = rows.length ? LEAST_PRECISION * block.values[0] : 0;
    addScaled(block.values, rowProducts(own).values, -1);
    const factor = cholesky(block);
    const found = solve(factor, gather(duals, rows));
    const moved = multiplyTransposed(own, found);
    const determined = rows.every((_, k) => rowOf(factor.lower, k)[k] ** 2 > floor);
    rows.forEach((i, k) => {
      errors[i] = determined ? found[k] : NaN;
      effects[i] += dot(rowOf(regressors, i), moved) - errors[i];
    });
  }
  return { residuals, duals, errors, effects };
}
