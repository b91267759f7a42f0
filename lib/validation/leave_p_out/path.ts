import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { traitsOf } from "../../learners/traits.ts";
import { argMin, extent, linearSpace, mean, range } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { type Loss, LOSS_RULE, type Metric, metricOf } from "../metric.ts";
import { checkTrainingSize, closedFormLosses, hasClosedForm, isExactForm, riskLines } from "../routes/closed_form.ts";
import { mapHeldOut } from "../routes/planner.ts";
import { memoryProblem } from "../routes/problem.ts";
import { prepareGrid } from "../settings_grid.ts";
import { kFold } from "../splitters/k_fold.ts";
import { warnOfIgnoredTime } from "../splitters/time_order.ts";
import { checkHeldOut, unitsOf } from "../splitters/units.ts";
import { type Grid, GRID_RULE } from "../tuning/grid.ts";
import { LeavePOutPath, type PathStep } from "./path_result.ts";

/** Options of {@linkcode leavePOutPath}. */
export interface LeavePOutPathOptions<Settings> extends SharedOptions {
  /** The values to try for each setting. */
  readonly grid?: Grid<Settings>;
  /**
   * The numbers of rows to hold out; by default 1, then twentieths of the rows up to nine tenths. "all" is for densities
   * and series, whose risk is a line in 1 / (n − p).
   */
  readonly p?: readonly number[] | "all";
  /** By default squared error, error rate, or the L2 loss of a density. */
  readonly loss?: Loss;
  /**
   * How many times to run ordinary k-fold too, with folds of about the first p, to show how much a seed matters.
   * @default {0}
   */
  readonly foldRepeats?: number;
}

function defaultCounts(learners: readonly Learner[], data: Dataset): number[] {
  const isTrainable = (p: number): boolean => {
    try {
      checkTrainingSize(learners, data, p);
      return true;
    } catch {
      return false;
    }
  };
  const counts = new Set(linearSpace(0, 0.9, 19).map((share) => Math.max(1, Math.floor(share * data.rowCount + 1e-9))));
  return [...counts].filter((p) => p === 1 || isTrainable(p));
}

async function risksOver(
  learners: Learner[],
  data: Dataset,
  ps: number[],
  metric: Metric,
  isLinear: boolean,
  job: Job,
): Promise<number[][]> {
  if (!isLinear) {
    checkTrainingSize(learners, data, extent(ps)[1]);
    return (await closedFormLosses(learners, data, ps, metric, job)).map((byP) => byP.map((losses) => mean(losses)));
  }
  const lines = await riskLines(learners, data, job);
  return lines.map(({ intercept, slope }) => ps.map((p) => intercept + slope / (data.rowCount - p)));
}

async function foldCurve(
  learners: Learner[],
  data: Dataset,
  folds: number,
  metric: Metric,
  job: Job,
): Promise<number[]> {
  const plan = await kFold({ folds, stratify: false }).plan(data, job);
  const problem = memoryProblem(data, plan, { metrics: [metric], needs: "risks" });
  return mapHeldOut(learners, problem, ({ evidence }) => evidence[0].score.risk, job);
}

function pathSteps<Settings>(ps: readonly number[], best: readonly Settings[]): PathStep<Settings>[] {
  const starts = [...ps.keys()].filter((q) => q === 0 || best[q] !== best[q - 1]);
  return starts.map((start, i) => ({
    from: ps[start],
    to: ps[(starts[i + 1] ?? ps.length) - 1],
    settings: best[start],
  }));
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
export function leavePOutPath<Settings>(
  makeLearner: (settings: Settings) => Learner,
  data: Dataset,
  options: LeavePOutPathOptions<NoInfer<NonNullable<Settings>>> = {},
): Promise<LeavePOutPath<NonNullable<Settings>>> {
  const rules = {
    grid: GRID_RULE,
    p: is.either(is.listOf(is.integer(1)), is.oneOf("all")),
    loss: LOSS_RULE,
    foldRepeats: is.integer(0),
  };
  return runJob("leavePOutPath", options, rules, async (job) => {
    const { grid = {}, loss, foldRepeats = 0 } = options;
    const { settings, learners, data: rows } = prepareGrid<NonNullable<Settings>>(
      "leavePOutPath",
      makeLearner,
      grid,
      data,
      job,
    );
    const metric = metricOf("leavePOutPath", loss, learners[0], rows);
    warnOfIgnoredTime(rows, job, "use tune with timeSeriesSplits()");
    const n = rows.rowCount;
    const name = learners[0].name ?? "the learner";
    if (!learners.every((learner) => hasClosedForm(learner, rows, metric))) {
      throw new TypeError(
        `Cannot follow ${name} along p: it has no closed form for ${quote(metric.name)} on these data; ` +
          "use tune at one p",
      );
    }

    const isLinear = ["l2", "squared"].includes(metric.name) &&
      learners.every((learner) => traitsOf(learner).closedForm?.lines);
    if (options.p === "all" && !isLinear) {
      throw new RangeError(`Cannot follow ${name} along "all" p: give a list of values`);
    }
    const ps = options.p === "all"
      ? Array.from(range(n - 1), (p) => p + 1)
      : Array.from(options.p ?? defaultCounts(learners, rows));
    for (const p of [1, ...ps]) checkHeldOut(unitsOf(rows), p, "p");

    const risks = await risksOver(learners, rows, ps, metric, isLinear, job);
    const winners = ps.map((_, q) => argMin(risks.map((byP) => byP[q])));
    const best = winners.map((winner) => settings[winner]);

    const folds = Math.max(2, Math.round(n / ps[0]));
    const foldCurves: number[][] = [];
    for (let repeat = 0; repeat < foldRepeats; repeat++) {
      foldCurves.push(await foldCurve(learners, rows, folds, metric, job.fork("repeat", repeat)));
      job.progress(repeat + 1, foldRepeats, "k-fold");
    }
    return new LeavePOutPath<NonNullable<Settings>>(
      {
        candidates: settings,
        p: ps,
        risks,
        best,
        path: pathSteps(ps, best),
        foldCurves,
        method: "closed-form",
        exact: learners.every(isExactForm),
        warnings: job.warnings,
      },
      { name, lossLabel: metric.label, rowCount: n, winners, folds },
    );
  });
}
