import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { LinearState } from "../../learners/linear/single_index.ts";
import { classify, type MarginState } from "../../learners/margin/margin.ts";
import { traitsOf } from "../../learners/traits.ts";
import { type Matrix, multiplyTransposed } from "../../numeric/matrix.ts";
import { addScaled, gather } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";

/** A candidate fitted to all rows. */
export interface Fitted {
  readonly learner: Learner;
  readonly boundaries: readonly LinearState[];
}

/** What is refitted. `data` already holds the products of features, if the candidates use any. */
export interface Perturbing {
  readonly fits: readonly Fitted[];
  readonly data: Dataset;
  readonly replicates: number;
  readonly method: "refit" | "sandwich";
}

/** One candidate under one random weighting. */
export interface Perturbed {
  readonly boundaries: readonly LinearState[];
  /** The mean of weight × (missed − the plain fit's training error): a draw of the error of the error rate. */
  readonly errorShift: number;
}

const CHUNKS = 10;

/** The boundaries in the state of a linear classifier; nothing for any other state. */
export function boundariesOf(state: unknown): readonly LinearState[] | undefined {
  const { boundaries, intercept, slopes } = (state ?? {}) as Partial<MarginState & LinearState>;
  if (boundaries) return boundaries;
  return typeof intercept === "number" && slopes?.length
    ? [{ intercept, slopes: new Float64Array(slopes) }]
    : undefined;
}

/** For each boundary, how it moves per unit of each row's weight. */
export function influencesOf({ learner, boundaries }: Fitted, data: Dataset): Matrix[] {
  return traitsOf(learner).margin!.problems(data).map((problem, i) => problem.influence(boundaries[i]));
}

type Refit = (weights: Float64Array) => readonly LinearState[] | Promise<readonly LinearState[]>;

function refitOf(fitted: Fitted, { data, method }: Perturbing, job: Job): Refit {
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

/** Standard exponential weights, the same for every candidate. The rows of a group share one. */
function weightsOf({ groups, groupLabels, rowCount }: Dataset, replicate: number, job: Job): Float64Array {
  const random = job.random("perturbation", replicate);
  const draws = new Float64Array(groups ? groupLabels!.length : rowCount).map(() => random.exponential());
  return groups ? gather(draws, groups) : draws;
}

function errorOf(boundaries: readonly LinearState[], data: Dataset, weights?: Float64Array, offset = 0): number {
  const codes = classify(boundaries, data);
  let total = 0;
  for (let i = 0; i < codes.length; i++) total += (weights?.[i] ?? 1) * (+(codes[i] !== data.y[i]) - offset);
  return total / codes.length;
}

export async function perturbChunk(input: Perturbing, index: number, job: Job): Promise<Perturbed[]> {
  const { data, replicates } = input;
  const fitted = input.fits[Math.floor(index / CHUNKS)];
  const [from, to] = chunkBounds(replicates, CHUNKS, index % CHUNKS);
  const draws: Perturbed[] = [];
  const refit = refitOf(fitted, input, job);
  const trainingError = errorOf(fitted.boundaries, data);
  for (let replicate = from; replicate < to; replicate++) {
    const weights = weightsOf(data, replicate, job);
    const boundaries = await refit(weights);
    draws.push({ boundaries, errorShift: errorOf(boundaries, data, weights, trainingError) });
    await job.checkpoint();
  }
  return draws;
}

/** A rough count of the operations in one fit. */
export function costOfFit({ rowCount, featureCount }: Dataset): number {
  return 2 * (rowCount + 50) * (featureCount + 10) ** 2;
}

/** Every replicate of every candidate, on the worker pool. */
export async function perturb(input: Perturbing, job: Job): Promise<Perturbed[][]> {
  const { fits, data, replicates } = input;
  const count = CHUNKS * fits.length;
  const workload = { count, cost: fits.length * replicates * costOfFit(data), stage: "perturbations" };
  const chunks = await parallelMap({ module: import.meta.url, run: perturbChunk }, input, workload, job);
  return fits.map((_, i) => chunks.slice(i * CHUNKS, (i + 1) * CHUNKS).flat());
}
