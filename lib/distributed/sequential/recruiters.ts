import type { Random } from "../../numeric/random.ts";
import { RunningFit } from "./running_fit.ts";

/** A shard's rows as the model sees them. `read` gives a row in a buffer that the next call overwrites. */
export interface DesignRows {
  readonly rowCount: number;
  readonly size: number;
  read(row: number): Float64Array;
}

/** All rows in random order, by a shuffle that does only as much work as there are rows taken. */
export function* randomRows(rowCount: number, random: Random): Generator<number> {
  const moved = new Map<number, number>();
  for (let i = 0; i < rowCount; i++) {
    const j = i + random.integer(rowCount - i);
    yield moved.get(j) ?? j;
    moved.set(j, moved.get(i) ?? i);
    moved.delete(i);
  }
}

/** A fit with a negligible ridge, under which a row that raises the rank has a vast leverage and not an undefined one. */
function seededFit(design: DesignRows): RunningFit {
  const fit = new RunningFit(design.size);
  const largest = new Float64Array(design.size);
  for (let i = 0; i < design.rowCount; i++) {
    design.read(i).forEach((x, j) => largest[j] = Math.max(largest[j], Math.abs(x)));
  }
  largest.forEach((value, j) => fit.factor.lower.values[j * design.size + j] = 1e-10 * (value || 1));
  return fit;
}

/**
 * `pilotSize` random rows, then always the row that most raises the determinant of the Gram matrix. Leverages only
 * fall as rows join, so a heap of stale ones finds that row: the top is scored again until it stays on top.
 */
export function* dOptimalRows(design: DesignRows, pilotSize: number, random: Random): Generator<number> {
  const fit = seededFit(design);
  const taken = new Set<number>();
  const leverages = new Float64Array(design.rowCount);
  for (const row of randomRows(design.rowCount, random)) {
    fit.add(design.read(row), 0);
    yield row;
    taken.add(row);
    if (taken.size === pilotSize) break;
  }
  const heap = Int32Array.from(leverages.keys()).filter((row) => !taken.has(row));
  const outranks = (a: number, b: number): boolean =>
    leverages[a] > leverages[b] || leverages[a] === leverages[b] && a < b;
  let length = heap.length;
  const sink = (at: number): void => {
    for (let child = 2 * at + 1; child < length; at = child, child = 2 * at + 1) {
      if (child + 1 < length && outranks(heap[child + 1], heap[child])) child++;
      if (!outranks(heap[child], heap[at])) return;
      [heap[at], heap[child]] = [heap[child], heap[at]];
    }
  };
  for (const row of heap) leverages[row] = fit.leverage(design.read(row));
  for (let at = length >> 1; at >= 0; at--) sink(at);
  while (length > 0) {
    const row = heap[0];
    leverages[row] = fit.leverage(design.read(row));
    sink(0);
    if (heap[0] !== row) continue;
    length--;
    heap[0] = heap[length];
    sink(0);
    fit.add(design.read(row), 0);
    yield row;
  }
}
