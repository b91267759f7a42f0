import { type Cholesky, solveUpper } from "./cholesky.ts";
import { solveRowsInPlace } from "./triangular.ts";
import { padded } from "./kernel.ts";
import { qrKernel } from "./kernels/qr.ts";
import { copyMatrix, type Matrix, rowOf, submatrix, transpose, zeros } from "./matrix.ts";
import { type CrossProductOptions, type Rows, rowStart } from "./rows.ts";
import { runAtOnce, type Steps } from "./steps.ts";
import { dot, type Numbers, range, sum } from "./vector.ts";

/** The triangle R of Z = Q R, where Z has a row √weight × (1, x − center, response) for each row of data. Plain data. */
export interface QR {
  /** R'R = Z'Z. */
  readonly upper: Matrix;
  /** For each column, the length that centring took from it, whose rounding errors it still carries. */
  readonly offsets: Float64Array;
}

/** A least-squares fit. */
export interface LeastSquares {
  /** Zero for aliased columns. */
  readonly coefficients: Float64Array;
  /** The weighted sum of squared residuals, those of appended rows included. */
  readonly residualSquares: number;
  /** R' without the response, and the aliased columns. Its `inverse` is (R'R)⁻¹. */
  readonly factor: Cholesky;
}

const TILE_ROWS = 128;
// What storing a number, and a few operations on it, may have lost of it.
const ROUNDING = 8 * Number.EPSILON;

/** The rows of Z, a tile at a time. Each tile overwrites the last. */
function* designTiles(rows: Rows, { intercept, center, response, weights }: CrossProductOptions): Generator<Matrix> {
  const { rowCount, featureCount: width } = rows;
  const columns = (intercept ? 1 : 0) + width + (response ? 1 : 0);
  const { values } = zeros(Math.min(TILE_ROWS, rowCount), columns);
  const shift = center ?? new Float64Array(width);
  for (let from = 0; from < rowCount; from += TILE_ROWS) {
    const to = Math.min(rowCount, from + TILE_ROWS);
    for (let i = from, at = 0; i < to; i++) {
      const start = rowStart(rows, i);
      const root = weights ? Math.sqrt(weights[i]) : 1;
      if (intercept) values[at++] = root;
      for (let j = 0; j < width; j++) values[at++] = root * (rows.values[start + j] - shift[j]);
      if (response) values[at++] = root * response[i];
    }
    yield { rows: to - from, columns, values };
  }
}

/** Updates a triangle in place for more rows, whose missing last columns are zero (LAPACK: dtpqrt). */
function* addRowsInPlace(upper: Matrix, blocks: Iterable<Matrix>): Steps<Matrix> {
  const size = upper.rows;
  const kernel = qrKernel.borrow();
  const at = kernel.layout({ upper: 8 * size * size, tile: 8 * size * TILE_ROWS });
  kernel.writeMatrix(at.upper, upper, size);
  for (const { rows, columns, values } of blocks) {
    for (let from = 0; from < rows; from += TILE_ROWS) {
      const count = Math.min(TILE_ROWS, rows - from);
      const height = padded(count);
      const tile = kernel.float64(at.tile, size * height).fill(0);
      for (let j = 0; j < columns; j++) {
        for (let i = 0; i < count; i++) tile[j * height + i] = values[(from + i) * columns + j];
      }
      kernel.run.updateTriangle(at.upper, at.tile, size, height);
      yield;
    }
  }
  upper.values.set(kernel.float64(at.upper, size * size));
  qrKernel.giveBack(kernel);
  return upper;
}

/**
 * Householder QR in one pass over the rows, with O(d²) memory. It takes twice the operations of `crossProducts`, and
 * loses half as many digits.
 */
export function qrOfRows(rows: Rows, options: CrossProductOptions & { readonly response: Numbers }): QR {
  return runAtOnce(qrInSteps(rows, options));
}

/** {@linkcode qrOfRows}, with a pause after each tile of rows. */
export function* qrInSteps(rows: Rows, options: CrossProductOptions & { readonly response: Numbers }): Steps<QR> {
  const { intercept, center, weights } = options;
  const first = intercept ? 1 : 0;
  const offsets = new Float64Array(first + rows.featureCount + 1);
  const root = Math.sqrt(weights ? sum(weights) : rows.rowCount);
  if (center) offsets.set(center.map((value) => root * Math.abs(value)), first);
  return { upper: yield* addRowsInPlace(zeros(offsets.length), designTiles(rows, options)), offsets };
}

/** The decomposition with more rows of Z, such as the root of a penalty. Without a last column, their response is 0. */
export function appendRows({ upper, offsets }: QR, rows: Matrix): QR {
  return { upper: runAtOnce(addRowsInPlace(copyMatrix(upper), [rows])), offsets };
}

/** The decomposition of the rows of both, which must have the same centre. */
export function mergeQR(a: QR, b: QR): QR {
  return { ...appendRows(a, b.upper), offsets: a.offsets.map((offset, j) => Math.hypot(offset, b.offsets[j])) };
}

/** Adds one row, which it overwrites, by Givens rotations. Entries within the rounding of their columns' `lengths` count as 0. */
function rotateIn(upper: Matrix, added: Float64Array, lengths: Float64Array): void {
  for (let j = 0; j < added.length; j++) {
    if (Math.abs(added[j]) <= Number.EPSILON * lengths[j]) continue;
    const row = rowOf(upper, j);
    const pivot = Math.hypot(row[j], added[j]);
    const cosine = row[j] / pivot;
    const sine = added[j] / pivot;
    row[j] = pivot;
    for (let k = j + 1; k < row.length; k++) {
      const old = row[k];
      row[k] = cosine * old + sine * added[k];
      added[k] = cosine * added[k] - sine * old;
    }
  }
}

/**
 * Regresses the last column on the others. As in R's `lm`, columns are taken in order, and one is aliased when less than
 * `tolerance` of its length lies outside those kept before it. R's default of 1e-7 would drop a term of NIST's Filip.
 */
export function leastSquares(qr: QR, tolerance = 1e-10): LeastSquares {
  const size = qr.upper.rows - 1;
  const upper = copyMatrix(qr.upper);
  const columns = transpose(upper);
  const lengths = Float64Array.from(range(size + 1), (j) => Math.hypot(...rowOf(columns, j)));
  const aliased: number[] = [];
  for (let j = 0; j < size; j++) {
    const floor = Math.max(tolerance * lengths[j], ROUNDING * qr.offsets[j]);
    const row = rowOf(upper, j);
    if (!(row[j] <= floor)) continue;
    // Without this column, the rest of its row belongs to the later ones.
    aliased.push(j);
    const rest = row.with(j, 0);
    row.fill(0);
    rotateIn(upper, rest, lengths);
  }
  const lower = transpose(upper);
  const rotated = rowOf(lower, size);
  const factor = { lower: submatrix(lower, range(size)), aliased };
  return { coefficients: solveUpper(factor, rotated.subarray(0, size)), residualSquares: rotated[size] ** 2, factor };
}

/** Each row's weight × z' (R'R)⁻¹ z with z = (1, x − center): the diagonal of the hat matrix (BLAS: dtrsm). */
export function leverages({ lower }: Cholesky, rows: Rows, options: CrossProductOptions = {}): Float64Array {
  const result = new Float64Array(rows.rowCount);
  let at = 0;
  for (const tile of designTiles(rows, { ...options, response: undefined })) {
    solveRowsInPlace(lower, tile);
    for (let i = 0; i < tile.rows; i++) result[at++] = dot(rowOf(tile, i), rowOf(tile, i));
  }
  return result;
}
