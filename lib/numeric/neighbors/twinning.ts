import { columnMeans, type Rows, rowStart } from "../rows.ts";
import type { Partition } from "../vector.ts";
import { buildKdTree, KdSearch, removeRow } from "./kd_tree.ts";

const GROUPS_PER_CHECKPOINT = 64;

/** What a long walk reports to, and is stopped by. A running job is one. */
interface Monitor {
  progress(done: number, total: number): void;
  checkpoint(): Promise<void>;
}

/**
 * Twinning: walks through the points from `start`, cutting them into `count` neighbourhoods of nearly equal size, or
 * of `size` rows with a shorter last one.
 * Each lists its head, then the head's nearest remaining rows by distance; the next head is the row nearest its last.
 */
export async function neighborhoods(
  points: Rows,
  count: number,
  start: number,
  job: Monitor,
  size?: number,
): Promise<Partition> {
  const { rowCount, values } = points;
  const tree = buildKdTree(points);
  const search = new KdSearch(tree, size ?? Math.ceil(rowCount / count));
  const order = new Int32Array(rowCount);
  const starts = new Int32Array(count + 1).map((_, i) =>
    size ? Math.min(rowCount, i * size) : Math.ceil(i * rowCount / count)
  );
  let at = 0;
  const take = (row: number): void => {
    order[at++] = row;
    removeRow(tree, row);
  };
  for (let group = 0, head = start; group < count; group++) {
    take(head);
    const found = search.nearest(values, rowStart(points, head), starts[group + 1] - at);
    for (let i = 0; i < found; i++) take(search.rows[i]);
    search.nearest(values, rowStart(points, order[at - 1]), 1);
    head = search.rows[0];
    if (group % GROUPS_PER_CHECKPOINT > 0) continue;
    job.progress(at, rowCount);
    await job.checkpoint();
  }
  return { order, starts };
}

/** The heads of the neighbourhoods: the smaller twin. */
export async function twinHeads(points: Rows, count: number, start: number, job: Monitor): Promise<Int32Array> {
  const { order, starts } = await neighborhoods(points, count, start, job);
  return starts.slice(0, count).map((at) => order[at]);
}

export function farthestFromCenter(points: Rows): number {
  const center = columnMeans(points);
  let farthest = 0;
  let greatest = 0;
  for (let row = 0; row < points.rowCount; row++) {
    let squares = 0;
    const start = rowStart(points, row);
    for (let j = 0; j < center.length; j++) squares += (points.values[start + j] - center[j]) ** 2;
    if (squares > greatest) [farthest, greatest] = [row, squares];
  }
  return farthest;
}
