// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { DataSource } from "../data/source.ts";
import type { Learner } from "../learners/learner.ts";
import type { Model } from "../learners/model.ts";
import type { CrossValidateOptions, TreeCVOptions } from "./cross_validate.ts";
import type { RemoteData } from "./remote_data.ts";
import type { CrossValidation } from "./cross_validation.ts";
import type { LearningCurve, LearningCurveOptions } from "./diagnostics/learning_curve.ts";
import type { EcvOptions } from "./ecv/ecv.ts";
import type { Extrapolation } from "./ecv/extrapolation.ts";
import type { ResidualEcvOptions } from "./ecv/from_residuals.ts";
import type { EcvResult } from "./ecv/result.ts";
import type { LeavePOutOptions } from "./leave_p_out/leave_p_out.ts";
import type { NullProportion, NullProportionOptions } from "./leave_p_out/null_proportion.ts";
import type { LeavePOutPathOptions } from "./leave_p_out/path.ts";
import type { LeavePOutPath } from "./leave_p_out/path_result.ts";
import type { LeavePOutResult } from "./leave_p_out/result.ts";
import type { MakeSplitsOptions, Splits } from "./make_splits.ts";
import type { TuneOptions } from "./tuning/tune.ts";
import type { Tuning } from "./tuning/tuning.ts";

/**
 * Estimates how well a learner predicts new rows, by the cheapest route that it allows: a closed form, merging the
 * summaries of the folds, TreeCV, or refitting on the worker pool. The result says which, and whether it is exact.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { crossValidate, Dataset, ridge } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [1.2, 1.9, 3.1, 4.2, 4.8, 6.1]);
 * const quick = await crossValidate(ridge(), data, { folds: "loo" });
 * const slow = await crossValidate(ridge(), data, { folds: "loo", method: "refit" });
 * assert.equal(quick.method, "closed-form");
 * assert(Math.abs(quick.risk - slow.risk) < 1e-12);
 * ```
 * @param learner What to judge.
 * @param data A dataset; a scanned file, for a learner that merges; or shards, for one that merges or updates.
 * @param options The splits and the losses.
 * @returns The risk, fold by fold, with the held-out predictions.
 */
export async function crossValidate(
  learner: Learner,
  data: Dataset | DataSource | RemoteData,
  options: CrossValidateOptions = {},
): Promise<CrossValidation> {
  return (await import("./cross_validate.ts")).crossValidate(learner, data, options);
}

/**
 * Cross-validates an incremental learner in about log2 k passes over the data in place of k − 1 (Joulani, György and
 * Szepesvári, "Fast Cross-Validation for Incremental Learning", 2015). It is exact if the order of rows does not matter.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, pegasos, treeCV } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 1024 }, (_, i) => Math.sin(i));
 * const data = Dataset.fromArrays(x, x.map((value) => value > 0));
 * const result = await treeCV(pegasos({ lambda: 0.01 }), data, { folds: "loo" });
 * assert.equal(result.passes, 10);
 * assert(result.risk < 0.1);
 * ```
 * @param learner A learner with an `incremental` member, such as `pegasos`, `sgdRegressor` or `ridge`.
 * @param data The rows to split.
 * @param options The folds and the losses.
 * @returns As {@linkcode crossValidate}; its `plotWork()` shows the saving.
 */
export async function treeCV(learner: Learner, data: Dataset, options: TreeCVOptions = {}): Promise<CrossValidation> {
  return (await import("./cross_validate.ts")).treeCV(learner, data, options);
}

/**
 * Cross-validates a learner on growing shares of its training rows, to show whether more data would help.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, learningCurve, ridge } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => Math.sin(i));
 * const { points } = await learningCurve(ridge(), Dataset.fromArrays(x, x), { fractions: [0.1, 1] });
 * assert(points[1].risk < points[0].risk);
 * ```
 * @param learner What to train.
 * @param data The rows to split.
 * @param options The shares, the splits and the loss.
 * @returns The held-out and training risk at each size.
 */
