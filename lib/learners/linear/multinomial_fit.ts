import type { Dataset } from "../../data/dataset.ts";
import { cholesky, inverseInStages } from "../../numeric/cholesky.ts";
import { isIllConditioned } from "../../numeric/conditioning.ts";
import { type Matrix, scaled, zeros } from "../../numeric/matrix.ts";
import { type Evaluation, newtonAsync, type NewtonFit, penalized, sumEvaluations } from "../../numeric/newton.ts";
import { columnMeans, crossProducts } from "../../numeric/rows.ts";
import { addScaled, joined, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds, parallelMap } from "../../runtime/parallel.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { NEARLY_COLLINEAR } from "../estimate.ts";
import { withPresentClasses } from "../prepare.ts";
import { classSizes, warnOfAbsentClasses } from "../rare_classes.ts";
import { UNBOUNDED_STEP, unboundedInStages } from "../unbounded.ts";
import { chordMethod } from "./chord_method.ts";
import { withoutPenalty } from "./deviance.ts";
import type { GlmReport } from "./glm_estimate.ts";
import { type FitSettings, inferenceOf } from "./glm_inference.ts";
import type { IndexFit } from "./index_fit.ts";
import { chunkCount, suitsStages, withFactor } from "./index_passes.ts";
import { evaluateInStages, multinomialObjective, setBlock } from "./multinomial.ts";
import type { MultinomialState } from "./multinomial_model.ts";
import { betterFactor } from "./orthonormal.ts";
import { FROM_MINIMUM, ridgeProblem, startByPath } from "./path_start.ts";
import { hasFullRank, SAMPLE_SEARCH, sampleOf, sampleSizes } from "./sample_start.ts";
import { centeredCoefficients, type Centering, uncentering } from "./single_index.ts";

// The information then takes 128 MB, and a fit holds several such matrices.
const MOST_COEFFICIENTS = 4000;
// The log odds of a class that no training row has, against the first that some row has.
const ABSENT_LOG_ODDS = Math.log(1e-8);

interface Problem {
  readonly centering: Centering;
  readonly data: Dataset;
  readonly penalty?: Matrix;
}

interface Chunks extends Problem {
  readonly theta: Float64Array;
  readonly order: 1 | 2;
}

export function evaluateChunk({ centering, theta, order, data }: Chunks, chunk: number): Evaluation {
  const rows = data.slice(...chunkBounds(data.rowCount, chunkCount(data, theta.length), chunk));
  return multinomialObjective(centering).evaluate(theta, rows, order);
}

function evaluator(
  { centering, data, penalty }: Problem,
  job: Job,
): (theta: Float64Array, order?: 1 | 2) => Promise<Evaluation> {
  const task = { module: import.meta.url, run: evaluateChunk };
  return async (theta, order = 2) => {
    if (order === 2 && suitsStages(data)) {
      const { information, ...rest } = await runStages(evaluateInStages(centering, theta, data, order), job);
      const factored = await runStages(withFactor(information, penalty), job);
      return { ...penalized({ ...rest, information: zeros(0) }, theta, penalty), ...factored };
    }
    const size = theta.length + 10;
    const cost = data.rowCount * size * (order === 2 ? 8 + size / 4 : 8);
    const workload = { count: chunkCount(data, theta.length), cost, stage: "Newton step" };
    const parts = await parallelMap(task, { centering, theta, order, data }, workload, job);
    const evaluation = penalized(sumEvaluations(parts), theta, penalty);
    return order === 2 ? { ...evaluation, ...await runStages(withFactor(evaluation.information), job) } : evaluation;
  };
}

function isSeparated({ centering, data }: Problem, { step, lostRank }: NewtonFit): boolean {
  return lostRank || multinomialObjective(centering).multinomial!.largestMove(step, data) > UNBOUNDED_STEP;
}

/** For many rows: Newton's method on a sample and, if that has a proper minimum, the chord method on all. */
async function fitFromSample(problem: Problem, start: Float64Array, job: Job): ReturnType<typeof chordMethod> {
  const rows = sampleSizes(problem.data.rowCount, start.length);
  if (!rows) return undefined;
  const sample = sampleOf(problem, Math.max(rows.small, rows.large / 2));
  const pilot = await newtonAsync(evaluator(sample, job), start, SAMPLE_SEARCH);
  if (!pilot.converged || !hasFullRank(pilot) || isSeparated(sample, pilot)) return undefined;
  const factor = cholesky(scaled(pilot.information, 1 / sample.share));
  const fit = await chordMethod(evaluator(problem, job), { theta: pilot.theta, factor });
  return fit && hasFullRank(fit) ? fit : undefined;
}

/** For many coefficients under a penalty: Newton's method from where the path solver ends. */
async function fitFromPath(problem: Problem, lambda: number, job: Job): ReturnType<typeof chordMethod> {
  const { centering, data } = problem;
  const found = await startByPath(ridgeProblem("multinomial", centering.intercept, data), lambda, data, job);
  if (!found) return undefined;
  const [baseline, ...others] = found.states.map((state) => centeredCoefficients(centering, state));
  const start = joined(...others.map((own) => addScaled(own, baseline, -1)));
  const fit = await newtonAsync(evaluator(problem, job), start, FROM_MINIMUM);
  if (!fit.converged || !hasFullRank(fit)) return undefined;
  return { theta: addScaled(fit.theta, fit.step, 1), factor: fit.factor, loss: fit.loss };
}

async function search(
  problem: Problem,
  lambda: number,
  start: Float64Array,
  jacobian: Matrix,
  job: Job,
): Promise<Omit<IndexFit, "index" | "neededQR">> {
  const quick = await fitFromSample(problem, start, job) ?? await fitFromPath(problem, lambda, job);
  if (quick) return { ...quick, converged: true };
  const fit = await newtonAsync(evaluator(problem, job), start);
  return {
    ...fit,
    unbounded: isSeparated(problem, fit) ? await runStages(unboundedInStages(fit, jacobian), job) : undefined,
  };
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

  const jacobian = jacobianOf(centering, terms, blocks);
  const fit = await search({ centering, data, penalty }, lambda, start, jacobian, job);
  const inverse = await runStages(inverseInStages(fit.factor), job);
  const { loss, rank } = withoutPenalty(fit, inverse, penalty);
  const found = { ...fit, objective, jacobian, inverse, neededQR: false };
  const inference = await inferenceOf(found, settings, data, job);
  const lostDigits = !penalty && isIllConditioned(fit.factor) &&
    betterFactor(centering, data, cholesky(crossProducts(data, { ...centering, weights }))) !== undefined;
  if (lostDigits) job.warn(NEARLY_COLLINEAR);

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
