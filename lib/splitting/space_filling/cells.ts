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
class KeyTable {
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
    const mask = slots.length - 1;
    for (let slot = (hash ^ hash >>> 16) & mask;; slot = (slot + 1) & mask) {
      // A slot holds its key's number plus 1, or 0 if it is empty.
      const number = slots[slot] - 1;
      if (number < 0) {
        keys.set(key, this.count * width);
        this.count++;
        slots[slot] = this.count;
        return this.count - 1;
      }
      let j = 0;
      while (j < width && keys[number * width + j] === key[j]) j++;
      if (j === width) return number;
    }
  }
}

const ROWS_PER_CHECKPOINT = 1 << 14;
/** Keys fit 32 bits if no more cells than this lie along the data's diagonal. */
export const MOST_CELLS_ACROSS = 2 ** 29;
const MOST_PASSES = 24;
/** The search ends once the count of cells is within this share of the wanted one. */
const COUNT_TOLERANCE = 0.05;

/** Puts each row in its cell. Gives up, with the cells so far and the rows done, once more than `most` are occupied. */
export async function assignCells(
  { rowCount, featureCount: width, values }: Rows,
  tiling: Tiling,
  spacing: number,
  most: number,
  job: Job,
): Promise<Cells> {
  const table = new KeyTable(width, Math.min(rowCount, most + 1));
  const key = new Int32Array(width);
  const cellOfRow = new Int32Array(rowCount);
  const assign = (row: number, end: number): number => {
    for (; row < end && table.count <= most; row++) {
      tiling.locate(values, row * width, spacing, key);
      cellOfRow[row] = table.numberOf(key);
    }
    return row;
  };
  let done = 0;
  while (done < rowCount && table.count <= most) {
    done = assign(done, Math.min(rowCount, done + ROWS_PER_CHECKPOINT));
    await job.checkpoint();
  }
  return { spacing, count: table.count, cellOfRow: cellOfRow.subarray(0, done), keys: table.keys };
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
  goal: { readonly wanted: number; readonly most: number; readonly spacing: number; readonly diameter: number },
  job: Job,
): Promise<Cells> {
  const { wanted, most, diameter } = goal;
  const width = points.featureCount;
  const finest = Math.log(diameter / MOST_CELLS_ACROSS);
  // At the widest spacing the cell about the origin holds everything.
  const widest = Math.log(4 * diameter);
  const target = Math.min(wanted, Math.ceil((1 - COUNT_TOLERANCE / 2) * most));

  let low = finest;
  let high = widest;
  let logSpacing = Math.max(finest, Math.log(goal.spacing));
  let best: Cells | undefined;
  let previous: { logSpacing: number; excess: number } | undefined;
  for (let pass = 0; pass < MOST_PASSES && high - low > 1e-3 / width; pass++) {
    const cells = await assignCells(points, tiling, Math.exp(logSpacing), 2 * most, job);
    job.progress(pass + 1, MOST_PASSES, "cell size");
    const miss = Math.abs(cells.count - wanted);
    if (cells.count <= most && (!best || miss < Math.abs(best.count - wanted))) best = cells;
    if (best === cells && miss <= COUNT_TOLERANCE * wanted) break;

    // If counting gave up early, the count is extrapolated to all the rows.
    const excess = Math.log(cells.count / target * (points.rowCount / cells.cellOfRow.length) ** 0.5);
    if (excess > 0) low = logSpacing;
    else high = logSpacing;
    // The count falls as a power of the spacing, at most the dimension.
    const power = previous
      ? Math.min(width, Math.max(0.3, (previous.excess - excess) / (logSpacing - previous.logSpacing)))
      : width;
    previous = { logSpacing, excess };
    logSpacing += excess / power;
    if (!(logSpacing > low && logSpacing < high)) logSpacing = (low + high) / 2;
  }
  return best ?? assignCells(points, tiling, Math.exp(widest), most, job);
}
