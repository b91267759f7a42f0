import type { Dataset } from "../../data/dataset.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type SingleIndexFunctions, singleIndexKernel } from "../../numeric/kernels/single_index.ts";
import { copyRows } from "../../numeric/rows.ts";
import type { Centering } from "./single_index.ts";

const TILE_CELLS = 6656;
const TILE_ROWS = { least: 64, most: 256 };

/** Rounds up to the blocks of eight rows that the kernel takes. */
export function wholeBlocks(rows: number): number {
  return (rows + 7) & ~7;
}

type Column = "eta" | "y" | "weights" | "residuals" | "curvatures";
type Region = Column | "rows" | "terms" | "center" | "slopes" | "scales" | "score" | "square";

/** A number of each kind for each row of a tile. Residuals and curvatures are weighted. */
export type Tile = Readonly<Record<Column, Float64Array>>;

/** The kernel's memory, laid out for one pass over `data` at `theta`. Among a row's terms the intercept comes last. */
export class TileReader {
  readonly kernel: Kernel<SingleIndexFunctions>;
  readonly at: Record<Region, number>;
  readonly tile: Tile;
  readonly tileRows: number;
  /** The numbers from one row of terms to the next. */
  readonly stride: number;
  /** What each term is multiplied by, to bring it within the range of single precision. */
  readonly scales: Float64Array;
  readonly #rows: Float64Array;
  readonly #data: Dataset;
  readonly #intercept: number;

  /** With `hasTerms` there is room for the rows' terms, and for a square matrix of them. */
  constructor(index: Centering, theta: Float64Array, data: Dataset, hasTerms: boolean, sizes?: Float64Array) {
    const width = data.featureCount;
    const first = +index.intercept;
    const tileRows = wholeBlocks(Math.min(TILE_ROWS.most, Math.max(TILE_ROWS.least, TILE_CELLS / (width + 1) | 0)));
    // An odd multiple of 8: whole blocks of singles, and a column that is spread over the cache's sets.
    const stride = 8 * (Math.ceil((width + 1) / 8) | 1);
    const kernel = singleIndexKernel.instanceFor(width);
    const at = kernel.layout({
      rows: 8 * tileRows * stride,
      terms: 8 * tileRows * stride,
      center: 8 * stride,
      slopes: 8 * stride,
      scales: 8 * stride,
      score: 8 * stride,
      eta: 8 * tileRows,
      y: 8 * tileRows,
      weights: 8 * tileRows,
      residuals: 8 * tileRows,
      curvatures: 8 * tileRows,
      square: hasTerms ? 8 * stride * stride : 0,
    });
    const cleared = (address: number, length: number): Float64Array => kernel.float64(address, length).fill(0);
    this.kernel = kernel;
    this.at = at;
    this.tileRows = tileRows;
    this.stride = stride;
    this.tile = {
      eta: kernel.float64(at.eta, tileRows),
      y: cleared(at.y, tileRows),
      weights: kernel.float64(at.weights, tileRows).fill(1),
      residuals: kernel.float64(at.residuals, tileRows),
      curvatures: kernel.float64(at.curvatures, tileRows),
    };
    this.scales = cleared(at.scales, stride).subarray(0, width + 1).fill(1);
    sizes?.forEach((size, j) => this.scales[j < first ? width : j - first] = 1 / Math.sqrt(size));
    this.#rows = cleared(at.rows, tileRows * width + 4);
    this.#data = data;
    this.#intercept = first && theta[0];
    cleared(at.center, stride).set(index.center ?? []);
    cleared(at.slopes, stride).set(theta.subarray(first));
    cleared(at.score, stride);
    if (!hasTerms) return;
    cleared(at.terms, Math.min(tileRows, wholeBlocks(data.rowCount)) * stride);
    cleared(at.square, stride * stride);
  }

  /** Reads the tile that starts at row `from`, sets its linear predictors, and returns its number of rows. */
  read(from: number): number {
    const { at, tile: { eta } } = this;
    const { rowCount, featureCount, offset } = this.#data;
    const count = Math.min(this.tileRows, rowCount - from);
    copyRows(this.#data, from, from + count, this.#rows);
    this.kernel.run.predict(at.rows, at.center, at.slopes, this.#intercept, at.eta, wholeBlocks(count), featureCount);
    for (let i = 0; offset && i < count; i++) eta[i] += offset[from + i];
    return count;
  }

  /** Writes each row's terms in single precision, times the scales and the row's entry of `factors`. */
  toSingles(factors: Column, count: number): void {
    const { at, stride } = this;
    const width = this.#data.featureCount;
    this.kernel.run.toSingles(at.rows, at.center, at[factors], at.scales, at.terms, 4 * stride, count, width);
  }
}
