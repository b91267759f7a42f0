import type { Dataset } from "../../data/dataset.ts";
import { columnScales, emptyColumnMoments } from "../../numeric/scaling.ts";
import { argMax, argMin, extent, roundedLogSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { formatNumber, quote } from "../../runtime/text.ts";

/** Some features, and the standard deviation of each. */
export interface Spreads {
  readonly features: readonly number[];
  readonly spreads: readonly number[];
}

const MOST_SPREAD_RATIO = 1000;

/** The features that are not constant. */
export function varyingFeatures(data: Dataset): Spreads {
  const sums = emptyColumnMoments(data.featureCount);
  const { scale } = columnScales(data, data.weights, sums);
  const features = [...scale.keys()].filter((j) => sums.squares[j] > 0);
  return { features, spreads: features.map((j) => scale[j]) };
}

/** Warns if the features' units decide which of them a penalty bears on, and returns whether they do. */
export function warnOfUnequalSpreads({ features, spreads }: Spreads, data: Dataset, cure: string, job: Job): boolean {
  const narrowest = argMin(spreads);
  const widest = argMax(spreads);
  if (!(spreads[widest] > MOST_SPREAD_RATIO * spreads[narrowest])) return false;
  const describe = (at: number): string =>
    `${formatNumber(spreads[at])} for ${quote(data.coding.features[features[at]].name)}`;
  job.warn(
    `The features' standard deviations run from ${describe(narrowest)} to ${describe(widest)}, ` +
      `so the penalty bears far harder on the narrow ones; ${cure}`,
  );
  return true;
}

/**
 * Ridge penalties for the learner `name`, from next to no shrinkage of the narrowest feature to nearly full shrinkage
 * of the widest. `curvature` is that of a typical row's loss.
 */
export function ridgeLambdas(name: string, data: Dataset, job: Job, curvature = 1): number[] {
  const [narrowest, widest] = extent(data.featureCount ? columnScales(data).scale : [1]);
  const cure = `use pipeline(standardize(), ${name}())`;
  // Unequal spreads stretch the grid, which would otherwise step over the best lambda.
  const count = warnOfUnequalSpreads(varyingFeatures(data), data, cure, job) ? 100 : 40;
  return roundedLogSpace(1e-3 * curvature * narrowest ** 2, 100 * curvature * data.rowCount * widest ** 2, count);
}
