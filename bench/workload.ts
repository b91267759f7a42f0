import { datasetOfMatrix } from "../lib/data/dataset.ts";
import { Random } from "../lib/numeric/random.ts";
import { sharedFloat64 } from "../lib/numeric/shared_memory.ts";
import type { Dataset } from "../mod.ts";

/** What a run found, so that a fast wrong answer shows. */
export type Answer = Record<string, number | string>;

/** A workload whose data are loaded. */
export interface Loaded<Outcome = unknown> {
  /** The size, in words. */
  readonly size: string;
  /** Arrays for the peer, which reads them by name. */
  readonly arrays?: Record<string, Float64Array>;
  /** Further facts for the peer, such as column counts or a path. */
  readonly settings?: Record<string, unknown>;
  /** The timed work. */
  run(): Promise<Outcome>;
  /** Not timed. */
  answer(outcome: Outcome): Answer | Promise<Answer>;
  /** A rival of our own, such as the full fit, timed where there is no outside peer. */
  baseline?(): Promise<Answer>;
  /** Stops whatever `load` started. */
  close?(): Promise<void>;
}

/** The default export of each file in workloads/. */
export interface Workload {
  readonly goal: string;
  /** A script in peers/. */
  readonly peer?: string;
  /** Makes the data at `scale` times the full size. `folder` is scratch space, removed afterwards. */
  load(scale: number, folder: string): Loaded | Promise<Loaded>;
}

/** Simulates a dataset in place, with no second copy. `fill` writes a row's features and returns its target. */
export function simulate(
  rows: number,
  columns: number,
  fill: (row: Float64Array, random: Random) => number,
  seed = 1,
): Dataset {
  const values = sharedFloat64(rows * columns), y = sharedFloat64(rows), random = new Random(seed);
  for (let i = 0; i < rows; i++) y[i] = fill(values.subarray(i * columns, (i + 1) * columns), random);
  return datasetOfMatrix({ rows, columns, values }, y);
}
