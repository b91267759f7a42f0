import type { Dataset } from "../../data/dataset.ts";
import { findRoot } from "../../numeric/scalar_search.ts";
import { digamma } from "../../numeric/special.ts";
import { mean } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { type Family, familyOf, negativeBinomial } from "./families.ts";
import { fitIndex, type IndexFit } from "./index_fit.ts";
import { etaOf, singleIndexObjective } from "./single_index.ts";

const LEAST_THETA = 1e-8;
// Beyond this multiple of the mean count, the extra variance is lost in the rounding of the score.
const MOST_THETA = 1e5;
const LOG_TOLERANCE = 1e-8;
const MOST_ROUNDS = 50;

/** The total weight of each distinct count, so that a gamma function is worked out once for it. */
export function tallyCounts({ y, weights }: Dataset): Map<number, number> {
  const tally = new Map<number, number>();
  for (let i = 0; i < y.length; i++) tally.set(y[i], (tally.get(y[i]) ?? 0) + (weights ? weights[i] : 1));
  return tally;
}

/** The maximum-likelihood theta at these means, searched from `near`. Infinity if the Poisson is as likely. */
function bestTheta(means: Float64Array, data: Dataset, tally: Map<number, number>, near: number): number {
  const { y, weights } = data;
  const score = (logTheta: number): number => {
    const theta = Math.exp(logTheta);
    const base = digamma(theta);
    let total = 0;
    for (const [count, weight] of tally) total += weight * (digamma(count + theta) - base);
    for (let i = 0; i < y.length; i++) {
      total += (weights ? weights[i] : 1) * ((means[i] - y[i]) / (theta + means[i]) - Math.log1p(means[i] / theta));
    }
    return theta * total;
  };

  const [lowest, highest] = [LEAST_THETA, MOST_THETA * Math.max(1, mean(y, weights))].map(Math.log);
  let from = Math.log(near);
  const direction = score(from) > 0 ? 1 : -1;
  for (let length = 0.1;; length *= 3) {
    const to = Math.max(lowest, Math.min(highest, from + direction * length));
    if (direction * score(to) <= 0) {
      return Math.exp(findRoot(score, Math.min(from, to), Math.max(from, to), LOG_TOLERANCE / 10));
    }
    if (to === highest) return Infinity;
    if (to === lowest) return LEAST_THETA;
    from = to;
  }
}

/**
 * Maximises the likelihood in the coefficients and in theta by turns, from the Poisson fit. Their estimates are
 * uncorrelated, so a few rounds do.
 */
export async function fitWithTheta(
  { intercept, lambda }: { readonly intercept: boolean; readonly lambda: number },
  data: Dataset,
  job: Job,
): Promise<{ fit: IndexFit; family: Family; theta: number }> {
  const fitFamily = (rowLoss: Family, near?: IndexFit): Promise<IndexFit> =>
    fitIndex(singleIndexObjective({ rowLoss, intercept }, lambda), data, job, near);
  negativeBinomial(1).start(data);
  const tally = tallyCounts(data);
  let theta = Infinity;
  let family = familyOf("poisson");
  let fit = await fitFamily(family);

  for (let round = 0; round < MOST_ROUNDS; round++) {
    const means = etaOf(fit.index, fit.theta, data).map(Math.exp);
    const next = bestTheta(means, data, tally, theta < Infinity ? theta : 1);
    if (next === theta || Math.abs(Math.log(next / theta)) < LOG_TOLERANCE) return { fit, family, theta };
    theta = next;
    family = theta < Infinity ? negativeBinomial(theta) : familyOf("poisson");
    fit = await fitFamily(family, fit);
  }
  return { fit: { ...fit, converged: false }, family, theta };
}
