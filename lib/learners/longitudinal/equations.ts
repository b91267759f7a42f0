import { type Matrix, submatrix, zeros } from "../../numeric/matrix.ts";
import { appendRows, type LeastSquares, leastSquares, type QR } from "../../numeric/qr.ts";
import { crossProducts, matrixOfRows, type Rows, rowStart } from "../../numeric/rows.ts";
import { runAtOnce, type Steps } from "../../numeric/steps.ts";
import { addScaled, range } from "../../numeric/vector.ts";
import { familyOf } from "../linear/families.ts";
import type { DesignMatrix, RowLoss } from "../linear/single_index.ts";
import { type Correlation, type Residuals, whitenedSigns, type Whitener, whitener } from "./correlation.ts";

/** What the equations need of each row at given coefficients. */
export interface RowTerms extends Residuals {
  /** The slope of the mean in the linear predictor, over the standard deviation. */
  readonly scales: Float64Array;
}

/** Turns `eta` into Pearson residuals, in place. Without responses, only the scales mean anything. */
export function pearsonTerms(
  family: RowLoss,
  eta: Float64Array,
  y?: Float64Array,
): Pick<RowTerms, "residuals" | "scales"> {
  const scales = new Float64Array(eta.length);
  const terms = new Float64Array(3);
  const isLogistic = family === familyOf("binomial", "logit");
  for (let i = 0; i < eta.length; i++) {
    if (isLogistic) {
      // Both terms follow from the root of the odds, with no logarithm and no square root.
      const root = Math.exp(Math.max(-35, Math.min(35, eta[i] / 2)));
      const outcome = y ? y[i] : 1;
      scales[i] = root / (1 + root * root);
      eta[i] = outcome / root - (1 - outcome) * root;
      continue;
    }
    family.terms(eta[i], y ? y[i] : 1, terms);
    scales[i] = Math.sqrt(Math.max(terms[2], 1e-30));
    eta[i] = terms[1] / scales[i];
  }
  return { residuals: eta, scales };
}

const TILE_ROWS = 1024;

/**
 * Gives the rows √weight × (scale × design, residual), whitened subject by subject, in tiles of whole subjects. On
 * them a GEE step is ordinary least squares.
 */
function* scanWhitenedInSteps(
  { rows, intercept, center }: DesignMatrix,
  { subjects, residuals, scales, weights }: RowTerms,
  whiten: Whitener,
  visit: (tile: Rows, firstSubject: number, endSubject: number) => void,
): Steps {
  const { count, starts, order, largest } = subjects;
  const { values, featureCount } = rows;
  const width = +intercept + featureCount + 1;
  const shift = center ?? new Float64Array(featureCount);
  const block = new Float64Array((Math.min(TILE_ROWS, order.length) + largest) * width);
  for (let subject = 0, first = 0, at = 0; subject < count;) {
    const head = at;
    for (let position = starts[subject]; position < starts[subject + 1]; position++) {
      const row = order[position];
      const root = weights ? Math.sqrt(weights[row]) : 1;
      const scale = root * scales[row];
      const start = rowStart(rows, row);
      if (intercept) block[at++] = scale;
      for (let j = 0; j < featureCount; j++) block[at++] = scale * (values[start + j] - shift[j]);
      block[at++] = root * residuals[row];
    }
    whiten(subject, block, head, width);
    subject++;
    if (at < TILE_ROWS * width && subject < count) continue;
    visit({ rowCount: at / width, featureCount: width, values: block.subarray(0, at) }, first, subject);
    first = subject;
    at = 0;
    yield;
  }
}

/** {@linkcode scanWhitenedInSteps}, without a pause. */
export function scanWhitened(...args: Parameters<typeof scanWhitenedInSteps>): void {
  runAtOnce(scanWhitenedInSteps(...args));
}

/** The weighted sums over subjects of the score and of the information. */
export function* sumEquations(
  design: DesignMatrix,
  terms: RowTerms,
  correlation: Correlation,
): Steps<{ score: Float64Array; information: Matrix }> {
  const size = +design.intercept + design.rows.featureCount;
  const products = zeros(size + 1);
  const whiten = whitener(correlation, terms.subjects);
  const { starts } = terms.subjects;
  const signs = whitenedSigns(correlation, terms.subjects);
  yield* scanWhitenedInSteps(design, terms, whiten, (tile, first, end) => {
    addScaled(products.values, crossProducts(tile, { weights: signs?.subarray(starts[first], starts[end]) }).values, 1);
  });
  return { score: products.values.slice(-size - 1, -1), information: submatrix(products, range(size)) };
}

/** A step by QR, for features that are too nearly collinear for {@linkcode sumEquations}. */
export function stepByQR(design: DesignMatrix, terms: RowTerms, correlation: Correlation): LeastSquares {
  const width = +design.intercept + design.rows.featureCount + 1;
  let qr: QR = { upper: zeros(width), offsets: new Float64Array(width) };
  scanWhitened(design, terms, whitener(correlation, terms.subjects), (tile) => qr = appendRows(qr, matrixOfRows(tile)));
  return leastSquares(qr);
}

/** Each subject's score, with its weight. */
export function subjectScores(design: DesignMatrix, terms: RowTerms, correlation: Correlation): Matrix {
  const { count, starts } = terms.subjects;
  const size = +design.intercept + design.rows.featureCount;
  const scores = zeros(count, size);
  const sums = scores.values;
  const signs = whitenedSigns(correlation, terms.subjects);
  scanWhitened(design, terms, whitener(correlation, terms.subjects), ({ values }, first, end) => {
    for (let subject = first, at = 0; subject < end; subject++) {
      for (let position = starts[subject]; position < starts[subject + 1]; position++, at += size + 1) {
        const residual = signs ? signs[position] * values[at + size] : values[at + size];
        for (let j = 0; j < size; j++) sums[subject * size + j] += values[at + j] * residual;
      }
    }
  });
  return scores;
}
