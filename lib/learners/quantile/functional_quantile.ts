import { checkOptions, checkValue, is } from "../../runtime/options.ts";
import { portable } from "../../runtime/portable.ts";
import type { Learner } from "../learner.ts";
import { predictLinear } from "../linear/single_index.ts";
import { checkGrid } from "./curve_basis.ts";
import { FunctionalQuantileEstimate, type FunctionalState } from "./functional_estimate.ts";
import {
  curveBasis,
  type FunctionalQuantileOptions,
  functionalState,
  reportFunctionalFit,
  solveFunctional,
} from "./functional_fit.ts";
import { quantileInference } from "./quantile_fit.ts";
import { functionalSampling } from "./sampling.ts";

/**
 * Quantile regression on a curve: the features of a row are readings x(t), and the quantile of its target is
 * a + ∫ x(t) β(t) dt. The slope function β is a B-spline with a roughness penalty.
 *
 * Yan, Li and Niu, "Optimal subsampling for functional quantile regression", 2022.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, fit } from "@foldwise/foldwise";
 * import { functionalQuantileRegression } from "@foldwise/foldwise/subsampling";
 *
 * const curves = Array.from({ length: 60 }, (_, i) => [0, 1, 2, 3, 4].map((t) => Math.sin(i * (t + 1))));
 * const areas = curves.map((x) => x[0] / 2 + x[1] + x[2] + x[3] + x[4] / 2);
 * const learner = functionalQuantileRegression({ grid: [0, 1, 2, 3, 4], lambda: 1 });
 * const model = await fit(learner, Dataset.fromArrays(curves, areas));
 * assert(Math.abs(model.slope([2.5])[0].estimate - 1) < 1e-6);
 * ```
 * @param options The quantile, the grid, the splines and the penalty.
 * @returns A learner.
 */
export function functionalQuantileRegression(
  options: FunctionalQuantileOptions = {},
): Learner<unknown, FunctionalQuantileEstimate> {
  const name = "functionalQuantileRegression";
  checkOptions(name, options, {
    quantile: is.fraction,
    intercept: is.boolean,
    grid: is.listOf(is.number, 2),
    lambda: is.either(is.nonNegative, is.listOf(is.nonNegative)),
    knots: is.integer(0, 1000),
    degree: is.integer(0, 10),
    penaltyOrder: is.integer(0),
  });
  checkValue(name, "penaltyOrder", options.penaltyOrder ?? 0, is.integer(0, options.degree ?? 3));
  const { grid, lambda, quantile = 0.5 } = options;
  const own = { ...options, grid: grid && Array.from(grid), lambda: typeof lambda === "object" ? [...lambda] : lambda };
  checkGrid(own.grid ?? []);
  const learner: Learner<FunctionalState, FunctionalQuantileEstimate> = portable(
    import.meta.url,
    functionalQuantileRegression,
    [own],
    {
      name,
      task: "regression",
      settings: { ...own, quantile, grid: undefined },
      takesWeights: true,
      async fit(data, job) {
        const basis = curveBasis(own, data);
        const fit = await solveFunctional(own, basis, data, job);
        return functionalState(fit, basis, quantileInference(fit, reportFunctionalFit(fit, basis, job)));
      },
      predict: predictLinear,
      sampling: functionalSampling(own),
      // Every split and subsample gets the knots of all the data, so that their coefficients mean the same.
      bind: (data) => functionalQuantileRegression({ ...own, knots: curveBasis(own, data).knots }) as typeof learner,
      model: (parts) => new FunctionalQuantileEstimate(parts),
    },
  );
  return learner;
}
