// AssemblyScript. Linear predictors and row norms of a tile of packed rows. Pointers are in bytes.

function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

/**
 * Centres each row in place, then writes its product with `slopes` to `index` and the sum of `factors` times its
 * squares to `norms`. `count` is even.
 */
export function indexAndNorms(
  rows: usize,
  center: usize,
  slopes: usize,
  factors: usize,
  index: usize,
  norms: usize,
  count: i32,
  width: i32,
): void {
  const step = usize(width) << 3, paired = step & ~15, zero = f64x2.splat(0);
  for (let i = 0; i < count; i += 2, rows += 2 * step, index += 16, norms += 16) {
    const next = rows + step;
    let index0 = zero, index1 = zero, norm0 = zero, norm1 = zero;
    for (let at: usize = 0; at < paired; at += 16) {
      const middle = v128.load(center + at), slope = v128.load(slopes + at), factor = v128.load(factors + at);
      const x0 = f64x2.sub(v128.load(rows + at), middle), x1 = f64x2.sub(v128.load(next + at), middle);
      v128.store(rows + at, x0);
      v128.store(next + at, x1);
      index0 = f64x2.relaxed_madd(x0, slope, index0);
      index1 = f64x2.relaxed_madd(x1, slope, index1);
      norm0 = f64x2.relaxed_madd(f64x2.mul(x0, factor), x0, norm0);
      norm1 = f64x2.relaxed_madd(f64x2.mul(x1, factor), x1, norm1);
    }
    let last0 = 0.0, last1 = 0.0, slope = 0.0, factor = 0.0;
    if (paired < step) {
      last0 = load<f64>(rows + paired) - load<f64>(center + paired);
      last1 = load<f64>(next + paired) - load<f64>(center + paired);
      store<f64>(rows + paired, last0);
      store<f64>(next + paired, last1);
      slope = load<f64>(slopes + paired);
      factor = load<f64>(factors + paired);
    }
    store<f64>(index, total(index0) + last0 * slope);
    store<f64>(index, total(index1) + last1 * slope, 8);
    store<f64>(norms, total(norm0) + last0 * last0 * factor);
    store<f64>(norms, total(norm1) + last1 * last1 * factor, 8);
  }
}

function addSquares(sums: v128, left: v128, right: v128): v128 {
  return f64x2.relaxed_madd(right, right, f64x2.relaxed_madd(left, left, sums));
}

/**
 * Writes |offset + x B|² for each row x to `norms`. B has `width` rows of `columns` doubles; `count` and `columns` are
 * multiples of 4. With `triangular`, B[t][j] is zero for t < j − 1 and is skipped.
 */
export function mappedNorms(
  rows: usize,
  map: usize,
  offset: usize,
  norms: usize,
  count: i32,
  width: i32,
  columns: i32,
  triangular: i32,
): void {
  const step = usize(width) << 3, mapStep = usize(columns) << 3, zero = f64x2.splat(0);
  for (let i = 0; i < count; i += 4, rows += 4 * step, norms += 32) {
    let sum0 = zero, sum1 = zero, sum2 = zero, sum3 = zero;
    for (let j = 0; j < columns; j += 4) {
      const first = triangular ? max(0, j - 1) : 0;
      let c00 = v128.load(offset + (usize(j) << 3)), c01 = v128.load(offset + (usize(j) << 3), 16);
      let c10 = c00, c11 = c01, c20 = c00, c21 = c01, c30 = c00, c31 = c01;
      let x0 = rows + (usize(first) << 3);
      let x2 = x0 + 2 * step;
      let row = map + usize(first) * mapStep + (usize(j) << 3);
      for (let t = width - first; t > 0; t--, x0 += 8, x2 += 8, row += mapStep) {
        const left = v128.load(row), right = v128.load(row, 16);
        let x = v128.load64_splat(x0);
        c00 = f64x2.relaxed_madd(x, left, c00);
        c01 = f64x2.relaxed_madd(x, right, c01);
        x = v128.load64_splat(x0 + step);
        c10 = f64x2.relaxed_madd(x, left, c10);
        c11 = f64x2.relaxed_madd(x, right, c11);
        x = v128.load64_splat(x2);
        c20 = f64x2.relaxed_madd(x, left, c20);
        c21 = f64x2.relaxed_madd(x, right, c21);
        x = v128.load64_splat(x2 + step);
        c30 = f64x2.relaxed_madd(x, left, c30);
        c31 = f64x2.relaxed_madd(x, right, c31);
      }
      sum0 = addSquares(sum0, c00, c01);
      sum1 = addSquares(sum1, c10, c11);
      sum2 = addSquares(sum2, c20, c21);
      sum3 = addSquares(sum3, c30, c31);
    }
    store<f64>(norms, total(sum0));
    store<f64>(norms, total(sum1), 8);
    store<f64>(norms, total(sum2), 16);
    store<f64>(norms, total(sum3), 24);
  }
}

/** The unscaled Walsh-Hadamard transform down each column, in place. `count` is a power of 2; `width` is even. */
export function hadamardColumns(rows: usize, count: i32, width: i32): void {
  const end = rows + usize(count) * (usize(width) << 3);
  for (let gap = usize(width) << 3; rows + gap < end; gap <<= 1) {
    for (let start = rows; start < end; start += 2 * gap) {
      for (let at = start; at < start + gap; at += 16) {
        const upper = v128.load(at), lower = v128.load(at + gap);
        v128.store(at, f64x2.add(upper, lower));
        v128.store(at + gap, f64x2.sub(upper, lower));
      }
    }
  }
}

/** target += factor × source, over an even number of doubles. */
export function addRow(source: usize, target: usize, factor: f64, width: i32): void {
  const factors = f64x2.splat(factor);
  for (let at: usize = 0; at < usize(width) << 3; at += 16) {
    v128.store(target + at, f64x2.relaxed_madd(v128.load(source + at), factors, v128.load(target + at)));
  }
}
