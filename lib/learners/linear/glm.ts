import type { Dataset } from "../../data/dataset.ts";
import { mean } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { defineLearner, type Members, type WithDefaults } from "../definition.ts";
import type { Learner } from "../learner.ts";
import type { RegressionOptions } from "../model.ts";
import { penalizedGlmShortcuts } from "../penalized/glm_path.ts";
import { FAMILY_NAMES, type FamilyName, knownFamily, type LinkName, linksOf, negativeBinomial } from "./families.ts";
import { familyPredictor, predictedBy } from "./family_predictor.ts";
import { type GlmEstimate, glmEstimateOf, type GlmReport } from "./glm_estimate.ts";
import { fitGlm, type IndexSettings } from "./glm_fit.ts";
import { multinomialObjective } from "./multinomial.ts";
import { fitMultinomial } from "./multinomial_fit.ts";
import { MULTINOMIAL_PREDICTOR, type MultinomialState } from "./multinomial_model.ts";
import { type LinearState, type RowLoss, singleIndexObjective } from "./single_index.ts";
import { ridgeLambdas } from "./spreads.ts";

/** Options of {@linkcode glm}. */
export interface GlmOptions {
  /**
   * The distribution of the target. A binomial model is a classifier of two classes, and models the second. A
   * multinomial takes any number, and models each against the first. "quasi-poisson" and "negative-binomial" are for
   * counts that vary more than a Poisson's.
   * @default {"gaussian"}
   */
  readonly family?: FamilyName | "negative-binomial" | "multinomial";
  /**
   * Whether a binomial target is each row's share of successes, with its number of trials as the row's weight. The
   * model then predicts shares, not classes.
   * @default {false}
   */
  readonly proportions?: boolean;
  /** By default identity if Gaussian, logit for classes, and else log. Also "probit" and "cloglog"; gamma's "inverse". */
  readonly link?: LinkName;
  /**
   * Minimises deviance + lambda |slopes|².
   * @default {0}
   */
  readonly lambda?: number;
  /**
   * Whether to fit an intercept.
   * @default {true}
   */
  readonly intercept?: boolean;
  /** The negative binomial's variance is mean + mean² / theta. By default theta is estimated with the coefficients. */
  readonly theta?: number;
  /**
   * "robust" gives sandwich errors, which hold whatever the target's variance, clustered if the data have groups.
   * @default {"model"}
   */
  readonly standardErrors?: "model" | "robust";
}

type GlmSettings = WithDefaults<GlmOptions, "family" | "lambda" | "intercept">;

type GlmState = (LinearState | MultinomialState) & GlmReport;
type GlmMembers = Members<GlmSettings, GlmState, GlmEstimate>;

/** The mean weighted curvature of a row's loss under the constant fit, which a penalty has to compete with. */
function typicalCurvature(rowLoss: RowLoss, data: Dataset): number {
  const terms = new Float64Array(3);
  rowLoss.terms(rowLoss.start(data), data.y[0], terms);
  return terms[2] * (data.weights ? mean(data.weights) : 1);
}

function indexMembers(settings: GlmSettings & IndexSettings): GlmMembers {
  const { family, link, lambda, intercept, proportions } = settings;
  const rowLoss = knownFamily(settings);
  return {
    fit: (data, job) => fitGlm(settings, data, job),
    ...familyPredictor(family === "negative-binomial" ? "poisson" : family, link, proportions),
    objective: rowLoss && singleIndexObjective({ rowLoss, intercept }, lambda),
    whyNoObjective: rowLoss ? undefined : "the negative binomial's theta is estimated only by fit; " +
      `set "theta", as from a fit to some of the rows, or set "family" to "quasi-poisson"`,
    ...lambda > 0 && rowLoss && penalizedGlmShortcuts,
    defaultGrid: (data, job) => ({
      lambda: ridgeLambdas("glm", data, job, typicalCurvature(rowLoss ?? negativeBinomial(1), data)),
    }),
    model: glmEstimateOf,
  };
}