export async function learningCurve(
  learner: Learner,
  data: Dataset,
  options: LearningCurveOptions = {},
): Promise<LearningCurve> {
  return (await import("./diagnostics/learning_curve.ts")).learningCurve(learner, data, options);
}

/**
 * Extrapolated cross-validation (Du, Patil, Roeder and Kuchibhotla, "Extrapolated cross-validation for randomized
 * ensembles", 2024): how many members a bagged learner needs, and how many rows each should see. The squared risk of M
 * members is exactly a + b / M, and both numbers can be estimated from the out-of-bag residuals of about 20 members.
 * No rows are held out, and the pilot members become part of the fitted ensemble.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, ecv, randomForestRegressor } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 300 }, (_, i) => i / 50);
 * const data = Dataset.fromArrays(x, x.map((value, i) => Math.sin(value) + 0.3 * Math.sin(i * i)));
 * const { ensembleSize, model, risk } = await ecv(randomForestRegressor(), data);
 * assert(risk < 0.1 && model.size >= ensembleSize);
 * ```
 * @param ensemble A random forest or `bagging(learner)`; with a `grid`, the function that makes one.
 * @param data The rows to learn from.
 * @param options The pilot, the subsample sizes and the tolerance.
 * @returns The risk at every size, the choices, and the fitted ensemble.
 */
