import type { Predictions } from "../../learners/predictions.ts";
import type { Evidence } from "../intervals.ts";

/** What was found of one learner's held-out rows. */
export interface Findings {
  /** One for each metric. */
  readonly evidence: readonly Evidence[];
  /** One for each test; in row order if each row is tested once. */
  readonly predictions?: Predictions;
  /** The rows tested in each fold, where `evidence` does not list them. */
  readonly foldSizes?: readonly number[];
  /** That of the risk, where it does not follow from `evidence`. */
  readonly standardError?: number;
  /** The first metric's evidence row by row, from the fits that were made, where `evidence` has only the folds' risks. */
  readonly rescore?: () => Evidence;
  /** The losses added up in blocks of rows, as in `LeaveOneOutError`, where `evidence` has only their mean. */
  readonly blockLosses?: Float64Array;
  /** For a learner that tunes itself, the settings that it chose on each split. */
  readonly choices?: readonly Readonly<Record<string, unknown>>[];
  /** The state of a fit to all rows, if the work that was done gives it for nothing. */
  readonly fitted?: () => unknown;
  /** Such a state from a path of penalties: enough to draw its coefficients, but not what `fit` gives. */
  readonly pathState?: unknown;
  /** `true` if the learner lost digits, in some fold, that its own `fit` would have kept. */
  readonly lostDigits?: boolean;
  /** The tests whose Newton step could not be trusted. */
  readonly refittedRows?: number;
  /** The rows that the learner had to learn, each counted as often as it was learned. */
  readonly rowsFed: number;
}
