import { type BinnedColumn, type BinnedView, GAP_BIN } from "../../data/bins.ts";
import { histogramTreeKernel } from "../../numeric/kernels/histogram_tree.ts";
import { Random } from "../../numeric/random.ts";
import { concatenate, countBelow, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { RowShare } from "./row_share.ts";
import { GAPS_LEFT, GAPS_RIGHT, levelSet, ON_LEVELS, type Tree } from "./tree.ts";

/** How a tree grows. */
export interface Growth {
  /** The most leaves of any tree. */
  readonly leaves: number;
  readonly minLeaf: number;
  readonly lambda: number;
  /** How many of the user's columns each split may choose from. */
  readonly featuresPerSplit: number;
  /** The chance of each row to take part in choosing a tree's splits. */
  readonly rowFraction: number;
  /** The scale of the noise on the gains of splits, where 1 is what a split of pure noise gains on average. */
  readonly splitNoise: number;
}

/** A node while its tree grows. Its rows are a stretch of `order`, and those that only follow the splits another. */
export interface GrowingNode {
  readonly from: number;
  readonly to: number;
  readonly heldOutFrom: number;
  readonly heldOutTo: number;
  /** The address of its record in the kernel. */
  readonly record: number;
  /** The rows that choose its split, in all threads. */
  readonly size: number;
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
const TILE_ROWS = 4096;
const TILE_BYTES = 48 * TILE_ROWS + 256;
const SCRATCH_BYTES = 4 * COLUMN_BYTES + 512;
const NOISE_COUNT = 1024;
const BLOCK_COLUMNS = 8;

/** The size of the largest message between threads that grow a tree on these columns. */
export function messageBytes({ columns }: BinnedView): number {
  return COLUMN_BYTES * Math.max(1, columns.length);
}

// Past this, the leaves of least gain keep no histogram, and both their children are summed from the rows.
const MOST_HISTOGRAM_BYTES = 48e6;
// A larger histogram does not stay in the cache, and costs this many times as much for each bin.
const CACHE_BYTES = 5e5;
const UNCACHED_FACTOR = 3;
const FREE_HISTOGRAMS = 2;
const FEW_HISTOGRAMS = 16;
const CELLS_PER_CHECKPOINT = 2e7;
const LEAVES_PER_CHECKPOINT = 16;

let gumbelDraws: Float64Array | undefined;

/** The kernel reads its noise from this one table, starting at random places. */
function noiseTable(): Float64Array {
  const random = new Random(0, "split noise");
  gumbelDraws ??= Float64Array.from({ length: NOISE_COUNT }, () => -Math.log(random.exponential()));
  return gumbelDraws;
}

/**
 * The size up to which a node is quicker to search from its rows, which skips the untried columns and the empty bins,
 * but cannot subtract a sibling's sums. The rule is fitted to timings.
 */
function mostSearchedRows(columns: readonly BinnedColumn[], triedShare: number): number {
  const meanBins = sum(columns.map(({ binCount }) => binCount)) / columns.length;
  const rows = meanBins / (2 * Math.min(1, triedShare) ** 2);
  return Math.min(TILE_ROWS, SUMS_BYTES * meanBins * columns.length > CACHE_BYTES ? UNCACHED_FACTOR * rows : rows);
}

/** At no time do more than half of a tree's leaves wait for a split that will come, and seldom more than a quarter. */
function histogramsToKeep(leaves: number): number {
  return Math.max(leaves >> 2, Math.min(leaves >> 1, FEW_HISTOGRAMS));
}

function freeHistogram(node: GrowingNode, free: number[]): void {
  if (node.histogram !== undefined) free.push(node.histogram);
  node.histogram = undefined;
}

/** Frees those of the two newest nodes if they will not be split, and then those of least gain, until enough are free. */
function freeHistograms(nodes: readonly GrowingNode[], free: number[]): void {
  for (let i = Math.max(0, nodes.length - 2); i < nodes.length; i++) {
    if (nodes[i].gain <= 0) freeHistogram(nodes[i], free);
  }
  while (free.length < FREE_HISTOGRAMS) {
    const keepers = nodes.filter(({ histogram }) => histogram !== undefined);
    freeHistogram(keepers.reduce((least, node) => node.gain < least.gain ? node : least), free);
  }
}

/** Grows trees leaf by leaf on some rows of a binned view (Ke and others, "LightGBM", 2017). */
export class HistogramGrower {
  /** For each training row, the gradient and the curvature that the next tree is to fit. Growing overwrites them. */
  readonly pairs: Float64Array;
  /** For each output, the score of each row. */
  readonly scores: readonly Float64Array[];
  /** The rows, laid out leaf by leaf. */
  readonly #order: Int32Array;
  readonly #kernel = histogramTreeKernel.borrow();
  readonly #at: Record<"cells" | "records" | "spare" | "tried" | "received" | "noise", number>;
  readonly #memory: Uint8Array;
  readonly #fields: DataView;
  readonly #twoSums: Float64Array;
  readonly #columns: readonly BinnedColumn[];
  readonly #ascendingSources: Int32Array;
  readonly #sources: Int32Array;
  readonly #sourceOfColumn: Int32Array;
  readonly #isSourceTried: Uint8Array;
  readonly #histograms: readonly number[];
  readonly #growth: Growth;
  readonly #share: RowShare;
  readonly #mostSearchedRows: number;

  /** It has `rowCount` rows: its `share` of the training rows, then any that only follow the splits. */
  constructor(view: BinnedView, rowCount: number, share: RowShare, width: number, growth: Growth) {
    const { columns } = view;
    const kernel = this.#kernel;
    const trainCount = share.to - share.from;
    const rowBytes = BLOCK_COLUMNS * Math.max(1, Math.ceil(columns.length / BLOCK_COLUMNS));
    const leaves = Math.max(1, Math.min(growth.leaves, Math.floor(share.rowCount / growth.minLeaf)));
    const histogramBytes = COLUMN_BYTES * rowBytes;
    const keptCount = Math.min(
      histogramsToKeep(leaves),
      Math.floor(MOST_HISTOGRAM_BYTES / histogramBytes) - FREE_HISTOGRAMS,
    );
    const histogramCount = FREE_HISTOGRAMS + Math.max(0, keptCount);
    const at = kernel.layout({
      cells: columns.length * rowCount,
      byRow: rowBytes * trainCount,
      binCounts: 4 * columns.length,
      tried: columns.length,
      pairs: 16 * trainCount,
      order: 4 * rowCount + 16,
      spare: 4 * rowCount + 16,
      tile: TILE_BYTES,
      scratch: SCRATCH_BYTES,
      noise: 2 * 8 * NOISE_COUNT,
      scores: 8 * width * rowCount,
      records: 2 * leaves * RECORD_BYTES,
      histograms: histogramCount * histogramBytes,
      received: share.peers ? histogramBytes : 0,
      end: 0,
    });
    kernel.run.useCells(at.cells, columns.length, rowCount, at.byRow, rowBytes);
    kernel.int32(at.binCounts, columns.length).set(columns.map((one) => "cuts" in one ? one.binCount : -one.binCount));
    kernel.bytes(at.tried, columns.length).fill(1);
    const minLeaf = Math.min(growth.minLeaf, share.rowCount);
    kernel.run.configure(at.binCounts, at.pairs, at.order, at.tile, at.scratch, minLeaf, growth.lambda);
    kernel.bytes(at.scratch, SCRATCH_BYTES).fill(0);
    for (const start of [0, NOISE_COUNT]) kernel.float64(at.noise, 2 * NOISE_COUNT).set(noiseTable(), start);

    this.pairs = kernel.float64(at.pairs, 2 * trainCount);
    this.#order = kernel.int32(at.order, rowCount);
    this.scores = Array.from({ length: width }, (_, k) => kernel.float64(at.scores + 8 * k * rowCount, rowCount));
    this.#at = at;
    this.#memory = kernel.bytes(0, at.end);
    this.#fields = new DataView(this.#memory.buffer);
    this.#twoSums = kernel.float64(at.records, 2);
    this.#columns = columns;
    this.#sourceOfColumn = Int32Array.from(columns, ({ source }) => source);
    this.#ascendingSources = Int32Array.from(new Set(this.#sourceOfColumn));
    this.#sources = this.#ascendingSources.slice();
    this.#isSourceTried = new Uint8Array((this.#sources.at(-1) ?? 0) + 1);
    this.#histograms = Array.from({ length: histogramCount }, (_, i) => at.histograms + i * histogramBytes);
    this.#growth = { ...growth, leaves };
    this.#share = share;
    // Threads exchange histograms.
    this.#mostSearchedRows = share.peers
      ? 0
      : mostSearchedRows(columns, growth.featuresPerSplit / this.#sources.length);
  }

  /** Copies the cells of its rows, given as stored rows of the view. Trees can grow after this. */
  async load({ cells }: BinnedView, rows: Int32Array, job: Job): Promise<void> {
    for (const [j, column] of cells.entries()) {
      copyCells(column, rows, this.#kernel.bytes(this.#at.cells + j * rows.length, rows.length));
      await job.checkpoint();
    }
    const trainCount = this.pairs.length / 2;
    const step = Math.ceil(CELLS_PER_CHECKPOINT / cells.length);
    for (let from = 0; from < trainCount; from += step) {
      this.#kernel.run.writeRows(from, Math.min(trainCount, from + step));
      await job.checkpoint();
    }
  }

  /** Leaves its memory to the thread's next grower. It must not be used again. */
  release(): void {
    histogramTreeKernel.giveBack(this.#kernel);
  }

  /** Splits the leaf of greatest gain until there are `leafCount` or none gains, and gives all the nodes. */
  async grow(leafCount: number, random: Random, job: Job): Promise<GrowingNode[]> {
    // The columns that a tree draws then depend on `random` alone, so a fit can be resumed.
    this.#sources.set(this.#ascendingSources);
    const nodes = [await this.#root(random, job)];
    const free = this.#histograms.slice(0, FREE_HISTOGRAMS + histogramsToKeep(leafCount));
    let parent: GrowingNode | undefined;
    for (let leaves = 1; leaves < Math.min(leafCount, this.#growth.leaves); leaves++) {
      const fresh = nodes.slice(-2);
      // An `await` costs about as much as the search of a small node.
      if (fresh.some((node) => this.#needsHistogram(node))) await this.#sum(fresh, parent, free, job);
      else if (parent) freeHistogram(parent, free);
      if (leaves % LEAVES_PER_CHECKPOINT === 0) await job.checkpoint();
      for (const node of fresh) this.#search(node, random);
      freeHistograms(nodes, free);
      parent = undefined;
      for (const node of nodes) if (node.leftChild === undefined && node.gain > (parent?.gain ?? 0)) parent = node;
      if (!parent) break;
      parent.leftChild = nodes.length;
      nodes.push(...this.#split(parent, this.#at.records + nodes.length * RECORD_BYTES));
    }
    if (this.#growth.rowFraction < 1) await this.#addUndrawnRows(nodes, job);
    return nodes;
  }

  /** The two sums that a function of the kernel writes, over the training rows of all threads. */
  #total(sumInto: (from: number, to: number, into: number) => void, job: Job): Promise<[number, number]> {
    const sums = this.#twoSums;
    return this.#share.total((from, to) => {
      sumInto(from, to, this.#at.records);
      return sums;
    }, job);
  }

  async #root(random: Random, job: Job): Promise<GrowingNode> {
    const { sumSizes, sumSquares, chooseUnits, useNoise, startTree, drawRows, addPairs } = this.#kernel.run;
    const { splitNoise, rowFraction } = this.#growth;
    const { records: record, noise, spare } = this.#at;
    const trainCount = this.pairs.length / 2;
    chooseUnits(this.#share.rowCount, ...await this.#total(sumSizes, job));
    const [squares, curvature] = splitNoise > 0 ? await this.#total(sumSquares, job) : [0, 0];
    useNoise(noise, curvature > 0 ? splitNoise * squares / curvature : 0, random.bits());
    startTree(record, trainCount, this.#order.length);

    let drawnCount = trainCount;
    if (rowFraction < 1) {
      drawnCount = drawRows(trainCount, this.#share.from, rowFraction, random.bits(), spare);
      this.#memory.fill(0, record, record + SUMS_BYTES);
      addPairs(record, 0, drawnCount, trainCount);
    }
    await this.#addPeers(record, SUMS_BYTES, job);
    return this.#node(record, 0, drawnCount, drawnCount, this.#order.length);
  }

  #node(record: number, from: number, to: number, heldOutFrom: number, heldOutTo: number): GrowingNode {
    const size = this.#kernel.run.sizeOf(record);
    // All nodes have all fields, which keeps the code that reads them fast.
    return { from, to, heldOutFrom, heldOutTo, record, size, gain: 0, histogram: undefined, leftChild: undefined };
  }

  /** Adds to the leaves' sums the training rows that had no part in the splits, so that all rows set their values. */
  async #addUndrawnRows(nodes: readonly GrowingNode[], job: Job): Promise<void> {
    const { addPairs, addSums } = this.#kernel.run;
    const leaves = nodes.filter(({ leftChild }) => leftChild === undefined);
    const [sums] = this.#histograms;
    for (let first = 0; first < leaves.length; first += COLUMN_BYTES / SUMS_BYTES) {
      const some = leaves.slice(first, first + COLUMN_BYTES / SUMS_BYTES);
      this.#memory.fill(0, sums, sums + SUMS_BYTES * some.length);
      some.forEach((leaf, i) =>
        addPairs(sums + SUMS_BYTES * i, leaf.heldOutFrom, leaf.heldOutTo, this.pairs.length / 2)
      );
      await this.#addPeers(sums, SUMS_BYTES * some.length, job);
      some.forEach(({ record }, i) => addSums(record, sums + SUMS_BYTES * i, SUMS_BYTES));
    }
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
      this.#node(first, from, middle, heldOutFrom, heldOutMiddle),
      this.#node(first + RECORD_BYTES, middle, to, heldOutMiddle, heldOutTo),
    ];
  }

  #canSplit({ size }: GrowingNode): boolean {
    return size >= 2 * this.#growth.minLeaf;
  }

  #needsHistogram(node: GrowingNode): boolean {
    return this.#canSplit(node) && node.size > this.#mostSearchedRows;
  }

  /** Makes the histogram of the root, or those of the children of `parent`, unless they are small. Two are always `free`. */
  async #sum(fresh: readonly GrowingNode[], parent: GrowingNode | undefined, free: number[], job: Job): Promise<void> {
    const { buildHistogram, subtractHistogram } = this.#kernel.run;
    const build = async (node: GrowingNode): Promise<number> => {
      node.histogram = free.pop() as number;
      buildHistogram(node.histogram, node.from, node.to, +(!parent && this.#growth.rowFraction === 1));
      await this.#addPeers(node.histogram, COLUMN_BYTES * this.#columns.length, job);
      return node.histogram;
    };
    if (parent?.histogram === undefined) {
      for (const node of fresh) if (this.#needsHistogram(node)) await build(node);
      return;
    }
    const [larger, smaller] = fresh[0].size < fresh[1].size ? fresh.toReversed() : fresh;
    larger.histogram = parent.histogram;
    parent.histogram = undefined;
    subtractHistogram(larger.histogram, await build(smaller));
  }

  /** Finds the node's best split. */
  #search(node: GrowingNode, random: Random): void {
    if (!this.#canSplit(node)) return;
    const { findSplit, findSplitInRows } = this.#kernel.run;
    this.#drawColumns(random);
    if (node.histogram === undefined) findSplitInRows(node.record, node.from, node.to, this.#at.tried);
    else findSplit(node.record, node.histogram, this.#at.tried);
    node.gain = this.#fields.getFloat64(node.record + GAIN, true);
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
    const sourceOfColumn = this.#sourceOfColumn;
    const { tried } = this.#at;
    for (let j = 0; j < sourceOfColumn.length; j++) this.#memory[tried + j] = isTried[sourceOfColumn[j]];
  }

  /** −G / (H + lambda) over the node's rows. */
  newtonStep({ record }: GrowingNode): number {
    return this.#kernel.run.newtonStep(record);
  }

  /** The leaf's training rows in this thread, drawn or not. */
  trainingRowsOf({ from, to, heldOutFrom, heldOutTo }: GrowingNode): Int32Array {
    const drawn = this.#order.subarray(from, to);
    const followers = this.#order.subarray(heldOutFrom, heldOutTo);
    const undrawnCount = countBelow(followers, this.pairs.length / 2);
    if (undrawnCount === 0) return drawn;
    return concatenate([drawn, followers.subarray(0, undrawnCount)], (length) => new Int32Array(length));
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
