import type { Dataset } from "../../data/dataset.ts";
import { criterionNorm } from "../../learners/criterion.ts";
import type { Inference } from "../../learners/estimate.ts";
import { coveringAll, dispersionOf, MOST_VISITS, pairwiseMoments } from "../../learners/longitudinal/correlation.ts";
import { sumEquations } from "../../learners/longitudinal/equations.ts";
import { type GeeState, geeState } from "../../learners/longitudinal/gee_estimate.ts";
import { type GeeFit, geeInference, reportGeeFit, solveGee } from "../../learners/longitudinal/gee_fit.ts";
import { asWeightedFit } from "../../learners/longitudinal/sampling.ts";
import { expectedScoreRows, scoreSubjects } from "../../learners/longitudinal/subject_scores.ts";
import { covariateIndices, subjectsOf } from "../../learners/longitudinal/subjects.ts";
import type { Criterion, Sample } from "../../learners/sampling.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { identity, type Matrix, multiply, submatrix, toRows } from "../../numeric/matrix.ts";
import { runAtOnce } from "../../numeric/steps.ts";
import { gather, mean, range, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { counted } from "../../runtime/text.ts";
import { certainSample, drawBeside, poissonSample } from "../draw.ts";
import { mixSamples } from "../pool.ts";
import { clusterWeights } from "../population.ts";
import { weighScores } from "../scores.ts";
import { type Adjusted, chooseForFocus, chooseForResponse, fitFeatures, keepFeatures } from "./adjustment.ts";
import type { Cohort, Measured } from "./cohort.ts";
import { solveDecorrelated } from "./decorrelated.ts";
import type { Chosen, PlanRecord } from "./plan_record.ts";

export function chosenOf({ units, weights }: Sample): Chosen {
  return { units: toArray(units), chances: toArray(weights).map((weight) => 1 / weight) };
}

function sampleOf({ units, chances }: Chosen): Sample {
  return poissonSample(Int32Array.from(units), Float64Array.from(chances));
}

/** What the pilot's responses say. */
export interface PilotStudy extends Adjusted {
  readonly rows: Dataset;
  /** With a focus: its features, and the fit on those that predict the response. */
  readonly focused?: { readonly focus: readonly number[]; readonly forResponse: Adjusted };
}

export async function studyPilot(
  cohort: Cohort,
  { pilot, settings }: PlanRecord,
  measured: Measured,
  job: Job,
): Promise<PilotStudy> {
  const { setup } = cohort;
  const rows = cohort.measuredRows(certainSample(Int32Array.from(pilot.units)), measured);
  if (!settings.focus) {
    return { ...await fitFeatures(setup, rows, [...covariateIndices(rows, setup.visit)], job), rows };
  }
  const focus = settings.focus.map((name) => rows.featureIndex(name));
  const forResponse = await chooseForResponse(setup, rows, focus, job);
  const features = chooseForFocus(setup, rows, focus, forResponse);
  return { ...await fitFeatures(setup, rows, features, job), rows, focused: { focus, forResponse } };
}

/** The same aim for the coefficients in focus alone: "A" weighs their errors, and "L" their decorrelated score. */
function focusedCriterion(criterion: Criterion, { index, information }: GeeFit, focusCount: number): Criterion {
  const terms = range(focusCount).map((j) => j + +index.intercept);
  const chosen = submatrix(identity(information.rows), terms, range(information.rows));
  if (criterion === "A") return toRows(chosen);
  const covariance = submatrix(inverse(cholesky(information)), terms);
  return toRows(multiply(inverse(cholesky(covariance)), chosen));
}

/** The correlation that the pilot's residuals have by visit, if it has the subjects to tell. */
function residualMoments({ terms }: GeeFit): Matrix | undefined {
  const { visitCount, count } = terms.subjects;
  const estimable = visitCount <= Math.min(MOST_VISITS, count / 2);
  return estimable ? pairwiseMoments(terms, dispersionOf(terms) || 1, false) : undefined;
}

async function expectedScores(
  { setup, data, subjects, count }: Cohort,
  criterion: Criterion,
  study: PilotStudy,
  job: Job,
): Promise<Float64Array> {
  const { fit, features, focused } = study;
  const { terms, theta, correlation } = fit;
  const { failure } = asWeightedFit(fit);
  if (criterion === "uniform") return new Float64Array(count).fill(1);
  const pilot = `The pilot of ${counted(terms.subjects.count, "subject")}`;
  const cure = `a larger "pilotSize" would help`;
  if (failure) {
    job.warn(`${pilot} ${failure}, so the others were drawn evenly; ${cure}`);
    return new Float64Array(count).fill(1);
  }
  if (fit.factor.aliased.length) {
    job.warn(`${pilot} leaves some coefficients open, so the draw does not aim at those; ${cure}`);
  }

  const aim = focused ? focusedCriterion(criterion, fit, focused.focus.length) : criterion;
  const norm = criterionNorm(aim, asWeightedFit(fit));
  const scorer = {
    mean: setup.mean,
    visit: setup.visit,
    theta,
    center: fit.index.center,
    correlation,
    norm,
    expected: { moments: residualMoments(fit) },
  };
  const scores = await scoreSubjects(scorer, focused ? keepFeatures(setup, data, features) : data, subjects, job);
  return weighScores(scores, clusterWeights(data, subjects));
}

/** Draws the main sample among the subjects outside the pilot, by their covariates alone. */
export async function drawMain(
  cohort: Cohort,
  { pilot, settings }: PlanRecord,
  study: PilotStudy,
  job: Job,
): Promise<Record<"main" | "pooled", Chosen>> {
  const { size, criterion, uniformShare } = settings;
  const first = sampleOf(pilot);
  const { length } = first.units;
  const scores = await expectedScores(cohort, criterion, study, job);
  const pilotScores = gather(scores, first.units);
  const both = drawBeside(first.units, scores, { size: size + length, draw: "poisson", uniformShare }, job);
  const main = {
    ...poissonSample(both.units.slice(length), both.weights.slice(length).map((weight) => 1 / weight)),
    rates: both.rates,
  };
  if (main.units.length === 0) {
    throw new RangeError(`Cannot go on with the plan: the draw chose no subject; raise "size"`);
  }
  return { main: chosenOf(main), pooled: chosenOf(mixSamples(first, pilotScores, main)) };
}

/** The choices left when the responses are in. */
export interface Estimator {
  readonly weighted: boolean;
  readonly pooled: boolean;
  readonly decorrelated: boolean;
}

/** The pilot's rows, weighted to resemble a sample that is fitted without weights. */
function reweightedPilot({ pilot, second }: PlanRecord, { rows }: PilotStudy, pooled: boolean): Dataset {
  const either = new Map(second!.pooled.units.map((unit, i) => [unit, second!.pooled.chances[i]]));
  const [inPilot] = pilot.chances;
  const chances = pilot.units.map((unit) => either.get(unit)! - (pooled ? 0 : inPilot));
  const average = mean(chances);
  return rows.with({ weights: rows.weights!.map((weight, row) => weight * chances[rows.groups![row]] / average) });
}

function focusOf(inference: Inference, first: number, focusCount: number): Inference {
  const terms = range(focusCount).map((j) => first + j);
  return {
    ...inference,
    names: inference.names.slice(first, first + focusCount),
    coefficients: gather(inference.coefficients, terms),
    covariance: submatrix(inference.covariance, terms),
    aliased: inference.aliased?.filter((j) => terms.includes(j)).map((j) => j - first),
  };
}

/** The final fit, at the pilot's working correlation. */
export async function fitMain(
  cohort: Cohort,
  record: PlanRecord,
  study: PilotStudy,
  measured: Measured,
  { weighted, pooled, decorrelated }: Estimator,
  job: Job,
): Promise<{ state: GeeState; rows: Dataset }> {
  const { setup } = cohort;
  const { focused } = study;
  const drawn = sampleOf(record.second![pooled ? "pooled" : "main"]);
  const rows = cohort.measuredRows(weighted ? drawn : certainSample(drawn.units), measured);
  const sound = !asWeightedFit(study.fit).failure;
  const expectedAt = ({ design, terms, correlation }: GeeFit): Matrix | undefined =>
    setup.standardErrors === "model"
      ? expectedScoreRows(design, terms, correlation, sound ? residualMoments(study.fit) : undefined)
      : undefined;
  let { features } = study;
  let solved: { fit: GeeFit; inference: Inference };
  if (decorrelated && focused) {
    const pilotRows = weighted ? study.rows : reweightedPilot(record, study, pooled);
    const { focus, forResponse } = focused;
    if (!weighted) features = chooseForFocus(setup, pilotRows, focus, forResponse);
    const { fit } = weighted ? study : await fitFeatures(setup, study.rows, features, job);
    const { information } = runAtOnce(
      sumEquations(fit.design, { ...fit.terms, weights: pilotRows.weights }, fit.correlation),
    );
    const kept = keepFeatures(setup, rows, features);
    const correlation = coveringAll(fit.correlation, subjectsOf(kept, setup.visit));
    solved = solveDecorrelated(setup, { ...fit, correlation }, information, focus.length, kept, expectedAt);
  } else {
    const kept = keepFeatures(setup, rows, features);
    const correlation = sound ? coveringAll(study.fit.correlation, subjectsOf(kept, setup.visit)) : setup.correlation;
    const fit = await solveGee({ ...setup, correlation }, kept, job);
    solved = { fit, inference: geeInference(fit, expectedAt(fit)) };
  }
  reportGeeFit(setup, solved.fit, job);
  const adjusted = focused ? `, adjusted for ${counted(features.length - focused.focus.length, "chosen feature")}` : "";
  const method = `planned subsample, ${weighted ? "weighted" : "unweighted"} ${solved.inference.method}${adjusted}`;
  const inference = { ...solved.inference, method, exact: false };
  const state = geeState(solved.fit, inference, rows, Int32Array.from(features));
  if (!focused) return { rows, state };
  return {
    rows,
    state: { ...state, inference: focusOf(inference, +solved.fit.index.intercept, focused.focus.length) },
  };
}
