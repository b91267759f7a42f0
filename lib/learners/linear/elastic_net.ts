import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { RegressionOptions } from "../model.ts";
import { NET_DEFINITION, NET_RULES } from "../penalized/net_definition.ts";
import type { NetState } from "../penalized/settings.ts";
import type { LassoOptions } from "./lasso.ts";
import type { LinearModel } from "./linear_model.ts";

/** Options of {@linkcode elasticNet}. */
export interface ElasticNetOptions extends Pick<LassoOptions, "family" | "intercept"> {
  /**
   * Minimises deviance / 2n + lambda Σ (mix |slope| + (1 − mix) slope² / 2), with the answers of glmnet. So for the
   * Gaussian family the squares are also divided by the target's standard deviation.
   * @default {0.1}
   */
  readonly lambda?: number;
  /**
   * The lasso's share of the penalty, from 0 for ridge to 1 for the lasso. It is glmnet's `alpha`.
   * @default {0.5}
   */
  readonly mix?: number;
  /**
   * Whether each slope is penalised as if its feature had standard deviation 1 in the training rows. Coefficients are
   * in the features' own units either way.
   * @default {true}
   */
  readonly standardize?: boolean;
}

const makeElasticNet = defineLearner<Required<ElasticNetOptions>, NetState, LinearModel>({
  ...NET_DEFINITION,
  id: "elasticNet",
  module: import.meta.url,
  rules: { ...NET_RULES, mix: is.between(0, 1), standardize: is.boolean },
  defaults: { lambda: 0.1, mix: 0.5, family: "gaussian", intercept: true, standardize: true },
  alwaysShown: ["lambda", "mix"],
  members: (settings) => ({ ...NET_DEFINITION.members(settings), completesGrid: true }),
});

/**
 * A linear or generalised linear model with a blend of the lasso and ridge penalties. It sets many slopes to zero, and
 * keeps correlated features together. `tune` finds its own lambdas, for each `mix` of a grid that lists only those.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, elasticNet, tune } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => [1, 2, 3].map((j) => Math.sin(j * i * i)));
 * const data = Dataset.fromArrays(x, x.map((row, i) => 3 * row[0] + Math.sin(i ** 3)));
 * const { model } = await tune(elasticNet, data, { grid: { mix: [0.2, 1] } });
 * assert(Math.abs(model.coefficients[1] - 3) < 0.5);
 * ```
 * @param options The penalty and its blend, the family, and whether to scale the penalty and fit an intercept.
 * @returns A learner.
 */
export function elasticNet(options?: RegressionOptions<ElasticNetOptions>): Learner<unknown, LinearModel<number>>;
/**
 * The same for any family. A binomial or multinomial model predicts classes.
 *
 * @param options The family and the other settings.
 * @returns A learner.
 */
export function elasticNet(options?: ElasticNetOptions): Learner<unknown, LinearModel>;
export function elasticNet(options: ElasticNetOptions = {}): Learner<unknown, LinearModel> {
  return makeElasticNet(options);
}
