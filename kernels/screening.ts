// AssemblyScript. Scores of many features in 16-bit whole numbers. A band of rows is stored as panels of eight
// features, each in pairs of rows, so that a product reads it in order. Pointers and strides are in bytes.

// The sum of 128 products of two such numbers fits in 32 bits.
const LARGEST: f32 = 4095;

function toSingle(source: usize, center: usize): v128 {
  const low = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(source), v128.load(center)));
  const high = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(source, 16), v128.load(center, 16)));
  return v128.shuffle<f32>(low, high, 0, 1, 4, 5);
}

/** Writes rows of doubles, less `center`, in single precision. Keeps each feature's largest size and sum of sizes. */
export function centerRows(
  source: usize,
  rows: i32,
  width: i32,
  center: usize,
  target: usize,
  peaks: usize,
  totals: usize,
): void {
  const paddedWidth = usize((width + 7) & ~7);
  for (let i = 0; i < rows; i++, source += usize(width) << 3) {
    for (let j: usize = 0; j < paddedWidth; j += 4, target += 16) {
      const values = toSingle(source + (j << 3), center + (j << 3));
      v128.store(target, values);
      v128.store(peaks + (j << 2), f32x4.pmax(v128.load(peaks + (j << 2)), f32x4.abs(values)));
      v128.store(totals + (j << 2), f32x4.add(v128.load(totals + (j << 2)), f32x4.abs(values)));
    }
  }
}

/** The nearest whole numbers to four values of each of two rows, side by side in pairs. */
function roundedPairs(row: usize, rowStep: usize, factors: v128): v128 {
  // Adding 1.5 × 2²³ leaves the rounded value in the low bits.
  const shift = f32x4.splat(12582912);
  const first = f32x4.relaxed_madd(v128.load(row), factors, shift);
  const second = f32x4.relaxed_madd(v128.load(row + rowStep), factors, shift);
  return v128.or(v128.and(first, i32x4.splat(0xffff)), i32x4.shl(second, 16));
}

/** Packs rows of single-precision features into panels, and turns each one's peak into the size of its unit. */
export function packPanels(source: usize, rowStep: usize, pairs: i32, peaks: usize, target: usize, panels: i32): void {
  const largest = f32x4.splat(LARGEST);
  for (let p = 0; p < panels; p++, source += 32, peaks += 32) {
    const left = f32x4.div(largest, v128.load(peaks));
    const right = f32x4.div(largest, v128.load(peaks, 16));
    for (let i = 0, row = source; i < pairs; i++, row += 2 * rowStep, target += 32) {
      v128.store(target, roundedPairs(row, rowStep, left));
      v128.store(target, roundedPairs(row + 16, rowStep, right), 16);
    }
    v128.store(peaks, f32x4.div(v128.load(peaks), largest));
    v128.store(peaks, f32x4.div(v128.load(peaks, 16), largest), 16);
  }
}

function addFour(target: usize, sums: v128, units: usize): void {
  const scaled = f32x4.mul(f32x4.convert_i32x4_s(sums), v128.load(units));
  const high = v128.shuffle<f32>(scaled, scaled, 2, 3, 2, 3);
  v128.store(target, f64x2.add(v128.load(target), f64x2.promote_low_f32x4(scaled)));
  v128.store(target, f64x2.add(v128.load(target, 16), f64x2.promote_low_f32x4(high)), 16);
}

function addEight(target: usize, left: v128, right: v128, units: usize): void {
  addFour(target, left, units);
  addFour(target + 32, right, units + 16);
}

/** scores[r] += residuals[r] × the band × `units`, in doubles. `residuals` holds `groups` of four lists, pair by pair. */
export function addScores(
  scores: usize,
  scoreStep: usize,
  band: usize,
  units: usize,
  panels: i32,
  residuals: usize,
  groups: i32,
  pairs: i32,
): void {
  const zero = i32x4.splat(0);
  const panelStep = usize(pairs) << 5;
  for (let p = 0; p < panels; p++, band += panelStep, scores += 64, units += 32) {
    for (let g = 0, factors = residuals, target = scores; g < groups; g++, target += 4 * scoreStep) {
      let s00 = zero, s01 = zero, s10 = zero, s11 = zero, s20 = zero, s21 = zero, s30 = zero, s31 = zero;
      for (let row = band, end = band + panelStep; row < end; row += 32, factors += 16) {
        const left = v128.load(row);
        const right = v128.load(row, 16);
        let factor = v128.load32_splat(factors);
        s00 = i32x4.add(s00, i32x4.dot_i16x8_s(factor, left));
        s01 = i32x4.add(s01, i32x4.dot_i16x8_s(factor, right));
        factor = v128.load32_splat(factors, 4);
        s10 = i32x4.add(s10, i32x4.dot_i16x8_s(factor, left));
        s11 = i32x4.add(s11, i32x4.dot_i16x8_s(factor, right));
        factor = v128.load32_splat(factors, 8);
        s20 = i32x4.add(s20, i32x4.dot_i16x8_s(factor, left));
        s21 = i32x4.add(s21, i32x4.dot_i16x8_s(factor, right));
        factor = v128.load32_splat(factors, 12);
        s30 = i32x4.add(s30, i32x4.dot_i16x8_s(factor, left));
        s31 = i32x4.add(s31, i32x4.dot_i16x8_s(factor, right));
      }
      addEight(target, s00, s01, units);
      addEight(target + scoreStep, s10, s11, units);
      addEight(target + 2 * scoreStep, s20, s21, units);
      addEight(target + 3 * scoreStep, s30, s31, units);
    }
  }
}
