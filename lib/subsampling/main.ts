export type { Criterion, Draw, Pooling } from "../learners/sampling.ts";
export type { ErrorScale } from "./error_scale.ts";
export type { PartialEstimate } from "./estimate.ts";
export type { SubsampleOptions } from "./options.ts";
export type { SketchMethod, SketchOptions } from "./sketch.ts";
export type { SubsampleEstimate } from "./subsample_estimate.ts";
export { subsampleFit } from "./subsample_fit.ts";
export * from "./models.ts";
