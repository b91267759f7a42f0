import type { Dataset } from "../../data/dataset.ts";
import { multiply } from "../../numeric/matrix.ts";
import { newtonAsync, type NewtonFit } from "../../numeric/newton.ts";
import { runSteps } from "../../numeric/steps.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import type { Objective } from "../objective.ts";
import { type Unbounded, unboundedInStages } from "../unbounded.ts";
import { familyOf } from "./families.ts";
import { centeredOn, evaluator, type IndexProblem, isSeparated } from "./index_passes.ts";
import { inOwnTerms, minimizeOrthonormal, orthonormalInSteps } from "./orthonormal.ts";
import { FROM_MINIMUM, ridgeProblem, startByPath } from "./path_start.ts";
import { hasFullRank } from "./sample_start.ts";
import { centeredCoefficients, type SingleIndex, singleIndexObjective, uncentering } from "./single_index.ts";
import { fitFromSamples } from "./tall_fit.ts";

/** A fit in centred coordinates; `index` maps it back. */
export interface IndexFit extends Pick<NewtonFit, "theta" | "factor" | "loss" | "converged"> {
  readonly index: SingleIndex;
  /** Present if the loss keeps falling as some coefficients grow, and says which, for the features as they are. */
  readonly unbounded?: Unbounded;
  /** Whether the features are so nearly collinear that their sums of products would not do. */
  readonly neededQR: boolean;
}

/** For many features under a penalty: Newton's method from where the path solver ends. */
async function fitFromPath(problem: IndexProblem, job: Job): Promise<IndexFit | undefined> {
  const { index, data, penalty } = problem;
  // Least squares takes only one Hessian anyway.
  if (!penalty || index.rowLoss === familyOf("gaussian")) return undefined;
  const lambda = penalty.values.at(-1) ?? 0;
  const found = await startByPath(ridgeProblem(index.rowLoss, index.intercept, data), lambda, data, job);
  if (!found) return undefined;
  const fit = await newtonAsync(evaluator(problem, job), centeredCoefficients(index, found.states[0]), FROM_MINIMUM);
  if (!fit.converged || !hasFullRank(fit) || isSeparated(problem, fit)) return undefined;
  const { factor, loss } = fit;
  return { index, theta: addScaled(fit.theta, fit.step, 1), factor, loss, converged: true, neededQR: false };
}

/**
 * Minimises the objective of a family over the rows of `data`, on the worker pool if they are many. `near` is a fit to
 * the same rows under a like loss.
 */
export async function fitIndex(objective: Objective, data: Dataset, job: Job, near?: IndexFit): Promise<IndexFit> {
  const uncentered = objective.singleIndex!;
  const penalty = objective.penalty?.(data);
  const quick = near ? undefined : await fitFromSamples({ index: uncentered, data, penalty }, job);
  if (quick) return { ...quick, converged: true, neededQR: false };

  const index = near ? { ...uncentered, center: near.index.center } : centeredOn(data, uncentered);
  const fromPath = near ? undefined : await fitFromPath({ index, data, penalty }, job);
  if (fromPath) return fromPath;

  // Separation is told by how much information has vanished since the start.
  const start = near && !near.unbounded ? near.theta : singleIndexObjective(index).start(data);
  const plain = await newtonAsync(evaluator({ index, data, penalty }, job), start);
  const orthonormal = await runSteps(orthonormalInSteps(index, data, plain, penalty), job);
  const fit = orthonormal ? await minimizeOrthonormal(orthonormal, start, job) : plain;
  const { theta, step, factor } = orthonormal ? inOwnTerms(orthonormal, fit) : fit;

  const found = { index, theta, factor, loss: fit.loss, converged: fit.converged, neededQR: orthonormal !== undefined };
  if (!isSeparated({ index, data }, { step, lostRank: fit.lostRank })) return found;
  const jacobian = uncentering(index, theta.length);
  return {
    ...found,
    unbounded: await runStages(
      unboundedInStages(fit, orthonormal ? multiply(jacobian, orthonormal.jacobian) : jacobian),
      job,
    ),
  };
}
