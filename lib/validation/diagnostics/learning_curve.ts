import type { Dataset } from "../../data/dataset.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { describeLearner } from "../../learners/describe.ts";
import type { Learner } from "../../learners/learner.ts";
import { argSort } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { samplingErrorOf } from "../intervals.ts";
import { type Loss, LOSS_RULE, type Metric } from "../metric.ts";
import { labelOf } from "../metrics/classification.ts";
import { describeFolds, FOLDS_RULE, planSplits } from "../plan_splits.ts";
import { prepareRun } from "../prepare_run.ts";
import { scoreOnBothSides } from "../routes/both_sides.ts";
import { splitStandardError, warnOfScore } from "../scoring.ts";
import type { Folds, Split, SplitPlan } from "../splitter.ts";
import { arrangeBy, strataOf } from "../splitters/strata.ts";
import { timeStepsOf, withTimeOf } from "../splitters/time_order.ts";
import { unitsOf } from "../splitters/units.ts";

/** Options of {@linkcode learningCurve}. */
export interface LearningCurveOptions extends SharedOptions {
  /**
   * The shares of each split's training rows, or groups, to learn from.
   * @default {[0.1, 0.2, 0.4, 0.6, 0.8, 1]}
   */
  readonly fractions?: readonly number[];
  /** As in `crossValidate`. */
  readonly folds?: Folds;
  /** As in `crossValidate`, but only one. */
  readonly loss?: Loss;
}

/** The risks at one training size. */
export interface LearningPoint {
  /** The mean number of training rows. */
  readonly size: number;
  /** The risk on the held-out rows. */
  readonly risk: number;
  /** The standard error of `risk`, from its spread over the splits; absent if there is none. */
  readonly standardError?: number;
  /** The risk on the rows that were learned. */
  readonly trainingRisk: number;
}

/** Held-out and training risk as the training rows grow. */
export class LearningCurve extends Result<LearningCurve> {
  /** The learner, in words. */
  declare readonly learner: string;
  /** The name of the loss. */
  declare readonly loss: string;
  /** @internal */
  declare readonly measure: string;
  /** The splits, in words. */
  declare readonly splits: string;
  /** One for each fraction, in ascending order. */
  declare readonly points: readonly LearningPoint[];
  /** Every point is refitted. */
  declare readonly method: "refit";
  /** Always true. */
  declare readonly exact: boolean;

  /** One record for each training size. */
  override toRecords(): Row[] {
    return this.points.map((point) => ({ ...point, standardError: point.standardError ?? null }));
  }

