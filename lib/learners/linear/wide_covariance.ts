import type { Dataset } from "../../data/dataset.ts";
import { blockOf } from "../../numeric/block.ts";
import { choleskyInPlace } from "../../numeric/cholesky.ts";
import { type Matrix, multiplyTransposed, multiplyVector, rowOf, sharedZeros } from "../../numeric/matrix.ts";
import { addProductInStages, mirrorLower } from "../../numeric/product.ts";
import { columnMeans, viewOfRows } from "../../numeric/rows.ts";
import type { Staged } from "../../numeric/stages.ts";
import { invertTriangle } from "../../numeric/triangular.ts";
import { addScaled, dot, sum } from "../../numeric/vector.ts";

/** A variance below this share of 1 / lambda, or a squared pivot below this share, would keep under nine digits. */
export const LEAST_SHARE = 1e-7;

/** The covariance of a penalised fit's coefficients, and their effective number. */
export interface WideCovariance {
  readonly covariance: Matrix;
  readonly rank: number;
}

/**
 * The inverse of Z' D Z + lambda P from the products of the rows, which are fewer than the features. With the rows A
 * centred and weighted, L L' = A A' + lambda I and B = L⁻¹ A, the slopes' part is (I − B' B) / lambda. Gives nothing if
 * that loses digits.
 */
export function* wideCovariance(
  data: Dataset,
  curvatures: Float64Array,
  { intercept, lambda }: { readonly intercept: boolean; readonly lambda: number },
): Staged<WideCovariance | undefined> {
  const { rowCount, featureCount } = data;
  const first = +intercept;
  const size = first + featureCount;
  const center = intercept ? columnMeans(data, curvatures) : undefined;
  const rows = viewOfRows(data, { center }, curvatures.map((curvature) => Math.sqrt(curvature / lambda)));
  const products = sharedZeros(rowCount);
  yield* addProductInStages(products, rows, rows, { transposeB: true, lowerOnly: true });
  for (let i = 0; i < rowCount; i++) rowOf(products, i).fill(0, i + 1)[i] += 1;
  const factor = yield* choleskyInPlace(products, LEAST_SHARE);
  if (factor.aliased.length > 0) return undefined;

  const whitened = sharedZeros(rowCount, featureCount);
  yield* addProductInStages(whitened, yield* invertTriangle(factor.lower), rows, { transposeA: true });
  const rank = first + dot(whitened.values, whitened.values);
  const moved = center && addScaled(center.slice(), multiplyTransposed(whitened, multiplyVector(whitened, center)), -1);
  for (let at = 0; at < whitened.values.length; at++) whitened.values[at] /= Math.sqrt(lambda);

  const covariance = sharedZeros(size);
  const slopes = blockOf(covariance, first, size, first, size);
  yield* addProductInStages(slopes, whitened, whitened, { transposeA: true, lowerOnly: true, subtract: true });
  for (let j = first; j < size; j++) {
    const row = rowOf(covariance, j);
    row[j] += 1 / lambda;
    if (!(lambda * row[j] > LEAST_SHARE)) return undefined;
    if (moved) row[0] = -moved[j - 1] / lambda;
  }
  if (moved) covariance.values[0] = 1 / sum(curvatures) + dot(center, moved) / lambda;
  return { covariance: mirrorLower(covariance), rank };
}
