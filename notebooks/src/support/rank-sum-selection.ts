/** The designs of the rank-sum-selection notebook. */
import { adaptiveThreshold } from "../../../lib/learners/robust/huber_loss.ts";
import { Dataset, fit, type Learner, type Loss } from "../../../mod.ts";
import { huberRegressor } from "../../../lib/selection/mod.ts";
import { correlatedNormals } from "./correlated.ts";
import { quantile, type Random } from "./tools.ts";

/** The features that matter in {@linkcode sparseRegression}. */
export const SUPPORT = [0, 1, 5, 6];

/** 200 rows of 200 correlated features, four of them with slope 1, and noise from Student's t. */
export function sparseRegression(random: Random, degrees: number, correlation: number): Dataset {
  const x = Array.from({ length: 200 }, () => correlatedNormals(random, 200, correlation));
  const y = x.map((row) => SUPPORT.reduce((total, j) => total + row[j], random.studentT(degrees)));
  return Dataset.fromArrays(x, y).standardize();
}

/** y = 1 + 3 x2 + 4 x3 + Cauchy noise, with four features from Student's t. */
export function cauchyRegression(random: Random, rows: number, degrees: number): Dataset {
  const x = Array.from({ length: rows }, () => Array.from({ length: 4 }, () => random.studentT(degrees)));
  return Dataset.fromArrays(x, x.map((row) => 1 + 3 * row[1] + 4 * row[2] + random.studentT(1)));
}

/** A Huber regression on each subset of the features, the smallest subsets first. */
export function subsetModels(features: readonly string[]): Record<string, Learner> {
  const subsets = features.reduce<string[][]>((sets, name) => [...sets, ...sets.map((set) => [...set, name])], [[]]);
  const huber = huberRegressor();
  return Object.fromEntries(
    subsets.sort((a, b) => a.length - b.length).map((subset): [string, Learner] => [subset.join(" + ") || "constant", {
      fit: (data, job) => huber.fit(data.select(subset), job),
      predict: (state, data) => huber.predict(state, data.select(subset)),
    }]),
  );
}

function huberMetric(threshold: number): Loss {
  return (truth: number, prediction: number) => {
    const size = Math.abs(truth - prediction), inside = Math.min(size, threshold);
    return inside * (size - inside / 2);
  };
}

/** The Huber loss with the threshold that the Huber lasso finds on all rows. */
export function lassoLoss({ y, rowCount, featureCount }: Dataset): Loss {
  const median = quantile(y, 0.5);
  return huberMetric(adaptiveThreshold(y.map((value) => value - median), Math.log(rowCount * featureCount)));
}

/** The Huber loss with the threshold of the regression on all features. */
export async function regressionLoss(data: Dataset): Promise<Loss> {
  return huberMetric(((await fit(huberRegressor(), data)).parts.state as { threshold: number }).threshold);
}
