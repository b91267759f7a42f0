import type { Dataset } from "../../data/dataset.ts";
import { columnScales, emptyColumnMoments } from "../../numeric/scaling.ts";
import { argMax, argMin } from "../../numeric/vector.ts";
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
