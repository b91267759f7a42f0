/**
 * Model selection with guarantees: confidence sets of models, stable classifiers, tests of lack of fit, and change
 * points.
 *
 * @module
 */

export * from "./main.ts";
export { type SegmentationDistance, segmentationDistance } from "./change_points/distance.ts";
export { type ChangePointTracker, changePointTracker } from "./change_points/tracker.ts";
export { type PenaltySelection, selectPenalty, type SelectPenaltyOptions } from "./compare/select_penalty.ts";
export {
  huberLasso,
  type HuberLassoOptions,
  truncatedLasso,
  type TruncatedLassoOptions,
} from "./learners/robust_lasso.ts";
export { type HuberOptions, huberRegressor } from "./learners/huber.ts";
export { marginClassifier, type MarginClassifierOptions } from "./learners/margin.ts";
export type { MarginLossName } from "./learners/margin_losses.ts";
