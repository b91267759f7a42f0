/**
 * Leave-out inference: unbiased variance components and tests with many regressors, and cross-validated BLUP.
 *
 * @module
 */

export * from "./main.ts";
export { type LeaveOutForm, leaveOutForm, type LeaveOutFormOptions } from "./linear/leave_out_form.ts";
export { leaveOutRegression, leaveOutTest, type LeaveOutTestOptions } from "./linear/leave_out_regression.ts";
export type { LinearModelOptions } from "./linear/linear_model.ts";
export { compareEffects, type CompareEffectsOptions, type EffectComparison } from "./panel/compare_effects.ts";
export type { LeaveOutTest } from "./quadratic/restrictions.ts";
export { cvBlupAssociation, type CvBlupAssociationOptions } from "./mixed/chromosomes.ts";
export { type CvBlupTraits, cvBlupTraits, type CvBlupTraitsOptions, type TraitCorrelation } from "./mixed/traits.ts";
export { unrelatedRows, type UnrelatedRowsOptions } from "./mixed/unrelated.ts";
