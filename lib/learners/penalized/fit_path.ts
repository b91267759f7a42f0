import type { Dataset } from "../../data/dataset.ts";
import { runSteps } from "../../numeric/steps.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { pooledMoments } from "../linear/ridge_solve.ts";
import { lessOffset, type LinearState } from "../linear/single_index.ts";
import { warnOfAbsentClasses } from "../rare_classes.ts";
import type { JointFit } from "../shortcuts.ts";
import { solveOnMoments, suitsMoments } from "./moments_path.ts";
import { type PenalizedProblem, type Solution, solvePath } from "./path.ts";
import { type NetSettings, type NetState, problemOf } from "./settings.ts";
import { mostPathsTogether, solveSplitPaths } from "./split_paths.ts";

const LOST_DIGITS = "Some features are nearly collinear, so the slopes may be far from the best ones; " +
  "drop one of them, or replace it by its difference from another";

/** Fits the settings of a grid that differ only in `lambda` as one path. */
export function mapPaths<Settings extends { readonly lambda: number }, State>(
  grid: readonly Settings[],
  fitPath: (settings: Settings, lambdas: number[]) => Promise<State[]>,
): Promise<State[]> {
  const otherSettings = (settings: Settings): string => JSON.stringify({ ...settings, lambda: 0 });
  return mapGroups(grid, otherSettings, (path) => fitPath(path[0], path.map(({ lambda }) => lambda)));
}

function warnOfInexact(solutions: readonly Solution[], lambdas: readonly number[], job: Job): void {
  if (solutions.some(({ lostDigits }) => lostDigits)) job.warn(LOST_DIGITS);
  const failed = lambdas.filter((_, at) => !solutions[at].converged);
  if (failed.length === 0) return;
  const others = failed.length > 1 ? ` and ${counted(failed.length - 1, "smaller one")}` : "";
  job.warn(
    `The fit did not converge at lambda ${formatNumber(Math.max(...failed))}${others}; ` +
      "raise it, or standardize the features",
  );
}

export type StableFit = (lambda: number) => Promise<LinearState>;

/** The states of a path, after any repairs and warnings. */
async function checkedStates(
  solutions: Solution[],
  data: Dataset,
  lambdas: readonly number[],
  job: Job,
  fitStably?: StableFit,
): Promise<(readonly LinearState[])[]> {
  for (const [at, { lostDigits }] of solutions.entries()) {
    if (lostDigits && fitStably) solutions[at] = { states: [await fitStably(lambdas[at])], converged: true };
  }
  warnOfAbsentClasses(data, job);
  warnOfInexact(solutions, lambdas, job);
  return solutions.map(({ states }) => states);
}

/**
 * As {@linkcode solvePath}, within a job: it can be stopped, and warns where it does not converge. `fitStably` takes
 * over at the lambdas where nearly collinear features cost the path its digits.
 */
export async function fitPath(
  data: Dataset,
  problem: PenalizedProblem,
  lambdas: readonly number[],
  job: Job,
  fitStably?: StableFit,
): Promise<(readonly LinearState[])[]> {
  const onSolved = (count: number): void => job.progress(count, lambdas.length, "path of penalties");
  const solutions = await runSteps(solvePath(data, problem, lambdas, { onSolved }), job);
  return checkedStates(solutions, data, lambdas, job, fitStably);
}

interface PathSettings {
  readonly family: string;
  readonly lambda: number;
}

export function stateOf({ family }: PathSettings, predictors: readonly LinearState[]): NetState {
  return family === "multinomial" ? { predictors } : predictors[0];
}

/** Fits the paths of several training sets in lockstep, for a learner that minimises `problemOf`. */
export function jointPaths<Settings extends PathSettings>(
  problemOf: (settings: Settings, rows: Dataset) => PenalizedProblem,
  stableFitOf?: (settings: Settings, rows: Dataset, job: Job) => StableFit | undefined,
): JointFit<Settings, NetState> {
  return {
    mostSplits: (grid, data) => mostPathsTogether(data, grid.some(({ family }) => family === "multinomial")),
    async fit(grid, data, trains, job) {
      let finished = 0;
      const bySetting = await mapPaths(grid, async (settings, lambdas) => {
        const onSolved = (count: number): void => job.progress(finished + count, grid.length * trains.length);
        const problemOn = (rows: Dataset): PenalizedProblem => problemOf(settings, rows);
        const { family } = settings;
        const paths: (readonly LinearState[])[][] = [];
        const steps = solveSplitPaths(data, trains, problemOn, lambdas, { family, onSolved });
        for (const { rows, solutions } of await runSteps(steps, job)) {
          paths.push(await checkedStates(solutions, rows, lambdas, job, stableFitOf?.(settings, rows, job)));
        }
        finished += lambdas.length * trains.length;
        return lambdas.map((_, at) => paths.map((path) => stateOf(settings, path[at])));
      });
      return trains.map((_, split) => bySetting.map((states) => states[split]));
    },
  };
}

/** Fits a grid of elastic nets. Under squared loss, one read of tall data serves them all. */
export function fitNets(grid: readonly NetSettings[], data: Dataset, job: Job): Promise<NetState[]> {
  let moments: ReturnType<typeof pooledMoments> | undefined;
  return mapPaths(grid, async (settings, lambdas): Promise<NetState[]> => {
    if (settings.family !== "gaussian" || !suitsMoments(data)) {
      const path = await fitPath(data, problemOf(settings, data), lambdas, job);
      return path.map((predictors) => stateOf(settings, predictors));
    }
    moments ??= pooledMoments(lessOffset(data), job);
    const path = lambdas.map((lambda) => ({ ...settings, lambda }));
    const solutions = await runSteps(solveOnMoments(await moments, path), job);
    warnOfInexact(solutions, lambdas, job);
    return solutions.map(({ states }) => states[0]);
  });
}
