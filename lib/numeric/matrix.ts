import type { Operand } from "./block.ts";
import { addProduct, addProductInStages, BAND_ROWS, mirrorLower } from "./product.ts";
import { inputFloat64 } from "./shared_memory.ts";
import type { Staged } from "./stages.ts";
import { type Numbers, toArray } from "./vector.ts";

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

/** Zeros that threads can fill, if they are many enough for that to pay. */
export function sharedZeros(rows: number, columns: number = rows): Matrix {
  return { rows, columns, values: inputFloat64(rows * columns) };
}

export function sharedCopy({ rows, columns, values }: Matrix): Matrix {
  const copy = sharedZeros(rows, columns);
  copy.values.set(values.subarray(0, rows * columns));
  return copy;
}

export function copyMatrix({ rows, columns, values }: Matrix): Matrix {
  return { rows, columns, values: values.slice() };
}

export function identity(size: number): Matrix {
  return addToDiagonal(zeros(size), 1);
}

export function fromRows(rows: readonly Numbers[]): Matrix {
  const matrix = zeros(rows.length, rows[0]?.length ?? 0);
  for (let i = 0; i < rows.length; i++) matrix.values.set(rows[i], i * matrix.columns);
  return matrix;
}

/** A view of one row. */
export function rowOf({ columns, values }: Matrix, row: number): Float64Array {
  return values.subarray(row * columns, (row + 1) * columns);
}

export function toRows(matrix: Matrix): number[][] {
  return Array.from({ length: matrix.rows }, (_, i) => toArray(rowOf(matrix, i)));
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
  for (let from = 0; from < rows; from += BAND_ROWS) {
    const to = Math.min(rows, from + BAND_ROWS);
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

/** A B, on the SIMD kernel. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const product = zeros(a.rows, b.columns);
  addProduct(product, a, b);
  return product;
}

/** A B': the dot product of every row of `a` with every row of `b`. Without `b`, A A' in half the time. */
export function rowProducts(a: Operand, b: Operand = a): Matrix {
  const product = zeros(a.rows, b.rows);
  addProduct(product, a, b, { transposeB: true, lowerOnly: a === b });
  return a === b ? mirrorLower(product) : product;
}

/** {@linkcode multiply} in stages. */
export function* multiplyInStages(a: Operand, b: Operand): Staged<Matrix> {
  const product = sharedZeros(a.rows, b.columns);
  yield* addProductInStages(product, a, b);
  return product;
}

/** {@linkcode rowProducts} in stages. */
export function* rowProductsInStages(a: Operand, b: Operand = a): Staged<Matrix> {
  const product = sharedZeros(a.rows, b.rows);
  yield* addProductInStages(product, a, b, { transposeB: true, lowerOnly: a === b });
  return a === b ? mirrorLower(product) : product;
}

/** `bread` × `meat` × `bread`': the covariance of a linear map, and of an M-estimator. */
export function sandwich(bread: Matrix, meat: Matrix): Matrix {
  return rowProducts(multiply(bread, meat), bread);
}
