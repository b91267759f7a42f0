import type { Dataset } from "../../data/dataset.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { adjustPValues } from "../../numeric/false_discovery.ts";
import { argMin } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { quote } from "../../runtime/text.ts";
import {
  type AdjustmentMethod,
  WINDOW_RULES,
  type WindowProblem,
  windowProblem,
  type WindowTestOptions,
} from "./problem.ts";
import { strengthOf, testAll, type TestOutcome, withCombinations } from "./feature_tests.ts";
import { featureTestOf } from "./lack_of_fit.ts";
import type { FeatureTest } from "./result.ts";

/** Options of {@linkcode selectFeatures}. */
export interface SelectFeaturesOptions extends WindowTestOptions {
  /**
   * The share of irrelevant features to tolerate among those kept, on average.
   * @default {0.07}
   */
  readonly falseDiscoveryRate?: number;
  /**
   * "backward" drops the weakest feature and tests again, until all pass. "one-step" tests each once, and can lose
   * both of two correlated features.
   * @default {"backward"}
   */
  readonly search?: "backward" | "one-step";
  /** First drops each feature whose p-value alone exceeds this. By default 0.5 for the "sliced" method, else 1. */
  readonly screening?: number;
}

const MOST_DRAWN = 30;
// Sorts below any statistic.
const UNTESTED = -1e9;

/** The features that change the mean of the target. */
export class FeatureSelection extends Result<FeatureSelection> {
  /** The names of the features that were kept, in the order of the data. It may be empty. */
  declare readonly features: readonly string[];
  /** The tests of each feature alone, if there was screening. */
  declare readonly screening: readonly FeatureTest[];
  /** The tests of each round, each feature given the others of that round. */
  declare readonly rounds: readonly (readonly FeatureTest[])[];
  /** The false discovery rate that was asked for. */
  declare readonly falseDiscoveryRate: number;
  /** How features were dropped. */
  declare readonly search: "backward" | "one-step";
  /** How the other features' effect was taken out. */
  declare readonly method: AdjustmentMethod;
  /** Always false: the p-values are large-sample ones. */
  declare readonly exact: boolean;

  /** Each feature's last test and its fate, the last to survive first. */
  override toRecords(): Row[] {
    const last = new Map<string, Row>();
    for (const [round, tests] of [...[this.screening, ...this.rounds].entries()].reverse()) {
      const dropped = round === 0 ? "screened out" : `dropped in round ${round}`;
      for (const test of tests.toSorted((a, b) => (b.statistic ?? UNTESTED) - (a.statistic ?? UNTESTED))) {
        if (last.has(test.feature)) continue;
        last.set(test.feature, { ...test, outcome: this.features.includes(test.feature) ? "kept" : dropped });
      }
    }
    return [...last.values()];
  }

  /** The statistic of each feature's last test, for the 30 that lasted longest. */
  override plot(): Chart {
    const shown = this.toRecords().slice(0, MOST_DRAWN);
    const layers = ["Kept", "Dropped"].flatMap((name): Layer[] => {
      const part = shown.filter(({ outcome }) => (outcome === "kept") === (name === "Kept"));
      const x = part.map(({ statistic }) => Number(statistic));
      const y = part.map(({ feature }) => String(feature));
      return part.length ? [{ mark: "bar", name, x, y }] : [];
    });
    const axes = { x: { title: "Z in the feature's last test" }, y: { title: "Feature" } };
    return Chart.xy({ title: "Evidence for each feature", ...axes, layers, height: Math.max(80, 18 * shown.length) });
  }

  /** @internal */
  protected override summary(): Summary {
    const records = this.toRecords();
    return {
      title: `${this.features.length} of ${records.length} features kept`,
      facts: { "False discovery rate": this.falseDiscoveryRate, Search: this.search, Method: this.method },
      tables: [{ records }],
    };
  }
}

/** The features that pass the Benjamini-Yekutieli procedure. */
function discoveries(tests: readonly TestOutcome[], rate: number): number[] {
  const adjusted = adjustPValues(tests.map(({ anova }) => anova?.pValue ?? 1), "any");
  return tests.filter((_, i) => adjusted[i] <= rate).map((test) => test.feature);
}

