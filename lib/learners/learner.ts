import type { Label } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import type { Job } from "../runtime/job.ts";
import type { Model, ModelParts } from "./model.ts";
import type { Objective } from "./objective.ts";
import type { Extra, Predictions } from "./predictions.ts";
import type { Sampling } from "./sampling.ts";
import type {
  Bagged,
  BoundSetting,
  Concentration,
  DensityPairs,
  KernelWalk,
  Resampling,
  RiskLine,
} from "./shortcuts.ts";

/** What a learner predicts: a number, a class, a probability density, or a cluster. The last two need no target. */
export type LearnerTask = "regression" | "classification" | "density" | "clustering";

/**
 * A way to learn from data. Only `fit` and `predict` are needed; each optional member opens a shortcut.
 *
 * `State` is whatever `fit` learns. A classifier sees and predicts classes as positions in `data.classes`.
 */
export interface Learner<State = unknown, Fitted extends Model = Model> {
  /** Shown in summaries and errors. */
  readonly name?: string;
  /** By default classification if the target holds labels, and regression otherwise. */
  readonly task?: LearnerTask;
  /** Shown beside the name. */
  readonly settings?: Readonly<Record<string, unknown>>;
  /** `false` refuses weighted data, rather than ignoring the weights. */
  readonly takesWeights?: boolean;
  /** `true` accepts NaN among the features. */
  readonly takesMissing?: boolean;

  /** Learns from all rows of `data`. */
  fit(data: Dataset, job: Job): State | Promise<State>;
  /** One prediction for each row of `data`. */
  predict(state: State, data: Dataset): ArrayLike<Label>;
  /** A classifier's chance of each class for each row, row by row in one flat list. */
  probabilities?(state: State, data: Dataset): ArrayLike<number>;
  /** The predictive variance at each row. */
  variances?(state: State, data: Dataset): ArrayLike<number>;
  /** The squared distance from each row to the centre of its cluster, for the inertia. */
  squaredDistances?(state: State, data: Dataset): ArrayLike<number>;
  /** The integral of the square of a fitted density, for the L2 loss. */
  squaredNorm?(state: State): number;

  /** Learning a few rows at a time, for TreeCV and one-pass k-fold. */
  readonly incremental?: Incremental<State>;
  /** Held-out losses without refitting. */
  readonly closedForm?: ClosedForm;
  /**
   * Scores and information, for subsampling, one-step fits and fits over shards.
   * @internal
   */
  readonly objective?: Objective<State>;
  /**
   * The learner's own steps of a subsample fit, where its objective does not give them.
   * @internal
   */
  readonly sampling?: Sampling<State>;
  /**
   * The members of an ensemble, for ECV.
   * @internal
   */
  readonly bagged?: Bagged;
  /**
   * A faster way to be the member of an ensemble.
   * @internal
   */
  readonly resampling?: Resampling<State>;
  /**
   * For a learner that compares a new row with every training row, the operations per feature of one comparison.
   * Its held-out rows are predicted in batches, so that the work can be stopped.
   * @internal
   */
  readonly comparisonCost?: number;
  /**
   * Does the slow part of `squaredNorm` ahead, where it can be stopped.
   * @internal
   */
  prepareSquaredNorm?(state: State, job: Job): Promise<void>;

  /**
   * All predictions from one pass, in place of `predict` and `probabilities`, for a learner that breaks ties at random.
   * @internal
   */
  assess?(state: State, data: Dataset, extras: readonly Extra[]): Predictions;
  /**
   * What `fit` gives for each of `learners`, which share this function, with the work shared: one path for a grid.
   * @internal
   */
  fitAll?(learners: readonly Learner[], data: Dataset, job: Job): Promise<State[]>;
  /**
   * The predictions of `learners`, which share this function, from the states that one call of `fitAll` gave.
   * @internal
   */
  predictAll?(
    learners: readonly Learner[],
    states: readonly State[],
    data: Dataset,
    extras: readonly Extra[],
  ): Predictions[];
  /**
   * The settings that `tune` tries when it is given no grid.
   * @internal
   */
  defaultGrid?(data: Dataset): Record<string, number[]>;
  /**
   * Settles, on all the data, what every split must share, such as a histogram's range.
   * @internal
   */
  bind?(data: Dataset, job: Job): Learner;
  /**
   * Wraps a state in a model with more to show than the plain one.
   * @internal
   */
  model?(parts: ModelParts<State>): Fitted;
}

