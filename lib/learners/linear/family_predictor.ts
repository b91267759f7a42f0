import type { Dataset } from "../../data/dataset.ts";
import { fromRows, multiply, transpose } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import type { Learner } from "../learner.ts";
import { type Predictions, predictRows } from "../predictions.ts";
import { type FamilyName, familyOf, type LinkName } from "./families.ts";
import { type LinearState, predictLinear } from "./single_index.ts";

const BLOCK_ROWS = 768;

/** The predictions of many linear fits as one matrix product, a block of rows at a time. */
function predictAll(learners: readonly Learner[], states: readonly LinearState[], data: Dataset): Predictions[] {
  const slopes = transpose(fromRows(states.map((state) => state.slopes)));
  const all = states.map(() => new Float64Array(data.rowCount));
  for (let from = 0; from < data.rowCount; from += BLOCK_ROWS) {
    const block = data.slice(from, Math.min(data.rowCount, from + BLOCK_ROWS));
    const { rows, columns, values } = multiply(matrixOfRows(block), slopes);
    states.forEach(({ intercept }, g) => {
      for (let i = 0; i < rows; i++) all[g][from + i] = intercept + values[i * columns + g];
    });
  }
  return learners.map((one, g) => predictRows({ ...one, predict: () => all[g] }, states[g], data));
}

/** How a generalised linear model predicts: means, or for a binary target classes and their chances. */
export function familyPredictor(
  name: FamilyName,
  link?: LinkName,
  proportions = false,
): Pick<Learner<LinearState>, "task" | "predict" | "predictAll" | "probabilities"> {
  const family = familyOf(name, link);
  const means = (state: LinearState, data: Dataset): Float64Array =>
    predictLinear(state, data).map((eta) => family.mean(eta));
  if (name === "gaussian") return { task: "regression", predict: predictLinear, predictAll };
  if (name !== "binomial" || proportions) return { task: "regression", predict: means };
  return {
    task: "classification",
    predict: (state, data) => means(state, data).map((chance) => +(chance > 0.5)),
    probabilities(state, data) {
      const chances = means(state, data);
      return new Float64Array(2 * chances.length).map((_, at) => at % 2 ? chances[at >> 1] : 1 - chances[at >> 1]);
    },
  };
}
