import { type Matrix, rowOf } from "../numeric/matrix.ts";
import { concatenate, mean, type Numbers } from "../numeric/vector.ts";

/** A copy of `values` less their mean. */
export function centered(values: Float64Array, weights?: Numbers): Float64Array {
  const center = mean(values, weights);
  return values.map((value) => value - center);
}

export function joined(...parts: Float64Array[]): Float64Array {
  return concatenate(parts, (length) => new Float64Array(length));
}

/** Zeros, but for a 1 at `index`. */
export function unitVector(length: number, index: number): Float64Array {
  return new Float64Array(length).fill(1, index, index + 1);
}

/** A view of each row. */
export function rowsOf(matrix: Matrix): Float64Array[] {
  return Array.from({ length: matrix.rows }, (_, i) => rowOf(matrix, i));
}
