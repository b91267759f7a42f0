import type { Dataset } from "../data/dataset.ts";
import { etaOf } from "../learners/linear/single_index.ts";
import { dot, mean, sum } from "../numeric/vector.ts";
import type { ObjectiveFit } from "./objective_sampling.ts";
import { type Subsample, varianceFactors } from "./variance.ts";

/** The maximum-likelihood estimate of a Gaussian model's sigma or of a gamma model's shape. */
export interface ErrorScale {
  /** "sigma" or "shape". */
  readonly name: string;
  /** The estimate. */
  readonly estimate: number;
  /** Its standard error about the true value. */
  readonly standardError: number;
  /** Its standard error about the fit to all the rows. */
  readonly subsamplingError: number;
}

/** A row of weight 1 moves the error scale by `slope` × (its loss − `meanLoss`). */
export function scaleInfluence(
  { index, theta }: ObjectiveFit,
  rows: Dataset,
): { losses: Float64Array; meanLoss: number; value: number; slope: number } {
  const terms = new Float64Array(3);
  const { rowLoss } = index!;
  const losses = etaOf(index!, theta, rows).map((eta, i) => {
    rowLoss.terms(eta, rows.y[i], terms);
    return terms[0];
  });
  const meanLoss = mean(losses, rows.weights);
  const { value, slope } = rowLoss.errorScale!.at(meanLoss);
  return { losses, meanLoss, value, slope: meanLoss > 0 ? slope / sum(rows.weights!) : 0 };
}

/** The error scale of a fit, if its family has one and the drawn units are single rows. */
export function errorScaleOf(fit: ObjectiveFit, subsample: Subsample): ErrorScale | undefined {
  const name = fit.index?.rowLoss.errorScale?.name;
  if (!name || subsample.rows.groups) return undefined;
  const { losses, meanLoss, value, slope } = scaleInfluence(fit, subsample.rows);
  const squares = losses.map((loss) => (slope * (loss - meanLoss)) ** 2);
  const factors = varianceFactors(subsample);
  return {
    name,
    estimate: value,
    standardError: Math.sqrt(dot(squares, factors.aboutTruth)),
    subsamplingError: Math.sqrt(dot(squares, factors.aboutFullFit)),
  };
}
