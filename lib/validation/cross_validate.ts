import type { Dataset } from "../data/dataset.ts";
import { DataSource } from "../data/source.ts";
import type { Learner } from "../learners/learner.ts";
import { keptExtras } from "../learners/predictions.ts";
import { sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { is } from "../runtime/options.ts";
import { runJob, type SharedOptions } from "../runtime/run_job.ts";
import { CrossValidation, type CrossValidationParts } from "./cross_validation.ts";
import { warnOfEvidence } from "./held_out_result.ts";
import { type Loss, LOSSES_RULE, type Metric } from "./metric.ts";
import { describeFolds, FOLDS_RULE, foldsAskedFor, planSplits } from "./plan_splits.ts";
import { prepareRun } from "./prepare_run.ts";
import { type RemoteData, WITH_FOLDS } from "./remote_data.ts";
import { biasCorrected } from "./routes/both_sides.ts";
import { fileFolds } from "./routes/file_folds.ts";
import { heldOutResults } from "./routes/planner.ts";
import { memoryProblem, type Route, ROUTE_RULE } from "./routes/problem.ts";
import { type StoredFolds, storedRefusal } from "./routes/stored_folds.ts";
import type { Folds, SplitPlan } from "./splitter.ts";
import { withTimeOf } from "./splitters/time_order.ts";
import type { Tested } from "./tested.ts";

/** What {@linkcode crossValidate} and {@linkcode treeCV} both take. */
export interface ValidationOptions extends SharedOptions {
  /**
   * A number of shuffled folds (stratified for classes, with whole groups), "loo" for leave-one-out, a fold label for
   * each row, or a splitter. Shards take a number, or "shards" to leave out one at a time.
   * @default {10}
   */
  readonly folds?: Folds;
  /** A loss, or a list whose first is the main one. By default the one that suits what the learner predicts. */
  readonly loss?: Loss | readonly Loss[];
}

/** Options of {@linkcode crossValidate}. */
export interface CrossValidateOptions extends ValidationOptions {
  /**
   * Forces a route; "refit" is the slow way, and works for every learner. "newton-step" approximates leave-one-out of
   * `glm`, `ridge`, `lasso` and `elasticNet` from one fit, and makes "loo" the default `folds`.
   * @default {"auto"}
   */
  readonly method?: Route | "auto";
  /**
   * Whether to correct k-fold's bias from training on fewer than n rows (Burman's correction). It refits.
   * @default {false}
   */
  readonly biasCorrection?: boolean;
}

/** Options of {@linkcode treeCV}. */
export interface TreeCVOptions extends ValidationOptions {
  /**
   * Whether to shuffle the rows of every update. That doubles the time of ten folds, and costs leave-one-out far more.
   * @default {false}
   */
  readonly reshuffle?: boolean;
}

type AnyOptions = CrossValidateOptions & TreeCVOptions;

function foldSizesOf({ starts }: Tested): Int32Array {
  const sizes = starts.slice(1);
  for (let fold = 0; fold < sizes.length; fold++) sizes[fold] -= starts[fold];
  return sizes;
}

function resultOf(parts: Omit<CrossValidationParts, "warnings">, job: Job): CrossValidation {
  warnOfEvidence(parts.learner, parts.evidence, job);
  return new CrossValidation({ ...parts, warnings: job.warnings });
}

/** Cross-validates a prepared learner on splits that were planned. */
export async function validatePlan(
  { learner, data, metrics }: {
    readonly learner: Learner;
    readonly data: Dataset;
    readonly metrics: readonly Metric[];
  },
  plan: SplitPlan,
  options: AnyOptions & { readonly splitsLabel: string },
  job: Job,
): Promise<CrossValidation> {
  const problem = memoryProblem(withTimeOf(plan, data), plan, {
    metrics,
    needs: "losses",
    prefersPredictions: true,
    extras: keptExtras(learner, data),
    method: options.method,
    reshuffle: options.reshuffle,
  });
  const heldOut = options.biasCorrection
    ? await biasCorrected(learner, problem, job)
    : (await heldOutResults([learner], problem, job))[0];

  const { splitsLabel } = options;
  const foldSizes = foldSizesOf(problem.tested());
  return resultOf({ ...heldOut, learner, splitsLabel, foldSizes, rowCount: data.rowCount }, job);
}

async function validateDataset(
  verb: string,
  given: Learner,
  rows: Dataset,
  options: AnyOptions,
  job: Job,
): Promise<CrossValidation> {
  const { learners: [learner], data, metrics } = prepareRun(verb, [given], rows, options.loss, job);
  const folds = foldsAskedFor(options);
  const plan = await planSplits(verb, folds, data, job);
  const splitsLabel = describeFolds(folds, plan, data);
  return validatePlan({ learner, data, metrics }, plan, { ...options, splitsLabel }, job);
}

async function validateStored(
  learner: Learner,
  stored: StoredFolds,
  options: AnyOptions,
  job: Job,
): Promise<CrossValidation> {
  if (options.biasCorrection) {
    throw storedRefusal(stored.place, "refitting needs the rows", `leave out "biasCorrection"`);
  }
  const problem = { stored, metrics: stored.metrics, needs: "risks", method: options.method } as const;
  const [{ foldSizes = [], ...heldOut }] = await heldOutResults([learner], problem, job);
  return resultOf({ ...heldOut, learner, splitsLabel: stored.design, foldSizes, rowCount: sum(foldSizes) }, job);
}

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
export function crossValidate(
  learner: Learner,
  data: Dataset | DataSource | RemoteData,
  options: CrossValidateOptions = {},
): Promise<CrossValidation> {
  const isRemote = WITH_FOLDS in Object(data);
  const folds = isRemote ? is.either(FOLDS_RULE, is.oneOf("shards")) : FOLDS_RULE;
  const rules = { folds, loss: LOSSES_RULE, method: ROUTE_RULE, biasCorrection: is.boolean };
  return runJob("crossValidate", options, rules, async (job) => {
    const validate = (stored: StoredFolds): Promise<CrossValidation> => validateStored(learner, stored, options, job);
    if (isRemote) return (data as RemoteData)[WITH_FOLDS](learner, options, job, validate);
    if (data instanceof DataSource) return validate(await fileFolds(learner, data, options, job));
    return validateDataset("crossValidate", learner, data as Dataset, options, job);
  });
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
export function treeCV(learner: Learner, data: Dataset, options: TreeCVOptions = {}): Promise<CrossValidation> {
  const rules = { folds: FOLDS_RULE, loss: LOSSES_RULE, reshuffle: is.boolean };
  return runJob(
    "treeCV",
    options,
    rules,
    (job) => validateDataset("treeCV", learner, data, { ...options, method: "tree" }, job),
  );
}
