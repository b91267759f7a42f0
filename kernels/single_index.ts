// AssemblyScript. One pass of a linear model over a tile of packed rows. Pointers are in bytes, and `count` is a
// multiple of 4. An odd `width` reads one double past each row, so the tile and the vectors need a zero after them.

export { logisticTerms } from "./columns";
export { addProduct } from "./dense";

/** Centres the pair of values at `address` in place, and adds their products with `slopes` to `total`. */
function centerAndAdd(total: v128, address: usize, center: v128, slopes: v128): v128 {
  const x = f64x2.sub(v128.load(address), center);
  v128.store(address, x);
  return f64x2.relaxed_madd(x, slopes, total);
}

/** Writes `intercept` plus the sum of each pair's two lanes. */
function storeTotals(target: usize, first: v128, second: v128, intercept: f64): void {
  const totals = f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
  v128.store(target, f64x2.add(totals, f64x2.splat(intercept)));
}

/** Subtracts `center` from each row x in place, and writes intercept + x · slopes to `eta`. */
export function centerAndPredict(
  rows: usize,
  center: usize,
  slopes: usize,
  intercept: f64,
  eta: usize,
  count: i32,
  width: i32,
): void {
  const step = usize(width) << 3;
  const zero = f64x2.splat(0);
  for (let i = 0; i < count; i += 4, rows += 4 * step, eta += 32) {
    let eta0 = zero, eta1 = zero, eta2 = zero, eta3 = zero;
    for (let at: usize = 0; at < step; at += 16) {
      const middle = v128.load(center + at);
      const slope = v128.load(slopes + at);
      eta0 = centerAndAdd(eta0, rows + at, middle, slope);
      eta1 = centerAndAdd(eta1, rows + step + at, middle, slope);
      eta2 = centerAndAdd(eta2, rows + 2 * step + at, middle, slope);
      eta3 = centerAndAdd(eta3, rows + 3 * step + at, middle, slope);
    }
    storeTotals(eta, eta0, eta1, intercept);
    storeTotals(eta + 16, eta2, eta3, intercept);
  }
}

/** Adds factor × x to `sums` for each row x, and returns the sum of the factors. */
export function addRows(rows: usize, factors: usize, sums: usize, count: i32, width: i32): f64 {
  const step = usize(width) << 3;
  let total = f64x2.splat(0);
  for (let i = 0; i < count; i += 4, rows += 4 * step, factors += 32) {
    const factor0 = v128.load64_splat(factors);
    const factor1 = v128.load64_splat(factors, 8);
    const factor2 = v128.load64_splat(factors, 16);
    const factor3 = v128.load64_splat(factors, 24);
    total = f64x2.add(total, f64x2.add(f64x2.add(factor0, factor1), f64x2.add(factor2, factor3)));
    for (let at: usize = 0; at < step; at += 16) {
      let sum = f64x2.relaxed_madd(factor0, v128.load(rows + at), v128.load(sums + at));
      sum = f64x2.relaxed_madd(factor1, v128.load(rows + step + at), sum);
      sum = f64x2.relaxed_madd(factor2, v128.load(rows + 2 * step + at), sum);
      v128.store(sums + at, f64x2.relaxed_madd(factor3, v128.load(rows + 3 * step + at), sum));
    }
  }
  return f64x2.extract_lane(total, 0);
}

/** Writes √curvature × (x, 1) for each row x, to rows `targetStep` apart. */
export function toDoubles(
  rows: usize,
  curvatures: usize,
  target: usize,
  targetStep: usize,
  count: i32,
  width: i32,
): void {
  const step = usize(width) << 3;
  for (let i = 0; i < count; i++, rows += step, target += targetStep, curvatures += 8) {
    const root = Math.sqrt(load<f64>(curvatures));
    const factor = f64x2.splat(root);
    for (let at: usize = 0; at < step; at += 16) v128.store(target + at, f64x2.mul(v128.load(rows + at), factor));
    store<f64>(target + step, root);
  }
}

/** Writes √curvature × scales × (x, 1) for each row x, in single precision, to rows `targetStep` apart. */
export function toSingles(
  rows: usize,
  curvatures: usize,
  scales: usize,
  target: usize,
  targetStep: usize,
  count: i32,
  width: i32,
): void {
  const step = usize(width) << 3;
  for (let i = 0; i < count; i++, rows += step, target += targetStep, curvatures += 8) {
    const root = Math.sqrt(load<f64>(curvatures));
    const factor = f64x2.splat(root);
    for (let at: usize = 0; at < step; at += 16) {
      const pair = f64x2.mul(f64x2.mul(v128.load(rows + at), v128.load(scales + at)), factor);
      v128.store64_lane(target + (at >> 1), f32x4.demote_f64x2_zero(pair), 0);
    }
    store<f32>(target + (step >> 1), f32(root * load<f64>(scales + step)));
  }
}

/** Adds four singles to the four doubles at `target`. */
function addSingles(target: usize, singles: v128): void {
  const upper = v128.shuffle<f64>(singles, singles, 1, 1);
  v128.store(target, f64x2.add(v128.load(target), f64x2.promote_low_f32x4(singles)));
  v128.store(target, f64x2.add(v128.load(target, 16), f64x2.promote_low_f32x4(upper)), 16);
}

/**
 * Adds the lower triangle of Z'Z to doubles whose rows are 2 `step` apart. Z has `count` rows of `size` singles, `step`
 * apart, which is a multiple of 32.
 */
export function addSingleProducts(singles: usize, step: usize, sums: usize, count: i32, size: i32): void {
  const zero = f32x4.splat(0);
  const end = singles + usize(count) * step;
  for (let i = 0; i < size; i += 4) {
    for (let j = 0; j < i + 4; j += 8) {
      let c00 = zero, c01 = zero, c10 = zero, c11 = zero, c20 = zero, c21 = zero, c30 = zero, c31 = zero;
      let factors = singles + (usize(i) << 2);
      for (let row = singles + (usize(j) << 2); row < end; row += step, factors += step) {
        const left = v128.load(row);
        const right = v128.load(row, 16);
        let factor = v128.load32_splat(factors);
        c00 = f32x4.relaxed_madd(factor, left, c00);
        c01 = f32x4.relaxed_madd(factor, right, c01);
        factor = v128.load32_splat(factors, 4);
        c10 = f32x4.relaxed_madd(factor, left, c10);
        c11 = f32x4.relaxed_madd(factor, right, c11);
        factor = v128.load32_splat(factors, 8);
        c20 = f32x4.relaxed_madd(factor, left, c20);
        c21 = f32x4.relaxed_madd(factor, right, c21);
        factor = v128.load32_splat(factors, 12);
        c30 = f32x4.relaxed_madd(factor, left, c30);
        c31 = f32x4.relaxed_madd(factor, right, c31);
      }
      const target = sums + 2 * usize(i) * step + (usize(j) << 3);
      addSingles(target, c00);
      addSingles(target + 32, c01);
      addSingles(target + 2 * step, c10);
      addSingles(target + 2 * step + 32, c11);
      addSingles(target + 4 * step, c20);
      addSingles(target + 4 * step + 32, c21);
      addSingles(target + 6 * step, c30);
      addSingles(target + 6 * step + 32, c31);
    }
  }
}
