import { screeningKernel } from "../../numeric/kernels/screening.ts";
import { copyRows, type Rows } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { addScaled } from "../../numeric/vector.ts";

// These three are fixed by the kernel.
const BAND_ROWS = 128;
const PANEL_FEATURES = 8;
const LARGEST = 4095;
const COPIED_ROWS = 8;
// Bands beyond this many bytes are not kept, but copied from the dataset on each pass.
const MOST_KEPT_BYTES = 24e6;
// Half a unit, and a little for the steps in single precision.
const ROUNDING = 0.51;
// Smaller numbers lose digits in single precision.
const LEAST_PEAK = 1e-30;

type Addresses = Record<"bands" | "center" | "rows" | "singles" | "totals" | "factors" | "sums", number>;

/** A list of residuals in whole multiples of `unit`, with the sum of their sizes in those units. */
export interface Rounded {
  readonly values: Int16Array;
  readonly unit: number;
  readonly total: number;
}

// Adding this and taking it away again rounds a number, far quicker than Math.round does.
const ROUNDING_SHIFT = 1.5 * 2 ** 52;

/** What a screen of these rows holds; nothing if they are too many to be packed only once. */
export function screenBytes({ rowCount, featureCount }: Rows): number | undefined {
  const bytes = Math.ceil(rowCount / BAND_ROWS) * bandBytes(featureCount);
  return bytes <= MOST_KEPT_BYTES ? bytes : undefined;
}

function wholePanels(featureCount: number): number {
  return PANEL_FEATURES * Math.ceil(featureCount / PANEL_FEATURES);
}

/** A band holds each feature's unit, and then its panels. */
function bandBytes(featureCount: number): number {
  return wholePanels(featureCount) * (4 + 2 * BAND_ROWS);
}

/** A copy of all features in 16 bits, which scores them for several fits in one read. */
export class Screen {
  readonly #kernel = screeningKernel.borrow();
  readonly #rows: Rows;
  readonly #center: Float64Array;
  readonly #width: number;
  readonly #bandBytes: number;
  readonly #keptBands: number;
  /** For each feature, its largest unit in any band, and the sum of its sizes. */
  readonly #units: Float64Array;
  readonly #totals: Float64Array;
  #isPacked = false;

  constructor(rows: Rows, center: Float64Array) {
    this.#rows = rows;
    this.#center = center;
    this.#width = wholePanels(rows.featureCount);
    this.#bandBytes = bandBytes(rows.featureCount);
    this.#keptBands = Math.floor(MOST_KEPT_BYTES / this.#bandBytes);
    this.#units = new Float64Array(rows.featureCount);
    this.#totals = new Float64Array(rows.featureCount);
  }

