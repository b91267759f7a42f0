import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { RegressionOptions } from "../model.ts";
import { NET_DEFINITION, NET_RULES } from "../penalized/net_definition.ts";
import type { NetState, PenalizedFamilyName } from "../penalized/settings.ts";
import type { LinearModel } from "./linear_model.ts";

/** Options of {@linkcode lasso}. */
export interface LassoOptions {
  /**
   * Minimises deviance / 2n + lambda Σ |slope|, as glmnet does; for the Gaussian family the deviance is the RSS.
   * @default {0.1}
   */
  readonly lambda?: number;
  /**
   * The distribution of the target, with the default link of `glm`. "multinomial" takes any number of classes. "cox"
   * takes times, censored where the dataset's `event` is 0, and counts ties by Breslow's rule.
   * @default {"gaussian"}
   */
  readonly family?: PenalizedFamilyName;
  /**
   * Whether to fit an intercept. It is never penalised, and a Cox model has none.
   * @default {true}
   */
  readonly intercept?: boolean;
}

const makeLasso = defineLearner<Required<LassoOptions>, NetState, LinearModel>({
  ...NET_DEFINITION,
  id: "lasso",
  module: import.meta.url,
  rules: NET_RULES,
  defaults: { lambda: 0.1, family: "gaussian", intercept: true },
  alwaysShown: ["lambda"],
});

/**
 * A linear or generalised linear model with a penalty on the absolute slopes, which sets many of them to zero.
 * Features are not scaled; `elasticNet({ mix: 1 })` is the lasso that scales them. A grid of penalties in `tune` is
 * fitted as one path, and under squared loss k-fold reads tall data once.
 *
 * @param options The penalty, the family, and whether to fit an intercept.
 * @returns A learner.
 */
export function lasso(options?: RegressionOptions<LassoOptions>): Learner<unknown, LinearModel<number>>;
/**
 * The same for any family. A binomial or multinomial model predicts classes.
 *
 * @param options The family and the other settings.
 * @returns A learner.
 */
export function lasso(options?: LassoOptions): Learner<unknown, LinearModel>;
export function lasso(options: LassoOptions = {}): Learner<unknown, LinearModel> {
  return makeLasso(options);
}
