import type { Dataset } from "../../data/dataset.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type TreeFunctions, treeKernel } from "../../numeric/kernels/tree.ts";
import { rowStart } from "../../numeric/rows.ts";
import { inputInt32 } from "../../numeric/shared_memory.ts";
import { argSort } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";

/** A binary tree in flat arrays. Node 0 is the root. */
export interface Tree {
  /** Two per node: the feature (−1 for a leaf), then the left child, which the right one follows, or the leaf's number. */
  readonly links: Int32Array;
  /** Per node: rows at or below this value go left. In a leaf of a regression tree, the prediction. */
  readonly values: Float64Array;
  /** For classes, each leaf's share of each class. */
  readonly shares: Float64Array;
}

/** Each feature's ranks, row by row, with equal values sharing one. Made once for all the trees of a forest. */
export interface Ranks {
  readonly ranks: Int32Array;
}

interface GrowthSettings {
  readonly featuresPerSplit: number;
  readonly minSplit: number;
  readonly maxDepth: number;
  /** 0 for regression. */
  readonly classCount: number;
}

// The kernel packs a rank and a position within a small node into one word.
const MAX_ROWS = 2 ** 25 - 1;
const CELLS_PER_CHECKPOINT = 1e6;
// The most 32-bit words that a workspace takes of the thread's scratch memory.
const SCRATCH_WORDS = 1 << 21;

export async function rankFeatures(data: Dataset, job: Job): Promise<Ranks> {
  const { rowCount } = data;
  if (rowCount >= MAX_ROWS) throw new RangeError(`Cannot grow trees on ${rowCount} rows: pass fewer than ${MAX_ROWS}`);
  const ranks = inputInt32(rowCount * data.featureCount);
  for (let j = 0; j < data.featureCount; j++) {
    await job.checkpoint();
    const column = data.column(j);
    const order = argSort(column);
    for (let i = 1, rank = 0; i < rowCount; i++) {
      rank += +(column[order[i]] !== column[order[i - 1]]);
      ranks[order[i] * data.featureCount + j] = rank;
    }
  }
  return { ranks };
}

interface Workspace {
  readonly kernel: Kernel<TreeFunctions>;
  /** Whether the kernel is the thread's scratch, which cannot be held across an `await`. */
  readonly isSmall: boolean;
  readonly samples: number;
  readonly nodes: number;
}

const workspaces = new WeakMap<Ranks, Workspace>();
let scratchOwner: WeakRef<Ranks> | undefined;

/** A kernel that holds `index`, kept for the next tree. Small data take turns in the thread's scratch memory. */
function workspaceFor(index: Ranks, { rowCount, featureCount }: Dataset, classCount: number): Workspace {
  const isSmall = rowCount * (featureCount + 24) < SCRATCH_WORDS;
  const known = workspaces.get(index);
  if (known && (!isSmall || scratchOwner?.deref() === index)) return known;
  const kernel = isSmall ? treeKernel.scratch() : treeKernel.create();
  const list = 4 * rowCount + 512;
  const at = kernel.layout({
    ranks: index.ranks.byteLength,
    zeroed: 2 * list,
    work: 4 * list + 16 * classCount + 4 * featureCount,
    samples: 32 * rowCount,
    nodes: 48 * rowCount,
  });
  kernel.int32(at.ranks, index.ranks.length).set(index.ranks);
  kernel.bytes(at.zeroed, 2 * list).fill(0);
  kernel.run.configure(at.ranks, rowCount, featureCount, classCount, at.zeroed, at.work, at.samples, at.nodes);
  if (isSmall) scratchOwner = new WeakRef(index);
  const workspace = { kernel, isSmall, samples: at.samples, nodes: at.nodes };
  workspaces.set(index, workspace);
  return workspace;
}

/**
 * Writes each distinct row once, weighted by how often it was drawn, and returns their number. A sample takes 32 bytes:
 * two words for the start of its ranks and its count, then doubles for its weight and its target.
 */
