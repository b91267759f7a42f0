import type { Dataset } from "../../data/dataset.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type OnlineFunctions, onlineKernel } from "../../numeric/kernels/online.ts";
import { copyRows } from "../../numeric/rows.ts";
import type { KernelWalk } from "../shortcuts.ts";
import { decide, type OnlineState, type UpdateRule } from "./state.ts";

// A subtree that fits here is gathered once. Above it, half of the rows are gathered again at every level.
const WALK_BYTES = 24 << 20;
// Rows times features times models: a walk over this many takes about a fifth of a second.
const WALK_CELLS = 2e7;
const TILE_BYTES = 1 << 16;

type Online = Kernel<OnlineFunctions>;

function modelCount(states: readonly OnlineState[]): number {
  return states.length * (states[0]?.count ?? 0);
}

function modelBytes({ values, count }: OnlineState): number {
  return values.byteLength / count;
}

function tileRowsOf({ rowCount, featureCount }: Dataset): number {
  return Math.min(rowCount, Math.ceil(TILE_BYTES / (8 * featureCount + 8)));
}

/**
 * Copies the rows into the kernel a tile at a time, and feeds each to the states while it is in the cache. With
 * `keepsRows`, each tile goes after the one before.
 */
function gatherAndFeed(
  kernel: Online,
  at: Record<"fed" | "rows" | "targets", number>,
  states: readonly OnlineState[],
  data: Dataset,
  keepsRows: boolean,
): void {
  const { rowCount, featureCount: width } = data;
  const tileRows = tileRowsOf(data);
  const copies = states.map(({ values }, i) => kernel.float64(at.fed + i * values.byteLength, values.length));
  for (const [i, copy] of copies.entries()) copy.set(states[i].values);
  kernel.run.setRows(at.rows, at.targets, width);
  for (let from = 0; from < rowCount; from += tileRows) {
    const count = Math.min(rowCount - from, tileRows);
    const place = keepsRows ? from : 0;
    copyRows(data, from, from + count, kernel.float64(at.rows + 8 * place * width, count * width));
    kernel.float64(at.targets + 8 * place, count).set(data.y.subarray(from, from + count));
    if (states.length) kernel.run.feed(at.fed, modelCount(states), modelBytes(states[0]), place, place + count);
  }
  for (const [i, copy] of copies.entries()) states[i].values.set(copy);
}

function update(states: readonly OnlineState[], data: Dataset): void {
  const kernel = onlineKernel.scratch();
  const tileRows = tileRowsOf(data);
  const at = kernel.layout({
    fed: modelCount(states) * modelBytes(states[0]),
    rows: 8 * tileRows * data.featureCount,
    targets: 8 * tileRows,
  });
  gatherAndFeed(kernel, at, states, data, false);
}

function maxRows(states: readonly OnlineState[], { featureCount }: Dataset): number {
  const inCache = WALK_BYTES / (8 * (featureCount + 2 + states[0].count));
  return Math.floor(Math.min(inCache, WALK_CELLS / ((featureCount + 16) * modelCount(states))));
}

function walk(
  states: readonly OnlineState[],
  data: Dataset,
  starts: Int32Array,
  waiting: readonly OnlineState[],
): Float64Array[] {
  const { rowCount, featureCount } = data;
  const folds = starts.length - 1;
  const bytes = modelBytes(states[0]);
  const kernel = onlineKernel.scratch();
  const at = kernel.layout({
    // A copy for each level of the tree.
    model: bytes * (Math.ceil(Math.log2(folds)) + 2),
    fed: bytes * modelCount(waiting),
    rows: 8 * rowCount * featureCount,
    targets: 8 * rowCount,
    starts: 4 * starts.length,
    scores: 8 * rowCount * states[0].count,
  });
  gatherAndFeed(kernel, at, waiting, data, true);
  kernel.int32(at.starts, starts.length).set(starts);
  const model = kernel.float64(at.model, bytes / 8);
  return states.map((state) => {
    for (let m = 0; m < state.count; m++) {
      model.set(state.values.subarray(m * model.length, (m + 1) * model.length));
      kernel.run.walk(at.model, bytes, at.starts, folds, at.scores + 8 * m * rowCount);
    }
    return decide(state, kernel.float64(at.scores, state.count * rowCount));
  });
}

/** One object for each rule: states of one rule have one size, and only those can be walked together. */
export const WALKS: Record<UpdateRule, KernelWalk<OnlineState>> = {
  hinge: { maxRows, update, walk },
  squared: { maxRows, update, walk },
};
