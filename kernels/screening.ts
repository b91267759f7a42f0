// AssemblyScript. Scores of many features in single precision. A band of rows is stored as panels of eight features,
// each row by row, so that a product reads it in order. Pointers and strides are in bytes.

function packFour(source: usize, center: usize): v128 {
  const low = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(source), v128.load(center)));
  const high = f32x4.demote_f64x2_zero(f64x2.sub(v128.load(source, 16), v128.load(center, 16)));
  return v128.shuffle<f32>(low, high, 0, 1, 4, 5);
}

/** Writes rows of doubles, less `center`, into panels, and raises each feature's entry of `peaks` to its largest size. */
export function packRows(
  source: usize,
  rowStep: usize,
  rows: i32,
  center: usize,
  target: usize,
  panelStep: usize,
  panels: i32,
  peaks: usize,
): void {
  for (let p = 0; p < panels; p++, source += 64, center += 64, target += panelStep, peaks += 32) {
    let leftPeak = v128.load(peaks);
    let rightPeak = v128.load(peaks, 16);
    for (let i = 0, from = source, to = target; i < rows; i++, from += rowStep, to += 32) {
      const left = packFour(from, center);
      const right = packFour(from + 32, center + 32);
      v128.store(to, left);
      v128.store(to, right, 16);
      leftPeak = f32x4.pmax(leftPeak, f32x4.abs(left));
      rightPeak = f32x4.pmax(rightPeak, f32x4.abs(right));
    }
    v128.store(peaks, leftPeak);
    v128.store(peaks, rightPeak, 16);
  }
}

function addFour(target: usize, sums: v128): void {
  const high = v128.shuffle<f32>(sums, sums, 2, 3, 2, 3);
  v128.store(target, f64x2.add(v128.load(target), f64x2.promote_low_f32x4(sums)));
  v128.store(target, f64x2.add(v128.load(target, 16), f64x2.promote_low_f32x4(high)), 16);
}

function addEight(target: usize, left: v128, right: v128): void {
  addFour(target, left);
  addFour(target + 32, right);
}

/** scores[r] += residuals[r] × the band, in doubles. `residuals` holds `groups` of four lists, each row by row. */
export function addScores(
  scores: usize,
  scoreStep: usize,
  band: usize,
  panelStep: usize,
  panels: i32,
  residuals: usize,
  groups: i32,
  rows: i32,
): void {
  const zero = f32x4.splat(0);
  for (let p = 0; p < panels; p++, band += panelStep, scores += 64) {
    for (let g = 0, factors = residuals, target = scores; g < groups; g++, target += 4 * scoreStep) {
      let s00 = zero, s01 = zero, s10 = zero, s11 = zero, s20 = zero, s21 = zero, s30 = zero, s31 = zero;
      for (let row = band, end = band + (usize(rows) << 5); row < end; row += 32, factors += 16) {
        const left = v128.load(row);
        const right = v128.load(row, 16);
        let factor = v128.load32_splat(factors);
        s00 = f32x4.relaxed_madd(factor, left, s00);
        s01 = f32x4.relaxed_madd(factor, right, s01);
        factor = v128.load32_splat(factors, 4);
        s10 = f32x4.relaxed_madd(factor, left, s10);
        s11 = f32x4.relaxed_madd(factor, right, s11);
        factor = v128.load32_splat(factors, 8);
        s20 = f32x4.relaxed_madd(factor, left, s20);
        s21 = f32x4.relaxed_madd(factor, right, s21);
        factor = v128.load32_splat(factors, 12);
        s30 = f32x4.relaxed_madd(factor, left, s30);
        s31 = f32x4.relaxed_madd(factor, right, s31);
      }
      addEight(target, s00, s01);
      addEight(target + scoreStep, s10, s11);
      addEight(target + 2 * scoreStep, s20, s21);
      addEight(target + 3 * scoreStep, s30, s31);
    }
  }
}
