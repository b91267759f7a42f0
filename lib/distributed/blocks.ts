import type { Dataset } from "../data/dataset.ts";
import { fromRows, type Matrix } from "../numeric/matrix.ts";
import { argMin, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted, quote } from "../runtime/text.ts";
import { checkMinRows } from "./min_rows.ts";
import { shareable } from "./shareable.ts";
import { chunksOf, type Site } from "./site.ts";
import { weightedSum } from "./sums.ts";

/** A statistic of one block of rows. */
export interface BlockValue {
  readonly rows: number;
  readonly value: Float64Array;
}

interface ShardSizes {
  readonly names: readonly string[];
  readonly rowCounts: readonly number[];
  readonly rowCount: number;
}

const QUADRATIC_BLOCK_ROWS = 500;

/** One block for each shard with rows; if a block costs the square of its rows, enough to keep it quick. */
export function fewestBlocks({ rowCounts }: ShardSizes, isQuadratic = false): number {
  return sum(rowCounts.map((rows) => isQuadratic ? Math.ceil(rows / QUADRATIC_BLOCK_ROWS) : Math.min(rows, 1)));
}

/** How many of `count` blocks each shard holds: at least one if it has rows, and so that the largest block is small. */
export function allocateBlocks({ rowCounts, rowCount, names }: ShardSizes, count: number, leastRows: number): number[] {
  const nonEmpty = rowCounts.filter((rows) => rows > 0).length;
  if (count < nonEmpty) {
    throw new RangeError(
      `Cannot make ${counted(count, "block")} of ${nonEmpty} shards: set "blocks" to at least ${nonEmpty}`,
    );
  }
  const counts = rowCounts.map((rows) => rows && Math.max(1, Math.floor((count - nonEmpty) * rows / rowCount)));
  for (let given = sum(counts); given < count; given++) {
    counts[argMin(counts.map((own, i) => own && -rowCounts[i] / own))]++;
  }
  const short = counts.findIndex((own, i) => rowCounts[i] < own * leastRows);
  if (short < 0) return counts;
  const blocks = counted(counts[short], "block");
  throw new RangeError(
    `Shard ${quote(names[short])} cannot make ${blocks} of ${counted(rowCounts[short], "row")}: ` +
      `each needs ${leastRows}; lower "blocks", or use larger shards`,
  );
}

/** The shard's rows in `count` random blocks of nearly one size. The same seed gives the same blocks in every round. */
export function blocksOf(site: Site, count: number, leastRows: number, job: Job): Dataset[] {
  const { name, data } = site;
  const smallest = Math.floor(data.rowCount / count);
  if (smallest < leastRows) {
    throw shareable(new RangeError(`Cannot make ${count} blocks of at least ${leastRows} rows: lower "blocks"`));
  }
  if (count === 1) return [data];
  const blocks = chunksOf(data.subset(job.random("blocks", name).permutation(data.rowCount)), count);
  for (const block of blocks) checkMinRows(site, block, `lower "blocks"`);
  return blocks;
}

/** The distributed statistic: the mean of the block values, weighted by rows. */
export function meanOfBlocks(blocks: readonly BlockValue[]): Float64Array {
  const total = sum(blocks.map(({ rows }) => rows));
  return weightedSum(blocks.map(({ value }) => value), (k) => blocks[k].rows / total);
}

/** Each block's influence on the mean, K n_k (T_k − T) / N. Centring first keeps unequal sizes out of the variance. */
export function blockDeviations(blocks: readonly BlockValue[]): Matrix {
  const mean = meanOfBlocks(blocks);
  const size = sum(blocks.map(({ rows }) => rows)) / blocks.length;
  return fromRows(blocks.map(({ rows, value }) => value.map((entry, j) => rows / size * (entry - mean[j]))));
}
