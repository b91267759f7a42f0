import { copyRows, type Rows } from "../rows.ts";
import { inputFloat64, inputInt32 } from "../shared_memory.ts";

/**
 * A balanced kd-tree over a copy of some finite rows. Plain data, so workers can search it in place.
 *
 * Node 1 is the root, node i has children 2i and 2i + 1, and the nodes from `leafCount` on are leaves.
 */
export interface KdTree {
  readonly featureCount: number;
  readonly leafCount: number;
  /** The rows, leaf by leaf. A place in this order is a slot. */
  readonly points: Float64Array;
  readonly rowOfSlot: Int32Array;
  readonly slotOfRow: Int32Array;
  /** The first slot of each leaf, and the row count last. A leaf keeps its live rows in front. */
  readonly leafStarts: Int32Array;
  /** Per node, the low and the high end of each column in turn. */
  readonly boxes: Float64Array;
  /** Per node, the rows not removed. */
  readonly liveCounts: Int32Array;
  /** Per node, a bound below its row numbers, so that a search among duplicates stops early. */
  readonly lowestRows: Int32Array;
}

// Above every row number.
const NO_ROW = 0x7fffffff;
const LEAST_SAMPLED_FOR_PIVOT = 201;
const LEAF_SIZE = 48;
// A subtree of this many rows is built in a few hundredths of a second.
const MOST_ROWS_IN_ONE_STEP = 1 << 17;

function emptyTree(rows: Rows, leafSize: number): KdTree {
  const { rowCount, featureCount } = rows;
  let leafCount = 1;
  while (leafCount * leafSize < rowCount) leafCount *= 2;
  const tree: KdTree = {
    featureCount,
    leafCount,
    points: inputFloat64(rowCount * featureCount),
    rowOfSlot: inputInt32(rowCount),
    slotOfRow: inputInt32(rowCount),
    leafStarts: inputInt32(leafCount + 1),
    boxes: inputFloat64(4 * leafCount * featureCount),
    liveCounts: inputInt32(2 * leafCount),
    lowestRows: inputInt32(2 * leafCount),
  };
  copyRows(rows, 0, rowCount, tree.points);
  for (let row = 0; row < rowCount; row++) tree.rowOfSlot[row] = row;
  tree.leafStarts[leafCount] = rowCount;
  return tree;
}

/** Builds the tree in O(n log n) time, however many rows are equal. */
export function buildKdTree(rows: Rows, leafSize = LEAF_SIZE): KdTree {
  const tree = emptyTree(rows, leafSize);
  buildNode(tree, 1, 0, rows.rowCount);
  return tree;
}

/** The same tree as {@linkcode buildKdTree} gives, with a `checkpoint` before each large step. */
export async function buildKdTreeInSteps(rows: Rows, checkpoint: () => Promise<void>): Promise<KdTree> {
  const tree = emptyTree(rows, LEAF_SIZE);
  const build = async (node: number, from: number, to: number): Promise<void> => {
    await checkpoint();
    if (to - from <= MOST_ROWS_IN_ONE_STEP) return buildNode(tree, node, from, to);
    const middle = splitNode(tree, node, from, to);
    await build(2 * node, from, middle);
    await build(2 * node + 1, middle, to);
    joinChildren(tree, node);
  };
  await build(1, 0, rows.rowCount);
  return tree;
}

function buildNode(tree: KdTree, node: number, from: number, to: number): void {
  if (node >= tree.leafCount) return buildLeaf(tree, node, from, to);
  const middle = splitNode(tree, node, from, to);
  buildNode(tree, 2 * node, from, middle);
  buildNode(tree, 2 * node + 1, middle, to);
  joinChildren(tree, node);
}

function buildLeaf(tree: KdTree, node: number, from: number, to: number): void {
  const { lowestRows, rowOfSlot, slotOfRow } = tree;
  tree.liveCounts[node] = to - from;
  tree.leafStarts[node - tree.leafCount] = from;
  fitBox(tree, node, from, to, 1);
  lowestRows[node] = NO_ROW;
  for (let slot = from; slot < to; slot++) {
    lowestRows[node] = Math.min(lowestRows[node], rowOfSlot[slot]);
    slotOfRow[rowOfSlot[slot]] = slot;
  }
}

/** Halves a node's slots by their widest column, and gives the first of the second half. */
function splitNode(tree: KdTree, node: number, from: number, to: number): number {
  const middle = (from + to) >>> 1;
  if (tree.featureCount > 0) select(tree, widestColumn(tree, node, from, to), middle, from, to - 1);
  return middle;
}

