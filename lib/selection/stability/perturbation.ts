import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { LinearState } from "../../learners/linear/single_index.ts";
import { classify, type MarginState } from "../../learners/margin/margin.ts";
import { mapReplicates, refitChunk, type Replicated } from "../../learners/reweighting.ts";
import { traitsOf } from "../../learners/traits.ts";
import { type Matrix, multiplyTransposed } from "../../numeric/matrix.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";

/** A candidate fitted to all rows. */
export interface FittedCandidate {
  readonly learner: Learner;
  readonly boundaries: readonly LinearState[];
}

/** What is refitted. `data` already holds the products of features, if the candidates use any. */
export interface PerturbationInput extends Replicated {
  readonly fits: readonly FittedCandidate[];
  readonly data: Dataset;
  readonly method: "refit" | "sandwich";
}

/** One candidate under one random weighting. */
export interface Replicate {
  readonly boundaries: readonly LinearState[];
  /** The mean of weight × (missed − the plain fit's training error): a draw of the error of the error rate. */
  readonly errorShift: number;
}

/** The boundaries in the state of a linear classifier; nothing for any other state. */
export function boundariesOf(state: unknown): readonly LinearState[] | undefined {
  const { boundaries, intercept, slopes } = (state ?? {}) as Partial<MarginState & LinearState>;
  if (boundaries) return boundaries;
  return typeof intercept === "number" && slopes?.length
    ? [{ intercept, slopes: new Float64Array(slopes) }]
    : undefined;
}

/** For each boundary, how it moves per unit of each row's weight. */
export function influencesOf({ learner, boundaries }: FittedCandidate, data: Dataset): Matrix[] {
  return traitsOf(learner).margin!.problems(data).map((problem, i) => problem.influence(boundaries[i]));
}

type Refit = (weights: Float64Array) => readonly LinearState[] | Promise<readonly LinearState[]>;

function refitOf(fitted: FittedCandidate, { data, method }: PerturbationInput, job: Job): Refit {
  const { learner, boundaries } = fitted;
  if (method === "sandwich") {
    const influences = influencesOf(fitted, data);
    return (weights) =>
      boundaries.map(({ intercept, slopes }, i) => {
        const move = multiplyTransposed(influences[i], weights.map((weight) => weight - 1));
        return { intercept: intercept + move[0], slopes: addScaled(move.slice(1), slopes, 1) };
      });
  }
  const problems = traitsOf(learner).margin?.problems(data);
  const quiet = job.with({ warnings: new Set() });
  if (problems) return (weights) => Promise.all(problems.map((problem, i) => problem.fit(weights, job, boundaries[i])));
  return async (weights) => boundariesOf(await learner.fit(data.with({ weights }), quiet))!;
}

function errorRate(boundaries: readonly LinearState[], data: Dataset, weights?: Float64Array, offset = 0): number {
  const codes = classify(boundaries, data);
  let total = 0;
  for (let i = 0; i < codes.length; i++) total += (weights?.[i] ?? 1) * (+(codes[i] !== data.y[i]) - offset);
  return total / codes.length;
}

/** Refits a candidate under standard exponential weights, which are the same for every candidate. */
export function perturbChunk(input: PerturbationInput, item: number, job: Job): Promise<Replicate[]> {
  const { data, fits } = input;
  return refitChunk(input, item, job, (index) => {
    const refitBoundaries = refitOf(fits[index], input, job);
    const trainingError = errorRate(fits[index].boundaries, data);
    return {
      rows: data,
      factors(replicate) {
        const random = job.random("perturbation", replicate);
        return () => random.exponential();
      },
      async refit(weights) {
        const boundaries = await refitBoundaries(weights);
        return { boundaries, errorShift: errorRate(boundaries, data, weights, trainingError) };
      },
    };
  });
}

/** Every replicate of every candidate, on the worker pool. */
export function perturb(input: PerturbationInput, job: Job): Promise<Replicate[][]> {
  const { fits, data, replicates } = input;
  const fitCost = 2 * (data.rowCount + 50) * (data.featureCount + 10) ** 2;
  const workload = { count: fits.length, cost: fits.length * replicates * fitCost, stage: "perturbations" };
  return mapReplicates({ module: import.meta.url, run: perturbChunk }, input, workload, job);
}
