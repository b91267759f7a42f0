import { type Coding, sourceColumns } from "../../data/coding.ts";
import type { Dataset } from "../../data/dataset.ts";
import { featureColumns } from "../../data/feature_columns.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type TreeWalkFunctions, treeWalkKernel } from "../../numeric/kernels/tree_walk.ts";
import { rowStart } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import { GAPS_RIGHT, ON_LEVELS, type Tree } from "./tree.ts";

/** What {@linkcode sumTrees} is to add up. */
export interface TreeSumOptions {
  /** The sums of each row, 1 by default. Trees with shares add to all of them; otherwise the trees take turns. */
  readonly width?: number;
  /** The numbers of trees, ascending, after which the sums are wanted; by default all. */
  readonly stops?: readonly number[];
  /** What the sums start from, row by row; by default 0. */
  readonly initial?: Float64Array;
  /** `true` if the trees split on the features of the dense view, and not on the user's columns. */
  readonly splitOnFeatures?: boolean;
}

const NODE_BYTES = 16;
// A tile of about 512 kB stays in the cache while every tree reads it.
const TILE_CELLS = 2 ** 16;
const LEAST_TILE_ROWS = 64;
const MOST_TILE_ROWS = 4096;
// Beyond this, the rows would visit too little of a tree to repay reading it all.
const NODES_TOUCHED_PER_ROW = 32;
const MOST_SCRATCH_NODES = 2 ** 18;

/** Trees in a kernel's memory. */
interface Loaded {
  readonly kernel: Kernel<TreeWalkFunctions>;
  readonly at: Record<"nodes" | "extras" | "tile" | "leaves" | "sums", number>;
  readonly roots: readonly number[];
  /** The place in the tile of each column that some tree splits on. Place 0 is for the leaves. */
  readonly places: ReadonlyMap<number, number>;
  readonly tileRows: number;
}

/** The kernel walks eight rows at a time. */
function inWholeWalks(rowCount: number): number {
  return (rowCount + 7) & ~7;
}

function placesOf(trees: readonly Tree[]): Map<number, number> {
  const isUsed: boolean[] = [];
  for (const { links } of trees) {
    for (let at = 0; at < links.length; at += 2) if (links[at] >= 0) isUsed[links[at]] = true;
  }
  const places = new Map<number, number>();
  isUsed.forEach((_, column) => places.set(column, places.size + 1));
  return places;
}

/** A tree has shares or level sets or both. They take a whole number of doubles. */
function extraBytes({ shares, levelSets }: Tree): number {
  return (shares?.byteLength ?? 0) + 8 * Math.ceil((levelSets?.length ?? 0) / 8);
}

function writeTree(loaded: Loaded, tree: Tree, root: number, extras: number, width: number): void {
  const { kernel, places, tileRows } = loaded;
  const { links, values, shares, kinds, levelSets } = tree;
  const thresholds = kernel.float64(root, 2 * values.length);
  const words = kernel.int32(root, 4 * values.length);
  const sets = extras + (shares?.byteLength ?? 0);
  if (shares) kernel.float64(extras, shares.length).set(shares);
  if (levelSets) kernel.bytes(sets, levelSets.length).set(levelSets);

  for (let node = 0; node < values.length; node++) {
    const column = links[2 * node];
    const link = links[2 * node + 1];
    const isLeaf = column < 0;
    const kind = kinds ? kinds[node] : GAPS_RIGHT;
    if (isLeaf && shares?.length) words[4 * node] = extras + 8 * width * link;
    else if (!isLeaf && kind >= ON_LEVELS) words[4 * node] = sets + values[node];
    else thresholds[2 * node] = values[node];
    words[4 * node + 2] = isLeaf ? 0 : 8 * tileRows * places.get(column)! + kind;
    words[4 * node + 3] = root + NODE_BYTES * (isLeaf ? node : link);
  }
}

const loadedTrees = new WeakMap<readonly Tree[], Loaded>();
let scratchOwner: WeakRef<Loaded> | undefined;

