import type { Coding } from "../data/coding.ts";
import { asText } from "../data/column.ts";
import type { Dataset } from "../data/dataset.ts";
import { listSome } from "../data/names.ts";
import type { OnUnseen } from "../data/new_rows.ts";
import { is, type Rules } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import { taskOf } from "./learner.ts";
import type { ModelParts } from "./model.ts";
import { type Extra, type Predictions, predictRows } from "./predictions.ts";
import { applyCutoff, cutoffOf, type PredictThresholdOptions, THRESHOLD_RULES } from "./threshold.ts";
import { traitsOf } from "./traits.ts";
import { predictWithUnseen } from "./unseen_levels.ts";

/** Options of a model's `probabilities` and `variances`. */
export interface UnseenOptions {
  /**
   * What to do with a level of a category that the model does not know: refuse it, or average the row's predictions
   * over the known levels, each by its share of the training rows.
   * @default {"error"}
   */
  readonly unseen?: "error" | "average";
}

/** Options of a model's `predict`. */
export interface PredictOptions extends UnseenOptions, PredictThresholdOptions {}

export const UNSEEN_RULES: Rules<UnseenOptions> = { unseen: is.oneOf("error", "average") };
export const PREDICT_RULES: Rules<PredictOptions> = { ...UNSEEN_RULES, ...THRESHOLD_RULES };

/** Rows as a model takes them. Where a row held a new level, it has the first level, and `unseen` names the column. */
export interface EncodedRows {
  readonly data: Dataset;
  readonly unseen: ReadonlyMap<number, readonly string[]>;
}

export function refuseUnseen({ categories }: Coding): OnUnseen {
  return (column, row, label) => {
    const { levels = [] } = categories.find((category) => category.column === column) ?? {};
    const isRetyped = typeof levels[0] === "string" && typeof label !== "string";
    const orAsText = isRetyped ? `. If it was written as one of them, read the rows again and ${asText(column)}` : "";
    throw new RangeError(
      `Cannot use the new level ${quote(label)} in row ${row + 1} of column ${quote(column)}: the known levels are ` +
        `${listSome(levels)}; set "unseen" to "average" in this call, or list every level ` +
        `in "levels" when the training dataset is made${orAsText}`,
    );
  };
}

/** Runs `encode`, and refuses or notes each new level as the option says. */
export function encodeNoting(
  coding: Coding,
  options: UnseenOptions,
  encode: (onUnseen: OnUnseen) => Dataset,
): EncodedRows {
  const unseen = new Map<number, string[]>();
  const note: OnUnseen = (column, row) => unseen.set(row, [...new Set(unseen.get(row)).add(column)]);
  return { data: encode(options.unseen === "average" ? note : refuseUnseen(coding)), unseen };
}

/** Densities of rescaled features, in the user's units. */
function inUserUnits(predictions: Predictions, unitVolume: number): Predictions {
  const { values, squaredNorms, logDensities } = predictions;
  return {
    values: values.map((density) => density / unitVolume),
    squaredNorms: squaredNorms?.map((norm) => norm / unitVolume),
    logDensities: logDensities?.map((log) => log - Math.log(unitVolume)),
  };
}

/** What a fitted model says of new rows. */
export function predictNewRows(
  parts: ModelParts,
  { data, unseen }: EncodedRows,
  wanted: readonly Extra[] = [],
  options: PredictThresholdOptions = {},
): Predictions {
  const { learner, state, coding, unitVolume } = parts;
  const task = taskOf(learner, coding);
  const classes = task === "classification" ? coding.classes : undefined;
  const cutoff = cutoffOf(options, classes, traitsOf(learner).cutoffOf?.(state));
  const needsChances = cutoff || unseen.size > 0 && classes && learner.probabilities;
  const extras = needsChances ? [...wanted, "probabilities" as const] : wanted;
  const predict = (rows: Dataset): Predictions => predictRows(learner, state, rows, extras);
  const isLabel = task === "classification" || task === "clustering";
  const predictions = predictWithUnseen(parts, { predict, isLabel }, data, unseen);
  if (unitVolume !== undefined) return inUserUnits(predictions, unitVolume);
  const { probabilities } = predictions;
  return cutoff && probabilities ? { values: applyCutoff(probabilities, cutoff), probabilities } : predictions;
}
