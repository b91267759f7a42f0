import type { Dataset } from "../../data/dataset.ts";
import { type Cholesky, cholesky, solveUpper } from "../../numeric/cholesky.ts";
import { diagonal, fromRows, type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import { evenSample } from "../../numeric/moments.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct, TILE } from "../../numeric/product.ts";
import type { Penalties } from "../../numeric/quadratic_lasso.ts";
import { columnMeans, rowStart } from "../../numeric/rows.ts";
import type { Steps } from "../../numeric/steps.ts";
import { dot } from "../../numeric/vector.ts";
import type { LinearState } from "../linear/single_index.ts";

/** Rows with as many features as there are rows, on which a ridge penalty gives the same fits. */
export interface RowSpace {
  readonly rows: Dataset;
  readonly penalties: Penalties;
  /** Fits to `rows`, as coefficients of the original features. */
  restore(states: readonly LinearState[]): Steps<LinearState[]>;
}

// The products of more rows take too much memory.
const MOST_ROWS = 2000;
// A row that the others explain more closely than this has lost too many digits in the products.
const LEAST_PIVOT = 1e-6;
// Centring makes one row depend on the others, and so does each repeated row. Many more mean lost digits too.
const MOST_ALIASED_SHARE = 0.1;

/** The features from `left` on that one tile holds, centred, and in the units in which each has penalty 1. */
function scaledTile(data: Dataset, left: number, center: Float64Array, units: Float64Array): Matrix {
  const { values } = data;
  const tile = zeros(data.rowCount, Math.min(TILE, data.featureCount - left));
  for (let i = 0, at = 0; i < tile.rows; i++) {
    const start = rowStart(data, i);
    for (let j = left; j < left + tile.columns; j++) tile.values[at++] = (values[start + j] - center[j]) * units[j];
  }
  return tile;
}

function keepsDigits({ lower, aliased }: Cholesky, products: Matrix): boolean {
  const squares = diagonal(products);
  return aliased.length <= 1 + MOST_ALIASED_SHARE * lower.rows &&
    diagonal(lower).every((pivot, i) => pivot === 0 || pivot * pivot > LEAST_PIVOT * squares[i]);
}

/**
 * Under a pure ridge penalty the slopes are a combination of the rows, so wide data can give way to the Cholesky factor
 * of their rows' products. Gives nothing where that would not pay, or not be accurate.
 */
export function* rowSpaceOf(data: Dataset, { l1, l2 }: Penalties, isShiftFree: boolean): Steps<RowSpace | undefined> {
  const { rowCount, featureCount } = data;
  const isRidge = l1.every((weight) => weight === 0) && l2.every((weight) => weight > 0);
  if (!isRidge || featureCount < 2 * rowCount || rowCount > MOST_ROWS) return undefined;
  const center = isShiftFree ? columnMeans(evenSample(data)) : new Float64Array(featureCount);
  const units = l2.map((weight) => 1 / Math.sqrt(weight));
  const products = zeros(rowCount);
  for (let left = 0; left < featureCount; left += TILE) {
    const tile = scaledTile(data, left, center, units);
    addProduct(products, tile, tile, { transposeB: true, lowerOnly: true });
    yield;
  }
  const factor = cholesky(products);
  if (!keepsDigits(factor, products)) return undefined;

  return {
    rows: data.withFeatures(factor.lower),
    penalties: { l1: new Float64Array(rowCount), l2: new Float64Array(rowCount).fill(1) },
    *restore(states) {
      const duals = fromRows(states.map(({ slopes }) => solveUpper(factor, slopes)));
      const all = zeros(states.length, featureCount);
      for (let left = 0; left < featureCount; left += TILE) {
        const tile = scaledTile(data, left, center, units);
        addProduct(blockOf(all, 0, all.rows, left, left + tile.columns), duals, tile);
        yield;
      }
      return states.map(({ intercept }, at) => {
        const slopes = rowOf(all, at).map((slope, j) => slope * units[j]);
        return { intercept: intercept - dot(center, slopes), slopes };
      });
    },
  };
}
