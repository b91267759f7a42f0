/**
 * Splits and samples that look like the whole: twinning, support points and space filling.
 *
 * @module
 */

export * from "./main.ts";
export { assessSplit } from "./choose_rows.ts";
export { type MultipletOptions, multiplets } from "./twinning/multiplets.ts";
export type { CorrelationKernel } from "./gaussian_process/correlation.ts";
export {
  gaussianProcess,
  type GaussianProcessOptions,
  type ProcessOptions,
} from "./gaussian_process/gaussian_process.ts";
export type { GaussianProcessModel } from "./gaussian_process/process_model.ts";
export { twinGaussianProcess, type TwinGaussianProcessOptions } from "./gaussian_process/twin_gaussian_process.ts";
