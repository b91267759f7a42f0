import type { Dataset } from "../../data/dataset.ts";
import { inverse } from "../../numeric/cholesky.ts";
import { identity, sandwich, scaled } from "../../numeric/matrix.ts";
import { type NewtonFit, penalized } from "../../numeric/newton.ts";
import { linearPredictor } from "../../numeric/rows.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import { aliasedWarning, type Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { ridgeLambdas } from "../linear/spreads.ts";
import { predictWithOffset } from "../linear/single_index.ts";
import { minimize, type Objective } from "../objective.ts";
import { scoreProducts, withRobustErrors } from "../robust_errors.ts";
import { UNBOUNDED_STEP, unboundedTerms, unboundedWarning } from "../unbounded.ts";
import { baselineOf } from "./baseline.ts";
import { CoxEstimate, type CoxState } from "./cox_estimate.ts";
import { fitLargeCox, largeCoxSlopes } from "./large_fit.ts";
import { evaluatePartialLikelihood, type RiskSets, scoreResiduals } from "./partial_likelihood.ts";
import { covariatesOf, coxCensoring, riskSetsOf, strataOf } from "./risk_sets.ts";

/** Options of {@linkcode cox}. */
export interface CoxOptions {
  /**
   * The feature that is 1 where the event was seen and 0 where the time is censored. By default the dataset's `event`;
   * with neither, no time is censored.
   */
  readonly event?: string;
  /** A column whose values each get their own baseline hazard. */
  readonly strata?: string;
  /**
   * How to count events at one time.
   * @default {"efron"}
   */
  readonly ties?: "efron" | "breslow";
  /**
   * Minimises twice the negative log partial likelihood + lambda |slopes|².
   * @default {0}
   */
  readonly lambda?: number;
  /**
   * "robust" gives Lin and Wei's sandwich errors, clustered if the data have groups. They are the default if some weight
   * is not a whole number, and so cannot be a count of rows.
   */
  readonly standardErrors?: "model" | "robust";
}

// Sorting costs more than an evaluation, and a shard is handed a new learner each round, so the key is the data.
const riskSetCache = new WeakMap<Dataset, { key: string; sets: RiskSets }>();

function cachedRiskSets(data: Dataset, options: CoxOptions): RiskSets {
  const key = JSON.stringify(options);
  const known = riskSetCache.get(data);
  if (known?.key === key) return known.sets;
  const sets = riskSetsOf(data, options);
  riskSetCache.set(data, { key, sets });
  return sets;
}

function coxObjective(options: CoxOptions): Objective<CoxState> {
  const { lambda } = options;
  const size = (data: Dataset): number => covariatesOf(data, options).length;
  return {
    stratifies: true,
    names: (data) => covariatesOf(data, options).map((j) => data.coding.features[j].name),
    start: (data) => new Float64Array(size(data)),
    evaluate: (theta, data, order) => evaluatePartialLikelihood(cachedRiskSets(data, options), theta, order),
    scores: (theta, data) => scoreResiduals(cachedRiskSets(data, options), theta),
    penalty: lambda ? (data) => scaled(identity(size(data)), lambda) : undefined,
    state(theta, data) {
      const slopes = new Float64Array(data.featureCount);
      covariatesOf(data, options).forEach((j, at) => slopes[j] = theta[at]);
      return { intercept: 0, slopes };
    },
  };
}

/** The inverse information, and the terms that it says nothing of. Warns of those. */
function curvatureOf(fit: NewtonFit, sets: RiskSets, names: string[], job: Job): Omit<Inference, "method"> {
  const [low, high] = extent(linearPredictor(sets.covariates, fit.step, 0, sets.center));
  const unbounded = fit.lostRank || high - low > UNBOUNDED_STEP ? unboundedTerms(fit) : undefined;
  const { aliased } = unbounded ?? fit.factor;
  if (unbounded) {
    const cause = "The likelihood has no maximum, as some rows always fail first or last";
    job.warn(unboundedWarning(cause, unbounded.terms, names, `set "lambda" above 0, or merge rare levels`));
  } else if (!fit.converged) job.warn("The fit did not converge; standardize the features");
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
  return {
    names,
    coefficients: fit.theta,
    covariance: unbounded?.covariance ?? inverse(fit.factor),
    aliased: [...new Set([...aliased, ...unbounded?.terms ?? []])],
    exact: fit.converged || unbounded !== undefined,
  };
}

