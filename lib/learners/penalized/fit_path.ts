import type { Dataset } from "../../data/dataset.ts";
import { runSteps } from "../../numeric/steps.ts";
import { mapGroups } from "../../runtime/groups.ts";
import type { Job } from "../../runtime/job.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { pooledMoments } from "../linear/ridge_solve.ts";
import { lessOffset, type LinearState } from "../linear/single_index.ts";
import { warnOfAbsentClasses } from "../rare_classes.ts";
import { solveOnMoments, suitsMoments } from "./moments_path.ts";
import { type PenalizedProblem, type Solution, solvePath } from "./path.ts";
import { type NetSettings, type NetState, problemOf } from "./settings.ts";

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

/**
 * As {@linkcode solvePath}, within a job: it can be stopped, and warns where it does not converge. `fitStably` takes
 * over at the lambdas where nearly collinear features cost the path its digits.
 */
export async function fitPath(
  data: Dataset,
  problem: PenalizedProblem,
  lambdas: readonly number[],
  job: Job,
  fitStably?: (lambda: number) => Promise<LinearState>,
): Promise<(readonly LinearState[])[]> {
  const onSolved = (count: number): void => job.progress(count, lambdas.length, "path of penalties");
  const solutions = await runSteps(solvePath(data, problem, lambdas, { onSolved }), job);
  for (const [at, { lostDigits }] of solutions.entries()) {
    if (lostDigits && fitStably) solutions[at] = { states: [await fitStably(lambdas[at])], converged: true };
  }
  warnOfAbsentClasses(data, job);
  warnOfInexact(solutions, lambdas, job);
  return solutions.map(({ states }) => states);
}

/** Fits a grid of elastic nets. Under squared loss, one read of tall data serves them all. */
export function fitNets(grid: readonly NetSettings[], data: Dataset, job: Job): Promise<NetState[]> {
  let moments: ReturnType<typeof pooledMoments> | undefined;
  return mapPaths(grid, async (settings, lambdas): Promise<NetState[]> => {
    const { family } = settings;
    if (family !== "gaussian" || !suitsMoments(data)) {
      const path = await fitPath(data, problemOf(settings, data), lambdas, job);
      return path.map((predictors) => family === "multinomial" ? { predictors } : predictors[0]);
    }
    moments ??= pooledMoments(lessOffset(data), job);
    const path = lambdas.map((lambda) => ({ ...settings, lambda }));
    const solutions = await runSteps(solveOnMoments(await moments, path), job);
    warnOfInexact(solutions, lambdas, job);
    return solutions.map(({ states }) => states[0]);
  });
}
