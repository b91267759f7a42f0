// AssemblyScript. Linear predictors and row norms of a tile of packed rows. Pointers are in bytes.

export { addScaled, centerRows } from "./shared/vectors";

/** The sum of each pair's two lanes. */
function totals(first: v128, second: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
}

/**
 * For each row x, writes (x − center) · slopes to `index` and the sum of factors × (x − center)² to `norms`. `count` is
 * a multiple of 4. An odd `width` reads one double past each row, so the three vectors need a zero there.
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
  const step = usize(width) << 3;
  const zero = f64x2.splat(0);
  for (let i = 0; i < count; i += 4, rows += 4 * step, index += 32, norms += 32) {
    let index0 = zero, index1 = zero, index2 = zero, index3 = zero;
    let norm0 = zero, norm1 = zero, norm2 = zero, norm3 = zero;
    for (let at: usize = 0; at < step; at += 16) {
      const middle = v128.load(center + at);
      const slope = v128.load(slopes + at);
      const factor = v128.load(factors + at);
      let x = f64x2.sub(v128.load(rows + at), middle);
      index0 = f64x2.relaxed_madd(x, slope, index0);
      norm0 = f64x2.relaxed_madd(f64x2.mul(x, factor), x, norm0);
      x = f64x2.sub(v128.load(rows + step + at), middle);
      index1 = f64x2.relaxed_madd(x, slope, index1);
      norm1 = f64x2.relaxed_madd(f64x2.mul(x, factor), x, norm1);
      x = f64x2.sub(v128.load(rows + 2 * step + at), middle);
      index2 = f64x2.relaxed_madd(x, slope, index2);
      norm2 = f64x2.relaxed_madd(f64x2.mul(x, factor), x, norm2);
      x = f64x2.sub(v128.load(rows + 3 * step + at), middle);
      index3 = f64x2.relaxed_madd(x, slope, index3);
      norm3 = f64x2.relaxed_madd(f64x2.mul(x, factor), x, norm3);
    }
    v128.store(index, totals(index0, index1));
    v128.store(index, totals(index2, index3), 16);
    v128.store(norms, totals(norm0, norm1));
    v128.store(norms, totals(norm2, norm3), 16);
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
  const step = usize(width) << 3;
  const mapStep = usize(columns) << 3;
  const zero = f64x2.splat(0);
  for (let i = 0; i < count; i += 4, rows += 4 * step, norms += 32) {
    let sum0 = zero, sum1 = zero, sum2 = zero, sum3 = zero;
    for (let j = 0; j < columns; j += 4) {
      const first = triangular ? max(0, j - 1) : 0;
      let c00 = v128.load(offset + (usize(j) << 3));
      let c01 = v128.load(offset + (usize(j) << 3), 16);
      let c10 = c00, c11 = c01, c20 = c00, c21 = c01, c30 = c00, c31 = c01;
      let x0 = rows + (usize(first) << 3);
      let x2 = x0 + 2 * step;
      let row = map + usize(first) * mapStep + (usize(j) << 3);
      for (let t = width - first; t > 0; t--, x0 += 8, x2 += 8, row += mapStep) {
        const left = v128.load(row);
        const right = v128.load(row, 16);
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
    v128.store(norms, totals(sum0, sum1));
    v128.store(norms, totals(sum2, sum3), 16);
  }
}

/** The unscaled Walsh-Hadamard transform down each column, in place. `count` is a power of 2; `width` is even. */
export function hadamardColumns(rows: usize, count: i32, width: i32): void {
  const end = rows + usize(count) * (usize(width) << 3);
  for (let gap = usize(width) << 3; rows + gap < end; gap <<= 1) {
    for (let start = rows; start < end; start += 2 * gap) {
      for (let at = start; at < start + gap; at += 16) {
        const upper = v128.load(at);
        const lower = v128.load(at + gap);
        v128.store(at, f64x2.add(upper, lower));
        v128.store(at + gap, f64x2.sub(upper, lower));
      }
    }
  }
}