function joinChildren({ boxes, lowestRows, liveCounts, featureCount }: KdTree, node: number): void {
  const size = 2 * featureCount;
  const box = node * size;
  liveCounts[node] = liveCounts[2 * node] + liveCounts[2 * node + 1];
  lowestRows[node] = Math.min(lowestRows[2 * node], lowestRows[2 * node + 1]);
  for (let j = 0; j < size; j += 2) {
    boxes[box + j] = Math.min(boxes[2 * box + j], boxes[2 * box + size + j]);
    boxes[box + j + 1] = Math.max(boxes[2 * box + j + 1], boxes[2 * box + size + j + 1]);
  }
}

/** Sets a node's box to enclose every `step`th slot of a range. */
function fitBox({ points, boxes, featureCount: width }: KdTree, node: number, from: number, to: number, step: number) {
  for (let j = 0; j < width; j++) {
    let low = Infinity;
    let high = -Infinity;
    for (let at = from * width + j; at < to * width; at += step * width) {
      const value = points[at];
      if (value < low) low = value;
      if (value > high) high = value;
    }
    boxes[2 * (node * width + j)] = low;
    boxes[2 * (node * width + j) + 1] = high;
  }
}

/** Judged from a sample, unless the sample is one point repeated. */
function widestColumn(tree: KdTree, node: number, from: number, to: number, step = 1 + ((to - from) >> 6)): number {
  const { boxes, featureCount: width } = tree;
  fitBox(tree, node, from, to, step);
  let widest = 0;
  let greatest = 0;
  for (let j = 0, at = 2 * node * width; j < width; j++, at += 2) {
    if (boxes[at + 1] - boxes[at] <= greatest) continue;
    greatest = boxes[at + 1] - boxes[at];
    widest = j;
  }
  return greatest > 0 || step === 1 ? widest : widestColumn(tree, node, from, to, 1);
}

function swapSlots({ points, rowOfSlot, featureCount: width }: KdTree, first: number, second: number): void {
  const row = rowOfSlot[first];
  rowOfSlot[first] = rowOfSlot[second];
  rowOfSlot[second] = row;
  for (let a = first * width, b = second * width, end = a + width; a < end; a++, b++) {
    const value = points[a];
    points[a] = points[b];
    points[b] = value;
  }
}

/** Quickselect of slot `rank` among `left` to `right`, both included, by a column and then by row number. */
function select(tree: KdTree, column: number, rank: number, left: number, right: number): void {
  const { points, rowOfSlot, featureCount: width } = tree;
  while (left < right) {
    const count = right - left + 1;
    if (count >= LEAST_SAMPLED_FOR_PIVOT) {
      // A pivot of the right rank within an even sample lands close to the target (Floyd and Rivest, 1975).
      const sampled = Math.sqrt(count) | 0;
      const first = rank - Math.floor(sampled * (rank - left) / count);
      for (let i = 0; i < sampled; i++) swapSlots(tree, first + i, left + Math.floor((i + 0.5) * count / sampled));
      select(tree, column, rank, first, first + sampled - 1);
    }
    const pivot = points[rank * width + column];
    const pivotRow = rowOfSlot[rank];
    let i = left;
    let j = right;
    while (i <= j) {
      for (;; i++) {
        const value = points[i * width + column];
        if (!(value < pivot || (value === pivot && rowOfSlot[i] < pivotRow))) break;
      }
      for (;; j--) {
        const value = points[j * width + column];
        if (!(value > pivot || (value === pivot && rowOfSlot[j] > pivotRow))) break;
      }
      if (i > j) break;
      swapSlots(tree, i, j);
      i++;
      j--;
    }
    if (j < rank) left = i;
    if (rank < i) right = j;
  }
}

/** Takes a row out of later searches, in O(log n) time. Changes the tree; a row already removed is left alone. */
export function removeRow(tree: KdTree, row: number): void {
  const { leafStarts, leafCount, liveCounts, rowOfSlot, slotOfRow } = tree;
  const slot = slotOfRow[row];
  let leaf = 0;
  for (let step = leafCount >> 1; step > 0; step >>= 1) if (leafStarts[leaf + step] <= slot) leaf += step;
  const last = leafStarts[leaf] + liveCounts[leafCount + leaf] - 1;
  if (slot > last) return;
  swapSlots(tree, slot, last);
  slotOfRow[rowOfSlot[slot]] = slot;
  slotOfRow[row] = last;
  for (let node = leafCount + leaf; node > 0; node >>= 1) liveCounts[node]--;
}

/**
 * Nearest-neighbour queries on a tree; make one per thread and reuse it.
 *
 * Squared distances are summed over the columns in order, and so are the bounds that prune. The answer is therefore
 * that of a plain scan to the last bit, ties included.
 */
