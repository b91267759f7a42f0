import type { Dataset } from "../data/dataset.ts";
import { argMax, argSort, mean, sum } from "../numeric/vector.ts";
import { is } from "../runtime/options.ts";
import { defineLearner } from "./definition.ts";
import { assessAverage } from "./ensembles/ensemble.ts";
import type { Learner } from "./learner.ts";
import type { Model } from "./model.ts";

/** Options of {@linkcode baselineRegressor}. */
export interface BaselineOptions {
  /** Predicts this quantile in place of the mean: 0.5 gives the median. */
  readonly quantile?: number;
}

/** The least target that has this share of the weight at or below it. No constant has a lower pinball loss. */
function targetQuantile({ y, weights }: Dataset, share: number): number {
  const order = argSort(y);
  let left = share * (weights ? sum(weights) : y.length);
  for (const row of order) {
    left -= weights?.[row] ?? 1;
    if (left <= 0) return y[row];
  }
  return y[order[order.length - 1]];
}

const SHARED = { module: import.meta.url, defaults: {}, accepts: ["weights", "missing"] } as const;

const makeRegressor = defineLearner<BaselineOptions, number, Model<number>>({
  ...SHARED,
  id: "baselineRegressor",
  rules: { quantile: is.fraction },
  predicts: ({ quantile }) => quantile === undefined ? "value" : { quantile },
  members: ({ quantile }) => ({
    readsColumns: true,
    fit: (data) => quantile === undefined ? mean(data.y, data.weights) : targetQuantile(data, quantile),
    predict: (value, data) => new Float64Array(data.rowCount).fill(value),
  }),
});

/**
 * Ignores the features, and predicts the mean target of the training rows. It is the score that a model has to beat.
 *
 * @param options A quantile to predict instead.
 * @returns A learner.
 */
export function baselineRegressor(options: BaselineOptions = {}): Learner<unknown, Model<number>> {
  return makeRegressor(options);
}

function classShares({ y, weights, classes = [] }: Dataset): Float64Array {
  const totals = new Float64Array(classes.length);
  for (let row = 0; row < y.length; row++) totals[y[row] | 0] += weights ? weights[row] : 1;
  const total = sum(totals);
  return totals.map((weight) => weight / total);
}

function repeated(shares: Float64Array, { rowCount }: Dataset): Float64Array {
  const all = new Float64Array(rowCount * shares.length);
  for (let at = 0; at < all.length; at++) all[at] = shares[at % shares.length];
  return all;
}

const makeClassifier = defineLearner<Record<string, never>, Float64Array>({
  ...SHARED,
  id: "baselineClassifier",
  rules: {},
  predicts: "class",
  members: () => ({
    readsColumns: true,
    fit: classShares,
    predict: (shares, data) => new Float64Array(data.rowCount).fill(argMax(shares)),
    probabilities: repeated,
    assess: (shares, data) => assessAverage(repeated(shares, data), data, shares.length),
  }),
});

/**
 * Ignores the features, and predicts the commonest class of the training rows. Its probabilities are their shares.
 *
 * @param options It takes none.
 * @returns A learner.
 */
export function baselineClassifier(options: Record<string, never> = {}): Learner {
  return makeClassifier(options);
}
