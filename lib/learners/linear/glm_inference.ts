import type { Dataset } from "../../data/dataset.ts";
import { inverse, solveLowerRows } from "../../numeric/cholesky.ts";
import { identity, type Matrix, multiply, multiplyVector, sandwich, scaled, transpose } from "../../numeric/matrix.ts";
import type { Job } from "../../runtime/job.ts";
import { chunkBounds } from "../../runtime/parallel.ts";
import { aliasedWarning, type Inference } from "../estimate.ts";
import type { Objective } from "../objective.ts";
import { classSizes, doubtsAboutLoneClasses, warnOfAbsentClasses } from "../rare_classes.ts";
import { groupCountOf, scoreProducts, withRobustErrors } from "../robust_errors.ts";
import { SEPARATED, unboundedWarning } from "../unbounded.ts";
import type { IndexFit } from "./index_fit.ts";
import type { Dispersion } from "./overdispersion.ts";

/** The settings that every family's fit reads. */
export interface FitSettings {
  readonly intercept: boolean;
  readonly lambda: number;
  readonly standardErrors?: "model" | "robust";
}

/** Where the search ended, in centred coordinates. */
export interface CenteredFit extends Omit<IndexFit, "index" | "loss"> {
  /** In those coordinates. */
  readonly objective: Objective;
  /** The map from θ to the coefficients of the features as they are. */
  readonly jacobian: Matrix;
  /** If the family has one to estimate. */
  readonly dispersion?: Dispersion;
}

const PIECE_CELLS = 1 << 17;
const LEAST_PIECE_ROWS = 1024;

/** The rows in pieces whose scores stay in the cache. */
function piecesOf(data: Dataset, size: number): Dataset[] {
  const count = Math.ceil(data.rowCount / Math.max(LEAST_PIECE_ROWS, PIECE_CELLS / size));
  return Array.from({ length: count }, (_, piece) => data.slice(...chunkBounds(data.rowCount, count, piece)));
}

async function sandwichOf(fit: CenteredFit, data: Dataset, job: Job): Promise<Matrix> {
  const { objective, theta, factor, jacobian, unbounded } = fit;
  const size = theta.length;
  const productsOf = (change: (scores: Matrix) => Matrix): Promise<Matrix> =>
    scoreProducts(piecesOf(data, size), size, (rows) => change(objective.scores(theta, rows)), job);
  if (unbounded) {
    // The covariance is in uncentred terms. The Jacobian is I + N with N² = 0, so its inverse is I − N.
    const centering = { ...jacobian, values: identity(size).values.map((unit, at) => 2 * unit - jacobian.values[at]) };
    return sandwich(multiply(unbounded.covariance, transpose(centering)), await productsOf((scores) => scores));
  }
  if (!fit.neededQR) return sandwich(jacobian, sandwich(inverse(factor), await productsOf((scores) => scores)));
  // Products of nearly collinear scores would lose their digits, so the scores are whitened first.
  const whitened = await productsOf((scores) => solveLowerRows(factor, scores));
  return sandwich(multiply(jacobian, solveLowerRows(factor, identity(size))), whitened);
}

function warnOfFit({ unbounded, factor, converged }: CenteredFit, names: string[], data: Dataset, job: Job): void {
  const { aliased } = unbounded ?? factor;
  if (unbounded) {
    const cure = `set "lambda" above 0, merge rare levels, or drop the feature`;
    job.warn(unboundedWarning(SEPARATED, unbounded.terms, names, cure));
  } else if (!converged) job.warn("The fit did not converge; standardize the features, or check the family");
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
  const sizes = classSizes(data);
  if (sizes.includes(0)) warnOfAbsentClasses(data, job);
  if (sizes.includes(1)) job.warn(doubtsAboutLoneClasses(data)[0]);
}

/** The coefficients of a glm with their errors. Warns of those that the data do not determine. */
export async function inferenceOf(
  fit: CenteredFit,
  { lambda, standardErrors }: FitSettings,
  data: Dataset,
  job: Job,
): Promise<Inference> {
  const { theta, factor, jacobian, unbounded } = fit;
  const names = fit.objective.names(data);
  warnOfFit(fit, names, data, job);
  const isRobust = standardErrors === "robust";
  const { dispersion = 1, degrees } = fit.dispersion ?? {};
  const rank = theta.length - factor.aliased.length;
  const isSaturated = (isRobust || degrees !== undefined) && data.rowCount <= rank;
  if (isSaturated) job.warn("The model has as many coefficients as rows, so its standard errors are unknown");

  const factorOfVariance = isSaturated ? 0 : dispersion;
  const { aliased } = unbounded ?? factor;
  const plain: Inference = {
    names,
    coefficients: multiplyVector(jacobian, theta),
    covariance: unbounded
      ? scaled(unbounded.covariance, factorOfVariance)
      : sandwich(jacobian, scaled(inverse(factor), factorOfVariance)),
    aliased: isSaturated ? [...names.keys()] : [...new Set([...aliased, ...unbounded?.terms ?? []])],
    degrees: isSaturated ? undefined : degrees,
    method: lambda > 0 ? "penalised likelihood" : "maximum likelihood",
    exact: fit.converged || unbounded !== undefined,
  };
  if (!isRobust) return plain;
  const robust = withRobustErrors(plain, await sandwichOf(fit, data, job), data, job);
  // Only the groups are independent, so they set the degrees of freedom.
  return data.groups ? { ...robust, degrees: Math.max(1, groupCountOf(data) - 1) } : robust;
}
