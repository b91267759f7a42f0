import { cholesky, solveLower, solveUpper } from "../../numeric/cholesky.ts";
import { chiSquareTail } from "../../numeric/distributions.ts";
import { symmetricEigen } from "../../numeric/eigen.ts";
import { fromRows, rowOf, scaled, transpose } from "../../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { argSort, sum } from "../../numeric/vector.ts";

/** The rows in slices of near-equal size along `y`. Equal values share a slice. */
function slicesOf(y: Float64Array, count: number): Int32Array[] {
  const order = argSort(y);
  const slices: Int32Array[] = [];
  for (let slice = 1, start = 0; slice <= count; slice++) {
    let end = Math.round(slice * y.length / count);
    if (end <= start) continue;
    while (end < y.length && y[order[end]] === y[order[end - 1]]) end++;
    // A run of ties at the top would otherwise swallow the few rows below it.
    const top = end === y.length ? order.findIndex((row) => y[row] === y[order[end - 1]]) : start;
    if (top > start && end - top > y.length / count) slices.push(order.subarray(start, top), order.subarray(top, end));
    else slices.push(order.subarray(start, end));
    start = end;
  }
  return slices;
}

/**
 * Sliced inverse regression (Li, 1991): the combinations of `columns` whose mean moves most with `y`, one per entry.
 * Without `count`, as many as Li's chi-square test finds at 5%, and at least one. Collinear columns get weight 0.
 */
export function slicedDirections(
  columns: readonly Float64Array[],
  y: Float64Array,
  sliceCount: number,
  count?: number,
): Float64Array[] {
  const n = y.length;
  const rows = rowsOfMatrix(transpose(fromRows(columns)));
  const center = columnMeans(rows);
  const factor = cholesky(scaled(crossProducts(rows, { center }), 1 / n));
  const slices = slicesOf(y, sliceCount);
  const means = slices.map((storedRows) =>
    solveLower(factor, columnMeans({ ...rows, storedRows, rowCount: storedRows.length }).map((m, j) => m - center[j]))
  );
  const weights = slices.map((slice) => slice.length / n);
  const rank = columns.length - factor.aliased.length;
  const { values, vectors } = symmetricEigen(crossProducts(rowsOfMatrix(fromRows(means)), { weights }));

  const most = Math.max(1, Math.min(rank, slices.length - 1));
  const leavesSignal = (kept: number): boolean =>
    chiSquareTail(n * Math.max(0, sum(values.subarray(kept))), (rank - kept) * (slices.length - kept - 1)) < 0.05;
  let kept = Math.min(count ?? 1, most);
  while (count === undefined && kept < most && leavesSignal(kept)) kept++;
  return Array.from({ length: kept }, (_, k) => solveUpper(factor, rowOf(vectors, k)));
}
