import type { Dataset } from "../../data/dataset.ts";
import { featureColumns } from "../../data/feature_columns.ts";
import { type Kernel, padded } from "../../numeric/kernel.ts";
import { type TreeWalkFunctions, treeWalkKernel } from "../../numeric/kernels/tree_walk.ts";
import { sum } from "../../numeric/vector.ts";
import { GAPS_LEFT, GAPS_RIGHT, ON_LEVELS, type Tree } from "./tree.ts";

/** The columns that trees split on: numbers with NaN for a gap, or the codes of a category with −1 for one. */
export type ColumnReader = (rows: Dataset) => readonly (Float64Array | Int32Array)[];

/** The user's columns, each by its kind. */
export const readColumns: ColumnReader = (rows) =>
  featureColumns(rows).map((column) => "codes" in column ? column.codes : column.values);

/** What {@linkcode sumTrees} is to add up. */
export interface TreeSumOptions {
  /** The sums of each row, 1 by default. Trees with shares add to all of them; otherwise the trees take turns. */
  readonly width?: number;
  /** The numbers of trees, ascending, after which the sums are wanted; by default all. */
  readonly stops?: readonly number[];
  /** What the sums start from, row by row; by default 0. */
  readonly initial?: Float64Array;
  /** By default {@linkcode readColumns}. */
  readonly read?: ColumnReader;
}

const NODE_BYTES = 16;
// A tile of about 1 MB stays in the cache while every tree reads it.
const TILE_CELLS = 2 ** 16;
const LEAST_TILE_ROWS = 64;
const MOST_TILE_ROWS = 4096;
const MOST_SCRATCH_NODES = 2 ** 18;

/** Trees in a kernel's memory. */
interface Loaded {
  readonly kernel: Kernel<TreeWalkFunctions>;
  readonly at: Record<"nodes" | "values" | "extras" | "tile" | "leaves" | "sums", number>;
  readonly roots: readonly number[];
  /** The place in the tile of each column that some tree splits on. */
  readonly places: ReadonlyMap<number, number>;
  readonly tileRows: number;
}

function placesOf(trees: readonly Tree[]): Map<number, number> {
  const isUsed: boolean[] = [];
  for (const { links } of trees) {
    for (let at = 0; at < links.length; at += 2) if (links[at] >= 0) isUsed[links[at]] = true;
  }
  const places = new Map<number, number>();
  isUsed.forEach((_, column) => places.set(column, places.size));
  return places;
}

/** A tree has shares or level sets or both. They take a whole number of doubles. */
function extraBytes({ shares, levelSets }: Tree): number {
  return (shares?.byteLength ?? 0) + 8 * Math.ceil((levelSets?.length ?? 0) / 8);
}

function writeTree(loaded: Loaded, tree: Tree, root: number, extras: number, width: number): void {
  const { kernel, at, places, tileRows } = loaded;
  const { links, values, shares, kinds, levelSets } = tree;
  const thresholds = kernel.float64(root, 2 * values.length);
  const words = kernel.int32(root, 4 * values.length);
  const outputs = kernel.float64(at.values + (root - at.nodes) / 2, values.length);
  const sets = extras + (shares?.byteLength ?? 0);
  if (shares) kernel.float64(extras, shares.length).set(shares);
  if (levelSets) kernel.bytes(sets, levelSets.length).set(levelSets);

  for (let node = 0; node < values.length; node++) {
    const place = links[2 * node] < 0 ? undefined : places.get(links[2 * node]);
    const link = links[2 * node + 1];
    if (place === undefined) {
      thresholds[2 * node] = Infinity;
      words[4 * node + 2] = 0;
      words[4 * node + 3] = root + NODE_BYTES * node;
      outputs[node] = shares?.length ? extras + 8 * width * link : values[node];
      continue;
    }
    const kind = kinds ? kinds[node] : GAPS_RIGHT;
    const column = 16 * tileRows * place;
    if (kind === ON_LEVELS) words[4 * node] = sets + values[node];
    else thresholds[2 * node] = values[node];
    words[4 * node + 2] = kind === ON_LEVELS ? column + 1 : kind === GAPS_LEFT ? column : column + 8 * tileRows;
    words[4 * node + 3] = root + NODE_BYTES * link;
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
  const fitting = padded(Math.floor(TILE_CELLS / (places.size + width)));
  const tileRows = Math.min(MOST_TILE_ROWS, Math.max(LEAST_TILE_ROWS, fitting));
  const at = kernel.layout({
    nodes: NODE_BYTES * nodeCount,
    values: 8 * nodeCount,
    extras: sum(trees.map(extraBytes)),
    tile: 16 * tileRows * Math.max(1, places.size),
    leaves: 4 * tileRows,
    sums: 8 * tileRows * width,
  });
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

function writeTile({ kernel, at, places, tileRows }: Loaded, columns: ReturnType<ColumnReader>): void {
  for (const [column, place] of places) {
    const cells = columns[column];
    const start = at.tile + 16 * tileRows * place;
    if (cells instanceof Float64Array) {
      kernel.float64(start, tileRows).set(cells);
      kernel.run.spreadGaps(start, start + 8 * tileRows, cells.length);
    } else {
      const words = kernel.int32(start, 2 * padded(cells.length)).fill(0);
      for (let row = 0; row < cells.length; row++) words[2 * row] = cells[row];
    }
  }
}

/**
 * For each stop, the sums of the leaves that the rows fall in, row by row. Trees are added in order, so the sums at a
 * stop are exactly those of a shorter list. Pass the same array each time: its trees then stay loaded.
 */
export function sumTrees(trees: readonly Tree[], data: Dataset, options: TreeSumOptions = {}): Float64Array[] {
  const { width = 1, stops = [trees.length], initial, read = readColumns } = options;
  const loaded = load(trees, width);
  const { kernel, at, roots, tileRows } = loaded;
  const outputs = stops.map(() => new Float64Array(data.rowCount * width));
  for (let from = 0; from < data.rowCount; from += tileRows) {
    const count = Math.min(tileRows, data.rowCount - from);
    writeTile(loaded, read(count === data.rowCount ? data : data.slice(from, from + count)));
    const sums = kernel.float64(at.sums, count * width).fill(0);
    if (initial) sums.set(initial.subarray(from * width, (from + count) * width));
    let t = 0;
    for (const [i, stop] of stops.entries()) {
      for (; t < stop; t++) {
        kernel.run.findLeaves(roots[t], at.tile, count, at.leaves);
        if (trees[t].shares?.length) kernel.run.addShares(at.leaves, count, at.nodes, at.values, at.sums, width);
        else kernel.run.addValues(at.leaves, count, at.nodes, at.values, at.sums + 8 * (t % width), 8 * width);
      }
      outputs[i].set(sums, from * width);
    }
  }
  return outputs;
}
