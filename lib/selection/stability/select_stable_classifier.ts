import { checkDataset, type Dataset } from "../../data/dataset.ts";
import { type Learner, taskOf } from "../../learners/learner.ts";
import { withProducts } from "../../learners/margin/polynomial.ts";
import { modelOf, modelParts } from "../../learners/model.ts";
import { traitsOf } from "../../learners/traits.ts";
import { columnScales } from "../../numeric/scaling.ts";
import { argMin, extent, mean, quantile, standardDeviation, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { metricOf } from "../../validation/metric.ts";
import { FOLDS_RULE, planSplits } from "../../validation/plan_splits.ts";
import { memoryProblem } from "../../validation/routes/problem.ts";
import type { Folds } from "../../validation/splitter.ts";
import {
  type Candidates,
  checkUnits,
  entriesOf,
  predictCandidates,
  prepareCandidates,
  type PreparedCandidates,
} from "../candidates.ts";
import { deviationsOf, instabilityOf } from "./instability.ts";
import { boundariesOf, type FittedCandidate, influencesOf, perturb, type Replicate } from "./perturbation.ts";
import { StableClassifier } from "./result.ts";

/** Options of {@linkcode selectStableClassifier}. */
export interface StableClassifierOptions extends SharedOptions {
  /**
   * The confidence level of the intervals that decide which candidates are kept.
   * @default {0.9}
   */
  readonly level?: number;
  /**
   * The splits, shared by all candidates.
   * @default {5}
   */
  readonly folds?: Folds;
  /**
   * The number of random weightings. With 100, an instability has a Monte-Carlo error of about 10%.
   * @default {100}
   */
  readonly replicates?: number;
  /**
   * The penalties to try for each margin classifier that has none.
   * @default {[0.001, 0.01, 0.1, 1]}
   */
  readonly lambdas?: readonly number[];
  /**
   * Whether to standardize the features first. Instability depends on their units.
   * @default {true}
   */
  readonly standardize?: boolean;
  /**
   * "sandwich" linearises the perturbed fits, so it needs no refits; it takes margin classifiers other than the hinge.
   * @default {"refit"}
   */
  readonly method?: "refit" | "sandwich";
  /**
   * Where movement is measured: on the boundary, or as in the paper on the parallel plane through the origin, which
   * makes the answer depend on where the origin is.
   * @default {"boundary"}
   */
  readonly projection?: "boundary" | "origin";
}

const VERB = "selectStableClassifier";

// Equal error rates can differ in their last digit, as they are sums in different orders.
const ROUNDING = 1e-12;

interface Tuned {
  readonly learner: Learner;
  readonly lambda?: number;
  readonly risk: number;
}

function checkCandidates({ names, learners, data }: PreparedCandidates, method: StableClassifier["method"]): void {
  const degreeOf = (learner: Learner): number => traitsOf(learner).margin?.degree ?? 1;
  learners.forEach((learner, i) => {
    const refuse = (reason: string): never => {
      throw new RangeError(`Cannot judge the stability of ${quote(names[i])}: ${reason}`);
    };
    if (taskOf(learner, data) !== "classification" || learner.takesWeights === false) {
      refuse("pass a linear classifier that takes weights, such as marginClassifier()");
    }
    if (degreeOf(learner) !== degreeOf(learners[0])) refuse(`its features differ; give all candidates one "degree"`);
    if (method === "sandwich" && !traitsOf(learner).margin?.smooth) {
      refuse(`the sandwich needs a margin classifier with a smooth loss; set "method" to "refit"`);
    }
  });
}

/** Each candidate at its best penalty, the smallest among ties, with its cross-validated error. */
async function tuneAll(
  { names, learners, data }: PreparedCandidates,
  options: StableClassifierOptions,
  job: Job,
): Promise<Tuned[]> {
  const lambdas = [...options.lambdas ?? [0.001, 0.01, 0.1, 1]].sort((a, b) => a - b);
  const grids = learners.map((learner): Omit<Tuned, "risk">[] => {
    const withLambda = traitsOf(learner).margin?.withLambda;
    return withLambda ? lambdas.map((lambda) => ({ learner: withLambda(lambda), lambda })) : [{ learner }];
  });
  const plan = await planSplits(VERB, options.folds ?? 5, data, job);
  const all = {
    names: grids.flatMap((grid, i) => grid.map(() => names[i])),
    learners: grids.flat().map(({ learner }) => learner),
    data,
  };
  const errorRate = metricOf(VERB, "error-rate", learners[0], data);
  const risks = (await predictCandidates(all, memoryProblem(data, plan, { metrics: [errorRate], needs: "risks" }), job))
    .map(({ evidence }) => evidence[0].score.risk);
  return grids.map((grid) => {
    const own = risks.splice(0, grid.length);
    const best = firstLeast(own);
    return { ...grid[best], risk: own[best] };
  });
}

function firstLeast(risks: readonly number[]): number {
  const [least] = extent(risks);
  return risks.findIndex((risk) => risk <= least + ROUNDING);
}

async function fitCandidate(
  name: string,
  learner: Learner,
  data: Dataset,
  job: Job,
): Promise<FittedCandidate & { state: unknown }> {
  const state = await learner.fit(data, job);
  const boundaries = boundariesOf(state);
  if (boundaries) return { learner, state, boundaries };
  throw new RangeError(
    `Cannot judge the stability of ${quote(name)}: it has no linear boundary; use marginClassifier()`,
  );
}

/** The mean instability of a candidate's boundaries. */
function instabilityOfAll(
  fitted: FittedCandidate,
  draws: readonly Replicate[],
  data: Dataset,
  options: StableClassifierOptions,
): number {
  const { boundaries } = fitted;
  const { method, projection = "boundary" } = options;
  // The influences give the covariance without Monte-Carlo error, but only if every row has its own weight.
  const deviations = method === "sandwich" && !data.groups
    ? influencesOf(fitted, data)
    : boundaries.map((_, i) => deviationsOf(draws.map((draw) => draw.boundaries[i])));
  return mean(boundaries.map((boundary, i) => instabilityOf(boundary, deviations[i], data, projection)));
}

/**
 * The interval of a gap in cross-validated error, from the spread of its perturbed `shifts`. They are centred, as they
 * are in the limit. Otherwise a leader that collapses under reweighting would count that against all its rivals.
 */
function gapInterval(gap: number, shifts: readonly number[], level: number): number[] {
  const center = quantile(shifts, 0.5);
  return [1 + level, 1 - level].map((share) => gap - (quantile(shifts, share / 2) - center));
}

async function select(
  prepared: PreparedCandidates,
  options: StableClassifierOptions,
  job: Job,
): Promise<StableClassifier> {
  const { level = 0.9, replicates = 100, method = "refit" } = options;
  const { names, data } = prepared;
  const tuned = await tuneAll(prepared, options, job);
  const fits: Awaited<ReturnType<typeof fitCandidate>>[] = [];
  for (const [i, { learner }] of tuned.entries()) fits.push(await fitCandidate(names[i], learner, data, job));
  const expanded = withProducts(data, traitsOf(tuned[0].learner).margin?.degree ?? 1);
  const plain = fits.map(({ learner, boundaries }) => ({ learner, boundaries }));
  const draws = await perturb({ fits: plain, data: expanded, replicates, method }, job);
  const top = firstLeast(tuned.map(({ risk }) => risk));
  const candidates = tuned.map(({ lambda, risk }, i) => {
    const shifts = draws[i].map((draw, r) => draw.errorShift - draws[top][r].errorShift);
    const [gapLower, gapUpper] = gapInterval(risk - tuned[top].risk, shifts, level);
    const standardError = standardDeviation(draws[i].map((draw) => draw.errorShift));
    const instability = instabilityOfAll(fits[i], draws[i], expanded, options);
    if (instability === Infinity) {
      job.warn(`${quote(names[i])} has no boundary, as its slopes are zero; lower its penalty`);
    }
    return { name: names[i], lambda, risk, standardError, gapLower, gapUpper, kept: gapLower <= ROUNDING, instability };
  });
  const mostStable = argMin(candidates.map(({ kept, instability }) => kept ? instability : NaN));
  if (candidates[mostStable].instability > sum(columnScales(expanded).scale.map((scale) => scale ** 2))) {
    job.warn(
      `Even the steadiest kept boundary moves farther than the data spread; the penalties may be too large, or the signal too weak`,
    );
  }
  const best = candidates[mostStable].instability < Infinity ? mostStable : top;
  const { warnings } = job;
  const model = modelOf(modelParts(fits[best].learner, fits[best].state, data, warnings));
  return new StableClassifier(
    {
      best: names[best],
      model,
      mostAccurate: names[top],
      candidates,
      level,
      replicates,
      method,
      exact: false,
      warnings,
    },
    fits.map(({ boundaries }, i) => ({ fitted: boundaries[0], perturbed: draws[i].map((draw) => draw.boundaries[0]) })),
    expanded,
  );
}

/**
 * Among linear classifiers of about equal accuracy, picks the one whose boundary moves least when the rows are randomly
 * reweighted (Sun, Cheng and Liu, Stability enhanced large-margin classifier selection, 2018).
 *
 * It drops the candidates whose cross-validated error is significantly above the least, and ranks the rest by decision
 * boundary instability. Each candidate costs `replicates` warm-started fits beyond cross-validation, on the worker
 * pool.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, selectStableClassifier } from "@foldwise/foldwise";
 * import { marginClassifier } from "@foldwise/foldwise/selection";
 *
 * const x = Array.from({ length: 80 }, (_, i) => [Math.sin(i * i), Math.cos(3 * i * i)]);
 * const data = Dataset.fromArrays(x, x.map(([a], i) => a + Math.sin(i ** 3) / 2 > 0 ? "high" : "low"));
 * const candidates = { logistic: marginClassifier(), svm: marginClassifier({ loss: "hinge" }) };
 * const { model } = await selectStableClassifier(candidates, data);
 * assert.deepEqual(model.predict([[1, 0]]), ["high"]);
 * ```
 * @param candidates Classifiers by name: margin classifiers of one degree, or others with a weighted linear fit.
 * @param data Independent rows, or independent groups of rows, with two or more classes.
 * @param options The level, the folds and the perturbations.
 * @returns The selected model, and each candidate's error, interval and instability.
 */
export function selectStableClassifier(
  candidates: Candidates,
  data: Dataset,
  options: StableClassifierOptions = {},
): Promise<StableClassifier> {
  const rules = {
    level: is.fraction,
    folds: FOLDS_RULE,
    replicates: is.integer(10),
    lambdas: is.listOf(is.nonNegative),
    standardize: is.boolean,
    method: is.oneOf("refit", "sandwich"),
    projection: is.oneOf("boundary", "origin"),
  };
  return runJob(VERB, options, rules, (job) => {
    const entries = entriesOf(VERB, candidates);
    checkDataset(VERB, data);
    const prepared = prepareCandidates(VERB, entries, options.standardize === false ? data : data.standardize(), job);
    checkCandidates(prepared, options.method ?? "refit");
    checkUnits(VERB, data.groups ? new Set(data.groups).size : data.rowCount, data.groups ? "groups" : "rows", job);
    return select(prepared, options, job);
  });
}
