import { LaplacianSolver, SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import { fromRows, type Matrix, multiply, multiplyTransposed, multiplyVector, rowOf } from "../../numeric/matrix.ts";
import { multiplySparse, multiplySparseTransposed, type SparseMatrix } from "../../numeric/sparse.ts";
import { addScaled } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";

/** When conjugate gradients stop. */
export interface Convergence {
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** How to apply S⁻¹, where S = X'X. Where S is singular, any solution will do. */
export type Solver =
  | { readonly kind: "diagonal"; readonly totals: Float64Array }
  | { readonly kind: "inverse"; readonly inverse: Matrix }
  | { readonly kind: "laplacian"; readonly links: SparseMatrix } & Convergence
  /** Workers, then firms. `shares` has each worker's share of rows at each firm, and `totals` the number of rows. */
  | { readonly kind: "two-way"; readonly totals: Float64Array; readonly shares: SparseMatrix; readonly firms: Solver }
  | { readonly kind: "stacked"; readonly first: Solver; readonly second: Solver; readonly firstSize: number };

/** A linear model's regressors, as plain data. Its rows are called units: rows of a table, matches or contrasts. */
export interface Design {
  readonly x: Matrix | SparseMatrix;
  readonly solver: Solver;
  /** Where each cluster of consecutive units starts, and the last ends. Without it, units are left out one by one. */
  readonly clusters?: Int32Array;
}

const iterativeSolvers = new WeakMap<SparseMatrix, LaplacianSolver>();

function iterate(solver: Solver & { kind: "laplacian" }, rights: Float64Array[], loosest: number): Float64Array[] {
  const { links, maxIterations } = solver;
  const solutions: Float64Array[] = [];
  if (!iterativeSolvers.has(links)) iterativeSolvers.set(links, new LaplacianSolver(links));
  for (let from = 0; from < rights.length; from += SOLVE_WIDTH) {
    const some = iterativeSolvers.get(links)!
      .solve(rights.slice(from, from + SOLVE_WIDTH), Math.max(solver.tolerance, loosest), maxIterations);
    if (!some) {
      throw new RangeError(
        `Cannot solve for the effects: conjugate gradients did not converge in ${counted(maxIterations, "step")}, as ` +
          `happens in thinly connected networks; raise "maxIterations", or set "method" to "exact"`,
      );
    }
    solutions.push(...some);
  }
  return solutions;
}

export function joined(first: Float64Array, second: Float64Array): Float64Array {
  const both = new Float64Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/** Eliminates the workers, whose block of S is diagonal, and solves on the firms alone. */
function solveTwoWay(solver: Solver & { kind: "two-way" }, rights: Float64Array[], loosest: number): Float64Array[] {
  const { totals, shares, firms } = solver;
  const workers = totals.length;
  const reduced = rights.map((right) => addScaled(right.slice(workers), multiplySparseTransposed(shares, right), -1));
  return solveAll(firms, reduced, loosest).map((effects, c) => {
    const solution = joined(multiplySparse(shares, effects), effects);
    const right = rights[c];
    for (let g = 0; g < workers; g++) solution[g] = right[g] / totals[g] - solution[g];
    return solution;
  });
}

/** Accurate enough for a solve whose right-hand side is a random probe. */
export const PROBE_TOLERANCE = 1e-6;

/** S⁻¹ times each of `rights`. Iterations may stop at a relative residual of `loosest`. */
export function solveAll(solver: Solver, rights: Float64Array[], loosest = 0): Float64Array[] {
  switch (solver.kind) {
    case "diagonal":
      return rights.map((right) => right.map((value, j) => value / solver.totals[j]));
    case "inverse": {
      if (rights.length < 2) return rights.map((right) => multiplyVector(solver.inverse, right));
      const solutions = multiply(fromRows(rights), solver.inverse);
      return rights.map((_, c) => rowOf(solutions, c));
    }
    case "laplacian":
      return iterate(solver, rights, loosest);
    case "two-way":
      return solveTwoWay(solver, rights, loosest);
    case "stacked": {
      const seconds = solveAll(solver.second, rights.map((right) => right.subarray(solver.firstSize)), loosest);
      return solveAll(solver.first, rights.map((right) => right.subarray(0, solver.firstSize)), loosest)
        .map((first, c) => joined(first, seconds[c]));
    }
  }
}

/** X b. */
export function toUnits({ x }: Design, coefficients: Float64Array): Float64Array {
  return "starts" in x ? multiplySparse(x, coefficients) : multiplyVector(x, coefficients);
}

/** X' v. */
export function toCoefficients({ x }: Design, values: Float64Array): Float64Array {
  return "starts" in x ? multiplySparseTransposed(x, values) : multiplyTransposed(x, values);
}

/** The least-squares coefficients of each outcome. */
export function regressAll(design: Design, outcomes: Float64Array[], loosest = 0): Float64Array[] {
  return solveAll(design.solver, outcomes.map((outcome) => toCoefficients(design, outcome)), loosest);
}

/** y − X b. */
export function residualsOf(design: Design, y: Float64Array, coefficients: Float64Array): Float64Array {
  const residuals = toUnits(design, coefficients);
  for (let i = 0; i < y.length; i++) residuals[i] = y[i] - residuals[i];
  return residuals;
}

/** A rough count of the operations in `count` regressions. */
export function costOf({ x, solver }: Design, count: number): number {
  const inner = solver.kind === "two-way" ? solver.firms : solver;
  const solving = inner.kind === "inverse"
    ? inner.inverse.values.length / 4
    : inner.kind === "laplacian"
    ? 20 * inner.links.values.length
    : 0;
  return count * (8 * x.values.length + solving);
}
