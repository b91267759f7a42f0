import type { Rows } from "../../numeric/rows.ts";
import type { Job } from "../../runtime/job.ts";
import type { Tiling } from "./lattice.ts";

/** The occupied cells of a tiling, numbered in order of first appearance. */
export interface Cells {
  readonly spacing: number;
  readonly count: number;
  readonly cellOfRow: Int32Array;
  /** Each cell's key, one after another. */
  readonly keys: Int32Array;
}

/** Numbers whole-number vectors as they are first seen, in an open hash table. */
class KeyNumbers {
  count = 0;
  readonly keys: Int32Array;
  readonly #slots: Int32Array;

  constructor(width: number, capacity: number) {
    this.keys = new Int32Array(width * capacity);
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * capacity + 1)));
  }

  numberOf(key: Int32Array): number {
    const { keys } = this;
    const slots = this.#slots;
    const width = key.length;
    let hash = 0;
    for (let j = 0; j < width; j++) hash = Math.imul(hash ^ hash >>> 15 ^ key[j], 0x9e3779b1);
    for (let slot = hash ^ hash >>> 16;; slot++) {
      const number = slots[slot &= slots.length - 1] - 1;
      if (number < 0) {
        keys.set(key, this.count * width);
        slots[slot] = ++this.count;
        return this.count - 1;
      }
      let j = 0;
      while (j < width && keys[number * width + j] === key[j]) j++;
      if (j === width) return number;
    }
  }
}

const BLOCK = 1 << 14;

/** Puts each row in its cell. Gives up, with the cells so far and the rows done, once more than `most` are occupied. */
export async function assignCells(
  { rowCount, featureCount: width, values }: Rows,
  tiling: Tiling,
  spacing: number,
  most: number,
  job: Job,
): Promise<Cells> {
  const numbers = new KeyNumbers(width, Math.min(rowCount, most + 1));
  const key = new Int32Array(width);
  const cellOfRow = new Int32Array(rowCount);
  const assign = (row: number, end: number): number => {
    for (; row < end && numbers.count <= most; row++) {
      tiling.locate(values, row * width, spacing, key);
      cellOfRow[row] = numbers.numberOf(key);
    }
    return row;
  };
  let done = 0;
  while (done < rowCount && numbers.count <= most) {
    done = assign(done, Math.min(rowCount, done + BLOCK));
    await job.checkpoint();
  }
  return { spacing, count: numbers.count, cellOfRow: cellOfRow.subarray(0, done), keys: numbers.keys };
}

/** The spacing at which `cells` cells fill a volume. */
export function spacingFor(tiling: Tiling, logVolume: number, cells: number): number {
  return Math.exp((logVolume - Math.log(cells) - tiling.logCellVolume) / tiling.basis.rows);
}

/**
 * Searches for the spacing at which about `wanted` cells, and no more than `most`, are occupied. Counting them beats
 * trusting a volume, as the boundary cuts most cells in a few dimensions. `points` lie in a box from the origin whose
 * diagonal is `diameter`.
 */
export async function calibrateCells(
  points: Rows,
  tiling: Tiling,
  aim: { readonly wanted: number; readonly most: number; readonly spacing: number; readonly diameter: number },
  job: Job,
): Promise<Cells> {
  const { wanted, most, diameter } = aim;
  const width = points.featureCount;
  const passes = 24;
  // Keys must fit 32 bits; and at the widest spacing the cell about the origin holds everything.
  const finest = Math.log(diameter / 2 ** 29);
  const widest = Math.log(4 * diameter);
  let low = finest;
  let high = widest;
  let at = Math.max(finest, Math.log(aim.spacing));
  let best: Cells | undefined;
  let before: { at: number; excess: number } | undefined;
  for (let pass = 0; pass < passes && high - low > 1e-3 / width; pass++) {
    const cells = await assignCells(points, tiling, Math.exp(at), 2 * most, job);
    job.progress(pass + 1, passes, "cell size");
    const miss = Math.abs(cells.count - wanted);
    if (cells.count <= most && (!best || miss < Math.abs(best.count - wanted))) best = cells;
    if (best === cells && miss <= 0.05 * wanted) break;
    const excess = Math.log(
      cells.count / Math.min(wanted, Math.ceil(0.975 * most)) * (points.rowCount / cells.cellOfRow.length) ** 0.5,
    );
    if (excess > 0) low = at;
    else high = at;
    // The count falls as a power of the spacing, at most the dimension.
    const power = before ? Math.min(width, Math.max(0.3, (before.excess - excess) / (at - before.at))) : width;
    before = { at, excess };
    at += excess / power;
    if (!(at > low && at < high)) at = (low + high) / 2;
  }
  return best ?? assignCells(points, tiling, Math.exp(widest), most, job);
}