  /** Both risks against the training size. A held-out curve that still falls asks for more rows. */
  override plot(): Chart {
    const x = this.points.map(({ size }) => size);
    const trainingRisks = this.points.map(({ trainingRisk }) => trainingRisk);
    const name = "Held-out rows, ± 1 SE";
    const edge = (sign: number): number[] =>
      this.points.map(({ risk, standardError = 0 }) => risk + sign * standardError);
    return Chart.xy({
      title: `Learning curve of ${this.learner}`,
      subtitle: this.splits,
      x: { title: "Training rows" },
      y: { title: this.measure },
      layers: [
        { mark: "band", name, x, y: edge(-1), y2: edge(1) },
        { mark: "line", name, x, y: edge(0) },
        { mark: "point", name, x, y: edge(0) },
        { mark: "line", name: "Training rows", x, y: trainingRisks, dashed: true },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const facts = { Loss: this.measure, Splits: this.splits };
    return { title: `Learning curve of ${this.learner}`, facts, tables: [{ records: this.toRecords() }] };
  }
}

/** The order in which rows or groups are added: at random, with classes mixed evenly. */
function trainingOrder(rows: Dataset, job: Job): Int32Array {
  const { count } = unitsOf(rows);
  const strata = rows.groups ? undefined : strataOf(rows);
  const shuffled = job.random().permutation(count);
  if (!strata) return shuffled;
  const { order, starts } = arrangeBy(shuffled, strata.codes, strata.count);
  const placesInClass = Float64Array.from(order, (row, at) => {
    const first = starts[strata.codes[row]];
    return (at - first) / (starts[strata.codes[row] + 1] - first);
  });
  return argSort(placesInClass).map((at) => order[at]);
}

function keptCount(fraction: number, count: number): number {
  return Math.max(1, Math.round(fraction * count));
}

/** The latest time steps of training rows that are in time order. */
function latestShare(train: Int32Array, data: Dataset, fraction: number): Int32Array {
  const { count, starts } = timeStepsOf(data.subset(train));
  return train.slice(starts[count - keptCount(fraction, count)]);
}

function randomShare(train: Int32Array, data: Dataset, fraction: number, job: Job): Int32Array {
  const rows = data.subset(train);
  const { ofRow, count } = unitsOf(rows);
  const isKept = new Uint8Array(count);
  for (const unit of trainingOrder(rows, job).subarray(0, keptCount(fraction, count))) isKept[unit] = 1;
  return train.filter((_, i) => isKept[ofRow ? ofRow[i] : i]);
}

/** The same tests, with a share of each training set. A smaller share is part of a larger one. */
function withLessTraining(plan: SplitPlan, data: Dataset, fraction: number, job: Job): SplitPlan {
  const shrink = (index: number): Split => {
    const { train: all, test } = plan.split(index);
    const train = all.filter((row) => data.weights?.[row] !== 0);
    if (plan.isSerial) return { train: latestShare(train, data, fraction), test };
    return { train: randomShare(train, data, fraction, job.fork("learning curve", index)), test };
  };
  // Scoring on both sides asks for each split five times.
  const known: Split[] = [];
  return { count: plan.count, isBalanced: plan.isBalanced, split: (index) => known[index] ??= shrink(index) };
}

async function pointOn(
  plan: SplitPlan,
  learner: Learner,
  data: Dataset,
  metric: Metric,
  job: Job,
): Promise<LearningPoint> {
  const { tests, others, rowsFed } = await scoreOnBothSides(learner, data, plan, [metric], ({ train }) => train, job);
  const [{ score, tested }] = tests;
  warnOfScore(score, job);
  const standardError = plan.isBalanced
    ? samplingErrorOf(tests[0]).standardError
    : splitStandardError(score.foldRisks, tested!.order.length / data.rowCount);
  return { size: rowsFed / plan.count, risk: score.risk, standardError, trainingRisk: others[0].risk };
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
export function learningCurve(
  learner: Learner,
  data: Dataset,
  options: LearningCurveOptions = {},
): Promise<LearningCurve> {
  const share = is.rule("above 0 and at most 1", (value) => value === 1 || is.fraction.accepts(value));
  const rules = { fractions: is.listOf(share), folds: FOLDS_RULE, loss: LOSS_RULE };
  return runJob("learningCurve", options, rules, async (job) => {
    const { fractions = [0.1, 0.2, 0.4, 0.6, 0.8, 1], folds, loss } = options;
    const { learners, data: rows, metrics: [metric] } = prepareRun("learningCurve", [learner], data, loss, job);
    const plan = await planSplits("learningCurve", folds, rows, job);
    const timed = withTimeOf(plan, rows);
    const quiet = job.with({ onProgress: undefined });

    const points: LearningPoint[] = [];
    for (const fraction of Float64Array.from(fractions).sort()) {
      points.push(await pointOn(withLessTraining(plan, rows, fraction, job), learners[0], timed, metric, quiet));
      job.progress(points.length, fractions.length);
    }
    return new LearningCurve({
      learner: describeLearner(learner),
      loss: metric.name,
      measure: labelOf(metric, rows.classes),
      splits: describeFolds(folds, plan, data),
      points,
      method: "refit",
      exact: true,
      warnings: job.warnings,
    });
  });
}
