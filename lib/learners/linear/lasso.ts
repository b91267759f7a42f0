import type { Dataset } from "../../data/dataset.ts";
import { roundedLogSpace } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { checkOptions, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Learner } from "../learner.ts";
import { FAMILY_NAMES, type FamilyName, familyOf } from "./families.ts";
import { familyPredictor } from "./family_predictor.ts";
import { largestLambda, lassoPath } from "./lasso_path.ts";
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

async function fitAll(learners: readonly Learner[], data: Dataset, job: Job): Promise<LinearState[]> {
  const settings = learners.map((learner) => learner.settings as LassoOptions);
  const states: LinearState[] = [];
  const paths = Map.groupBy(settings.keys(), (at) => `${settings[at].family} ${settings[at].intercept}`);
  for (const members of paths.values()) {
    const { family = "gaussian", intercept } = settings[members[0]];
    const lambdas = members.map((at) => settings[at].lambda!);
    const path = await lassoPath(data, lambdas, { rowLoss: familyOf(family), intercept }, job);
    members.forEach((at, i) => states[at] = path[i]);
  }
  return states;
}

/**
 * A linear or generalised linear model with a penalty on the absolute slopes, which sets many of them to zero.
 * Features are not scaled. A grid of penalties in `tune` is fitted as one warm-started path for each split.
 *
 * @param options The penalty, the family, and whether to fit an intercept.
 * @returns A learner.
 */
export function lasso(options: LassoOptions = {}): Learner<unknown, LinearModel> {
  checkOptions("lasso", options, { lambda: is.nonNegative, family: is.oneOf(...FAMILY_NAMES), intercept: is.boolean });
  const { lambda = 0.1, family = "gaussian", intercept = true } = options;
  if (lambda === 0 && family !== "gaussian") {
    throw new RangeError(
      `Cannot fit a ${family} lasso at lambda 0: it may have no minimum; use glm, which checks that`,
    );
  }
  const learner: Learner<LinearState, LinearModel> = portable(import.meta.url, lasso, [{ ...options }], {
    name: "lasso",
    settings: { ...options, lambda },
    takesWeights: true,
    fit: async (data, job) => (await fitAll([learner], data, job))[0],
    fitAll,
    defaultGrid(data) {
      const largest = largestLambda(data, { rowLoss: familyOf(family), intercept }) || 1;
      return { lambda: roundedLogSpace(largest / (data.rowCount > data.featureCount ? 1e4 : 100), largest, 40) };
    },
    ...familyPredictor(family),
    model: (parts) => new LinearModel(parts, intercept),
  });
  return learner;
}
