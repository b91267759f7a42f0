// AssemblyScript. Turns distances into the squared distances of a radial kernel's feature space.

/** Replaces each double x ≥ 0 by 2 (1 − exp(−rate x)), to full relative precision. May touch one double more. */
export function saturate(values: usize, count: i32, rate: f64): void {
  // Adding this rounds to a whole number, and leaves that number's exponent field in the low bits.
  const shifter = f64x2.splat(6755399441055744.0 + 1023.0);
  const one = f64x2.splat(1);
  for (let at = values, end = values + (usize(count) << 3); at < end; at += 16) {
    const x = f64x2.pmax(f64x2.mul(v128.load(at), f64x2.splat(-rate)), f64x2.splat(-60));
    const shifted = f64x2.relaxed_madd(x, f64x2.splat(1.4426950408889634), shifter);
    const whole = f64x2.sub(shifted, shifter);
    const power = i64x2.shl(shifted, 52);
    let r = f64x2.relaxed_madd(whole, f64x2.splat(-0.6931471803691238), x);
    r = f64x2.relaxed_madd(whole, f64x2.splat(-1.9082149292705877e-10), r);
    // The Taylor series of exp(r) − 1 − r, its odd and even terms apart so that they run side by side.
    const square = f64x2.mul(r, r);
    let even = f64x2.relaxed_madd(square, f64x2.splat(1.0 / 479001600), f64x2.splat(1.0 / 3628800));
    let odd = f64x2.relaxed_madd(square, f64x2.splat(1.0 / 6227020800), f64x2.splat(1.0 / 39916800));
    even = f64x2.relaxed_madd(square, even, f64x2.splat(1.0 / 40320));
    odd = f64x2.relaxed_madd(square, odd, f64x2.splat(1.0 / 362880));
    even = f64x2.relaxed_madd(square, even, f64x2.splat(1.0 / 720));
    odd = f64x2.relaxed_madd(square, odd, f64x2.splat(1.0 / 5040));
    even = f64x2.relaxed_madd(square, even, f64x2.splat(1.0 / 24));
    odd = f64x2.relaxed_madd(square, odd, f64x2.splat(1.0 / 120));
    even = f64x2.relaxed_madd(square, even, f64x2.splat(0.5));
    odd = f64x2.relaxed_madd(square, odd, f64x2.splat(1.0 / 6));
    const series = f64x2.relaxed_madd(square, f64x2.relaxed_madd(r, odd, even), r);
    const half = f64x2.sub(f64x2.sub(one, power), f64x2.mul(power, series));
    v128.store(at, f64x2.add(half, half));
  }
}
