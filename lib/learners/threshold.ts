import type { Label } from "../data/column.ts";
import { listSome } from "../data/names.ts";
import { is, type Rule, type Rules } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";

/** Options that turn the chances of two classes into predictions. */
export interface PredictThresholdOptions {
  /** The `positive` class is predicted wherever its chance reaches this. By default the learner's own rule holds. */
  readonly threshold?: number;
  /** The class that `threshold` is for. By default the second of the two, or that of a `thresholded` model. */
  readonly positive?: Label;
}

/** The rule for a `positive` option. */
export const POSITIVE_RULE: Rule = is.either(is.string, is.number, is.boolean);

// The curves and a model that calls no row positive both give Infinity as a threshold.
const CHANCE_RULE: Rule = {
  ...is.between(0, 1),
  accepts: (value) => value === Infinity || is.between(0, 1).accepts(value),
};

export const THRESHOLD_RULES: Rules<PredictThresholdOptions> = { threshold: CHANCE_RULE, positive: POSITIVE_RULE };

/** Of two classes, that of this code is predicted where its chance reaches the threshold. */
export interface Cutoff {
  readonly code: number;
  readonly threshold: number;
}

/** The class `positive`; by default the second of two, or every class of more. */
export function positiveCodes(classes: readonly Label[], positive?: Label): number[] {
  if (positive === undefined) return classes.length === 2 ? [1] : [...classes.keys()];
  if (classes.includes(positive)) return [classes.indexOf(positive)];
  throw new RangeError(`Cannot find the class ${quote(positive)}: set "positive" to one of ${quote(classes)}`);
}

/** The code of the positive one of exactly two classes. */
export function positiveOfTwo(classes: readonly Label[] | undefined, positive?: Label): number {
  if (classes?.length === 2) return positiveCodes(classes, positive)[0];
  const cause = classes ? `there are ${classes.length} classes, ${listSome(classes)}` : "numbers are predicted";
  throw new RangeError(`Cannot use a "threshold": ${cause}; it needs a classifier of two classes`);
}

/** What the options ask for, or else the model's `own`. */
export function cutoffOf(
  { threshold, positive }: PredictThresholdOptions,
  classes: readonly Label[] | undefined,
  own?: Cutoff,
): Cutoff | undefined {
  if (threshold !== undefined) {
    return { code: positive === undefined && own ? own.code : positiveOfTwo(classes, positive), threshold };
  }
  if (positive === undefined) return own;
  throw new TypeError(`Cannot use "positive" without a "threshold": set that too, as in { threshold: 0.2 }`);
}

/** The code of the class that is predicted for each row. */
export function applyCutoff(probabilities: ArrayLike<number>, { code, threshold }: Cutoff): Float64Array {
  const codes = new Float64Array(probabilities.length / 2);
  return codes.map((_, row) => probabilities[2 * row + code] >= threshold ? code : 1 - code);
}
