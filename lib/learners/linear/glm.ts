import type { Dataset } from "../../data/dataset.ts";
import { inverse } from "../../numeric/cholesky.ts";
import { scaled } from "../../numeric/matrix.ts";
import type { Job } from "../../runtime/job.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import { aliasedWarning, type Estimate, estimateOf, type Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { penalizedGlmShortcuts } from "../penalized/glm_path.ts";
import { objectiveOf } from "../traits.ts";
import { SEPARATED, unboundedWarning } from "../unbounded.ts";
import { type Family, FAMILY_NAMES, type FamilyName, familyOf, type LinkName, linksOf } from "./families.ts";
import { familyPredictor, predictedBy } from "./family_predictor.ts";
import { fitIndex, type IndexFit } from "./index_fit.ts";
import {
  etaOf,
  type LinearState,
  linearState,
  singleIndexObjective,
  uncenterCoefficients,
  uncenterCovariance,
} from "./single_index.ts";

/** Options of {@linkcode glm}. */
export interface GlmOptions {
  /**
   * The distribution of the target. A binomial model is a classifier of two classes, and models the second.
   * @default {"gaussian"}
   */
  readonly family?: FamilyName;
  /**
   * Whether a binomial target is each row's share of successes, with its number of trials as the row's weight. The
   * model then predicts shares, not classes.
   * @default {false}
   */
  readonly proportions?: boolean;
  /** By default identity, logit, log and log for the four families. Also "probit" and "cloglog"; gamma's "inverse". */
  readonly link?: LinkName;
  /**
   * Minimises deviance + lambda |slopes|².
   * @default {0}
   */
  readonly lambda?: number;
  /**
   * Whether to fit an intercept.
   * @default {true}
   */
  readonly intercept?: boolean;
}

type GlmSettings = WithDefaults<GlmOptions, "family" | "lambda" | "intercept">;

interface GlmState extends LinearState {
  readonly inference?: Inference;
}

/** Pearson's estimate of the dispersion, and its degrees of freedom. */
function dispersionOf(family: Family, fit: IndexFit, data: Dataset): { dispersion: number; degrees: number } {
  let pearson = 0;
  let degrees = fit.factor.aliased.length - fit.theta.length;
  etaOf(fit.index, fit.theta, data).forEach((eta, i) => {
    const mean = family.mean(eta);
    const weight = data.weights?.[i] ?? 1;
    if (weight === 0) return;
    // A separated row has neither error nor variance.
    if (data.y[i] !== mean) pearson += weight * (data.y[i] - mean) ** 2 / family.variance(mean);
    degrees++;
  });
  return { dispersion: pearson / degrees, degrees };
}

// Below this the standard errors are within a fifth of the right ones.
const HARMFUL_DISPERSION = 1.5;
// Pearson's statistic has this many standard deviations to spare, as its tail is long when counts are small.
const DISPERSION_MARGIN = 4;

function warnOfOverdispersion({ dispersion, degrees }: ReturnType<typeof dispersionOf>, job: Job): void {
  const byChance = 1 + DISPERSION_MARGIN * Math.sqrt(2 / degrees);
  if (!(degrees >= 1 && dispersion > Math.max(HARMFUL_DISPERSION, byChance))) return;
  // The text holds no figure, so that the folds of a cross-validation give one warning.
  job.warn(
    "The counts vary more than a Poisson model allows (overdispersion), so its standard errors are too small; " +
      `set "family" to "quasi-poisson" or "negative-binomial", or "standardErrors" to "robust"`,
  );
}

async function fitGlm(learner: Learner, family: Family, data: Dataset, job: Job): Promise<GlmState> {
  const fit = await fitIndex(learner, data, job);
  const objective = objectiveOf(learner);
  const names = objective.names(data);
  const { index, theta, unbounded, factor } = fit;
  const { aliased } = unbounded ?? factor;
  if (unbounded) {
    job.warn(
      unboundedWarning(
        SEPARATED,
        unbounded.terms,
        names,
        `set "lambda" above 0, merge rare levels, or drop the feature`,
      ),
    );
  } else if (!fit.converged) job.warn("The fit did not converge; standardize the features, or check the family");
  if (aliased.length) job.warn(aliasedWarning(aliased, names));

  const { dispersion, degrees } = family.dispersed
    ? dispersionOf(family, fit, data)
    : { dispersion: 1, degrees: Infinity };
  if (family === familyOf("poisson") && !objective.penalty) warnOfOverdispersion(dispersionOf(family, fit, data), job);
  const isSaturated = degrees < 1;
  if (isSaturated) job.warn("The model has as many coefficients as rows, so its standard errors are unknown");

  const coefficients = uncenterCoefficients(index, theta);
  const inference: Inference = {
    names,
    coefficients,
    covariance: unbounded?.covariance ??
      uncenterCovariance(index, scaled(inverse(factor), isSaturated ? 0 : dispersion)),
    aliased: isSaturated ? [...names.keys()] : [...new Set([...aliased, ...unbounded?.terms ?? []])],
    degrees: family.dispersed && !isSaturated ? degrees : undefined,
    method: objective.penalty ? "penalised likelihood" : "maximum likelihood",
    exact: fit.converged || unbounded !== undefined,
  };
  return { ...linearState(coefficients, index.intercept), inference };
}

const makeGlm = defineLearner<GlmSettings, GlmState, Estimate>({
  id: "glm",
  module: import.meta.url,
  isRemote: true,
  rules: {
    family: is.oneOf(...FAMILY_NAMES),
    proportions: is.boolean,
    link: is.string,
    lambda: is.nonNegative,
    intercept: is.boolean,
  },
  defaults: { family: "gaussian", lambda: 0, intercept: true },
  alwaysShown: ["family"],
  accepts: ["weights", "offset"],
  predicts: predictedBy,
  check({ family, link = linksOf(family)[0], intercept, proportions }) {
    if (proportions && family !== "binomial") {
      throw new RangeError(`Cannot use "proportions" with the ${family} family: set "family" to "binomial"`);
    }
    checkValue(`a ${family} glm`, "link", link, is.oneOf(...linksOf(family)));
    if (link === "inverse" && !intercept) {
      throw new RangeError(
        `Cannot use the inverse link without an intercept: keep the intercept, or set "link" to "log"`,
      );
    }
  },
  members(settings) {
    const { link, lambda, intercept, proportions } = settings;
    const family = familyOf(settings.family, link);
    return {
      fit: (data, job) => fitGlm(glm(settings), family, data, job),
      ...familyPredictor(settings.family, link, proportions),
      objective: singleIndexObjective({ rowLoss: family, intercept }, lambda),
      ...lambda > 0 && penalizedGlmShortcuts,
      model: estimateOf,
    };
  },
});

/**
 * A generalised linear model, fitted by Fisher scoring with step halving. Its model is an {@linkcode Estimate}.
 * Separation and collinear features are detected and reported. A step takes O(n d²) time.
 *
 * @param options The family, link and penalty.
 * @returns A learner.
 */
export function glm(options: GlmOptions = {}): Learner<unknown, Estimate> {
  return makeGlm(options);
}
