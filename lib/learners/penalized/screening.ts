import { screeningKernel } from "../../numeric/kernels/screening.ts";
import { copyRows, type Rows } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { addScaled } from "../../numeric/vector.ts";

const BAND_ROWS = 256;
const PANEL_FEATURES = 8;
const COPIED_ROWS = 8;
// Bands beyond this many bytes are not kept, but copied from the dataset on each pass.
const MOST_KEPT_BYTES = 32e6;
// The most that a band's sum can err by, as a share of the sum of its terms' sizes.
const ROUNDING = (BAND_ROWS + 4) * 2 ** -24;
// Smaller numbers lose digits in single precision.
const LEAST_PEAK = 1e-30;

/** A copy of all features in single precision, which scores them for several fits in one read. */
export class Screen {
  readonly #kernel = screeningKernel.borrow();
  readonly #rows: Rows;
  readonly #center: Float64Array;
  readonly #width: number;
  readonly #bandBytes: number;
  readonly #keptBands: number;
  #isPacked = false;

  constructor(rows: Rows, center: Float64Array) {
    this.#rows = rows;
    this.#center = center;
    this.#width = PANEL_FEATURES * Math.ceil(rows.featureCount / PANEL_FEATURES);
    // A spare cache line after each panel keeps them off the same cache sets.
    this.#bandBytes = 4 * this.#width * (Math.min(BAND_ROWS, rows.rowCount) + 2);
    this.#keptBands = Math.floor(MOST_KEPT_BYTES / this.#bandBytes);
  }

  release(): void {
    screeningKernel.giveBack(this.#kernel);
  }

  /**
   * For each list of `residuals`, the sum over rows of residual × (x − center). Each is moved away from zero by the most
   * that it can have been rounded, so a feature that it leaves out is rightly left out.
   */
  *scores(residuals: readonly Float64Array[]): Steps<Float64Array[]> {
    const { rowCount, featureCount } = this.#rows;
    const kernel = this.#kernel;
    const width = this.#width;
    const panels = width / PANEL_FEATURES;
    const panelStep = this.#bandBytes / panels;
    const groups = Math.ceil(residuals.length / 4);
    const at = kernel.layout({
      bands: this.#bandBytes * Math.min(this.#keptBands + 1, Math.ceil(rowCount / BAND_ROWS)),
      peaks: 4 * width,
      center: 8 * width,
      rows: 8 * COPIED_ROWS * width,
      factors: 16 * groups * BAND_ROWS,
      sums: 32 * groups * width,
    });
    const peaks = kernel.float32(at.peaks, width);
    const copied = kernel.float64(at.rows, COPIED_ROWS * width);
    const factors = kernel.float32(at.factors, 4 * groups * BAND_ROWS);
    const sums = kernel.float64(at.sums, 4 * groups * width).fill(0);
    const sizes = residuals.map(sumOfSizes);
    kernel.float64(at.center, width).set(this.#center);
    if (!this.#isPacked) peaks.fill(LEAST_PEAK);

    for (let band = 0, from = 0; from < rowCount; band++, from += BAND_ROWS) {
      const height = Math.min(BAND_ROWS, rowCount - from);
      const address = at.bands + Math.min(band, this.#keptBands) * this.#bandBytes;
      for (let top = 0; top < height && !(this.#isPacked && band < this.#keptBands); top += COPIED_ROWS) {
        const count = Math.min(COPIED_ROWS, height - top);
        copyRows(this.#rows, from + top, from + top + count, copied);
        kernel.run.packRows(
          at.rows,
          8 * featureCount,
          count,
          at.center,
          address + 32 * top,
          panelStep,
          panels,
          at.peaks,
        );
      }
      factors.fill(0);
      residuals.forEach((own, r) => {
        const start = 4 * height * (r >> 2) + r % 4;
        for (let i = 0; i < height; i++) factors[start + 4 * i] = own[from + i] / (sizes[r] || 1);
      });
      kernel.run.addScores(at.sums, 8 * width, address, panelStep, panels, at.factors, groups, height);
      yield;
    }
    this.#isPacked = true;
    return sizes.map((size, r) => roundedOutwards(sums.slice(r * width, r * width + featureCount), peaks, size));
  }
}

function sumOfSizes(values: Float64Array): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += Math.abs(values[i]);
  return total;
}

/** Scores in place of `sums`, which are of residuals whose sizes were made to add up to 1. */
function roundedOutwards(sums: Float64Array, peaks: Float32Array, size: number): Float64Array {
  for (let j = 0; j < sums.length; j++) {
    const score = size * (sums[j] + Math.sign(sums[j] || 1) * ROUNDING * peaks[j]);
    // A feature beyond the range of single precision cannot be left out.
    sums[j] = Number.isFinite(score) ? score : Number.MAX_VALUE;
  }
  return sums;
}

/** The score of every feature in each linear predictor, at the fit for one lambda. */
export interface Screened {
  readonly lambda: number;
  readonly scores: readonly Float64Array[];
}

/** For each feature, the lambda below which these scores would take it from zero. 0 for one that has no `l1`. */
export function thresholdsOf(scores: readonly Float64Array[], l1: Float64Array): Float64Array {
  const thresholds = new Float64Array(l1.length);
  for (const score of scores) {
    for (let j = 0; j < l1.length; j++) {
      const threshold = Math.abs(score[j]) / l1[j];
      if (threshold > thresholds[j] && l1[j] > 0) thresholds[j] = threshold;
    }
  }
  return thresholds;
}

/** The least lambda at which these scores leave every feature at zero. */
export function largestThreshold(scores: readonly Float64Array[], l1: Float64Array): number {
  return thresholdsOf(scores, l1).reduce((a, b) => Math.min(Number.MAX_VALUE, Math.max(a, b)), 0);
}

/** The scores to expect at `lambda`. They are linear in it for as long as no feature enters or leaves. */
export function expectedScores(lambda: number, last: Screened, earlier?: Screened): readonly Float64Array[] {
  if (!earlier || earlier.lambda === last.lambda) return last.scores;
  const reach = (lambda - last.lambda) / (last.lambda - earlier.lambda);
  return last.scores.map((score, predictor) =>
    addScaled(addScaled(score.slice(), score, reach), earlier.scores[predictor], -reach)
  );
}
