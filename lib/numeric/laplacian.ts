import { cholesky, inverse } from "./cholesky.ts";
import type { Kernel } from "./kernel.ts";
import { type SparseFunctions, sparseKernel } from "./kernels/sparse.ts";
import { type Matrix, zeros } from "./matrix.ts";
import type { SparseMatrix } from "./sparse.ts";
import { mean, sum } from "./vector.ts";

// A graph is given by its adjacency matrix: symmetric and sparse, with positive weights and no diagonal.

function degreesOf({ rows, starts, values }: SparseMatrix): Float64Array {
  return new Float64Array(rows).map((_, i) => sum(values.subarray(starts[i], starts[i + 1])));
}

/** A dense matrix that acts as the inverse of a connected graph's Laplacian on vectors that sum to zero. */
export function invertLaplacian(adjacency: SparseMatrix): Matrix {
  const { rows: n, starts, indices, values } = adjacency;
  const degrees = degreesOf(adjacency);
  const matrix = zeros(n);
  matrix.values.fill(mean(degrees) / n || 1);
  for (let i = 0; i < n; i++) {
    matrix.values[i * n + i] += degrees[i];
    for (let at = starts[i]; at < starts[i + 1]; at++) matrix.values[i * n + indices[at]] -= values[at];
  }
  return inverse(cholesky(matrix, 0));
}

/** How many systems one pass over the edges serves. */
export const SOLVE_WIDTH = 10;

type Region = "starts" | "offsets" | "values" | "solution" | "residual" | "direction" | "image" | "numbers";

/** Solves a connected graph's Laplacian systems by conjugate gradients, preconditioned by the degrees. */
export class LaplacianSolver {
  readonly #adjacency: SparseMatrix;
  readonly #scales: Float64Array;
  readonly #kernel: Kernel<SparseFunctions> = sparseKernel.create();
  readonly #at: Record<Region, number>;
  #width = 0;

  constructor(adjacency: SparseMatrix) {
    const { rows, starts, indices, values } = adjacency;
    const block = 8 * SOLVE_WIDTH * rows;
    const scales = degreesOf(adjacency).map((degree) => 1 / Math.sqrt(degree));
    const at = this.#kernel.layout({
      starts: 4 * starts.length,
      offsets: 4 * indices.length,
      values: 8 * values.length,
      solution: block,
      residual: block,
      direction: block,
      image: block,
      numbers: 8 * SOLVE_WIDTH,
    });
    this.#adjacency = adjacency;
    this.#scales = scales;
    this.#at = at;
    this.#kernel.int32(at.starts, starts.length).set(starts);
    const scaled = this.#kernel.float64(at.values, values.length);
    for (let i = 0; i < rows; i++) {
      for (let k = starts[i]; k < starts[i + 1]; k++) scaled[k] = values[k] * scales[i] * scales[indices[k]];
    }
  }

  #load(rights: readonly Float64Array[]): void {
    const { rows, indices } = this.#adjacency;
    const width = rights.length > 2 ? SOLVE_WIDTH : 2;
    const at = this.#at;
    if (width !== this.#width) {
      const offsets = this.#kernel.int32(at.offsets, indices.length);
      for (let k = 0; k < indices.length; k++) offsets[k] = 8 * width * indices[k];
      this.#width = width;
    }
    const residual = this.#kernel.float64(at.residual, rows * width).fill(0);
    for (const [c, right] of rights.entries()) {
      const level = mean(right);
      for (let i = 0; i < rows; i++) residual[i * width + c] = (right[i] - level) * this.#scales[i];
    }
    this.#kernel.float64(at.direction, rows * width).set(residual);
    this.#kernel.float64(at.solution, rows * width).fill(0);
  }

  /**
   * Solutions, up to a constant, for up to ten right-hand sides that sum to zero. Gives `undefined` if a residual is
   * still above `tolerance` times its starting length after `maxIterations` steps.
   */
  solve(rights: readonly Float64Array[], tolerance: number, maxIterations: number): Float64Array[] | undefined {
    this.#load(rights);
    const { rows } = this.#adjacency;
    const width = this.#width;
    const at = this.#at;
    const { run } = this.#kernel;
    const numbers = this.#kernel.float64(at.numbers, width);
    const dots = (a: number, b: number): Float64Array => {
      run.dotColumns(a, b, at.numbers, rows, width);
      return numbers.slice();
    };
    const combine = (target: number, a: number, b: number, factors: Float64Array): void => {
      numbers.set(factors);
      run.combineColumns(target, a, b, at.numbers, rows, width);
    };

    let squares = dots(at.residual, at.residual);
    const goals = squares.map((square) => square * tolerance ** 2);
    const isUnsolved = (c: number): boolean => !(squares[c] <= goals[c]);
    for (let step = 0; squares.some((_, c) => isUnsolved(c)); step++) {
      if (step === maxIterations) return undefined;
      run.multiplyBlock(at.starts, at.offsets, at.values, at.direction, at.image, rows, width);
      const lengths = dots(at.direction, at.image).map((curvature, c) => isUnsolved(c) ? squares[c] / curvature : 0);
      combine(at.solution, at.solution, at.direction, lengths);
      combine(at.residual, at.residual, at.image, lengths.map((length) => -length));
      const next = dots(at.residual, at.residual);
      combine(
        at.direction,
        at.residual,
        at.direction,
        next.map((square, c) => isUnsolved(c) ? square / squares[c] : 0),
      );
      squares = next;
    }
    const solution = this.#kernel.float64(at.solution, rows * width);
    return rights.map((_, c) => this.#scales.map((scale, i) => scale * solution[i * width + c]));
  }
}
