import { Dataset } from "../data/dataset.ts";
import { asSource, type Block, type DataSource } from "../data/source.ts";
import { checkLearner, type Learner } from "../learners/learner.ts";
import { prepare } from "../learners/prepare.ts";
import { prepareSource } from "../learners/prepare_source.ts";
import type { Sample } from "../learners/sampling.ts";
import { traitsOf } from "../learners/traits.ts";
import { copyRows } from "../numeric/rows.ts";
import { gather, type Partition } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import type { Subsample } from "./variance.ts";

/** All the rows, in memory or in a file, ready for a learner. */
export interface Population {
  readonly learner: Learner;
  readonly rowCount: number;
  /** The rows if they are in memory. */
  readonly data?: Dataset;
  /** No rows, but their coding. */
  readonly empty: Dataset;
  /** A copy of the rows at these positions. */
  take(rows: ArrayLike<number>): Promise<Dataset>;
  /** One pass. */
  blocks(): AsyncIterable<Block>;
  /** The passes over a file, and the rows they read, since it was opened here. */
  reads(): { readonly passes: number; readonly rows: number };
}

/** The same rows in a store of their own, which is faster to read and lets go of the rest. */
export function packed(rows: Dataset): Dataset {
  if (!rows.storedRows) return rows;
  const values = new Float64Array(rows.rowCount * rows.featureCount);
  copyRows(rows, 0, rows.rowCount, values);
  return rows.with({ values, storedRows: undefined });
}

/** Refuses a target outside the family's range, drawn or not. `place` says where in the data a row of `rows` is. */
export function checkTargets(learner: Learner, rows: Dataset, place?: (row: number) => string): Dataset {
  try {
    if (!rows.classes && rows.rowCount) traitsOf(learner).objective?.singleIndex?.rowLoss.start(rows);
    return rows;
  } catch (error) {
    if (!place || !(error instanceof RangeError)) throw error;
    throw new RangeError(error.message.replace(/(?<= in )row (\d+)/, (_, row) => place(row - 1)), { cause: error });
  }
}

/** Opens a Dataset or a source for `verb`. A file's first opening may cost a pass. */
export async function openPopulation(
  verb: string,
  learner: Learner,
  input: Dataset | DataSource,
  job: Job,
): Promise<Population> {
  checkLearner(verb, learner);
  const source = asSource(verb, input);
  const before = source.reads;
  if (input instanceof Dataset) {
    const ready = prepare(verb, learner, input, job);
    const data = checkTargets(ready.learner, ready.data);
    return {
      ...ready,
      rowCount: data.rowCount,
      empty: data.slice(0, 0),
      take: (rows) => Promise.resolve(packed(data.subset(rows))),
      blocks: () => asSource(verb, data).blocks(job),
      reads: () => ({ passes: 0, rows: 0 }),
    };
  }
  const outline = await source.outline(job);
  const { rowCount } = outline;
  if (rowCount === 0) throw new RangeError(`Cannot run ${verb} on a file with no rows`);
  const ready = prepareSource(verb, learner, outline, job);
  return {
    learner,
    rowCount,
    empty: ready(outline.empty),
    take: async (rows) =>
      checkTargets(learner, ready(packed(await source.take(rows, job))), (row) => `row ${rows[row] + 1}`),
    async *blocks() {
      for await (const { data, firstRow } of source.blocks(job)) {
        yield { data: checkTargets(learner, ready(data), (row) => `row ${firstRow + row + 1}`), firstRow };
      }
    },
    reads: () => ({ passes: source.reads.passes - before.passes, rows: source.reads.rows - before.rows }),
  };
}

/** Refuses grouped rows, whose standard errors would be too small if rows were taken as independent. */
export function refuseGroups(verb: string, { groups }: Dataset): void {
  if (!groups) return;
  throw new RangeError(
    `Cannot run ${verb} on grouped rows with this learner: its standard errors take rows to be independent; ` +
      `leave out "groups", or use subsampleFit with a learner for clusters`,
  );
}

/** A sample with its rows, given one row per entry. */
export function weighRows(sample: Sample, rows: Dataset): Subsample {
  const ownWeights = rows.weights;
  const weights = ownWeights ? sample.weights.map((weight, i) => weight * ownWeights[i]) : sample.weights;
  return { sample, rows: rows.with({ weights }), ownWeights };
}

/** The user's weight of each cluster, which is that of its first row. */
export function clusterWeights({ weights }: Dataset, { order, starts }: Partition): Float64Array | undefined {
  return weights && gather(weights, starts.subarray(0, -1).map((start) => order[start]));
}

/** A sample of clusters with their rows. Each entry is a group of its own. */
export function weighClusters(sample: Sample, data: Dataset, clusters: Partition): Subsample {
  const members: number[] = [];
  const entries: number[] = [];
  sample.units.forEach((unit, entry) => {
    for (let at = clusters.starts[unit]; at < clusters.starts[unit + 1]; at++) {
      members.push(clusters.order[at]);
      entries.push(entry);
    }
  });
  const rows = packed(data.subset(members));
  const own = clusterWeights(data, clusters);
  const weights = gather(sample.weights, entries).map((weight, i) => weight * (rows.weights?.[i] ?? 1));
  const groupLabels = Array.from(sample.units, (_, entry) => entry);
  return {
    sample,
    rows: rows.with({ weights, groups: Int32Array.from(entries), groupLabels }),
    ownWeights: own && gather(own, sample.units),
  };
}
