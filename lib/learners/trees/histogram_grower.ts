import { type BinnedColumn, type BinnedView, GAP_BIN } from "../../data/bins.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type HistogramTreeFunctions, histogramTreeKernel } from "../../numeric/kernels/histogram_tree.ts";
import type { Random } from "../../numeric/random.ts";
import { concatenate } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { RowShare } from "./row_share.ts";
import { GAPS_LEFT, GAPS_RIGHT, levelSet, ON_LEVELS, type Tree } from "./tree.ts";

/** How a tree grows. */
export interface Growth {
  readonly leaves: number;
  readonly minLeaf: number;
  readonly lambda: number;
  /** How many of the user's columns each split may choose from. */
  readonly featuresPerSplit: number;
}

/** A node while its tree grows. Its rows are a stretch of `order`, and its held-out rows another. */
export interface GrowingNode {
  readonly from: number;
  readonly to: number;
  readonly heldOutFrom: number;
  readonly heldOutTo: number;
  /** The address of its record in the kernel. */
  readonly record: number;
  /** Twice the fall in the loss, to second order, that its best split would bring. */
  gain: number;
  histogram?: number;
  leftChild?: number;
}

// The layout of the kernel in kernels/histogram_tree.
const RECORD_BYTES = 320;
const SUMS_BYTES = 16;
const GAIN = 32;
const COLUMN = 40;
const CUT = 44;
const GOES_LEFT = 64;
const COLUMN_BYTES = 4096;
const TILE_BYTES = 48 * 4096 + 256;
const BLOCK_COLUMNS = 8;

/** The size of the largest message between threads that grow a tree on these columns. */
export function messageBytes({ columns }: BinnedView): number {
  return COLUMN_BYTES * Math.max(1, columns.length);
}

// Past this, leaves keep no histogram, and both their children are summed from the rows.
const MOST_HISTOGRAM_BYTES = 48e6;
const MOST_KEPT_BYTES = 32e6;
let spareKernel: Kernel<HistogramTreeFunctions> | undefined;

/** Grows trees leaf by leaf on some rows of a binned view (Ke and others, "LightGBM", 2017). */
export class HistogramGrower {
  /** For each training row, the gradient and the curvature that the next tree is to fit. Growing overwrites them. */
  readonly pairs: Float64Array;
  /** The rows, laid out leaf by leaf. */
  readonly order: Int32Array;
  /** For each output, the score of each row. */
  readonly scores: readonly Float64Array[];
  readonly #kernel = spareKernel ?? histogramTreeKernel.create();
  readonly #at: Record<"records" | "spare" | "tried" | "received", number>;
  readonly #memory: Uint8Array;
  readonly #fields: DataView;
  readonly #columns: readonly BinnedColumn[];
  readonly #sources: Int32Array;
  readonly #isSourceTried: Uint8Array;
  readonly #histograms: readonly number[];
  readonly #growth: Growth;
  readonly #share: RowShare;

  /** `rows` are this thread's stored rows: its `share` of the training rows, then any that only follow the splits. */
  constructor(view: BinnedView, rows: Int32Array, share: RowShare, width: number, growth: Growth) {
    spareKernel = undefined;
    const { columns } = view;
    const kernel = this.#kernel;
    const trainCount = share.to - share.from;
    const rowBytes = BLOCK_COLUMNS * Math.max(1, Math.ceil(columns.length / BLOCK_COLUMNS));
    const leaves = Math.max(1, Math.min(growth.leaves, Math.floor(share.rowCount / growth.minLeaf)));
    const histogramBytes = COLUMN_BYTES * rowBytes;
    const histogramCount = Math.max(2, Math.min(leaves, Math.floor(MOST_HISTOGRAM_BYTES / histogramBytes)));
    const at = kernel.layout({
      cells: columns.length * rows.length,
      byRow: rowBytes * trainCount,
      binCounts: 4 * columns.length,
      tried: columns.length,
      pairs: 16 * trainCount,
      order: 4 * rows.length + 16,
      spare: 4 * rows.length + 4,
      tile: TILE_BYTES,
      scores: 8 * width * rows.length,
      records: 2 * leaves * RECORD_BYTES,
      histograms: histogramCount * histogramBytes,
      received: share.peers ? histogramBytes : 0,
      end: 0,
    });
    view.cells.forEach((cells, j) => copyCells(cells, rows, kernel.bytes(at.cells + j * rows.length, rows.length)));
    kernel.run.takeCells(at.cells, columns.length, rows.length, trainCount, at.byRow, rowBytes);
    kernel.int32(at.binCounts, columns.length).set(columns.map((one) => "cuts" in one ? one.binCount : -one.binCount));
    kernel.bytes(at.tried, columns.length).fill(1);
    const minLeaf = Math.min(growth.minLeaf, share.rowCount);
    kernel.run.configure(at.binCounts, at.pairs, at.order, at.tile, minLeaf, growth.lambda);

    this.pairs = kernel.float64(at.pairs, 2 * trainCount);
    this.order = kernel.int32(at.order, rows.length);
    this.scores = Array.from({ length: width }, (_, k) => kernel.float64(at.scores + 8 * k * rows.length, rows.length));
    this.#at = at;
    this.#memory = kernel.bytes(0, at.end);
    this.#fields = new DataView(this.#memory.buffer);
    this.#columns = columns;
    this.#sources = Int32Array.from(new Set(columns.map(({ source }) => source)));
    this.#isSourceTried = new Uint8Array((this.#sources.at(-1) ?? 0) + 1);
    this.#histograms = Array.from({ length: histogramCount }, (_, i) => at.histograms + i * histogramBytes);
    this.#growth = { ...growth, leaves };
    this.#share = share;
  }

