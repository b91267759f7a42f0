import type { Dataset } from "../../data/dataset.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { type Matrix, multiply, scaled } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, type NewtonFit, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { uniformAt } from "../../numeric/random.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { extent, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import type { Objective } from "../objective.ts";
import { type Unbounded, unboundedTerms } from "../unbounded.ts";
import { chordMethod } from "./chord_method.ts";
import { evaluateOnKernel } from "./index_kernel.ts";
import { inOwnTerms, minimizeOrthonormal, orthonormalIfNeeded } from "./orthonormal.ts";
import { indexOf, type SingleIndex, singleIndexObjective, uncentering } from "./single_index.ts";

const CHUNK_ROWS = 8192;
const MOST_CHUNKS = 32;

/** A last Newton step that moves some η by more than this shows that the loss has no minimum. */
export const UNBOUNDED_STEP = 0.02;

/** How many pieces a pass over the rows is cut into, for the worker pool. */
export function chunkCount({ rowCount }: Dataset): number {
  return Math.max(1, Math.min(MOST_CHUNKS, Math.ceil(rowCount / CHUNK_ROWS)));
}

interface Chunks {
  readonly index: SingleIndex;
  readonly theta: Float64Array;
  readonly order: 1 | 2;
  readonly data: Dataset;
}

export function evaluateChunk({ index, theta, order, data }: Chunks, chunk: number): Evaluation {
  const count = chunkCount(data);
  const rows = count > 1 ? data.slice(...chunkBounds(data.rowCount, count, chunk)) : data;
  return evaluateOnKernel(index, theta, rows, order);
}

function evaluator(
  index: SingleIndex,
  data: Dataset,
  penalty: Matrix | undefined,
  job: Job,
): (theta: Float64Array, order?: 1 | 2) => Promise<Evaluation> {
  const task = { module: import.meta.url, run: evaluateChunk };
  const size = data.featureCount + 10;
  // The labels can be as many as the rows, and would be copied to each thread.
  const rows = data.groups ? data.with({ groups: undefined, groupLabels: undefined }) : data;
  return async (theta, order = 2) => {
    const cost = data.rowCount * size * (order === 2 ? size / 4 : 8);
    const workload = { count: chunkCount(data), cost, stage: "Newton step" };
    const parts = await parallelMap(task, { index, theta, order, data: rows }, workload, job);
    return penalized(sumEvaluations(parts), theta, penalty);
  };
}

/** A fit in centred coordinates; `index` maps it back. */
export interface IndexFit extends Pick<NewtonFit, "theta" | "factor" | "loss" | "converged"> {
  readonly index: SingleIndex;
  /** Present if the loss keeps falling as some coefficients grow, and says which, for the features as they are. */
  readonly unbounded?: Unbounded;
  /** Whether the features are so nearly collinear that their sums of products would not do. */
  readonly neededQR: boolean;
}

function centeredOn(rows: Dataset, index: SingleIndex): SingleIndex {
  return { ...index, center: index.intercept ? columnMeans(rows, rows.weights) : undefined };
}

/** Under separation each step moves some η by a constant however flat the loss; otherwise the steps vanish. */
function isSeparated(index: SingleIndex, fit: Pick<NewtonFit, "step" | "lostRank">, data: Dataset): boolean {
  // A continuous target cannot be separated, and a large one leaves large steps from rounding alone.
  if (index.rowLoss.errorScale) return false;
  const moves = indexOf(index, fit.step, data);
  const [low, high] = extent(data.weights ? moves.filter((_, row) => data.weights?.[row] !== 0) : moves);
  return fit.lostRank || Math.max(-low, high) > UNBOUNDED_STEP;
}

const SAMPLE = { share: 1 / 24, leastRows: 4096, leastPerTerm: 100, mostShare: 1 / 4 };
const SAMPLE_SEARCH = { maxSteps: 12, tolerance: 1e-6 };

/**
 * For many rows: Newton's method on a sample, and then the chord method on all. Gives nothing unless the sample has a
 * well-conditioned minimum, which also proves that the data are not separated.
 */
async function fitFromSample(
  uncentered: SingleIndex,
  data: Dataset,
  penalty: Matrix | undefined,
  job: Job,
): Promise<IndexFit | undefined> {
  const { rowCount, weights } = data;
  const size = Math.ceil(Math.max(SAMPLE.share * rowCount, SAMPLE.leastRows, SAMPLE.leastPerTerm * data.featureCount));
  if (size > SAMPLE.mostShare * rowCount) return undefined;
  // A target out of range must be named by its place among all rows.
  uncentered.rowLoss.start(data);
  const sample = data.subset(range(size).map((i) => Math.floor((i + uniformAt(0, i)) * rowCount / size)));
  const share = weights && sample.weights ? sum(sample.weights) / sum(weights) : size / rowCount;
  if (share === 0) return undefined;

  const index = centeredOn(sample, uncentered);
  const evaluateSample = evaluator(index, sample, penalty && scaled(penalty, share), job);
  const pilot = await newtonAsync(evaluateSample, singleIndexObjective(index).start(sample), SAMPLE_SEARCH);
  const hasFullRank = pilot.factor.aliased.length === 0 && !isIllConditioned(pilot.factor);
  if (!pilot.converged || !hasFullRank || isSeparated(index, pilot, sample)) return undefined;

  const start = { theta: pilot.theta, factor: cholesky(scaled(pilot.information, 1 / share)) };
  const fit = await chordMethod(evaluator(index, data, penalty, job), start);
  return fit && !isIllConditioned(fit.factor) ? { ...fit, index, converged: true, neededQR: false } : undefined;
}

/**
 * Minimises the objective of a family over the rows of `data`, on the worker pool if they are many. `near` is a fit to
 * the same rows under a like loss.
 */
export async function fitIndex(objective: Objective, data: Dataset, job: Job, near?: IndexFit): Promise<IndexFit> {
  const uncentered = objective.singleIndex!;
  const penalty = objective.penalty?.(data);
  const quick = near ? undefined : await fitFromSample(uncentered, data, penalty, job);
  if (quick) return quick;

  const index = near ? { ...uncentered, center: near.index.center } : centeredOn(data, uncentered);
  // Separation is told by how much information has vanished since the start.
  const start = near && !near.unbounded ? near.theta : singleIndexObjective(index).start(data);
  const plain = await newtonAsync(evaluator(index, data, penalty, job), start);
  const orthonormal = orthonormalIfNeeded(index, data, plain, penalty);
  const fit = orthonormal ? await minimizeOrthonormal(orthonormal, start, job) : plain;
  const { theta, step, factor } = orthonormal ? inOwnTerms(orthonormal, fit) : fit;

  const found = { index, theta, factor, loss: fit.loss, converged: fit.converged, neededQR: orthonormal !== undefined };
  if (!isSeparated(index, { step, lostRank: fit.lostRank }, data)) return found;
  const jacobian = uncentering(index, theta.length);
  return {
    ...found,
    unbounded: unboundedTerms(fit, orthonormal ? multiply(jacobian, orthonormal.jacobian) : jacobian),
  };
}
