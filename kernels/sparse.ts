// AssemblyScript. Conjugate-gradient steps on `width` systems at once, 2 or 10. A block holds one row of `width`
// doubles per unknown. Pointers are in bytes.

/** target = (I − N) source, for a sparse N whose `offsets` are the byte positions of its columns' rows in a block. */
export function multiplyBlock(
  starts: usize,
  offsets: usize,
  values: usize,
  source: usize,
  target: usize,
  rows: i32,
  width: i32,
): void {
  const step = usize(width) << 3;
  for (let i = 0, own = source, at = offsets; i < rows; i++, own += step, target += step) {
    const end = offsets + (usize(load<i32>(starts + (usize(i) << 2), 4)) << 2);
    let s0 = v128.load(own);
    if (width == 2) {
      for (; at < end; at += 4, values += 8) {
        s0 = f64x2.sub(s0, f64x2.mul(v128.load64_splat(values), v128.load(source + load<u32>(at))));
      }
    } else {
      let s1 = v128.load(own, 16), s2 = v128.load(own, 32), s3 = v128.load(own, 48), s4 = v128.load(own, 64);
      for (; at < end; at += 4, values += 8) {
        const factor = v128.load64_splat(values);
        const other = source + load<u32>(at);
        s0 = f64x2.relaxed_nmadd(factor, v128.load(other), s0);
        s1 = f64x2.relaxed_nmadd(factor, v128.load(other, 16), s1);
        s2 = f64x2.relaxed_nmadd(factor, v128.load(other, 32), s2);
        s3 = f64x2.relaxed_nmadd(factor, v128.load(other, 48), s3);
        s4 = f64x2.relaxed_nmadd(factor, v128.load(other, 64), s4);
      }
      v128.store(target, s1, 16);
      v128.store(target, s2, 32);
      v128.store(target, s3, 48);
      v128.store(target, s4, 64);
    }
    v128.store(target, s0);
  }
}

/** sums[c] = the dot product of column c of two blocks. */
export function dotColumns(a: usize, b: usize, sums: usize, rows: i32, width: i32): void {
  const step = usize(width) << 3;
  memory.fill(sums, 0, step);
  for (let i = 0; i < rows; i++, a += step, b += step) {
    for (let c: usize = 0; c < step; c += 16) {
      v128.store(sums + c, f64x2.relaxed_madd(v128.load(a + c), v128.load(b + c), v128.load(sums + c)));
    }
  }
}

/** Column c of target = column c of a + factors[c] × column c of b. */
export function combineColumns(target: usize, a: usize, b: usize, factors: usize, rows: i32, width: i32): void {
  const step = usize(width) << 3;
  for (let i = 0; i < rows; i++, target += step, a += step, b += step) {
    for (let c: usize = 0; c < step; c += 16) {
      v128.store(target + c, f64x2.relaxed_madd(v128.load(factors + c), v128.load(b + c), v128.load(a + c)));
    }
  }
}
