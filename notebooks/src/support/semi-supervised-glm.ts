/** The design of Tu, Liu and Mao, with the baselines and starting values that they compare. */
import { datasetOfMatrix } from "../../../lib/data/dataset.ts";
import { rowOf, zeros } from "../../../lib/numeric/matrix.ts";
import { columnSums, linearPredictor } from "../../../lib/numeric/rows.ts";
import { logistic } from "../../../lib/numeric/special.ts";
import { addScaled, dot, range } from "../../../lib/numeric/vector.ts";
import { Dataset, distributedFit, glm, Shards } from "../../../mod.ts";
import { correlatedNormals } from "./correlated.ts";
import type { Random } from "./tools.ts";

export const BETA: number[] = Array.from({ length: 20 }, (_, j) => 1 - j / 20);

export function errorOf(coefficients: ArrayLike<number>): number {
  return Math.hypot(...BETA.map((truth, j) => coefficients[j] - truth));
}

export function draw(size: number, family: "gaussian" | "binomial", random: Random): Dataset {
  const x = zeros(size, BETA.length), y = new Float64Array(size);
  for (let i = 0; i < size; i++) {
    rowOf(x, i).set(correlatedNormals(random, BETA.length, 0.5));
    const eta = dot(rowOf(x, i), BETA);
    y[i] = family === "gaussian" ? eta + random.normal() : +(random.uniform() < logistic(eta));
  }
  return datasetOfMatrix(x, y);
}

/** `count` shards of `labeled`, each with `extra` of the rows of `pool`, whose targets are not used. */
export function shardsOf(labeled: Dataset, pool: Dataset, count: number, extra: number): Promise<Shards> {
  return Shards.split(labeled, {
    count,
    shuffle: false,
    unlabeled: extra ? pool.subset(range(count * extra)) : undefined,
  });
}

function part(data: Dataset, count: number, index: number): Dataset {
  const size = data.rowCount / count;
  return data.subset(range(size).map((row) => row + index * size));
}

/** The mean over rows of x (x·b − y); without `y`, of x x·b. */
function gradient(data: Dataset, b: ArrayLike<number>, y?: Float64Array): Float64Array {
  const residuals = linearPredictor(data, new Float64Array(b)).map((eta, i) => eta - (y?.[i] ?? 0));
  return columnSums(data, residuals).map((total) => total / data.rowCount);
}

/** The mean of x x·b over the rows of both. */
function curvatureTimes(a: Dataset, b: Dataset, vector: ArrayLike<number>): Float64Array {
  const share = a.rowCount / (a.rowCount + b.rowCount);
  return addScaled(gradient(a, vector).map((value) => share * value), gradient(b, vector), 1 - share);
}

/** Table 2: N |gradient|² / p at the truth, for the labelled loss, the naive one and the first shard's surrogate. */
export function gradientSizes(labeled: Dataset, pool: Dataset, count: number, start: readonly number[]): number[] {
  const naive = addScaled(curvatureTimes(labeled, pool, BETA), gradient(labeled, BETA.map(() => 0), labeled.y), 1);
  const move = curvatureTimes(part(labeled, count, 0), part(pool, count, 0), BETA.map((truth, j) => truth - start[j]));
  return [gradient(labeled, BETA, labeled.y), naive, addScaled(move, gradient(labeled, start, labeled.y), 1)]
    .map((vector) => labeled.rowCount * dot(vector, vector) / BETA.length);
}

/** The baseline that fills in the missing targets with the current fit before each supervised step. */
export async function imputedSteps(
  labeled: Dataset,
  pool: Dataset,
  count: number,
  start: readonly number[],
  steps: number,
): Promise<(readonly number[])[]> {
  const path = [start], rowsOf = (data: Dataset): Float64Array[] => Array.from(data.y, (_, i) => data.row(i));
  while (path.length <= steps) {
    const parts = Array.from(range(count), (shard) => {
      const [own, extra] = [labeled, pool].map((data) => part(data, count, shard));
      return Dataset.fromArrays([...rowsOf(own), ...rowsOf(extra)], [
        ...own.y,
        ...linearPredictor(extra, new Float64Array(path.at(-1)!)),
      ]);
    });
    const once = { start: path.at(-1), proximal: 0, safeguard: false, maxIterations: 1, workers: 1 };
    path.push((await distributedFit(glm({ intercept: false }), await Shards.from(parts), once)).coefficients);
  }
  return path;
}

// The paper gives no step size. This is one over the largest eigenvalue of the features' covariance.
const STEP = 1 / 3;

function batchGradient(shard: Dataset, b: Float64Array, random: Random): Float64Array {
  const batch = shard.subset(random.sample(shard.rowCount, shard.rowCount / 10));
  return gradient(batch, b, batch.y);
}

/** Ten steps along the mean of the shards' batch gradients. */
export function batchSgdStart(labeled: Dataset, count: number, random: Random): number[] {
  const b = new Float64Array(BETA.length), shards = Array.from(range(count), (shard) => part(labeled, count, shard));
  for (let t = 0; t < 10; t++) {
    for (const own of shards.map((shard) => batchGradient(shard, b, random))) addScaled(b, own, -STEP / count);
  }
  return Array.from(b);
}

/** The mean of the shards' own ten falling steps. */
export function localSgdStart(labeled: Dataset, count: number, random: Random): number[] {
  const average = new Float64Array(BETA.length);
  for (const index of range(count)) {
    const b = new Float64Array(BETA.length), shard = part(labeled, count, index);
    for (let t = 0; t < 10; t++) addScaled(b, batchGradient(shard, b, random), -STEP / (t + 1));
    addScaled(average, b, 1 / count);
  }
  return Array.from(average);
}
