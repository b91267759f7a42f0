import { columnMeans, rowStart } from "../numeric/rows.ts";
import { sum } from "../numeric/vector.ts";
import { hasSmallClass } from "./min_rows.ts";
import type { Site } from "./site.ts";
import { weightedSum } from "./sums.ts";

/** What a shard says of itself once, at set-up. The last entry of `sums` and `squares` is the target's. */
export interface ShardMoments {
  readonly rowCount: number;
  /** The rows in all, with the unlabelled ones. */
  readonly poolCount: number;
  /** The rows whose weight is not zero. */
  readonly usedCount: number;
  readonly weight: number;
  readonly sums: Float64Array;
  /** Sums of squares about the shard's own means. */
  readonly squares: Float64Array;
  /** The values of a numeric target, if they are few enough to be classes and none has under `minRows` rows. */
  readonly targetValues?: readonly number[];
}

const MAX_CLASSES = 20;
const RELATIVE_ROUNDING = 1e-14;

function targetValuesOf(site: Site): number[] | undefined {
  const { y, classes } = site.data;
  if (classes) return undefined;
  const seen = new Set<number>();
  for (const value of y) {
    seen.add(value);
    if (!Number.isInteger(value) || seen.size > MAX_CLASSES) return undefined;
  }
  return hasSmallClass(site, site.data) ? undefined : [...seen].sort((a, b) => a - b);
}

export function shardMomentsOf(site: Site): ShardMoments {
  const { data, pool = [data] } = site;
  const { rowCount, featureCount: width, values, y, weights } = data;
  const means = Float64Array.of(...columnMeans(data), sum(y) / (rowCount || 1));
  const squares = new Float64Array(width + 1);
  for (let i = 0; i < rowCount; i++) {
    const start = rowStart(data, i);
    for (let j = 0; j < width; j++) squares[j] += (values[start + j] - means[j]) ** 2;
  }
  for (let i = 0; i < y.length; i++) squares[width] += (y[i] - means[width]) ** 2;
  return {
    rowCount,
    poolCount: sum(pool.map((rows) => rows.rowCount)),
    usedCount: weights?.filter((weight) => weight > 0).length ?? rowCount,
    weight: weights ? sum(weights) : rowCount,
    sums: means.map((mean) => mean * rowCount),
    squares,
    targetValues: targetValuesOf(site),
  };
}

/** The means and standard deviations (divisor n) of all rows, features first and the target last. */
export function pooledScales(parts: readonly ShardMoments[]): { means: Float64Array; deviations: Float64Array } {
  const total = sum(parts.map((part) => part.rowCount));
  const means = weightedSum(parts.map(({ sums }) => sums), () => 1 / total);
  const deviations = means.map((mean, j) => {
    const squares = parts.map(({ rowCount: n, sums, squares }) => n && squares[j] + n * (sums[j] / n - mean) ** 2);
    const deviation = Math.sqrt(sum(squares) / total);
    // What is left of a constant column is the rounding of its mean.
    return deviation > RELATIVE_ROUNDING * Math.abs(mean) ? deviation : 0;
  });
  return { means, deviations };
}
