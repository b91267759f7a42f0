// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { Candidates } from "./candidates.ts";
import type { ChangePointsOptions } from "./change_points/options.ts";
import type { ChangePoints } from "./change_points/result.ts";
import type { SeriesLike } from "./change_points/series.ts";
import type { CompareLossesOptions, CompareModelsOptions } from "./compare/compare_models.ts";
import type { HeldOutLosses } from "./compare/loss_table.ts";
import type { ModelComparison } from "./compare/result.ts";
import type { LackOfFitOptions } from "./lack_of_fit/lack_of_fit.ts";
import type { LackOfFit } from "./lack_of_fit/lack_of_fit_result.ts";
import type { FeatureSelection, SelectFeaturesOptions } from "./lack_of_fit/select_features.ts";
import type { StableClassifier } from "./stability/result.ts";
import type { StableClassifierOptions } from "./stability/select_stable_classifier.ts";

/**
 * Cuts a series of independent points into segments within which their distribution is constant, and chooses the
 * number of segments from the data (Celisse, Contributions à la calibration d'algorithmes d'apprentissage, 2018).
 *
 * The exact method finds the best of all cuts with n²/2 kernel values and O(n × `maxSegments`) memory. The low-rank
 * method splits greedily, in time and memory linear in n. A trend or autocorrelation gives extra breaks.
 *
 * @example A change in spread, with no change in mean
 * ```ts
 * import assert from "node:assert/strict";
 * import { changePoints } from "@foldwise/foldwise";
 *
 * const series = Array.from({ length: 400 }, (_, i) => Math.sin(i * i) * (i < 120 ? 0.2 : 2));
 * assert.deepEqual((await changePoints(series)).breakpoints, [120]);
 * ```
 * @param series The points, in order.
 * @param options The kernel, the search, and how to choose the number of segments.
 * @returns The breaks, and the best cut into every number of segments that was tried.
 */
export async function changePoints<Point = never>(
  series: SeriesLike<Point>,
  options: ChangePointsOptions<Point> = {},
): Promise<ChangePoints> {
  return (await import("./change_points/change_points.ts")).changePoints(series, options);
}

/**
 * Tests whether a feature changes the mean of the target, given the other features, with no model for either
 * (Zambom and Akritas, Nonparametric lack-of-fit testing and consistent variable selection, 2014).
 *
 * The target is smoothed on the other features, and the residuals are sorted by the tested one; an effect makes
 * neighbours agree. A feature that changes only the variance raises no alarm, and neither does one that acts only
 * through an interaction whose mean is zero. Smoothing takes up to O(n²) time, the test itself O(n log n).
 *
 * @example An effect that no straight line sees
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, lackOfFitTest } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => [Math.sin(i * i), i / 100]);
 * const y = x.map(([x1, x2], i) => x1 + Math.cos(4 * Math.PI * x2) + Math.sin(i ** 3) / 2);
 * assert((await lackOfFitTest(Dataset.fromArrays(x, y), { feature: "x2" })).pValue < 0.001);
 * ```
 * @param data Independent rows with a numeric or two-class target.
 * @param options The feature to test, the window and the smoother.
 * @returns The p-value, the statistic and the residuals.
 */
export async function lackOfFitTest(data: Dataset, options: LackOfFitOptions = {}): Promise<LackOfFit> {
  return (await import("./lack_of_fit/lack_of_fit.ts")).lackOfFitTest(data, options);
}

/**
 * Finds the features that change the mean of the target in any smooth way, by repeating {@linkcode lackOfFitTest} under
 * Benjamini-Yekutieli control of the false discovery rate. The control is proven for the one-step search only.
 * The backward search of d features fits up to d (d + 1) / 2 smoothers.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, selectFeatures } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => [Math.sin(i * i), i / 100, Math.cos(3 * i * i)]);
 * const y = x.map((row, i) => Math.cos(4 * Math.PI * row[1]) + Math.sin(i ** 3) / 2);
 * const { features } = await selectFeatures(Dataset.fromArrays(x, y), { falseDiscoveryRate: 0.01 });
 * assert.deepEqual(features, ["x2"]);
 * ```
 * @param data Independent rows with a numeric or two-class target.
 * @param options The false discovery rate, the search and the test.
 * @returns The features that were kept, and every round's p-values.
 */
