import { padded } from "./kernel.ts";
import { denseKernel } from "./kernels/dense.ts";
import { type Matrix, zeros } from "./matrix.ts";
import { addProduct, TILE } from "./product.ts";
import { copyRows, pickRows, type Rows, viewOfRows } from "./rows.ts";
import { range } from "./vector.ts";

/** With z = (x − `center`) `basis`, the linear forms z `slopes` and the quadratic forms z² `scales`, one a column. */
export interface ProjectedForms {
  readonly center: Float64Array;
  /** Square. */
  readonly basis: Matrix;
  readonly slopes: Matrix;
  readonly scales: Matrix;
}

/** Receives the forms of a row, which start at `at` in two arrays that are then overwritten. */
type Visit = (row: number, linear: Float64Array, quadratic: Float64Array, at: number) => void;

const TILE_ROWS = 48;
const WIDE_TILE_ROWS = 3 * TILE;
// Beyond this, the basis does not stay in the cache.
const MOST_NARROW_FEATURES = 200;

function square(values: Float64Array): void {
  for (let at = 0; at < values.length; at++) values[at] *= values[at];
}

function visitWide(rows: Rows, first: number, last: number, forms: ProjectedForms, visit: Visit): void {
  const { center, basis, slopes, scales } = forms;
  const buffers = [basis, slopes, scales].map(({ columns }) => zeros(WIDE_TILE_ROWS, columns));
  for (let from = first; from < last; from += WIDE_TILE_ROWS) {
    const count = Math.min(WIDE_TILE_ROWS, last - from);
    const [z, linear, quadratic] = buffers.map(({ columns, values }) => ({
      rows: count,
      columns,
      values: values.fill(0),
    }));
    addProduct(z, viewOfRows(pickRows(rows, range(count).map((i) => from + i)), { center }), basis);
    addProduct(linear, z, slopes);
    square(z.values);
    addProduct(quadratic, z, scales);
    for (let i = 0; i < count; i++) visit(from + i, linear.values, quadratic.values, i * slopes.columns);
  }
}

/** Keeps the three matrices in the kernel's memory. */
function visitNarrow(rows: Rows, first: number, last: number, forms: ProjectedForms, visit: Visit): void {
  const width = rows.featureCount;
  const zStride = padded(width);
  const formStride = padded(forms.slopes.columns);
  const kernel = denseKernel.scratch();
  const { addProduct, centerRows } = kernel.run;
  const [xStep, zStep, formStep] = [8 * width, 8 * zStride, 8 * formStride];
  const at = kernel.layout({
    center: xStep,
    basis: width * zStep,
    slopes: width * formStep,
    scales: width * formStep,
    x: TILE_ROWS * xStep,
    z: TILE_ROWS * zStep,
    linear: TILE_ROWS * formStep,
    quadratic: TILE_ROWS * formStep,
  });
  kernel.float64(at.center, width).set(forms.center);
  kernel.writeMatrix(at.basis, forms.basis, zStride);
  kernel.writeMatrix(at.slopes, forms.slopes, formStride);
  kernel.writeMatrix(at.scales, forms.scales, formStride);
  const x = kernel.float64(at.x, TILE_ROWS * width).fill(0);
  const z = kernel.float64(at.z, TILE_ROWS * zStride);
  const linear = kernel.float64(at.linear, TILE_ROWS * formStride);
  const quadratic = kernel.float64(at.quadratic, TILE_ROWS * formStride);

  for (let from = first; from < last; from += TILE_ROWS) {
    const count = Math.min(TILE_ROWS, last - from);
    const height = padded(count);
    copyRows(rows, from, from + count, x);
    centerRows(at.x, at.center, at.x, xStep, count, width);
    for (const product of [z, linear, quadratic]) product.fill(0);
    addProduct(at.x, xStep, 8, at.basis, zStep, at.z, zStep, height, zStride, width, 0);
    addProduct(at.z, zStep, 8, at.slopes, formStep, at.linear, formStep, height, formStride, width, 0);
    kernel.run.square(at.z, z.length);
    addProduct(at.z, zStep, 8, at.scales, formStep, at.quadratic, formStep, height, formStride, width, 0);
    for (let i = 0; i < count; i++) visit(from + i, linear, quadratic, i * formStride);
  }
}

/** Visits the forms of each row from `first` to `last` − 1. Three matrix products for each tile of rows (BLAS: dgemm). */
export function visitProjectedForms(
  rows: Rows,
  [first, last]: readonly [number, number],
  forms: ProjectedForms,
  visit: Visit,
): void {
  (rows.featureCount > MOST_NARROW_FEATURES ? visitWide : visitNarrow)(rows, first, last, forms, visit);
}
