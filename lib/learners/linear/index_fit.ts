import type { Dataset } from "../../data/dataset.ts";
import { multiply } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, type NewtonFit, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { columnMeans } from "../../numeric/rows.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import type { Learner } from "../learner.ts";
import { objectiveOf } from "../traits.ts";
import { type Unbounded, unboundedTerms } from "../unbounded.ts";
import { inOwnTerms, minimizeOrthonormal, orthonormalIfNeeded } from "./orthonormal.ts";
import { evaluateIndex, indexOf, type SingleIndex, singleIndexObjective, uncentering } from "./single_index.ts";

const CHUNK_ROWS = 32_768;

/** A last Newton step that moves some η by more than this shows that the loss has no minimum. */
export const UNBOUNDED_STEP = 0.02;

interface Chunks {
  readonly learner: Learner;
  readonly center?: Float64Array;
  readonly theta: Float64Array;
  readonly data: Dataset;
  readonly count: number;
}

export function evaluateChunk({ learner, center, theta, data, count }: Chunks, chunk: number): Evaluation {
  const rows = data.slice(...chunkBounds(data.rowCount, count, chunk));
  return evaluateIndex({ ...objectiveOf(learner).singleIndex!, center }, theta, rows, 2);
}

/** A fit in centred coordinates; `index` maps it back. */
export interface IndexFit extends Pick<NewtonFit, "theta" | "factor" | "loss" | "converged"> {
  readonly index: SingleIndex;
  /** Present if the loss keeps falling as some coefficients grow, and says which, for the features as they are. */
  readonly unbounded?: Unbounded;
  /** Whether the features are so nearly collinear that their sums of products would not do. */
  readonly neededQR: boolean;
}

/** Minimises the objective of a single-index learner over the rows of `data`, on the worker pool if they are many. */
export async function fitIndex(learner: Learner, data: Dataset, job: Job): Promise<IndexFit> {
  const objective = objectiveOf(learner);
  const uncentered = objective.singleIndex!;
  const center = uncentered.intercept ? columnMeans(data, data.weights) : undefined;
  const index = { ...uncentered, center };
  const count = Math.ceil(data.rowCount / CHUNK_ROWS);
  const penalty = objective.penalty?.(data);
  const workload = { count, cost: data.rowCount * (data.featureCount + 10) ** 2 / 4, stage: "Newton step" };
  const task = { module: import.meta.url, run: evaluateChunk };
  const start = singleIndexObjective(index).start(data);
  const plain = await newtonAsync(async (theta) => {
    const parts = await parallelMap(task, { learner, center, theta, data, count }, workload, job);
    return penalized(sumEvaluations(parts), theta, penalty);
  }, start);

  const orthonormal = orthonormalIfNeeded(index, data, plain, penalty);
  const fit = orthonormal ? await minimizeOrthonormal(orthonormal, start, job) : plain;
  const { theta, step, factor } = orthonormal ? inOwnTerms(orthonormal, fit) : fit;

  // Under separation each step moves some η by a constant however flat the loss; otherwise the steps vanish.
  const moves = indexOf(index, step, data).filter((_, row) => data.weights?.[row] !== 0);
  const [low, high] = extent(moves);
  // A continuous target cannot be separated, and a large one leaves large steps from rounding alone.
  const isContinuous = "dispersed" in uncentered.rowLoss && uncentered.rowLoss.dispersed;
  const separated = !isContinuous && (fit.lostRank || Math.max(-low, high) > UNBOUNDED_STEP);
  const found = { index, theta, factor, loss: fit.loss, converged: fit.converged, neededQR: orthonormal !== undefined };
  if (!separated) return found;
  const jacobian = uncentering(index, theta.length);
  return {
    ...found,
    unbounded: unboundedTerms(fit, orthonormal ? multiply(jacobian, orthonormal.jacobian) : jacobian),
  };
}
