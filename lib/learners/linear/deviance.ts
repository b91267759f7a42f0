import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, multiplyVector } from "../../numeric/matrix.ts";
import { type Evaluation, newton, type NewtonFit } from "../../numeric/newton.ts";
import { logChoose, logGamma } from "../../numeric/special.ts";
import { dot, sum } from "../../numeric/vector.ts";
import type { FamilySettings } from "./families.ts";
import type { GlmStatistics } from "./glm_estimate.ts";
import { evaluateOnKernel } from "./index_kernel.ts";
import { tallyCounts } from "./negative_binomial.ts";
import { type SingleIndex, singleIndexObjective } from "./single_index.ts";

/** A fit's loss without its penalty, and its effective number of coefficients: tr (H + P)⁻¹ H. */
export interface PlainFit {
  readonly loss: number;
  readonly rank: number;
}

/** `inverse` is that of the fit's factor. */
export function withoutPenalty(
  { theta, factor, loss }: Pick<NewtonFit, "theta" | "factor" | "loss">,
  inverse: Matrix,
  penalty?: Matrix,
): PlainFit {
  const rank = theta.length - factor.aliased.length;
  if (!penalty) return { loss, rank };
  return {
    loss: Math.max(0, loss - dot(theta, multiplyVector(penalty, theta)) / 2),
    rank: rank - dot(inverse.values, penalty.values),
  };
}

/** The least loss with no features. */
function nullLoss({ rowLoss, intercept }: SingleIndex, data: Dataset): number {
  const index = { rowLoss, intercept };
  if (data.classes && !data.offset) {
    // All the rows of a class then have one loss.
    const eta = intercept ? rowLoss.start(data) : 0;
    const total = data.weights ? sum(data.weights) : data.rowCount;
    const second = data.weights ? dot(data.y, data.weights) : sum(data.y);
    const terms = new Float64Array(3);
    return sum([total - second, second].map((weight, code) => {
      rowLoss.terms(eta, code, terms);
      return weight * terms[0];
    }));
  }
  const coding = { ...data.coding, features: [], categories: [] };
  const rows = data.with({ coding, values: new Float64Array(0), store: undefined, storedRows: undefined });
  const needsSearch = intercept && data.offset !== undefined;
  const evaluate = (theta: Float64Array): Evaluation => evaluateOnKernel(index, theta, rows, needsSearch ? 2 : 1);
  const start = singleIndexObjective(index).start(rows);
  return (needsSearch ? newton(evaluate, start) : evaluate(start)).loss;
}

/** The binomial loss of a perfect fit, which is 0 unless the targets are shares, and the log of their orderings. */
function binomialConstants({ y, weights, classes }: Dataset): { leastLoss: number; logOrderings: number } {
  let leastLoss = 0;
  let logOrderings = 0;
  for (let i = 0; !classes && i < y.length; i++) {
    if (y[i] === 0 || y[i] === 1) continue;
    const trials = weights ? weights[i] : 1;
    leastLoss -= trials * (y[i] * Math.log(y[i]) + (1 - y[i]) * Math.log1p(-y[i]));
    logOrderings += logChoose(trials, trials * y[i]);
  }
  return { leastLoss, logOrderings };
}

/** The log-likelihood of counts whose means equal them. A `theta` of Infinity is the Poisson. */
function saturatedCounts(data: Dataset, theta: number): number {
  let total = 0;
  for (const [y, weight] of tallyCounts(data)) {
    if (y === 0) continue;
    const kernel = theta === Infinity
      ? y * Math.log(y) - y
      : logGamma(y + theta) - logGamma(theta) - y * Math.log1p(theta / y) - theta * Math.log1p(y / theta);
    total += weight * (kernel - logGamma(y + 1));
  }
  return total;
}

/** With the dispersion at the mean deviance. A weight is a precision for the Gaussian, and a count for the gamma. */
function continuousLogLikelihood(name: "gaussian" | "gamma", loss: number, { y, weights }: Dataset): number {
  if (loss === 0) return Infinity;
  if (name === "gaussian") {
    const logWeights = weights ? sum(weights.map(Math.log)) : 0;
    return (logWeights - y.length * (Math.log(4 * Math.PI * loss / y.length) + 1)) / 2;
  }
  const weight = weights ? sum(weights) : y.length;
  const shape = weight / (2 * loss);
  const logTargets = weights ? dot(y.map(Math.log), weights) : sum(y.map(Math.log));
  return weight * (shape * Math.log(shape) - shape - logGamma(shape)) - logTargets - shape * loss;
}

/** The deviances and AIC of a single-index fit. `theta` counts as a parameter if it `isEstimated`. */
export function statisticsOf(
  { family: name, theta, isEstimated }: FamilySettings & { readonly isEstimated: boolean },
  index: SingleIndex,
  { loss, rank }: PlainFit,
  data: Dataset,
): GlmStatistics {
  const { leastLoss = 0, logOrderings = 0 } = name === "binomial" ? binomialConstants(data) : {};
  const aicOf = (): number | undefined => {
    if (name === "quasi-poisson") return undefined;
    if (name === "binomial") return 2 * (rank + loss - logOrderings);
    if (name === "gaussian" || name === "gamma") return 2 * (rank + 1 - continuousLogLikelihood(name, loss, data));
    return 2 * (rank + (isEstimated ? 1 : 0) + loss - saturatedCounts(data, theta ?? Infinity));
  };
  return {
    deviance: 2 * Math.max(0, loss - leastLoss),
    nullDeviance: 2 * Math.max(0, nullLoss(index, data) - leastLoss),
    residualDegrees: data.rowCount - rank,
    aic: aicOf(),
    theta,
  };
}
