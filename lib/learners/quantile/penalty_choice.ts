import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { diagonal, type Matrix, scaled } from "../../numeric/matrix.ts";
import { argMin, dot, logSpace, quantile, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { formatNumber } from "../../runtime/text.ts";
import { gramOf, penalizedGram, type QuantileFit, type QuantileProblem, solveQuantile } from "./interior_point.ts";

/** One penalty that was tried. */
export interface PenaltyCandidate {
  /** The weight of the roughness penalty. */
  readonly lambda: number;
  /** The effective number of coefficients. */
  readonly degrees: number;
  /** Generalised approximate cross-validation: the mean check loss × rows / (rows − `degrees`). Lower is better. */
  readonly gacv: number;
}

/** The fit with the best penalty. */
export interface PenalizedFit extends QuantileFit {
  readonly lambda: number;
  readonly candidates: readonly PenaltyCandidate[];
}

/** Powers of ten, from a penalty that hardly smooths to one that leaves only the unpenalised polynomial. */
export function defaultPenalties(problem: QuantileProblem, roughness: Matrix): number[] {
  const { y, weights } = problem;
  const median = quantile(y, 0.5);
  const spread = quantile(y.map((value) => Math.abs(value - median)), 0.75) || 1;
  const curvature = sum(diagonal(gramOf(problem, weights)).subarray(+problem.intercept)) / spread || 1;
  const balance = 10 ** Math.round(Math.log10(curvature / sum(diagonal(roughness))));
  // The smoothest shapes are less rough than the average by about the fourth power of the number of splines.
  const greatest = balance * 10 ** Math.round(4 * Math.log10(roughness.rows) - 0.5);
  return logSpace(greatest / 1e10, greatest, 11).map((lambda) => Number(lambda.toPrecision(1)));
}

function candidateOf({ problem, residuals, loss }: QuantileFit, lambda: number): PenaltyCandidate {
  const { weights, quantile, penalty } = problem;
  const rows = weights.length;
  const meanLoss = loss / sum(weights);
  const floor = 1e-6 * meanLoss || Number.EPSILON;
  const reweighted = weights.map((weight, i) =>
    weight * Math.abs(quantile - +(residuals[i] < 0)) / Math.max(Math.abs(residuals[i]), floor)
  );
  const factor = cholesky(penalizedGram(problem, reweighted), 1e-15);
  const degrees = factor.lower.rows - factor.aliased.length -
    (penalty ? dot(inverse(factor).values, penalty.values) : 0);
  // The count of rows fitted, not their total weight: a subsample overfits as the few rows that it is.
  return { lambda, degrees, gacv: degrees < rows - 0.5 ? meanLoss * rows / (rows - degrees) : Infinity };
}

/** Fits each of `lambdas` to the same rows, and keeps the one of least GACV. */
export async function fitBestPenalty(
  unpenalized: QuantileProblem,
  roughness: Matrix,
  lambdas: readonly number[],
  job: Job,
): Promise<PenalizedFit> {
  const candidates: PenaltyCandidate[] = [];
  let best: Omit<PenalizedFit, "candidates"> | undefined;
  for (const lambda of lambdas) {
    const problem = { ...unpenalized, penalty: lambda > 0 ? scaled(roughness, lambda) : undefined };
    const fit = { ...await solveQuantile(problem, job), lambda };
    candidates.push(candidateOf(fit, lambda));
    if (argMin(candidates.map(({ gacv }) => gacv)) === candidates.length - 1 || !best) best = fit;
    job.progress(candidates.length, lambdas.length, "penalty");
  }
  return { ...best!, candidates };
}

/** Warns if a better penalty may lie beyond those tried. */
export function reportPenaltyEdge({ lambda, candidates, theta }: PenalizedFit, leastDegrees: number, job: Job): void {
  if (candidates.length === 1) return;
  const first = candidates[0];
  const last = candidates[candidates.length - 1];
  const couldBeLower = lambda === first.lambda && lambda > 0 && first.degrees < theta.length - 0.5;
  const couldBeHigher = lambda === last.lambda && last.degrees > leastDegrees + 0.5;
  if (!couldBeLower && !couldBeHigher) return;
  const side = couldBeLower ? "least" : "greatest";
  job.warn(`The best penalty, ${formatNumber(lambda)}, is the ${side} tried; give a wider list as "lambda"`);
}
