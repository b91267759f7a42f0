import type { Dataset } from "../../data/dataset.ts";
import { fisherTail } from "../../numeric/distributions.ts";
import { argMax, mean, sampleVariance } from "../../numeric/vector.ts";
import { quote } from "../../runtime/text.ts";

/** The mean and variance within one run of its target, if any, and of each feature. */
export interface RunProfile {
  readonly means: readonly number[];
  readonly variances: readonly number[];
}

export function profileOf(run: Dataset): RunProfile {
  const columns = [...run.y.length ? [run.y] : [], ...run.coding.features.map((_, j) => run.column(j))];
  return { means: columns.map((column) => mean(column)), variances: columns.map(sampleVariance) };
}

const LEAST_VARIANCE_RATIO = 3;
const FALSE_ALARM_RATE = 1e-6;

/** Why the rows look sorted, if some column differs between runs of `size` rows far more than chance allows. */
export function sortedness(profiles: readonly RunProfile[], size: number, empty: Dataset): string | undefined {
  if (profiles.length < 2) return undefined;
  const names = [...empty.targetName === undefined ? [] : [empty.targetName], ...empty.featureNames];
  const ratios = names.map((_, j) =>
    size * sampleVariance(profiles.map(({ means }) => means[j])) /
      mean(profiles.map(({ variances }) => variances[j])) || 0
  );
  const largest = Math.max(...ratios);
  const between = profiles.length - 1;
  const chance = largest < Infinity ? fisherTail(largest, between, profiles.length * (size - 1)) : 0;
  if (largest < LEAST_VARIANCE_RATIO || chance * names.length > FALSE_ALARM_RATE) return undefined;
  const column = quote(names[argMax(ratios)]);
  return `rows look sorted or grouped by ${column}, as its mean differs between runs far more than chance allows; ` +
    "put them in random order first, as shuffleFile does";
}
