import { datasetFromParts } from "../data/dataset.ts";
import { kMeans } from "../learners/clustering/k_means.ts";
import { cox } from "../learners/cox/cox.ts";
import { gaussianProcess } from "../learners/gaussian_process/gaussian_process.ts";
import { twinGaussianProcess } from "../learners/gaussian_process/twin_gaussian_process.ts";
import { kernelRidge } from "../learners/kernel/kernel_ridge.ts";
import { lifetime } from "../learners/lifetime/lifetime.ts";
import { gee } from "../learners/longitudinal/gee.ts";
import { marginClassifier } from "../learners/margin/margin.ts";
import { functionalQuantileRegression } from "../learners/quantile/functional_quantile.ts";
import { quantileRegression } from "../learners/quantile/quantile_regression.ts";
import { huberRegressor } from "../learners/robust/huber.ts";
import { huberLasso, truncatedLasso } from "../learners/robust/robust_lasso.ts";
import { multiplets } from "../splitting/twinning/multiplets.ts";
import { tunedAmong } from "../validation/tuning/tuned.ts";
import * as learners from "../learners/mod.ts";
import * as validation from "../validation/mod.ts";

/** The learners that a saved model may name. */
export const LEARNERS = {
  bagging: learners.bagging,
  cox,
  decisionTreeClassifier: learners.decisionTreeClassifier,
  decisionTreeRegressor: learners.decisionTreeRegressor,
  functionalQuantileRegression,
  gaussianNaiveBayes: learners.gaussianNaiveBayes,
  gaussianProcess,
  gee,
  glm: learners.glm,
  histogram: learners.histogram,
  huberLasso,
  huberRegressor,
  kernelDensity: learners.kernelDensity,
  kernelRegressor: learners.kernelRegressor,
  kernelRidge,
  kMeans,
  knnClassifier: learners.knnClassifier,
  knnRegressor: learners.knnRegressor,
  lasso: learners.lasso,
  lifetime,
  marginClassifier,
  pegasos: learners.pegasos,
  pipeline: learners.pipeline,
  quantileRegression,
  randomForestClassifier: learners.randomForestClassifier,
  randomForestRegressor: learners.randomForestRegressor,
  regressogram: learners.regressogram,
  ridge: learners.ridge,
  seriesDensity: learners.seriesDensity,
  seriesRegressor: learners.seriesRegressor,
  sgdRegressor: learners.sgdRegressor,
  truncatedLasso,
  tunedAmong,
  twinGaussianProcess,
} as const;

/** What learners and their states may hold besides plain data. */
const PARTS = {
  bootstrapSplits: validation.bootstrapSplits,
  datasetFromParts,
  exhaustiveSplits: validation.exhaustiveSplits,
  givenSplits: validation.givenSplits,
  holdOut: validation.holdOut,
  impute: learners.impute,
  kFold: validation.kFold,
  leaveGroupsOut: validation.leaveGroupsOut,
  metric: validation.metric,
  monteCarloSplits: validation.monteCarloSplits,
  multiplets,
  standardize: learners.standardize,
  timeSeriesSplits: validation.timeSeriesSplits,
} as const;

/** The function that a name in a file stands for. Nothing outside these two tables can be called by a file. */
export function builtIn(name: string): ((...args: unknown[]) => unknown) | undefined {
  const table = [LEARNERS, PARTS].find((one) => Object.hasOwn(one, name));
  return (table as unknown as Record<string, (...args: unknown[]) => unknown> | undefined)?.[name];
}
