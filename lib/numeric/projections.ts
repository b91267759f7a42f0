import { padded } from "./kernel.ts";
import { denseKernel } from "./kernels/dense.ts";
import type { Matrix } from "./matrix.ts";
import { copyRows, type Rows } from "./rows.ts";

/** With z = (x − `center`) `basis`, the linear forms z `slopes` and the quadratic forms z² `scales`, one a column. */
export interface ProjectedForms {
  readonly center: Float64Array;
  /** Square. */
  readonly basis: Matrix;
  readonly slopes: Matrix;
  readonly scales: Matrix;
}

const TILE_ROWS = 48;

function square(values: Float64Array): void {
  for (let at = 0; at < values.length; at++) values[at] *= values[at];
}

/**
 * Calls `visit` with the forms of each row from `first` to `last` − 1, which start at `at` in two arrays that are then
 * overwritten. Three matrix products for each tile of rows (BLAS: dgemm).
 */
export function visitProjectedForms(
  rows: Rows,
  [first, last]: readonly [number, number],
  forms: ProjectedForms,
  visit: (row: number, linear: Float64Array, quadratic: Float64Array, at: number) => void,
): void {
  const width = rows.featureCount;
  const zStride = padded(width);
  const formStride = padded(forms.slopes.columns);
  const kernel = denseKernel.instanceFor(width);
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
    square(z);
    addProduct(at.z, zStep, 8, at.scales, formStep, at.quadratic, formStep, height, formStride, width, 0);
    for (let i = 0; i < count; i++) visit(from + i, linear, quadratic, i * formStride);
  }
}
