import type { Dataset } from "../data/dataset.ts";
import type { Job } from "../runtime/job.ts";
import type { Learner } from "./learner.ts";

/** TreeCV's inner loop for the learners that share this object. Each call serves all of a grid's states at once. */
export interface KernelWalk<Running> {
  /** The most rows that `walk` takes. */
  maxRows(runnings: readonly Running[], data: Dataset): number;
  /** Feeds `rows` to every state, in place. */
  update(runnings: readonly Running[], rows: Dataset): void;
  /** Walks the subtree whose folds begin at `starts` within `rows`, and gives each state's held-out predictions. */
  walk(runnings: readonly Running[], rows: Dataset, starts: Int32Array): Float64Array[];
}

/** Fitting many resamples of one dataset faster than one by one. */
export interface Resampling<State, Index = unknown> {
  /** What all the fits share, as plain data. */
  index(data: Dataset): Index;
  /** Fits the rows at `rows`, which may repeat. */
  fit(index: Index, data: Dataset, rows: Int32Array, job: Job): State;
}

/** An average of members, each trained on its own random rows. */
export interface Bagged {
  readonly base: Learner;
  /** The number of members, if the user set one. */
  readonly size?: number;
  /** The rows drawn for each member, if the user set them. */
  readonly subsampleSize?: number;
  readonly replace: boolean;
  /** The same learner with these two set. */
  resized(size: number, subsampleSize: number): Learner;
}
