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

/** Writes factor × x to `target` for each row x. */
export function weighRows(rows: usize, factors: usize, target: usize, count: i32, width: i32): void {
  const step = usize(width) << 3;
  for (let i = 0; i < count; i++, rows += step, target += step, factors += 8) {
    const factor = v128.load64_splat(factors);
    for (let at: usize = 0; at < step; at += 16) v128.store(target + at, f64x2.mul(v128.load(rows + at), factor));
  }
}
