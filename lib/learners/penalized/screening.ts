import { padded } from "../../numeric/kernel.ts";
import { columnsKernel } from "../../numeric/kernels/columns.ts";
import { type Rows, rowStart } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { addScaled, sum } from "../../numeric/vector.ts";

const TILE_ROWS = 32;
const TILE_COLUMNS = 512;
// Not a power of two, which would map a tile's columns to a few cache sets.
const TILE_STRIDE = TILE_COLUMNS + 8;
const ROWS_PER_PAUSE = 8192;

/** Adds rows `from` to `to` − 1 to the scores of the features from `left` on that one tile holds. */
function addBand(
  scores: readonly Float64Array[],
  rows: Rows,
  residuals: readonly Float64Array[],
  [from, to, left]: readonly [number, number, number],
): void {
  const { values } = rows;
  const width = Math.min(TILE_COLUMNS, rows.featureCount - left);
  const height = padded(residuals.length);
  const step = 8 * TILE_STRIDE;
  const kernel = columnsKernel.scratch();
  const at = kernel.layout({ factors: 8 * height * TILE_ROWS, tile: TILE_ROWS * step, sums: height * step });
  const factors = kernel.float64(at.factors, height * TILE_ROWS).fill(0);
  const tile = kernel.float64(at.tile, TILE_ROWS * TILE_STRIDE);
  const sums = kernel.float64(at.sums, height * TILE_STRIDE).fill(0);
  for (let top = from; top < to; top += TILE_ROWS) {
    const depth = Math.min(TILE_ROWS, to - top);
    for (let i = 0; i < depth; i++) {
      const start = rowStart(rows, top + i) + left;
      tile.set(values.subarray(start, start + width), i * TILE_STRIDE);
      for (let r = 0; r < residuals.length; r++) factors[r * TILE_ROWS + i] = residuals[r][top + i];
    }
    kernel.run.addProduct(at.factors, 8 * TILE_ROWS, 8, at.tile, step, at.sums, step, height, padded(width), depth, 0);
  }
  scores.forEach((score, r) => addScaled(score.subarray(left, left + width), sums.subarray(r * TILE_STRIDE), 1));
}

/** For each list of `residuals`, the sum over rows of residual × (x − center). All share one read of the rows. */
export function* featureScores(
  rows: Rows,
  residuals: readonly Float64Array[],
  center: Float64Array,
): Steps<Float64Array[]> {
  const scores = residuals.map((own) => addScaled(new Float64Array(rows.featureCount), center, -sum(own)));
  for (let from = 0; from < rows.rowCount; from += ROWS_PER_PAUSE) {
    for (let left = 0; left < rows.featureCount; left += TILE_COLUMNS) {
      addBand(scores, rows, residuals, [from, Math.min(rows.rowCount, from + ROWS_PER_PAUSE), left]);
      yield;
    }
  }
  return scores;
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
      if (l1[j] > 0) thresholds[j] = Math.max(thresholds[j], Math.abs(score[j]) / l1[j]);
    }
  }
  return thresholds;
}

/** The scores to expect at `lambda`. They are linear in it for as long as no feature enters or leaves. */
export function expectedScores(lambda: number, last: Screened, earlier?: Screened): readonly Float64Array[] {
  if (!earlier || earlier.lambda === last.lambda) return last.scores;
  const reach = (lambda - last.lambda) / (last.lambda - earlier.lambda);
  return last.scores.map((score, predictor) =>
    addScaled(addScaled(score.slice(), score, reach), earlier.scores[predictor], -reach)
  );
}
