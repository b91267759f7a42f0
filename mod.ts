/**
 * How good a model is, which model to pick, and how to fit one when the data are too big, at a fraction of the cost of
 * refitting.
 *
 * @example The exact leave-one-out error of a linear model, from one fit
 * ```ts
 * import { crossValidate, Dataset, ridge } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [1.2, 1.9, 3.2, 3.8, 5.1, 6.1]);
 * const result = await crossValidate(ridge(), data, { folds: "loo" });
 * console.log(result.risk, result.exact);
 * ```
 *
 * @module
 */

export * from "./lib/display/mod.ts";
export * from "./lib/runtime/mod.ts";
export * from "./lib/data/mod.ts";
export * from "./lib/learners/mod.ts";
export * from "./lib/validation/mod.ts";
export {
  type AdjustmentMethod,
  type Candidates,
  type ChangePoints,
  changePoints,
  type ChangePointsOptions,
  type ClassifierCandidate,
  type ComparedModel,
  type CompareLossesOptions,
  compareModels,
  type CompareModelsOptions,
  type ComparisonMethod,
  type FeatureSelection,
  type FeatureTest,
  type HeldOutLosses,
  type LackOfFit,
  type LackOfFitOptions,
  lackOfFitTest,
  type ModelComparison,
  type SegmentCandidate,
  type SegmentCountOptions,
  type SegmentPenalty,
  type SegmentSearchOptions,
  selectFeatures,
  type SelectFeaturesOptions,
  selectStableClassifier,
  type SeriesKernelName,
  type SeriesLike,
  type StableClassifier,
  type StableClassifierOptions,
  type WindowTestOptions,
} from "./lib/selection/mod.ts";
export {
  type AssociateOptions,
  type Association,
  type CvBlup,
  cvBlup,
  type CvBlupOptions,
  type DerivedEstimate,
  type Effects,
  type Identification,
  type LeaveOutEstimate,
  type LeaveOutRegression,
  type LeaveOutVariance,
  leaveOutVariance,
  type LeaveOutVarianceOptions,
  type MixedModelOptions,
  type PanelOptions,
  type PruningStage,
  type RegressEffectsOptions,
} from "./lib/leave_out/mod.ts";
export {
  type Criterion,
  type CurvePoint,
  type Draw,
  type ErrorScale,
  type Estimand,
  type OneStepEstimate,
  type OneStepState,
  type PartialEstimate,
  type PerturbationEstimate,
  perturbationFit,
  type PerturbationOptions,
  type PlanFitOptions,
  type PlanOptions,
  planSubsample,
  type Pooling,
  type Responses,
  resumePlan,
  type RiskGroup,
  type ScreenedFeature,
  type ScreenedOneStep,
  screenedOneStep,
  type ScreenedOneStepOptions,
  sequentialOneStep,
  type SequentialOneStepOptions,
  type SketchMethod,
  type SketchOptions,
  type SubsampleEstimate,
  subsampleFit,
  type SubsampleOptions,
  type SubsamplePlan,
  type WeightLaw,
} from "./lib/subsampling/mod.ts";
export {
  type AssessSplitOptions,
  type BalancedSplit,
  type BalancedSplitOptions,
  type BalanceOptions,
  type EnergyMethod,
  type RowCountOptions,
  type SpaceFillingOptions,
  type SpaceFillingSample,
  spaceFillingSample,
  supportPointSplit,
  type SupportPointSplitOptions,
  type SupportSearchOptions,
  twin,
  type TwinOptions,
} from "./lib/splitting/mod.ts";
export {
  type AuxiliaryReport,
  type AuxiliaryStudy,
  type BootstrapEstimate,
  distributedBootstrap,
  type DistributedBootstrapOptions,
  type DistributedEstimate,
  distributedFit,
  type DistributedFitOptions,
  type Iterate,
  type ParameterEstimate,
  type Recruitment,
  type SequentialEstimate,
  sequentialFit,
  type SequentialFitOptions,
  type ShardDataOptions,
  type ShardFileOptions,
  Shards,
  type ShardsOptions,
  type SplitShardsOptions,
  type Statistic,
  type Traffic,
} from "./lib/distributed/mod.ts";
