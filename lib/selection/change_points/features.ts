import { cholesky, solveLower } from "../../numeric/cholesky.ts";
import { identity, type Matrix, multiply, rowOf, transpose, zeros } from "../../numeric/matrix.ts";
import type { Random } from "../../numeric/random.ts";
import { addScaled, argMax, extent, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { SearchSettings } from "./exact.ts";
import { type Distances, distancesOf } from "./kernels.ts";
import { reordered, type Series } from "./series.ts";

/** A few centred features of each point, which stand in for the kernel's feature space. */
export interface FeatureSums {
  /** Row t is the sum of the features of the first t points. */
  readonly sums: Matrix;
  /** Entry t is the sum of the squared lengths of the first t points. */
  readonly squareSums: Float64Array;
  /** Entry t is the sum of the inner products of neighbours among the first t points. */
  readonly lagSums: Float64Array;
  /** The greatest squared length of a point. */
  readonly largestSquare: number;
}

export const DEFAULT_LANDMARKS = 32;

const POOL_SIZE = 2000;
const TILE = 3072;
const NEGLIGIBLE = 1e-9;

/** The inner products (d²(x, o) + d²(y, o) − d²(x, y)) / 2 of a series, with one of its points as the origin o. */
class InnerProducts {
  readonly norms: Float64Array;
  readonly #series: Series;
  readonly #distances: Distances;

  constructor(series: Series, search: SearchSettings, origin: number) {
    this.#series = series;
    this.#distances = distancesOf(search);
    this.norms = new Float64Array(series.rows);
    this.#distances(series, origin, 0, series.rows, this.norms);
  }

  /** Fills `out` with the inner products of `point` and the points that start at `from`. */
  products(point: number, from: number, out: Float64Array): Float64Array {
    const { norms } = this;
    const own = norms[point];
    this.#distances(this.#series, point, from, from + out.length, out);
    for (let i = 0; i < out.length; i++) out[i] = (own + norms[from + i] - out[i]) / 2;
    return out;
  }
}

/** A position drawn in proportion to `weights`; −1 if rounding takes the draw past the last. */
function drawWeighted(weights: Float64Array, random: Random): number {
  let left = random.uniform() * sum(weights);
  for (let i = 0; i < weights.length; i++) {
    left -= weights[i];
    if (weights[i] > 0 && left <= 0) return i;
  }
  return -1;
}

/** Randomly pivoted Cholesky: each landmark is drawn in proportion to what the earlier ones leave unexplained. */
function drawLandmarks(pool: InnerProducts, most: number, random: Random): number[] {
  const unexplained = pool.norms.slice();
  const floor = NEGLIGIBLE * extent(unexplained)[1];
  const landmarks: number[] = [];
  const directions: Float64Array[] = [];
  while (landmarks.length < most && sum(unexplained) > 0) {
    const pivot = drawWeighted(unexplained, random);
    if (pivot < 0) continue;
    const direction = pool.products(pivot, 0, new Float64Array(unexplained.length));
    for (const earlier of directions) addScaled(direction, earlier, -earlier[pivot]);
    const length = Math.sqrt(unexplained[pivot]);
    for (let i = 0; i < direction.length; i++) {
      direction[i] /= length;
      unexplained[i] -= direction[i] ** 2;
      if (unexplained[i] < floor) unexplained[i] = 0;
    }
    landmarks.push(pivot);
    directions.push(direction);
  }
  return landmarks;
}

/** Turns the features in rows 1, 2, ... into running sums of centred features, in place. */
function accumulate(sums: Matrix): FeatureSums {
  const { rows, columns, values } = sums;
  const center = new Float64Array(columns);
  const first = values.slice(columns, 2 * columns);
  for (let i = 1, at = columns; i < rows; i++) {
    for (let j = 0; j < columns; j++, at++) {
      values[at] -= first[j];
      center[j] += values[at];
    }
  }
  for (let j = 0; j < columns; j++) center[j] /= rows - 1;
  const previous = new Float64Array(columns);
  const squareSums = new Float64Array(rows);
  const lagSums = new Float64Array(rows);
  let largestSquare = 0;
  for (let i = 1, at = columns; i < rows; i++) {
    let square = 0;
    let lagProduct = 0;
    for (let j = 0; j < columns; j++, at++) {
      const feature = values[at] - center[j];
      square += feature * feature;
      lagProduct += feature * previous[j];
      previous[j] = feature;
      values[at] = values[at - columns] + feature;
    }
    squareSums[i] = squareSums[i - 1] + square;
    lagSums[i] = lagSums[i - 1] + lagProduct;
    if (square > largestSquare) largestSquare = square;
  }
  return { sums, squareSums, lagSums, largestSquare };
}

/** Each point's coordinates in the span of the landmarks, after a row of zeros. */
async function landmarkFeatures(series: Series, search: SearchSettings, most: number, job: Job): Promise<Matrix> {
  const { rows } = series;
  const random = job.random("landmarks");
  const pool = Array.from(random.sample(rows, Math.min(rows, Math.max(POOL_SIZE, most))));
  const whole = new InnerProducts(series, search, pool[0]);
  // The farthest point keeps a sample of a mostly constant series from being all alike.
  pool.push(argMax(whole.norms));
  const landmarks = drawLandmarks(new InnerProducts(reordered(series, pool), search, 0), most, random).map((at) =>
    pool[at]
  );

  const rank = landmarks.length;
  const gram = zeros(rank);
  landmarks.forEach((a, i) => landmarks.forEach((b, j) => whole.products(a, b, rowOf(gram, i).subarray(j, j + 1))));
  const factor = cholesky(gram);
  const whitening = identity(rank);
  for (let j = 0; j < rank; j++) whitening.values.set(solveLower(factor, rowOf(whitening, j)), j * rank);

  const features = zeros(rows + 1, rank);
  for (let from = 0; from < rows; from += TILE) {
    const products = zeros(rank, Math.min(TILE, rows - from));
    landmarks.forEach((landmark, j) => whole.products(landmark, from, rowOf(products, j)));
    features.values.set(multiply(transpose(products), whitening).values, (from + 1) * rank);
    job.progress(from, rows, "features");
    await job.checkpoint();
  }
  return features;
}

/** The features of a series, in O(rows × landmarks) memory. Where the kernel's own are finite, they are used. */
export async function featureSums(
  series: Series,
  search: SearchSettings,
  landmarks: number,
  job: Job,
): Promise<FeatureSums> {
  const { rows, columns, values } = series;
  const isExplicit = search.kernel === "linear" || search.kernel === "hermite";
  if (!isExplicit) return accumulate(await landmarkFeatures(series, search, landmarks, job));
  const features = zeros(rows + 1, columns);
  features.values.set(values.subarray(0, rows * columns), columns);
  return accumulate(features);
}

/** The mean features of the points from `start` up to but not including `end`. */
export function meanBetween(sums: Matrix, start: number, end: number): Float64Array {
  const base = rowOf(sums, start);
  return rowOf(sums, end).map((total, j) => (total - base[j]) / (end - start));
}
