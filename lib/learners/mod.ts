export { balanced, type BalancedModel } from "./balanced.ts";
export { baselineClassifier, type BaselineOptions, baselineRegressor } from "./baseline.ts";
export { gaussianNaiveBayes, type NaiveBayesOptions } from "./bayes/gaussian_naive_bayes.ts";
export type { BoostedModel } from "./boosting/boosted_model.ts";
export {
  gradientBoostingClassifier,
  type GradientBoostingOptions,
  gradientBoostingRegressor,
  type GradientBoostingRegressorOptions,
} from "./boosting/gradient_boosting.ts";
export type { Clustering } from "./clustering/clustering.ts";
export { kMeans } from "./clustering/k_means.ts";
export type { KMeansOptions } from "./clustering/k_means_fit.ts";
export { cox, type CoxOptions } from "./cox/cox.ts";
export type { CoxEstimate } from "./cox/cox_estimate.ts";
export { mEstimator, type MEstimatorOptions } from "./custom/m_estimator.ts";
export { nonlinearLeastSquares, type NonlinearLeastSquaresOptions } from "./custom/nonlinear_least_squares.ts";
export type { StartingValues } from "./custom/row_function.ts";
export { bagging, type BaggingOptions, type SubsampleDraws } from "./ensembles/bagging.ts";
export type { Ensemble, OutOfBag } from "./ensembles/ensemble.ts";
export { randomForestClassifier, type RandomForestOptions, randomForestRegressor } from "./ensembles/random_forest.ts";
export type { Estimate, Interval } from "./estimate.ts";
export { fit } from "./fit.ts";
export type { CorrelationKernel } from "./gaussian_process/correlation.ts";
export {
  gaussianProcess,
  type GaussianProcessOptions,
  type ProcessOptions,
} from "./gaussian_process/gaussian_process.ts";
export type { ModelPlotOptions } from "./dependence/options.ts";
export type { GaussianProcessModel } from "./gaussian_process/process_model.ts";
export { twinGaussianProcess, type TwinGaussianProcessOptions } from "./gaussian_process/twin_gaussian_process.ts";
export { kernelRidge, type KernelRidgeOptions } from "./kernel/kernel_ridge.ts";
export type { ClosedForm, Incremental, Learner, LearnerTask } from "./learner.ts";
export type { LifetimeFamilyName } from "./lifetime/families.ts";
export { lifetime, type LifetimeOptions } from "./lifetime/lifetime.ts";
export type { LifetimeEstimate, LocalMaximum } from "./lifetime/lifetime_estimate.ts";
export { elasticNet, type ElasticNetOptions } from "./linear/elastic_net.ts";
export type { FamilyName, LinkName } from "./linear/families.ts";
export { glm, type GlmOptions } from "./linear/glm.ts";
export { GlmEstimate } from "./linear/glm_estimate.ts";
export { lasso, type LassoOptions } from "./linear/lasso.ts";
export type { LinearModel } from "./linear/linear_model.ts";
export { ridge, type RidgeOptions } from "./linear/ridge.ts";
export type { CorrelationName } from "./longitudinal/correlation.ts";
export { gee, type GeeOptions } from "./longitudinal/gee.ts";
export type { GeeEstimate } from "./longitudinal/gee_estimate.ts";
export { marginClassifier, type MarginClassifierOptions } from "./margin/margin.ts";
export type { MarginLossName } from "./margin/margin_losses.ts";
export type { Model, PredictionOf, RegressionOptions } from "./model.ts";
export { knnClassifier, type KnnOptions, knnRegressor } from "./neighbors/knn.ts";
export { pegasos, type PegasosOptions } from "./online/pegasos.ts";
export type { PredictOptions, UnseenOptions } from "./new_predictions.ts";
export { sgdRegressor, type SgdRegressorOptions } from "./online/sgd_regressor.ts";
export type { PenalizedFamilyName } from "./penalized/settings.ts";
export { pipeline, type PipelineModel, type Stages } from "./pipeline/pipeline.ts";
export { impute, type ImputeOptions, standardize, type Step } from "./pipeline/steps.ts";
export type { Extra, Predictions } from "./predictions.ts";
export type { FunctionalQuantileEstimate } from "./quantile/functional_estimate.ts";
export type { FunctionalQuantileOptions } from "./quantile/functional_fit.ts";
export { functionalQuantileRegression } from "./quantile/functional_quantile.ts";
export type { PenaltyCandidate } from "./quantile/penalty_choice.ts";
export type { QuantileEstimate } from "./quantile/quantile_estimate.ts";
export type { QuantileRegressionOptions } from "./quantile/quantile_fit.ts";
export { quantileRegression } from "./quantile/quantile_regression.ts";
export { type HuberOptions, huberRegressor } from "./robust/huber.ts";
export {
  huberLasso,
  type HuberLassoOptions,
  truncatedLasso,
  type TruncatedLassoOptions,
} from "./robust/robust_lasso.ts";
export { loadModel, type LoadOptions, parseModel, saveModel, stringifyModel } from "./saving/saved_model.ts";
export type { DataLimits } from "./shortcuts.ts";
export type { BinOptions, Range } from "./smoothers/bins.ts";
export type { EmptyOption } from "./smoothers/held_out.ts";
export { histogram, type HistogramOptions } from "./smoothers/histogram.ts";
export { kernelDensity } from "./smoothers/kernel_density.ts";
export { kernelRegressor, type KernelRegressorOptions } from "./smoothers/kernel_regressor.ts";
export { regressogram, type RegressogramOptions } from "./smoothers/regressogram.ts";
export { seriesDensity, type SeriesOptions, seriesRegressor } from "./smoothers/series.ts";
export type { WindowOptions } from "./smoothers/window.ts";
export type { PredictThresholdOptions } from "./threshold.ts";
export { decisionTreeClassifier, type DecisionTreeOptions, decisionTreeRegressor } from "./trees/decision_tree.ts";
