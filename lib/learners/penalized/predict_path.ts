import type { Dataset } from "../../data/dataset.ts";
import { type Matrix, rowOf, zeros } from "../../numeric/matrix.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct, TILE } from "../../numeric/product.ts";
import { matrixOfRows, rowStart } from "../../numeric/rows.ts";
import { addScaled, gather, range } from "../../numeric/vector.ts";
import { type FamilyName, familyOf, type LinkName } from "../linear/families.ts";
import { softmax } from "../linear/multinomial_model.ts";
import type { LinearState } from "../linear/single_index.ts";
import { type Extra, mostProbable, type Predictions, toNumbers } from "../predictions.ts";
import { type NetState, type PenalizedFamilyName, predictorsOf } from "./settings.ts";

/** The settings that say what a linear predictor means. */
export interface Response {
  readonly family: FamilyName | PenalizedFamilyName | "negative-binomial";
  readonly link?: LinkName;
  readonly proportions?: boolean;
}

/** The features whose slope is not 0 in some of the lists. */
export function usedFeatures(lists: readonly Float64Array[]): Int32Array {
  const featureCount = lists[0].length;
  const isUsed = new Uint8Array(featureCount);
  for (const slopes of lists) for (let j = 0; j < featureCount; j++) if (slopes[j] !== 0) isUsed[j] = 1;
  return range(featureCount).filter((j) => isUsed[j]);
}

function columnsOf(rows: Dataset, features: Int32Array): Matrix {
  if (features.length === rows.featureCount) return matrixOfRows(rows);
  const { values } = rows;
  const chosen = zeros(rows.rowCount, features.length);
  for (let i = 0, at = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    for (let c = 0; c < features.length; c++) chosen.values[at++] = values[start + features[c]];
  }
  return chosen;
}

/** The linear predictors of many fits, with any offset, as one matrix product over the features that any uses. */
function linearPredictors(states: readonly LinearState[], data: Dataset): Float64Array[] {
  const features = usedFeatures(states.map(({ slopes }) => slopes));
  const slopes = zeros(states.length, features.length);
  const etas = zeros(states.length, data.rowCount);
  states.forEach((state, at) => {
    rowOf(slopes, at).set(gather(state.slopes, features));
    rowOf(etas, at).fill(state.intercept);
    if (data.offset) addScaled(rowOf(etas, at), data.offset, 1);
  });
  for (let from = 0; from < data.rowCount; from += TILE) {
    const to = Math.min(data.rowCount, from + TILE);
    const rows = columnsOf(data.slice(from, to), features);
    addProduct(blockOf(etas, 0, states.length, from, to), slopes, rows, { transposeB: true });
  }
  return states.map((_, at) => rowOf(etas, at));
}

/** What a fit predicts from its linear predictors, which are overwritten. */
export function respond(
  { family, link, proportions }: Response,
  etas: Float64Array[],
  withChances: boolean,
): Predictions {
  if (family === "multinomial") {
    const chances = softmax(etas);
    return { values: mostProbable(chances, etas.length), probabilities: withChances ? chances : undefined };
  }
  const [values] = etas;
  if (family === "cox" || family === "gaussian") return { values };
  const { mean } = familyOf(family === "negative-binomial" ? "poisson" : family, link);
  for (let i = 0; i < values.length; i++) values[i] = mean(values[i]);
  if (family !== "binomial" || proportions) return { values };
  const probabilities = withChances ? new Float64Array(2 * values.length) : undefined;
  for (let i = 0; i < values.length; i++) {
    if (probabilities) {
      probabilities[2 * i] = 1 - values[i];
      probabilities[2 * i + 1] = values[i];
    }
    values[i] = +(values[i] > 0.5);
  }
  return { values, probabilities };
}

/** The predictions of a grid of generalised linear fits, which share one read of the rows. */
export function predictPath(
  grid: readonly Response[],
  states: readonly NetState[],
  data: Dataset,
  extras: readonly Extra[],
): Predictions[] {
  const etas = linearPredictors(states.flatMap(predictorsOf), data);
  return states.map((state, at) => {
    const own = etas.splice(0, predictorsOf(state).length);
    const predictions = respond(grid[at], own, extras.includes("probabilities"));
    toNumbers({ name: `the ${grid[at].family} model` }, predictions.values, data.rowCount);
    return predictions;
  });
}
