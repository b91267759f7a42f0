/**
 * Leave-out inference: unbiased variance components and tests with many regressors, and cross-validated BLUP.
 *
 * @module
 */

export { type LeaveOutForm, leaveOutForm, type LeaveOutFormOptions } from "./linear/leave_out_form.ts";
export { leaveOutRegression, leaveOutTest, type LeaveOutTestOptions } from "./linear/leave_out_regression.ts";
export type { LinearModelOptions } from "./linear/linear_model.ts";
export type { AssociateOptions, Association } from "./mixed/association.ts";
export { cvBlupAssociation, type CvBlupAssociationOptions } from "./mixed/chromosomes.ts";
export type { CvBlupOptions, MixedModelOptions } from "./mixed/cohort.ts";
export { type CvBlup, cvBlup } from "./mixed/cv_blup.ts";
export { type CvBlupTraits, cvBlupTraits, type CvBlupTraitsOptions, type TraitCorrelation } from "./mixed/traits.ts";
export { unrelatedRows, type UnrelatedRowsOptions } from "./mixed/unrelated.ts";
export { compareEffects, type CompareEffectsOptions } from "./panel/compare_effects.ts";
export type { EffectComparison } from "./panel/effect_comparison.ts";
export { leaveOutVariance } from "./panel/leave_out_variance.ts";
export type { LeaveOutVarianceOptions, PanelOptions } from "./panel/options.ts";
export type { PruningStage } from "./panel/pruning.ts";
export type { DerivedEstimate, Effects, LeaveOutVariance, RegressEffectsOptions } from "./panel/result.ts";
export type { Identification, LeaveOutEstimate } from "./quadratic/estimate.ts";
export type { LeaveOutRegression } from "./quadratic/regression.ts";
export type { LeaveOutTest } from "./quadratic/restrictions.ts";
