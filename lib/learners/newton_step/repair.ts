import { type Dataset, withoutZeroWeights } from "../../data/dataset.ts";
import { rowStart } from "../../numeric/rows.ts";
import { runSteps } from "../../numeric/steps.ts";
import { argMax, complement, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { fitEach } from "../fit_each.ts";
import type { Learner } from "../learner.ts";
import type { LinearState } from "../linear/single_index.ts";
import { solvePath } from "../penalized/path.ts";
import { type NetState, predictorsOf } from "../penalized/settings.ts";
import { classSizes } from "../rare_classes.ts";
import { passCost } from "./expansion.ts";
import { predictorsAt, problemOn } from "./full_fit.ts";
import type { SteppedPath } from "./path_steps.ts";
import { NEEDS_SOLVER, testsOfSplits } from "./sets.ts";

/** A path, with the learners that were fitted. */
interface LearnedPath extends SteppedPath {
  readonly learners: readonly Learner[];
}

/** A state's linear predictors, without what else it holds. */
export function linearStatesOf(state: NetState): LinearState[] {
  return predictorsOf(state).map(({ intercept, slopes }) => ({ intercept, slopes }));
}

/** A feature that is constant in the training rows has no curvature, so the solver would leave its slope as it starts. */
function withoutConstantFeatures(states: readonly LinearState[], training: Dataset): LinearState[] {
  const { values } = training;
  const valueAt = (row: number, j: number): number => values[rowStart(training, row) + j];
  const varies = (j: number): boolean => training.y.some((_, row) => valueAt(row, j) !== valueAt(0, j));
  return states.map(({ intercept, slopes }) => {
    const kept = slopes.map((slope, j) => slope !== 0 && varies(j) ? slope : 0);
    return {
      intercept: slopes.reduce((total, slope, j) => total + (slope - kept[j]) * valueAt(0, j), intercept),
      slopes: kept,
    };
  });
}

/** The fits to `training` of some of a path's learners, started from a fit to all rows where the minimum is unique. */
async function refit(
  { learners, fits }: LearnedPath,
  wanted: readonly number[],
  training: Dataset,
  job: Job,
): Promise<(readonly LinearState[])[]> {
  const lambdas = wanted.map((at) => fits[at].loss.lambda);
  const { loss, states } = fits[wanted[argMax(lambdas)]];
  // Each learner has its own way with a class that is absent.
  if (loss.lambda > 0 && !classSizes(training).includes(0)) {
    const start = withoutConstantFeatures(states, training);
    const solutions = await runSteps(solvePath(training, problemOn(loss, training), lambdas, { start }), job);
    if (solutions.every(({ converged }) => converged)) return solutions.map(({ states }) => states);
  }
  return (await fitEach(wanted.map((at) => learners[at]), training, job) as NetState[]).map(linearStatesOf);
}

interface Repairs extends LearnedPath {
  readonly splits: Int32Array;
  readonly count: number;
}

export async function repairChunk(repairs: Repairs, chunk: number, job: Job): Promise<void> {
  const { fits: [{ data }], stepped, sets, splits, count } = repairs;
  for (const split of splits.subarray(...chunkBounds(splits.length, count, chunk))) {
    await job.checkpoint();
    const { tests, rows } = testsOfSplits(sets, split);
    const wanted = [...stepped.keys()].filter((at) => stepped[at].repairs[split] === NEEDS_SOLVER);
    const training = withoutZeroWeights(data.subset(complement(rows, data.rowCount)));
    const heldOut = data.subset(rows);
    for (const [i, states] of (await refit(repairs, wanted, training, job.fork("fold", split))).entries()) {
      const { predictors } = stepped[wanted[i]];
      predictorsAt(states, heldOut).forEach((eta, a) => tests.forEach((test, row) => predictors[a][test] = eta[row]));
    }
  }
}

const MOST_CHUNKS = 64;
// A refit from a near start takes about as long as this many products of the rows with the Hessian.
const PASSES_PER_REFIT = 4;

/** Refits the splits that no step can serve, and overwrites their linear predictors. */
export async function repair(path: LearnedPath, job: Job): Promise<void> {
  const { fits, stepped, sets } = path;
  const splitCount = sets.starts.length - 1;
  const splits = range(splitCount).filter((split) => stepped.some(({ repairs }) => repairs[split] === NEEDS_SOLVER));
  if (splits.length === 0) return;
  const count = Math.min(splits.length, MOST_CHUNKS);
  const cost = splits.length * PASSES_PER_REFIT * fits.reduce((total, fit) => total + passCost(fit), 0);
  const stage = 2 * splits.length > splitCount ? "refitting most rows, where k-fold would be cheaper" : "refitting";
  await parallelMap(
    { module: import.meta.url, run: repairChunk },
    { ...path, splits, count },
    { count, cost, stage },
    job,
  );
}
