import type { Dataset } from "../../data/dataset.ts";
import { inverse } from "../../numeric/cholesky.ts";
import { identity, scaled } from "../../numeric/matrix.ts";
import { penalized } from "../../numeric/newton.ts";
import { linearPredictor } from "../../numeric/rows.ts";
import { addScaled, extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { defineLearner } from "../definition.ts";
import { type Estimate, estimateOf, type Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { UNBOUNDED_STEP } from "../linear/index_fit.ts";
import { type LinearState, predictLinear } from "../linear/single_index.ts";
import { minimize, type Objective } from "../objective.ts";
import { evaluatePartialLikelihood, type RiskSets, scoreResiduals } from "./partial_likelihood.ts";
import { covariatesOf, coxCensoring, riskSetsOf } from "./risk_sets.ts";

/** Options of {@linkcode cox}. */
export interface CoxOptions {
  /** The feature that is 1 where the event was seen and 0 where the time is censored. Without it, none is censored. */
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
}

interface CoxState extends LinearState {
  readonly inference?: Inference;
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

async function fitCox(objective: Objective<CoxState>, sets: RiskSets, data: Dataset, job: Job): Promise<CoxState> {
  if (!sets.events.includes(1)) {
    throw new RangeError("Cannot fit a Cox model: every time is censored; pass some events");
  }
  const penalty = objective.penalty?.(data);
  const names = objective.names(data);
  const fit = await minimize(
    (theta) => penalized(evaluatePartialLikelihood(sets, theta, 2), theta, penalty),
    objective.start(data),
    job,
  );

  const [low, high] = extent(linearPredictor(sets.covariates, fit.step, 0, sets.center));
  const { aliased } = fit.factor;
  const unbounded = fit.lostRank || high - low > UNBOUNDED_STEP;
  if (unbounded) {
    job.warn(`A covariate orders the events perfectly, so the likelihood has no maximum; set "lambda" above 0`);
  } else if (!fit.converged) job.warn("The fit did not converge; standardize the features");
  else if (aliased.length) {
    job.warn(
      `Set to 0, as constant or a combination of earlier features: ${aliased.map((j) => quote(names[j])).join(", ")}`,
    );
  }

  const inference: Inference = {
    names,
    coefficients: fit.theta,
    covariance: inverse(fit.factor),
    aliased: unbounded ? [...names.keys()] : aliased,
    method: "partial likelihood",
    exact: true,
  };
  return { ...objective.state(fit.theta, data), inference };
}

function predictLogHazards(state: CoxState, data: Dataset): Float64Array {
  const logHazards = predictLinear(state, data);
  return data.offset ? addScaled(logHazards, data.offset, 1) : logHazards;
}

const makeCox = defineLearner<CoxOptions, CoxState, Estimate>({
  id: "cox",
  module: import.meta.url,
  isRemote: true,
  rules: { event: is.string, strata: is.string, ties: is.oneOf("efron", "breslow"), lambda: is.nonNegative },
  defaults: {},
  accepts: ["weights", "event", "offset"],
  predicts: "hazard",
  members(settings) {
    const objective = coxObjective(settings);
    return {
      fit: (data, job) => fitCox(objective, riskSetsOf(data, settings), data, job),
      predict: predictLogHazards,
      censoring: coxCensoring(settings),
      objective,
      model: estimateOf,
    };
  },
});

/**
 * Cox's proportional hazards model for right-censored times, which are the target. Its model is an
 * {@linkcode Estimate} of log hazard ratios, and predicts x·β; the `event` and `strata` columns of new rows must be
 * present but have no effect. A Newton step takes O(n d²) time after one sort.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { cox } from "@foldwise/foldwise/distributed";
 *
 * const trial = { months: [2, 3, 5, 8, 9, 12], died: [1, 1, 1, 0, 1, 0], treated: [0, 1, 0, 1, 0, 1] };
 * const model = await fit(cox({ event: "died" }), Dataset.from(trial, { target: "months" }));
 * assert.deepEqual(model.names, ["treated"]);
 * assert(model.coefficients[0] < 0);
 * ```
 * @param options The event column, strata, rule for ties and penalty.
 * @returns A learner.
 */
export function cox(options: CoxOptions = {}): Learner<unknown, Estimate> {
  return makeCox(options);
}
