import { padded } from "../../numeric/kernel.ts";
import { centersKernel } from "../../numeric/kernels/centers.ts";
import type { Matrix } from "../../numeric/matrix.ts";
import { copyRows, type Rows } from "../../numeric/rows.ts";

/** A run of rows measured against the centres. Its arrays are overwritten by the next run. */
export interface Tile {
  /** The squared distance from row i to centre s is at `i * stride + s`. */
  readonly distances: Float64Array;
  readonly stride: number;
  /** Each row's nearest centre; the first, if several are as near. */
  readonly labels: Int32Array;
  /** The squared distance to it. */
  readonly least: Float64Array;
  /** Adds weight × (row − its centre) to the sums that {@linkcode scanCenters} returns. */
  addOffsets(weights: Float64Array | undefined): void;
}

const TILE_ROWS = 128;

/** Measures every row against `centers`, a tile at a time. `visit` must not scan again. */
export function scanCenters(
  rows: Rows,
  centers: Matrix,
  visit: (tile: Tile, from: number, count: number) => void,
): Float64Array {
  const { rows: k, columns: width, values } = centers;
  const stride = padded(k);
  const kernel = centersKernel.scratch();
  const at = kernel.layout({
    rows: 8 * TILE_ROWS * width,
    byFeature: 8 * width * stride,
    byCenter: 8 * values.length,
    offsetSums: 8 * values.length,
    distances: 8 * TILE_ROWS * stride,
    labels: 4 * TILE_ROWS,
    least: 8 * TILE_ROWS,
    weights: 8 * TILE_ROWS,
  });
  const byFeature = kernel.float64(at.byFeature, width * stride).fill(0);
  for (let s = 0; s < k; s++) for (let j = 0; j < width; j++) byFeature[j * stride + s] = values[s * width + j];
  kernel.float64(at.byCenter, values.length).set(values);
  const packed = kernel.float64(at.rows, TILE_ROWS * width);
  const offsetSums = kernel.float64(at.offsetSums, values.length).fill(0);
  const tileWeights = kernel.float64(at.weights, TILE_ROWS).fill(1);
  let from = 0;
  let count = 0;
  const tile: Tile = {
    distances: kernel.float64(at.distances, TILE_ROWS * stride),
    stride,
    labels: kernel.int32(at.labels, TILE_ROWS),
    least: kernel.float64(at.least, TILE_ROWS),
    addOffsets(weights) {
      if (weights) tileWeights.set(weights.subarray(from, from + count));
      kernel.run.addPulls(at.rows, count, width, at.labels, at.weights, at.byCenter, at.offsetSums);
    },
  };
  for (; from < rows.rowCount; from += TILE_ROWS) {
    count = Math.min(TILE_ROWS, rows.rowCount - from);
    copyRows(rows, from, from + count, packed);
    kernel.run.squaredDistances(at.rows, count, width, at.byFeature, stride, at.distances);
    kernel.run.nearest(at.distances, count, stride, k, at.labels, at.least);
    visit(tile, from, count);
  }
  return offsetSums.slice();
}

/** Each row's nearest centre, and its squared distance from it. */
export function nearestCenters(rows: Rows, centers: Matrix): { labels: Int32Array; squared: Float64Array } {
  const labels = new Int32Array(rows.rowCount);
  const squared = new Float64Array(rows.rowCount);
  scanCenters(rows, centers, (tile, from, count) => {
    for (let i = 0; i < count; i++) {
      labels[from + i] = tile.labels[i];
      squared[from + i] = tile.least[i];
    }
  });
  return { labels, squared };
}
