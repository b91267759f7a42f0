import type { Dataset } from "../../data/dataset.ts";
import { readPart, type RowView } from "../../numeric/block.ts";
import {
  diagonal,
  type Matrix,
  multiplyInStages,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  rowProductsInStages,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { appendRows, type QR, qrOfRows } from "../../numeric/qr.ts";
import { columnMeans, rowsOfMatrix, viewOfRows } from "../../numeric/rows.ts";
import { solveShortest } from "../../numeric/shifted_solve.ts";
import type { Staged } from "../../numeric/stages.ts";
import { addScaled, dot, mean, sum } from "../../numeric/vector.ts";
import { penalizedLeastSquares } from "./ridge_qr.ts";
import { FACTORINGS_PER_REDUCTION, isReducible, reduceEquations, solveReduced } from "./ridge_reduced.ts";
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

/** A fit for each penalty. */
export function* solveWide(equations: DualEquations, lambdas: readonly number[]): Staged<LinearState[]> {
  const reduced = lambdas.length > FACTORINGS_PER_REDUCTION ? yield* reduceEquations(equations) : undefined;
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
