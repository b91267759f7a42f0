import type { Dataset } from "../../data/dataset.ts";
import { cholesky } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { type Matrix, zeros } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { columnMeans, crossProducts } from "../../numeric/rows.ts";
import { sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { NEARLY_COLLINEAR } from "../estimate.ts";
import { withPresentClasses } from "../prepare.ts";
import { classSizes, warnOfAbsentClasses } from "../rare_classes.ts";
import { UNBOUNDED_STEP, unboundedTerms } from "../unbounded.ts";
import { withoutPenalty } from "./deviance.ts";
import type { GlmReport } from "./glm_estimate.ts";
import { type FitSettings, inferenceOf } from "./glm_inference.ts";
import { chunkCount } from "./index_passes.ts";
import { multinomialObjective, setBlock } from "./multinomial.ts";
import type { MultinomialState } from "./multinomial_model.ts";
import { betterFactor } from "./orthonormal.ts";
import { type Centering, uncentering } from "./single_index.ts";

// The information then takes 128 MB, and a fit holds several such matrices.
const MOST_COEFFICIENTS = 4000;
// The log odds of a class that no training row has, against the first that some row has.
const ABSENT_LOG_ODDS = Math.log(1e-8);

interface Chunks {
  readonly centering: Centering;
  readonly theta: Float64Array;
  readonly data: Dataset;
  readonly count: number;
}

export function evaluateChunk({ centering, theta, data, count }: Chunks, chunk: number): Evaluation {
  return multinomialObjective(centering).evaluate(theta, data.slice(...chunkBounds(data.rowCount, count, chunk)), 2);
}

function checkSize(size: number, { targetName, classes = [], featureCount }: Dataset): void {
  if (size <= MOST_COEFFICIENTS) return;
  throw new RangeError(
    `Cannot fit a multinomial glm to ${quote(targetName)}: ${counted(classes.length, "class", "classes")} and ` +
      `${counted(featureCount, "feature")} make ${formatNumber(size)} coefficients, and the limit is ` +
      `${formatNumber(MOST_COEFFICIENTS)}; merge classes, or use elasticNet({ family: "multinomial" })`,
  );
}

/** The map from the centred θ to the coefficients, class by class. */
function jacobianOf(centering: Centering, terms: number, blocks: number): Matrix {
  const jacobian = zeros(terms * blocks);
  for (let c = 0; c < blocks; c++) setBlock(jacobian, c, c, uncentering(centering, terms));
  return jacobian;
}

/** Fits rows that hold every class. */
async function fitClasses(settings: FitSettings, data: Dataset, job: Job): Promise<MultinomialState & GlmReport> {
  const { intercept, lambda } = settings;
  const { rowCount, weights, classes = [] } = data;
  const terms = data.featureCount + +intercept;
  const blocks = classes.length - 1;
  const size = terms * blocks;
  checkSize(size, data);
  const centering = { intercept, center: intercept ? columnMeans(data, weights) : undefined };
  const objective = multinomialObjective(centering, lambda);
  const penalty = objective.penalty?.(data);
  const start = objective.start(data);

  const task = { module: import.meta.url, run: evaluateChunk };
  const count = chunkCount(data, size);
  const workload = { count, cost: rowCount * (size + 10) ** 2 / 4, stage: "Newton step" };
  const fit = await newtonAsync(async (theta) => {
    const parts = await parallelMap(task, { centering, theta, data, count }, workload, job);
    return penalized(sumEvaluations(parts), theta, penalty);
  }, start);

  const jacobian = jacobianOf(centering, terms, blocks);
  const isSeparated = size > 0 && (fit.lostRank || objective.multinomial!.largestMove(fit.step, data) > UNBOUNDED_STEP);
  const unbounded = isSeparated ? unboundedTerms(fit, jacobian) : undefined;
  const found = { ...fit, objective, jacobian, unbounded, neededQR: false };
  const inference = await inferenceOf(found, settings, data, job);
  const lostDigits = !penalty && isIllConditioned(fit.factor) &&
    betterFactor(centering, data, cholesky(crossProducts(data, { ...centering, weights }))) !== undefined;
  if (lostDigits) job.warn(NEARLY_COLLINEAR);

  const { loss, rank } = withoutPenalty(fit, penalty);
  const statistics = {
    deviance: 2 * loss,
    nullDeviance: 2 * objective.evaluate(start, data, 0).loss,
    residualDegrees: rowCount * blocks - rank,
    aic: 2 * (loss + rank),
  };
  return {
    ...objective.state(fit.theta, data),
    inference: { ...inference, exact: inference.exact && !lostDigits, classes },
    statistics,
  };
}

/** Fits a multinomial glm by Newton's method. A class that no row has gets no coefficients, and next to no chance. */
export async function fitMultinomial(
  settings: FitSettings,
  data: Dataset,
  job: Job,
): Promise<MultinomialState & GlmReport> {
  warnOfAbsentClasses(data, job);
  const isPresent = classSizes(data).map((size) => +(size > 0));
  const state = await fitClasses(settings, isPresent.includes(0) ? withPresentClasses(data) : data, job);
  const absent = { intercept: ABSENT_LOG_ODDS, slopes: new Float64Array(data.featureCount) };
  const predictors = Array.from(isPresent, (has, c) => has ? state.predictors[sum(isPresent.subarray(0, c))] : absent);
  return { ...state, predictors };
}
