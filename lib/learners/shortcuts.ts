import type { Dataset } from "../data/dataset.ts";
import type { Matrix } from "../numeric/matrix.ts";
import type { Job } from "../runtime/job.ts";
import type { ClosedForm, Incremental, Learner } from "./learner.ts";
import type { Objective } from "./objective.ts";
import type { Extra, Predictions } from "./predictions.ts";
import type { Sampling } from "./sampling.ts";

/**
 * The ways in which a learner can be judged or fitted other than by calling `fit` and `predict` on every split. A
 * function that takes a list of settings serves all the learners of a grid that share it, at once.
 */
export interface Shortcuts<Settings = unknown, State = unknown> {
  /** Learning a few rows at a time, for TreeCV and one-pass k-fold. */
  readonly incremental?: IncrementalFit<State>;
  /** Held-out results without refitting. */
  readonly closedForm?: Formulas<Settings>;
  /** What the fit without each training row predicts for new rows, for the jackknife+. */
  readonly jackknife?: Jackknife<State>;
  /** For a regressor that can predict quantiles, the same learner for this one. */
  atQuantile?(quantile: number): Learner;
  /** Scores and information, for subsampling, one-step fits and fits over shards. */
  readonly objective?: Objective<State>;
  /** The learner's own steps of a subsample fit, where its objective does not give them. */
  readonly sampling?: Sampling<State>;
  /** What a linear model minimises, for held-out predictions by Newton steps from one fit. */
  readonly linearLoss?: LinearLoss;
  /** The members of an ensemble, for ECV. */
  readonly bagged?: Bagged;
  /** A faster way to be the member of an ensemble. */
  readonly resampling?: Resampling<State>;
  /** `true` if it fits on the binned view, which all folds can then share. */
  readonly sharesBins?: boolean;
  /** For a fit that grows for a given number of rounds, so that a race can pause it. */
  readonly rounds?: Rounds<Settings, State>;
  /** What `fit` gives for each of `grid`, with the work shared, as along a path of penalties. */
  fitAll?(grid: readonly Settings[], data: Dataset, job: Job): Promise<State[]>;
  /** A state that predicts as that of `fit` does but may lack the rest, where that is much cheaper. */
  fitToPredict?(settings: Settings, data: Dataset, job: Job): Promise<Partial<State> | undefined>;
  /** What `fitAll` gives on each of several training sets, which share their reads of the rows. */
  readonly jointFit?: JointFit<Settings, State>;
  /** The predictions from the states that one call of `fitAll` gave. */
  predictAll?(
    grid: readonly Settings[],
    states: readonly State[],
    data: Dataset,
    extras: readonly Extra[],
  ): Predictions[];
}

/** Fits to several training sets at once. No state may depend on which other sets come with its own. */
export interface JointFit<Settings = unknown, State = unknown> {
  /** The most sets that one call should get; fewer than 2 if they are better fitted apart. */
  mostSplits(grid: readonly Settings[], data: Dataset): number;
  /** For each of `trains`, which list distinct rows of `data`, the states of `grid`. */
  fit(grid: readonly Settings[], data: Dataset, trains: readonly Int32Array[], job: Job): Promise<State[][]>;
}

/** All the leave-one-out fits of a regressor, from its one fit. `Kept` is plain data, and is saved with the model. */
export interface Jackknife<State = unknown, Kept = unknown> {
  /** Each row's prediction from the other rows, and what `changes` needs. It may throw {@linkcode NoClosedForm}. */
  leaveOut(state: State, data: Dataset, job: Job): Promise<{ heldOut: Float64Array; kept: Kept }>;
  changes(state: State, kept: Kept): LinearChanges | SparseChanges;
}

/** Leaving out training row i moves a new row's prediction by the product of its factors and row i of `loadings`. */
export interface LinearChanges {
  readonly loadings: Matrix;
  factors(rows: Dataset): Matrix;
}

/** Leaving out a training row moves the predictions of few new rows. */
export interface SparseChanges {
  /** Visits each of `rows` with the training rows that matter to it, and how far leaving out each moves it. */
  forEach(rows: Dataset, visit: (row: number, trainingRows: Int32Array, changes: Float64Array) => void): void;
}

/** A fit of fewer rounds is the beginning of one of more. */
export interface Rounds<Settings, State> {
  readonly count: number;
  /** Learners with the same `fitAll` and the same key differ only in `count`. */
  readonly key: string;
  /** What `resume` needs of a state, in a form that is cheap to hold and to send. */
  pause(state: State): unknown;
  /** What `fitAll` gives for such learners, going on from a paused fit of fewer rounds to the same rows and seed. */
  resume(grid: readonly Settings[], data: Dataset, job: Job, paused: unknown): Promise<State[]>;
}

/** The settings of a learner that minimises half a family's deviance plus a penalty, and whose state is its slopes. */
export interface LinearLoss {
  readonly family: string;
  readonly link?: string;
  readonly theta?: number;
  readonly proportions?: boolean;
  readonly intercept: boolean;
  /** "ridge" is ½ lambda |slopes|². "net" is the elastic net's, which follows the training rows. */
  readonly penalty: "ridge" | "net";
  readonly lambda: number;
  readonly mix?: number;
  readonly standardize?: boolean;
}

