import { type Matrix, multiplyTransposed, multiplyVector, sharedZeros } from "../../numeric/matrix.ts";
import { PointColumns } from "../../numeric/pairwise.ts";
import { addProductInStages } from "../../numeric/product.ts";
import { rowsOfMatrix } from "../../numeric/rows.ts";
import { isShared, stage, type Staged } from "../../numeric/stages.ts";
import { dot } from "../../numeric/vector.ts";

/** A kernel. Only the linear one has no bandwidth. */
export interface KernelFunction {
  readonly kernel: "gaussian" | "laplace" | "linear";
  readonly bandwidth?: number;
}

/** The kernel from the origin of `columns` to its first `count` points, at the front of an array that is reused. */
function kernelRow({ kernel, bandwidth = 1 }: KernelFunction, columns: PointColumns, count: number): Float64Array {
  if (kernel === "laplace") return columns.decays(0, count, -1 / bandwidth, 1);
  return columns.decays(0, count, -0.5 / bandwidth ** 2, 2);
}

interface KernelBands extends KernelFunction {
  readonly points: Matrix;
  readonly matrix: Matrix;
}

const BAND_ROWS = 256;
// An entry takes about as long as this many multiply-adds, and three more for each feature.
const ENTRY_COST = 60;

/** Fills one band of the triangle, counted from the last, which takes longest. */
export function fillKernelBand(bands: KernelBands, band: number): void {
  const { points, matrix: { rows: n, values } } = bands;
  const bottom = n - band * BAND_ROWS;
  const columns = new PointColumns([rowsOfMatrix({ ...points, rows: bottom })]);
  for (let i = Math.max(0, bottom - BAND_ROWS); i < bottom; i++) {
    values.set(kernelRow(bands, columns.from(i), i + 1).subarray(0, i + 1), i * n);
  }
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
    input: { ...kernel, points, matrix },
    count: Math.ceil(n / BAND_ROWS),
    cost: n * n / 2 * (ENTRY_COST + 3 * points.columns),
    isShareable: isShared(matrix.values),
  });
  return matrix;
}

/** For each of `rows`, the sum over `points` of weight × kernel. */
export function kernelSums(kernel: KernelFunction, points: Matrix, weights: Float64Array, rows: Matrix): Float64Array {
  if (kernel.kernel === "linear") return multiplyVector(rows, multiplyTransposed(points, weights));
  const columns = new PointColumns([rowsOfMatrix(points)], 1);
  return Float64Array.from({ length: rows.rows }, (_, i) => {
    columns.put(points.rows, rows.values, i * rows.columns);
    return dot(weights, kernelRow(kernel, columns.from(points.rows), points.rows));
  });
}
