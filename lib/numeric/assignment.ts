import type { Matrix } from "./matrix.ts";

/** The column for each row of a square matrix that makes the summed cost least, by the Hungarian method in O(n³). */
export function cheapestAssignment({ rows: size, values: costs }: Matrix): Int32Array {
  // Column `size` is a spare one, in which each new row starts its search for a free column.
  const rowIn = new Int32Array(size + 1).fill(-1);
  const rowPotentials = new Float64Array(size);
  const columnPotentials = new Float64Array(size + 1);
  for (let row = 0; row < size; row++) {
    const slack = new Float64Array(size).fill(Infinity);
    const cameFrom = new Int32Array(size).fill(size);
    const reached = new Uint8Array(size + 1);
    let column = size;
    rowIn[size] = row;
    while (rowIn[column] >= 0) {
      const from = rowIn[column];
      let next = -1;
      reached[column] = 1;
      for (let j = 0; j < size; j++) {
        if (reached[j]) continue;
        const cost = costs[from * size + j] - rowPotentials[from] - columnPotentials[j];
        if (cost < slack[j]) [slack[j], cameFrom[j]] = [cost, column];
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      const least = slack[next];
      for (let j = 0; j <= size; j++) {
        if (reached[j]) {
          rowPotentials[rowIn[j]] += least;
          columnPotentials[j] -= least;
        } else slack[j] -= least;
      }
      column = next;
    }
    for (; column < size; column = cameFrom[column]) rowIn[column] = rowIn[cameFrom[column]];
  }
  const columnOf = new Int32Array(size);
  for (let column = 0; column < size; column++) columnOf[rowIn[column]] = column;
  return columnOf;
}
