/**
 * Fits to a well-chosen fraction of the rows, in memory or over files, with standard errors that allow for the choice.
 *
 * @module
 */

export type { Clustering } from "../learners/clustering/clustering.ts";
export { kMeans } from "../learners/clustering/k_means.ts";
export type { KMeansOptions } from "../learners/clustering/k_means_fit.ts";
export type { CurvePoint } from "../learners/estimate.ts";
export type { LifetimeFamilyName } from "../learners/lifetime/families.ts";
export { lifetime, type LifetimeOptions } from "../learners/lifetime/lifetime.ts";
export type { LifetimeEstimate, LocalMaximum } from "../learners/lifetime/lifetime_estimate.ts";
export type { CorrelationName } from "../learners/longitudinal/correlation.ts";
export { gee, type GeeOptions } from "../learners/longitudinal/gee.ts";
export type { GeeEstimate } from "../learners/longitudinal/gee_estimate.ts";
export type { FunctionalQuantileEstimate } from "../learners/quantile/functional_estimate.ts";
export type { FunctionalQuantileOptions } from "../learners/quantile/functional_fit.ts";
export { functionalQuantileRegression } from "../learners/quantile/functional_quantile.ts";
export type { PenaltyCandidate } from "../learners/quantile/penalty_choice.ts";
export type { QuantileEstimate } from "../learners/quantile/quantile_estimate.ts";
export type { QuantileRegressionOptions } from "../learners/quantile/quantile_fit.ts";
export { quantileRegression } from "../learners/quantile/quantile_regression.ts";
export type { Criterion, Draw, Pooling } from "../learners/sampling.ts";
export {
  chooseClusterCount,
  type ClusterCountChoice,
  type ClusterCountOptions,
} from "./clusters/choose_cluster_count.ts";
export { type ClusteringAgreement, compareClusterings } from "./clusters/compare_clusterings.ts";
export type { ErrorScale } from "./error_scale.ts";
export type { PartialEstimate } from "./estimate.ts";
export { type InclusionOptions, inclusionProbabilities } from "./inclusion_probabilities.ts";
export type { SubsampleOptions } from "./options.ts";
export type { PerturbationOptions } from "./perturbation/options.ts";
export { type PerturbationEstimate, perturbationFit } from "./perturbation/perturbation_fit.ts";
export type { Estimand } from "./perturbation/refits.ts";
export type { WeightLaw } from "./perturbation/weight_laws.ts";
export type { Responses } from "./planning/cohort.ts";
export type { PlanFitOptions, SubsamplePlan } from "./planning/plan.ts";
export type { PlanOptions } from "./planning/plan_record.ts";
export { planSubsample, resumePlan } from "./planning/plan_subsample.ts";
export { subsampleBootstrap, type SubsampleBootstrapOptions } from "./sampled/bootstrap.ts";
export type { BootstrapFit, SubsampleBootstrap } from "./sampled/bootstrap_estimate.ts";
export { type SampledCdf, sampledCdf, type SampledCdfOptions } from "./sampled/cdf.ts";
export { type SampledProduct, sampledProduct, type SampledProductOptions } from "./sampled/product.ts";
export type { OneStepEstimate } from "./sequential/one_step_estimate.ts";
export type { RiskGroup } from "./sequential/risk_groups.ts";
export { screenedOneStep, type ScreenedOneStepOptions } from "./sequential/screened_one_step.ts";
export type { ScreenedOneStep } from "./sequential/screened_result.ts";
export type { ScreenedFeature } from "./sequential/screening.ts";
export { sequentialOneStep, type SequentialOneStepOptions } from "./sequential/sequential_one_step.ts";
export { shuffleFile } from "./sequential/shuffle_file.ts";
export type { OneStepState } from "./sequential/state.ts";
export type { SketchMethod, SketchOptions } from "./sketch.ts";
export type { SubsampleEstimate } from "./subsample_estimate.ts";
export { subsampleFit } from "./subsample_fit.ts";
