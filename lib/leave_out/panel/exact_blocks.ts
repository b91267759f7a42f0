import { type Matrix, multiplyVector, rowProducts, zeros } from "../../numeric/matrix.ts";
import { sum } from "../../numeric/vector.ts";
import { blocksLength, forEachCluster } from "../quadratic/cluster_blocks.ts";
import type { SparseDesign } from "../quadratic/design.ts";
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

/** For every match, u' K u (`squares`) and f' K u (`products`), where f holds the worker's shares. */
function matchForms(matches: Matches, { columns, values }: Matrix): { squares: Float64Array; products: Float64Array } {
  const { workerCount, starts, firm, sizes, workerSizes } = matches;
  const squares = new Float64Array(sizes.length);
  const products = new Float64Array(sizes.length);
  for (let g = 0; g < workerCount; g++) {
    const from = starts[g];
    const to = starts[g + 1];
    if (to - from < 2) continue;
    let overall = 0;
    for (let m = from; m < to; m++) {
      for (let k = from; k < to; k++) products[m] += values[firm[m] * columns + firm[k]] * sizes[k] / workerSizes[g];
      overall += products[m] * sizes[m] / workerSizes[g];
    }
    for (let m = from; m < to; m++) {
      squares[m] = values[firm[m] * (columns + 1)] - 2 * products[m] + overall;
      products[m] -= overall;
    }
  }
  return { squares, products };
}

/** The diagonal of M in the design of matches. */
export function matchResiduals(matches: Matches, inverse: Matrix): Float64Array {
  const { worker, sizes, workerSizes } = matches;
  return matchForms(matches, inverse).squares.map((h, m) => 1 - sizes[m] / workerSizes[worker[m]] - sizes[m] * h);
}

/** The diagonal of B in the design of matches, for the variance of firm effects with these shares. */
export function firmVarianceDiagonal(matches: Matches, inverse: Matrix, shares: Float64Array): Float64Array {
  return matchForms(matches, varianceKernel(inverse, shares)).squares.map((value, m) => value * matches.sizes[m]);
}

/** The diagonals of B in the design of matches, for the two variances and the covariance over rows. */
export function twoWayDiagonals(matches: Matches, inverse: Matrix): Float64Array[] {
  const { workerCount, worker, firm, sizes, workerSizes, firmSizes } = matches;
  const n = sum(sizes);
  const shares = firmSizes.map((rows) => rows / n);
  const firms = firmVarianceDiagonal(matches, inverse, shares);
  const { squares, products } = matchForms(matches, inverse);
  const means = multiplyVector(inverse, shares);
  const workerSums = totalsBy(worker, workerCount, sizes.map((size, m) => size * means[firm[m]]));
  const shift = sizes.map((_, m) => means[firm[m]] - workerSums[worker[m]] / workerSizes[worker[m]]);
  const workers = sizes.map((size, m) =>
    size * (1 / workerSizes[worker[m]] - 2 * products[m] - squares[m] - 1 / n + 2 * shift[m]) / n + firms[m]
  );
  const covariances = sizes.map((size, m) => size * (products[m] + squares[m] - shift[m]) / n - firms[m]);
  return [workers, firms, covariances];
}

/** The diagonal blocks of X K X' in the design of contrasts, where a unit's firms start with those of the one before. */
export function contrastBlocks(design: SparseDesign, { columns, values: kernel }: Matrix): Float64Array {
  const { starts, indices, values } = design.x;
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
