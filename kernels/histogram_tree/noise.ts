// Noise on the scores of splits. With Gumbel noise of scale T on each, the highest is a draw with chances in proportion
// to exp(score / T). A column's scores are also lowered by T log(cuts), so that many cuts give it no more chances.

/** The standard Gumbel draws in the table, which holds them twice over. */
export const NOISE_COUNT = 1024;
export let noiseTable: usize;
/** T, in the units of the scores. */
export let noiseScale: f64;
let state: u32;

export function useNoise(table: usize, scale: f64, seed: u32): void {
  noiseTable = table;
  noiseScale = scale;
  state = seed;
}

/** A uniform whole number below `NOISE_COUNT`, by a linear congruence. */
export function drawPlace(): i32 {
  state = state * 1664525 + 1013904223;
  return i32(state >> 22);
}

/** The draws at two places of the `table`. */
export function drawsAt(table: usize, places: v128): v128 {
  const offsets = i32x4.shl(places, 3);
  const first = v128.load64_zero(table + i32x4.extract_lane(offsets, 0));
  return v128.load64_lane(table + i32x4.extract_lane(offsets, 2), first, 1);
}

/** T log(cuts). The bits of a float are its logarithm to within 0.06. */
export function handicapFor(cuts: i32): f64 {
  return noiseScale * f64(reinterpret<i32>(f32(max(1, cuts))) - reinterpret<i32>(f32(1))) * (Math.LN2 / f64(1 << 23));
}
