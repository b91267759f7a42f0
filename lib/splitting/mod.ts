/**
 * Splits and samples that look like the whole: twinning, support points and space filling.
 *
 * @module
 */

export type { BalancedSplit } from "./balanced_split.ts";
export { assessSplit, type AssessSplitOptions, type BalancedSplitOptions } from "./choose_rows.ts";
export type { BalanceOptions } from "./coordinates.ts";
export type { EnergyMethod } from "./energy.ts";
export type { CorrelationKernel } from "../learners/gaussian_process/correlation.ts";
export {
  gaussianProcess,
  type GaussianProcessOptions,
  type ProcessOptions,
} from "../learners/gaussian_process/gaussian_process.ts";
export type { GaussianProcessModel } from "../learners/gaussian_process/process_model.ts";
export {
  twinGaussianProcess,
  type TwinGaussianProcessOptions,
} from "../learners/gaussian_process/twin_gaussian_process.ts";
export type { RowCountOptions } from "./sample_size.ts";
export type { SpaceFillingSample } from "./space_filling/cell_sample.ts";
export { type SpaceFillingOptions, spaceFillingSample } from "./space_filling/space_filling_sample.ts";
export { type MultipletOptions, multiplets } from "./twinning/multiplets.ts";
export { supportPointSplit, type SupportPointSplitOptions } from "./twinning/support_point_split.ts";
export type { SupportSearchOptions } from "./twinning/support_points.ts";
export { twin, type TwinOptions } from "./twinning/twin.ts";
