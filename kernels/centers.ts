// AssemblyScript. Distances from a tile of packed rows to a few centres. Pointers are in bytes.

/**
 * out[i][s] = |row i − centre s|², from differences, so that features far from zero keep their digits. `centers` holds
 * one feature to a line of `slots` doubles, a multiple of 4. Rows are taken four at a time.
 */
export function squaredDistances(rows: usize, count: i32, width: i32, centers: usize, slots: i32, out: usize): void {
  const zero = f64x2.splat(0);
  const rowBytes = usize(width) << 3;
  const line = usize(slots) << 3;
  for (let i = 0; i < count; i += 4, rows += 4 * rowBytes, out += 4 * line) {
    for (let slot: usize = 0; slot < line; slot += 32) {
      let d00 = zero, d01 = zero, d10 = zero, d11 = zero, d20 = zero, d21 = zero, d30 = zero, d31 = zero;
      let at = centers + slot;
      for (let x = rows, end = rows + rowBytes; x < end; x += 8, at += line) {
        const left = v128.load(at);
        const right = v128.load(at, 16);
        let value = v128.load64_splat(x);
        d00 = addSquare(d00, value, left);
        d01 = addSquare(d01, value, right);
        value = v128.load64_splat(x + rowBytes);
        d10 = addSquare(d10, value, left);
        d11 = addSquare(d11, value, right);
        value = v128.load64_splat(x + 2 * rowBytes);
        d20 = addSquare(d20, value, left);
        d21 = addSquare(d21, value, right);
        value = v128.load64_splat(x + 3 * rowBytes);
        d30 = addSquare(d30, value, left);
        d31 = addSquare(d31, value, right);
      }
      storePair(out + slot, d00, d01);
      storePair(out + slot + line, d10, d11);
      storePair(out + slot + 2 * line, d20, d21);
      storePair(out + slot + 3 * line, d30, d31);
    }
  }
}

function addSquare(total: v128, a: v128, b: v128): v128 {
  const gap = f64x2.sub(a, b);
  return f64x2.relaxed_madd(gap, gap, total);
}

function storePair(target: usize, left: v128, right: v128): void {
  v128.store(target, left);
  v128.store(target, right, 16);
}

/** The first least of each row's `k` distances, and its place. */
export function nearest(distances: usize, count: i32, slots: i32, k: i32, labels: usize, least: usize): void {
  for (let i = 0; i < count; i++, distances += usize(slots) << 3) {
    // Doubles that are not negative sort as their bits do, and whole numbers are selected without a branch.
    let best = load<i64>(distances);
    let label = 0;
    for (let s = 1; s < k; s++) {
      const bits = load<i64>(distances + (usize(s) << 3));
      label = select<i32>(s, label, bits < best);
      best = select<i64>(bits, best, bits < best);
    }
    store<i32>(labels + (usize(i) << 2), label);
    store<i64>(least + (usize(i) << 3), best);
  }
}

/** Adds weight × (row − its centre) to its centre's line of `pulls`. Here `centers` holds one centre to a line. */
export function addPulls(
  rows: usize,
  count: i32,
  width: i32,
  labels: usize,
  weights: usize,
  centers: usize,
  pulls: usize,
): void {
  const bytes = usize(width) << 3;
  const paired = bytes & ~15;
  for (let i = 0; i < count; i++, rows += bytes) {
    const offset = usize(load<i32>(labels + (usize(i) << 2))) * bytes;
    const center = centers + offset;
    const pull = pulls + offset;
    const weight = load<f64>(weights + (usize(i) << 3));
    const both = f64x2.splat(weight);
    for (let at: usize = 0; at < paired; at += 16) {
      const gap = f64x2.sub(v128.load(rows + at), v128.load(center + at));
      v128.store(pull + at, f64x2.relaxed_madd(both, gap, v128.load(pull + at)));
    }
    if (paired < bytes) {
      const gap = load<f64>(rows + paired) - load<f64>(center + paired);
      store<f64>(pull + paired, load<f64>(pull + paired) + weight * gap);
    }
  }
}
