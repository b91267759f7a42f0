import type { Dataset } from "../../data/dataset.ts";
import { checkDenseSize } from "../../runtime/memory.ts";
import { is } from "../../runtime/options.ts";
import { defineLearner } from "../definition.ts";
import type { Learner } from "../learner.ts";
import { exactPredictions, type ExactState, fitExact, predictiveVariance, type Quantity } from "./exact_process.ts";
import { scaledPoints } from "./units.ts";
import { fixedParameters, kernelGrid, PROCESS_RULES, type ProcessOptions } from "./gaussian_process.ts";
import { GaussianProcessModel } from "./process_model.ts";
import { fitTwin, type TwinSizes, type TwinState } from "./twin_fit.ts";
import { NeighborhoodBuilder, predictAt } from "./twin_prediction.ts";

/** Options of {@linkcode twinGaussianProcess}. The defaults depend on the n rows and d features. */
export interface TwinGaussianProcessOptions extends ProcessOptions {
  /** The rows that every prediction uses; by default √n, kept between 10 d and 50 d. */
  readonly globalSize?: number;
  /** The nearest rows that a prediction adds; by default 3 d, and at least 25. */
  readonly localSize?: number;
  /** The rows on which the local kernel is tuned; by default twice `globalSize`, or fewer to stay within 128 MB. */
  readonly validationSize?: number;
}

const VALIDATION_BYTES = 128e6;
const LEAST_VALIDATION = 50;

function sizesFor({ rowCount, featureCount }: Dataset, options: TwinGaussianProcessOptions): TwinSizes {
  const width = Math.max(1, featureCount);
  const { localSize = Math.max(25, 3 * width) } = options;
  const { globalSize = Math.min(50 * width, Math.max(Math.floor(Math.sqrt(rowCount)), 10 * width)) } = options;
  const perRow = (localSize + 1) * (globalSize + localSize);
  const affordable = Math.max(LEAST_VALIDATION, Math.floor(VALIDATION_BYTES / (16 * perRow)));
  const validationSize = Math.min(rowCount, options.validationSize ?? Math.min(2 * globalSize, affordable));
  if (rowCount > globalSize + localSize) {
    const cure = `lower "globalSize", "localSize" or "validationSize", or use fewer features`;
    checkDenseSize(validationSize, perRow, 2, "tune TwinGP", cure);
    checkDenseSize(globalSize, globalSize, 5, "fit TwinGP", cure);
  }
  return { globalSize, localSize, validationSize };
}

function predict(state: ExactState | TwinState, data: Dataset, quantity: Quantity): Float64Array {
  if (!("rows" in state)) return exactPredictions(state, data, quantity);
  const { frame, globalFactor, local } = state;
  const { values, featureCount } = scaledPoints(frame, data);
  const builder = new NeighborhoodBuilder(state);
  const pair = builder.emptyNeighborhood();
  return new Float64Array(data.rowCount).map((_, row) => {
    const nearby = builder.around(values, row * featureCount, pair);
    const { mean, signal, explained } = predictAt(globalFactor, nearby, local);
    if (quantity === "mean") return frame.center + frame.scale * mean;
    return predictiveVariance(signal * frame.scale ** 2, explained, quantity === "observation" ? local.nugget : 0);
  });
}

const makeTwinProcess = defineLearner<TwinGaussianProcessOptions, ExactState | TwinState, GaussianProcessModel>({
  id: "twinGaussianProcess",
  module: import.meta.url,
  rules: { ...PROCESS_RULES, globalSize: is.integer(2), localSize: is.integer(1), validationSize: is.integer(1) },
  defaults: {},
  accepts: [],
  predicts: "value",
  members(settings) {
    const { variance = "observation" } = settings;
    const fixed = fixedParameters(settings);
    return {
      fit(data, job) {
        const sizes = sizesFor(data, settings);
        return data.rowCount > sizes.globalSize + sizes.localSize
          ? fitTwin(data, fixed, sizes, job)
          : fitExact(data, fixed, job);
      },
      predict: (state, data) => predict(state, data, "mean"),
      variances: (state, data) => predict(state, data, variance),
      // A prediction grows with the square of the global rows, which are about √n.
      comparisonCost: 0.5,
      defaultGrid: kernelGrid,
      model: (parts) => new GaussianProcessModel(parts),
    };
  },
});

/**
 * TwinGP (Vakayil, "Optimal Sampling for Statistical Modeling and Validation", 2023): Gaussian-process regression for
 * 10,000 to millions of rows.
 *
 * A prediction is the exact process on a fixed set of global rows, found by twinning, and on the point's nearest rows.
 * Its kernel mixes a long-range one with a short-range one on features scaled to run from 0 to 1. Each takes
 * O(globalSize² × localSize) time, and they jump slightly where the nearest rows change. On data too small to divide,
 * it is {@linkcode gaussianProcess}.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { twinGaussianProcess } from "@foldwise/foldwise/splitting";
 *
 * const x = Array.from({ length: 2000 }, (_, i) => i / 20);
 * const model = await fit(twinGaussianProcess({ nugget: 1e-7 }), Dataset.fromArrays(x, x.map(Math.sin)));
 * assert(Math.abs(model.predict([31.42])[0] - Math.sin(31.42)) < 0.001);
 * ```
 * @param options The global kernel, and how many rows play each part.
 * @returns A learner whose model predicts a mean and a variance.
 */
export function twinGaussianProcess(options: TwinGaussianProcessOptions = {}): Learner<unknown, GaussianProcessModel> {
  return makeTwinProcess(options);
}
