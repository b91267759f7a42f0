import { argMin, dot, linearSpace, sum } from "../../numeric/vector.ts";
import { type FeatureSums, meanBetween } from "./features.ts";

/**
 * A first-order autoregression of the features about their segments' means. The noise has its own level in each block
 * of time, or a few loud stretches would decide the fit. So an error is a geometric mean of the blocks' mean squares.
 */
export interface Autoregression {
  /** From 0 to 1. */
  readonly coefficient: number;
  /** The error of predicting each residual from the one before. */
  readonly error: number;
  /** The error with a coefficient of 0. */
  readonly independentError: number;
  /** The plain mean square of the residuals. */
  readonly risk: number;
}

/** Sums over the residuals of a block, each paired with the one before. */
interface BlockSums {
  count: number;
  squares: number;
  products: number;
  earlierSquares: number;
}

const LEAST_BLOCK_LENGTH = 20;
const MOST_BLOCKS = 20;
// No block counts as quieter than this share of the mean squared step, or a constant stretch would decide the fit.
const NOISE_FLOOR = 1e-3;
const COEFFICIENTS = linearSpace(0, 1, 51);

/** Adds the points from `start` to `end`, whose mean is `center`, and the points before them, whose mean is `earlierCenter`. */
function addRun(
  block: BlockSums,
  { sums, squareSums, lagSums }: FeatureSums,
  start: number,
  end: number,
  center: Float64Array,
  earlierCenter: Float64Array,
): void {
  const count = end - start;
  const own = meanBetween(sums, start, end);
  const earlier = meanBetween(sums, start - 1, end - 1);
  const correction = (a: Float64Array, aCenter: Float64Array, b: Float64Array, bCenter: Float64Array): number =>
    count * (dot(aCenter, bCenter) - dot(a, bCenter) - dot(aCenter, b));
  block.count += count;
  block.squares += squareSums[end] - squareSums[start] + correction(own, center, own, center);
  block.products += lagSums[end] - lagSums[start] + correction(own, center, earlier, earlierCenter);
  block.earlierSquares += squareSums[end - 1] - squareSums[start - 1] +
    correction(earlier, earlierCenter, earlier, earlierCenter);
}

/** Takes time in proportion to the segments and blocks, not the points. */
function blockSums(features: FeatureSums, edges: readonly number[], centers: readonly Float64Array[]): BlockSums[] {
  const pairs = features.sums.rows - 2;
  const count = Math.max(1, Math.min(MOST_BLOCKS, Math.floor(pairs / LEAST_BLOCK_LENGTH)));
  const blocks: BlockSums[] = [];
  for (let start = 1, segment = 0; blocks.length < count;) {
    const blockEnd = 1 + Math.round(pairs * (blocks.length + 1) / count);
    const block = { count: 0, squares: 0, products: 0, earlierSquares: 0 };
    while (start < blockEnd) {
      const earlierCenter = centers[segment];
      const isBreak = start === edges[segment + 1];
      if (isBreak) segment++;
      const end = isBreak ? start + 1 : Math.min(blockEnd, edges[segment + 1]);
      addRun(block, features, start, end, centers[segment], earlierCenter);
      start = end;
    }
    blocks.push(block);
  }
  return blocks;
}

/** Maximises the Gaussian likelihood, given the first point, over a grid of coefficients. */
export function fitAutoregression(features: FeatureSums, breakpoints: readonly number[]): Autoregression {
  const { sums, squareSums, lagSums } = features;
  const rows = sums.rows - 1;
  const edges = [0, ...breakpoints, rows];
  const centers = edges.slice(1).map((end, i) => meanBetween(sums, edges[i], end));
  const blocks = blockSums(features, edges, centers);
  const floor = NOISE_FLOOR * 2 * (squareSums[rows] - lagSums[rows]) / rows;
  const errors = COEFFICIENTS.map((coefficient) => {
    let logs = 0;
    for (const { count, squares, products, earlierSquares } of blocks) {
      const innovations = squares - 2 * coefficient * products + coefficient ** 2 * earlierSquares;
      logs += count * Math.log(Math.max(floor, innovations / count));
    }
    return Math.exp(logs / (rows - 1));
  });
  const best = argMin(errors);
  const explained = sum(centers.map((center, i) => (edges[i + 1] - edges[i]) * dot(center, center)));
  const risk = Math.max(floor, (squareSums[rows] - explained) / rows);
  return { coefficient: COEFFICIENTS[best], error: errors[best], independentError: errors[0], risk };
}
