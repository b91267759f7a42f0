import type { Dataset } from "../../data/dataset.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type TreeFunctions, treeKernel } from "../../numeric/kernels/tree.ts";
import { concatenate, extent, gather } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Resampled } from "../shortcuts.ts";
import type { Ranks } from "./ranks.ts";
import { ON_LEVELS, smallerLevelSet, type Tree } from "./tree.ts";

interface GrowthSettings {
  readonly columnsPerSplit: number;
  readonly minSplit: number;
  readonly minLeaf: number;
  readonly maxDepth: number;
  /** 0 for regression. */
  readonly classCount: number;
}

const CELLS_PER_CHECKPOINT = 1e6;
const ROWS_PER_CHECKPOINT = 1e5;
// The most 32-bit words that a workspace takes of the thread's scratch memory, and about how many a row needs there
// besides its ranks.
const SCRATCH_WORDS = 1 << 21;
const WORDS_PER_ROW = 38;
const LINE_BYTES = 64;
const MOST_PADDING = 1.15;

// The words of a node, as in kernels/tree/nodes.ts.
const NODE_WORDS = 7;
const [COLUMN, LOW, HIGH, CHILD, KIND, FROM, TO] = [0, 1, 2, 3, 4, 5, 6];
// Those of a row on its way down, as in kernels/tree/descent.ts.
const ENTRY_WORDS = 4;
const [ROW, NODE, PLACE, RANK] = [0, 1, 2, 3];

interface Workspace {
  readonly kernel: Kernel<TreeFunctions>;
  /** Whether the kernel is the thread's scratch, which cannot be held across an `await`. */
  readonly isSmall: boolean;
  readonly samples: number;
  readonly nodes: number;
  readonly leaves: number;
  /** The bytes of one row's ranks. */
  readonly rowBytes: number;
}

/** The work on a cell, where a number's is 1: a category's levels each have a sum for every class. */
function cellCost({ levelCounts }: Ranks, classCount: number): number {
  return classCount > 2 && levelCounts.some((count) => count > classCount) ? classCount : 1;
}

/** A row that straddles two cache lines takes twice the room there, so it is padded where that costs little. */
function alignedRowBytes(bytes: number): number {
  const aligned = bytes > LINE_BYTES ? LINE_BYTES * Math.ceil(bytes / LINE_BYTES) : 2 ** Math.ceil(Math.log2(bytes));
  return aligned <= MOST_PADDING * bytes ? aligned : bytes;
}

const workspaces = new WeakMap<Ranks, Workspace>();
let scratchOwner: WeakRef<Ranks> | undefined;

/** A kernel that holds `index`, kept for the next tree. Small data take turns in the thread's scratch memory. */
function workspaceFor(index: Ranks, rowCount: number, classCount: number): Workspace {
  const { ranks, gapRanks } = index;
  const width = gapRanks.length;
  const isSmall = rowCount * (width * cellCost(index, classCount) + WORDS_PER_ROW) < SCRATCH_WORDS;
  const known = workspaces.get(index);
  if (known && (!isSmall || scratchOwner?.deref() === index)) return known;
  const kernel = isSmall ? treeKernel.scratch() : treeKernel.create();
  const rowBytes = alignedRowBytes(width * ranks.BYTES_PER_ELEMENT);
  const at = kernel.layout({
    ranks: rowBytes * rowCount,
    gapRanks: gapRanks.byteLength,
    samples: 32 * rowCount,
    nodes: 2 * 4 * NODE_WORDS * rowCount,
    leaves: 4 * rowCount,
    work: 4 * WORDS_PER_ROW * rowCount / 2,
  });
  kernel.bytes(at.ranks, ranks.byteLength).set(new Uint8Array(ranks.buffer, 0, ranks.byteLength));
  kernel.run.spreadRows(at.ranks, rowCount, width * ranks.BYTES_PER_ELEMENT, rowBytes);
  kernel.int32(at.gapRanks, width).set(gapRanks);
  const mostLevels = Math.max(0, extent(index.levelCounts)[1]);
  kernel.run.useRanks(at.ranks, ranks.BYTES_PER_ELEMENT, at.gapRanks, width);
  kernel.run.configure(at.samples, at.nodes, at.work, rowCount, classCount, mostLevels);
  if (isSmall) scratchOwner = new WeakRef(index);
  const workspace = {
    kernel,
    isSmall,
    samples: at.samples,
    nodes: at.nodes,
    leaves: at.leaves,
    rowBytes,
  };
  workspaces.set(index, workspace);
  return workspace;
}

/**
 * Writes each distinct row once, weighted by how often it was drawn, and returns their number. A sample takes 32 bytes:
 * two words for the start of its ranks and its count, then doubles for its weight and its target.
 */
