export * from "./main.ts";
export { type InclusionOptions, inclusionProbabilities } from "./inclusion_probabilities.ts";
export {
  chooseClusterCount,
  type ClusterCountChoice,
  type ClusterCountOptions,
} from "./clusters/choose_cluster_count.ts";
export { type ClusteringAgreement, compareClusterings } from "./clusters/compare_clusterings.ts";
export { subsampleBootstrap, type SubsampleBootstrapOptions } from "./sampled/bootstrap.ts";
export type { BootstrapFit, SubsampleBootstrap } from "./sampled/bootstrap_estimate.ts";
export { type SampledCdf, sampledCdf, type SampledCdfOptions } from "./sampled/cdf.ts";
export { type SampledProduct, sampledProduct, type SampledProductOptions } from "./sampled/product.ts";
export type { Clustering } from "../learners/clustering/clustering.ts";
export { kMeans } from "../learners/clustering/k_means.ts";
export type { KMeansOptions } from "../learners/clustering/k_means_fit.ts";
export type { LifetimeFamilyName } from "../learners/lifetime/families.ts";
export { lifetime, type LifetimeOptions } from "../learners/lifetime/lifetime.ts";
export type { LifetimeEstimate, LocalMaximum } from "../learners/lifetime/lifetime_estimate.ts";
export type { CorrelationName } from "../learners/longitudinal/correlation.ts";
export { gee, type GeeOptions } from "../learners/longitudinal/gee.ts";
export type { GeeEstimate } from "../learners/longitudinal/gee_estimate.ts";
export type { FunctionalQuantileEstimate } from "../learners/quantile/functional_estimate.ts";
export { functionalQuantileRegression } from "../learners/quantile/functional_quantile.ts";
export type { FunctionalQuantileOptions } from "../learners/quantile/functional_fit.ts";
export type { QuantileEstimate } from "../learners/quantile/quantile_estimate.ts";
export type { PenaltyCandidate } from "../learners/quantile/penalty_choice.ts";
export { quantileRegression, type QuantileRegressionOptions } from "../learners/quantile/quantile_regression.ts";
export { shuffleFile } from "./sequential/shuffle_file.ts";
