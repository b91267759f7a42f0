// AssemblyScript. Between doubles and whole numbers of less than 51 bits, by additions alone.

/** Adding this, 1.5 × 2⁵², leaves the nearest whole number in the low bits of a double. */
export const ROUNDER: f64 = 6755399441055744;
const ROUNDERS = memory.data<f64>([ROUNDER, ROUNDER], 16);

/** Call it before a loop. V8 builds a constant vector anew at each use, but keeps a loaded one in a register. */
export function rounders(): v128 {
  return v128.load(ROUNDERS);
}

export function toDoubles(wholes: v128, rounder: v128): v128 {
  return f64x2.sub(i64x2.add(wholes, rounder), rounder);
}