function writeSamples({ kernel, samples }: Workspace, data: Dataset, rows: Int32Array): number {
  const counts = new Int32Array(data.rowCount);
  const { y, weights } = data;
  for (let i = 0; i < rows.length; i++) counts[rows[i]]++;
  const words = kernel.int32(samples, 8 * data.rowCount);
  const doubles = kernel.float64(samples, 4 * data.rowCount);
  const weighted = weights !== undefined && rows.some((row) => weights[row] > 0);
  let size = 0;
  for (let row = 0; row < counts.length; row++) {
    const weight = weighted ? counts[row] * weights[row] : counts[row];
    if (weight === 0) continue;
    words[8 * size] = row * data.featureCount;
    words[8 * size + 1] = counts[row];
    doubles[4 * size + 1] = weight;
    doubles[4 * size + 2] = y[row];
    size++;
  }
  return size;
}

/** A node is six words: its feature, the rows on both sides of the cut, the bounds of its samples, and its left child. */
function readTree({ kernel, ...at }: Workspace, data: Dataset, nodeCount: number, classCount: number): Tree {
  const nodes = kernel.int32(at.nodes, 6 * nodeCount);
  const samples = kernel.float64(at.samples, 4 * data.rowCount);
  const links = new Int32Array(2 * nodeCount);
  const values = new Float64Array(nodeCount);
  const shares = new Float64Array(classCount * (nodeCount + 1) / 2);
  for (let node = 0, leaf = 0; node < nodeCount; node++) {
    const feature = nodes[6 * node];
    links[2 * node] = feature;
    const from = nodes[6 * node + 3];
    const to = nodes[6 * node + 4];
    if (feature >= 0) {
      const low = data.values[rowStart(data, nodes[6 * node + 1] / data.featureCount) + feature];
      const high = data.values[rowStart(data, nodes[6 * node + 2] / data.featureCount) + feature];
      const middle = low / 2 + high / 2;
      values[node] = middle < high ? middle : low;
      links[2 * node + 1] = nodes[6 * node + 5];
      continue;
    }
    let weight = 0;
    for (let i = from; i < to; i++) weight += samples[4 * i + 1];
    for (let i = from; i < to; i++) {
      if (classCount) shares[leaf * classCount + samples[4 * i + 2]] += samples[4 * i + 1] / weight;
      else values[node] += samples[4 * i + 2] * (samples[4 * i + 1] / weight);
    }
    links[2 * node + 1] = leaf;
    leaf++;
  }
  return { links, values, shares };
}

/** Grows a tree on `rows`, which may repeat, in O(rows × depth × featuresPerSplit) time. */
export async function growTree(
  index: Ranks,
  data: Dataset,
  rows: Int32Array,
  growth: GrowthSettings,
  job: Job,
): Promise<Tree> {
  const { featuresPerSplit, minSplit, maxDepth, classCount } = growth;
  // For two classes, Gini impurity is the squared error of the 0/1 code, whose scan is faster.
  const workspace = workspaceFor(index, data, classCount > 2 ? classCount : 0);
  const { run } = workspace.kernel;
  const sampleCount = writeSamples(workspace, data, rows);
  run.startTree(sampleCount, job.seed);
  // While this tree waits, another on the same index must get a workspace of its own.
  workspaces.delete(index);
  const cells = workspace.isSmall ? Infinity : CELLS_PER_CHECKPOINT;
  while (true) {
    const nodeCount = run.grow(featuresPerSplit, minSplit, maxDepth, cells);
    if (nodeCount) {
      workspaces.set(index, workspace);
      return readTree(workspace, data, nodeCount, classCount);
    }
    job.progress(run.samplesInLeaves(), sampleCount, "rows in leaves");
    await job.checkpoint();
  }
}

/** The leaf that each row falls in, as a node. */
export function findLeaves({ links, values }: Tree, data: Dataset): Int32Array {
  const leaves = new Int32Array(data.rowCount);
  const features = data.values;
  for (let i = 0; i < leaves.length; i++) {
    const start = rowStart(data, i);
    let node = 0;
    for (let feature = links[0]; feature >= 0; feature = links[2 * node]) {
      node = links[2 * node + 1] + +(features[start + feature] > values[node]);
    }
    leaves[i] = node;
  }
  return leaves;
}