function writeSamples({ kernel, samples, rowBytes }: Workspace, data: Dataset, rows: Int32Array): number {
  const counts = new Int32Array(data.rowCount);
  const { y, weights } = data;
  for (let i = 0; i < rows.length; i++) counts[rows[i]]++;
  const words = kernel.int32(samples, 8 * data.rowCount);
  const doubles = kernel.float64(samples, 4 * data.rowCount);
  const weighted = weights !== undefined && rows.some((row) => weights[row] > 0);
  let size = 0;
  for (let row = 0; row < counts.length; row++) {
    const weight = weighted ? counts[row] * weights[row] : counts[row];
    words[8 * size] = row * rowBytes;
    words[8 * size + 1] = counts[row];
    doubles[4 * size + 1] = weight;
    doubles[4 * size + 2] = y[row];
    size += +(weight !== 0);
  }
  return size;
}

/** The nodes that are leaves, and then the others. No loop over the nodes need then guess which comes next. */
function leavesFirst(nodes: Int32Array): Int32Array {
  const listed = new Int32Array(nodes.length / NODE_WORDS);
  let front = 0;
  let back = listed.length - 1;
  for (let node = 0; node < listed.length; node++) {
    const isLeaf = nodes[NODE_WORDS * node + COLUMN] >>> 31;
    listed[front] = node;
    listed[back] = node;
    front += isLeaf;
    back -= 1 - isLeaf;
  }
  return listed;
}

/** Gives each leaf its number, and the weighted mean of its samples' targets or the shares of their classes. */
function readLeaves(tree: Required<Tree>, leaves: Int32Array, nodes: Int32Array, samples: Float64Array): void {
  const { links, values, shares } = tree;
  const classCount = shares.length / leaves.length;
  for (let leaf = 0; leaf < leaves.length; leaf++) {
    const node = leaves[leaf];
    const from = nodes[NODE_WORDS * node + FROM];
    const to = nodes[NODE_WORDS * node + TO];
    let weight = 0;
    let value = 0;
    for (let i = from; i < to; i++) weight += samples[4 * i + 1];
    for (let i = from; i < to; i++) {
      if (classCount) shares[leaf * classCount + samples[4 * i + 2]] += samples[4 * i + 1] / weight;
      else value += samples[4 * i + 2] * (samples[4 * i + 1] / weight);
    }
    values[node] = value;
    links[2 * node] = -1;
    links[2 * node + 1] = leaf;
  }
}

/** Midway, unless that rounds to the higher value. */
function cutBetween(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle < high ? middle : low;
}

/** Links the splits, and says whether any is on levels. */
function readLinks({ links, kinds }: Required<Tree>, splits: Int32Array, nodes: Int32Array): boolean {
  let allKinds = 0;
  for (let i = 0; i < splits.length; i++) {
    const node = splits[i];
    links[2 * node] = nodes[NODE_WORDS * node + COLUMN];
    links[2 * node + 1] = nodes[NODE_WORDS * node + CHILD];
    kinds[node] = nodes[NODE_WORDS * node + KIND];
    allKinds |= kinds[node];
  }
  return allKinds >= ON_LEVELS;
}

/** Writes the cuts of splits on numbers. */
function readCuts(cuts: Float64Array, splits: Int32Array, nodes: Int32Array, index: Ranks): void {
  const { values, starts, gapRanks } = index;
  const places = new Int32Array(2 * splits.length);
  for (let i = 0; i < splits.length; i++) {
    const at = NODE_WORDS * splits[i];
    places[2 * i] = starts[nodes[at + COLUMN]] + nodes[at + LOW];
    places[2 * i + 1] = Math.min(values.length - 1, starts[nodes[at + COLUMN]] + nodes[at + HIGH]);
  }
  // These lie far apart in memory, and in a loop of their own their reads overlap.
  const sides = gather(values, places);
  for (let i = 0; i < splits.length; i++) {
    const at = NODE_WORDS * splits[i];
    // If the higher rank is that of gaps, every number is below the cut.
    const splitsOffGaps = nodes[at + HIGH] === gapRanks[nodes[at + COLUMN]];
    cuts[splits[i]] = splitsOffGaps ? Number.MAX_VALUE : cutBetween(sides[2 * i], sides[2 * i + 1]);
  }
}

/** Completes the splits on levels, and gives their sets. */
function readLevelSets({ kernel }: Workspace, tree: Required<Tree>, nodes: Int32Array, index: Ranks): Uint8Array {
  const sets: Uint8Array[] = [];
  let setBytes = 0;
  for (let node = 0, at = 0; at < nodes.length; node++, at += NODE_WORDS) {
    if (nodes[at + KIND] !== ON_LEVELS) continue;
    // Sorted in place, which the kernel's descent needs too.
    const levels = kernel.int32(nodes[at + LOW], nodes[at + HIGH]).sort();
    const { kind, set } = smallerLevelSet(index.levelCounts[nodes[at + COLUMN]], levels);
    tree.kinds[node] = kind;
    tree.values[node] = setBytes;
    sets.push(set);
    setBytes += set.length;
  }
  return concatenate(sets, (length) => new Uint8Array(length));
}

