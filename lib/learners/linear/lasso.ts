import type { Dataset } from "../../data/dataset.ts";
import { roundedLogSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { FAMILY_NAMES, type FamilyName, familyOf } from "./families.ts";
import { familyPredictor, predictedBy } from "./family_predictor.ts";
import { largestLambda, lassoPath, mapPaths } from "./lasso_path.ts";
import { LinearModel } from "./linear_model.ts";
import type { LinearState } from "./single_index.ts";

/** Options of {@linkcode lasso}. */
export interface LassoOptions {
  /**
   * Minimises deviance / 2n + lambda Σ |slope|, as glmnet does; for the Gaussian family the deviance is the RSS.
   * @default {0.1}
   */
  readonly lambda?: number;
  /**
   * The distribution of the target, with the default link of `glm`.
   * @default {"gaussian"}
   */
  readonly family?: FamilyName;
  /**
   * Whether to fit an intercept. It is never penalised.
   * @default {true}
   */
  readonly intercept?: boolean;
}

type LassoSettings = Required<LassoOptions>;

function fitAll(grid: readonly LassoSettings[], data: Dataset, job: Job): Promise<LinearState[]> {
  return mapPaths(
    grid,
    ({ family, intercept }, lambdas) => lassoPath(data, lambdas, { rowLoss: familyOf(family), intercept }, job),
  );
}

const makeLasso = defineLearner<LassoSettings, LinearState, LinearModel>({
  id: "lasso",
  module: import.meta.url,
  rules: { lambda: is.nonNegative, family: is.oneOf(...FAMILY_NAMES), intercept: is.boolean },
  defaults: { lambda: 0.1, family: "gaussian", intercept: true },
  alwaysShown: ["lambda"],
  accepts: ["weights"],
  predicts: predictedBy,
  check({ lambda, family }) {
    if (lambda === 0 && family !== "gaussian") {
      throw new RangeError(
        `Cannot fit a ${family} lasso at lambda 0: it may have no minimum; use glm, which checks that`,
      );
    }
  },
  members: ({ family, intercept }) => ({
    fitAll,
    ...familyPredictor(family),
    defaultGrid(data) {
      const largest = largestLambda(data, { rowLoss: familyOf(family), intercept }) || 1;
      return { lambda: roundedLogSpace(largest / (data.rowCount > data.featureCount ? 1e4 : 100), largest, 40) };
    },
    model: (parts) => new LinearModel(parts, intercept),
  }),
});

/**
 * A linear or generalised linear model with a penalty on the absolute slopes, which sets many of them to zero.
 * Features are not scaled. A grid of penalties in `tune` is fitted as one warm-started path for each split.
 *
 * @param options The penalty, the family, and whether to fit an intercept.
 * @returns A learner.
 */
export function lasso(options: LassoOptions = {}): Learner<unknown, LinearModel> {
  return makeLasso(options);
}
