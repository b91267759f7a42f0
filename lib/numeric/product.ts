import { padded } from "./kernel.ts";
import { denseKernel } from "./kernels/dense.ts";

/** A rectangle within a matrix, without a copy: entry (i, j) is at `i * stride + j`. A Matrix is one. */
export interface Block {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
  readonly stride?: number;
}

/** Rows `top` to `bottom` − 1 and columns `left` to `right` − 1. */
export function blockOf(whole: Block, top: number, bottom: number, left = 0, right: number = whole.columns): Block {
  const stride = whole.stride ?? whole.columns;
  return { rows: bottom - top, columns: right - left, values: whole.values.subarray(top * stride + left), stride };
}

/** The rows and columns of the tiles that products are worked out in. */
export const TILE = 192;
// Not a power of two, which would map a tile's columns to a few cache sets.
const TILE_STRIDE = TILE + 4;
// Up to this length, a loop is quicker than making a view to copy from.
const MOST_COPIED_BY_LOOP = 48;

/** Copies the tile whose corner is at (`row`, `column`) out of a block or, with `back`, into it. */
function copyTile(block: Block, row: number, column: number, tile: Float64Array, back = false): void {
  const { values, stride = block.columns } = block;
  const height = Math.min(TILE, block.rows - row);
  const width = Math.min(TILE, block.columns - column);
  const source = back ? tile : values;
  const target = back ? values : tile;
  for (let i = 0; i < height; i++) {
    const outer = (row + i) * stride + column;
    const inner = i * TILE_STRIDE;
    const from = back ? inner : outer;
    const to = back ? outer : inner;
    if (width > MOST_COPIED_BY_LOOP) target.set(source.subarray(from, from + width), to);
    else for (let j = 0; j < width; j++) target[to + j] = source[from + j];
  }
}

/** How {@linkcode addProduct} reads its factors and writes its result. */
export interface ProductOptions {
  readonly transposeA?: boolean;
  readonly transposeB?: boolean;
  readonly subtract?: boolean;
  /** Only the lower triangle is wanted; entries above it may change in any way. */
  readonly lowerOnly?: boolean;
}

/** C += A B in place, on the SIMD kernel (BLAS: dgemm, or dsyrk with `lowerOnly`). */
export function addProduct(c: Block, a: Block, b: Block, options: ProductOptions = {}): void {
  const { transposeA, transposeB, subtract, lowerOnly } = options;
  const inner = transposeA ? a.rows : a.columns;
  const kernel = denseKernel.scratch();
  const length = TILE * TILE_STRIDE;
  const step = 8 * TILE_STRIDE;
  const rowStep = transposeA ? 8 : step;
  const depthStep = transposeA ? step : 8;
  const { run } = kernel;
  const at = kernel.layout({ a: 8 * length, b: 8 * length, c: 8 * length });
  const [tileA, tileB, tileC] = [at.a, at.b, at.c].map((address) => kernel.float64(address, length));

  for (let row = 0; row < c.rows; row += TILE) {
    for (let column = 0; column < c.columns && !(lowerOnly && column > row); column += TILE) {
      const height = padded(Math.min(TILE, c.rows - row));
      const width = padded(Math.min(TILE, c.columns - column));
      const triangle = lowerOnly && row === column ? 1 : 0;
      copyTile(c, row, column, tileC);
      if (subtract) run.negateTile(at.c, step, height, width);
      for (let from = 0; from < inner; from += TILE) {
        const depth = Math.min(TILE, inner - from);
        if (transposeB) {
          copyTile(b, column, from, tileA);
          run.transposeTile(at.a, at.b, step, width, padded(depth));
        } else copyTile(b, from, column, tileB);
        copyTile(a, transposeA ? from : row, transposeA ? row : from, tileA);
        run.addProduct(at.a, rowStep, depthStep, at.b, step, at.c, step, height, width, depth, triangle);
      }
      if (subtract) run.negateTile(at.c, step, height, width);
      copyTile(c, row, column, tileC, true);
    }
  }
}

/** Transposing this many rows at a time keeps them in the cache. */
export const BAND_ROWS = 16;

/** Copies the lower triangle of a packed square matrix onto the upper one, and returns the matrix. */
export function mirrorLower<Square extends Block>(matrix: Square): Square {
  const { rows: n, values } = matrix;
  for (let from = 0; from < n; from += BAND_ROWS) {
    const to = Math.min(n, from + BAND_ROWS);
    for (let j = 0; j < to; j++) {
      for (let i = Math.max(from, j + 1); i < to; i++) values[j * n + i] = values[i * n + j];
    }
  }
  return matrix;
}
