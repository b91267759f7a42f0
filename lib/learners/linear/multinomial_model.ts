import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Row } from "../../display/format.ts";
import { softmaxInPlace } from "../../numeric/special.ts";
import type { Members } from "../definition.ts";
import type { ModelParts } from "../model.ts";
import { mostProbable } from "../predictions.ts";
import { LinearModel } from "./linear_model.ts";
import { type LinearState, predictLinear } from "./single_index.ts";

/** What every multinomial learner predicts from. */
export interface MultinomialState {
  /** A linear predictor for each class, in the order of the classes. Only their differences matter. */
  readonly predictors: readonly LinearState[];
}

/** Each row's chance of each class, row by row, from a list of each class's linear predictors. */
export function softmax(etas: readonly Float64Array[]): Float64Array {
  const count = etas.length;
  const chances = new Float64Array(count * etas[0].length);
  for (const [c, eta] of etas.entries()) {
    for (let i = 0; i < eta.length; i++) chances[i * count + c] = eta[i];
  }
  return softmaxInPlace(chances, count);
}

function probabilities({ predictors }: MultinomialState, data: Dataset): Float64Array {
  return softmax(predictors.map((predictor) => predictLinear(predictor, data)));
}

/** How a multinomial model predicts. */
export const MULTINOMIAL_PREDICTOR: Pick<Members<unknown, MultinomialState>, "predict" | "probabilities"> = {
  predict: (state, data) => mostProbable(probabilities(state, data), state.predictors.length),
  probabilities,
};

/** A linear model with a set of coefficients for each class. They are listed class by class, named "class: term". */
export class MultinomialModel<Prediction extends Label = Label> extends LinearModel<Prediction> {
  /** @internal */
  constructor(parts: ModelParts<MultinomialState>, hasIntercept: boolean) {
    const { classes = [] } = parts.coding;
    super(parts, hasIntercept, parts.state.predictors.map((state, c) => ({ state, prefix: `${classes[c]}: ` })));
  }

  /** The class, name and estimate of each coefficient. */
  override toRecords(): Row[] {
    const { classes = [] } = this;
    const terms = this.names.length / classes.length;
    return this.names.map((name, j) => {
      const label = classes[Math.floor(j / terms)];
      return { class: label, name: name.slice(`${label}: `.length), estimate: this.coefficients[j] };
    });
  }
}
