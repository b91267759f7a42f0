export type { Estimate, Interval } from "./estimate.ts";
export { fit } from "./fit.ts";
export type { ClosedForm, Incremental, Learner, LearnerTask } from "./learner.ts";
export type { FamilyName, LinkName } from "./linear/families.ts";
export { glm, type GlmOptions } from "./linear/glm.ts";
export type { Model } from "./model.ts";
export type { Predictions } from "./predictions.ts";

export { bagging, type BaggingOptions, type SubsampleDraws } from "./ensembles/bagging.ts";
export type { Ensemble, OutOfBag } from "./ensembles/ensemble.ts";
export { randomForestClassifier, type RandomForestOptions, randomForestRegressor } from "./ensembles/random_forest.ts";
export { pegasos, type PegasosOptions } from "./online/pegasos.ts";
export { sgdRegressor, type SgdRegressorOptions } from "./online/sgd_regressor.ts";
export { decisionTreeClassifier, type DecisionTreeOptions, decisionTreeRegressor } from "./trees/decision_tree.ts";
export { lasso, type LassoOptions } from "./linear/lasso.ts";
export type { LinearModel } from "./linear/linear_model.ts";
export { ridge, type RidgeOptions } from "./linear/ridge.ts";