/**
 * Whether the backward search may stop. The last few features are the best of `candidateCount`, so they must also pass
 * Benjamini and Hochberg's bound for that many tests; without it the luckiest of several noise features is often kept.
 */
function survivesSearch(tests: readonly TestOutcome[], rate: number, candidateCount: number): boolean {
  const bound = rate * tests.length / candidateCount;
  return tests.every(({ anova }) => anova !== undefined && anova.pValue <= bound);
}

/** `candidateCount` counts the features that were screened out too. */
async function eliminate(
  problem: WindowProblem,
  candidateCount: number,
  search: FeatureSelection["search"],
  rate: number,
  job: Job,
): Promise<{ kept: readonly number[]; rounds: FeatureTest[][] }> {
  const rounds: FeatureTest[][] = [];
  let { active } = problem;
  while (active.length) {
    const tests = await testAll({ ...problem, active }, job);
    const kept = discoveries(tests, rate);
    rounds.push(tests.map((test) => featureTestOf(problem, test)));
    const untested = tests.find((test) => !test.anova);
    if (untested && active.length === 1) {
      throw new RangeError(
        `Cannot test ${quote(problem.names[untested.feature])}: the target changes too rarely along it to estimate ` +
          "the noise; it may be a step function of that feature",
      );
    }
    if (untested) job.warn("Some features could not be tested, as the others leave no noise; they count as irrelevant");
    if (search === "one-step") return { kept, rounds };
    if (kept.length === active.length && survivesSearch(tests, rate, candidateCount)) return { kept, rounds };
    active = active.toSpliced(argMin(tests.map(strengthOf)), 1);
  }
  return { kept: [], rounds };
}

/**
 * Finds the features that change the mean of the target in any smooth way, by repeating {@linkcode lackOfFitTest} under
 * Benjamini-Yekutieli control of the false discovery rate. The control is proven for the one-step search, and shown by
 * simulation for the backward one, which with d features fits up to d (d + 1) / 2 smoothers.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset, selectFeatures } from "@foldwise/foldwise";
 *
 * const x = Array.from({ length: 100 }, (_, i) => [Math.sin(i * i), i / 100, Math.cos(3 * i * i)]);
 * const y = x.map((row, i) => Math.cos(4 * Math.PI * row[1]) + Math.sin(i ** 3) / 2);
 * const { features } = await selectFeatures(Dataset.fromArrays(x, y), { falseDiscoveryRate: 0.01 });
 * assert.deepEqual(features, ["x2"]);
 * ```
 * @param data Independent rows with a numeric or two-class target.
 * @param options The false discovery rate, the search and the test.
 * @returns The features that were kept, and every round's p-values.
 */
export function selectFeatures(data: Dataset, options: SelectFeaturesOptions = {}): Promise<FeatureSelection> {
  const own = {
    falseDiscoveryRate: is.fraction,
    search: is.oneOf("backward", "one-step"),
    screening: is.between(0, 1),
  };
  return runJob("selectFeatures", options, { ...own, ...WINDOW_RULES }, async (job) => {
    const problem = windowProblem("selectFeatures", data, options, job);
    const { method, names } = problem;
    const { falseDiscoveryRate = 0.07, search = "backward", screening = method === "sliced" ? 0.5 : 1 } = options;
    const alone = screening < 1 ? await testAll({ ...problem, method: "marginal" }, job) : [];
    const active = problem.active.filter((_, i) => !((alone[i]?.anova?.pValue ?? 0) > screening));
    const screened = withCombinations({ ...problem, active });
    const { kept, rounds } = await eliminate(screened, problem.active.length, search, falseDiscoveryRate, job);
    return new FeatureSelection({
      features: kept.map((j) => names[j]),
      screening: alone.map((test) => featureTestOf(problem, test)),
      rounds,
      falseDiscoveryRate,
      search,
      method,
      exact: false,
      warnings: job.warnings,
    });
  });
}
