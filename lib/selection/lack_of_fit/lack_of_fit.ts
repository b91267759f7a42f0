import type { Dataset } from "../../data/dataset.ts";
import { argMax, gather, mean, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { runJob } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { WINDOW_RULES, type WindowProblem, windowProblem, type WindowTestOptions } from "./problem.ts";
import { costOfTest, strengthOf, testAll, testFeature, type TestOutcome, withCombinations } from "./feature_tests.ts";
import { type FeatureTest, LackOfFit } from "./result.ts";
import { windowAnova } from "./window_anova.ts";

/** Options of {@linkcode lackOfFitTest}. */
export interface LackOfFitOptions extends WindowTestOptions {
  /** The name of the feature to test. By default each is tested, with a Bonferroni correction. */
  readonly feature?: string;
  /** A fitted model's residuals, one per row, to test in place of the target. Nothing is smoothed by default. */
  readonly residuals?: ArrayLike<number>;
  /** Reruns the test on this many shuffled targets, to show which windows keep their level on these data. */
  readonly replicates?: number;
}

interface ShuffleProblem {
  readonly problem: WindowProblem;
  readonly feature: number;
  readonly windows: readonly number[];
}

/** For each window, whether one shuffled target is rejected at 5%. */
export async function rejectsShuffled(
  { problem, feature, windows }: ShuffleProblem,
  run: number,
  job: Job,
): Promise<number[]> {
  const y = job.random("shuffle", run).shuffle(problem.y.slice());
  const quiet = job.with({ warnings: new Set() });
  const { residuals, order } = await testFeature(withCombinations({ ...problem, y }), feature, quiet);
  const ordered = gather(residuals, order);
  return windows.map((window) => (windowAnova(ordered, window, problem.tail)?.pValue ?? 1) < 0.05 ? 1 : 0);
}

async function checkWindows(
  problem: WindowProblem,
  feature: number,
  count: number,
  job: Job,
): Promise<LackOfFit["windowCheck"]> {
  const windows = [...new Set([3, 5, 7, 9, 11, problem.window])].filter((window) => window + 3 <= problem.y.length);
  const task = { module: import.meta.url, run: rejectsShuffled };
  const cost = count * costOfTest(problem);
  const runs = await parallelMap(task, { problem, feature, windows }, { count, cost, stage: "shuffles" }, job);
  return windows.map((window, i) => ({ window, rejectionRate: mean(runs.map((run) => run[i])) }));
}

export function featureTestOf({ names }: WindowProblem, { feature, anova }: TestOutcome): FeatureTest {
  return { feature: names[feature], statistic: anova?.statistic ?? null, pValue: anova?.pValue ?? null };
}

async function runTests(problem: WindowProblem, feature: number | undefined, job: Job): Promise<TestOutcome[]> {
  if (feature === undefined) return testAll(problem, job);
  if (problem.active.includes(feature)) return [await testFeature(problem, feature, job)];
  throw new RangeError(`Cannot test ${quote(problem.names[feature])}: it is constant; name a feature that varies`);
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
export function lackOfFitTest(data: Dataset, options: LackOfFitOptions = {}): Promise<LackOfFit> {
  const rules = { feature: is.string, ...WINDOW_RULES, residuals: is.listOf(is.number), replicates: is.integer(1) };
  return runJob("lackOfFitTest", options, rules, async (job) => {
    const { feature, residuals, replicates, method = residuals && "marginal" } = options;
    const problem = withCombinations(windowProblem("lackOfFitTest", data, { ...options, method }, job, residuals));
    const tests = await runTests(problem, feature === undefined ? feature : data.featureIndex(feature), job);
    const top = tests[argMax(tests.map(strengthOf))];
    const name = problem.names[top.feature];
    const values = problem.columns[top.feature];
    if (!top.anova) {
      throw new RangeError(
        `Cannot test ${quote(name)}: no noise is left in the residuals, so the test is undefined; ` +
          `the target may be an exact function of the features, or "bandwidth" too small`,
      );
    }
    return new LackOfFit(
      {
        feature: name,
        pValue: Math.min(1, tests.length * top.anova.pValue),
        statistic: top.anova.statistic,
        tests: tests.map((test) => featureTestOf(problem, test)),
        residuals: toArray(top.residuals),
        window: problem.window,
        bandwidth: top.bandwidth,
        tiedShare: 1 - new Set(values).size / values.length,
        windowCheck: replicates ? await checkWindows(problem, top.feature, replicates, job) : undefined,
        method: problem.method,
        exact: false,
        warnings: job.warnings,
      },
      values,
      top.order,
    );
  });
}
