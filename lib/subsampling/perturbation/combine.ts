import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { type Matrix, multiply, multiplyVector, sandwich, scaled } from "../../numeric/matrix.ts";
import { addScaled } from "../../numeric/vector.ts";
import { averageOf, covarianceOf } from "../estimate.ts";
import type { Covariances } from "../variance.ts";

/** What one subsample gave. */
export interface SubsampleResult {
  readonly estimate: Float64Array;
  readonly replicates: readonly Float64Array[];
  /** Variance that the replicates cannot show. */
  readonly hidden?: Matrix;
}

/** How the subsamples were drawn and perturbed. */
export interface PerturbationScheme {
  readonly fraction: number;
  /** The weights' squared coefficient of variation. */
  readonly relativeVariance: number;
  /** The share of one replicate's noise that is in a subsample's estimate: 0, 1 / replicates or 1. */
  readonly noiseShare: number;
}

/** The estimate from all the subsamples. */
export interface Combined extends Covariances {
  readonly coefficients: Float64Array;
  readonly degrees: number;
}

function total(matrices: readonly Matrix[]): Matrix {
  const values = new Float64Array(matrices[0].values.length);
  for (const matrix of matrices) addScaled(values, matrix.values, 1);
  return { ...matrices[0], values };
}

/** The sandwich covariance of a fit to as many fresh rows as the subsample has. */
function withinCovariance({ replicates, hidden }: SubsampleResult, { relativeVariance }: PerturbationScheme): Matrix {
  const seen = scaled(covarianceOf(replicates), 1 / relativeVariance);
  return hidden ? total([seen, hidden]) : seen;
}

/** Given the data, a subsample's estimate has this multiple of that covariance. */
function noiseFactor({ fraction, relativeVariance, noiseShare }: PerturbationScheme): number {
  return 1 - fraction + relativeVariance * noiseShare;
}

/** The mean of the subsamples' estimates. Its errors come from the replicates, or without any from the estimates. */
export function combineEqually(parts: readonly SubsampleResult[], scheme: PerturbationScheme): Combined {
  const estimates = parts.map(({ estimate }) => estimate);
  const count = parts.length;
  const factor = noiseFactor(scheme);
  const within = parts.every(({ replicates }) => replicates.length > 1);
  const unit = within
    ? scaled(total(parts.map((part) => withinCovariance(part, scheme))), 1 / count)
    : scaled(covarianceOf(estimates), 1 / factor);
  return {
    coefficients: averageOf(estimates),
    aboutFullFit: scaled(unit, factor / count),
    aboutTruth: scaled(unit, factor / count + scheme.fraction),
    degrees: within ? parts.reduce((sum, { replicates }) => sum + replicates.length - 1, 0) : count - 1,
  };
}

/** Weights each subsample's estimate by the inverse of its own covariance, with errors from their spread. */
export function combineByPrecision(parts: readonly SubsampleResult[], scheme: PerturbationScheme): Combined {
  const precisions = parts.map((part) => inverse(cholesky(withinCovariance(part, scheme))));
  const pooled = inverse(cholesky(total(precisions)));
  const shares = precisions.map((own) => multiply(pooled, own));
  const estimates = parts.map(({ estimate }) => estimate);
  const between = covarianceOf(estimates);
  const middle = averageOf(estimates);
  const coefficients = middle.slice();
  shares.forEach((share, l) => {
    const deviation = addScaled(estimates[l].slice(), middle, -1);
    addScaled(coefficients, multiplyVector(share, deviation), 1);
  });
  const aboutFullFit = total(shares.map((share) => sandwich(share, between)));
  const aboutTruth = total([aboutFullFit, scaled(between, scheme.fraction / noiseFactor(scheme))]);
  return { coefficients, aboutFullFit, aboutTruth, degrees: parts.length - 1 };
}
