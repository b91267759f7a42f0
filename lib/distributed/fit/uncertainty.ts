import { warnOfOverdispersion } from "../../learners/linear/overdispersion.ts";
import { uncenterCovariance, uncentering } from "../../learners/linear/single_index.ts";
import { unboundedTerms } from "../../learners/unbounded.ts";
import { cholesky, inverse, solve } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { type Matrix, multiplyVector, sandwich, scaled } from "../../numeric/matrix.ts";
import { penalized } from "../../numeric/newton.ts";
import { addScaled, dot } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";
import type { FitCriterion } from "./criterion.ts";
import type { Search } from "./search.ts";
import { errorsAskedBy, isPoisson } from "./site_model.ts";
import { embed } from "./solve_task.ts";

/** How standard errors are got. */
export type StandardErrors = "model" | "robust" | "local";

/** The full parameter where a search ended, in the units of the features, and how well it is known. */
export interface Assessment {
  readonly coefficients: Float64Array;
  readonly covariance: Matrix;
  /** Parameters that nothing determines. */
  readonly aliased: readonly number[];
  readonly separated: boolean;
  /** If `separated`, the parameters that have no finite estimate. */
  readonly unbounded: readonly number[];
  /** Whether the sums may have lost what the rows know of nearly collinear features. */
  readonly lostDigits: boolean;
  readonly loss: number;
  readonly dispersion: number;
  readonly degrees?: number;
  /** The length of the Newton step that is left, in standard errors. */
  readonly remainingStep: number;
}

/** A step below this counts as none: in the linear predictor, or in standard errors. */
const SMALL_STEP = 1e-4;

export async function assess(criterion: FitCriterion, search: Search, asked?: StandardErrors): Promise<Assessment> {
  const { problem, studies } = criterion;
  const kind = asked ?? errorsAskedBy(problem.learner) ?? (problem.isLikelihood ? "model" : "robust");
  const { theta } = search;
  const total = await problem.evaluate(theta, kind === "local" ? 1 : 2);
  const own = kind === "local" ? { ...total, information: await problem.localInformation(theta) } : total;
  const whole = criterion.complete(own, theta);
  const factor = cholesky(whole.information);
  const { aliased } = factor;
  if (kind === "local" && aliased.length) {
    throw new RangeError(
      `Shard ${quote(problem.shards.names[problem.largestShard])} alone says nothing of ${
        quote(criterion.names[aliased[0]])
      }: ` +
        `set "standardErrors" to "model"`,
    );
  }
  const degrees = problem.isDispersed ? problem.degrees(criterion.size - aliased.length) : undefined;
  const isSaturated = degrees !== undefined && degrees < 1;
  let { dispersion } = criterion;
  if (degrees !== undefined && studies.length === 0) dispersion = isSaturated ? 0 : total.pearson / degrees;
  let covariance = scaled(inverse(factor), dispersion);
  if (kind === "robust" || studies.some((study) => !study.isEfficient)) {
    const ours = kind === "robust"
      ? await problem.scoreProducts(theta)
      : scaled(penalized(own, theta.subarray(0, problem.size), problem.penalty).information, dispersion);
    const meat = embed({ ...own, information: ours }, criterion.size).information;
    addScaled(meat.values, criterion.studyVariance(theta, own.information).values, 1);
    covariance = sandwich(inverse(factor), meat);
  }
  // Under separation each step moves the linear predictor by a constant, however flat the loss has become.
  const step = solve(factor, whole.score);
  const drifts = step.some((move, j) => Math.abs(move) * criterion.scales[j] > SMALL_STEP);
  const squaredStep = problem.isLikelihood
    ? dispersion && dot(step, whole.score) / dispersion
    : dot(step, solve(cholesky(covariance), step));
  const remainingStep = Math.sqrt(Math.max(0, squaredStep));
  const diverges = search.lostRank || drifts && remainingStep < SMALL_STEP;
  const separated = problem.isLikelihood && !problem.isContinuous && diverges;
  // Of the equally good fits to collinear features, the one with zeros for the later ones is the one that fit gives.
  const chosen = aliased.length && !separated ? solve(factor, multiplyVector(whole.information, theta)) : theta;
  const { singleIndex } = problem.objective;
  const all = [...criterion.names.keys()];
  let unbounded: readonly number[] = separated ? all : [];
  if (separated && kind !== "local" && studies.length === 0) {
    const { information: startInformation } = await criterion.evaluate(problem.constantFit(), 2);
    const jacobian = uncentering(singleIndex ?? {}, criterion.size);
    unbounded = unboundedTerms({ information: whole.information, startInformation, step }, jacobian).terms;
  }
  if (kind !== "robust" && studies.length === 0 && isPoisson(problem.learner)) {
    const left = problem.degrees(criterion.size - aliased.length);
    warnOfOverdispersion(
      { dispersion: total.pearson / left, degrees: left },
      `"quasi-poisson"`,
      problem.connection.job,
    );
  }
  return {
    coefficients: problem.uncenter(chosen),
    covariance: singleIndex ? uncenterCovariance(singleIndex, covariance) : covariance,
    aliased: isSaturated ? all : [...new Set([...aliased, ...unbounded])],
    separated,
    unbounded,
    lostDigits: !separated && isIllConditioned(factor),
    loss: whole.loss,
    dispersion,
    degrees: studies.length || isSaturated ? undefined : degrees,
    remainingStep,
  };
}