/** The public {@linkcode Incremental}, with what only built-in learners can add. */
export interface IncrementalFit<State = unknown, Running = unknown> extends Incremental<State, Running> {
  /** Whether learning in pieces, in any order, equals one `fit`. */
  readonly orderFree: boolean;
  /** Learners with the same key differ only in `finish`, so a grid of them shares its updates. */
  readonly sharedKey?: string;
  /**
   * `true` if what it has learned is the `Moments` of (x, y − offset). A pipeline then works out those of its transformed
   * rows, and hands them to `finish` and `squaredError`.
   */
  readonly learnsMoments?: boolean;
  /** `false` if these data should be refitted where they can be, such as when the state is larger than they are. */
  suits?(data: Dataset): boolean;
  /** Whether `fit` would order these rows otherwise than folds do that are, or are not, shuffled. */
  needsOwnOrder?(data: Dataset, areFoldsShuffled: boolean): boolean;
  /** The mean squared error of `state` on the rows that `heldOut` has learned, unless only the rows can tell it. */
  squaredError?(state: State, heldOut: Running): number | undefined;
  /** The operations that finishing one summary for `count` learners takes, if that may repay a thread. */
  finishCost?(running: Running, count: number): number;
  /** Whether `finish` gave this state with fewer digits than `fit` would have. */
  lostDigits?(state: State): boolean;
  /** The same learner with a slower way to learn in pieces, which keeps those digits. */
  stable?(): Learner;
  /** Walks whole subtrees inside a SIMD kernel. */
  readonly kernel?: KernelWalk<Running>;
}

/** For each of `grid` and each p, every row's mean loss over all the splits that hold it out. */
export type LeavePOutFormula<Settings> = (
  grid: readonly Settings[],
  data: Dataset,
  ps: readonly number[],
  loss: string,
  job: Job,
) => Float64Array[][] | Promise<Float64Array[][]>;

/** The most blocks that held-out losses are added up in, for the corrected risk of a tuning. */
export const LOSS_BLOCKS = 200;

/** The mean of the squared leave-one-out errors. `fitted` gives what `fit` would, from the work already done. */
export interface LeaveOneOutError {
  readonly risk: number;
  readonly standardError: number;
  /** Their sums over the blocks that `dealtPart` puts the rows in: `LOSS_BLOCKS`, or one for each row. */
  readonly blockLosses: Float64Array;
  readonly fitted?: () => unknown;
}

/** The public {@linkcode ClosedForm} on typed settings, with what only built-in learners can add. */
export interface Formulas<Settings = unknown> extends Pick<ClosedForm, "losses" | "checkTrainingSize"> {
  /** Whether the formulas equal, to rounding, refitting on every split. */
  readonly exact: boolean;
  leavePOut?(...given: Parameters<LeavePOutFormula<Settings>>): ReturnType<LeavePOutFormula<Settings>>;
  /** Every row's prediction from a fit to the other rows. */
  leaveOneOut?(grid: readonly Settings[], data: Dataset, job: Job): Predictions[] | Promise<Predictions[]>;
  /** As `leaveOneOut`, with the features standardized on those other rows, for a pipeline. */
  standardizedLeaveOneOut?(grid: readonly Settings[], data: Dataset, job: Job): Promise<Predictions[]>;
  /** As `leaveOneOut` under squared error, without storing a prediction per row. Only for unweighted data. */
  leaveOneOutErrors?(grid: readonly Settings[], data: Dataset, job: Job): Promise<LeaveOneOutError[]>;
  /** The risk under the default loss, where that is a straight line in 1 / (n − p). */
  lines?(grid: readonly Settings[], data: Dataset, job: Job): RiskLine[] | Promise<RiskLine[]>;
  /** A density's L2 risk as a mean over pairs of rows, which gives its standard error. */
  pairs?(data: Dataset): DensityPairs;
  /** How far the error rate of leave-p-out can be, on average, from that of a fit to all rows. */
  biasBound?(setting: BoundSetting): number | undefined;
  /** A bound from the learner's stability, which unlike Hoeffding's narrows with n at any p. */
  concentration?(setting: BoundSetting): Concentration | undefined;
}

/** TreeCV's inner loop for the learners that share this object. Each call serves all of a grid's states at once. */
export interface KernelWalk<Running> {
  /** The most rows that `walk` takes, and that `update` feeds in a fraction of a second. */
  maxRows(runnings: readonly Running[], data: Dataset): number;
  /** Feeds `rows` to every state, in place. */
  update(runnings: readonly Running[], rows: Dataset): void;
  /**
   * Walks the subtree whose folds begin at `starts` within `rows`, and gives each state's held-out predictions. While it
   * has the rows, it feeds them all to the states `waiting`.
   */
  walk(runnings: readonly Running[], rows: Dataset, starts: Int32Array, waiting: readonly Running[]): Float64Array[];
}

/** Fitting many resamples of one dataset faster than one by one. */
export interface Resampling<State, Index = unknown> {
  /** What all the fits share, as plain data. */
  index(data: Dataset, job: Job): Promise<Index>;
  /** Fits the rows at `rows`, which may repeat, and predicts the distinct rows at `heldOut`. */
  fit(index: Index, data: Dataset, rows: Int32Array, heldOut: Int32Array, job: Job): Promise<Resampled<State>>;
  /** A state that gives every row these outputs. */
  constant(outputs: Float64Array): State;
  /** The outputs of `states`, added in order. It is quicker when given the same array again. */
  sumOutputs(states: readonly State[], data: Dataset): Float64Array;
  /** That sum after each of `states` in turn. */
  runningSums(states: readonly State[], data: Dataset): Float64Array[];
}

/** A state, and for each held-out row its value or its chance of each class. */
export interface Resampled<State> {
  readonly state: State;
  readonly outputs: Float64Array;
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
