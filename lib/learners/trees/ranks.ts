import { sourceColumns } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { featureColumns } from "../../data/feature_columns.ts";
import { sharedBuffer } from "../../numeric/shared_memory.ts";
import { runSteps } from "../../numeric/steps.ts";
import { argSortSteps } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";

/** The user's columns as whole numbers. Plain data, made once for all the trees of a forest. */
export interface Ranks {
  /** Row by row. Equal numbers share a rank. A level has one more than its code, and so a gap among levels has 0. */
  readonly ranks: Int32Array | Uint16Array;
  /** For each column of numbers the rank of its gaps, which is the count of its distinct values; −1 for a category. */
  readonly gapRanks: Int32Array;
  /** The value of each rank. Each column of numbers has room for all its rows, and untouched pages take no memory. */
  readonly values: Float64Array;
  /** Where each column starts in `values`. */
  readonly starts: Int32Array;
  /** For each column its number of levels, or 0. */
  readonly levelCounts: Int32Array;
}

// The kernel packs a rank and a position within a small node into one word.
const MAX_ROWS = 2 ** 25 - 1;
const CELLS_PER_ITEM = 2 ** 17;
// Below this, copying to a worker is cheaper. Threads write to the index, so it must not exceed the cells of an item.
const LEAST_SHARED_CELLS = 2 ** 15;
const OPERATIONS_PER_CELL = 80;
const CATEGORY = -1;

interface Ranking {
  readonly data: Dataset;
  readonly names: readonly string[];
  readonly index: Ranks;
  readonly count: number;
}

/** Ranks column `j`, whose `cells` it overwrites. */
function* rankNumbers(index: Ranks, j: number, cells: Float64Array): Generator<void, void> {
  gapsToInfinity(cells);
  replaceByRanks(index, j, cells, yield* argSortSteps(cells));
  yield;
  writeColumn(index, j, cells);
}

/** No cell is infinite, so gaps then sort last. */
function gapsToInfinity(cells: Float64Array): void {
  for (let row = 0; row < cells.length; row++) if (Number.isNaN(cells[row])) cells[row] = Infinity;
}

function replaceByRanks({ gapRanks, values, starts }: Ranks, j: number, cells: Float64Array, order: Int32Array): void {
  const start = starts[j];
  let rank = -1;
  let last = -Infinity;
  for (let i = 0; i < order.length; i++) {
    const value = cells[order[i]];
    if (value !== last) rank++;
    values[start + rank] = value;
    cells[order[i]] = rank;
    last = value;
  }
  gapRanks[j] = last === Infinity ? rank : rank + 1;
}

/** In the order of the rows, so that threads seldom write to the same cache line at once. */
function writeColumn({ ranks, gapRanks }: Ranks, j: number, cells: Float64Array): void {
  const width = gapRanks.length;
  for (let row = 0; row < cells.length; row++) ranks[row * width + j] = cells[row];
}

function rankLevels({ ranks, gapRanks }: Ranks, j: number, codes: Int32Array): void {
  for (let row = 0; row < codes.length; row++) ranks[row * gapRanks.length + j] = codes[row] + 1;
  gapRanks[j] = CATEGORY;
}

/** Ranks one run of the user's columns. */
export async function rankRun({ data, names, index, count }: Ranking, item: number, job: Job): Promise<void> {
  const [from, to] = chunkBounds(names.length, count, item);
  for (const [i, column] of featureColumns(data, names.slice(from, to)).entries()) {
    await job.checkpoint();
    if ("codes" in column) rankLevels(index, from + i, column.codes);
    else await runSteps(rankNumbers(index, from + i, column.values), job);
  }
}

function emptyIndex({ rowCount, coding: { categories } }: Dataset, names: readonly string[]): Ranks {
  const cellCount = rowCount * names.length;
  const buffer = (bytes: number): ArrayBufferLike =>
    cellCount < LEAST_SHARED_CELLS ? new ArrayBuffer(bytes) : sharedBuffer(bytes);
  const levelCountOf = new Map(categories.map(({ column, levels }) => [column, levels.length]));
  const starts = new Int32Array(names.length + 1);
  names.forEach((name, j) => starts[j + 1] = starts[j] + (levelCountOf.has(name) ? 0 : rowCount));
  // Half-size ranks, where they do, keep twice the rows in the cache.
  const areShort = rowCount < 2 ** 16 && categories.every(({ levels }) => levels.length < 2 ** 16);
  return {
    ranks: areShort ? new Uint16Array(buffer(2 * cellCount)) : new Int32Array(buffer(4 * cellCount)),
    gapRanks: new Int32Array(buffer(4 * names.length)),
    values: new Float64Array(buffer(8 * starts[names.length])),
    starts,
    levelCounts: Int32Array.from(names, (name) => levelCountOf.get(name) ?? 0),
  };
}

/** Ranks each of the user's columns. It never expands a category. */
export async function rankColumns(data: Dataset, job: Job): Promise<Ranks> {
  const { rowCount, coding } = data;
  if (rowCount >= MAX_ROWS) throw new RangeError(`Cannot grow trees on ${rowCount} rows: pass fewer than ${MAX_ROWS}`);
  const names = sourceColumns(coding);
  const index = emptyIndex(data, names);
  const cellCount = rowCount * names.length;
  const count = Math.min(names.length, Math.ceil(cellCount / CELLS_PER_ITEM));
  if (count < 2) await rankRun({ data, names, index, count: 1 }, 0, job);
  else {
    const ranking = { data: data.with({ isReadByColumn: true }), names, index, count };
    const workload = { count, cost: OPERATIONS_PER_CELL * cellCount };
    await parallelMap(
      { module: import.meta.url, run: rankRun },
      ranking,
      workload,
      job.with({ onProgress: undefined }),
    );
  }
  return index;
}
