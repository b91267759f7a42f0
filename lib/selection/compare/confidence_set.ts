import { cholesky } from "../../numeric/cholesky.ts";
import { normalQuantile } from "../../numeric/distributions.ts";
import { type Matrix, multiply, rowOf, zeros } from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, norm, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { type ComparisonMethod, contrast, emptyRanking, type Ranking, rankModel } from "./contrasts.ts";

/** The settings of the tests. */
export interface TestSettings {
  readonly method: ComparisonMethod;
  readonly level: number;
  readonly replicates: number;
  readonly screening: boolean;
  readonly studentize: boolean;
}

/** Held-out losses, one row per model. Observations that share a cluster, numbered from 0, may be dependent. */
export interface LossTable {
  /** `true` if the losses are pseudo-values of a score that rows do not have one by one, so that ranks mean nothing. */
  readonly meansOnly?: boolean;
  readonly losses: Matrix;
  readonly clusters?: Int32Array;
  /** The number of clusters, or of observations. */
  readonly unitCount: number;
}

interface TestProblem extends TestSettings, LossTable {
  readonly ranking?: Ranking;
  /** Standard normal draws, one row per rival and one column per replicate, the same for every model. */
  readonly normals: Matrix;
  /** A rival that is behind by more standard errors than this is left out. */
  readonly cutoff: number;
}

/** The test that one model is at least as good as each rival. */
export interface ModelTest {
  readonly pValue: number;
  readonly advantages: Float64Array;
}

const TILE = 1024;
const buffers = new WeakMap<TestProblem, Matrix>();

/** The products of every two of the first `count` rows, over the first `length` columns, each row times its factor. */
function gramOf({ columns, values }: Matrix, factors: readonly number[], length: number): Matrix {
  const count = factors.length;
  const gram = zeros(count);
  const tile = zeros(Math.min(TILE, length), count);
  for (let from = 0; from < length; from += TILE) {
    const rowCount = Math.min(TILE, length - from);
    for (let j = 0; j < count; j++) {
      const start = j * columns + from;
      const factor = factors[j];
      for (let i = 0; i < rowCount; i++) tile.values[i * count + j] = factor * values[start + i];
    }
    addScaled(gram.values, crossProducts({ ...rowsOfMatrix(tile), rowCount }).values, 1);
  }
  return gram;
}

/** Replaces the first entries by the sum of each cluster. */
function sumClusters(influences: Float64Array, { clusters, unitCount }: LossTable): Float64Array {
  if (!clusters) return influences;
  const sums = new Float64Array(unitCount);
  for (let i = 0; i < clusters.length; i++) sums[clusters[i]] += influences[i];
  influences.set(sums);
  return sums;
}

/**
 * How many replicates have a least entry of at most `observed`. Gaussian multipliers on the influences give exactly a
 * normal vector with this covariance, so it is drawn from that directly, at a cost that does not grow with the rows.
 */
function countAsExtreme(covariance: Matrix, normals: Matrix, observed: number): number {
  const draws = multiply(cholesky(covariance).lower, { ...normals, rows: covariance.rows });
  const isExtreme = new Uint8Array(draws.columns);
  for (let j = 0, at = 0; j < draws.rows; j++) {
    for (let b = 0; b < draws.columns; b++) if (draws.values[at++] <= observed) isExtreme[b] = 1;
  }
  return sum(isExtreme);
}

export async function testModel(problem: TestProblem, model: number, job: Job): Promise<ModelTest> {
  const { losses, method, ranking, replicates } = problem;
  const n = losses.columns;
  const influences = buffers.get(problem) ?? zeros(losses.rows, n);
  buffers.set(problem, influences);

  const advantages = new Float64Array(losses.rows);
  const factors: number[] = [];
  let observed = Infinity;
  for (let rival = 0; rival < losses.rows; rival++) {
    if (rival === model) continue;
    const slot = rowOf(influences, factors.length);
    const advantage = contrast(method, losses, ranking, [model, rival], slot);
    advantages[rival] = advantage;
    const error = norm(sumClusters(slot, problem)) / n;
    if (!Number.isFinite(error)) {
      throw new RangeError(`Cannot compare mean losses this large: rescale them, or set "method" to "rank-sum"`);
    }
    if (error === 0 && advantage < 0) observed = -Infinity;
    if (error === 0 || advantage > problem.cutoff * error) continue;
    const unit = problem.studentize ? error : 1;
    factors.push(1 / (n * unit));
    observed = Math.min(observed, advantage / unit);
  }
  await job.checkpoint();
  if (observed === Infinity) return { pValue: 1, advantages };
  const count = observed === -Infinity
    ? 0
    : countAsExtreme(gramOf(influences, factors, problem.unitCount), problem.normals, observed);
  return { pValue: (1 + count) / (replicates + 1), advantages };
}

async function testProblemOf(table: LossTable, settings: TestSettings, job: Job): Promise<TestProblem> {
  const { losses } = table;
  const count = losses.rows;
  const ranking = settings.method === "rank-sum" ? emptyRanking(losses) : undefined;
  for (let model = 0; ranking && model < count; model++) {
    rankModel(losses, ranking, model);
    await job.checkpoint();
  }

  const random = job.random("multipliers");
  const normals = zeros(count - 1, settings.replicates);
  for (let at = 0; at < normals.values.length; at++) normals.values[at] = random.normal();

  // Screening may use a tenth of the chance of error, shared among the rivals.
  const screeningChance = (1 - settings.level) / 10 / Math.max(1, count - 1) ** 1.01;
  const cutoff = settings.screening ? -2 * normalQuantile(screeningChance) : Infinity;
  return { ...table, ...settings, ranking, normals, cutoff };
}

export function isKept({ pValue }: ModelTest, level: number): boolean {
  return pValue >= 1 - level;
}

/** Whether the test keeps any of `models`. It stops at the first. */
export async function keepsAny(
  table: LossTable,
  settings: TestSettings,
  models: readonly number[],
  job: Job,
): Promise<boolean> {
  const problem = await testProblemOf(table, settings, job);
  for (const model of models) if (isKept(await testModel(problem, model, job), settings.level)) return true;
  return false;
}

/** Tests every model against all the others, in O(n M³) time and O(n M) memory. */
export async function testModels(table: LossTable, settings: TestSettings, job: Job): Promise<ModelTest[]> {
  const { losses } = table;
  const count = losses.rows;
  const problem = await testProblemOf(table, settings, job);
  const cost = count ** 2 * (losses.columns * (20 + count / 4) + settings.replicates * count / 2);
  return parallelMap({ module: import.meta.url, run: testModel }, problem, { count, cost, stage: "tests" }, job);
}
