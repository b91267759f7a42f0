import { encodeLabels, type Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { DataSource, Outline } from "../../data/source.ts";
import type { Learner } from "../../learners/learner.ts";
import { checkExtras, predictRows } from "../../learners/predictions.ts";
import { checkLearner, taskOf } from "../../learners/prepare.ts";
import { prepareSource } from "../../learners/prepare_source.ts";
import { partitionBy, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { isList } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { CrossValidateOptions } from "../cross_validate.ts";
import { CrossValidation } from "../cross_validation.ts";
import { extrasOf, type Metric, metricsOf } from "../metric.ts";
import type { Provenance } from "../out_of_fold.ts";
import { meanRisk, type Score } from "../scoring.ts";
import type { Folds } from "../splitter.ts";
import { checkedState } from "../tree/tracks.ts";
import { finishFold, otherFolds, scoresOnSummaries } from "./summaries.ts";

// A summary is held for every fold.
const MOST_FOLDS = 1000;

/** The fold of any row, found without seeing the others. */
interface Dealer {
  readonly count: number;
  foldsOf(block: Dataset, firstRow: number): Int32Array;
}

function checkedCount(count: number, units: number, noun: string): number {
  if (count >= 2 && count <= Math.min(units, MOST_FOLDS)) return count;
  throw new RangeError(
    `Cannot divide a file of ${counted(units, noun)} into ${counted(count, "fold")}: ` +
      `use from 2 to ${Math.min(units, MOST_FOLDS)}`,
  );
}

function dealerFor(folds: Folds | undefined, { rowCount, empty }: Outline, job: Job): Dealer {
  const groups = empty.groups && empty.groupLabels!.length;
  folds ??= Math.min(10, groups ?? rowCount);
  if (isList(folds) && folds.length === rowCount && !groups) {
    const { codes, levels } = encodeLabels(folds as ArrayLike<Label>);
    if (codes.includes(-1)) throw new RangeError(`Cannot use the fold labels: row ${codes.indexOf(-1) + 1} has none`);
    const count = checkedCount(levels.length, rowCount, "row");
    return { count, foldsOf: (block, first) => codes.subarray(first, first + block.rowCount) };
  }
  if (typeof folds !== "number") {
    throw new TypeError(
      `Cannot use ${quote(folds)} as "folds" on a file of ${counted(rowCount, "row")}: give a number of folds, or, ` +
        "if there are no groups, a label for each row; other splits need a Dataset",
    );
  }
  const count = checkedCount(folds, groups ?? rowCount, groups ? "group" : "row");
  if (groups) {
    const places = job.random("folds").permutation(groups);
    return { count, foldsOf: (block) => block.groups!.map((group) => places[group] % count) };
  }
  // Each stretch of rows is dealt evenly and at random, so fold sizes differ by at most one.
  const stretch = count * Math.ceil(4096 / count);
  const foldsOf = (block: Dataset, first: number): Int32Array => {
    const dealt = new Int32Array(block.rowCount);
    for (let start = first - first % stretch; start < first + dealt.length; start += stretch) {
      const places = job.random("folds", start).permutation(Math.min(stretch, rowCount - start));
      places.forEach((place, i) => dealt[start + i - first] = place % count);
    }
    return dealt;
  };
  return { count, foldsOf };
}

/** What one fold's held-out rows add up to. */
export interface FoldTotal {
  rows: number;
  weight: number;
  /** The weighted sum of each metric's losses. */
  readonly losses: number[];
}

/** Adds the losses of `state` on `rows` to `total.losses`. */
export function addLosses(
  total: FoldTotal,
  learner: Learner,
  state: unknown,
  rows: Dataset,
  metrics: readonly Metric[],
): void {
  const predictions = predictRows(learner, state, rows, extrasOf(metrics));
  const { weights } = rows;
  metrics.forEach((metric, i) => {
    const losses = metric.rowLosses!(predictions, rows);
    total.losses[i] += sum(weights ? losses.map((loss, row) => weights[row] && weights[row] * loss) : losses);
  });
}

/** The result of a k-fold run whose rows are not at hand; one that merged, unless `route` says otherwise. */
export function validationOfTotals(
  learner: Learner,
  metrics: readonly Metric[],
  totals: readonly FoldTotal[],
  design: string,
  job: Job,
  route?: Provenance,
): CrossValidation {
  const idle = totals.findIndex(({ weight }) => weight === 0);
  const foldSizes = totals.map(({ rows }) => rows);
  if (idle >= 0) throw new RangeError(`Cannot score fold ${idle + 1}: it has no row of any weight; use fewer folds`);
  const evidence = metrics.map((metric, i) => {
    const foldRisks = Float64Array.from(totals, ({ losses, weight }) => losses[i] / weight);
    const score: Score = {
      risk: meanRisk(foldRisks, Float64Array.from(totals, ({ weight, rows }) => weight / rows)),
      pooledRisk: meanRisk(foldRisks, Float64Array.from(totals, ({ weight }) => weight)),
      foldRisks,
    };
    return { metric, score };
  });
  const rowCount = sum(foldSizes);
  const provenance = route ?? { method: "merge", exact: true, rowsFed: rowCount };
  return new CrossValidation({ ...provenance, learner, evidence, design, foldSizes, rowCount, warnings: job.warnings });
}

/** Throws unless the run can be made by merging, with no prediction kept. `place` is such as "a file". */
export function checkMergeable(
  place: string,
  learner: Learner,
  options: CrossValidateOptions,
  metrics: readonly Metric[],
): void {
  const whole = metrics.find((metric) => !metric.rowLosses);
  const { method = "auto" } = options;
  const reason = !learner.incremental?.merge
    ? `${learner.name ?? "the learner"} cannot merge what it learns; use one that can, such as ridge()`
    : whole
    ? `${quote(whole.name)} needs all predictions at once; use a loss that is a mean over rows`
    : (options.biasCorrection || method !== "auto" && method !== "merge") && `leave out "method" and "biasCorrection"`;
  if (reason) throw new TypeError(`Cannot cross-validate on ${place}: ${reason}, or pass a Dataset`);
  checkExtras(learner, extrasOf(metrics));
}

/** k-fold in constant memory: one pass summarises the folds, and a second scores them unless the summaries can. */
export async function validateSource(
  learner: Learner,
  source: DataSource,
  options: CrossValidateOptions,
  job: Job,
): Promise<CrossValidation> {
  checkLearner("crossValidate", learner);
  if (!learner.incremental?.merge) checkMergeable("a file", learner, options, []);
  const outline = await source.outline(job);
  const ready = prepareSource("crossValidate", learner, outline, job);
  const empty = ready(outline.empty);
  const metrics = metricsOf("crossValidate", options.loss, taskOf(learner, empty));
  checkMergeable("a file", learner, options, metrics);
  const dealer = dealerFor(options.folds, outline, job);
  const incremental = learner.incremental!;
  const pass = async (visit: (rows: Dataset, fold: number) => void): Promise<void> => {
    for await (const { data, firstRow } of source.blocks(job)) {
      const block = ready(data);
      const { order, starts } = partitionBy(dealer.foldsOf(block, firstRow), dealer.count);
      for (let fold = 0; fold < dealer.count; fold++) {
        if (starts[fold + 1] > starts[fold]) visit(block.subset(order.subarray(starts[fold], starts[fold + 1])), fold);
      }
    }
  };
  const totals = Array.from(
    { length: dealer.count },
    (): FoldTotal => ({ rows: 0, weight: 0, losses: metrics.map(() => 0) }),
  );
  const summaries = totals.map(() => checkedState(incremental.init(empty), "init"));
  await pass((rows, fold) => {
    summaries[fold] = checkedState(incremental.update(summaries[fold], rows), "update");
    totals[fold].rows += rows.rowCount;
    totals[fold].weight += rows.weights ? sum(rows.weights) : rows.rowCount;
  });
  const states = Array.from(otherFolds(summaries, incremental), ([fold, others]) => finishFold(learner, others, fold));
  if (metrics.every((metric) => scoresOnSummaries(learner, metric))) {
    totals.forEach((total, fold) =>
      total.losses[0] = total.weight * incremental.squaredError!(states[fold], summaries[fold])
    );
  } else await pass((rows, fold) => addLosses(totals[fold], learner, states[fold], rows, metrics));
  return validationOfTotals(
    learner,
    metrics,
    totals,
    `${dealer.count}-fold${empty.groups ? ", whole groups" : ""}`,
    job,
  );
}
