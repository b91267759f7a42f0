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
  index(data: Dataset, job: Job): Promise<Index>;
  /** Fits the rows at `rows`, which may repeat. */
  fit(index: Index, data: Dataset, rows: Int32Array, job: Job): Promise<State>;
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

/** A leave-p-out risk of `intercept` + `slope` / (n − p). */
export interface RiskLine {
  readonly intercept: number;
  readonly slope: number;
}

/** A density estimate that is the mean of one bump per training row. */
export interface DensityPairs {
  /** The integral of the product of two rows' bumps. */
  overlap(i: number, j: number): number;
  /** One row's bump at another row. */
  height(i: number, j: number): number;
  /** The plug-in variance of the risk at a training size, where it has a closed form. */
  plugInVariance?(trainingSize: number): number;
  /** The training size at which the risk best estimates that of a fit to all rows, by the same plug-in. */
  bestTrainingSize?(): number;
}

/** What no row can exceed. They must be known beforehand: the largest values seen are not limits. */
export interface DataLimits {
  /** The greatest Euclidean length of a row's features. */
  readonly features: number;
  /** The greatest absolute value of the target. */
  readonly target: number;
}

/** The leave-p-out risk that a bound is asked for. */
export interface BoundSetting {
  readonly data: Dataset;
  readonly p: number;
  /** The name of a built-in loss. */
  readonly loss: string;
  readonly limits?: DataLimits;
}

/** How closely a leave-p-out risk keeps to its expectation. */
export interface Concentration {
  /** The least and greatest loss, if the limits are what makes them finite. */
  readonly range?: readonly [number, number];
  /** The distance that is passed with at most this chance. */
  deviation(chance: number): number;
}

/** The constant of the generalised Efron-Stein inequality, rounded up. */
export const KAPPA = 1.271;

/** Thrown by a closed form that finds it cannot serve these data, so that the splits are refitted instead. */
export class NoClosedForm extends Error {
  static readonly PREFIX = "No closed form: ";

  constructor(reason: string) {
    super(NoClosedForm.PREFIX + reason);
  }

  /** Errors lose their class between threads, so the message tells. */
  static caused(error: unknown): error is Error {
    return error instanceof Error && error.message.startsWith(NoClosedForm.PREFIX);
  }
}
