import type { Dataset } from "../../data/dataset.ts";
import { dot, linearSpace, mean, roundedLogSpace } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import { onlineMembers } from "./online_models.ts";
import type { OnlineState } from "./state.ts";

/** Options of {@linkcode sgdRegressor}. */
export interface SgdRegressorOptions {
  /** The α of w ← w − 2α (w·x − y) x. By default 1 / √n, or less where the rows are so long that this would diverge. */
  readonly step?: number;
  /** Keeps the length of the weights within this after every step. Unbounded by default. */
  readonly radius?: number;
  /**
   * Whether to fit an intercept.
   * @default {true}
   */
  readonly intercept?: boolean;
  /** Whether `fit` shuffles the rows. By default it does only if their targets run in streaks, as in a sorted file. */
  readonly shuffle?: boolean;
}

type SgdSettings = WithDefaults<SgdRegressorOptions, "radius" | "intercept">;

const SAMPLED_ROWS = 2000;

function defaultStep(data: Dataset): number {
  const places = linearSpace(0, data.rowCount - 1, Math.min(data.rowCount, SAMPLED_ROWS));
  const rows = places.map((place) => data.row(Math.round(place)));
  // Steps diverge from about 1 / |row|², with the intercept counted; an eighth of that leaves room for long rows.
  const stableStep = 0.125 / (1 + mean(rows.map((row) => dot(row, row))));
  return Math.min(data.rowCount ** -0.5, stableStep);
}

const makeSgdRegressor = defineLearner<SgdSettings, OnlineState, Model<number>>({
  id: "sgdRegressor",
  module: import.meta.url,
  isRemote: true,
  rules: { step: is.positive, radius: is.positive, intercept: is.boolean, shuffle: is.boolean },
  defaults: { radius: Infinity, intercept: true },
  accepts: [],
  predicts: "value",
  fromAllRows: () => ({ step: defaultStep }),
  members: ({ step, radius, intercept, shuffle }) => ({
    ...onlineMembers("squared", (data) => [{ rate: step ?? defaultStep(data), target: radius, intercept }], shuffle),
    defaultGrid: (data) => ({ step: roundedLogSpace(defaultStep(data) / 100, 3 * defaultStep(data), 6) }),
  }),
});

/**
 * Linear least squares from one pass of constant gradient steps, predicting with the mean of all iterates. It is
 * incremental, so {@linkcode treeCV} takes it. Standardize the features first.
 *
 * @param options The step, and a bound on the weights.
 * @returns A learner.
 */
export function sgdRegressor(options: SgdRegressorOptions = {}): Learner<unknown, Model<number>> {
  return makeSgdRegressor(options);
}
