import { type BinnedColumn, type BinnedView, BLOCK_COLUMNS, firstCell, GAP_BIN } from "../../data/bins.ts";
import type { Kernel } from "../../numeric/kernel.ts";
import { type HistogramTreeFunctions, histogramTreeKernel } from "../../numeric/kernels/histogram_tree.ts";
import type { Random } from "../../numeric/random.ts";
import { concatenate } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds } from "../../runtime/parallel.ts";
import { GAPS_LEFT, GAPS_RIGHT, levelSet, ON_LEVELS, type Tree } from "./tree.ts";

/** How a tree grows. */
export interface Growth {
  readonly leaves: number;
  readonly minLeaf: number;
  readonly lambda: number;
  /** The share of the user's columns that each split may choose from. */
  readonly share: number;
}

/** Threads that each search a share of the columns. */
export interface Searchers {
  readonly rank: number;
  readonly size: number;
  /** Gives the messages of all, in order of rank. */
  exchange(message: Uint8Array, job: Job): Promise<Uint8Array[]>;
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

// The layout of kernels/histogram_tree.ts.
const RECORD_BYTES = 320;
const GAIN = 32;
const COLUMN = 40;
const CUT = 44;
const GOES_LEFT = 64;
const COLUMN_BYTES = 4096;
const TILE_BYTES = 24 * 8192;

/** The size of what searchers exchange: the records of two children. */
export const MESSAGE_BYTES = 2 * RECORD_BYTES;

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
  readonly #at: Record<"records" | "spare" | "tried" | "scores" | "end", number>;
  readonly #memory: Uint8Array;
  readonly #fields: DataView;
  readonly #columns: readonly BinnedColumn[];
  readonly #sources: Int32Array;
  readonly #isSourceTried: Uint8Array;
  readonly #histograms: readonly number[];
  readonly #growth: Growth;
  readonly #searchers?: Searchers;

  /** The first `trainCount` of the stored `rows` are learned. The others are held out, and only follow the splits. */
  constructor(
    view: BinnedView,
    rows: Int32Array,
    trainCount: number,
    width: number,
    growth: Growth,
    searchers?: Searchers,
  ) {
    spareKernel = undefined;
    const { columns } = view;
    const kernel = this.#kernel;
    const blockCount = Math.ceil(columns.length / BLOCK_COLUMNS);
    const [first, end] = chunkBounds(blockCount, searchers?.size ?? 1, searchers?.rank ?? 0)
      .map((block) => Math.min(columns.length, block * BLOCK_COLUMNS));
    const leaves = Math.max(1, Math.min(growth.leaves, Math.floor(trainCount / growth.minLeaf)));
    const histogramBytes = COLUMN_BYTES * BLOCK_COLUMNS * Math.max(1, Math.ceil((end - first) / BLOCK_COLUMNS));
    const histogramCount = Math.max(2, Math.min(leaves, Math.floor(MOST_HISTOGRAM_BYTES / histogramBytes)));
    const at = kernel.layout({
      cells: BLOCK_COLUMNS * blockCount * rows.length,
      binCounts: 4 * columns.length,
      tried: columns.length,
      pairs: 16 * trainCount,
      order: 4 * rows.length + 16,
      spare: 4 * rows.length + 4,
      tile: TILE_BYTES,
      scores: 8 * width * rows.length,
      records: 2 * leaves * RECORD_BYTES,
      histograms: histogramCount * histogramBytes,
      end: 0,
    });
    copyCells(view, rows, kernel.int32(at.cells, 2 * blockCount * rows.length));
    kernel.int32(at.binCounts, columns.length).set(columns.map((one) => "cuts" in one ? one.binCount : -one.binCount));
    kernel.bytes(at.tried, columns.length).fill(1);
    const minLeaf = Math.min(growth.minLeaf, trainCount);
    const { configure } = kernel.run;
    configure(at.cells, rows.length, at.binCounts, at.pairs, at.order, at.tile, first, end, minLeaf, growth.lambda);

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
    this.#searchers = searchers;
  }

