import { goesToBlas, trsm } from "./blas.ts";
import { type Block, blockOf, readPart } from "./block.ts";
import { padded } from "./kernel.ts";
import { panelsKernel } from "./kernels/panels.ts";
import { addToDiagonal, type Matrix, sharedZeros } from "./matrix.ts";
import { addProductInStages, TILE } from "./product.ts";
import { isShared, LEAST_STAGE_COST, runNow, stage, type Staged } from "./stages.ts";

// Up to this many multiply-adds, plain loops beat a trip to the kernel.
const MOST_PLAIN_COST = 2000;
const PANEL_ROWS = 16;
// With more columns than this, the products of the recursion are the better stages.
const MOST_BANDED_COLUMNS = 4 * TILE;

/** Where to cut `size` columns in two, so that the first part fills whole tiles or kernel blocks. */
export function splitPoint(size: number): number {
  return size > TILE ? TILE * Math.ceil(size / 2 / TILE) : padded(size >> 1);
}

function solveByLoops(lower: Block, x: Block): void {
  const { rows: size, values: l, stride: lowerStride = size } = lower;
  const { values: z, stride = size } = x;
  for (let row = 0, start = 0; row < x.rows; row++, start += stride) {
    for (let i = 0, own = 0; i < size; i++, own += lowerStride) {
      let rest = z[start + i];
      for (let k = 0; k < i; k++) rest -= l[own + k] * z[start + k];
      z[start + i] = l[own + i] === 0 ? 0 : rest / l[own + i];
    }
  }
}

/** For at most a tile's columns. */
function solveByPanels(lower: Block, x: Block): void {
  const size = lower.rows;
  const stride = padded(size);
  const kernel = panelsKernel.scratch();
  const { packRows, solvePanel, unpackRows } = kernel.run;
  const step = 8 * stride;
  const at = kernel.layout({ lower: size * step, staging: PANEL_ROWS * step, panel: PANEL_ROWS * step });
  const values = kernel.float64(at.staging, PANEL_ROWS * stride);
  readPart(lower, 0, 0, { rows: size, columns: size, values: kernel.float64(at.lower, size * stride), stride });
  for (let top = 0; top < x.rows; top += PANEL_ROWS) {
    const staged = { rows: Math.min(PANEL_ROWS, x.rows - top), columns: size, values, stride };
    readPart(x, top, 0, staged);
    packRows(at.staging, step, at.panel, PANEL_ROWS, stride, PANEL_ROWS);
    solvePanel(at.panel, at.lower, step, size);
    unpackRows(at.staging, step, at.panel, stride, PANEL_ROWS);
    readPart(staged, 0, 0, blockOf(x, top, top + staged.rows));
  }
}

function hasZeroOnDiagonal({ rows, values, stride = rows }: Block): boolean {
  for (let i = 0; i < rows; i++) if (values[i * stride + i] === 0) return true;
  return false;
}

export function solveBand({ lower, x }: { lower: Block; x: Block }, band: number): void {
  solveRowsInPlace(lower, blockOf(x, band * TILE, Math.min(x.rows, (band + 1) * TILE)));
}

/** {@linkcode solveRowsInPlace} in stages. Threads can share them if `x` is in shared memory. */
export function* solveRowsInStages(lower: Block, x: Block): Staged {
  const size = lower.rows;
  const cost = x.rows * size * size / 2;
  if (size <= MOST_BANDED_COLUMNS) {
    if (goesToBlas(cost) && !hasZeroOnDiagonal(lower)) return trsm(lower, x);
    if (x.rows > TILE && cost >= LEAST_STAGE_COST) {
      const count = Math.ceil(x.rows / TILE);
      const input = { lower, x };
      return yield stage({
        module: import.meta.url,
        run: solveBand,
        input,
        count,
        cost,
        isShareable: isShared(x.values),
      });
    }
  }
  if (cost <= MOST_PLAIN_COST) return solveByLoops(lower, x);
  if (size <= TILE) return solveByPanels(lower, x);
  const half = splitPoint(size);
  const first = blockOf(x, 0, x.rows, 0, half);
  const second = blockOf(x, 0, x.rows, half);
  yield* solveRowsInStages(blockOf(lower, 0, half, 0, half), first);
  yield* addProductInStages(second, first, blockOf(lower, half, size, 0, half), { transposeB: true, subtract: true });
  yield* solveRowsInStages(blockOf(lower, half, size, half), second);
}

/** Replaces each row b of `x` by the solution z of L z = b. Where L has a zero on its diagonal, z is zero (BLAS: dtrsm). */
export function solveRowsInPlace(lower: Block, x: Block): void {
  if (x.rows * lower.rows ** 2 / 2 <= MOST_PLAIN_COST) solveByLoops(lower, x);
  else runNow(solveRowsInStages(lower, x));
}

// Taller bands spend more on the zeros of their first columns, and shorter ones on copying.
const INVERTED_ROWS = 4 * TILE;

/** U = L'⁻¹, by bands of rows so that most of its zeros cost nothing (LAPACK: dtrtri). */
export function* invertTriangle(lower: Matrix): Staged<Matrix> {
  const n = lower.rows;
  const upper = addToDiagonal(sharedZeros(n), 1);
  const height = n > 2 * INVERTED_ROWS ? INVERTED_ROWS : n > INVERTED_ROWS ? 2 * TILE : TILE;
  for (let from = 0; from < n; from += height) {
    yield* solveRowsInStages(blockOf(lower, from, n, from), blockOf(upper, from, Math.min(n, from + height), from));
  }
  return upper;
}
