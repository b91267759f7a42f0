import { denseKernel } from "./kernels/dense.ts";
import type { Matrix } from "./matrix.ts";

/** A rectangle within a matrix, without a copy: entry (i, j) is at `i * stride + j`. A Matrix is one. */
export interface Block extends Matrix {
  readonly stride?: number;
}

/** Rows `top` to `bottom` − 1 and columns `left` to `right` − 1. */
export function blockOf(whole: Block, top: number, bottom: number, left = 0, right: number = whole.columns): Block {
  const stride = whole.stride ?? whole.columns;
  return { rows: bottom - top, columns: right - left, values: whole.values.subarray(top * stride + left), stride };
}

/** The kernels work on blocks of four rows and columns. */
export function padded(size: number): number {
  return size + 3 & ~3;
}

export const TILE = 192;
// Not a power of two, which would map a tile's columns to a few cache sets.
const TILE_STRIDE = TILE + 4;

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
    if (width > 48) target.set(source.subarray(from, from + width), to);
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

/** C += A B in place, on the SIMD kernel. */
export function addProduct(c: Block, a: Block, b: Block, options: ProductOptions = {}): void {
  const { transposeA, transposeB, subtract, lowerOnly } = options;
  const inner = transposeA ? a.rows : a.columns;
  const kernel = denseKernel.scratch();
  const length = TILE * TILE_STRIDE;
  const step = 8 * TILE_STRIDE;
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
        const rowStep = transposeA ? 8 : step;
        const depthStep = transposeA ? step : 8;
        run.addProduct(at.a, rowStep, depthStep, at.b, step, at.c, step, height, width, depth, triangle);
      }
      if (subtract) run.negateTile(at.c, step, height, width);
      copyTile(c, row, column, tileC, true);
    }
  }
}

/** Up to this many columns, plain loops beat a trip to the kernel. */
export const PLAIN_SIZE = 24;

/** Where to cut `size` columns in two, so that the first part fills whole tiles or kernel blocks. */
export function halve(size: number): number {
  return size > TILE ? TILE * Math.ceil(size / 2 / TILE) : padded(size >> 1);
}

/** Replaces each row b of `x` by the solution z of L z = b. Where L has a zero on its diagonal, z is zero. */
export function solveRowsInPlace(lower: Block, x: Block): void {
  const size = lower.rows;
  if (size > PLAIN_SIZE) {
    const half = halve(size);
    const first = blockOf(x, 0, x.rows, 0, half);
    const second = blockOf(x, 0, x.rows, half);
    solveRowsInPlace(blockOf(lower, 0, half, 0, half), first);
    addProduct(second, first, blockOf(lower, half, size, 0, half), { transposeB: true, subtract: true });
    return solveRowsInPlace(blockOf(lower, half, size, half), second);
  }
  const { values: l, stride: lowerStride = size } = lower;
  const { values: z, stride = size } = x;
  for (let row = 0, start = 0; row < x.rows; row++, start += stride) {
    for (let i = 0, own = 0; i < size; i++, own += lowerStride) {
      let rest = z[start + i];
      for (let k = 0; k < i; k++) rest -= l[own + k] * z[start + k];
      z[start + i] = l[own + i] === 0 ? 0 : rest / l[own + i];
    }
  }
}

/** Copies the lower triangle of a square matrix onto the upper one, and returns the matrix. */
export function mirrorLower(matrix: Matrix): Matrix {
  const { rows: n, values } = matrix;
  for (let from = 0; from < n; from += 16) {
    const to = Math.min(n, from + 16);
    for (let j = 0; j < to; j++) for (let i = Math.max(from, j + 1); i < to; i++) values[j * n + i] = values[i * n + j];
  }
  return matrix;
}