/** A kernel that holds `trees`, kept for the next call. Small lists take turns in the thread's scratch memory. */
function load(trees: readonly Tree[], width: number): Loaded {
  const known = loadedTrees.get(trees);
  if (known && (known.kernel !== treeWalkKernel.scratch() || scratchOwner?.deref() === known)) return known;

  const nodeCount = sum(trees.map(({ values }) => values.length));
  const isSmall = nodeCount <= MOST_SCRATCH_NODES;
  const kernel = isSmall ? treeWalkKernel.scratch() : treeWalkKernel.create();
  const places = placesOf(trees);
  const fitting = inWholeWalks(Math.floor(TILE_CELLS / (places.size + width)));
  const tileRows = Math.min(MOST_TILE_ROWS, Math.max(LEAST_TILE_ROWS, fitting));
  const at = kernel.layout({
    nodes: NODE_BYTES * nodeCount,
    extras: sum(trees.map(extraBytes)),
    tile: 8 * tileRows * (places.size + 1),
    leaves: 4 * tileRows,
    sums: 8 * tileRows * width,
  });
  kernel.float64(at.tile, tileRows).fill(-Infinity);
  const roots: number[] = [];
  const loaded = { kernel, at, roots, places, tileRows };
  let root = at.nodes;
  let extras = at.extras;
  for (const tree of trees) {
    roots.push(root);
    writeTree(loaded, tree, root, extras, width);
    root += NODE_BYTES * tree.values.length;
    extras += extraBytes(tree);
  }
  loadedTrees.set(trees, loaded);
  if (isSmall) scratchOwner = new WeakRef(loaded);
  return loaded;
}

/** Writes rows `from` to `to` − 1 of the dense view. */
function writeFeatures({ kernel, at, places, tileRows }: Loaded, data: Dataset, from: number, to: number): void {
  const { values } = data;
  const tile = kernel.float64(at.tile, tileRows * (places.size + 1));
  const features = [...places.keys()];
  for (let row = from; row < to; row++) {
    const start = rowStart(data, row);
    for (let i = 0; i < features.length; i++) tile[tileRows * (i + 1) + row - from] = values[start + features[i]];
  }
}

function writeColumns({ kernel, at, places, tileRows }: Loaded, rows: Dataset): void {
  const names = sourceColumns(rows.coding);
  for (const [i, column] of featureColumns(rows, Array.from(places.keys(), (j) => names[j])).entries()) {
    const start = at.tile + 8 * tileRows * (i + 1);
    if ("codes" in column) {
      const words = kernel.int32(start, 2 * inWholeWalks(rows.rowCount)).fill(0);
      for (let row = 0; row < rows.rowCount; row++) words[2 * row] = column.codes[row];
    } else kernel.float64(start, tileRows).set(column.values);
  }
}

const plainCodings = new WeakMap<Coding["features"], boolean>();

/** Whether the dense view is just the user's columns. */
function hasPlainFeatures({ coding }: Dataset): boolean {
  const { features, categories } = coding;
  if (categories.length > 0) return false;
  const isPlain = plainCodings.get(features) ?? sourceColumns(coding).length === features.length;
  plainCodings.set(features, isPlain);
  return isPlain;
}

/**
 * For each stop, the sums of the leaves that the rows fall in, row by row. Trees are added in order, so the sums at a
 * stop are exactly those of a shorter list. Pass the same array each time: its trees then stay loaded.
 */
export function sumTrees(trees: readonly Tree[], data: Dataset, options: TreeSumOptions = {}): Float64Array[] {
  const { width = 1, stops = [trees.length], initial, splitOnFeatures } = options;
  const loaded = load(trees, width);
  const { kernel, at, roots, tileRows } = loaded;
  const isDense = splitOnFeatures || hasPlainFeatures(data);
  const isPlain = isDense && !data.hasMissing;
  const outputs = stops.map(() => new Float64Array(data.rowCount * width));
  for (let from = 0; from < data.rowCount; from += tileRows) {
    const count = Math.min(tileRows, data.rowCount - from);
    if (isDense) writeFeatures(loaded, data, from, from + count);
    else writeColumns(loaded, count === data.rowCount ? data : data.slice(from, from + count));
    const sums = kernel.float64(at.sums, count * width).fill(0);
    if (initial) sums.set(initial.subarray(from * width, (from + count) * width));
    let t = 0;
    for (const [i, stop] of stops.entries()) {
      for (; t < stop; t++) {
        if (trees[t].values.length < NODES_TOUCHED_PER_ROW * count) kernel.run.touch(roots[t], trees[t].values.length);
        kernel.run.findLeaves(roots[t], at.tile, count, at.leaves, +isPlain);
        if (trees[t].shares?.length) kernel.run.addShares(at.leaves, count, at.sums, width);
        else kernel.run.addValues(at.leaves, count, at.sums + 8 * (t % width), 8 * width);
      }
      outputs[i].set(sums, from * width);
    }
  }
  return outputs;
}
