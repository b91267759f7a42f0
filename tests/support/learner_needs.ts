import * as library from "../../mod.ts";
import { BUILT_INS } from "../../lib/runtime/built_ins.ts";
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

const NOT_LEARNERS =
  /^(datasetFromParts|familyOf|holdOut|impute|kFold|leaveGroupsOut|metric|multiplets|standardize|\w+Splits)$/;

/** Every learner of the table of built-ins that is made of plain settings, by id. */
export const LEARNERS = Object.fromEntries(
  [...BUILT_INS].filter(([id]) => !NOT_LEARNERS.test(id) && !["mEstimator", "nonlinearLeastSquares"].includes(id))
    .map(([id, { make }]) => [id, library[id] ?? make]),
);