  /** Leaves its memory, if that is small, to the thread's next grower. It must not be used again. */
  release(): void {
    if (this.#memory.buffer.byteLength <= MOST_KEPT_BYTES) spareKernel = this.#kernel;
  }

  /** Splits the leaf of greatest gain until there are enough or none gains, and gives all the nodes. */
  async grow(random: Random, job: Job): Promise<GrowingNode[]> {
    const trainCount = this.pairs.length / 2;
    const rowCount = this.order.length;
    const record = this.#at.records;
    const root = { from: 0, to: trainCount, heldOutFrom: trainCount, heldOutTo: rowCount, record, gain: 0 };
    const nodes: GrowingNode[] = [root];
    const free = [...this.#histograms];
    this.#kernel.run.startTree(record, trainCount, rowCount);

    let parent: GrowingNode | undefined;
    for (let leaves = 1; leaves < this.#growth.leaves; leaves++) {
      const fresh = nodes.slice(-2);
      await job.checkpoint();
      this.#search(fresh, parent, free, random);
      if (this.#searchers) await this.#agree(fresh, this.#searchers, job);
      parent = undefined;
      for (const node of nodes) if (node.leftChild === undefined && node.gain > (parent?.gain ?? 0)) parent = node;
      if (!parent) break;
      parent.leftChild = nodes.length;
      nodes.push(...this.#split(parent, record + nodes.length * RECORD_BYTES));
    }
    return nodes;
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

  /** Finds the best splits of the root, or of the two children of `parent`. Two histograms are always `free`. */
  #search(fresh: readonly GrowingNode[], parent: GrowingNode | undefined, free: number[], random: Random): void {
    const { buildHistogram, subtractHistogram, findSplit } = this.#kernel.run;
    const size = ({ from, to }: GrowingNode): number => to - from;
    const canSplit = (node: GrowingNode): boolean => size(node) >= 2 * this.#growth.minLeaf;
    const build = (node: GrowingNode): number => {
      node.histogram = free.pop() as number;
      buildHistogram(node.histogram, node.from, node.to, +!parent);
      return node.histogram;
    };
    const [larger, smaller] = fresh.length > 1 && size(fresh[1]) > size(fresh[0]) ? fresh.toReversed() : fresh;
    if (parent?.histogram === undefined) fresh.filter(canSplit).forEach(build);
    else {
      larger.histogram = parent.histogram;
      if (canSplit(larger)) subtractHistogram(larger.histogram, build(smaller));
    }

    for (const node of fresh) {
      this.#fields.setFloat64(node.record + GAIN, 0, true);
      if (node.histogram === undefined) continue;
      if (canSplit(node)) {
        this.#drawColumns(random);
        findSplit(node.record, node.histogram, this.#at.tried);
        node.gain = this.#fields.getFloat64(node.record + GAIN, true);
      }
      if (canSplit(node) && free.length >= 2) continue;
      free.push(node.histogram);
      node.histogram = undefined;
    }
  }

  #drawColumns(random: Random): void {
    const sources = this.#sources;
    const count = Math.ceil(this.#growth.share * sources.length);
    if (count === sources.length) return;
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

  /** Takes the best of all the searchers' splits, and of equal ones the first, as one searcher would. */
  async #agree(fresh: readonly GrowingNode[], searchers: Searchers, job: Job): Promise<void> {
    const first = fresh[0].record;
    const messages = await searchers.exchange(this.#memory.subarray(first, first + fresh.length * RECORD_BYTES), job);
    for (const node of fresh) {
      const start = node.record - first;
      node.gain = 0;
      for (const message of messages) {
        const gain = new DataView(message.buffer, message.byteOffset).getFloat64(start + GAIN, true);
        if (gain <= node.gain) continue;
        node.gain = gain;
        this.#memory.set(message.subarray(start, start + RECORD_BYTES), node.record);
      }
    }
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

/** A row of a block is two words. */
function copyCells({ cells, storedRowCount }: BinnedView, rows: Int32Array, into: Int32Array): void {
  for (let at = 0, column = 0; at < into.length; column += BLOCK_COLUMNS) {
    const block = new Int32Array(
      cells.buffer,
      cells.byteOffset + firstCell(column, storedRowCount),
      2 * storedRowCount,
    );
    for (let i = 0; i < rows.length; i++, at += 2) {
      into[at] = block[2 * rows[i]];
      into[at + 1] = block[2 * rows[i] + 1];
    }
  }
}