export async function selectFeatures(data: Dataset, options: SelectFeaturesOptions = {}): Promise<FeatureSelection> {
  return (await import("./lack_of_fit/select_features.ts")).selectFeatures(data, options);
}

/**
 * The set of models that cannot be shown worse than the best, with a p-value for each (Cai, Robust model selection
 * with application in single-cell multiomics data). Take the simplest model in the set.
 *
 * By default it compares ranks of held-out losses, so "best" means typically best: a model with rare disasters can stay
 * in the set. Set `method` to "mean" if those matter. Beyond the fits, M models on n rows cost O(n M log n + n M³).
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { compareModels, Dataset, ridge } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => i / 100);
 * const data = Dataset.fromArrays(x, x.map((value, i) => 5 * value + Math.sin(i * i)));
 * const models = { flat: ridge({ lambda: 1e6 }), line: ridge({ lambda: 0.01 }) };
 * assert.deepEqual((await compareModels(models, data)).confidenceSet, ["line"]);
 * ```
 * @param candidates Learners by name, the simplest first.
 * @param data Independent rows, or independent groups of rows.
 * @param options The level, the method, the folds and the loss.
 * @returns The confidence set and the p-values.
 */
export function compareModels(
  candidates: Candidates,
  data: Dataset,
  options?: CompareModelsOptions,
): Promise<ModelComparison>;
/**
 * The same from losses that you already have, from any source.
 *
 * @param losses Each model's loss on each of the same independent, held-out rows. Lower is better.
 * @param options The level and the method.
 * @returns The confidence set and the p-values.
 */
export function compareModels(losses: HeldOutLosses, options?: CompareLossesOptions): Promise<ModelComparison>;
export async function compareModels(
  models: Candidates | HeldOutLosses,
  second?: Dataset | CompareLossesOptions,
  options: CompareModelsOptions = {},
): Promise<ModelComparison> {
  return (await import("./compare/compare_models.ts")).compareModels(models, second, options);
}

/**
 * Among linear classifiers of about equal accuracy, picks the one whose boundary moves least when the rows are randomly
 * reweighted (Sun, Cheng and Liu, Stability enhanced large-margin classifier selection, 2018).
 *
 * It drops the candidates whose cross-validated error is significantly above the least, and ranks the rest by decision
 * boundary instability. Each candidate costs `replicates` warm-started fits beyond cross-validation, on the worker
 * pool.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, selectStableClassifier } from "@foldwise/foldwise";
 * import { marginClassifier } from "@foldwise/foldwise/selection";
 *
 * const x = Array.from({ length: 80 }, (_, i) => [Math.sin(i * i), Math.cos(3 * i * i)]);
 * const data = Dataset.fromArrays(x, x.map(([a], i) => a + Math.sin(i ** 3) / 2 > 0 ? "high" : "low"));
 * const candidates = { logistic: marginClassifier(), svm: marginClassifier({ loss: "hinge" }) };
 * const { model } = await selectStableClassifier(candidates, data);
 * assert.deepEqual(model.predict([[1, 0]]), ["high"]);
 * ```
 * @param candidates Classifiers by name: margin classifiers of one degree, or others with a weighted linear fit.
 * @param data Independent rows, or independent groups of rows, with two or more classes.
 * @param options The level, the folds and the perturbations.
 * @returns The selected model, and each candidate's error, interval and instability.
 */
export async function selectStableClassifier(
  candidates: Candidates,
  data: Dataset,
  options: StableClassifierOptions = {},
): Promise<StableClassifier> {
  return (await import("./stability/select_stable_classifier.ts")).selectStableClassifier(candidates, data, options);
}
