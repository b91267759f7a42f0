import { type Dataset, positiveRows } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { complement, range, standardDeviation } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import type { Metric } from "../metric.ts";
import { heldOutResults } from "../routes/planner.ts";
import { type HeldOut, type MemoryProblem, memoryProblem, type RiskRequest } from "../routes/problem.ts";
import { definedRisks, type Score, warnOfScore } from "../scoring.ts";
import type { SplitPlan } from "../splitter.ts";
import { countSplits, exhaustiveSplits } from "../splitters/exhaustive.ts";
import { monteCarloSplits } from "../splitters/monte_carlo.ts";
import { checkHeldOut, unitsOf } from "../splitters/units.ts";
import { extendPlan } from "../splitters/zero_weights.ts";
import type { Tested } from "../tested.ts";

/** How a leave-p-out risk was got. */
export type LeavePOutMethod = "closed-form" | "merge" | "tree" | "shared-bins" | "refit" | "newton-step" | "expansion";

/** A prepared learner and its data, the loss, and how many rows or groups to hold out. */
export interface LeavePOutRun {
  readonly learner: Learner;
  readonly data: Dataset;
  readonly metric: Metric;
  readonly p: number;
  /** The most splits to try. */
  readonly splits?: number;
}

export const DEFAULT_SPLITS = 1000;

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
  readonly refittedRows?: number;
}

/** Splits that hold out p rows or groups: all of them if they are at most `splits`, else that many at random. */
export async function planHeldOut(
  data: Dataset,
  p: number,
  splits: number | undefined,
  job: Job,
): Promise<{ plan: SplitPlan; sampled: boolean }> {
  // Leaving out one row of weight 0 is a split of weight 0, which does no harm.
  const kept = p > 1 || splits !== undefined ? positiveRows(data) : undefined;
  if (kept) {
    const { plan, sampled } = await planHeldOut(data.subset(kept), p, splits, job);
    // Only a mean over all splits gives a loss for each row.
    return { plan: extendPlan(plan, kept, sampled ? new Int32Array(0) : complement(kept, data.rowCount)), sampled };
  }

  const { count } = unitsOf(data);
  const sampled = countSplits(count, p) > (splits ?? (p === 1 ? count : DEFAULT_SPLITS));
  const splitter = sampled
    ? monteCarloSplits({ size: p, splits: splits ?? DEFAULT_SPLITS, stratify: false })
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
  const risks = definedRisks(foldRisks);
  const hasError = risks.length > 1 && Number.isFinite(risk);
  return {
    risk,
    sampledSplits: tested.starts.length - 1,
    monteCarloError: hasError ? standardDeviation(risks) / Math.sqrt(risks.length) : undefined,
  };
}

/** The mean over all sets of p rows or groups, as the planner takes it. */
export async function leavePOutProblem(
  data: Dataset,
  { p, splits }: { readonly p: number; readonly splits?: number },
  request: RiskRequest,
  job: Job,
): Promise<MemoryProblem> {
  checkHeldOut(unitsOf(data), p, "p");
  const { plan, sampled } = await planHeldOut(data, p, splits, job);
  return memoryProblem(data, plan, { ...request, heldOutCount: p, isSample: sampled });
}

export function leavePOutRiskOf(heldOut: HeldOut, { data, isSample = false }: MemoryProblem): LeavePOutRisk {
  const { evidence: [{ score, tested }], method, exact, refittedRows } = heldOut;
  const found = tested ? riskOfScore(score, tested, data, isSample) : { risk: score.risk, losses: score.losses };
  return { ...found, method, exact, ...refittedRows !== undefined && { refittedRows } };
}

/** A prepared learner's leave-p-out risk: in closed form, else over all the splits, else over a sample of them. */
export async function leavePOutRisk(
  { learner, data, metric, p, splits }: LeavePOutRun,
  job: Job,
  method?: "refit" | "newton-step" | "auto",
): Promise<LeavePOutRisk> {
  const problem = await leavePOutProblem(data, { p, splits }, { metrics: [metric], needs: "losses", method }, job);
  const [heldOut] = await heldOutResults([learner], problem, job);
  warnOfScore(heldOut.evidence[0].score, job);
  return leavePOutRiskOf(heldOut, problem);
}
