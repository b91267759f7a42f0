import { Dataset, refuseEventAndOffset } from "../../data/dataset.ts";
import { checkColumnScale } from "../../data/magnitude.ts";
import { Table, type TableLike } from "../../data/table.ts";
import { type Matrix, submatrix } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import { inputFloat64 } from "../../numeric/shared_memory.ts";
import { range } from "../../numeric/vector.ts";
import { is, isList } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import { checkIndependentRows } from "../independent_rows.ts";

/** Points in order: numbers, rows of numbers, a table of numeric columns, or anything that your own kernel takes. */
export type SeriesLike<Point = never> =
  | ArrayLike<number>
  | readonly ArrayLike<number>[]
  | readonly Point[]
  | TableLike
  | Dataset;

/** One row per point. A series of objects has no columns. */
export interface Series extends Matrix {
  readonly names: readonly string[];
  /** The points as a user's kernel takes them. */
  readonly items?: readonly unknown[];
}

export function widthOf(point: unknown): number {
  return isList(point) ? point.length : 1;
}

/** Checks the point of `row` and writes its `width` numbers to `values`, from `at` on. */
export function writePoint(point: unknown, row: number, values: Float64Array, at: number, width: number): void {
  const listed = isList(point);
  const length = listed ? point.length : 1;
  if (length !== width || width === 0) {
    throw new RangeError(
      `Cannot use row ${row + 1} of the series: it has ${counted(length, "value")}; give every row ${width || "some"}`,
    );
  }
  for (let j = 0; j < width; j++) {
    const value = listed ? point[j] : point;
    if (!Number.isFinite(value)) {
      throw new RangeError(
        `Cannot use ${quote(value)} in row ${row + 1} of the series: pass finite numbers; ` +
          `drop or fill missing values, and give other objects your own "kernel"`,
      );
    }
    values[at + j] = value as number;
  }
}

export function plainNames(width: number): string[] {
  return width === 1 ? ["Value"] : Array.from({ length: width }, (_, j) => `x${j + 1}`);
}

function seriesOfDataset(data: Dataset): Series {
  checkIndependentRows("changePoints", data);
  if (data.targetName !== undefined || data.featureCount === 0) {
    throw new RangeError(
      "Cannot find change points in a dataset with a target or without features: " +
        "name the columns to segment, as in Dataset.from(table, { features })",
    );
  }
  const matrix = matrixOfRows(data);
  const gap = matrix.values.findIndex(Number.isNaN);
  if (gap < 0) return { ...matrix, names: data.featureNames };
  const row = Math.floor(gap / matrix.columns) + 1;
  throw new RangeError(`Cannot use the missing cell in row ${row} of the series: fill it, or set "missing" to "drop"`);
}

function seriesOfList(points: ArrayLike<unknown>, takesObjects: boolean): Series {
  const rows = points.length;
  const first = points[0];
  if (takesObjects && typeof first !== "number") {
    return { rows, columns: 0, values: new Float64Array(0), names: [] };
  }
  const columns = widthOf(first);
  const values = inputFloat64(rows * columns);
  for (let row = 0; row < rows; row++) writePoint(points[row], row, values, row * columns, columns);
  checkColumnScale(() => "the series", values);
  return { rows, columns, values, names: plainNames(columns) };
}

/** Whether `given` is records, an object of columns or a data frame, which `Table.from` reads. */
function isTableLike(given: unknown, hasOwnKernel: boolean): given is TableLike {
  if (isList(given)) return !hasOwnKernel && is.object.accepts(given[0]) && !(given[0] instanceof Date);
  return is.object.accepts(given) && !(given instanceof Dataset || given instanceof Table || given instanceof Promise);
}

export function readSeries(given: unknown, hasOwnKernel: boolean): Series {
  if (isTableLike(given, hasOwnKernel)) return readSeries(Table.from(given), hasOwnKernel);
  if (isList(given)) {
    return { ...seriesOfList(given, hasOwnKernel), items: hasOwnKernel ? Array.from(given) : undefined };
  }
  if (!(given instanceof Dataset || given instanceof Table)) {
    throw new TypeError(`Cannot find change points in ${quote(given)}: pass a list of numbers or of rows, or a Table`);
  }
  const data = given instanceof Table ? Dataset.from(given) : given;
  refuseEventAndOffset("changePoints", data);
  const itemAt = (_: unknown, row: number): unknown => data.featureCount === 1 ? data.row(row)[0] : [...data.row(row)];
  return { ...seriesOfDataset(data), items: hasOwnKernel ? Array.from({ length: data.rowCount }, itemAt) : undefined };
}

/** The points at `order`. */
export function reordered(series: Series, order: ArrayLike<number>): Series {
  const { items, names, columns } = series;
  return { ...submatrix(series, order, range(columns)), names, items: items && Array.from(order, (row) => items[row]) };
}