function riskSetsWithEvents(data: Dataset, options: CoxOptions): RiskSets {
  const sets = riskSetsOf(data, options);
  if (sets.events.includes(1)) return sets;
  throw new RangeError("Cannot fit a Cox model: every time is censored; pass some events");
}

/** The slopes and their covariance, by plain Newton steps unless the data are large and have a clear maximum. */
async function estimate(
  objective: Objective<CoxState>,
  lambda: number,
  sets: RiskSets,
  data: Dataset,
  job: Job,
): Promise<Omit<Inference, "method">> {
  const names = objective.names(data);
  const large = await fitLargeCox(sets, lambda, job);
  if (large) {
    if (large.aliased.length) job.warn(aliasedWarning(large.aliased, names));
    return { names, ...large, exact: true };
  }
  const penalty = objective.penalty?.(data);
  const fit = await minimize(
    (theta) => penalized(evaluatePartialLikelihood(sets, theta, 2), theta, penalty),
    objective.start(data),
    job,
  );
  return curvatureOf(fit, sets, names, job);
}

async function fitCox(objective: Objective<CoxState>, options: CoxOptions, data: Dataset, job: Job): Promise<CoxState> {
  const sets = riskSetsWithEvents(data, options);
  const plain = { ...await estimate(objective, options.lambda ?? 0, sets, data, job), method: "partial likelihood" };
  const theta = plain.coefficients;
  const weightsAreCounts = data.weights?.every(Number.isInteger) ?? true;
  const { standardErrors = weightsAreCounts ? "model" : "robust" } = options;
  const meat = standardErrors === "robust" &&
    await scoreProducts([data], theta.length, () => scoreResiduals(sets, theta), job);
  return {
    ...objective.state(theta, data),
    inference: meat ? withRobustErrors(plain, sandwich(plain.covariance, meat), data, job) : plain,
    baseline: baselineOf(sets, theta, data.y, strataOf(data, options.strata)),
  };
}

async function fitSlopes(
  objective: Objective<CoxState>,
  options: CoxOptions,
  data: Dataset,
  job: Job,
): Promise<CoxState> {
  const { lambda = 0 } = options;
  const sets = riskSetsWithEvents(data, options);
  const theta = await largeCoxSlopes(sets, lambda, job) ??
    (await estimate(objective, lambda, sets, data, job)).coefficients;
  return objective.state(theta, data);
}

const makeCox = defineLearner<CoxOptions, CoxState, CoxEstimate>({
  id: "cox",
  module: import.meta.url,
  isRemote: true,
  rules: {
    event: is.string,
    strata: is.string,
    ties: is.oneOf("efron", "breslow"),
    lambda: is.nonNegative,
    standardErrors: is.oneOf("model", "robust"),
  },
  defaults: {},
  accepts: ["weights", "event", "offset"],
  predicts: "hazard",
  members(settings) {
    const objective = coxObjective(settings);
    return {
      fit: (data, job) => fitCox(objective, settings, data, job),
      fitToPredict: (_, data, job) => fitSlopes(objective, settings, data, job),
      predict: predictWithOffset,
      censoring: coxCensoring(settings),
      objective,
      defaultGrid: (data, job) => ({ lambda: ridgeLambdas("cox", data, job).filter((_, i) => i % 2 === 0) }),
      model: (parts) => new CoxEstimate(parts, settings),
    };
  },
});

/**
 * Cox's proportional hazards model for right-censored times, which are the target. Its model gives hazard ratios and
 * survival curves, and is judged by the held-out partial likelihood. A Newton step takes O(n d²) time after one sort.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { cox, Dataset, fit } from "@foldwise/foldwise";
 *
 * const trial = { months: [2, 3, 5, 8, 9, 12], died: [1, 1, 1, 0, 1, 0], treated: [0, 1, 0, 1, 0, 1] };
 * const model = await fit(cox(), Dataset.from(trial, { target: "months", event: "died" }));
 * assert.deepEqual(model.names, ["treated"]);
 * assert(model.hazardRatios()[0].estimate < 1);
 * const [[untreated], [treated]] = model.survival([{ treated: 0 }, { treated: 1 }], [6]);
 * assert(treated.estimate > untreated.estimate);
 * ```
 * @param options The event column, strata, rule for ties, penalty and standard errors.
 * @returns A learner.
 */
export function cox(options: CoxOptions = {}): Learner<unknown, CoxEstimate> {
  return makeCox(options);
}