  /** Leaves its memory, if that is small, to the thread's next grower. It must not be used again. */
  release(): void {
    if (this.#memory.buffer.byteLength <= MOST_KEPT_BYTES) spareKernel = this.#kernel;
  }

  /** Splits the leaf of greatest gain until there are enough or none gains, and gives all the nodes. */
  async grow(random: Random, job: Job): Promise<GrowingNode[]> {
    // The columns that a tree draws then depend on `random` alone, so a fit can be resumed.
    this.#sources.sort();
    const nodes = [await this.#root(job)];
    const free = [...this.#histograms];
    let parent: GrowingNode | undefined;
    for (let leaves = 1; leaves < this.#growth.leaves; leaves++) {
      const fresh = nodes.slice(-2);
      await this.#sum(fresh, parent, free, job);
      for (const node of fresh) this.#search(node, free, random);
      parent = undefined;
      for (const node of nodes) if (node.leftChild === undefined && node.gain > (parent?.gain ?? 0)) parent = node;
      if (!parent) break;
      parent.leftChild = nodes.length;
      nodes.push(...this.#split(parent, this.#at.records + nodes.length * RECORD_BYTES));
    }
    return nodes;
  }

  async #root(job: Job): Promise<GrowingNode> {
    const { sumSizes, chooseUnits, startTree } = this.#kernel.run;
    const record = this.#at.records;
    const trainCount = this.pairs.length / 2;
    const sizes = this.#kernel.float64(record, 2);
    const totals = await this.#share.total((from, to) => {
      sumSizes(from, to, record);
      return sizes;
    }, job);
    chooseUnits(this.#share.rowCount, ...totals);
    startTree(record, trainCount, this.order.length);
    await this.#addPeers(record, SUMS_BYTES, job);
    return { from: 0, to: trainCount, heldOutFrom: trainCount, heldOutTo: this.order.length, record, gain: 0 };
  }

  /** Adds the other threads' sums to this one's. */
  async #addPeers(address: number, bytes: number, job: Job): Promise<void> {
    const { peers } = this.#share;
    await job.checkpoint();
    if (!peers) return;
    const messages = await peers.exchange(this.#memory.subarray(address, address + bytes), job);
    for (const [rank, message] of messages.entries()) {
      if (rank === peers.rank) continue;
      this.#memory.set(message, this.#at.received);
      this.#kernel.run.addSums(address, this.#at.received, bytes);
    }
  }

  #split({ from, to, heldOutFrom, heldOutTo, record }: GrowingNode, first: number): GrowingNode[] {
    const { partition, divideSums } = this.#kernel.run;
    const middle = partition(record, from, to, this.#at.spare);
    const heldOutMiddle = partition(record, heldOutFrom, heldOutTo, this.#at.spare);
    divideSums(record, first, first + RECORD_BYTES);
    return [
      { from, to: middle, heldOutFrom, heldOutTo: heldOutMiddle, record: first, gain: 0 },
      { from: middle, to, heldOutFrom: heldOutMiddle, heldOutTo, record: first + RECORD_BYTES, gain: 0 },
    ];
  }

  #canSplit({ record }: GrowingNode): boolean {
    return this.#kernel.run.sizeOf(record) >= 2 * this.#growth.minLeaf;
  }

  /** Makes the histogram of the root, or those of the two children of `parent`. Two are always `free`. */
  async #sum(fresh: readonly GrowingNode[], parent: GrowingNode | undefined, free: number[], job: Job): Promise<void> {
    const { buildHistogram, subtractHistogram, sizeOf } = this.#kernel.run;
    const build = async (node: GrowingNode): Promise<number> => {
      node.histogram = free.pop() as number;
      buildHistogram(node.histogram, node.from, node.to, +!parent);
      await this.#addPeers(node.histogram, COLUMN_BYTES * this.#columns.length, job);
      return node.histogram;
    };
    if (parent?.histogram === undefined) {
      for (const node of fresh) if (this.#canSplit(node)) await build(node);
      return;
    }
    const [larger, smaller] = sizeOf(fresh[0].record) < sizeOf(fresh[1].record) ? fresh.toReversed() : fresh;
    larger.histogram = parent.histogram;
    if (this.#canSplit(larger)) subtractHistogram(larger.histogram, await build(smaller));
  }

  /** Finds the node's best split, and frees its histogram unless that can be kept for its children. */
  #search(node: GrowingNode, free: number[], random: Random): void {
    if (node.histogram === undefined) return;
    if (this.#canSplit(node)) {
      this.#drawColumns(random);
      this.#kernel.run.findSplit(node.record, node.histogram, this.#at.tried);
      node.gain = this.#fields.getFloat64(node.record + GAIN, true);
    }
    if (node.gain > 0 && free.length >= 2) return;
    free.push(node.histogram);
    node.histogram = undefined;
  }

  #drawColumns(random: Random): void {
    const sources = this.#sources;
    const count = this.#growth.featuresPerSplit;
    if (count >= sources.length) return;
    const isTried = this.#isSourceTried.fill(0);
    for (let i = 0; i < count; i++) {
      const other = i + random.integer(sources.length - i);
      const source = sources[other];
      sources[other] = sources[i];
      sources[i] = source;
      isTried[source] = 1;
    }
    const columns = this.#columns;
    for (let j = 0; j < columns.length; j++) this.#memory[this.#at.tried + j] = isTried[columns[j].source];
  }

  /** −G / (H + lambda) over the node's rows. */
  newtonStep({ record }: GrowingNode): number {
    return this.#kernel.run.newtonStep(record);
  }

  /** Adds `value` to one score of the leaf's rows, held out or not. */
  addToScores(leaf: GrowingNode, output: number, value: number): void {
    const { byteOffset } = this.scores[output];
    this.#kernel.run.addToScores(byteOffset, leaf.from, leaf.to, value);
    this.#kernel.run.addToScores(byteOffset, leaf.heldOutFrom, leaf.heldOutTo, value);
  }

  /** The tree that was last grown, in terms of the user's columns. `values` has those of its leaves, and is filled up. */
  treeOf(nodes: readonly GrowingNode[], values: Float64Array): Tree {
    const links = new Int32Array(2 * nodes.length);
    const kinds = new Uint8Array(nodes.length);
    const sets: Uint8Array[] = [];
    let setBytes = 0;
    let leafCount = 0;
    for (const [i, { record, leftChild }] of nodes.entries()) {
      links[2 * i] = -1;
      links[2 * i + 1] = leftChild ?? leafCount++;
      if (leftChild === undefined) continue;
      const column = this.#columns[this.#fields.getInt32(record + COLUMN, true)];
      const goesLeft = (bin: number): boolean => this.#memory[record + GOES_LEFT + bin] === 1;
      links[2 * i] = column.source;
      if ("cuts" in column) {
        kinds[i] = goesLeft(GAP_BIN) ? GAPS_LEFT : GAPS_RIGHT;
        // Past the last cut, only the gaps go right.
        values[i] = column.cuts[this.#fields.getInt32(record + CUT, true)] ?? Number.MAX_VALUE;
        continue;
      }
      const { binOfLevel } = column;
      const set = levelSet(binOfLevel.length, (code) => goesLeft(code < 0 ? GAP_BIN : binOfLevel[code]));
      kinds[i] = ON_LEVELS;
      values[i] = setBytes;
      sets.push(set);
      setBytes += set.length;
    }
    if (sets.length === 0) return { links, values, kinds };
    return { links, values, kinds, levelSets: concatenate(sets, (length) => new Uint8Array(length)) };
  }
}

function copyCells(cells: Uint8Array, rows: Int32Array, into: Uint8Array): void {
  for (let i = 0; i < rows.length; i++) into[i] = cells[rows[i]];
}
