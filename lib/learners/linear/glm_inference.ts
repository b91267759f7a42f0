import type { Dataset } from "../../data/dataset.ts";
import { solveLowerRows } from "../../numeric/cholesky.ts";
import {
  identity,
  type Matrix,
  multiply,
  multiplyVector,
  rowOf,
  sandwich,
  sharedCopy,
  transpose,
} from "../../numeric/matrix.ts";
import { addScaled, dot, range } from "../../numeric/vector.ts";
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
  /** That of `factor`. The inference takes over its memory. */
  readonly inverse: Matrix;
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
  if (!fit.neededQR) return sandwich(jacobian, sandwich(fit.inverse, await productsOf((scores) => scores)));
  // Products of nearly collinear scores would lose their digits, so the scores are whitened first.
  const whitened = await productsOf((scores) => solveLowerRows(factor, scores));
  return sandwich(multiply(jacobian, solveLowerRows(factor, identity(size))), whitened);
}

function warnOfFit({ unbounded, factor, converged }: CenteredFit, names: string[], job: Job): void {
  const { aliased } = unbounded ?? factor;
  if (unbounded) {
    const cure = `set "lambda" above 0, merge rare levels, or drop the feature`;
    job.warn(unboundedWarning(SEPARATED, unbounded.terms, names, cure));
  } else if (!converged) job.warn("The fit did not converge; standardize the features, or check the family");
  if (aliased.length) job.warn(aliasedWarning(aliased, names));
}

export function warnOfRareClasses(data: Dataset, job: Job): void {
  const sizes = classSizes(data);
  if (sizes.includes(0)) warnOfAbsentClasses(data, job);
  if (sizes.includes(1)) job.warn(doubtsAboutLoneClasses(data)[0]);
}

/** Turns C into J C J'. J differs from the identity only in the rows of the intercepts, so that takes O(d²) time. */
function uncenterInPlace(jacobian: Matrix, covariance: Matrix): Matrix {
  const all = range(jacobian.rows);
  for (const i of all.filter((i) => rowOf(jacobian, i).some((entry, j) => entry !== +(i === j)))) {
    const map = rowOf(jacobian, i);
    const row = new Float64Array(map.length);
    for (const j of all) if (map[j] !== 0) addScaled(row, rowOf(covariance, j), map[j]);
    row[i] = dot(row, map);
    rowOf(covariance, i).set(row);
    for (const j of all) covariance.values[j * map.length + i] = row[j];
  }
  return covariance;
}

/** The estimates of a fit, with their covariance at a dispersion of 1, which will be overwritten. */
interface Estimates extends Pick<Inference, "names" | "coefficients" | "covariance" | "exact"> {
  /** The coefficients that the data do not determine. */
  readonly aliased: readonly number[];
  /** How many coefficients were estimated. */
  readonly rank: number;
  readonly dispersion?: Dispersion;
}

/** The errors that the model implies. */
export function modelInference(estimates: Estimates, settings: FitSettings, data: Dataset, job: Job): Inference {
  const { names, coefficients, covariance, covariance: { values }, aliased, rank, exact } = estimates;
  const { dispersion = 1, degrees } = estimates.dispersion ?? {};
  warnOfRareClasses(data, job);
  const isSaturated = (settings.standardErrors === "robust" || degrees !== undefined) && data.rowCount <= rank;
  if (isSaturated) job.warn("The model has as many coefficients as rows, so its standard errors are unknown");
  const factorOfVariance = isSaturated ? 0 : dispersion;
  for (let at = 0; factorOfVariance !== 1 && at < values.length; at++) values[at] *= factorOfVariance;
  return {
    names,
    coefficients,
    covariance,
    aliased: isSaturated ? [...names.keys()] : aliased,
    degrees: isSaturated ? undefined : degrees,
    method: settings.lambda > 0 ? "penalised likelihood" : "maximum likelihood",
    exact,
  };
}

/** The coefficients of a glm with their errors. Warns of those that the data do not determine. */
export async function inferenceOf(
  fit: CenteredFit,
  settings: FitSettings,
  data: Dataset,
  job: Job,
): Promise<Inference> {
  const { theta, factor, jacobian, unbounded, dispersion } = fit;
  const names = fit.objective.names(data);
  warnOfFit(fit, names, job);
  const sandwiched = settings.standardErrors === "robust" ? await sandwichOf(fit, data, job) : undefined;
  const estimates = {
    names,
    coefficients: multiplyVector(jacobian, theta),
    covariance: unbounded ? sharedCopy(unbounded.covariance) : uncenterInPlace(jacobian, fit.inverse),
    aliased: [...new Set([...(unbounded ?? factor).aliased, ...unbounded?.terms ?? []])],
    rank: theta.length - factor.aliased.length,
    dispersion,
    exact: fit.converged || unbounded !== undefined,
  };
  const plain = modelInference(estimates, settings, data, job);
  if (!sandwiched) return plain;
  const robust = withRobustErrors(plain, sandwiched, data, job);
  // Only the groups are independent, so they set the degrees of freedom.
  return data.groups ? { ...robust, degrees: Math.max(1, groupCountOf(data) - 1) } : robust;
}
