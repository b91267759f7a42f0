// AssemblyScript. Products of narrow tiles, which would not repay packing. Pointers and strides are in bytes.

export { centerRows } from "./shared/vectors";

function addTo(target: usize, left: v128, right: v128): void {
  v128.store(target, f64x2.add(v128.load(target), left));
  v128.store(target, f64x2.add(v128.load(target, 16), right), 16);
}

/**
 * C[i][j] += sum over t of A(i, t) B[t][j], with A(i, t) at a + i aRowStep + t aDepthStep, so A may be transposed.
 * `rows` and `columns` are multiples of 4. With `lowerOnly`, blocks above the diagonal are skipped.
 */
export function addProduct(
  a: usize,
  aRowStep: usize,
  aDepthStep: usize,
  b: usize,
  bStep: usize,
  c: usize,
  cStep: usize,
  rows: i32,
  columns: i32,
  depth: i32,
  lowerOnly: i32,
): void {
  const zero = f64x2.splat(0);
  for (let i = 0; i < rows; i += 4) {
    const end = lowerOnly ? min(columns, i + 4) : columns;
    for (let j = 0; j < end; j += 4) {
      let c00 = zero, c01 = zero, c10 = zero, c11 = zero, c20 = zero, c21 = zero, c30 = zero, c31 = zero;
      let a0 = a + usize(i) * aRowStep;
      let a2 = a0 + 2 * aRowStep;
      let row = b + (usize(j) << 3);
      for (let t = depth; t > 0; t--) {
        const left = v128.load(row);
        const right = v128.load(row, 16);
        let factor = v128.load64_splat(a0);
        c00 = f64x2.relaxed_madd(factor, left, c00);
        c01 = f64x2.relaxed_madd(factor, right, c01);
        factor = v128.load64_splat(a0 + aRowStep);
        c10 = f64x2.relaxed_madd(factor, left, c10);
        c11 = f64x2.relaxed_madd(factor, right, c11);
        factor = v128.load64_splat(a2);
        c20 = f64x2.relaxed_madd(factor, left, c20);
        c21 = f64x2.relaxed_madd(factor, right, c21);
        factor = v128.load64_splat(a2 + aRowStep);
        c30 = f64x2.relaxed_madd(factor, left, c30);
        c31 = f64x2.relaxed_madd(factor, right, c31);
        a0 += aDepthStep;
        a2 += aDepthStep;
        row += bStep;
      }
      const target = c + usize(i) * cStep + (usize(j) << 3);
      addTo(target, c00, c01);
      addTo(target + cStep, c10, c11);
      addTo(target + 2 * cStep, c20, c21);
      addTo(target + 3 * cStep, c30, c31);
    }
  }
}

/** Row i of `target` = weights[i] times row i of `source`. `step` is a multiple of 16. */
export function scaleRows(source: usize, weights: usize, target: usize, step: usize, count: i32): void {
  for (let i = 0; i < count; i++, source += step, target += step) {
    const weight = v128.load64_splat(weights + (usize(i) << 3));
    for (let at: usize = 0; at < step; at += 16) v128.store(target + at, f64x2.mul(v128.load(source + at), weight));
  }
}
