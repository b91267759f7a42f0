import type { Dataset } from "../../data/dataset.ts";
import { padded } from "../../numeric/kernel.ts";
import { singleIndexKernel } from "../../numeric/kernels/single_index.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import type { Evaluation } from "../../numeric/newton.ts";
import { mirrorLower } from "../../numeric/product.ts";
import { copyRows } from "../../numeric/rows.ts";
import { joined } from "../../numeric/vector.ts";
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

/** The information, from the lower triangle of `sums`. Those have the intercept last, and each term times its scale. */
function informationOf(sums: Float64Array, stride: number, scales: Float64Array, intercept: boolean): Matrix {
  const width = scales.length - 1;
  const first = +intercept;
  const size = first + width;
  const information = zeros(size);
  const entry = (j: number, k: number): number => sums[j * stride + k] / scales[j] / scales[k];
  if (intercept) information.values[0] = entry(width, width);
  for (let j = 0; j < width; j++) {
    const start = (first + j) * size;
    if (intercept) information.values[start] = entry(width, j);
    for (let k = 0; k <= j; k++) information.values[start + first + k] = entry(j, k);
  }
  return mirrorLower(information);
}

/**
 * What `evaluateIndex` gives, from one read of the rows on the SIMD kernel. Given `sizes`, which is roughly the
 * information's diagonal, each tile's share of the information is summed in single precision, in half the time.
 */
export function evaluateOnKernel(
  index: SingleIndex,
  theta: Float64Array,
  data: Dataset,
  order: 1 | 2,
  sizes?: Float64Array,
): Evaluation {
  const { rowLoss, center } = index;
  const { rowCount, featureCount: width, y, weights, offset } = data;
  const first = +index.intercept;
  const isLogistic = rowLoss === familyOf("binomial");
  const tileRows = padded(Math.min(TILE_ROWS.most, Math.max(TILE_ROWS.least, TILE_CELLS / (width + 1) | 0)));
  const block = padded(width + 1);
  // An odd multiple of 8: whole blocks of singles, and a column that is spread over the cache's sets.
  const stride = 8 * (Math.ceil((width + 1) / 8) | 1);
  const sumCount = order === 2 ? stride * stride : 0;
  const step = 8 * stride;

  const kernel = singleIndexKernel.instanceFor(width);
  const { run } = kernel;
  const at = kernel.layout({
    rows: 8 * tileRows * stride,
    weighted: 8 * tileRows * stride,
    center: 8 * stride,
    slopes: 8 * stride,
    scales: 8 * stride,
    score: 8 * stride,
    eta: 8 * tileRows,
    y: 8 * tileRows,
    weights: 8 * tileRows,
    residuals: 8 * tileRows,
    curvatures: 8 * tileRows,
    sums: 8 * sumCount,
  });
  const cleared = (address: number, length: number): Float64Array => kernel.float64(address, length).fill(0);
  const rows = cleared(at.rows, tileRows * width + 4);
  const tile = {
    eta: kernel.float64(at.eta, tileRows),
    y: cleared(at.y, tileRows),
    weights: kernel.float64(at.weights, tileRows).fill(1),
    residuals: kernel.float64(at.residuals, tileRows),
    curvatures: kernel.float64(at.curvatures, tileRows),
  };
  const slopeScores = cleared(at.score, width + 1);
  const sums = cleared(at.sums, sumCount);
  const scales = kernel.float64(at.scales, width + 1).fill(1);
  sizes?.forEach((size, j) => scales[j < first ? width : j - first] = 1 / Math.sqrt(size));
  if (order === 2) cleared(at.weighted, Math.min(tileRows, rowCount) * stride);
  cleared(at.center, width + 1).set(center ?? []);
  cleared(at.slopes, width + 1).set(theta.subarray(first));

  let loss = 0;
  let totalResidual = 0;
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
    if (order === 2 && sizes) {
      run.toSingles(at.rows, at.curvatures, at.scales, at.weighted, 4 * stride, count, width);
      run.addSingleProducts(at.weighted, 4 * stride, at.sums, count, width + 1);
    } else if (order === 2) {
      run.toDoubles(at.rows, at.curvatures, at.weighted, step, count, width);
      run.addProduct(at.weighted, 8, step, at.weighted, step, at.sums, step, block, block, count, 1);
    }
  }

  const score = joined(first ? [totalResidual] : [], slopeScores.subarray(0, width));
  if (order === 1) return { loss, score, information: zeros(0) };
  return { loss, score, information: informationOf(sums, stride, scales, index.intercept) };
}
