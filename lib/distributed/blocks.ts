import type { Dataset } from "../data/dataset.ts";
import { type Matrix, zeros } from "../numeric/matrix.ts";
import { addScaled, argMin, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { chunkBounds } from "../runtime/parallel.ts";
import { counted, quote } from "../runtime/text.ts";
import type { Shards } from "./shards.ts";
import { checkCrowd, type Site } from "./site.ts";

/** A statistic of one block of rows. */
export interface BlockValue {
  readonly rows: number;
  readonly value: Float64Array;
}

/** How many of `count` blocks each shard holds: at least one if it has rows, and so that the largest block is small. */
export function allocateBlocks({ rowCounts, rowCount, names }: Shards, count: number, leastRows: number): number[] {
  const holders = rowCounts.filter((rows) => rows > 0).length;
  if (count < holders) {
    throw new RangeError(
      `Cannot make ${counted(count, "block")} of ${holders} shards: set "blocks" to at least ${holders}`,
    );
  }
  const counts = rowCounts.map((rows) => rows && Math.max(1, Math.floor((count - holders) * rows / rowCount)));
  for (let given = sum(counts); given < count; given++) {
    counts[argMin(counts.map((own, i) => own && -rowCounts[i] / own))]++;
  }
  const short = counts.findIndex((own, i) => rowCounts[i] < own * leastRows);
  if (short < 0) return counts;
  throw new RangeError(
    `Shard ${quote(names[short])} cannot make ${counted(counts[short], "block")} of ${
      counted(rowCounts[short], "row")
    }: ` +
      `each needs ${leastRows}; lower "blocks", or use larger shards`,
  );
}

/** The shard's rows in `count` random blocks of nearly one size. The same seed gives the same blocks in every round. */
export function blocksOf(site: Site, count: number, leastRows: number, job: Job): Dataset[] {
  const { name, data } = site;
  const smallest = Math.floor(data.rowCount / count);
  if (smallest < leastRows) {
    throw new RangeError(`Cannot make ${count} blocks of at least ${leastRows} rows: lower "blocks"`);
  }
  checkCrowd(site, smallest, `lower "blocks"`);
  if (count === 1) return [data];
  const shuffled = data.subset(job.random("blocks", name).permutation(data.rowCount));
  return Array.from({ length: count }, (_, block) => shuffled.slice(...chunkBounds(data.rowCount, count, block)));
}

/** The distributed statistic: the mean of the block values, weighted by rows. */
export function meanOfBlocks(blocks: readonly BlockValue[]): Float64Array {
  const total = sum(blocks.map(({ rows }) => rows));
  return blocks.reduce<Float64Array>(
    (mean, { rows, value }) => addScaled(mean, value, rows / total),
    new Float64Array(blocks[0].value.length),
  );
}

/** Each block's pull on the mean, K n_k (T_k − T) / N. Centring first keeps unequal sizes out of the variance. */
export function blockDeviations(blocks: readonly BlockValue[]): Matrix {
  const mean = meanOfBlocks(blocks);
  const size = sum(blocks.map(({ rows }) => rows)) / blocks.length;
  const deviations = zeros(blocks.length, mean.length);
  blocks.forEach(({ rows, value }, k) =>
    deviations.values.set(value.map((v, j) => rows / size * (v - mean[j])), k * mean.length)
  );
  return deviations;
}
