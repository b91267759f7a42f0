import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../learner.ts";
import { type FamilyName, familyOf, type LinkName } from "./families.ts";
import { type LinearState, predictLinear } from "./single_index.ts";

/** How a generalised linear model predicts: means, or for the binomial family classes and their chances. */
export function familyPredictor(
  name: FamilyName,
  link?: LinkName,
): Pick<Learner<LinearState>, "task" | "predict" | "probabilities"> {
  const family = familyOf(name, link);
  const means = (state: LinearState, data: Dataset): Float64Array =>
    predictLinear(state, data).map((eta) => family.mean(eta));
  if (name !== "binomial") return { task: "regression", predict: name === "gaussian" ? predictLinear : means };
  return {
    task: "classification",
    predict: (state, data) => means(state, data).map((chance) => +(chance > 0.5)),
    probabilities(state, data) {
      const chances = means(state, data);
      return new Float64Array(2 * chances.length).map((_, at) => at % 2 ? chances[at >> 1] : 1 - chances[at >> 1]);
    },
  };
}
