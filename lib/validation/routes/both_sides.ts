import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { checkExtras, type Extra, placePredictions, predictRows, roomFor } from "../../learners/predictions.ts";
import { concatenate, mean, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Evidence } from "../intervals.ts";
import { extrasOf, type Metric } from "../metric.ts";
import { cohortOf, hazardPredictions, needsAllRows } from "../metrics/held_out_hazards.ts";
import { type Score, scorePredictions } from "../scoring.ts";
import { partitionsOf, type Split, type SplitPlan } from "../splitter.ts";
import { takePredictions, testedBy, testsOf } from "../tested.ts";
import type { HeldOut, MemoryProblem } from "./problem.ts";
import { refitPredictions } from "./refit.ts";

/** Fits each split once, and scores it under each metric both on its test rows and on the rows that `othersOf` names. */
export async function scoreOnBothSides(
  learner: Learner,
  data: Dataset,
  plan: SplitPlan,
  metrics: readonly Metric[],
  othersOf: (split: Split) => Int32Array,
  job: Job,
  extras: readonly Extra[] = extrasOf(metrics),
): Promise<{ tests: Evidence[]; others: Score[] } & Pick<HeldOut, "choices" | "rowsFed">> {
  checkExtras(learner, extras);
  const testing = (rows: (split: Split) => Int32Array): SplitPlan => ({
    count: plan.count,
    split(index) {
      const split = plan.split(index);
      return { train: split.train, test: rows(split) };
    },
  });
  const both = testedBy(
    testing((split) => concatenate([split.test, othersOf(split)], (length) => new Int32Array(length))),
    data,
  );
  const { predictions: [whole], choices: [choices], rowsFed } = await refitPredictions(
    [learner],
    data,
    plan,
    { tested: both, extras, heldOutSizes: range(plan.count).map((split) => plan.split(split).test.length) },
    job,
  );
  const [tests, others] = [plan, testing(othersOf)].map((side, isOther) => {
    const tested = testedBy(side, data);
    const predictions = roomFor(learner, tested.data, extras);
    for (let split = 0; split < plan.count; split++) {
      const places = testsOf(tested, split);
      const first = isOther ? both.starts[split + 1] - places.length : both.starts[split];
      placePredictions(predictions, places, takePredictions(whole, places.map((_, i) => first + i)));
    }
    return metrics.map((metric) => ({
      metric,
      score: scorePredictions(metric, predictions, tested),
      tested,
      predictions,
    }));
  });
  return { tests, others: others.map(({ score }) => score), choices, rowsFed };
}

/**
 * Burman's correction for training on fewer than n rows: the loss on all rows of the fit to all rows, minus the mean
 * loss on all rows of the folds' fits.
 */
export async function biasCorrected(
  learner: Learner,
  { data, plan, metrics, extras, method = "auto" }: MemoryProblem,
  job: Job,
): Promise<HeldOut & { corrections: number[] }> {
  if (!partitionsOf(plan) || method !== "auto" && method !== "refit") {
    throw new TypeError(`Cannot use "biasCorrection" here: it refits k folds; give such "folds", and no "method"`);
  }
  const all = range(data.rowCount);
  const { tests, others, choices, rowsFed } = await scoreOnBothSides(
    learner,
    data,
    plan,
    metrics,
    () => all,
    job,
    extras,
  );
  const state = await learner.fit(data, job);
  const share = plan.split(0).test.length / data.rowCount;
  const full = extras.some(needsAllRows)
    ? hazardPredictions(predictRows(learner, state, data).values, cohortOf(learner, data), { rows: all, extras, share })
    : predictRows(learner, state, data, extras);
  const corrections = metrics.map((metric, i) => metric.score(full, data) - mean(others[i].foldRisks));
  if (corrections.every(Number.isFinite)) {
    return { evidence: tests, corrections, choices, rowsFed: rowsFed + data.rowCount, method: "refit", exact: true };
  }
  throw new RangeError(`Cannot correct the bias: a loss on all rows is not finite; leave out "biasCorrection"`);
}
