import type { Dataset } from "../../data/dataset.ts";
import { addScaled } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { resolveStatistic, type StatisticRequest } from "./statistics.ts";
import { drawCounts } from "./task.ts";

/** The bootstraps that draw from all rows at once, and so run only where the rows are. */
export interface Pooled {
  readonly request: StatisticRequest;
  readonly data: Dataset;
  readonly sizes: readonly number[];
  readonly first: number;
  /** The statistic with all rows as the population. The double bootstrap needs only its length. */
  readonly plugIn: Float64Array;
}

/** Draws every block afresh from all rows. */
export function fullRoot({ request, data, sizes, first, plugIn }: Pooled, index: number, job: Job): Float64Array {
  const { open } = resolveStatistic(request, { data });
  const random = job.random("full", first + index);
  const root = plugIn.map((v) => -v);
  for (const size of sizes) {
    const block = data.subset(random.resample(data.rowCount, size));
    addScaled(root, unlessUnfit(() => open(block).value, root.length), size / data.rowCount);
  }
  return root;
}

/** Draws one block from all rows, and inflates it to the size of the data. */
export function doubleRoot({ request, data, sizes, first, plugIn }: Pooled, index: number, job: Job): Float64Array {
  const random = job.random("double", first + index);
  const size = Math.round(data.rowCount / sizes.length);
  return unlessUnfit(() => {
    const statistic = resolveStatistic(request, { data }).open(data.subset(random.resample(data.rowCount, size)));
    const root = (statistic.plugIn ?? statistic.value).map((value) => -value);
    const counts = new Float64Array(size);
    for (const _ of sizes) addScaled(root, statistic.resample(drawCounts(counts, random)), 1 / sizes.length);
    return root;
  }, plugIn.length);
}

/** A drawn block that cannot be fitted is a failed replicate, which is counted, and not an error. */
function unlessUnfit(compute: () => Float64Array, size: number): Float64Array {
  try {
    return compute();
  } catch (error) {
    if (error instanceof RangeError) return new Float64Array(size).fill(NaN);
    throw error;
  }
}

/** Where worker threads find the two. */
export const POOLED_MODULE: string = import.meta.url;
