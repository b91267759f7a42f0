import { checkDataset, type Dataset, refuseEventAndOffset } from "../data/dataset.ts";
import { type Partition, partitionBy } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { quote } from "../runtime/text.ts";

/** Throws unless `data` is an unweighted dataset of at least `leastRows` rows, and passes on its warnings. */
export function checkUnweighted(verb: string, data: Dataset, leastRows: number, job: Job): void {
  checkDataset(verb, data, leastRows);
  refuseEventAndOffset(verb, data);
  if (data.weights) throw new RangeError(`Cannot give weighted rows to ${verb}: make the dataset without weights`);
  for (const warning of data.warnings) job.warn(warning);
}

/** As {@linkcode checkUnweighted}, and the target must be numeric. Returns its name. */
export function checkRegressionData(verb: string, data: Dataset, leastRows: number, job: Job): string {
  checkUnweighted(verb, data, leastRows, job);
  if (data.targetName !== undefined && !data.classes) return data.targetName;
  throw new TypeError(`Cannot run ${verb} without a numeric target: name one, as in Dataset.from(table, { target })`);
}

/** The positions of these features, or of all the indicators of these columns. */
export function featuresNamed(data: Dataset, names: readonly string[]): number[] {
  const found = names.flatMap((name) => {
    const indicators = data.coding.features.flatMap(({ column }, j) => column === name ? j : []);
    return indicators.length ? indicators : data.featureIndex(name);
  });
  return [...new Set(found)];
}

const MOST_LISTED = 5;

/** The first few of `items`, for a message. */
export function firstFew(items: readonly (string | number)[]): string {
  return items.slice(0, MOST_LISTED).join(", ") + (items.length > MOST_LISTED ? ", …" : "");
}

/** The rows of each group, if the data have groups. */
export function rowsByGroup({ groups, groupLabels = [] }: Dataset): Partition | undefined {
  return groups && partitionBy(groups, groupLabels.length);
}

/** The group of a row of grouped data, for a message. */
export function quotedGroup({ groups, groupLabels }: Dataset, row: number): string {
  return quote(groups && groupLabels?.[groups[row]]);
}
