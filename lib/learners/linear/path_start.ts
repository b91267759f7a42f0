import type { Dataset } from "../../data/dataset.ts";
import type { NewtonOptions } from "../../numeric/newton.ts";
import { isSparse } from "../../numeric/rows.ts";
import { runSteps } from "../../numeric/steps.ts";
import type { Job } from "../../runtime/job.ts";
import { MOST_RIDGE_COORDINATES } from "../penalized/newton_solver.ts";
import { type PenalizedProblem, type Solution, solvePath } from "../penalized/path.ts";

// With fewer coefficients, a Hessian costs little more than the pass that it is formed in.
const LEAST_COEFFICIENTS = 100;
const TOLERANCE = { fine: 1e-17, rough: 1e-5 };

/** For Newton's method from {@linkcode startByPath}, whose first Hessian can then be its last. */
export const FROM_MINIMUM: NewtonOptions = { negligibleFall: 1e-16 };

/** ½ lambda |slopes|² on a loss. */
export function ridgeProblem(loss: PenalizedProblem["loss"], intercept: boolean, data: Dataset): PenalizedProblem {
  const l1 = new Float64Array(data.featureCount);
  return { loss, intercept, l1, l2: l1.map(() => 1) };
}

function slopeCount({ loss }: PenalizedProblem, { classes = [], featureCount }: Dataset): number {
  return (loss === "multinomial" ? classes.length : 1) * featureCount;
}

/** Whether the path solver, which seldom forms a Hessian, reaches a penalised minimum sooner than Newton's method. */
function suitsPathSolver(problem: PenalizedProblem, data: Dataset): boolean {
  if (slopeCount(problem, data) < LEAST_COEFFICIENTS) return false;
  return data.featureCount > data.rowCount || !isSparse(data);
}

/** The minimum under a ridge penalty, if the path solver suits the problem and reaches it with all its digits. */
export async function minimumByPath(
  problem: PenalizedProblem,
  lambda: number,
  data: Dataset,
  job: Job,
  tolerance = TOLERANCE.fine,
): Promise<Solution | undefined> {
  if (!(lambda > 0) || !suitsPathSolver(problem, data)) return undefined;
  const [solution] = await runSteps(solvePath(data, problem, [lambda], { tolerance }), job);
  return solution.converged && !solution.lostDigits ? solution : undefined;
}

/** A start for Newton's method. Where the path solver forms no Hessian, its last digits would cost more than those do. */
export function startByPath(
  problem: PenalizedProblem,
  lambda: number,
  data: Dataset,
  job: Job,
): Promise<Solution | undefined> {
  const isRough = slopeCount(problem, data) > MOST_RIDGE_COORDINATES;
  return minimumByPath(problem, lambda, data, job, isRough ? TOLERANCE.rough : TOLERANCE.fine);
}
