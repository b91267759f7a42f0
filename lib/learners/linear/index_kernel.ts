import type { Dataset } from "../../data/dataset.ts";
import { padded } from "../../numeric/kernel.ts";
import { singleIndexKernel } from "../../numeric/kernels/single_index.ts";
import { zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { mirrorLower } from "../../numeric/product.ts";
import { copyRows } from "../../numeric/rows.ts";
import { familyOf } from "./families.ts";
import type { RowLoss, SingleIndex } from "./single_index.ts";

const TILE_CELLS = 2048;
const TILE_ROWS = { least: 64, most: 256 };

type Tile = Record<"eta" | "y" | "weights" | "residuals" | "curvatures", Float64Array>;

/** The weighted loss of a tile's first `count` rows. Writes their weighted residuals and curvatures. */
function termsOfTile(rowLoss: RowLoss, { eta, y, weights, residuals, curvatures }: Tile, count: number): number {
  const terms = new Float64Array(3);
  let loss = 0;
  for (let i = 0; i < count; i++) {
    if (weights[i] === 0) terms.fill(0);
    else rowLoss.terms(eta[i], y[i], terms);
    loss += weights[i] * terms[0];
    residuals[i] = weights[i] * terms[1];
    curvatures[i] = weights[i] * terms[2];
  }
  return loss;
}

/** What `evaluateIndex` gives, from one read of the rows on the SIMD kernel. */
export function evaluateOnKernel(index: SingleIndex, theta: Float64Array, data: Dataset, order: 1 | 2): Evaluation {
  const { rowLoss, center } = index;
  const { rowCount, featureCount: width, y, weights, offset } = data;
  const first = +index.intercept;
  const isLogistic = rowLoss === familyOf("binomial");
  const tileRows = padded(Math.min(TILE_ROWS.most, Math.max(TILE_ROWS.least, TILE_CELLS / (width + 1) | 0)));
  const block = padded(width);
  const step = 8 * width;
  const [perRow, perColumn, perCell] = [8 * tileRows, step + 8, tileRows * step + 32];

  const kernel = singleIndexKernel.instanceFor(width);
  const { run } = kernel;
  const at = kernel.layout({
    rows: perCell,
    weighted: perCell,
    center: perColumn,
    slopes: perColumn,
    score: perColumn,
    withIntercept: perColumn,
    eta: perRow,
    y: perRow,
    weights: perRow,
    residuals: perRow,
    curvatures: perRow,
    products: order === 2 ? 8 * block * block : 0,
  });
  const cleared = (address: number, length: number): Float64Array => kernel.float64(address, length).fill(0);
  const rows = cleared(at.rows, perCell / 8);
  const tile = {
    eta: cleared(at.eta, tileRows),
    y: cleared(at.y, tileRows),
    weights: cleared(at.weights, tileRows).fill(1),
    residuals: cleared(at.residuals, tileRows),
    curvatures: cleared(at.curvatures, tileRows),
  };
  const slopeScores = cleared(at.score, width + 1);
  const withIntercept = cleared(at.withIntercept, width + 1);
  const products = cleared(at.products, order === 2 ? block * block : 0);
  cleared(at.center, width + 1).set(center ?? []);
  cleared(at.slopes, width + 1).set(theta.subarray(first));

  let loss = 0;
  let totalResidual = 0;
  let totalCurvature = 0;
  for (let from = 0; from < rowCount; from += tileRows) {
    const count = Math.min(tileRows, rowCount - from);
    const whole = padded(count);
    copyRows(data, from, from + count, rows);
    if (count < tileRows) tile.weights.fill(0, count);
    run.centerAndPredict(at.rows, at.center, at.slopes, first && theta[0], at.eta, whole, width);
    for (let i = 0; i < count; i++) {
      tile.y[i] = y[from + i];
      if (weights) tile.weights[i] = weights[from + i];
      if (offset) tile.eta[i] += offset[from + i];
    }
    loss += isLogistic
      ? run.logisticTerms(at.eta, at.y, at.weights, at.residuals, at.curvatures, 8 * whole)
      : termsOfTile(rowLoss, tile, whole);
    totalResidual += run.addRows(at.rows, at.residuals, at.score, whole, width);
    if (order < 2) continue;
    totalCurvature += run.addRows(at.rows, at.curvatures, at.withIntercept, whole, width);
    run.weighRows(at.rows, at.curvatures, at.weighted, count, width);
    run.addProduct(at.weighted, 8, step, at.rows, step, at.products, 8 * block, block, block, count, 1);
  }

  const size = first + width;
  const score = new Float64Array(size).fill(totalResidual, 0, first);
  score.set(slopeScores.subarray(0, width), first);
  if (order < 2) return { loss, score, information: zeros(0) };
  const information = zeros(size);
  information.values.fill(totalCurvature, 0, first);
  for (let j = 0; j < width; j++) {
    const start = (first + j) * size;
    if (first) information.values[start] = withIntercept[j];
    for (let k = 0; k <= j; k++) information.values[start + first + k] = products[j * block + k];
  }
  return { loss, score, information: mirrorLower(information) };
}
