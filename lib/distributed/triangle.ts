import { type Matrix, zeros } from "../numeric/matrix.ts";

/** The entries in the lower triangle of a square matrix. */
export function triangleLength(size: number): number {
  return size * (size + 1) / 2;
}

/** The lower triangle, row by row: all that need be sent of a symmetric or triangular matrix. */
export function packTriangle({ rows, values }: Matrix): Float64Array {
  const packed = new Float64Array(triangleLength(rows));
  for (let i = 0, at = 0; i < rows; i++) for (let j = 0; j <= i; j++) packed[at++] = values[i * rows + j];
  return packed;
}

export function unpackTriangle(packed: Float64Array, shape: "symmetric" | "lower" = "symmetric"): Matrix {
  const size = Math.floor(Math.sqrt(2 * packed.length));
  const matrix = zeros(size);
  const mirrors = shape === "symmetric";
  for (let i = 0, at = 0; i < size; i++) {
    for (let j = 0; j <= i; j++, at++) {
      matrix.values[i * size + j] = packed[at];
      if (mirrors) matrix.values[j * size + i] = packed[at];
    }
  }
  return matrix;
}
