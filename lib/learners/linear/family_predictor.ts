import type { Dataset } from "../../data/dataset.ts";
import { fromRows, multiply, transpose } from "../../numeric/matrix.ts";
import { matrixOfRows } from "../../numeric/rows.ts";
import type { Members } from "../definition.ts";
import { type Predictions, toNumbers } from "../predictions.ts";
import type { Predicted } from "../traits.ts";
import { type FamilyName, familyOf, type LinkName } from "./families.ts";
import { addOffset, type LinearState, predictWithOffset } from "./single_index.ts";

const BLOCK_ROWS = 768;

/** The predictions of many linear fits as one matrix product, a block of rows at a time. */
function predictAll(_grid: unknown, states: readonly LinearState[], data: Dataset): Predictions[] {
  const slopes = transpose(fromRows(states.map((state) => state.slopes)));
  const all = states.map(() => new Float64Array(data.rowCount));
  for (let from = 0; from < data.rowCount; from += BLOCK_ROWS) {
    const block = data.slice(from, Math.min(data.rowCount, from + BLOCK_ROWS));
    const { rows, columns, values } = multiply(matrixOfRows(block), slopes);
    states.forEach(({ intercept }, g) => {
      for (let i = 0; i < rows; i++) all[g][from + i] = intercept + values[i * columns + g];
    });
  }
  return all.map((values) => ({ values: toNumbers({}, addOffset(values, data), data.rowCount) }));
}

/** How a generalised linear model predicts: means, or for a binary target classes and their chances. */
export function familyPredictor(
  name: FamilyName,
  link?: LinkName,
  proportions = false,
): Pick<Members<unknown, LinearState>, "predict" | "predictAll" | "probabilities" | "isBinary"> {
  const family = familyOf(name, link);
  const means = (state: LinearState, data: Dataset): Float64Array => {
    const values = predictWithOffset(state, data);
    for (let i = 0; i < values.length; i++) values[i] = family.mean(values[i]);
    return values;
  };
  if (name === "gaussian") return { predict: predictWithOffset, predictAll };
  if (name !== "binomial" || proportions) return { predict: means };
  return {
    isBinary: true,
    predict(state, data) {
      const values = means(state, data);
      for (let i = 0; i < values.length; i++) values[i] = +(values[i] > 0.5);
      return values;
    },
    probabilities(state, data) {
      const chances = means(state, data);
      const both = new Float64Array(2 * chances.length);
      for (let i = 0; i < chances.length; i++) {
        both[2 * i] = 1 - chances[i];
        both[2 * i + 1] = chances[i];
      }
      return both;
    },
  };
}

/** A binomial model tells two classes apart, unless its target is a share, and a multinomial any number. */
export function predictedBy({ family, proportions }: { family?: string; proportions?: boolean }): Predicted {
  return family === "multinomial" || family === "binomial" && !proportions ? "class" : "value";
}
