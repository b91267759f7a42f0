import type { Dataset } from "../../data/dataset.ts";
import type { Inference } from "../../learners/estimate.ts";
import { indexOf, uncenterCoefficients, uncenterCovariance } from "../../learners/linear/single_index.ts";
import { pearsonTerms, subjectScores, sumEquations } from "../../learners/longitudinal/equations.ts";
import type { GeeFit, GeeSetup } from "../../learners/longitudinal/gee_fit.ts";
import { covariatesOf, subjectsOf } from "../../learners/longitudinal/subjects.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import {
  diagonal,
  type Matrix,
  multiply,
  multiplyVector,
  sandwich,
  submatrix,
  transpose,
  zeros,
} from "../../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { runAtOnce } from "../../numeric/steps.ts";
import { range } from "../../numeric/vector.ts";

const MAX_STEPS = 50;

/** The map from a score to the step that zeroes its `projection`, moving only the leading coefficients. */
function stepMap(projection: Matrix, information: Matrix): { map: Matrix; aliased: readonly number[] } {
  const slope = multiply(projection, submatrix(information, range(information.rows), range(projection.rows)));
  // The slope is not symmetric. Its normal equations are, and in this metric they do not depend on the units.
  const weighted = multiply(transpose(slope), inverse(cholesky(sandwich(projection, information))));
  const factor = cholesky(multiply(weighted, slope));
  const map = zeros(information.rows);
  map.values.set(multiply(multiply(inverse(factor), weighted), projection).values);
  return { map, aliased: factor.aliased };
}

/**
 * Solves for the intercept and the first `focusCount` slopes, with the others held at the `pilot`'s. The score is first
 * made orthogonal to theirs, in the metric of `pilotInformation`, so that their errors count only to second order.
 * `expectedAt` gives the rows of a model-based variance of the score, or nothing for the robust one.
 */
export function solveDecorrelated(
  { visit }: GeeSetup,
  pilot: GeeFit,
  pilotInformation: Matrix,
  focusCount: number,
  data: Dataset,
  expectedAt: (fit: GeeFit) => Matrix | undefined,
): { fit: GeeFit; inference: Inference } {
  const { index, correlation, names } = pilot;
  const theta = pilot.theta.slice();
  const rows = covariatesOf(data, visit);
  const design = { ...index, rows };
  const subjects = subjectsOf(data, visit);
  const projection = submatrix(
    inverse(cholesky(pilotInformation)),
    range(+index.intercept + focusCount),
    range(theta.length),
  );
  for (let steps = 0;; steps++) {
    const terms = {
      ...pearsonTerms(index.rowLoss, indexOf(index, theta, rows), data.y),
      subjects,
      weights: data.weights,
    };
    const { score, information } = runAtOnce(sumEquations(design, terms, correlation));
    const { map, aliased } = stepMap(projection, information);
    const covariance = sandwich(map, crossProducts(rowsOfMatrix(subjectScores(design, terms, correlation))));
    const step = multiplyVector(map, score);
    const variances = diagonal(covariance);
    const converged = step.every((move, j) => move * move <= 1e-14 * variances[j] + 1e-26 * theta[j] ** 2);
    if (converged || steps === MAX_STEPS) {
      const fit = { ...pilot, theta, design, terms, information, converged };
      const expected = expectedAt(fit);
      const reported = expected ? sandwich(map, crossProducts(rowsOfMatrix(expected))) : covariance;
      const inference = {
        names,
        coefficients: uncenterCoefficients(index, theta),
        covariance: uncenterCovariance(index, reported),
        aliased: converged ? aliased : names.map((_, j) => j),
        method: expected ? "decorrelated score, model-based errors" : "decorrelated score",
        exact: false,
      };
      return { fit, inference };
    }
    step.forEach((move, j) => theta[j] += move);
  }
}
