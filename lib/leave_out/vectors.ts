import { type Matrix, rowOf } from "../numeric/matrix.ts";

/** Zeros, but for a 1 at `index`. */
export function unitVector(length: number, index: number): Float64Array {
  return new Float64Array(length).fill(1, index, index + 1);
}

/** A view of each row. */
export function rowsOf(matrix: Matrix): Float64Array[] {
  return Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));
}
