import { argSort, centered, dot, gather, mean, sum } from "../../numeric/vector.ts";
import { shareable } from "../shareable.ts";
import { distanceSumsOf } from "../sums.ts";
import type { BlockStatistic } from "./protocol.ts";

/** A statistic of one column from its value under counts. */
function fromCounts(x: Float64Array, of: (counts: Float64Array) => number, plugInFactor = 1): BlockStatistic {
  const value = of(new Float64Array(x.length).fill(1));
  return {
    value: Float64Array.of(value),
    plugIn: Float64Array.of(value * plugInFactor),
    resample: (counts) => Float64Array.of(of(counts)),
  };
}

/** A mean over pairs of rows, from its value under counts and each row's sum of the kernel over the other rows. */
function fromPairs(x: Float64Array, of: (counts: Float64Array) => number, rowSums: () => Float64Array): BlockStatistic {
  const n = x.length;
  const statistic = fromCounts(x, of, (n - 1) / n);
  const total = statistic.value[0] * n * (n - 1);
  let sums: Float64Array | undefined;
  const without = (row: number): Float64Array => {
    sums ??= rowSums();
    return Float64Array.of((total - 2 * sums[row]) / ((n - 1) * (n - 2)));
  };
  return { ...statistic, without };
}

function meanOf(column: Float64Array): BlockStatistic {
  const average = mean(column);
  const x = centered(column);
  const n = x.length;
  return {
    ...fromCounts(x, (counts) => average + dot(counts, x) / n),
    without: (row) => Float64Array.of(average - x[row] / (n - 1)),
  };
}

function varianceOf(column: Float64Array): BlockStatistic {
  const x = centered(column);
  const squares = x.map((value) => value * value);
  const n = x.length;
  const total = sum(squares);
  return fromPairs(
    x,
    (counts) => (dot(counts, squares) - dot(counts, x) ** 2 / n) / (n - 1),
    () => squares.map((square) => (n * square + total) / 2),
  );
}

/** Gini's mean difference, the mean of |x_i − x_j| over pairs: O(n) a resample after one sort. */
function giniOf(column: Float64Array): BlockStatistic {
  const order = argSort(column);
  const x = centered(gather(column, order));
  const n = x.length;
  const of = (counts: Float64Array): number => {
    let total = 0;
    for (let i = 0, below = 0; i < n; i++) {
      const count = counts[order[i]];
      total += count * x[i] * (2 * below + count - n);
      below += count;
    }
    return 2 * total / (n * (n - 1));
  };
  return fromPairs(x, of, () => distanceSumsOf(x, order, sum(x)));
}

function medianOf(column: Float64Array): BlockStatistic {
  const order = argSort(column);
  const n = order.length;
  const atRank = (counts: Float64Array, rank: number): number => {
    let i = 0;
    for (let seen = counts[order[0]]; seen <= rank; seen += counts[order[i]]) i++;
    return column[order[i]];
  };
  const without = (): never => {
    throw shareable(
      new RangeError(
        `Cannot use the jackknife for a median, where it is inconsistent: set "method" to "bootstrap"`,
      ),
    );
  };
  return { ...fromCounts(column, (counts) => (atRank(counts, n - 1 >> 1) + atRank(counts, n >> 1)) / 2), without };
}

/** The built-in statistics, by name. */
export const COLUMN_STATISTICS: Readonly<Record<string, (column: Float64Array) => BlockStatistic>> = {
  mean: meanOf,
  variance: varianceOf,
  gini: giniOf,
  median: medianOf,
};

/** One statistic of several columns as a vector. */
export function sideBySide(parts: readonly BlockStatistic[]): BlockStatistic {
  if (parts.length === 1) return parts[0];
  const each = (pick: (part: BlockStatistic) => Float64Array): Float64Array =>
    Float64Array.from(parts, (part) => pick(part)[0]);
  return {
    value: each((part) => part.value),
    plugIn: each((part) => part.plugIn!),
    resample: (counts) => each((part) => part.resample(counts)),
    without: (row) => each((part) => part.without!(row)),
  };
}
