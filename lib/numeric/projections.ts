import { readPart } from "./block.ts";
import { padded } from "./kernel.ts";
import { panelsKernel } from "./kernels/panels.ts";
import { type Matrix, zeros } from "./matrix.ts";
import { addProduct, PANEL_COLUMNS, PANEL_ROWS, TILE } from "./product.ts";
import { pickRows, type Rows, viewOfRows } from "./rows.ts";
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

/** Keeps the three matrices packed in the kernel's memory. */
function visitNarrow(rows: Rows, first: number, last: number, forms: ProjectedForms, visit: Visit): void {
  const width = rows.featureCount;
  const stride = padded(width);
  const formStride = padded(forms.slopes.columns);
  const kernel = panelsKernel.scratch();
  const { addPanelProduct, packColumns, packRows, square } = kernel.run;
  const step = 8 * stride;
  const at = kernel.layout({
    staging: step * Math.max(stride, formStride, TILE_ROWS),
    basis: step * stride,
    slopes: step * formStride,
    scales: step * formStride,
    panels: TILE_ROWS * step,
    linear: 8 * TILE_ROWS * formStride,
    quadratic: 8 * TILE_ROWS * formStride,
  });
  for (const name of ["basis", "slopes", "scales"] as const) {
    const columns = padded(forms[name].columns);
    kernel.writeMatrix(at.staging, forms[name], columns);
    packColumns(at.staging, 8 * columns, at[name], step * PANEL_COLUMNS, columns, width, PANEL_COLUMNS);
  }
  const view = viewOfRows(rows, { center: forms.center });
  const staging = kernel.float64(at.staging, TILE_ROWS * stride);
  const linear = kernel.float64(at.linear, TILE_ROWS * formStride);
  const quadratic = kernel.float64(at.quadratic, TILE_ROWS * formStride);
  const packStaged = (): void => packRows(at.staging, step, at.panels, TILE_ROWS, stride, PANEL_ROWS);
  const multiply = (factor: number, target: Float64Array, columns: number): void =>
    addPanelProduct(
      at.panels,
      factor,
      stride,
      target.fill(0).byteOffset,
      8 * columns,
      TILE_ROWS,
      columns,
      width,
      columns,
    );

  for (let from = first; from < last; from += TILE_ROWS) {
    const count = Math.min(TILE_ROWS, last - from);
    readPart(view, from, 0, { rows: count, columns: width, values: staging, stride });
    packStaged();
    multiply(at.basis, staging, stride);
    packStaged();
    multiply(at.slopes, linear, formStride);
    square(at.panels, TILE_ROWS * stride);
    multiply(at.scales, quadratic, formStride);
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
  const isNarrow = rows.featureCount > 0 && rows.featureCount <= MOST_NARROW_FEATURES;
  (isNarrow ? visitNarrow : visitWide)(rows, first, last, forms, visit);
}
