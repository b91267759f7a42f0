import { LaplacianSolver, SOLVE_WIDTH } from "../../numeric/laplacian.ts";
import { fromRows, type Matrix, multiply, multiplyTransposed, multiplyVector } from "../../numeric/matrix.ts";
import { multiplySparse, multiplySparseTransposed, type SparseMatrix } from "../../numeric/sparse.ts";
import { addScaled, joined } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import { rowsOf } from "../vectors.ts";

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
export interface LeaveOutDesign {
  readonly x: Matrix | SparseMatrix;
  readonly solver: Solver;
  /** Where each cluster of consecutive units starts, and the last ends. Without it, units are left out one by one. */
  readonly clusters?: Int32Array;
}

export interface SparseDesign extends LeaveOutDesign {
  readonly x: SparseMatrix;
}

const iterativeSolvers = new WeakMap<SparseMatrix, LaplacianSolver>();

function solveIteratively(
  solver: Solver & { kind: "laplacian" },
  rightSides: Float64Array[],
  leastTolerance: number,
): Float64Array[] {
  const { links, maxIterations } = solver;
  const iterative = iterativeSolvers.get(links) ?? new LaplacianSolver(links);
  iterativeSolvers.set(links, iterative);
  const tolerance = Math.max(solver.tolerance, leastTolerance);
  const solutions: Float64Array[] = [];
  for (let from = 0; from < rightSides.length; from += SOLVE_WIDTH) {
    const batch = iterative.solve(rightSides.slice(from, from + SOLVE_WIDTH), tolerance, maxIterations);
    if (!batch) {
      throw new RangeError(
        `Cannot solve for the effects: conjugate gradients did not converge in ${counted(maxIterations, "step")}, as ` +
          `happens in thinly connected networks; raise "maxIterations", or set "method" to "exact"`,
      );
    }
    solutions.push(...batch);
  }
  return solutions;
}

/** Eliminates the workers, whose block of S is diagonal, and solves on the firms alone. */
function solveTwoWay(
  solver: Solver & { kind: "two-way" },
  rightSides: Float64Array[],
  leastTolerance: number,
): Float64Array[] {
  const { totals, shares, firms } = solver;
  const workers = totals.length;
  const reduced = rightSides.map((right) =>
    addScaled(right.slice(workers), multiplySparseTransposed(shares, right), -1)
  );
  return solveAll(firms, reduced, leastTolerance).map((effects, c) => {
    const solution = joined(multiplySparse(shares, effects), effects);
    const right = rightSides[c];
    for (let g = 0; g < workers; g++) solution[g] = right[g] / totals[g] - solution[g];
    return solution;
  });
}

/** Accurate enough for a solve whose right-hand side is a random probe. */
export const PROBE_TOLERANCE = 1e-6;

/** S⁻¹ times each of `rightSides`. Iterations may stop at a relative residual of `leastTolerance`. */
export function solveAll(solver: Solver, rightSides: Float64Array[], leastTolerance = 0): Float64Array[] {
  switch (solver.kind) {
    case "diagonal":
      return rightSides.map((right) => right.map((value, j) => value / solver.totals[j]));
    case "inverse":
      if (rightSides.length < 2) return rightSides.map((right) => multiplyVector(solver.inverse, right));
      return rowsOf(multiply(fromRows(rightSides), solver.inverse));
    case "laplacian":
      return solveIteratively(solver, rightSides, leastTolerance);
    case "two-way":
      return solveTwoWay(solver, rightSides, leastTolerance);
    case "stacked": {
      const seconds = solveAll(
        solver.second,
        rightSides.map((right) => right.subarray(solver.firstSize)),
        leastTolerance,
      );
      return solveAll(solver.first, rightSides.map((right) => right.subarray(0, solver.firstSize)), leastTolerance)
        .map((first, c) => joined(first, seconds[c]));
    }
  }
}

/** X b. */
export function multiplyDesign({ x }: LeaveOutDesign, coefficients: Float64Array): Float64Array {
  return "starts" in x ? multiplySparse(x, coefficients) : multiplyVector(x, coefficients);
}

/** X' v. */
export function multiplyDesignTransposed({ x }: LeaveOutDesign, values: Float64Array): Float64Array {
  return "starts" in x ? multiplySparseTransposed(x, values) : multiplyTransposed(x, values);
}

/** The least-squares coefficients of each outcome. */
export function regressAll(design: LeaveOutDesign, outcomes: Float64Array[], leastTolerance = 0): Float64Array[] {
  return solveAll(design.solver, outcomes.map((outcome) => multiplyDesignTransposed(design, outcome)), leastTolerance);
}

/** y − X b. */
export function residualsOf(design: LeaveOutDesign, y: Float64Array, coefficients: Float64Array): Float64Array {
  const residuals = multiplyDesign(design, coefficients);
  for (let i = 0; i < y.length; i++) residuals[i] = y[i] - residuals[i];
  return residuals;
}

/** A rough count of the operations in `count` regressions. */
export function costOf({ x, solver }: LeaveOutDesign, count: number): number {
  const inner = solver.kind === "two-way" ? solver.firms : solver;
  let solving = 0;
  if (inner.kind === "inverse") solving = inner.inverse.values.length / 4;
  if (inner.kind === "laplacian") solving = 20 * inner.links.values.length;
  return count * (8 * x.values.length + solving);
}
