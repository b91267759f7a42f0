// AssemblyScript. Products of rows whose entries take three or four values. A byte holds one subject's digits for a
// group of markers, so one look-up in a table of all digit patterns replaces a multiplication for each of them.
// Pointers are in bytes. A strip is 16 subjects wide.

const STRIP_BYTES: usize = 128;
const TABLE_BYTES: usize = 256 * STRIP_BYTES;

/**
 * For each of `groups` groups, tabulates the product of every digit pattern with the strip's 16 subjects, less that of
 * the pattern of zeros, which is added to `base`. `codes` has `groups` bytes per subject; `levels` has, for each
 * marker, the four values that its digits stand for.
 */
export function fillTables(
  codes: usize,
  levels: usize,
  tables: usize,
  base: usize,
  spare: usize,
  groups: i32,
  radix: u32,
  digits: i32,
): void {
  // Multiplying by this and shifting divides a byte by 3 or 4.
  const reciprocal = (511 + radix) / radix;
  const rests = spare + STRIP_BYTES;
  for (let group = 0; group < groups; group++, tables += TABLE_BYTES) {
    memory.fill(tables, 0, STRIP_BYTES);
    for (let k = 0; k < 16; k++) store<u8>(rests + k, load<u8>(codes + usize(k * groups + group)));
    for (let place = 0, bytes = STRIP_BYTES; place < digits; place++, bytes *= radix, levels += 32) {
      const zero = load<f64>(levels);
      for (let k: usize = 0; k < 16; k++) {
        const code = u32(load<u8>(rests + k));
        const rest = code * reciprocal >> 9;
        const value = load<f64>(levels + (usize(code - rest * radix) << 3));
        store<u8>(rests + k, rest);
        store<f64>(spare + (k << 3), value);
        store<f64>(base + (k << 3), load<f64>(base + (k << 3)) + zero * value);
      }
      for (let digit: usize = 1; digit < radix; digit++) {
        const level = f64x2.splat(load<f64>(levels + (digit << 3)) - zero);
        const a = f64x2.mul(level, v128.load(spare));
        const b = f64x2.mul(level, v128.load(spare, 16));
        const c = f64x2.mul(level, v128.load(spare, 32));
        const d = f64x2.mul(level, v128.load(spare, 48));
        const e = f64x2.mul(level, v128.load(spare, 64));
        const f = f64x2.mul(level, v128.load(spare, 80));
        const g = f64x2.mul(level, v128.load(spare, 96));
        const h = f64x2.mul(level, v128.load(spare, 112));
        for (let at = tables, to = tables + digit * bytes; at < tables + bytes; at += STRIP_BYTES, to += STRIP_BYTES) {
          v128.store(to, f64x2.add(v128.load(at), a));
          v128.store(to, f64x2.add(v128.load(at, 16), b), 16);
          v128.store(to, f64x2.add(v128.load(at, 32), c), 32);
          v128.store(to, f64x2.add(v128.load(at, 48), d), 48);
          v128.store(to, f64x2.add(v128.load(at, 64), e), 64);
          v128.store(to, f64x2.add(v128.load(at, 80), f), 80);
          v128.store(to, f64x2.add(v128.load(at, 96), g), 96);
          v128.store(to, f64x2.add(v128.load(at, 112), h), 112);
        }
      }
    }
  }
}

/** Adds to each of `count` rows of `sums` the table entries that the subject's codes pick. */
export function addLookups(codes: usize, tables: usize, sums: usize, groups: i32, count: i32): void {
  const end = tables + usize(groups) * TABLE_BYTES;
  for (; count > 0; count--, sums += STRIP_BYTES) {
    let s0 = v128.load(sums), s1 = v128.load(sums, 16), s2 = v128.load(sums, 32), s3 = v128.load(sums, 48);
    let s4 = v128.load(sums, 64), s5 = v128.load(sums, 80), s6 = v128.load(sums, 96), s7 = v128.load(sums, 112);
    for (let table = tables; table < end; table += TABLE_BYTES, codes++) {
      const at = table + (usize(load<u8>(codes)) << 7);
      s0 = f64x2.add(s0, v128.load(at));
      s1 = f64x2.add(s1, v128.load(at, 16));
      s2 = f64x2.add(s2, v128.load(at, 32));
      s3 = f64x2.add(s3, v128.load(at, 48));
      s4 = f64x2.add(s4, v128.load(at, 64));
      s5 = f64x2.add(s5, v128.load(at, 80));
      s6 = f64x2.add(s6, v128.load(at, 96));
      s7 = f64x2.add(s7, v128.load(at, 112));
    }
    v128.store(sums, s0);
    v128.store(sums, s1, 16);
    v128.store(sums, s2, 32);
    v128.store(sums, s3, 48);
    v128.store(sums, s4, 64);
    v128.store(sums, s5, 80);
    v128.store(sums, s6, 96);
    v128.store(sums, s7, 112);
  }
}
