// AssemblyScript. Steps on vectors of doubles that several kernels share. Pointers and lengths are in bytes.

export function laneSum(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

export function dot(a: usize, b: usize, bytes: usize): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  const end = a + bytes;
  for (; a + 64 <= end; a += 64, b += 64) {
    s0 = f64x2.relaxed_madd(v128.load(a), v128.load(b), s0);
    s1 = f64x2.relaxed_madd(v128.load(a, 16), v128.load(b, 16), s1);
    s2 = f64x2.relaxed_madd(v128.load(a, 32), v128.load(b, 32), s2);
    s3 = f64x2.relaxed_madd(v128.load(a, 48), v128.load(b, 48), s3);
  }
  if (bytes & 32) {
    s0 = f64x2.relaxed_madd(v128.load(a), v128.load(b), s0);
    s1 = f64x2.relaxed_madd(v128.load(a, 16), v128.load(b, 16), s1);
    a += 32;
    b += 32;
  }
  if (bytes & 16) {
    s2 = f64x2.relaxed_madd(v128.load(a), v128.load(b), s2);
    a += 16;
    b += 16;
  }
  if (bytes & 8) s3 = f64x2.relaxed_madd(v128.load64_zero(a), v128.load64_zero(b), s3);
  return laneSum(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
}

/** target += factor × source. */
export function addScaled(target: usize, source: usize, factor: f64, bytes: usize): void {
  const scale = f64x2.splat(factor);
  const end = target + bytes;
  for (; target + 64 <= end; target += 64, source += 64) {
    v128.store(target, f64x2.relaxed_madd(scale, v128.load(source), v128.load(target)));
    v128.store(target, f64x2.relaxed_madd(scale, v128.load(source, 16), v128.load(target, 16)), 16);
    v128.store(target, f64x2.relaxed_madd(scale, v128.load(source, 32), v128.load(target, 32)), 32);
    v128.store(target, f64x2.relaxed_madd(scale, v128.load(source, 48), v128.load(target, 48)), 48);
  }
  for (; target + 16 <= end; target += 16, source += 16) {
    v128.store(target, f64x2.relaxed_madd(scale, v128.load(source), v128.load(target)));
  }
  if (bytes & 8) store<f64>(target, load<f64>(target) + factor * load<f64>(source));
}

/** Copies `count` packed rows of `width` doubles to rows `targetStep` apart, subtracting `center`. */
export function centerRows(
  source: usize,
  center: usize,
  target: usize,
  targetStep: usize,
  count: i32,
  width: i32,
): void {
  const bytes = usize(width) << 3;
  const paired = bytes & ~15;
  for (let i = 0; i < count; i++, source += bytes, target += targetStep) {
    for (let at: usize = 0; at < paired; at += 16) {
      v128.store(target + at, f64x2.sub(v128.load(source + at), v128.load(center + at)));
    }
    if (paired < bytes) store<f64>(target + paired, load<f64>(source + paired) - load<f64>(center + paired));
  }
}
