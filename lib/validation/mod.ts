export { conformal } from "./conformal/conformal.ts";
export type { ConformalModel } from "./conformal/model.ts";
export type { ConformalMethod, ConformalOptions } from "./conformal/options.ts";
export {
  crossValidate,
  type CrossValidateOptions,
  treeCV,
  type TreeCVOptions,
  type ValidationOptions,
} from "./cross_validate.ts";
export type { CrossValidation } from "./cross_validation.ts";
export type { CalibrationBin, CalibrationCurve, CalibrationOptions } from "./diagnostics/calibration.ts";
export type { RocOptions } from "./diagnostics/class_curves.ts";
export type { ConfusionMatrix } from "./diagnostics/confusion.ts";
export {
  type LearningCurve,
  learningCurve,
  type LearningCurveOptions,
  type LearningPoint,
} from "./diagnostics/learning_curve.ts";
export type { ClassPrecisionRecall, PrecisionRecallCurve } from "./diagnostics/precision_recall.ts";
export type { ClassRoc, RocCurve } from "./diagnostics/roc.ts";
export type { CurveEstimator, RiskCurve } from "./ecv/curve.ts";
export { ecv, type EcvOptions } from "./ecv/ecv.ts";
export type { Extrapolation } from "./ecv/extrapolation.ts";
export { ecvFromResiduals, type ResidualEcvOptions } from "./ecv/from_residuals.ts";
export type { EcvCandidate, EcvResult } from "./ecv/result.ts";
export type { SizingOptions } from "./ecv/sizing.ts";
export { evaluate, type EvaluateOptions } from "./evaluate.ts";
export type { Evaluation } from "./evaluation.ts";
export type { HeldOutResult } from "./held_out_result.ts";
export { featureImportance, type FeatureImportanceOptions } from "./importance/feature_importance.ts";
export type { FeatureImportance, Importance } from "./importance/result.ts";
export type { RiskInterval } from "./intervals.ts";
export { leaderboard, type LeaderboardOptions } from "./leaderboard/leaderboard.ts";
export type { Leaderboard, RankedModel, SkippedModel } from "./leaderboard/result.ts";
export { leavePOut, type LeavePOutOptions } from "./leave_p_out/leave_p_out.ts";
export { type NullProportion, nullProportion, type NullProportionOptions } from "./leave_p_out/null_proportion.ts";
export { leavePOutPath, type LeavePOutPathOptions } from "./leave_p_out/path.ts";
export type { LeavePOutPath, PathStep } from "./leave_p_out/path_result.ts";
export type { ClassRisk, LeavePOutResult, RiskGap } from "./leave_p_out/result.ts";
export type { LeavePOutMethod } from "./leave_p_out/risks.ts";
export { type DataSplit, makeSplits, type MakeSplitsOptions, type Splits } from "./make_splits.ts";
export { type Loss, type Metric, metric, type MetricOptions, type RowLossFunction } from "./metric.ts";
export type { RemoteData } from "./remote_data.ts";
export type { Route } from "./routes/problem.ts";
export type { Folds, Split, SplitPlan, Splitter } from "./splitter.ts";
export { type BootstrapSplitOptions, bootstrapSplits } from "./splitters/bootstrap.ts";
export { type ExhaustiveOptions, exhaustiveSplits, leaveGroupsOut } from "./splitters/exhaustive.ts";
export { type GivenSplit, givenSplits } from "./splitters/given.ts";
export { kFold, type KFoldOptions } from "./splitters/k_fold.ts";
export { holdOut, type HoldOutOptions, type MonteCarloOptions, monteCarloSplits } from "./splitters/monte_carlo.ts";
export { type TimeSeriesOptions, timeSeriesSplits } from "./splitters/time_series.ts";
export { thresholded, type ThresholdedModel, type ThresholdedOptions } from "./thresholded.ts";
export type { Grid, LearnerMaker, ModelOfGrid, SettingsOf, Span, UntypedSettings } from "./tuning/grid.ts";
export type { Candidate, ChoiceOptions } from "./tuning/search.ts";
export { type SearchOptions, tune, type TuneOptions } from "./tuning/tune.ts";
export { tuned, type TunedLearner, type TunedModel } from "./tuning/tuned.ts";
export type { Tuning } from "./tuning/tuning.ts";
