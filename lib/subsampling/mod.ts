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