  release(): void {
    screeningKernel.giveBack(this.#kernel);
  }

  /** A copy of `residuals` that it can score. They are those of the rows at `members`, by default of all. */
  round(residuals: Float64Array, members?: Int32Array): Rounded {
    let peak = 0;
    for (let i = 0; i < residuals.length; i++) if (Math.abs(residuals[i]) > peak) peak = Math.abs(residuals[i]);
    const scale = LARGEST / peak;
    const values = new Int16Array(this.#rows.rowCount);
    let total = 0;
    for (let i = 0; i < residuals.length; i++) {
      const value = residuals[i] * scale + ROUNDING_SHIFT - ROUNDING_SHIFT | 0;
      values[members ? members[i] : i] = value;
      total += Math.abs(value);
    }
    return { values, unit: peak / LARGEST, total };
  }

  /**
   * For each of the `lists` of residuals, the sum over rows of residual × (x − center). Each is moved away from zero by the most
   * that it can have been rounded, so a feature that it leaves out is rightly left out. The next call overwrites them.
   */
  *scores(lists: readonly Rounded[]): Steps<Float64Array[]> {
    const { rowCount, featureCount } = this.#rows;
    const kernel = this.#kernel;
    const width = this.#width;
    const groups = Math.ceil(lists.length / 4);
    const at = kernel.layout({
      bands: this.#bandBytes * Math.min(this.#keptBands + 1, Math.ceil(rowCount / BAND_ROWS)),
      center: 8 * width,
      rows: 8 * COPIED_ROWS * width,
      singles: 4 * Math.min(BAND_ROWS, rowCount + 1) * width,
      totals: 4 * width,
      factors: 8 * groups * BAND_ROWS,
      sums: 32 * groups * width,
    });
    const factors = new Int16Array(kernel.bytes(0, 0).buffer, at.factors, 4 * groups * BAND_ROWS);
    const sums = kernel.float64(at.sums, 4 * groups * width).fill(0);

    for (let band = 0, from = 0; from < rowCount; band++, from += BAND_ROWS) {
      const height = Math.min(BAND_ROWS, rowCount - from);
      const pairs = Math.ceil(height / 2);
      const units = at.bands + Math.min(band, this.#keptBands) * this.#bandBytes;
      if (!this.#isPacked || band >= this.#keptBands) this.#pack(from, height, units, at);
      factors.fill(0);
      lists.forEach(({ values }, r) => {
        const start = 8 * pairs * (r >> 2) + 2 * (r % 4);
        for (let i = 0; i < height; i++) factors[start + 8 * (i >> 1) + i % 2] = values[from + i];
      });
      const panels = width / PANEL_FEATURES;
      kernel.run.addScores(at.sums, 8 * width, units + 4 * width, units, panels, at.factors, groups, pairs);
      yield;
    }
    this.#isPacked = true;
    return lists.map((list, r) => this.#roundedOutwards(sums.subarray(r * width, r * width + featureCount), list));
  }

  #pack(from: number, height: number, units: number, at: Addresses): void {
    const kernel = this.#kernel;
    const { featureCount } = this.#rows;
    const width = this.#width;
    const step = 4 * width;
    const copied = kernel.float64(at.rows, COPIED_ROWS * width);
    const peaks = kernel.float32(units, width).fill(LEAST_PEAK);
    const totals = kernel.float32(at.totals, width).fill(0);
    kernel.float64(at.center, width).set(this.#center);
    for (let top = 0; top < height; top += COPIED_ROWS) {
      const count = Math.min(COPIED_ROWS, height - top);
      copyRows(this.#rows, from + top, from + top + count, copied);
      kernel.run.centerRows(at.rows, count, featureCount, at.center, at.singles + top * step, units, at.totals);
    }
    // After an odd number of rows comes one of anything, whose residuals are 0.
    kernel.run.packPanels(at.singles, step, Math.ceil(height / 2), units, units + step, width / PANEL_FEATURES);
    for (let j = 0; !this.#isPacked && j < featureCount; j++) {
      this.#units[j] = Math.max(this.#units[j], peaks[j]);
      this.#totals[j] += totals[j];
    }
  }

  /** Scores in place of `sums`, which are in the residuals' unit. */
  #roundedOutwards(sums: Float64Array, { unit, total }: Rounded): Float64Array {
    const units = this.#units;
    const totals = this.#totals;
    for (let j = 0; j < sums.length; j++) {
      const slack = ROUNDING * (units[j] * total + totals[j]);
      // Without a branch, which the signs would defeat.
      const score = unit * (sums[j] + (1 - 2 * +(sums[j] < 0)) * slack);
      // A feature beyond the range of single precision cannot be left out.
      sums[j] = Number.isFinite(score) ? score : Number.MAX_VALUE;
    }
    return sums;
  }
}

/** The score of every feature in each linear predictor, at the fit for one lambda. */
export interface Screened {
  readonly lambda: number;
  readonly scores: readonly Float64Array[];
}

/** For each feature, the lambda below which these scores would take it from zero. 0 for one that has no `l1`. */
export function thresholdsOf(
  scores: readonly Float64Array[],
  l1: Float64Array,
  thresholds: Float64Array = new Float64Array(l1.length),
): Float64Array {
  thresholds.fill(0);
  for (const score of scores) {
    for (let j = 0; j < l1.length; j++) {
      if (l1[j] > 0) thresholds[j] = Math.max(thresholds[j], Math.abs(score[j]) / l1[j]);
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
