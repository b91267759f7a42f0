import { goesToBlas } from "./blas.ts";
import { blockOf } from "./block.ts";
import { identity, type Matrix, rowProducts, sharedZeros } from "./matrix.ts";
import { addProduct, TILE } from "./product.ts";
import { isShared, stage, type Staged } from "./stages.ts";
import { solveRowsInPlace } from "./triangular.ts";
import { reduce, reductionCost, type TridiagonalEntries } from "./tridiagonal.ts";

/** A = `basis`' T `basis`, with orthonormal rows in `basis` and a tridiagonal T. */
export interface Tridiagonal extends TridiagonalEntries {
  readonly basis: Matrix;
}

/** What forming Q from its reflections takes. A panel U of them multiplies to I − U' L⁻¹ U. */
interface BasisWork {
  readonly reflectors: Matrix;
  /** The rows of a panel. */
  readonly panel: number;
  /** The L⁻¹ U of each panel. */
  readonly solved: readonly Matrix[];
  readonly basis: Matrix;
}

/** L is the lower triangle of U U', with ones on its diagonal. */
export function solvePanel({ reflectors, panel, solved }: BasisWork, index: number): void {
  const from = index * panel;
  const { rows } = solved[index];
  const own = blockOf(reflectors, from, from + rows, from);
  const lower = rowProducts(own);
  const inverse = identity(rows);
  for (let k = 0; k < rows; k++) lower.values[k * rows + k] = 1;
  solveRowsInPlace(lower, inverse);
  addProduct(solved[index], inverse, own, { transposeA: true });
}

/** Fills one band of two panels' rows of Q, counted from the last, which takes longest. */
export function fillBand({ reflectors, panel, solved, basis }: BasisWork, band: number): void {
  const n = basis.rows;
  const top = 2 * panel * (Math.ceil(solved.length / 2) - 1 - band);
  const bottom = Math.min(n, top + 2 * panel);
  for (let i = top; i < bottom; i++) basis.values[i * n + i] = 1;
  for (let p = Math.floor((bottom - 1) / panel); p >= 0; p--) {
    const from = p * panel;
    const rows = blockOf(basis, Math.max(top, from), bottom, from);
    const images = rowProducts(rows, blockOf(reflectors, from, from + solved[p].rows, from));
    addProduct(rows, images, solved[p], { subtract: true });
  }
}

/** Q from its reflections (LAPACK: dorgtr). */
function* formBasis(reflectors: Matrix): Staged<Matrix> {
  const n = reflectors.rows;
  const panel = n > 4 * TILE ? TILE / 2 : TILE / 4;
  const count = Math.ceil(n / panel);
  const { values } = sharedZeros(n);
  const solved = Array.from({ length: count }, (_, index) => {
    const from = index * panel;
    const rows = Math.min(panel, n - from);
    return { rows, columns: n - from, values: values.subarray(from * n, from * n + rows * (n - from)) };
  });
  const input = { reflectors, panel, solved, basis: sharedZeros(n) };
  const common = { module: import.meta.url, input, isShareable: isShared(input.basis.values) && !goesToBlas(n ** 3) };
  yield stage({ ...common, run: solvePanel, count, cost: n * n * panel });
  yield stage({ ...common, run: fillBand, count: Math.ceil(count / 2), cost: reductionCost(n) });
  return input.basis;
}

/** The multiply-adds of {@linkcode tridiagonalize}. */
export function tridiagonalCost(size: number): number {
  return 2 * reductionCost(size);
}

/** The tridiagonal form of a symmetric matrix, read from its upper triangle. `work` is overwritten, and may be it. */
export function* tridiagonalize(matrix: Matrix, work: Matrix = sharedZeros(matrix.rows)): Staged<Tridiagonal> {
  const { diagonal, offDiagonal, reflectors } = yield* reduce(matrix, work);
  return { diagonal, offDiagonal, basis: yield* formBasis(reflectors) };
}
