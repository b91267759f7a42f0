import type { Dataset } from "../data/dataset.ts";
import { DataSource } from "../data/source.ts";
import type { Learner } from "../learners/learner.ts";
import type { Extra } from "../learners/predictions.ts";
import { prepare, taskOf } from "../learners/prepare.ts";
import { NoClosedForm } from "../learners/shortcuts.ts";
import type { Job } from "../runtime/job.ts";
import { is } from "../runtime/options.ts";
import { runJob, type SharedOptions } from "../runtime/run_job.ts";
import { CrossValidation, type CrossValidationParts } from "./cross_validation.ts";
import type { Evidence } from "./intervals.ts";
import { closedFormLosses, isExactForm } from "./leave_p_out/closed_form.ts";
import { extrasOf, type Loss, LOSSES_RULE, type Metric, metricsOf } from "./metric.ts";
import { outOfFold } from "./out_of_fold.ts";
import { describeFolds, FOLDS_RULE, planSplits } from "./plan_splits.ts";
import { CROSS_VALIDATE, type RemoteData } from "./remote_data.ts";
import { biasCorrected } from "./routes/both_sides.ts";
import { hasOnlyLosses, type Route, ROUTE_RULE } from "./routes/choose.ts";
import { validateSource } from "./routes/stream.ts";
import { scoreLosses, scorePredictions } from "./scoring.ts";
import { type Folds, partitionsOf, type SplitPlan } from "./splitter.ts";
import { type Tested, testedBy } from "./tested.ts";

/** What {@linkcode crossValidate} and {@linkcode treeCV} both take. */
export interface ValidationOptions extends SharedOptions {
  /**
   * A number of shuffled folds (stratified for classes, with whole groups), "loo" for leave-one-out, a fold label for
   * each row, or a splitter. Shards take a number, or "shards" to leave out one at a time.
   * @default {10}
   */
  readonly folds?: Folds;
  /** A loss, or a list whose first is the main one. By default squared error, error rate or the L2 density loss. */
  readonly loss?: Loss | readonly Loss[];
}

/** Options of {@linkcode crossValidate}. */
export interface CrossValidateOptions extends ValidationOptions {
  /**
   * Forces a route; "refit" is the slow way, and always open.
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
   * Whether to shuffle the rows of every update, which takes about twice as long.
   * @default {false}
   */
  readonly reshuffle?: boolean;
}

type Findings = Pick<CrossValidationParts, "evidence" | "corrections" | "method" | "exact" | "rowsFed">;

/** Leave-one-out from each row's loss in closed form; nothing if the formula finds that it cannot serve these data. */
async function closedFindings(
  learner: Learner,
  tested: Tested,
  metrics: readonly Metric[],
  job: Job,
): Promise<Findings | undefined> {
  const evidence: Evidence[] = [];
  try {
    for (const metric of metrics) {
      const [[losses]] = await closedFormLosses([learner], tested.data, [1], metric, job);
      evidence.push({ metric, score: scoreLosses(losses, tested), tested });
    }
  } catch (error) {
    if (NoClosedForm.caused(error)) return undefined;
    throw error;
  }
  return { evidence, method: "closed-form", exact: isExactForm(learner), rowsFed: tested.data.rowCount };
}

async function findRisks(
  learner: Learner,
  data: Dataset,
  plan: SplitPlan,
  metrics: readonly Metric[],
  options: CrossValidateOptions & TreeCVOptions,
  job: Job,
): Promise<Findings> {
  const extras: Extra[] = extrasOf(metrics);
  const { method = "auto", reshuffle } = options;
  // Kept whatever the loss, for the ROC and calibration curves.
  const hasChances = learner.probabilities && taskOf(learner, data) === "classification";
  if (hasChances && !extras.includes("probabilities")) extras.push("probabilities");
  if (options.biasCorrection) {
    if (!partitionsOf(plan) || method !== "auto" && method !== "refit") {
      throw new TypeError(`Cannot use "biasCorrection" here: it refits k folds; give such "folds", and no "method"`);
    }
    return { ...await biasCorrected(learner, data, plan, metrics, extras, job), method: "refit", exact: true };
  }
  const tested = testedBy(plan, data);
  const { isSerial } = plan;
  const closed = hasOnlyLosses(learner, data, plan, metrics, method) &&
    await closedFindings(learner, tested, metrics, job);
  if (closed) return closed;
  const [{ predictions, ...provenance }] = await outOfFold(
    [learner],
    data,
    plan,
    { extras, method, reshuffle, tested },
    job,
  );
  const evidence = metrics.map((metric) => (
    { metric, score: scorePredictions(metric, predictions, tested), tested, predictions, isSerial }
  ));
  return { ...provenance, evidence };
}

async function validate(
  verb: string,
  given: Learner,
  rows: Dataset,
  options: CrossValidateOptions & TreeCVOptions,
  job: Job,
): Promise<CrossValidation> {
  const { learner, data } = prepare(verb, given, rows, job);
  const metrics = metricsOf(verb, options.loss, taskOf(learner, data));
  const plan = await planSplits(verb, options.folds, data, job);
  const findings = await findRisks(learner, data, plan, metrics, options, job);
  const [{ tested, score }] = findings.evidence;
  if (!Number.isFinite(score.risk)) {
    job.warn("The risk is infinite, as the loss of some held-out row is; smooth more, or choose another loss");
  }
  const { starts } = tested!;
  const foldSizes = starts.slice(1);
  for (let fold = 0; fold < foldSizes.length; fold++) foldSizes[fold] -= starts[fold];
  const design = describeFolds(options.folds, plan, data);
  return new CrossValidation({
    ...findings,
    learner,
    design,
    foldSizes,
    rowCount: data.rowCount,
    warnings: job.warnings,
  });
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
  const isRemote = CROSS_VALIDATE in Object(data);
  const folds = isRemote ? is.either(FOLDS_RULE, is.oneOf("shards")) : FOLDS_RULE;
  const rules = { folds, loss: LOSSES_RULE, method: ROUTE_RULE, biasCorrection: is.boolean };
  return runJob("crossValidate", options, rules, (job) => {
    if (isRemote) return (data as RemoteData)[CROSS_VALIDATE](learner, options, job);
    if (data instanceof DataSource) return validateSource(learner, data, options, job);
    return validate("crossValidate", learner, data as Dataset, options, job);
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
    (job) => validate("treeCV", learner, data, { ...options, method: "tree" }, job),
  );
}
