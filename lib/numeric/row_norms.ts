import { cholesky } from "./cholesky.ts";
import { padded } from "./kernel.ts";
import { scoringKernel } from "./kernels/scoring.ts";
import { type Matrix, transpose } from "./matrix.ts";
import { copyRows, crossProducts, type Rows, rowsOfMatrix } from "./rows.ts";

/** A squared length of z: the sum of `factors` × z², or |z `map`|² with `map` lower triangular if it says so. */
export type Norm = { readonly factors: Float64Array } | { readonly map: Matrix; readonly triangular: boolean };

/** The norm |G z|. A tall G is replaced by a triangular matrix of the same effect and half the cost. */
export function normOfMap(g: Matrix): Norm {
  if (2 * g.rows <= g.columns) return { map: transpose(g), triangular: false };
  return { map: cholesky(crossProducts(rowsOfMatrix(g)), 1e-15).lower, triangular: true };
}

/** What {@linkcode visitNorms} makes of each row: z = (1 if `intercept`, x − `center`), and z · `theta`. */
export interface NormOptions {
  readonly norm: Norm;
  readonly intercept?: boolean;
  readonly center?: Float64Array;
  readonly theta?: Float64Array;
}

const TILE_CELLS = 4096;

/**
 * Reads `rows` once on the SIMD kernel, and calls `visit` with each tile's first row and row count, linear predictors
 * and squared norms. Features must be finite. The two arrays are overwritten by the next tile.
 */
export function visitNorms(
  rows: Rows,
  { norm, intercept, center, theta }: NormOptions,
  visit: (from: number, count: number, index: Float64Array, norms: Float64Array) => void,
): void {
  const width = rows.featureCount;
  const first = intercept ? 1 : 0;
  const mapped = "map" in norm;
  const columns = mapped ? padded(norm.map.columns) : 0;
  const tileRows = padded(Math.ceil(TILE_CELLS / (width + 1)));
  const kernel = scoringKernel.scratch();
  const step = 8 * width;
  const at = kernel.layout({
    tile: tileRows * step + 8,
    center: step + 8,
    slopes: step + 8,
    factors: step + 8,
    index: 8 * tileRows,
    norms: 8 * tileRows,
    map: 8 * columns * (width + 1),
  });
  const tile = kernel.float64(at.tile, tileRows * width + 1);
  const index = kernel.float64(at.index, tileRows);
  const norms = kernel.float64(at.norms, tileRows);
  kernel.float64(at.center, width + 1).fill(0).set(center ?? []);
  kernel.float64(at.slopes, width + 1).fill(0).set(theta?.subarray(first) ?? []);
  kernel.float64(at.factors, width + 1).fill(0).set(mapped ? [] : norm.factors.subarray(first));
  if (mapped) {
    // The kernel's first row is the offset, which stays zero without an intercept.
    kernel.float64(at.map, columns).fill(0);
    kernel.writeMatrix(at.map + 8 * columns * (1 - first), norm.map, columns);
  }
  const indexOffset = first && theta ? theta[0] : 0;
  const normOffset = first && !mapped ? norm.factors[0] : 0;

  for (let from = 0; from < rows.rowCount; from += tileRows) {
    const count = Math.min(tileRows, rows.rowCount - from);
    const whole = padded(count);
    copyRows(rows, from, from + count, tile);
    tile[count * width] = 0;
    kernel.run.indexAndNorms(at.tile, at.center, at.slopes, at.factors, at.index, at.norms, whole, width);
    if (mapped) {
      if (center) kernel.run.centerRows(at.tile, at.center, at.tile, step, count, width);
      const triangular = norm.triangular ? 1 : 0;
      kernel.run.mappedNorms(at.tile, at.map + 8 * columns, at.map, at.norms, whole, width, columns, triangular);
    }
    for (let i = 0; i < count; i++) {
      index[i] += indexOffset;
      norms[i] += normOffset;
    }
    visit(from, count, index, norms);
  }
}

/** The squared norm of every row. */
export function squaredNorms(rows: Rows, options: NormOptions): Float64Array {
  const result = new Float64Array(rows.rowCount);
  visitNorms(rows, options, (from, count, _index, norms) => result.set(norms.subarray(0, count), from));
  return result;
}
