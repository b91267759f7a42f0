import type { Dataset } from "../../data/dataset.ts";
import {
  type Cholesky,
  choleskyInPlace,
  inverse,
  lowerTriangle,
  solve,
  solveLowerRows,
} from "../../numeric/cholesky.ts";
import { identity, type Matrix, sandwich, scaled } from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { runSteps } from "../../numeric/steps.ts";
import { addScaled, dot, range, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { runStages } from "../../runtime/run_stages.ts";
import { counted } from "../../runtime/text.ts";
import { aliasedWarning, type Inference } from "../estimate.ts";
import type { Learner } from "../learner.ts";
import { fitIndex } from "../linear/index_fit.ts";
import {
  type DesignMatrix,
  etaOf,
  type SingleIndex,
  uncenterCoefficients,
  uncenterCovariance,
} from "../linear/single_index.ts";
import { clearAliased } from "../objective.ts";
import { objectiveOf } from "../traits.ts";
import { SEPARATED, type Unbounded, unboundedWarning } from "../unbounded.ts";
import {
  type Correlation,
  type CorrelationName,
  dispersionOf,
  DOMINANT_SHARE,
  estimateCorrelation,
  isAtEdge,
  largestShare,
  MOST_VISITS,
} from "./correlation.ts";
import { pearsonTerms, type RowTerms, stepByQR, subjectScores, sumEquations } from "./equations.ts";
import { covariatesOf, type Subjects, subjectsOf } from "./subjects.ts";

/** What a GEE is made of. */
export interface GeeSetup {
  /** The glm that models the mean. */
  readonly mean: Learner;
  /** Estimated if named, and otherwise held fixed. */
  readonly correlation: CorrelationName | Correlation;
  readonly visit?: string;
  readonly standardErrors?: "model" | "robust";
  /** Whether an unstructured estimate that is not positive definite is used as it is. */
  readonly keepsIndefinite?: boolean;
}

/** A solution, in centred coordinates. */
export interface GeeFit {
  readonly names: readonly string[];
  readonly index: SingleIndex;
  readonly design: DesignMatrix;
  readonly theta: Float64Array;
  readonly terms: RowTerms;
  readonly correlation: Correlation;
  readonly information: Matrix;
  readonly factor: Cholesky;
  readonly converged: boolean;
  readonly separated: boolean;
  /** Which terms have no finite estimate, if `separated`. */
  readonly unbounded?: Unbounded;
  readonly neededQR: boolean;
}

const MAX_STEPS = 100;
const FEW_SUBJECTS = 30;

export function checkVisitCount({ correlation }: GeeSetup, { visitCount }: Subjects): void {
  if (correlation === "unstructured" && visitCount > MOST_VISITS) {
    throw new RangeError(
      `Cannot estimate an unstructured correlation of ${visitCount} visits: the limit is ${MOST_VISITS}; ` +
        `use "exchangeable" or "autoregressive"`,
    );
  }
  if (typeof correlation === "object" && correlation.kind === "matrix" && visitCount > correlation.matrix.rows) {
    throw new RangeError(
      `Cannot use a correlation of ${counted(correlation.matrix.rows, "visit")}: a subject has visit ${visitCount}; ` +
        "give a row and a column for every visit",
    );
  }
}

/** The rows that have weight. A row without must not whiten its neighbours, though it keeps its place as a visit. */
function weightedSubjects(data: Dataset, visit?: string): Subjects {
  const all = subjectsOf(data, visit);
  const { weights, groups } = data;
  if (!groups || !weights?.includes(0)) return all;
  const kept = range(all.order.length).filter((at) => weights[all.order[at]] > 0);
  const order = kept.map((at) => all.order[at]);
  const starts = range(order.length + 1).filter((at) => at === 0 || groups[order[at]] !== groups[order[at - 1]]);
  return { ...all, count: starts.length - 1, starts, order, visits: kept.map((at) => all.visits[at]) };
}

/** Fisher scoring from the glm's fit, with the correlation estimated again before each step. */
export async function solveGee(setup: GeeSetup, data: Dataset, job: Job): Promise<GeeFit> {
  const subjects = weightedSubjects(data, setup.visit);
  const rows = covariatesOf(data, setup.visit);
  checkVisitCount(setup, subjects);

  const ungrouped = rows.with({ groups: undefined, groupLabels: undefined });
  const { index, theta, unbounded, neededQR } = await fitIndex(objectiveOf(setup.mean), ungrouped, job);
  const separated = unbounded !== undefined;
  const design = { ...index, rows };
  const names = objectiveOf(setup.mean).names(rows);
  for (let steps = 0;; steps++) {
    await job.checkpoint();
    const pearson = pearsonTerms(index.rowLoss, etaOf(index, theta, rows), data.y);
    const terms = { ...pearson, subjects, weights: data.weights };
    const correlation = typeof setup.correlation === "string"
      ? estimateCorrelation(setup.correlation, terms, setup.keepsIndefinite)
      : setup.correlation;
    const { score, information } = await runSteps(sumEquations(design, terms, correlation), job);
    if (unbounded) clearAliased(information, unbounded.held);
    const byQR = neededQR && !separated ? stepByQR(design, terms, correlation) : undefined;
    const factor = byQR?.factor ?? await runStages(choleskyInPlace(lowerTriangle(information)), job);
    const step = byQR?.coefficients ?? solve(factor, score);
    const fall = dot(step, score);
    const diverges = !Number.isFinite(fall);
    if (diverges && !setup.keepsIndefinite) {
      throw new RangeError(`Cannot solve the GEE: its steps diverge; set "correlation" to "independent"`);
    }
    // The step in standard errors is the root of this ratio; the second term is rounding, for an exact fit.
    const converged = fall <= 1e-14 * dispersionOf(terms) + 1e-26 * information.values[0] * dot(theta, theta);
    if (converged || diverges || unbounded?.terms.length === theta.length || steps === MAX_STEPS) {
      return {
        names,
        index,
        design,
        theta,
        terms,
        correlation,
        information,
        factor,
        converged,
        separated,
        unbounded,
        neededQR,
      };
    }
    addScaled(theta, step, 1);
  }
}

/** Warns of a doubtful fit. */
export function reportGeeFit({ standardErrors }: GeeSetup, fit: GeeFit, job: Job): void {
  const { names, unbounded } = fit;
  const { aliased } = unbounded ?? fit.factor;
  if (unbounded) {
    job.warn(
      unboundedWarning(SEPARATED, unbounded.terms, names, "merge rare levels, drop the feature, or use more subjects"),
    );
  }
  if (!fit.converged && unbounded?.terms.length !== names.length) {
    job.warn(`The fit did not converge; try a simpler "correlation"`);
  }
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
  reportCorrelation(fit, job);
  if (standardErrors !== "model") reportFewSubjects(fit, job);
}

export function reportCorrelation({ correlation, terms: { subjects } }: GeeFit, job: Job): void {
  if (isAtEdge(correlation, subjects)) {
    job.warn(
      "The working correlation is all but singular, and was held inside its range, so the coefficients may be poor " +
        `and their standard errors too small; compare with "correlation" set to "independent"`,
    );
  } else if (correlation.kind === "matrix" && correlation.isIndefinite) {
    job.warn(
      "The unstructured estimate is not a valid correlation matrix, as when the spread grows from visit to visit, so " +
        `the coefficients may be poor; compare with "correlation" set to "independent"`,
    );
  }
}

/** Warns if the subjects are too few, or too unequal, for robust standard errors. */
export function reportFewSubjects({ names, correlation, terms: { subjects } }: GeeFit, job: Job): void {
  const rho = correlation.kind === "exchangeable" ? correlation.rho : 0;
  if (subjects.count < Math.max(FEW_SUBJECTS, 2 * names.length)) {
    job.warn(
      `Robust standard errors from ${counted(subjects.count, "subject")} tend to be too small; use more subjects`,
    );
  } else if (largestShare(rho, subjects) > DOMINANT_SHARE) {
    job.warn(
      `One subject, of ${subjects.largest} rows, has much of the weight, so the robust standard errors tend to be too small`,
    );
  }
}

function inferenceWith(fit: GeeFit, covariance: Matrix, errors: string, independentCount: number): Inference {
  const { index, names, factor } = fit;
  const tooFew = independentCount <= names.length - factor.aliased.length;
  const unknown = fit.unbounded ? [...fit.unbounded.aliased, ...fit.unbounded.terms] : factor.aliased;
  return {
    names,
    coefficients: uncenterCoefficients(index, fit.theta),
    covariance: uncenterCovariance(index, covariance),
    aliased: tooFew ? [...names.keys()] : unknown,
    method: `estimating equations, ${errors} errors`,
    exact: fit.converged,
  };
}

/**
 * Coefficients with a sandwich covariance. By default it is the robust one, which holds even if the working correlation
 * is wrong. `expectedScores` are rows whose cross products are the variance of the score under a model.
 */
export function geeInference(fit: GeeFit, expectedScores?: Matrix): Inference {
  const { names, factor } = fit;
  const scores = expectedScores ?? subjectScores(fit.design, fit.terms, fit.correlation);
  // Scores are whitened before they are multiplied, which keeps the digits of nearly collinear features.
  const meat = crossProducts(rowsOfMatrix(solveLowerRows(factor, scores)));
  const bread = solveLowerRows(factor, identity(names.length));
  return inferenceWith(fit, sandwich(bread, meat), expectedScores ? "model-based" : "robust", scores.rows);
}

/** Coefficients with the inverse information times the dispersion. Weights are precisions, so their scale cancels. */
export function modelInference(fit: GeeFit): Inference {
  const { terms, correlation, factor } = fit;
  if (correlation.kind === "matrix" && correlation.isIndefinite) {
    throw new RangeError(
      "Cannot give model-based standard errors: the unstructured estimate is not a valid correlation matrix; " +
        `use a simpler "correlation", or set "standardErrors" to "robust"`,
    );
  }
  const rowCount = terms.subjects.order.length;
  const meanWeight = terms.weights ? sum(terms.weights) / rowCount : 1;
  return inferenceWith(fit, scaled(inverse(factor), dispersionOf(terms) * meanWeight), "model-based", rowCount);
}
