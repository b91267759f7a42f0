import type { Dataset } from "../../data/dataset.ts";
import { argMin, gather, mean, toArray } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { runJob } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import { type Design, designOf, WINDOW_RULES, type WindowTestOptions } from "./design.ts";
import { costOfTest, strengthOf, testAll, type Tested, testFeature, withCombinations } from "./feature_tests.ts";
import { type FeatureTest, LackOfFit } from "./lack_of_fit_result.ts";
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

interface Shuffling {
  readonly design: Design;
  readonly feature: number;
  readonly windows: readonly number[];
}

/** For each window, whether one shuffled target is rejected at 5%. */
export async function rejectsShuffled(
  { design, feature, windows }: Shuffling,
  run: number,
  job: Job,
): Promise<number[]> {
  const y = job.random("shuffle", run).shuffle(design.y.slice());
  const quiet = job.with({ warnings: new Set() });
  const { residuals, order } = await testFeature(withCombinations({ ...design, y }), feature, quiet);
  return windows.map((window) => +((windowAnova(gather(residuals, order), window, design.tail)?.pValue ?? 1) < 0.05));
}

async function checkWindows(
  design: Design,
  feature: number,
  count: number,
  job: Job,
): Promise<LackOfFit["windowCheck"]> {
  const windows = [...new Set([3, 5, 7, 9, 11, design.window])].filter((window) => window + 3 <= design.y.length);
  const task = { module: import.meta.url, run: rejectsShuffled };
  const cost = count * costOfTest(design);
  const runs = await parallelMap(task, { design, feature, windows }, { count, cost, stage: "shuffles" }, job);
  return windows.map((window, i) => ({ window, rejectionRate: mean(runs.map((run) => run[i])) }));
}

export function featureTestOf({ names }: Design, { feature, anova }: Tested): FeatureTest {
  return { feature: names[feature], statistic: anova?.statistic ?? null, pValue: anova?.pValue ?? null };
}

function runTests(design: Design, feature: number | undefined, job: Job): Promise<Tested[]> {
  if (feature === undefined) return testAll(design, job);
  if (design.active.includes(feature)) return Promise.all([testFeature(design, feature, job)]);
  throw new RangeError(`Cannot test ${quote(design.names[feature])}: it is constant; name a feature that varies`);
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
    const design = withCombinations(designOf("lackOfFitTest", data, { ...options, method }, job, residuals));
    const tests = await runTests(design, feature === undefined ? feature : data.featureIndex(feature), job);
    const top = tests[argMin(tests.map((test) => -strengthOf(test)))];
    const values = design.columns[top.feature];
    if (!top.anova) {
      throw new RangeError(
        `Cannot test ${
          quote(design.names[top.feature])
        }: no noise is left in the residuals, so the test is undefined; ` +
          `the target may be an exact function of the features, or "bandwidth" too small`,
      );
    }
    return new LackOfFit(
      {
        feature: design.names[top.feature],
        pValue: Math.min(1, tests.length * top.anova.pValue),
        statistic: top.anova.statistic,
        tests: tests.map((test) => featureTestOf(design, test)),
        residuals: toArray(top.residuals),
        window: design.window,
        bandwidth: top.bandwidth,
        tiedShare: 1 - new Set(values).size / values.length,
        windowCheck: replicates ? await checkWindows(design, top.feature, replicates, job) : undefined,
        method: design.method,
        exact: false,
        warnings: job.warnings,
      },
      values,
      top.order,
    );
  });
}
