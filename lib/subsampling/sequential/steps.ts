import type { Dataset } from "../../data/dataset.ts";
import type { SingleIndex } from "../../learners/linear/single_index.ts";
import { objectiveOf } from "../../learners/traits.ts";
import { cholesky, solve } from "../../numeric/cholesky.ts";
import { diagonal, type Matrix, multiplyVector, scaled } from "../../numeric/matrix.ts";
import { halvedSteps, penalized } from "../../numeric/newton.ts";
import { addScaled, dot, norm, type Numbers, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { averageOf, covarianceOf } from "../estimate.ts";
import { fitObjective, objectiveAbout, reportedOf } from "../objective_sampling.ts";
import type { Covariances } from "../variance.ts";
import { profileOf } from "./order_check.ts";
import { runPositions, type Runs } from "./runs.ts";
import type { OneStepState } from "./state.ts";

/** When to stop. */
export interface StoppingRule {
  /** The most runs to add. */
  readonly runs: number;
  readonly precision?: number;
  readonly tolerance?: number;
}

/** The state after adding runs, and why that stopped. */
export interface Progress {
  readonly state: OneStepState;
  /** The last run that was read, if any. */
  readonly rows?: Dataset;
  /** Why runs of this size cannot be used, completing "A run ...". */
  readonly failure?: string;
  /** Whether a precision or a tolerance was reached. */
  readonly reached?: boolean;
}

/** One run's estimate. */
interface RunFit {
  readonly theta: Float64Array;
  readonly aliased: readonly number[];
  readonly failure?: string;
  readonly center?: Float64Array;
}

const LEAST_RUNS = 10;

function indexOfState({ learner }: Runs, { center }: OneStepState): SingleIndex | undefined {
  const plain = objectiveOf(learner).singleIndex;
  return plain && { ...plain, center: center && Float64Array.from(center) };
}

/** Each usable run's estimate of the coefficients. */
export function runEstimates(runs: Runs, state: OneStepState): Float64Array[] {
  const index = indexOfState(runs, state);
  const thetas = state.steps.map((step) => Float64Array.from(step));
  return thetas.map((theta) => reportedOf(theta, index)?.coefficients ?? theta);
}

/** The multiples of the covariance between runs that are the two covariances of the mean of `count` of them. */
export function errorFactors(
  { size, rowCount, overlap }: OneStepState,
  count: number,
): Record<keyof Covariances, number> {
  const share = size / rowCount;
  // Runs that may overlap vary about the full fit by only 1 − share of their variance about the truth.
  if (overlap) return { aboutFullFit: 1 / count, aboutTruth: 1 / count + share / (1 - share) };
  return { aboutFullFit: Math.max(0, 1 / count - share), aboutTruth: 1 / count };
}

/** A run's share of the learner's penalty. */
export function runPenalty({ learner, rowCount }: Runs, rows: Dataset): Matrix | undefined {
  const penalty = objectiveOf(learner).penalty?.(rows);
  return penalty && scaled(penalty, rows.rowCount / rowCount);
}

/** One Newton step from `mean`, halved while it makes the run's loss worse. */
function newtonStep(runs: Runs, index: SingleIndex | undefined, mean: Float64Array, rows: Dataset): RunFit {
  const objective = objectiveAbout(objectiveOf(runs.learner), index);
  const penalty = runPenalty(runs, rows);
  const { loss, score, information } = penalized(objective.evaluate(mean, rows, 2), mean, penalty);
  if (!Number.isFinite(loss)) {
    return { theta: mean, aliased: [], failure: "has an infinite loss at the estimate so far" };
  }
  const factor = cholesky(information);
  const step = solve(factor, score);
  const { aliased } = factor;
  for (const { point: theta } of halvedSteps(mean, step, 1e-6)) {
    const penaltyThere = penalty ? dot(multiplyVector(penalty, theta), theta) / 2 : 0;
    const lossThere = objective.evaluate(theta, rows, 0).loss + penaltyThere;
    if (lossThere <= loss + 1e-9 * Math.abs(loss)) return { theta, aliased };
  }
  return { theta: mean, aliased, failure: "gives no step that lowers its loss" };
}

async function stepOn(
  runs: Runs,
  state: OneStepState,
  mean: Float64Array | undefined,
  rows: Dataset,
  job: Job,
): Promise<RunFit> {
  const index = indexOfState(runs, state);
  if (mean && state.method === "one-step") return newtonStep(runs, index, mean, rows);
  const start = mean && { theta: mean, index };
  const fit = await fitObjective(objectiveOf(runs.learner), rows, job, start, runPenalty(runs, rows));
  const failure = fit.failure ?? (mean || rows.rowCount >= runs.rowCount ? undefined : fit.weakness);
  return { theta: fit.theta, aliased: cholesky(fit.information).aliased, failure, center: fit.index?.center };
}

function isReached(runs: Runs, state: OneStepState, { precision, tolerance }: StoppingRule): boolean {
  const count = state.steps.length;
  // Checking costs as much as all earlier estimates, so it thins out as they grow.
  if (count < LEAST_RUNS || (precision ?? tolerance) === undefined || count % Math.ceil(count / 100)) return false;
  const estimates = runEstimates(runs, state);
  const { aboutTruth } = errorFactors(state, count);
  const change = norm(addScaled(averageOf(estimates), averageOf(estimates.slice(0, -1)), -1));
  return change < (tolerance ?? 0) ||
    precision !== undefined &&
      diagonal(covarianceOf(estimates)).every((spread) => spread * aboutTruth <= precision ** 2);
}

/** Adds runs to a state: the first is fitted in full, and each later one takes a step from the mean so far. */
export async function addRuns(runs: Runs, from: OneStepState, rule: StoppingRule, job: Job): Promise<Progress> {
  const steps = [...from.steps];
  const profiles = [...from.profiles];
  const positionOf = runPositions(from);
  const most = steps.length + rule.runs;
  let state = { ...from, steps, profiles };
  let total: Float64Array | undefined;
  let rows: Dataset | undefined;
  const add = (theta: Numbers): void => {
    total = addScaled(total ?? new Float64Array(theta.length), theta, 1);
  };
  steps.forEach(add);
  while (steps.length < most) {
    const position = positionOf(profiles.length);
    if (position === undefined) break;
    await job.checkpoint();
    rows = await runs.read(position, state.size);
    const mean = total?.map((sum) => sum / steps.length);
    profiles.push(profileOf(rows));
    const { theta, aliased, failure, center } = await stepOn(runs, state, mean, rows, job);
    if (!mean) state = { ...state, aliased, center: center && toArray(center) };
    const flaw = failure ?? (aliased.join() === state.aliased.join() ? undefined : "lacks a rare level");
    const skipped = profiles.length - steps.length;
    if (flaw) {
      const firstRunLacked = aliased.length < state.aliased.length;
      const skipsTooMany = skipped > Math.max(2, profiles.length / 10);
      if (!mean || firstRunLacked || skipsTooMany) return { state, failure: flaw };
      continue;
    }
    steps.push(toArray(theta));
    add(theta);
    job.progress(steps.length, most);
    if (isReached(runs, state, rule)) return { state, rows, reached: true };
  }
  return { state, rows };
}
