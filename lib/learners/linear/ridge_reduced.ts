import { fromRows, rowOf, submatrix, transpose } from "../../numeric/matrix.ts";
import type { Moments } from "../../numeric/moments.ts";
import { sharedFloat64 } from "../../numeric/shared_memory.ts";
import { runNow, stage, type Staged } from "../../numeric/stages.ts";
import { type Tridiagonal, tridiagonalize } from "../../numeric/tridiagonal_basis.ts";
import { dot, extent, range } from "../../numeric/vector.ts";
import { Covariance, rotate, type Rotated } from "../kernel/random_effects.ts";
import { type NormalEquations, normalEquations, type Penalty, solveMoments, type StateOfSums } from "./ridge_solve.ts";

// Ridge for many penalties from one reduction of its Gram matrix.

/** The equations in the basis in which `gram` is tridiagonal: each penalty then takes O(n²) time. Plain data. */
export interface ReducedEquations {
  readonly tridiagonal: Tridiagonal;
  readonly right: Rotated;
  /** No eigenvalue is larger. */
  readonly largest: number;
}

export function* reduceEquations({ gram, right }: NormalEquations): Staged<ReducedEquations> {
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
export function isReducible({ tridiagonal, largest }: ReducedEquations, lambda: number): boolean {
  const noise = lambda - LEAST_EIGENVALUE_SHARE * (largest + lambda);
  return new Covariance(tridiagonal, { signal: 1, noise }).isPositiveDefinite;
}

/** With G the inverse of gram + lambda I: G right, and the diagonal of G. */
export interface DualSolution {
  readonly duals: Float64Array;
  readonly pivots: Float64Array;
}

interface ReducedSolves {
  readonly reduced: ReducedEquations;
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
export function* solveReduced(reduced: ReducedEquations, lambdas: readonly number[]): Staged<DualSolution[]> {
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

/** The reduction takes about as long as this many factorings. */
export const FACTORINGS_PER_REDUCTION = 6;
// With fewer features, every factoring is quick.
const LEAST_REDUCED_FEATURES = 64;

interface SolvedMoments {
  factorings: number;
  reduced?: ReducedEquations & Pick<NormalEquations, "center" | "level">;
}

// One record with an intercept, and one without.
const solvedMoments = [new WeakMap<Moments, SolvedMoments>(), new WeakMap<Moments, SolvedMoments>()];

/** {@linkcode solveMoments} for one penalty of what may be a grid: moments that keep coming back are reduced. */
export function solveMomentsOfGrid(moments: Moments, penalty: Penalty): StateOfSums {
  if (moments.means.length <= LEAST_REDUCED_FEATURES) return solveMoments(moments, penalty);
  const { lambda, intercept } = penalty;
  const solved = solvedMoments[+intercept].get(moments) ?? { factorings: 0 };
  solvedMoments[+intercept].set(moments, solved);
  if (!solved.reduced && solved.factorings >= FACTORINGS_PER_REDUCTION / 2) {
    const equations = normalEquations(moments, intercept);
    solved.reduced = { ...runNow(reduceEquations(equations)), center: equations.center, level: equations.level };
  }
  const { reduced } = solved;
  if (!reduced || !isReducible(reduced, lambda)) {
    solved.factorings++;
    return solveMoments(moments, penalty);
  }
  const slopes = new Covariance(reduced.tridiagonal, { signal: 1, noise: lambda }).solve(reduced.right).values;
  return { intercept: reduced.level - dot(reduced.center, slopes), slopes };
}
