import type { Learner } from "../../learners/learner.ts";
import type { Job } from "../../runtime/job.ts";
import { samplingErrorOf } from "../intervals.ts";
import { leavePOutRiskOf } from "../leave_p_out/risks.ts";
import { mapHeldOut } from "../routes/planner.ts";
import type { HeldOut, MemoryProblem } from "../routes/problem.ts";
import { splitStandardError, warnOfScore } from "../scoring.ts";
import type { EvidenceKeeper, KeptEvidence } from "./kept_evidence.ts";

/** What was found of one candidate. It keeps no more than the choice and its correction need. */
export interface CandidateRisk
  extends Pick<HeldOut, "method" | "exact" | "standardError" | "fitted" | "pathState" | "refittedRows"> {
  readonly risk: number;
  readonly kept?: KeptEvidence;
}

/** How the candidates of one search are judged. */
export interface Judging {
  readonly problem: MemoryProblem;
  readonly isLeavePOut: boolean;
  /** Absent if nobody can ask for the corrected risk. */
  readonly keeper?: EvidenceKeeper;
}

function standardErrorOf(heldOut: HeldOut, { problem, isLeavePOut }: Judging): number | undefined {
  const { data, plan } = problem;
  const [evidence] = heldOut.evidence;
  if (heldOut.standardError !== undefined) return heldOut.standardError;
  if (isLeavePOut) {
    const { losses } = leavePOutRiskOf(heldOut, problem);
    // Weighted or grouped rows are not independent draws that count equally.
    return losses && !data.weights && !data.groups ? splitStandardError(losses) : undefined;
  }
  const timesTested = (evidence.tested?.order.length ?? 0) / data.rowCount;
  const overFolds = plan.isBalanced ? undefined : splitStandardError(evidence.score.foldRisks, timesTested);
  const error = overFolds ?? samplingErrorOf(evidence).standardError;
  return Number.isFinite(error) ? error : undefined;
}

export function candidateRiskOf(heldOut: HeldOut, judging: Judging, job: Job): CandidateRisk {
  const { evidence: [{ score }], method, exact, fitted, pathState, refittedRows } = heldOut;
  warnOfScore(score, job);
  const standardError = standardErrorOf(heldOut, judging);
  return {
    risk: score.risk,
    standardError,
    method,
    exact,
    fitted,
    pathState,
    refittedRows,
    kept: judging.keeper?.keep(heldOut),
  };
}

/** What `run` gives for each item, or the error that the item fails with. */
export async function outputsOrErrors<Item, Output>(
  items: readonly Item[],
  run: (some: readonly Item[]) => readonly Output[] | Promise<readonly Output[]>,
  job: Job,
): Promise<(Output | Error)[]> {
  try {
    return [...await run(items)];
  } catch (error) {
    await job.checkpoint();
    if (items.length <= 1) return [error instanceof Error ? error : new Error(String(error))];
    // Learners share their work, so a group that fails is halved until those at fault are found.
    const half = items.length >> 1;
    return [
      ...await outputsOrErrors(items.slice(0, half), run, job),
      ...await outputsOrErrors(items.slice(half), run, job),
    ];
  }
}

/** Each prepared learner's risk, or the error that it failed with. */
export function candidateRisks(
  learners: readonly Learner[],
  judging: Judging,
  job: Job,
): Promise<(CandidateRisk | Error)[]> {
  const riskOf = (heldOut: HeldOut): CandidateRisk => candidateRiskOf(heldOut, judging, job);
  return outputsOrErrors(learners, (some) => mapHeldOut(some, judging.problem, riskOf, job), job);
}
