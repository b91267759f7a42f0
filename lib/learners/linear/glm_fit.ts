import type { Dataset } from "../../data/dataset.ts";
import { inverseInStages } from "../../numeric/cholesky.ts";
import { extent } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { quote } from "../../runtime/text.ts";
import { termNames } from "../estimate.ts";
import { statisticsOf, withoutPenalty } from "./deviance.ts";
import { type Family, type FamilySettings, knownFamily } from "./families.ts";
import type { GlmReport } from "./glm_estimate.ts";
import { type FitSettings, inferenceOf, modelInference } from "./glm_inference.ts";
import { fitIndex, type IndexFit } from "./index_fit.ts";
import { fitWithTheta } from "./negative_binomial.ts";
import { type Dispersion, warnOfOverdispersion } from "./overdispersion.ts";
import { minimumByPath, ridgeProblem } from "./path_start.ts";
import {
  centeredCoefficients,
  etaOf,
  type LinearState,
  linearState,
  rowTerms,
  singleIndexObjective,
  uncentering,
} from "./single_index.ts";
import { wideCovariance } from "./wide_covariance.ts";

/** A glm with one linear predictor. */
export type IndexSettings = FitSettings & FamilySettings;

function dispersionOf(family: Family, fit: IndexFit, data: Dataset): Dispersion {
  const { y, weights } = data;
  const eta = etaOf(fit.index, fit.theta, data);
  let pearson = 0;
  for (let i = 0; i < eta.length; i++) {
    const mean = family.mean(eta[i]);
    // A separated row has neither error nor variance.
    if (y[i] !== mean) pearson += (weights ? weights[i] : 1) * (y[i] - mean) ** 2 / family.variance(mean);
  }
  const degrees = data.rowCount - fit.theta.length + fit.factor.aliased.length;
  return { dispersion: pearson / degrees, degrees };
}

// Exposures that differ by a factor of more than 10¹³ are no exposures.
const MOST_LOG_RANGE = 30;

export function warnOfRawExposure({ family, link }: IndexSettings, { offset, coding }: Dataset, job: Job): void {
  const isLog = family !== "gaussian" && family !== "binomial" && link !== "inverse";
  const [low, high] = offset && isLog ? extent(offset) : [0, 0];
  if (high - low <= MOST_LOG_RANGE) return;
  job.warn(
    `The offset ${quote(coding.offset)} has a very wide range, though it is added to the logarithm of the mean; ` +
      "if it is an exposure, pass its logarithm",
  );
}

/** A penalised fit to more features than rows, which forms no matrix of their size but the covariance. */
async function fitWide(
  settings: IndexSettings,
  family: Family,
  data: Dataset,
  job: Job,
): Promise<LinearState & GlmReport | undefined> {
  const { intercept, lambda, standardErrors } = settings;
  const { rowCount, featureCount, weights } = data;
  if (featureCount <= rowCount || standardErrors === "robust") return undefined;
  const found = await minimumByPath(ridgeProblem(family, intercept, data), lambda, data, job);
  if (!found) return undefined;

  const index = { rowLoss: family, intercept };
  const coefficients = centeredCoefficients(index, found.states[0]);
  const { loss, curvatures } = rowTerms(index, coefficients, data);
  weights?.forEach((weight, i) => curvatures[i] *= weight);
  const wide = await runStages(wideCovariance(data, curvatures, settings), job);
  if (!wide) return undefined;
  const estimates = {
    names: termNames(data.featureNames, intercept),
    coefficients,
    covariance: wide.covariance,
    aliased: [],
    rank: coefficients.length,
    // No degree of freedom is left to estimate it with.
    dispersion: family.dispersed ? { dispersion: NaN, degrees: 0 } : undefined,
    exact: true,
  };
  return {
    ...found.states[0],
    inference: modelInference(estimates, settings, data, job),
    statistics: statisticsOf({ ...settings, isEstimated: false }, index, { loss, rank: wide.rank }, data),
  };
}

/** Fits a glm of any family but the multinomial, to rows of positive weight. */
export async function fitGlm(settings: IndexSettings, data: Dataset, job: Job): Promise<LinearState & GlmReport> {
  const { family: name, intercept, lambda } = settings;
  warnOfRawExposure(settings, data, job);
  const known = knownFamily(settings);
  const wide = known && await fitWide(settings, known, data, job);
  if (wide) return wide;

  const { fit, family, theta } = known
    ? {
      fit: await fitIndex(singleIndexObjective({ rowLoss: known, intercept }, lambda), data, job),
      family: known,
      theta: settings.theta,
    }
    : await fitWithTheta(settings, data, job);

  const objective = singleIndexObjective(fit.index, lambda);
  const dispersion = family.dispersed ? dispersionOf(family, fit, data) : undefined;
  const jacobian = uncentering(fit.index, fit.theta.length);
  const inverse = await runStages(inverseInStages(fit.factor), job);
  const plain = withoutPenalty(fit, inverse, objective.penalty?.(data));
  const inference = await inferenceOf({ ...fit, objective, jacobian, inverse, dispersion }, settings, data, job);
  if (name === "poisson" && lambda === 0 && settings.standardErrors !== "robust") {
    warnOfOverdispersion(dispersionOf(family, fit, data), `"quasi-poisson" or "negative-binomial"`, job);
  }
  if (theta === Infinity) {
    job.warn(`The counts vary no more than a Poisson model allows, so theta is infinite; set "family" to "poisson"`);
  }

  const statistics = {
    ...statisticsOf({ family: name, theta, isEstimated: !known }, fit.index, plain, data),
    dispersion: dispersion && dispersion.degrees >= 1 ? dispersion.dispersion : undefined,
  };
  return { ...linearState(inference.coefficients, intercept), inference, statistics };
}