function readTree(
  workspace: Workspace,
  index: Ranks,
  nodeCount: number,
  sampleCount: number,
  classCount: number,
): Required<Tree> {
  const { kernel } = workspace;
  const nodes = kernel.int32(workspace.nodes, NODE_WORDS * nodeCount);
  const leafCount = (nodeCount + 1) / 2;
  const tree = {
    links: new Int32Array(2 * nodeCount),
    values: new Float64Array(nodeCount),
    kinds: new Uint8Array(nodeCount),
    levelSets: new Uint8Array(0) as Uint8Array,
    shares: new Float64Array(classCount * leafCount),
  };
  const listed = leavesFirst(nodes);
  readLeaves(tree, listed.subarray(0, leafCount), nodes, kernel.float64(workspace.samples, 4 * sampleCount));
  const splits = listed.subarray(leafCount);
  const hasLevels = readLinks(tree, splits, nodes);
  readCuts(tree.values, hasLevels ? splits.filter((node) => tree.kinds[node] < ON_LEVELS) : splits, nodes, index);
  if (hasLevels) tree.levelSets = readLevelSets(workspace, tree, nodes, index);
  return tree;
}

/** Takes each entry one step down, by the value of its rank. */
function stepByValues(entries: Int32Array, { links, values: cuts }: Tree, { values, starts }: Ranks): void {
  for (let at = 0; at < entries.length; at += ENTRY_WORDS) {
    const node = entries[at + NODE];
    const value = values[starts[links[2 * node]] + entries[at + RANK]];
    entries[at + NODE] = links[2 * node + 1] + +(value > cuts[node]);
  }
}

/**
 * The leaf, as a node, of each of `rows`, until the workspace is next used. The kernel follows their ranks, and hands
 * back a row that lies between the two ranks of a cut.
 */
function leavesOf(workspace: Workspace, index: Ranks, tree: Tree, rows: Int32Array): Int32Array {
  const { kernel, samples, leaves, rowBytes } = workspace;
  const entries = kernel.int32(samples, ENTRY_WORDS * rows.length);
  for (let place = 0; place < rows.length; place++) {
    entries[ENTRY_WORDS * place + ROW] = rows[place] * rowBytes;
    entries[ENTRY_WORDS * place + NODE] = 0;
    entries[ENTRY_WORDS * place + PLACE] = place;
  }
  const halves = [samples, samples + entries.byteLength];
  for (let count = rows.length; count > 0; halves.reverse()) {
    count = kernel.run.descend(halves[0], count, leaves, halves[1]);
    stepByValues(kernel.int32(halves[1], ENTRY_WORDS * count), tree, index);
  }
  return kernel.int32(leaves, rows.length);
}

function leafOutputs({ links, values, shares }: Required<Tree>, leaves: Int32Array, classCount: number): Float64Array {
  const outputs = new Float64Array(leaves.length * Math.max(1, classCount));
  for (let i = 0; i < leaves.length; i++) {
    if (classCount === 0) outputs[i] = values[leaves[i]];
    for (let c = 0; c < classCount; c++) {
      outputs[i * classCount + c] = shares[links[2 * leaves[i] + 1] * classCount + c];
    }
  }
  return outputs;
}

/**
 * Grows a tree on `rows`, which may repeat, in O(rows × depth × columnsPerSplit) time. The outputs are its values or
 * shares at the rows `heldOut`.
 */
export async function growTree(
  index: Ranks,
  data: Dataset,
  rows: Int32Array,
  heldOut: Int32Array,
  growth: GrowthSettings,
  job: Job,
): Promise<Resampled<Tree>> {
  const { columnsPerSplit, minSplit, minLeaf, maxDepth, classCount } = growth;
  // For two classes, Gini impurity is the squared error of the 0/1 code, whose scan is faster.
  const workspace = workspaceFor(index, data.rowCount, classCount > 2 ? classCount : 0);
  const { kernel } = workspace;
  const sampleCount = writeSamples(workspace, data, rows);
  kernel.run.startTree(sampleCount, job.seed, minLeaf);
  // While this tree waits, another on the same index must get a workspace of its own.
  workspaces.delete(index);
  const cells = workspace.isSmall ? Infinity : CELLS_PER_CHECKPOINT / cellCost(index, classCount);
  let nodeCount = kernel.run.grow(columnsPerSplit, minSplit, maxDepth, cells);
  while (nodeCount === 0) {
    job.progress(kernel.run.samplesInLeaves(), sampleCount, "rows in leaves");
    await job.checkpoint();
    nodeCount = kernel.run.grow(columnsPerSplit, minSplit, maxDepth, cells);
  }

  const tree = readTree(workspace, index, nodeCount, sampleCount, classCount);
  const leaves = new Int32Array(heldOut.length);
  for (let from = 0; from < heldOut.length; from += ROWS_PER_CHECKPOINT) {
    if (!workspace.isSmall) await job.checkpoint();
    leaves.set(leavesOf(workspace, index, tree, heldOut.subarray(from, from + ROWS_PER_CHECKPOINT)), from);
  }
  workspaces.set(index, workspace);
  return { state: tree, outputs: leafOutputs(tree, leaves, classCount) };
}
