import type { Dataset } from "../../data/dataset.ts";
import { readPart, type RowView } from "../../numeric/block.ts";
import {
  diagonal,
  fromRows,
  type Matrix,
  multiplyInStages,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProductsInStages,
  submatrix,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { appendRows, type QR, qrOfRows } from "../../numeric/qr.ts";
import { columnMeans, rowsOfMatrix, viewOfRows } from "../../numeric/rows.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { solveShortest } from "../../numeric/shifted_solve.ts";
import { stage, type Staged } from "../../numeric/stages.ts";
import { type Tridiagonal, tridiagonalize } from "../../numeric/tridiagonal_basis.ts";
import { addScaled, dot, extent, mean, range, sum } from "../../numeric/vector.ts";
import { Covariance, rotate, type Rotated } from "../kernel/random_effects.ts";
import { penalizedLeastSquares } from "./ridge_qr.ts";
import { factorGram, type GramFactor, type NormalEquations } from "./ridge_solve.ts";
import { checkWeight, type LinearState } from "./single_index.ts";

// Ridge on wide data, through the products of its rows.

/** The slopes are `rows`' a, where (gram + lambda I) a = right. Rows are centred and weighted. */
export interface DualEquations extends NormalEquations {
  readonly rows: RowView;
  /** The rows written out, when first asked. */
  storedRows(): Matrix;
  /** Centring leaves the rows' products singular along this unit vector, so `gram` has the eigenvalue `shift` there. */
  readonly nullVector: Float64Array;
  readonly shift: number;
  /** The factor of gram + lambda I; from the rows themselves, if the sums have lost digits. */
  factorAt(lambda: number): Staged<GramFactor>;
}

export function* dualEquations(data: Dataset, intercept: boolean): Staged<DualEquations> {
  const { rowCount, featureCount: width, y, weights } = data;
  const center = intercept ? columnMeans(data, weights) : new Float64Array(width);
  const level = intercept ? mean(y, weights) : 0;
  const roots = y.map((_, i) => Math.sqrt(weights?.[i] ?? 1));
  checkWeight(sum(roots));
  const rows = viewOfRows(data, { center }, roots);
  const right = y.map((value, i) => (value - level) * roots[i]);

  const gram = yield* rowProductsInStages(rows);
  const length = Math.sqrt(dot(roots, roots));
  const nullVector = roots.map((root) => intercept ? root / length : 0);
  const shift = mean(diagonal(gram));
  for (let i = 0; i < rowCount; i++) addScaled(rowOf(gram, i), nullVector, shift * nullVector[i]);

  let stored: Matrix | undefined;
  function storedRows(): Matrix {
    if (stored) return stored;
    stored = zeros(rowCount, width);
    readPart(rows, 0, 0, stored);
    return stored;
  }

  let qr: QR | undefined;
  function* factorAt(lambda: number): Staged<GramFactor> {
    const ofSums = yield* factorGram(gram, lambda);
    if (!ofSums.lostDigits) return ofSums;
    qr ??= appendRows(
      qrOfRows(rowsOfMatrix(transpose(storedRows())), { response: new Float64Array(width) }),
      { rows: 1, columns: rowCount, values: nullVector.map((value) => value * Math.sqrt(shift)) },
    );
    return { factor: penalizedLeastSquares(qr, lambda, 0).factor, lostDigits: true };
  }
  return { rows, storedRows, gram, right, center, level, nullVector, shift, factorAt };
}

/** The equations in the basis in which `gram` is tridiagonal: each penalty then takes O(n²) time. Plain data. */
export interface ReducedDual {
  readonly tridiagonal: Tridiagonal;
  readonly right: Rotated;
  /** No eigenvalue is larger. */
  readonly largest: number;
}

export function* reduceDual({ gram, right }: DualEquations): Staged<ReducedDual> {
  const tridiagonal = yield* tridiagonalize(gram);
  const { diagonal, offDiagonal } = tridiagonal;
  const [, largest] = extent(
    diagonal.map((own, j) => own + Math.abs(offDiagonal[j]) + Math.abs(offDiagonal[j - 1] ?? 0)),
  );
  return { tridiagonal, right: rotate(tridiagonal, fromRows([right])), largest };
}

// The reduction errs by a rounding of the largest eigenvalue, so a solution keeps about nine digits.
const LEAST_EIGENVALUE_SHARE = 1e-7;

/** Whether gram + lambda I is conditioned well enough to be solved in the reduced form. */
export function isReducible({ tridiagonal, largest }: ReducedDual, lambda: number): boolean {
  const noise = lambda - LEAST_EIGENVALUE_SHARE * (largest + lambda);
  return new Covariance(tridiagonal, { signal: 1, noise }).isPositiveDefinite;
}

/** With G the inverse of gram + lambda I: G right, and the diagonal of G. */
export interface DualSolution {
  readonly duals: Float64Array;
  readonly pivots: Float64Array;
}

interface ReducedSolves {
  readonly reduced: ReducedDual;
  readonly lambdas: readonly number[];
  readonly solutions: readonly DualSolution[];
}

// The columns of the basis for this many rows stay in the cache while every penalty reads them.
const BAND_ROWS = 128;

export function solveReducedBand({ reduced, lambdas, solutions }: ReducedSolves, band: number): void {
  const { tridiagonal, right } = reduced;
  const all = range(tridiagonal.basis.rows);
  const top = band * BAND_ROWS;
  const columns = transpose(submatrix(tridiagonal.basis, all, all.subarray(top, top + BAND_ROWS)));
  for (const [k, noise] of lambdas.entries()) {
    const { solved, diagonal } = new Covariance(tridiagonal, { signal: 1, noise }).solveRows(columns, right);
    solutions[k].duals.set(solved, top);
    solutions[k].pivots.set(diagonal, top);
  }
}

// The time of one entry of the basis for one penalty, in multiply-adds of a product.
const ENTRY_COST = 10;

/** The solution for each penalty, which must be reducible. */
export function* solveReduced(reduced: ReducedDual, lambdas: readonly number[]): Staged<DualSolution[]> {
  const n = reduced.tridiagonal.basis.rows;
  const store = { rows: 2 * lambdas.length, columns: n, values: sharedFloat64(2 * lambdas.length * n) };
  const solutions = lambdas.map((_, k) => ({ duals: rowOf(store, 2 * k), pivots: rowOf(store, 2 * k + 1) }));
  yield stage({
    module: import.meta.url,
    run: solveReducedBand,
    input: { reduced, lambdas, solutions },
    count: Math.ceil(n / BAND_ROWS),
    cost: ENTRY_COST * n * n * lambdas.length,
    isShareable: true,
  });
  return solutions;
}

function stateOf({ center, level }: DualEquations, slopes: Float64Array): LinearState {
  return { intercept: level - dot(center, slopes), slopes };
}

/** The fits whose duals are the rows of `duals`, in one pass over the data. */
export function* statesOfDuals(equations: DualEquations, duals: Matrix): Staged<LinearState[]> {
  const slopes = yield* multiplyInStages(duals, equations.rows);
  return Array.from({ length: duals.rows }, (_, k) => stateOf(equations, rowOf(slopes, k).slice()));
}

const REFINEMENTS = 2;

/** The slopes of columns in large units cancel in rows' a. Iterative refinement gets their digits back. */
function refinedState(equations: DualEquations, { factor }: GramFactor, lambda: number): LinearState {
  const { right } = equations;
  const rows = equations.storedRows();
  const duals = solveShortest(factor, right);
  const slopes = multiplyTransposed(rows, duals);
  for (let round = 0; round < REFINEMENTS; round++) {
    const residuals = multiplyVector(rows, slopes).map((fitted, i) => right[i] - fitted - lambda * duals[i]);
    const correction = solveShortest(factor, residuals);
    addScaled(duals, correction, 1);
    addScaled(slopes, multiplyTransposed(rows, correction), 1);
  }
  return stateOf(equations, slopes);
}

// The reduction takes as long as this many factorings.
const LEAST_PENALTIES_TO_REDUCE = 10;

/** A fit for each penalty. */
export function* solveWide(equations: DualEquations, lambdas: readonly number[]): Staged<LinearState[]> {
  const reduced = lambdas.length >= LEAST_PENALTIES_TO_REDUCE ? yield* reduceDual(equations) : undefined;
  const reducible = lambdas.filter((lambda) => reduced && isReducible(reduced, lambda));
  const solutions = reduced ? yield* solveReduced(reduced, reducible) : [];
  const duals = zeros(lambdas.length, equations.right.length);
  const refined: LinearState[] = [];
  for (const [k, lambda] of lambdas.entries()) {
    if (reducible.includes(lambda)) {
      rowOf(duals, k).set(solutions[reducible.indexOf(lambda)].duals);
      continue;
    }
    const factored = yield* equations.factorAt(lambda);
    if (factored.lostDigits) refined[k] = refinedState(equations, factored, lambda);
    else rowOf(duals, k).set(solveShortest(factored.factor, equations.right));
  }
  return (yield* statesOfDuals(equations, duals)).map((state, k) => refined[k] ?? state);
}
