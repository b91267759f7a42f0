// AssemblyScript. Householder updates of a triangular factor. Pointers and strides are in bytes.

import { addScaled, dot } from "./shared/vectors";

function divide(column: usize, divisor: f64, bytes: usize): void {
  const divisors = f64x2.splat(divisor);
  for (let at = column; at < column + bytes; at += 16) v128.store(at, f64x2.div(v128.load(at), divisors));
}

function largestEntry(column: usize, bytes: usize): f64 {
  let largest = f64x2.splat(0);
  for (let at = column; at < column + bytes; at += 16) largest = f64x2.max(largest, f64x2.abs(v128.load(at)));
  return max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1));
}

/**
 * Replaces the upper triangle R by that of the QR decomposition of R stacked on a tile, and spoils the tile. R is
 * stored by rows and the tile by columns of `height` doubles, an even number. The diagonal stays non-negative.
 */
export function updateTriangle(upper: usize, tile: usize, size: i32, height: i32): void {
  const rowBytes = usize(size) << 3;
  const columnBytes = usize(height) << 3;
  for (let j: usize = 0; j < usize(size); j++) {
    const row = upper + j * rowBytes;
    const column = tile + j * columnBytes;
    const largest = largestEntry(column, columnBytes);
    if (largest == 0) continue;

    // In this unit, squares neither overflow nor vanish.
    const pivot = load<f64>(row + (j << 3));
    const unit = max(largest, pivot);
    divide(column, unit, columnBytes);
    const head = pivot / unit;
    const length = sqrt(head * head + dot(column, column, columnBytes));
    store<f64>(row + (j << 3), length * unit);

    // The reflection is I − tau v v' with v = (1, column). It negates the pivot, so the row is negated back.
    const tau = 1 + head / length;
    divide(column, head + length, columnBytes);
    for (let k = j + 1; k < usize(size); k++) {
      const other = tile + k * columnBytes;
      const entry = load<f64>(row + (k << 3));
      const projection = tau * (entry + dot(column, other, columnBytes));
      store<f64>(row + (k << 3), projection - entry);
      addScaled(other, column, -projection, columnBytes);
    }
  }
}
