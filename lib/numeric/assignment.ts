import type { Matrix } from "./matrix.ts";

/** The column for each row of a square matrix that makes the summed cost least, by the Hungarian method in O(n³). */
export function cheapestAssignment({ rows: size, values: costs }: Matrix): Int32Array {
  // Column `size` is a spare one, in which each new row starts its search for a free column.
  const rowIn = new Int32Array(size + 1).fill(-1);
  const rowPrices = new Float64Array(size);
  const columnPrices = new Float64Array(size + 1);
  for (let row = 0; row < size; row++) {
    const slack = new Float64Array(size).fill(Infinity);
    const cameFrom = new Int32Array(size);
    const reached = new Uint8Array(size + 1);
    let column = size;
    for (rowIn[size] = row; rowIn[column] >= 0;) {
      const from = rowIn[column];
      let next = -1;
      reached[column] = 1;
      for (let j = 0; j < size; j++) {
        if (reached[j]) continue;
        const cost = costs[from * size + j] - rowPrices[from] - columnPrices[j];
        if (cost < slack[j]) [slack[j], cameFrom[j]] = [cost, column];
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      for (let j = 0, least = slack[next]; j <= size; j++) {
        if (!reached[j]) slack[j] -= least;
        else [rowPrices[rowIn[j]], columnPrices[j]] = [rowPrices[rowIn[j]] + least, columnPrices[j] - least];
      }
      column = next;
    }
    for (; column < size; column = cameFrom[column]) rowIn[column] = rowIn[cameFrom[column]];
  }
  const columnOf = new Int32Array(size);
  for (let column = 0; column < size; column++) columnOf[rowIn[column]] = column;
  return columnOf;
}