function multinomialMembers(settings: GlmSettings): GlmMembers {
  return {
    fit: (data, job) => fitMultinomial(settings, data, job),
    ...MULTINOMIAL_PREDICTOR,
    objective: multinomialObjective({ intercept: settings.intercept }, settings.lambda),
    ...settings.lambda > 0 && penalizedGlmShortcuts,
    defaultGrid: (data, job) => ({
      lambda: ridgeLambdas("glm", data, job, (data.weights ? mean(data.weights) : 1) / data.classes!.length),
    }),
    model: glmEstimateOf,
  };
}

function linksAllowed(family: GlmSettings["family"]): LinkName[] {
  return family === "multinomial" ? ["logit"] : family === "negative-binomial" ? ["log"] : linksOf(family);
}

const makeGlm = defineLearner<GlmSettings, GlmState, GlmEstimate>({
  id: "glm",
  module: import.meta.url,
  isRemote: true,
  rules: {
    family: is.oneOf(...FAMILY_NAMES, "negative-binomial", "multinomial"),
    proportions: is.boolean,
    link: is.string,
    lambda: is.nonNegative,
    intercept: is.boolean,
    theta: is.positive,
    standardErrors: is.oneOf("model", "robust"),
  },
  defaults: { family: "gaussian", lambda: 0, intercept: true },
  alwaysShown: ["family"],
  // One offset for all classes would cancel.
  accepts: ({ family }) => family === "multinomial" ? ["weights"] : ["weights", "offset"],
  predicts: predictedBy,
  check({ family, link = linksAllowed(family)[0], intercept, proportions, theta }) {
    if (proportions && family !== "binomial") {
      throw new RangeError(`Cannot use "proportions" with the ${family} family: set "family" to "binomial"`);
    }
    if (theta !== undefined && family !== "negative-binomial") {
      throw new RangeError(`Cannot use "theta" with the ${family} family: set "family" to "negative-binomial"`);
    }
    checkValue(`a ${family} glm`, "link", link, is.oneOf(...linksAllowed(family)));
    if (link === "inverse" && !intercept) {
      throw new RangeError(
        `Cannot use the inverse link without an intercept: keep the intercept, or set "link" to "log"`,
      );
    }
  },
  members(settings) {
    const { family } = settings;
    const members = family === "multinomial" ? multinomialMembers(settings) : indexMembers({ ...settings, family });
    return { ...members, linearLoss: { ...settings, penalty: "ridge" } };
  },
});

/**
 * A generalised linear model, fitted by Fisher scoring with step halving. Its model has standard errors, deviances and
 * the AIC. Separation and collinear features are detected and reported. A step takes O(n d²) time, for d coefficients.
 *
 * @example Claims per policy holder
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit, glm } from "@foldwise/foldwise";
 *
 * const table = { claims: [3, 9, 8, 16], young: [0, 0, 1, 1], logHolders: [100, 300, 100, 300].map(Math.log) };
 * const data = Dataset.from(table, { target: "claims", offset: "logHolders" });
 * const model = await fit(glm({ family: "poisson" }), data);
 * assert(Math.abs(Math.exp(model.coefficients[1]) - 2) < 1e-9);
 * assert(model.deviance < model.nullDeviance);
 * ```
 * @param options The family, link, penalty and standard errors.
 * @returns A learner.
 */
export function glm(options?: RegressionOptions<GlmOptions>): Learner<unknown, GlmEstimate<number>>;
/**
 * The same for any family. A binomial or multinomial model predicts classes.
 *
 * @param options The family and the other settings.
 * @returns A learner.
 */
export function glm(options?: GlmOptions): Learner<unknown, GlmEstimate>;
export function glm(options: GlmOptions = {}): Learner<unknown, GlmEstimate> {
  return makeGlm(options);
}