export class KdSearch {
  /** The rows that the last query found, nearest first; of rows equally far, the lower first. */
  readonly rows: Int32Array;
  /** Their squared distances. */
  readonly squaredDistances: Float64Array;
  readonly #tree: KdTree;
  readonly #query: Float64Array;
  readonly #pendingNodes = new Int32Array(32);
  readonly #pendingBounds = new Float64Array(32);

  /** `capacity` is the most neighbours that a query will ask for. */
  constructor(tree: KdTree, capacity: number) {
    this.#tree = tree;
    this.#query = new Float64Array(tree.featureCount);
    this.rows = new Int32Array(capacity);
    this.squaredDistances = new Float64Array(capacity);
  }

  /**
   * Finds the `k` live rows nearest to the point that begins at `values[start]`, passing over the row `skip`.
   * Returns how many it found, which is less than `k` only when the tree runs out.
   */
  nearest(values: Float64Array, start: number, k: number = this.rows.length, skip = -1): number {
    const { rows, squaredDistances } = this;
    const query = this.#query;
    if (k === 0) return 0;
    for (let j = 0; j < query.length; j++) query[j] = values[start + j];
    // Until sorted, the answer is a heap with the farthest on top, filled with places that any row beats.
    for (let i = 0; i < k; i++) {
      rows[i] = NO_ROW;
      squaredDistances[i] = Infinity;
    }
    this.#descend(k, skip);
    for (let end = k - 1; end > 0; end--) {
      const row = rows[0];
      const distance = squaredDistances[0];
      this.#replaceTop(rows[end], squaredDistances[end], end);
      rows[end] = row;
      squaredDistances[end] = distance;
    }
    let found = k;
    while (found > 0 && rows[found - 1] === NO_ROW) found--;
    return found;
  }

  #descend(k: number, skip: number): void {
    const { boxes, liveCounts, lowestRows, leafCount, featureCount: width } = this.#tree;
    const { rows, squaredDistances } = this;
    const query = this.#query;
    const nodes = this.#pendingNodes;
    const bounds = this.#pendingBounds;
    let pending = 0;
    let node = 1;
    let bound = 0;
    while (true) {
      const worst = squaredDistances[0];
      if ((bound < worst || bound === worst && lowestRows[node] < rows[0]) && liveCounts[node] > 0) {
        if (node < leafCount) {
          let left = 0;
          let right = 0;
          for (let j = 0, a = 4 * node * width, b = a + 2 * width; j < width; j++, a += 2, b += 2) {
            const x = query[j];
            const leftGap = doubledGap(x, boxes[a], boxes[a + 1]);
            const rightGap = doubledGap(x, boxes[b], boxes[b + 1]);
            left += leftGap * leftGap;
            right += rightGap * rightGap;
          }
          const leftFirst = left < right || left === right && lowestRows[2 * node] < lowestRows[2 * node + 1];
          nodes[pending] = leftFirst ? 2 * node + 1 : 2 * node;
          bounds[pending] = 0.25 * (leftFirst ? right : left);
          bound = 0.25 * (leftFirst ? left : right);
          node = nodes[pending] ^ 1;
          pending++;
          continue;
        }
        this.#scanLeaf(node, k, skip);
      }
      if (pending === 0) return;
      pending--;
      node = nodes[pending];
      bound = bounds[pending];
    }
  }

  #scanLeaf(node: number, k: number, skip: number): void {
    const { points, rowOfSlot, leafStarts, liveCounts, leafCount, featureCount: width } = this.#tree;
    const { rows, squaredDistances } = this;
    const query = this.#query;
    const from = leafStarts[node - leafCount];
    let worst = squaredDistances[0];
    for (let slot = from, to = from + liveCounts[node], at = from * width; slot < to; slot++) {
      let distance = 0;
      for (let j = 0; j < width; j++) {
        const gap = points[at++] - query[j];
        distance += gap * gap;
      }
      if (distance > worst) continue;
      const row = rowOfSlot[slot];
      if (row === skip || distance === worst && row > rows[0]) continue;
      this.#replaceTop(row, distance, k);
      worst = squaredDistances[0];
    }
  }

  #replaceTop(row: number, distance: number, size: number): void {
    const { rows, squaredDistances: keys } = this;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      const next = child + 1;
      if (next < size && (keys[next] > keys[child] || keys[next] === keys[child] && rows[next] > rows[child])) child++;
      if (keys[child] < distance || keys[child] === distance && rows[child] <= row) break;
      rows[at] = rows[child];
      keys[at] = keys[child];
      at = child;
    }
    rows[at] = row;
    keys[at] = distance;
  }
}

/** Twice the distance from `x` to an interval, exactly and without a branch. */
function doubledGap(x: number, low: number, high: number): number {
  const below = low - x;
  const above = x - high;
  return (below + Math.abs(below)) + (above + Math.abs(above));
}
