/**
 * Model selection with guarantees: confidence sets of models, stable classifiers, tests of lack of fit, and change
 * points.
 *
 * @module
 */

export type { Candidates } from "./candidates.ts";
export { changePoints } from "./change_points/change_points.ts";
export { type SegmentationDistance, segmentationDistance } from "./change_points/distance.ts";
export type { SeriesKernelName } from "./change_points/kernels.ts";
export type { ChangePointsOptions, SegmentCountOptions, SegmentSearchOptions } from "./change_points/options.ts";
export type { SegmentPenalty } from "./change_points/penalty.ts";
export type { ChangePoints, SegmentCandidate } from "./change_points/result.ts";
export type { SeriesLike } from "./change_points/series.ts";
export { type ChangePointTracker, changePointTracker } from "./change_points/tracker.ts";
export { type CompareLossesOptions, compareModels, type CompareModelsOptions } from "./compare/compare_models.ts";
export type { ComparisonMethod } from "./compare/contrasts.ts";
export type { HeldOutLosses } from "./compare/loss_table.ts";
export type { ComparedModel, ModelComparison } from "./compare/result.ts";
export { type PenaltySelection, selectPenalty, type SelectPenaltyOptions } from "./compare/select_penalty.ts";
export type { AdjustmentMethod, WindowTestOptions } from "./lack_of_fit/problem.ts";
export { type LackOfFitOptions, lackOfFitTest } from "./lack_of_fit/lack_of_fit.ts";
export type { FeatureTest, LackOfFit } from "./lack_of_fit/result.ts";
export { type FeatureSelection, selectFeatures, type SelectFeaturesOptions } from "./lack_of_fit/select_features.ts";
export { type HuberOptions, huberRegressor } from "../learners/robust/huber.ts";
export { marginClassifier, type MarginClassifierOptions } from "../learners/margin/margin.ts";
export type { MarginLossName } from "../learners/margin/margin_losses.ts";
export {
  huberLasso,
  type HuberLassoOptions,
  truncatedLasso,
  type TruncatedLassoOptions,
} from "../learners/robust/robust_lasso.ts";
export type { ClassifierCandidate, StableClassifier } from "./stability/result.ts";
export { selectStableClassifier, type StableClassifierOptions } from "./stability/select_stable_classifier.ts";
