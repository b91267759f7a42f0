export type { Estimate, Interval } from "./estimate.ts";
export { fit } from "./fit.ts";
export type { ClosedForm, Incremental, Learner, LearnerTask } from "./learner.ts";
export type { FamilyName, LinkName } from "./linear/families.ts";
export { glm, type GlmOptions } from "./linear/glm.ts";
export type { Model } from "./model.ts";
export type { Predictions } from "./predictions.ts";
