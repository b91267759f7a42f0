import { fewValues, noteTargetValues } from "../../data/column_stats.ts";
import { Dataset } from "../../data/dataset.ts";
import { asSource, type DataSource } from "../../data/source.ts";
import { checkLearner, type Learner } from "../../learners/learner.ts";
import { prepare } from "../../learners/prepare.ts";
import { prepareSource } from "../../learners/prepare_source.ts";
import { traitsOf } from "../../learners/traits.ts";
import { Random } from "../../numeric/random.ts";
import type { Job } from "../../runtime/job.ts";
import { checkTargets, packed, refuseGroups } from "../population.ts";
import type { OneStepState } from "./state.ts";

const VERB = "sequentialOneStep";

/** Short runs of consecutive rows, ready for a learner. */
export interface Runs {
  readonly learner: Learner;
  readonly rowCount: number;
  /** Whether `rowCount` is judged from the size of a file. */
  readonly isEstimate: boolean;
  readonly empty: Dataset;
  read(position: number, count: number): Promise<Dataset>;
  /** The same source once a pass has counted its rows. */
  counted(): Promise<Runs>;
  /** The rows read since the source was opened here. */
  rowsRead(): number;
}

const PROBES = 16;
const PROBED_ROWS = 64;

/** Opens a Dataset or a file for reading by position, without a pass. */
export async function openRuns(given: Learner, input: Dataset | DataSource, job: Job): Promise<Runs> {
  checkLearner(VERB, given);
  const { learner, data } = input instanceof Dataset
    ? prepare(VERB, given, input, job)
    : { learner: given, data: input };
  if (!traitsOf(learner).objective) {
    throw new TypeError(
      `Cannot run ${VERB} on ${learner.name ?? "this learner"}: it has no smooth objective; use glm, ` +
        "nonlinearLeastSquares or mEstimator",
    );
  }
  if (data instanceof Dataset) checkTargets(learner, data);
  const source = asSource(VERB, data);
  const before = source.reads.rows;
  const reader = await source.runs(job);
  const { empty } = reader;
  if (reader.rowCount === 0) throw new RangeError(`Cannot run ${VERB} on a file with no rows`);
  refuseGroups(VERB, empty);
  // Without a pass, the classes of a numeric target are those seen at a few places; any other is refused when met.
  const seen = new Set<number>();
  for (let probe = 0; learner.task === "classification" && !empty.classes && seen.size < 2 && probe < PROBES; probe++) {
    noteTargetValues((await reader.read(probe / PROBES, Math.min(PROBED_ROWS, reader.rowCount))).y, seen);
  }
  const targetValues = seen.size === 1 && (seen.has(0) || seen.has(1)) ? [0, 1] : fewValues(seen);
  const ready = data instanceof Dataset ? packed : prepareSource(VERB, learner, { empty, targetValues }, job);
  return {
    learner,
    rowCount: reader.rowCount,
    isEstimate: reader.isEstimate,
    empty: ready(empty),
    read: async (position, count) =>
      checkTargets(
        learner,
        ready(await reader.read(position, count)),
        (row) => `about row ${Math.floor(position * reader.rowCount) + row + 1}`,
      ),
    async counted() {
      await source.outline(job);
      return { ...await openRuns(given, input, job), rowsRead: () => source.reads.rows - before };
    },
    rowsRead: () => source.reads.rows - before,
  };
}

/** Where each run starts, as a share of the data; `undefined` once runs that may not overlap are used up. */
export function runPositions(
  { seed, size, overlap, rowCount }: Pick<OneStepState, "seed" | "size" | "overlap" | "rowCount">,
): (run: number) => number | undefined {
  if (overlap) return (run) => new Random(seed, "run", run).uniform();
  const slots = new Random(seed, "slots").permutation(Math.floor(rowCount / size));
  return (run) => run < slots.length ? (slots[run] * size + 0.5) / rowCount : undefined;
}
