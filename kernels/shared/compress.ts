// AssemblyScript. Brings chosen words of a vector to its front.

// The bytes of each word.
const A = 0x03020100;
const B = 0x07060504;
const C = 0x0b0a0908;
const D = 0x0f0e0d0c;
// deno-fmt-ignore
const SHUFFLES = memory.data<i32>([
  A, A, A, A,  A, A, A, A,  B, A, A, A,  A, B, A, A,
  C, A, A, A,  A, C, A, A,  B, C, A, A,  A, B, C, A,
  D, A, A, A,  A, D, A, A,  B, D, A, A,  A, B, D, A,
  C, D, A, A,  A, C, D, A,  B, C, D, A,  A, B, C, D,
], 16);

/** The swizzle that keeps, in order, the words whose bits are set in `chosen`. */
export function frontShuffle(chosen: i32): v128 {
  return v128.load(SHUFFLES + (usize(chosen) << 4));
}
