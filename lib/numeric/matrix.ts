import { denseKernel } from "./kernels/dense.ts";
import type { Numbers } from "./vector.ts";

/** A dense matrix, row by row. Plain data, so it passes to workers and into saved models. */
export interface Matrix {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly columns: number;
  /** Entry (i, j) is at `i * columns + j`. */
  readonly values: Float64Array;
}

export function zeros(rows: number, columns: number = rows): Matrix {
  return { rows, columns, values: new Float64Array(rows * columns) };
}

export function identity(size: number): Matrix {
  return addToDiagonal(zeros(size), 1);
}

export function fromRows(rows: readonly Numbers[]): Matrix {
  const matrix = zeros(rows.length, rows[0]?.length ?? 0);
  rows.forEach((row, i) => matrix.values.set(row, i * matrix.columns));
  return matrix;
}

/** A view of one row. */
export function rowOf({ columns, values }: Matrix, row: number): Float64Array {
  return values.subarray(row * columns, (row + 1) * columns);
}

export function toRows(matrix: Matrix): number[][] {
  return Array.from({ length: matrix.rows }, (_, i) => Array.from(rowOf(matrix, i)));
}

export function diagonal({ rows, columns, values }: Matrix): Float64Array {
  return Float64Array.from({ length: rows }, (_, i) => values[i * columns + i]);
}

/** Adds to the diagonal in place and returns the matrix. */
export function addToDiagonal(matrix: Matrix, amount: number): Matrix {
  for (let i = 0; i < matrix.rows; i++) matrix.values[i * matrix.columns + i] += amount;
  return matrix;
}

export function scaled(matrix: Matrix, factor: number): Matrix {
  return { ...matrix, values: matrix.values.map((value) => value * factor) };
}

export function submatrix(matrix: Matrix, rows: Numbers, columns: Numbers = rows): Matrix {
  const part = zeros(rows.length, columns.length);
  for (let i = 0, at = 0; i < rows.length; i++) {
    for (let j = 0; j < columns.length; j++) part.values[at++] = matrix.values[rows[i] * matrix.columns + columns[j]];
  }
  return part;
}

export function transpose({ rows, columns, values }: Matrix): Matrix {
  const result = zeros(columns, rows);
  for (let from = 0; from < rows; from += 16) {
    const to = Math.min(rows, from + 16);
    for (let j = 0; j < columns; j++) {
      for (let i = from; i < to; i++) result.values[j * rows + i] = values[i * columns + j];
    }
  }
  return result;
}

/** A v. */
export function multiplyVector({ rows, columns, values }: Matrix, vector: Numbers): Float64Array {
  const product = new Float64Array(rows);
  for (let i = 0, at = 0; i < rows; i++) {
    let total = 0;
    for (let j = 0; j < columns; j++) total += values[at++] * vector[j];
    product[i] = total;
  }
  return product;
}

/** A' v. */
export function multiplyTransposed({ rows, columns, values }: Matrix, vector: Numbers): Float64Array {
  const product = new Float64Array(columns);
  for (let i = 0, at = 0; i < rows; i++) {
    const factor = vector[i];
    for (let j = 0; j < columns; j++) product[j] += values[at++] * factor;
  }
  return product;
}

/** The kernels work on blocks of four rows and columns. */
export function padded(size: number): number {
  return size + 3 & ~3;
}

const TILE = 192;
// Not a power of two, which would map a tile's columns to a few cache sets.
const TILE_STRIDE = TILE + 4;

function copyBlock(source: Matrix, row: number, column: number, tile: Float64Array): void {
  const { values, columns } = source, width = Math.min(TILE, columns - column);
  for (let i = 0; i < Math.min(TILE, source.rows - row); i++) {
    const from = (row + i) * columns + column, to = i * TILE_STRIDE;
    if (width > 24) tile.set(values.subarray(from, from + width), to);
    else for (let j = 0; j < width; j++) tile[to + j] = values[from + j];
  }
}

/** A B, on the SIMD kernel. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const product = zeros(a.rows, b.columns), kernel = denseKernel.scratch();
  const length = TILE * TILE_STRIDE, step = 8 * TILE_STRIDE;
  const at = kernel.layout({ a: 8 * length, b: 8 * length, c: 8 * length });
  const [tileA, tileB, tileC] = [at.a, at.b, at.c].map((address) => kernel.float64(address, length));
  for (let row = 0; row < a.rows; row += TILE) {
    for (let column = 0; column < b.columns; column += TILE) {
      const height = Math.min(TILE, a.rows - row), width = Math.min(TILE, b.columns - column);
      tileC.fill(0, 0, padded(height) * TILE_STRIDE);
      for (let inner = 0; inner < a.columns; inner += TILE) {
        copyBlock(a, row, inner, tileA);
        copyBlock(b, inner, column, tileB);
        const depth = Math.min(TILE, a.columns - inner);
        kernel.run.addProduct(at.a, step, 8, at.b, step, at.c, step, padded(height), padded(width), depth, 0);
      }
      for (let i = 0; i < height; i++) {
        const to = (row + i) * b.columns + column;
        for (let j = 0; j < width; j++) product.values[to + j] = tileC[i * TILE_STRIDE + j];
      }
    }
  }
  return product;
}

/** `bread` × `meat` × `bread`': the covariance of a linear map, and of an M-estimator. */
export function sandwich(bread: Matrix, meat: Matrix): Matrix {
  return multiply(multiply(bread, meat), transpose(bread));
}
