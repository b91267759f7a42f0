import type { Dataset } from "../../data/dataset.ts";
import { padded } from "../../numeric/kernel.ts";
import { columnsKernel } from "../../numeric/kernels/columns.ts";
import { copyRows, rowStart } from "../../numeric/rows.ts";

/** Stands among the features for the column of ones. */
export const INTERCEPT = -1;

export const TILE_ROWS = 256;
// Tiles beyond this many bytes are not kept, but copied from the dataset on each pass.
const MOST_KEPT_BYTES = 48e6;
// Whole rows are copied this many at a time, when a good part of each is needed.
const COPIED_ROWS = 16;

type Region =
  | "rows"
  | "features"
  | "centers"
  | "indices"
  | "scored"
  | "factors"
  | "scores"
  | "vectors"
  | "scratch"
  | "tiles";

/** The kernel takes the products of eight columns at a time. */
export function wholeColumns(count: number): number {
  return (count + 7) & ~7;
}

/** Some features, centred, and stored column by column in tiles of rows. Several fits can work on one such store. */
export class ColumnTiles {
  /** The feature in each column. */
  readonly features: number[] = [];
  /** What is subtracted from each feature of the data. */
  readonly centers: Float64Array;
  readonly kernel = columnsKernel.borrow();
  readonly data: Dataset;
  readonly tileCount: number;
  /** The doubles from one column of a tile to the next, and from one of the `vectors` to the next. */
  readonly stride: number;
  /** The regions of the kernel's memory. Each linear predictor has its own `factors`, `scores` and `vectors`. */
  sizes = {} as Record<Region, number>;
  at = {} as Record<Region, number>;
  readonly #predictors: number;
  readonly #keptBytes: number;
  #capacity = 0;
  #keptTiles = 0;
  /** For each kept tile, how many of the columns it holds. */
  #filled: Int32Array = new Int32Array(0);

  /** `predictors` counts the linear predictors of all the fits. */
  constructor(data: Dataset, centers: Float64Array, predictors: number, keptBytes = MOST_KEPT_BYTES) {
    this.data = data;
    this.centers = centers;
    this.#predictors = predictors;
    this.#keptBytes = keptBytes;
    this.tileCount = Math.ceil(data.rowCount / TILE_ROWS);
    // Not a power of two, which would map a row to a few cache sets.
    this.stride = padded(Math.min(TILE_ROWS, data.rowCount)) + 8;
  }

  /** Lets the next fit have this one's memory. */
  release(): void {
    columnsKernel.giveBack(this.kernel);
  }

  /** Adds a column for each of `features`. They are read when they are first needed. */
  add(features: readonly number[]): void {
    for (const feature of features) this.features.push(feature);
    const count = this.features.length;
    if (count > this.#capacity || this.#capacity === 0) this.#layOut(count);
    this.kernel.int32(this.at.features, count).set(this.features);
    this.kernel.float64(this.at.centers, count).set(this.features.map((feature) => this.centers[feature] ?? 0));
  }

  /** A tile's first row, and the row after its last. */
  bounds(tile: number): [number, number] {
    return [tile * TILE_ROWS, Math.min(this.data.rowCount, (tile + 1) * TILE_ROWS)];
  }

  #layOut(count: number): void {
    const { featureCount } = this.data;
    const columnBytes = 8 * this.stride;
    // Room that is never touched costs nothing.
    const room = Math.floor(this.#keptBytes / (columnBytes * this.tileCount));
    const capacity = Math.min(featureCount + 1, count <= room ? Math.max(1, room) : Math.ceil(1.25 * count) + 1);
    const coordinates = wholeColumns(capacity) * this.#predictors;
    this.#capacity = capacity;
    this.#keptTiles = Math.min(this.tileCount, Math.floor(this.#keptBytes / (capacity * columnBytes)));
    this.#filled = new Int32Array(this.#keptTiles);
    this.sizes = {
      rows: 8 * COPIED_ROWS * featureCount,
      features: 4 * capacity,
      centers: 8 * capacity,
      indices: 4 * coordinates,
      scored: 4 * wholeColumns(capacity),
      factors: 8 * coordinates,
      scores: 8 * coordinates,
      vectors: columnBytes * this.#predictors,
      scratch: 4 * columnBytes,
      tiles: Math.min(this.tileCount, this.#keptTiles + 1) * capacity * columnBytes,
    };
    this.at = this.kernel.layout(this.sizes);
  }

  /** The address of a tile, with all its columns in place. */
  load(tile: number): number {
    const isKept = tile < this.#keptTiles;
    const address = this.at.tiles + 8 * Math.min(tile, this.#keptTiles) * this.#capacity * this.stride;
    const first = isKept ? this.#filled[tile] : 0;
    if (first < this.features.length) this.#gather(tile, address, first);
    if (isKept) this.#filled[tile] = this.features.length;
    return address;
  }

  #gather(tile: number, address: number, first: number): void {
    const { features } = this;
    const data = this.data;
    const { values, featureCount } = data;
    const stride = this.stride;
    const count = features.length;
    const [from, to] = this.bounds(tile);
    const target = this.kernel.float64(address, count * stride);
    const centers = this.kernel.float64(this.at.centers, count);
    const start = features[first] === INTERCEPT ? first + 1 : first;
    if (start > first) target.fill(1, first * stride, start * stride);

    if (4 * (count - start) > featureCount) {
      const at = this.at;
      const rows = this.kernel.float64(at.rows, COPIED_ROWS * featureCount);
      for (let top = from; top < to; top += COPIED_ROWS) {
        const height = Math.min(COPIED_ROWS, to - top);
        const corner = address + 8 * (start * stride + top - from);
        const chosen = [at.features + 4 * start, at.centers + 8 * start, count - start] as const;
        copyRows(data, top, top + height, rows);
        this.kernel.run.gatherColumns(at.rows, 8 * featureCount, height + height % 2, ...chosen, corner, 8 * stride);
      }
    } else {
      for (let i = from; i < to; i++) {
        const row = rowStart(data, i);
        for (let c = start; c < count; c++) target[c * stride + i - from] = values[row + features[c]] - centers[c];
      }
    }
    for (let i = to - from; i < padded(to - from); i++) {
      for (let c = first; c < count; c++) target[c * stride + i] = 0;
    }
  }
}
