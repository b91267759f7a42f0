import type { Label } from "../../data/column.ts";
import { is, type Rules } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { defineLearner, type Members } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { BoostedModel, type BoostedState } from "./boosted_model.ts";
import { type BoostingSettings, fitBoosting, pause, predictBoosting, resume, runKey } from "./boosting_fit.ts";
import { lossNameOf, lossOf } from "./losses.ts";

/** Options of {@linkcode gradientBoostingClassifier}, and most of those of {@linkcode gradientBoostingRegressor}. */
export interface GradientBoostingOptions {
  /**
   * The number of trees, for each class if there are more than two. By default it is chosen on folds of the training
   * rows, which keep groups whole, or on their latest periods if they have a time.
   */
  readonly rounds?: number;
  /**
   * The share of each tree's step that is taken. A lower rate needs more rounds. By default 0.05 up to 10,000 rows,
   * rising with their square root to 0.2 at 160,000.
   */
  readonly learningRate?: number;
  /** The most leaves of a tree. By default each tree draws its own limit, at first from 8 to 48, and higher later. */
  readonly leaves?: number;
  /** The fewest rows of a leaf. By default 5, or 10 for a median or a quantile, and fewer in a very small table. */
  readonly minLeaf?: number;
  /** The ridge penalty on the values of leaves, which is added to their curvature. By default 10, or 3 for classes. */
  readonly lambda?: number;
  /**
   * How many random columns each split may choose from: a count, a "third" of them, the "square-root" of their number,
   * or "all". By default a third, and at least 3.
   */
  readonly featuresPerSplit?: number | "third" | "square-root" | "all";
  /**
   * The random share of the rows on which each tree chooses its splits. The values of its leaves come from all rows.
   * @default {1}
   */
  readonly rowFraction?: number;
  /**
   * The scale of the random noise on the gains that splits are chosen by, where 1 is what a cut gains on average from
   * pure noise. It hardly moves a clear split, and varies the doubtful ones. With 0, the best split is always taken.
   * @default {0.75}
   */
  readonly splitNoise?: number;
}

/** Options of {@linkcode gradientBoostingRegressor}. */
export interface GradientBoostingRegressorOptions extends GradientBoostingOptions {
  /**
   * What is minimised, and what judges the learner by default. "absolute" predicts the median, "pinball" a `quantile`,
   * and "poisson-deviance" a positive mean. By default "squared", or "pinball" if there is a `quantile`.
   */
  readonly loss?: "squared" | "absolute" | "pinball" | "poisson-deviance";
  /** The quantile to predict, such as 0.9. */
  readonly quantile?: number;
}

const MOST_LEAVES = 4096;

const SHARE = {
  ...is.positive,
  expects: "a number above 0 and at most 1",
  accepts: (value: unknown): boolean => is.positive.accepts(value) && Number(value) <= 1,
};

const RULES: Rules<GradientBoostingOptions> = {
  rounds: is.integer(1),
  learningRate: SHARE,
  leaves: is.integer(2, MOST_LEAVES),
  minLeaf: is.integer(1),
  lambda: is.nonNegative,
  featuresPerSplit: is.either(is.integer(1), is.oneOf("third", "square-root", "all")),
  rowFraction: SHARE,
  splitNoise: is.nonNegative,
};

const DEFAULTS = { lambda: 10, rowFraction: 1, splitNoise: 0.75 };
// A row's curvature under the log loss is at most a quarter.
const CLASSIFIER_LAMBDA = 3;
const SHARED = { module: import.meta.url, accepts: ["weights", "missing", "offset"] } as const;

function boostingMembers<Prediction extends Label>(
  settings: BoostingSettings,
): Members<BoostingSettings, BoostedState, BoostedModel<Prediction>> {
  return {
    readsColumns: true,
    sharesBins: true,
    fitAll: fitBoosting,
    rounds: settings.rounds ? { count: settings.rounds, key: runKey(settings), pause, resume } : undefined,
    predictAll: predictBoosting,
    predict: (state, data) => predictBoosting([settings], [state], data, [])[0].values,
    defaultGrid: () => ({ leaves: [4, 12, 36], rounds: [25, 50, 100, 150, 200, 300, 500, 700, 1000] }),
    model: (parts) => new BoostedModel(parts, lossOf(settings).label),
  };
}

const makeRegressor = defineLearner<BoostingSettings, BoostedState, BoostedModel<number>>({
  ...SHARED,
  id: "gradientBoostingRegressor",
  rules: { ...RULES, loss: is.oneOf("squared", "absolute", "pinball", "poisson-deviance"), quantile: is.fraction },
  defaults: DEFAULTS,
  predicts: (settings) => lossNameOf(settings) === "pinball" ? { quantile: settings.quantile ?? 0.5 } : "value",
  check({ loss = "pinball", quantile }) {
    if (quantile === undefined || loss === "pinball") return;
    throw new TypeError(`Cannot use "quantile" with the loss ${quote(loss)}: leave out one of them`);
  },
  members: (settings) => ({
    ...boostingMembers(settings),
    loss: lossNameOf(settings),
    atQuantile: (quantile): Learner => makeRegressor({ ...settings, loss: "pinball", quantile }),
  }),
});

/**
 * Gradient boosting of regression trees on binned columns (Friedman, "Greedy Function Approximation", 2001; Ke and
 * others, "LightGBM", 2017). It takes gaps, categories, weights and an offset as they come.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, gradientBoostingRegressor } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 200 }, (_, i) => i / 200);
 * const data = Dataset.fromArrays(x, x.map((value) => value < 0.5 ? 1 : 3));
 * const model = await fit(gradientBoostingRegressor({ rounds: 200 }), data);
 * assert(Math.abs(model.predict([0.8])[0] - 3) < 0.01);
 * ```
 * @param options The loss, the rounds, and how the trees grow.
 * @returns A learner.
 */
export function gradientBoostingRegressor(
  options: GradientBoostingRegressorOptions = {},
): Learner<unknown, BoostedModel<number>> {
  return makeRegressor(options);
}

const makeClassifier = defineLearner<BoostingSettings, BoostedState, BoostedModel>({
  ...SHARED,
  id: "gradientBoostingClassifier",
  rules: RULES as Rules<BoostingSettings>,
  defaults: { ...DEFAULTS, lambda: CLASSIFIER_LAMBDA, loss: "log-loss" },
  predicts: "class",
  members: (settings) => ({
    ...boostingMembers(settings),
    probabilities: (state, data) => predictBoosting([settings], [state], data, ["probabilities"])[0].probabilities!,
  }),
});

/**
 * As {@linkcode gradientBoostingRegressor}, for the log loss of two or more classes. An offset is added to the log odds
 * of the second of two.
 *
 * @param options The rounds, and how the trees grow.
 * @returns A learner.
 */
export function gradientBoostingClassifier(options: GradientBoostingOptions = {}): Learner<unknown, BoostedModel> {
  return makeClassifier(options);
}
