import { goesToBlas, sytrdWithBasis } from "./blas.ts";
import { type Block, blockOf } from "./block.ts";
import { type Matrix, rowProducts, sharedZeros } from "./matrix.ts";
import { addProduct } from "./product.ts";
import { isShared, stage, type Staged } from "./stages.ts";
import { solveRowsInPlace } from "./triangular.ts";
import { largestEntry, MOST_PANEL_ROWS, reduce, reductionCost, type TridiagonalEntries } from "./tridiagonal.ts";

/** A = `basis`' T `basis`, with orthonormal rows in `basis` and a tridiagonal T. */
export interface Tridiagonal extends TridiagonalEntries {
  readonly basis: Matrix;
}

/** What forming Q from its reflections takes. */
interface BasisWork {
  readonly reflectors: Matrix;
  /** The rows of a panel. */
  readonly panel: number;
  /** A panel U of reflectors multiplies to I − U' L⁻¹ U. These are the L'⁻¹, one below the other. */
  readonly inverses: Matrix;
  readonly basis: Matrix;
}

function panelAt({ reflectors, panel, inverses }: BasisWork, from: number): { own: Block; inverse: Block } {
  const to = Math.min(reflectors.rows, from + panel);
  return { own: blockOf(reflectors, from, to, from), inverse: blockOf(inverses, from, to, 0, to - from) };
}

/** L is the lower triangle of U U', with ones on its diagonal. */
export function invertPanel(work: BasisWork, index: number): void {
  const { own, inverse } = panelAt(work, index * work.panel);
  const lower = rowProducts(own);
  for (let k = 0; k < own.rows; k++) {
    lower.values[k * own.rows + k] = 1;
    inverse.values[k * work.panel + k] = 1;
  }
  solveRowsInPlace(lower, inverse);
}

function bandCount({ basis, panel }: BasisWork): number {
  return Math.ceil(basis.rows / (2 * panel));
}

/** Fills one band of two panels' rows of Q, counted from the last, which takes longest. */
export function fillBand(work: BasisWork, band: number): void {
  const { panel, basis } = work;
  const n = basis.rows;
  const top = 2 * panel * (bandCount(work) - 1 - band);
  const bottom = Math.min(n, top + 2 * panel);
  for (let i = top; i < bottom; i++) basis.values[i * n + i] = 1;
  for (let from = panel * Math.floor((bottom - 1) / panel); from >= 0; from -= panel) {
    const { own, inverse } = panelAt(work, from);
    const rows = blockOf(basis, Math.max(top, from), bottom, from);
    addProduct(rows, rowProducts(rowProducts(rows, own), inverse), own, { subtract: true });
  }
}

/** Q from its reflections (LAPACK: dorgtr). */
function* formBasis(reflectors: Matrix): Staged<Matrix> {
  const n = reflectors.rows;
  const panel = Math.min(MOST_PANEL_ROWS, 24 * Math.ceil((n + 1) / 400));
  const input = { reflectors, panel, inverses: sharedZeros(n, panel), basis: sharedZeros(n) };
  const common = { module: import.meta.url, input, isShareable: isShared(input.inverses.values) };
  yield stage({ ...common, run: invertPanel, count: Math.ceil(n / panel), cost: n * n * panel / 2 });
  yield stage({ ...common, run: fillBand, count: bandCount(input), cost: reductionCost(n) });
  return input.basis;
}

/** The multiply-adds of {@linkcode tridiagonalize}. */
export function tridiagonalCost(size: number): number {
  return 2 * reductionCost(size);
}

/** The tridiagonal form of a symmetric matrix, read from its upper triangle. `work` is overwritten, and may be it. */
export function* tridiagonalize(matrix: Matrix, work: Matrix = sharedZeros(matrix.rows)): Staged<Tridiagonal> {
  if (goesToBlas(reductionCost(matrix.rows))) {
    largestEntry(matrix);
    if (work.values !== matrix.values) work.values.set(matrix.values);
    return { ...sytrdWithBasis(work), basis: work };
  }
  const { diagonal, offDiagonal, reflectors } = yield* reduce(matrix, work);
  return { diagonal, offDiagonal, basis: yield* formBasis(reflectors) };
}
