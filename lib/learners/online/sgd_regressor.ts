import type { Dataset } from "../../data/dataset.ts";
import { dot, linearSpace, mean } from "../../numeric/vector.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Learner } from "../learner.ts";
import type { Model } from "../model.ts";
import { type Head, onlineMembers } from "./heads.ts";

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

function defaultStep(data: Dataset): number {
  const sample = linearSpace(0, data.rowCount - 1, Math.min(data.rowCount, 2000)).map((i) => data.row(Math.round(i)));
  return Math.min(data.rowCount ** -0.5, 0.125 / (1 + mean(sample.map((row) => dot(row, row)))));
}

/**
 * Linear least squares from one pass of constant gradient steps, predicting with the mean of all iterates. It is
 * incremental, so {@linkcode treeCV} takes it. Standardize the features first.
 *
 * @param options The step, and a bound on the weights.
 * @returns A learner.
 */
export function sgdRegressor(options: SgdRegressorOptions = {}): Learner<unknown, Model<number>> {
  checkOptions("sgdRegressor", options, {
    step: is.positive,
    radius: is.positive,
    intercept: is.boolean,
    shuffle: is.boolean,
  });
  const { step, radius = Infinity, intercept = true, shuffle } = options;
  const heads = (
    data: Dataset,
  ): Head[] => [{ rule: "squared", rate: step ?? defaultStep(data), target: radius, intercept }];
  return portable(import.meta.url, sgdRegressor, [{ ...options }], {
    name: "sgdRegressor",
    task: "regression",
    settings: { ...options },
    ...onlineMembers("squared", heads, shuffle),
    bind: (data: Dataset) => sgdRegressor({ ...options, step: step ?? defaultStep(data) }),
  });
}
