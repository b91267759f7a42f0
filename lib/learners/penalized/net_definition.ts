import type { Dataset } from "../../data/dataset.ts";
import { is } from "../../runtime/options.ts";
import type { Definition, Members } from "../definition.ts";
import { LinearModel } from "../linear/linear_model.ts";
import { MultinomialModel, type MultinomialState } from "../linear/multinomial_model.ts";
import type { ModelParts } from "../model.ts";
import type { Predictions } from "../predictions.ts";
import { defaultLambdas } from "./default_grid.ts";
import { doubtsAbout } from "./doubts.ts";
import { fitNets, jointPaths } from "./fit_path.ts";
import { incrementalNet } from "./moments_path.ts";
import { predictPath } from "./predict_path.ts";
import { type NetSettings, type NetState, PENALIZED_FAMILIES, predictorsOf, problemOf } from "./settings.ts";

function isClassifier({ family }: NetSettings): boolean {
  return family === "binomial" || family === "multinomial";
}

const JOINT_NETS = jointPaths(problemOf);

function members(settings: NetSettings): Members<NetSettings, NetState, LinearModel> {
  const { family, intercept } = settings;
  const predict = (state: NetState, data: Dataset, extras: "probabilities"[]): Predictions =>
    predictPath([settings], [state], data, extras)[0];
  const doubts = (state: NetState, data: Dataset): string[] => doubtsAbout(settings, state, data);
  return {
    async fit(data, job) {
      const [state] = await fitNets([settings], data, job);
      for (const doubt of doubts(state, data)) job.warn(doubt);
      return state;
    },
    fitAll: fitNets,
    jointFit: family === "gaussian" ? undefined : JOINT_NETS,
    doubts,
    predict: (state, data) => predict(state, data, []).values,
    probabilities: isClassifier(settings)
      ? (state, data) => predict(state, data, ["probabilities"]).probabilities!
      : undefined,
    predictAll: predictPath,
    isBinary: family === "binomial",
    incremental: family === "gaussian" ? incrementalNet(settings) : undefined,
    defaultGrid: async (data, job) => ({ lambda: await defaultLambdas(settings, data, job) }),
    linearLoss: { ...settings, penalty: "net" },
    pathSlopes: (state) => predictorsOf(state).map(({ slopes }) => slopes),
    model: (parts) =>
      family === "multinomial"
        ? new MultinomialModel(parts as ModelParts<MultinomialState>, intercept)
        : new LinearModel(parts, intercept && family !== "cox"),
  };
}

export const NET_RULES = { lambda: is.nonNegative, family: is.oneOf(...PENALIZED_FAMILIES), intercept: is.boolean };

/** What the definitions of the lasso and of the elastic net share. */
export const NET_DEFINITION: Pick<
  Definition<NetSettings, NetState, LinearModel>,
  "accepts" | "predicts" | "check" | "members"
> = {
  accepts({ family }) {
    if (family === "cox") return ["weights", "offset", "event"];
    // One offset for all classes would cancel.
    return family === "multinomial" ? ["weights"] : ["weights", "offset"];
  },
  predicts: (settings) => isClassifier(settings) ? "class" : settings.family === "cox" ? "hazard" : "value",
  check({ lambda, family }) {
    if (lambda > 0 || family === "gaussian") return;
    throw new RangeError(
      `Cannot fit a ${family} lasso at lambda 0: it may have no minimum; ` +
        `use ${family === "cox" ? "cox" : "glm"}, which checks that`,
    );
  },
  members,
};
