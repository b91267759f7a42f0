import { type Matrix, multiplyVector, rowProducts, zeros } from "../../numeric/matrix.ts";
import type { SparseMatrix } from "../../numeric/sparse.ts";
import { sum } from "../../numeric/vector.ts";
import { blocksLength, forEachCluster } from "../quadratic/cluster_blocks.ts";
import type { Design } from "../quadratic/design.ts";
import { type Matches, totalsBy } from "./matches.ts";

// G is the inverse of the firms' Laplacian. For match m of worker g, u is the indicator of its firm less the worker's
// shares of rows by firm; every leverage is a simple function of u' G u and u' G A G u.

/** G A G, where A gives the variance of firm effects with these shares. */
export function varianceKernel(inverse: Matrix, shares: Float64Array): Matrix {
  const n = shares.length;
  const means = multiplyVector(inverse, shares);
  const roots = shares.map(Math.sqrt);
  const scaled = zeros(n);
  for (let i = 0, at = 0; i < n; i++) {
    for (let j = 0; j < n; j++, at++) scaled.values[at] = (inverse.values[at] - means[i]) * roots[j];
  }
  return rowProducts(scaled);
}

/** For every match, u' K u and f' K u, where f holds the worker's shares. */
function matchForms(matches: Matches, { columns, values }: Matrix): { own: Float64Array; shared: Float64Array } {
  const { workerCount, starts, worker, firm, sizes } = matches;
  const totals = totalsBy(worker, workerCount, sizes);
  const own = new Float64Array(sizes.length);
  const shared = new Float64Array(sizes.length);
  for (let g = 0; g < workerCount; g++) {
    const from = starts[g];
    const to = starts[g + 1];
    if (to - from < 2) continue;
    let overall = 0;
    for (let m = from; m < to; m++) {
      for (let k = from; k < to; k++) shared[m] += values[firm[m] * columns + firm[k]] * sizes[k] / totals[g];
      overall += shared[m] * sizes[m] / totals[g];
    }
    for (let m = from; m < to; m++) {
      own[m] = values[firm[m] * (columns + 1)] - 2 * shared[m] + overall;
      shared[m] -= overall;
    }
  }
  return { own, shared };
}

/** The diagonal of M in the design of matches. */
export function matchResiduals(matches: Matches, inverse: Matrix): Float64Array {
  const { workerCount, worker, sizes } = matches;
  const totals = totalsBy(worker, workerCount, sizes);
  return matchForms(matches, inverse).own.map((h, m) => 1 - sizes[m] / totals[worker[m]] - sizes[m] * h);
}

/** The diagonal of B in the design of matches, for the variance of firm effects with these shares. */
export function firmVarianceDiagonal(matches: Matches, inverse: Matrix, shares: Float64Array): Float64Array {
  return matchForms(matches, varianceKernel(inverse, shares)).own.map((value, m) => value * matches.sizes[m]);
}

/** The diagonals of B in the design of matches, for the two variances and the covariance over rows. */
export function twoWayDiagonals(matches: Matches, inverse: Matrix): Float64Array[] {
  const { workerCount, firmCount, worker, firm, sizes } = matches;
  const n = sum(sizes);
  const totals = totalsBy(worker, workerCount, sizes);
  const shares = totalsBy(firm, firmCount, sizes).map((rows) => rows / n);
  const firms = firmVarianceDiagonal(matches, inverse, shares);
  const { own, shared } = matchForms(matches, inverse);
  const means = multiplyVector(inverse, shares);
  const workerSums = totalsBy(worker, workerCount, sizes.map((size, m) => size * means[firm[m]]));
  const shift = sizes.map((_, m) => means[firm[m]] - workerSums[worker[m]] / totals[worker[m]]);
  return [
    sizes.map((size, m) =>
      size * (1 / totals[worker[m]] - 2 * shared[m] - own[m] - 1 / n + 2 * shift[m]) / n + firms[m]
    ),
    firms,
    sizes.map((size, m) => size * (shared[m] + own[m] - shift[m]) / n - firms[m]),
  ];
}

/** The diagonal blocks of X K X' in the design of contrasts, where a unit's firms start with those of the one before. */
export function contrastBlocks(design: Design, { columns, values: kernel }: Matrix): Float64Array {
  const { starts, indices, values } = design.x as SparseMatrix;
  const blocks = new Float64Array(blocksLength(design));
  forEachCluster(design, (first, size, at) => {
    const firms = indices.subarray(starts[first + size - 1], starts[first + size]);
    const image = new Float64Array(size + 1);
    for (let i = first; i < first + size; i++) {
      image.fill(0);
      for (let a = starts[i]; a < starts[i + 1]; a++) {
        for (let k = 0; k <= size; k++) image[k] += values[a] * kernel[indices[a] * columns + firms[k]];
      }
      for (let j = first; j < first + size; j++, at++) {
        for (let a = starts[j]; a < starts[j + 1]; a++) blocks[at] += values[a] * image[a - starts[j]];
      }
    }
  });
  return blocks;
}
