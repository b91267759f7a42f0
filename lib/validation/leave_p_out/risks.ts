import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { NoClosedForm } from "../../learners/shortcuts.ts";
import { range, standardDeviation } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Metric } from "../metric.ts";
import { outOfFold } from "../out_of_fold.ts";
import { meanRisk, type Score, scorePredictions } from "../scoring.ts";
import type { SplitPlan } from "../splitter.ts";
import { countSplits, exhaustiveSplits } from "../splitters/exhaustive.ts";
import { monteCarloSplits } from "../splitters/monte_carlo.ts";
import { checkHeldOut, unitsOf } from "../splitters/units.ts";
import { type Tested, testedBy } from "../tested.ts";
import { closedFormLosses, hasClosedForm, isExactForm } from "./closed_form.ts";

/** How a leave-p-out risk was got. */
export type LeavePOutMethod = "closed-form" | "merge" | "tree" | "refit" | "newton-step" | "expansion";

/** One learner's leave-p-out risk. */
export interface LeavePOutRisk {
  readonly risk: number;
  readonly method: LeavePOutMethod;
  readonly exact: boolean;
  /** Each row's mean loss, if every split was taken into account. */
  readonly losses?: Float64Array;
  /** The splits that were drawn, if not all were used. */
  readonly sampledSplits?: number;
  readonly monteCarloError?: number;
}

/** Splits that hold out p rows or groups: all of them if they are at most `splits`, else that many at random. */
export async function planHeldOut(
  data: Dataset,
  p: number,
  splits: number | undefined,
  job: Job,
): Promise<{ plan: SplitPlan; sampled: boolean }> {
  const { count } = unitsOf(data);
  const sampled = countSplits(count, p) > (splits ?? (p === 1 ? count : 1000));
  const splitter = sampled
    ? monteCarloSplits({ size: p, splits: splits ?? 1000, stratify: false })
    : exhaustiveSplits({ p });
  return { plan: await splitter.plan(data, job), sampled };
}

function rowMeans(losses: Float64Array, { rows }: Tested, rowCount: number): Float64Array {
  const sums = new Float64Array(rowCount);
  const counts = new Int32Array(rowCount);
  (rows ?? range(rowCount)).forEach((row, test) => {
    sums[row] += losses[test];
    counts[row]++;
  });
  return sums.map((sum, row) => sum / counts[row]);
}

/** What a score over the splits of {@linkcode planHeldOut} says of the risk. */
export function riskOfScore(
  { risk, foldRisks, losses }: Score,
  tested: Tested,
  data: Dataset,
  sampled: boolean,
): Omit<LeavePOutRisk, "method" | "exact"> {
  if (!sampled) return { risk, losses: losses && rowMeans(losses, tested, data.rowCount) };
  const known = foldRisks.length > 1 && Number.isFinite(risk);
  return {
    risk,
    sampledSplits: tested.starts.length - 1,
    monteCarloError: known ? standardDeviation(foldRisks) / Math.sqrt(foldRisks.length) : undefined,
  };
}

async function inClosedForm(
  learners: Learner[],
  data: Dataset,
  p: number,
  metric: Metric,
  job: Job,
): Promise<LeavePOutRisk[]> {
  try {
    const all = await closedFormLosses(learners, data, [p], metric, job);
    return all.map(([losses], i) => ({
      risk: meanRisk(losses),
      method: "closed-form",
      exact: isExactForm(learners[i]),
      losses,
    }));
  } catch (error) {
    if (!NoClosedForm.caused(error)) throw error;
    if (p > 1) job.warn(`${error.message}, so the splits were refitted`);
    return [];
  }
}

/** The leave-p-out risk of each prepared learner: in closed form, else over all the splits, else over a sample of them. */
export async function leavePOutRisks(
  learners: readonly Learner[],
  data: Dataset,
  p: number,
  metric: Metric,
  options: { readonly splits?: number; readonly method?: "refit" | "auto" },
  job: Job,
): Promise<LeavePOutRisk[]> {
  checkHeldOut(unitsOf(data), p, "p");
  if (!data.groups) { for (const { closedForm } of learners) closedForm?.checkTrainingSize?.(data.rowCount - p, data); }
  const risks = new Array<LeavePOutRisk>(learners.length);
  const places = [...learners.keys()];
  const closed = places.filter((i) => options.method !== "refit" && hasClosedForm(learners[i], data, metric));
  (await inClosedForm(closed.map((i) => learners[i]), data, p, metric, job)).forEach((risk, i) =>
    risks[closed[i]] = risk
  );
  const rest = places.filter((i) => !risks[i]);
  if (rest.length === 0) return risks;
  const { plan, sampled } = await planHeldOut(data, p, options.splits, job);
  const tested = testedBy(plan, data);
  const outcomes = await outOfFold(rest.map((i) => learners[i]), data, plan, {
    extras: metric.extras,
    tested,
    method: options.method,
  }, job);
  outcomes.forEach(({ predictions, method, exact }, i) => {
    const score = scorePredictions(metric, predictions, tested);
    risks[rest[i]] = { ...riskOfScore(score, tested, data, sampled), method, exact: exact && !sampled };
  });
  return risks;
}
