import { type Matrix, multiplyTransposed, multiplyVector, rowOf, sharedZeros, zeros } from "../../numeric/matrix.ts";
import { decayed, PointColumns } from "../../numeric/pairwise.ts";
import { addProductInStages, TILE } from "../../numeric/product.ts";
import { rowsOfMatrix } from "../../numeric/rows.ts";
import {
  type MeasuredPoints,
  measurePoints,
  MOST_SUMMED_FEATURES,
  slicePoints,
  writeSquaredDistances,
} from "../../numeric/squared_distances.ts";
import { isShared, stage, type Staged } from "../../numeric/stages.ts";
import { dot, quantile } from "../../numeric/vector.ts";

/** A kernel. Only the linear one has no bandwidth. */
export interface KernelFunction {
  readonly kernel: "gaussian" | "laplace" | "linear";
  readonly bandwidth?: number;
}

/** The kernel is exp(rate × distance^power). */
function decayOf({ kernel, bandwidth = 1 }: KernelFunction): [rate: number, power: 1 | 2] {
  return kernel === "laplace" ? [-1 / bandwidth, 1] : [-0.5 / bandwidth ** 2, 2];
}

/** Receives the kernel from a row to a run of points that starts at `first`, in an array that is then reused. */
type Visit = (row: number, first: number, values: Float64Array) => void;

const TILE_SIZE = 3 * TILE;

function visitBySums(kernel: KernelFunction, rows: Matrix, points: Matrix, visit: Visit): void {
  const columns = new PointColumns([rowsOfMatrix(points)], 1);
  const [rate, power] = decayOf(kernel);
  for (let i = 0; i < rows.rows; i++) {
    columns.put(points.rows, rows.values, i * rows.columns);
    visit(i, 0, columns.from(points.rows).decays(0, points.rows, rate, power).subarray(0, points.rows));
  }
}

function visitByProducts(kernel: KernelFunction, rows: MeasuredPoints, points: MeasuredPoints, visit: Visit): void {
  const height = rows.points.rows;
  const width = points.points.rows;
  const { values } = zeros(Math.min(TILE_SIZE, height), Math.min(TILE_SIZE, width));
  const [rate, power] = decayOf(kernel);
  for (let top = 0; top < height; top += TILE_SIZE) {
    for (let left = 0; left < width; left += TILE_SIZE) {
      const tile = { rows: Math.min(TILE_SIZE, height - top), columns: Math.min(TILE_SIZE, width - left), values };
      const own = slicePoints(rows, top, top + tile.rows);
      writeSquaredDistances(own, slicePoints(points, left, left + tile.columns), tile);
      for (let i = 0; i < tile.rows; i++) visit(top + i, left, decayed(rowOf(tile, i), rate, power));
    }
  }
}

function visitKernel(kernel: KernelFunction, rows: MeasuredPoints, points: MeasuredPoints, visit: Visit): void {
  if (points.points.columns > MOST_SUMMED_FEATURES) visitByProducts(kernel, rows, points, visit);
  else visitBySums(kernel, rows.points, points.points, visit);
}

interface KernelBands extends KernelFunction {
  readonly measured: MeasuredPoints;
  readonly matrix: Matrix;
}

// Beside its features, an entry takes about as long as this many multiply-adds.
const ENTRY_COST = 60;

/** Fills one band of the triangle, counted from the last, which takes longest. */
export function fillKernelBand(bands: KernelBands, band: number): void {
  const { measured, matrix: { rows: n, values } } = bands;
  const bottom = n - band * TILE;
  const top = Math.max(0, bottom - TILE);
  visitKernel(bands, slicePoints(measured, top, bottom), slicePoints(measured, 0, bottom), (i, first, run) => {
    const row = top + i;
    if (first <= row) values.set(run.subarray(0, row + 1 - first), row * n + first);
  });
}

/** The lower triangle of the kernel among `points`, with zeros above it. */
export function* lowerKernelMatrix(kernel: KernelFunction, points: Matrix): Staged<Matrix> {
  const n = points.rows;
  const matrix = sharedZeros(n);
  if (kernel.kernel === "linear") {
    yield* addProductInStages(matrix, points, points, { transposeB: true, lowerOnly: true });
    return matrix;
  }
  yield stage({
    module: import.meta.url,
    run: fillKernelBand,
    input: { ...kernel, measured: measurePoints(points), matrix },
    count: Math.ceil(n / TILE),
    cost: n * n / 2 * (ENTRY_COST + points.columns),
    isShareable: isShared(matrix.values),
  });
  return matrix;
}

/** For each of `rows`, the sum over `points` of weight × kernel. */
export function kernelSums(kernel: KernelFunction, points: Matrix, weights: Float64Array, rows: Matrix): Float64Array {
  if (kernel.kernel === "linear") return multiplyVector(rows, multiplyTransposed(points, weights));
  const sums = new Float64Array(rows.rows);
  const measured = measurePoints(points);
  visitKernel(kernel, measurePoints(rows, measured.center), measured, (row, first, run) => {
    sums[row] += dot(run, weights.subarray(first));
  });
  return sums;
}

/** The median of the distances between `points` that are not zero, or 1 if all are. */
export function medianDistanceOf(points: Matrix): number {
  const measured = measurePoints(points);
  const squares = zeros(points.rows);
  writeSquaredDistances(measured, measured, squares);
  const distinct = squares.values.filter((square, at) => square > 0 && at % points.rows < Math.floor(at / points.rows));
  return distinct.length ? Math.sqrt(quantile(distinct, 0.5)) : 1;
}
