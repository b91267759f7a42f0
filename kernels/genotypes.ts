// AssemblyScript. Products of rows whose entries take three or four values. A byte holds one subject's digits for a
// group of markers, so one look-up in a table of all digit patterns replaces a multiplication for each of them.
// Pointers are in bytes. A strip is 16 subjects wide.

const STRIP_BYTES: usize = 128, TABLE_BYTES: usize = 256 * STRIP_BYTES;

/**
 * For each of `groups` groups, tabulates the product of every digit pattern with the strip's 16 subjects.
 * `codes` has `groups` bytes per subject; `levels` has, for each marker, the four values that its digits stand for.
 */
export function fillTables(
  codes: usize,
  levels: usize,
  tables: usize,
  spare: usize,
  groups: i32,
  radix: u32,
  digits: i32,
): void {
  for (let group = 0; group < groups; group++, tables += TABLE_BYTES) {
    memory.fill(tables, 0, STRIP_BYTES);
    for (let place = 0, size: u32 = 1; place < digits; place++, size *= radix, levels += 32) {
      for (let subject = 0; subject < 16; subject++) {
        const digit = u32(load<u8>(codes + usize(subject * groups + group))) / size % radix;
        store<f64>(spare + (usize(subject) << 3), load<f64>(levels + (usize(digit) << 3)));
      }
      const bytes = usize(size) * STRIP_BYTES;
      for (let digit = i32(radix) - 1; digit >= 0; digit--) {
        const level = v128.load64_splat(levels + (usize(digit) << 3));
        for (let half: usize = 0; half < STRIP_BYTES; half += 64) {
          const own = spare + half, shift = usize(digit) * bytes;
          const a = f64x2.mul(level, v128.load(own)), b = f64x2.mul(level, v128.load(own, 16));
          const c = f64x2.mul(level, v128.load(own, 32)), d = f64x2.mul(level, v128.load(own, 48));
          for (let at = tables + half; at < tables + bytes; at += STRIP_BYTES) {
            const to = at + shift;
            v128.store(to, f64x2.add(v128.load(at), a));
            v128.store(to, f64x2.add(v128.load(at, 16), b), 16);
            v128.store(to, f64x2.add(v128.load(at, 32), c), 32);
            v128.store(to, f64x2.add(v128.load(at, 48), d), 48);
          }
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
