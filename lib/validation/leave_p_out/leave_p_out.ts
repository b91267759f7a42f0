import type { Dataset } from "../../data/dataset.ts";
import { describeLearner } from "../../learners/describe.ts";
import { isLearner, type Learner, taskOf } from "../../learners/learner.ts";
import { prepare } from "../../learners/prepare.ts";
import type { DensityPairs } from "../../learners/shortcuts.ts";
import { traitsOf } from "../../learners/traits.ts";
import { gather, mean, partitionBy, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { type Loss, LOSS_RULE } from "../metric.ts";
import { prepareRun } from "../prepare_run.ts";
import { hasClosedForm, riskLines } from "../routes/closed_form.ts";
import { warnOfIgnoredTime } from "../splitters/time_order.ts";
import { checkHeldOut } from "../splitters/units.ts";
import { positiveUnits } from "../splitters/zero_weights.ts";
import { expansionRisk, newtonStepRisk } from "./approximations.ts";
import { biasBoundOf, isPlainMean } from "./bounds.ts";
import { type ClassRisk, LeavePOutResult, type RiskGap } from "./result.ts";
import { type LeavePOutRisk, leavePOutRisk, type LeavePOutRun } from "./risks.ts";
import { disjointSetVariance, pairMeanVariance, pairTerm, standardErrorFrom } from "./uncertainty.ts";

/** Options of {@linkcode leavePOut}. */
export interface LeavePOutOptions extends SharedOptions {
  /**
   * The rows held out in each split, or the groups if the data have groups. 1 is best for estimating a risk; "plug-in"
   * estimates the best p for that from a histogram; "identify" is n (1 − 1 / log n), for finding a true model.
   * @default {1}
   */
  readonly p?: number | "plug-in" | "identify";
  /** By default squared error, error rate, or the L2 loss of a density. */
  readonly loss?: Loss;
  /**
   * "refit" forces the slow way. For linear models, "newton-step" takes one Newton step from the full fit for each
   * split, and refits where that cannot be trusted; "expansion" approximates the mean over all splits from the full fit.
   * @default {"auto"}
   */
  readonly method?: "auto" | "refit" | "newton-step" | "expansion";
  /** Without a closed form, the most splits to try; beyond it they are sampled. By default 1,000, and all at p = 1. */
  readonly splits?: number;
  /**
   * Whether to estimate a standard error. A density's takes O(n²) time, and is given by default for histograms and up to
   * 2,000 rows. Other learners need p ≥ n / 2 + 1, and run leave-one-out on `splits` subsets.
   */
  readonly standardError?: boolean;
  /** A second density, to get the difference of the two risks with its standard error. */
  readonly versus?: Learner;
}

function heldOutCount(p: LeavePOutOptions["p"] = 1, learner: Learner, data: Dataset): number {
  const units = positiveUnits(data);
  const { count } = units;
  checkHeldOut(units, typeof p === "number" ? p : 1, "p");
  if (p === "identify") return count - Math.min(count - 1, Math.max(1, Math.round(count / Math.log(count))));
  if (p !== "plug-in") return p;
  const size = data.groups ? undefined : traitsOf(learner).closedForm?.pairs?.(data).bestTrainingSize?.();
  if (size === undefined) {
    throw new TypeError(`Cannot use the "plug-in" rule for p: it is for histograms without groups; give a number`);
  }
  return count - size;
}

function classRisksOf(losses: Float64Array, { y, classes = [], weights }: Dataset): ClassRisk[] {
  const { order, starts } = partitionBy(y, classes.length);
  return classes.flatMap((label, code) => {
    const rows = order.subarray(starts[code], starts[code + 1]);
    const risk = mean(gather(losses, rows), weights && gather(weights, rows));
    return Number.isNaN(risk) ? [] : { label, rows: rows.length, risk };
  });
}

function riskBy(
  method: LeavePOutOptions["method"],
  run: LeavePOutRun,
  job: Job,
): LeavePOutRisk | Promise<LeavePOutRisk> {
  if (method === "expansion") return expansionRisk(run);
  if (method === "newton-step") return newtonStepRisk(run, job);
  return leavePOutRisk(run, job, method);
}

/** The terms of each pair of rows, if the risk is a mean over pairs and there are enough rows for its variance. */
function pairsOf({ learner, data, metric }: LeavePOutRun): DensityPairs | undefined {
  const isPairMean = metric.name === "l2" && data.rowCount >= 4 && hasClosedForm(learner, data, metric);
  return isPairMean ? traitsOf(learner).closedForm?.pairs?.(data) : undefined;
}

const MOST_ROWS_FOR_DEFAULT_ERROR = 2000;

async function uncertaintyOf(
  run: LeavePOutRun,
  risk: number,
  isWanted: boolean | undefined,
  job: Job,
): Promise<{ standardError?: number; bias?: number }> {
  const { learner, data, p } = run;
  const n = data.rowCount;
  const pairs = pairsOf(run);
  const isCheap = pairs && (pairs.plugInVariance || n <= MOST_ROWS_FOR_DEFAULT_ERROR);
  if (!(isWanted ?? isCheap)) return {};

  if (pairs) {
    const [{ slope }] = await riskLines([learner], data, job);
    const variance = pairs.plugInVariance?.(n - p) ?? await pairMeanVariance(pairTerm(pairs, n, n - p), n, risk, job);
    return { standardError: standardErrorFrom(variance, job), bias: slope * (1 / (n - p) - 1 / n) };
  }
  if (p >= n / 2 + 1 && isPlainMean(run)) {
    return { standardError: standardErrorFrom(await disjointSetVariance(run, risk, job), job) };
  }
  throw new RangeError(
    `Cannot estimate a standard error at p = ${p} of ${n} rows: an unbiased one needs p ≥ n / 2 + 1, ` +
      "a loss for each row, and no groups or weights; use crossValidate for an interval",
  );
}

async function compare(run: LeavePOutRun, rival: Learner, risk: number, job: Job): Promise<RiskGap> {
  const { data, metric, p } = run;
  const n = data.rowCount;
  const rivalRun = { learner: prepare("leavePOut", rival, data, job).learner, data, metric, p };
  const [first, second] = [run, rivalRun].map(pairsOf).map((pairs) => pairs && pairTerm(pairs, n, n - p));
  if (!first || !second) {
    throw new TypeError(
      `Cannot use "versus" here: it compares two densities by L2 loss on four or more rows; use compareModels`,
    );
  }
  const difference = risk - (await leavePOutRisk(rivalRun, job)).risk;
  const variance = await pairMeanVariance((i, j) => first(i, j) - second(i, j), n, difference, job);
  return { difference, standardError: standardErrorFrom(variance, job) };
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
export function leavePOut(learner: Learner, data: Dataset, options: LeavePOutOptions = {}): Promise<LeavePOutResult> {
  const rules = {
    p: is.either(is.integer(1), is.oneOf("plug-in", "identify")),
    loss: LOSS_RULE,
    method: is.oneOf("auto", "refit", "newton-step", "expansion"),
    splits: is.integer(2),
    standardError: is.boolean,
    versus: is.rule("a learner", isLearner),
  };
  return runJob("leavePOut", options, rules, async (job) => {
    const { loss, method, splits, standardError, versus } = options;
    const { learners: [prepared], data: rows, metrics: [metric] } = prepareRun("leavePOut", [learner], data, loss, job);
    const p = heldOutCount(options.p, prepared, rows);
    warnOfIgnoredTime(rows, job, "use crossValidate with timeSeriesSplits()");
    const run = { learner: prepared, data: rows, metric, p, splits };

    const { losses, ...found } = await riskBy(method, run, job);
    if (found.risk === Infinity) {
      job.warn("The risk is infinite: some split leaves a row with no training row near it; smooth more, or lower p");
    }
    return new LeavePOutResult({
      learner: describeLearner(learner),
      p,
      loss: metric.name,
      ...found,
      rowLosses: losses && toArray(losses),
      classRisks: losses && taskOf(prepared, rows) === "classification" ? classRisksOf(losses, rows) : undefined,
      ...await uncertaintyOf(run, found.risk, standardError, job),
      biasBound: biasBoundOf(run),
      versus: versus && await compare(run, versus, found.risk, job),
      warnings: job.warnings,
    }, run);
  });
}
