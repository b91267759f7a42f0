// AssemblyScript. Householder updates of a triangular factor. Pointers and strides are in bytes.

/** The dot product of two columns of `bytes` bytes, a multiple of 64. */
function dot(a: usize, b: usize, bytes: usize): f64 {
  let sum0 = f64x2.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  for (const end = a + bytes; a < end; a += 64, b += 64) {
    sum0 = f64x2.relaxed_madd(v128.load(a), v128.load(b), sum0);
    sum1 = f64x2.relaxed_madd(v128.load(a, 16), v128.load(b, 16), sum1);
    sum2 = f64x2.relaxed_madd(v128.load(a, 32), v128.load(b, 32), sum2);
    sum3 = f64x2.relaxed_madd(v128.load(a, 48), v128.load(b, 48), sum3);
  }
  const pair = f64x2.add(f64x2.add(sum0, sum1), f64x2.add(sum2, sum3));
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/** target += factor × source. */
function addScaled(target: usize, source: usize, factor: f64, bytes: usize): void {
  const factors = f64x2.splat(factor);
  for (const end = source + bytes; source < end; source += 32, target += 32) {
    v128.store(target, f64x2.relaxed_madd(v128.load(source), factors, v128.load(target)));
    v128.store(target, f64x2.relaxed_madd(v128.load(source, 16), factors, v128.load(target, 16)), 16);
  }
}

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
 * stored by rows and the tile by columns of `height` doubles, a multiple of 8. The diagonal stays non-negative.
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
