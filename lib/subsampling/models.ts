export type { Clustering } from "../learners/clustering/clustering.ts";
export { kMeans, type KMeansOptions } from "../learners/clustering/k_means.ts";
export type { CurvePoint } from "../learners/estimate.ts";
export type { LifetimeFamilyName } from "../learners/lifetime/families.ts";
export { lifetime, type LifetimeOptions } from "../learners/lifetime/lifetime.ts";
export type { LifetimeEstimate, LocalMaximum } from "../learners/lifetime/lifetime_estimate.ts";
export type { CorrelationName } from "../learners/longitudinal/correlation.ts";
export { gee, type GeeEstimate, type GeeOptions } from "../learners/longitudinal/gee.ts";
export type { FunctionalQuantileEstimate } from "../learners/quantile/functional_estimate.ts";
export {
  type FunctionalQuantileOptions,
  functionalQuantileRegression,
} from "../learners/quantile/functional_quantile.ts";
export type { PenaltyCandidate } from "../learners/quantile/penalty_choice.ts";
export {
  type QuantileEstimate,
  quantileRegression,
  type QuantileRegressionOptions,
} from "../learners/quantile/quantile_regression.ts";