/** Learning in pieces. `Running` is what has been learned so far. */
export interface Incremental<State = unknown, Running = unknown> {
  /** Knows nothing yet. `data` is all the data, for its size, features and classes only. */
  init(data: Dataset): Running;
  /** Learns `rows` too. It may change `running` and return it. */
  update(running: Running, rows: Dataset): Running;
  /** A copy that shares nothing that `update` changes; `structuredClone` by default. */
  clone?(running: Running): Running;
  /**
   * In place of copying a large state: starts a log of changes, and returns a function that undoes them.
   * Logs nest, and are undone last first.
   */
  save?(running: Running): () => void;
  /** What learning the rows of both would give. It changes neither. Gives k-fold in one pass. */
  merge?(a: Running, b: Running): Running;
  /** Turns what has been learned into the state that `predict` takes, if the two differ. */
  finish?(running: Running): State;
  /** `true` if the order and batching of rows do not matter, which makes TreeCV exact. Implied by `merge`. */
  readonly orderFree?: boolean;
  /**
   * Learners with the same key differ only in `finish`, so a grid of them shares its updates.
   * @internal
   */
  readonly sharedKey?: string;
  /**
   * `false` if refitting is cheaper for these data, such as when the state is larger than they are.
   * @internal
   */
  suits?(data: Dataset): boolean;
  /**
   * The mean squared error of `state` on the rows that `heldOut` has learned, without reading them again.
   * @internal
   */
  squaredError?(state: State, heldOut: Running): number;
  /**
   * Walks whole subtrees inside a SIMD kernel.
   * @internal
   */
  readonly kernel?: KernelWalk<Running>;
}

/**
 * Exact held-out results. A method is given every learner of a grid that shares it (the same function), so that they
 * share work, and returns one entry per learner.
 */
export interface ClosedForm {
  /** The names of the metrics that `leavePOut` can give for these data. */
  losses?(data: Dataset): readonly string[];
  /** For each learner and each p, every row's mean loss over all the splits that hold it out. */
  leavePOut?(
    learners: readonly Learner[],
    data: Dataset,
    ps: readonly number[],
    loss: string,
    job: Job,
  ): Float64Array[][] | Promise<Float64Array[][]>;
  /** For each learner, every row's prediction from a fit to the other rows. Serves any metric at p = 1. */
  leaveOneOut?(learners: readonly Learner[], data: Dataset, job: Job): Predictions[] | Promise<Predictions[]>;
  /**
   * For each learner, the mean of the squared leave-one-out errors and its standard error, without storing a
   * prediction per row. Only for unweighted data. `fitted` gives what `fit` would, from the work already done.
   * @internal
   */
  leaveOneOutErrors?(
    learners: readonly Learner[],
    data: Dataset,
    job: Job,
  ): Promise<{ risk: number; standardError: number; fitted?: () => unknown }[]>;
  /**
   * `true` if `leavePOut` averages over only some of the splits, and so is not what refitting gives.
   * @internal
   */
  readonly skipsSplits?: boolean;
  /** Throws if the learner cannot be trained on `rows` rows, such as when k is larger. */
  checkTrainingSize?(rows: number, data: Dataset): void;
  /**
   * Each learner's risk under its default loss, where that is a straight line in 1 / (n − p).
   * @internal
   */
  lines?(learners: readonly Learner[], data: Dataset, job: Job): RiskLine[] | Promise<RiskLine[]>;
  /**
   * A density's L2 risk as a mean over pairs of rows, which gives its standard error.
   * @internal
   */
  pairs?(data: Dataset): DensityPairs;
  /**
   * How far the error rate of leave-p-out can be, on average, from that of a fit to all rows.
   * @internal
   */
  biasBound?(setting: BoundSetting): number | undefined;
  /**
   * A bound from the learner's stability, which unlike Hoeffding's narrows with n at any p.
   * @internal
   */
  concentration?(setting: BoundSetting): Concentration | undefined;
}