export async function ecv<Fitted extends Model, Settings = object>(
  ensemble: Learner<unknown, Fitted> | ((settings: Settings) => Learner<unknown, Fitted>),
  data: Dataset,
  options: EcvOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<EcvResult<Fitted, NonNullable<Settings>>> {
  return (await import("./ecv/ecv.ts")).ecv(ensemble, data, options);
}

/**
 * {@linkcode ecv} for an ensemble that was trained elsewhere, such as by ranger or scikit-learn.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { ecvFromResiduals } from "@foldwise/foldwise";
 *
 * const result = await ecvFromResiduals([[3, 1], [-1, -3]], [[true, true], [true, true]]);
 * assert.deepEqual([result.riskAt(1), result.riskAt(2), result.riskAt(Infinity)], [5, 4, 3]);
 * ```
 * @param residuals For each row, the target minus each member's prediction. Those in bag are not read.
 * @param outOfBag For each row, whether each member was trained without it.
 * @param options The tolerance and the estimator.
 * @returns The risk at every size, and the size that is enough.
 */
export async function ecvFromResiduals(
  residuals: readonly ArrayLike<number>[],
  outOfBag: readonly ArrayLike<boolean | number>[],
  options: ResidualEcvOptions = {},
): Promise<Extrapolation> {
  return (await import("./ecv/from_residuals.ts")).ecvFromResiduals(residuals, outOfBag, options);
}

/**
 * The mean held-out loss over all C(n, p) ways to hold out p rows (Celisse, "Contributions à la calibration
 * d'algorithmes d'apprentissage", 2018). Nearest neighbours, histograms, series and kernel estimates and local averages
 * have closed forms: no refit, no seed. Other learners are refitted on every split if there are few, and else on a
 * sample of them, with `exact: false` and a Monte-Carlo error.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, knnClassifier, leavePOut } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([0, 1, 3, 7, 12, 20, 30, 43], [0, 0, 1, 0, 1, 1, 0, 1]);
 * const { risk, exact } = await leavePOut(knnClassifier({ k: 3 }), data, { p: 3 });
 * assert(exact && Math.abs(risk - 107 / 168) < 1e-12);
 * ```
 * @param learner What to assess.
 * @param data The rows to split.
 * @param options How many rows to hold out, and the loss.
 * @returns The risk, each row's loss, and how they were got.
 */
export async function leavePOut(
  learner: Learner,
  data: Dataset,
  options: LeavePOutOptions = {},
): Promise<LeavePOutResult> {
  return (await import("./leave_p_out/leave_p_out.ts")).leavePOut(learner, data, options);
}

/**
 * Estimates the share of true null hypotheses as the height of the flat part of the p-values' histogram, which is chosen
 * by exact leave-p-out, and controls false discoveries with it. It follows the idea of Celisse and Robin, "A
 * cross-validation based estimation of the proportion of true null hypotheses", 2010.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { nullProportion } from "@foldwise/foldwise";
 *
 * const pValues = Array.from({ length: 500 }, (_, i) => i < 100 ? 1e-4 : (i - 99.5) / 400);
 * assert(Math.abs((await nullProportion(pValues)).proportion - 0.8) < 0.01);
 * ```
 * @param pValues One per hypothesis.
 * @param options The false discovery rate.
 * @returns The proportion, q-values and discoveries.
 */
export async function nullProportion(
  pValues: ArrayLike<number>,
  options: NullProportionOptions = {},
): Promise<NullProportion> {
  return (await import("./leave_p_out/null_proportion.ts")).nullProportion(pValues, options);
}

/**
 * The exact leave-p-out risk of every candidate of a grid at many p, for learners with a closed form. One neighbour
 * search, or one pass over the data, serves them all. A larger p favours simpler models.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, histogram, leavePOutPath } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([0, 0.02, 0.05, 0.07, 0.1, 0.12, 0.15, 0.2, 0.4, 0.6, 1]);
 * const { best } = await leavePOutPath(histogram, data, { grid: { bins: [1, 4] }, p: "all" });
 * assert.deepEqual([best[0].bins, best[9].bins], [4, 1]);
 * ```
 * @param makeLearner Makes a learner from one point of the grid.
 * @param data The rows to split.
 * @param options The grid and the values of p.
 * @returns The risks, and the winner at each p.
 */
export async function leavePOutPath<Settings>(
  makeLearner: (settings: Settings) => Learner,
  data: Dataset,
  options: LeavePOutPathOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<LeavePOutPath<NonNullable<Settings>>> {
  return (await import("./leave_p_out/path.ts")).leavePOutPath(makeLearner, data, options);
}

/**
 * Cross-validates every setting of a grid on the same splits, chooses one, and fits it to all rows. Candidates share
 * their work: one neighbour search, one decomposition, one tree walk or one lasso path serves the whole grid.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, ridge, tune } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6], [1.2, 1.9, 3.1, 4.2, 4.8, 6.1]);
 * const search = await tune(ridge, data, { grid: { lambda: [0.1, 10, 1000] }, folds: "loo" });
 * assert.deepEqual(search.best, { lambda: 0.1 });
 * assert.equal(search.method, "closed-form");
 * ```
 * @param makeLearner Makes a learner from settings: `ridge` itself, or a function of your own.
 * @param data The rows to split.
 * @param options The grid, the splits, the loss and the rule of choice.
 * @returns The chosen settings and model, and the risk of every candidate.
 */
export async function tune<Settings, Fitted extends Model>(
  makeLearner: (settings: Settings) => Learner<unknown, Fitted>,
  data: Dataset,
  options: TuneOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<Tuning<NonNullable<Settings>, Fitted>> {
  return (await import("./tuning/tune.ts")).tune(makeLearner, data, options);
}

/**
 * Divides a dataset as `crossValidate` would with the same `folds` and `seed`, for a test set or a loop of one's own.
 * With no learner to say that numbers are classes, a numeric target is stratified only if the splitter asks.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, holdOut, makeSplits } from "@foldwise/foldwise";
 *
 * const data = Dataset.fromArrays([1, 2, 3, 4, 5, 6, 7, 8], [..."aaaabbbb"]);
 * const [{ train, test }] = await makeSplits(data, { folds: holdOut({ fraction: 0.25 }) });
 * assert.deepEqual([train.rowCount, [...test.y]], [6, [0, 1]]);
 * ```
 * @param data The rows to divide.
 * @param options The splits.
 * @returns The splits, to iterate over.
 */
export async function makeSplits(data: Dataset, options: MakeSplitsOptions = {}): Promise<Splits> {
  return (await import("./make_splits.ts")).makeSplits(data, options);
}
