import type { Dataset } from "../data/dataset.ts";
import { influenceMap } from "../learners/criterion.ts";
import type { Sample, Sampling, WeightedFit } from "../learners/sampling.ts";
import { type Matrix, multiplyTransposed, sandwich } from "../numeric/matrix.ts";
import { crossProducts, rowsOfMatrix } from "../numeric/rows.ts";
import { sum } from "../numeric/vector.ts";

/** A sample with its rows, weighted by the sample's weights times the user's. */
export interface Subsample {
  readonly sample: Sample;
  readonly rows: Dataset;
  /** The user's weight of each entry, if the data have weights. */
  readonly ownWeights?: Float64Array;
}

/** The two errors of a subsample fit. */
export interface Covariances {
  readonly aboutTruth: Matrix;
  readonly aboutFullFit: Matrix;
}

/** What each entry's g g' counts for in the two covariances. */
export function varianceFactors(
  { sample, ownWeights }: Subsample,
  weightsAreCounts = false,
): Record<keyof Covariances, Float64Array> {
  const own = (i: number): number => ownWeights ? ownWeights[i] : 1;
  const power = weightsAreCounts ? 1 : 2;
  const aboutFullFit = sample.variances.map((variance, i) => variance * own(i) ** 2);
  return { aboutFullFit, aboutTruth: aboutFullFit.map((factor, i) => factor + sample.weights[i] * own(i) ** power) };
}

/** The sandwich covariances of the reported coefficients, from the drawn units alone. */
export function sampleCovariances<Fit extends WeightedFit>(
  sampling: Pick<Sampling<unknown, Fit>, "scores" | "scoreProducts" | "weightsAreCounts">,
  fit: Fit,
  subsample: Subsample,
): Covariances {
  const { sample: { weights, replaced }, rows, ownWeights } = subsample;
  const bread = influenceMap(fit);
  let unitScores: Matrix | undefined;
  const scores = (): Matrix => unitScores ??= sampling.scores(fit, rows);
  // Draws with replacement are fixed in number, so their scores vary about their mean and not about zero.
  const draws = sum(replaced ?? []);
  const drawnTotal = replaced &&
    multiplyTransposed(scores(), weights.map((weight, i) => replaced[i] * weight * (ownWeights?.[i] ?? 1)));
  const covariance = (factors: Float64Array): Matrix => {
    const meat = sampling.scoreProducts?.(fit, rows, factors) ??
      crossProducts(rowsOfMatrix(scores()), { weights: factors });
    drawnTotal?.forEach((a, i) => drawnTotal.forEach((b, j) => meat.values[i * meat.rows + j] -= a * b / draws));
    return sandwich(bread, meat);
  };
  const { aboutTruth, aboutFullFit } = varianceFactors(subsample, sampling.weightsAreCounts);
  return { aboutTruth: covariance(aboutTruth), aboutFullFit: covariance(aboutFullFit) };
}
