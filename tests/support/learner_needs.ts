import { bagging, kFold, knnClassifier, pipeline, ridge, standardize, tuned } from "../../mod.ts";

/**
 * How a built-in learner differs from the default: no `settings`, a few normal features, and a target that suits its
 * task. `feature` and `target` turn normal values into ones that it takes.
 */
export const LEARNER_NEEDS = {
  bagging: { make: () => bagging(ridge(), { members: 3 }) },
  pipeline: { make: () => pipeline(standardize(), knnClassifier()) },
  tunedAmong: { make: () => tuned(ridge, { grid: { lambda: [0.1, 30] }, folds: kFold({ folds: 3 }) }) },
  randomForestClassifier: { settings: { trees: 5 } },
  randomForestRegressor: { settings: { trees: 5 } },
  histogram: { columns: 1 },
  regressogram: { columns: 1 },
  seriesDensity: { columns: 1 },
  seriesRegressor: { columns: 1 },
  functionalQuantileRegression: { columns: 12 },
  lifetime: { columns: 1, feature: (value) => +(value > -1), target: Math.exp },
  cox: { target: Math.exp },
  gee: { groupSize: 2 },
};
