import { scoringKernel } from "./kernels/scoring.ts";
import { type Matrix, zeros } from "./matrix.ts";
import { type Rows, rowStart } from "./rows.ts";

/** Entry (a, b) of the Walsh-Hadamard matrix: −1 to the number of bits that a and b share. */
function hadamardSign(a: number, b: number): number {
  let bits = a & b;
  for (let shift = 16; shift > 0; shift >>= 1) bits ^= bits >>> shift;
  return bits & 1 ? -1 : 1;
}

/** Where rows stand in a taller matrix Z, and what they are there: z = factor × (1 if `intercept`, x − `center`). */
export interface PlacedRows {
  readonly firstRow: number;
  readonly factors: Float64Array;
  readonly intercept?: boolean;
  readonly center?: Float64Array;
}

/**
 * The `chosen` rows of H Z, with H the ±1 Walsh-Hadamard matrix and Z zero but for `rows`. Results for disjoint rows
 * add up, so Z is never held and its height need not be a power of 2. Takes O(n d log `chosen.length`) time.
 */
export function hadamardRows(rows: Rows, placed: PlacedRows, chosen: Int32Array): Matrix {
  const { firstRow, factors } = placed;
  const first = placed.intercept ? 1 : 0;
  const { values, featureCount } = rows;
  const size = first + featureCount;
  const width = size + size % 2;
  const center = placed.center ?? new Float64Array(featureCount);
  const height = 2 ** Math.min(10, Math.floor(Math.log2(chosen.length)));
  const kernel = scoringKernel.scratch();
  const at = kernel.layout({ tile: 8 * height * width, sums: 8 * chosen.length * width });
  const tile = kernel.float64(at.tile, height * width);
  const sums = kernel.float64(at.sums, chosen.length * width).fill(0);

  for (let start = firstRow - firstRow % height; start < firstRow + rows.rowCount; start += height) {
    tile.fill(0);
    for (let i = Math.max(0, start - firstRow); i < Math.min(rows.rowCount, start + height - firstRow); i++) {
      const from = rowStart(rows, i);
      const to = (firstRow + i - start) * width + first;
      const factor = factors[i];
      if (first) tile[to - 1] = factor;
      for (let j = 0; j < featureCount; j++) tile[to + j] = factor * (values[from + j] - center[j]);
    }
    kernel.run.hadamardColumns(at.tile, height, width);
    for (let k = 0; k < chosen.length; k++) {
      const source = at.tile + 8 * width * (chosen[k] % height);
      kernel.run.addScaled(at.sums + 8 * width * k, source, hadamardSign(chosen[k], start), 8 * width);
    }
  }

  const result = zeros(chosen.length, size);
  for (let k = 0; k < chosen.length; k++) result.values.set(sums.subarray(k * width, k * width + size), k * size);
  return result;
}
