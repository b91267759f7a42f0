export type { LeaveOutVarianceOptions, PanelOptions } from "./panel/options.ts";
export type { PruningStage } from "./panel/pruning.ts";
export type { DerivedEstimate, Effects, LeaveOutVariance, RegressEffectsOptions } from "./panel/result.ts";
export type { Identification, LeaveOutEstimate } from "./quadratic/estimate.ts";
export type { LeaveOutRegression } from "./quadratic/regression.ts";
export type { AssociateOptions, Association } from "./mixed/association.ts";
export type { CvBlupOptions, MixedModelOptions } from "./mixed/cohort.ts";
export type { CvBlup } from "./mixed/cv_blup.ts";
export { cvBlup, leaveOutVariance } from "./verbs.ts";
