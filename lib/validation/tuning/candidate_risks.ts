import type { Learner } from "../../learners/learner.ts";
import type { Job } from "../../runtime/job.ts";
import { samplingErrorOf } from "../intervals.ts";
import { leavePOutRiskOf } from "../leave_p_out/risks.ts";
import { mapHeldOut } from "../routes/planner.ts";
import type { HeldOut, MemoryProblem } from "../routes/problem.ts";
import { splitStandardError, warnOfScore } from "../scoring.ts";

/** What was found of one candidate. It keeps no more than the choice needs. */
export interface CandidateRisk extends Pick<HeldOut, "method" | "exact" | "standardError" | "fitted"> {
  readonly risk: number;
}

function standardErrorOf(heldOut: HeldOut, problem: MemoryProblem, isLeavePOut: boolean): number | undefined {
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

/** Each prepared learner's risk, or the error that it failed with. */
export async function candidateRisks(
  learners: readonly Learner[],
  problem: MemoryProblem,
  isLeavePOut: boolean,
  job: Job,
): Promise<(CandidateRisk | Error)[]> {
  const riskOf = (heldOut: HeldOut): CandidateRisk => {
    const { evidence: [{ score }], method, exact, fitted } = heldOut;
    warnOfScore(score, job);
    return { risk: score.risk, standardError: standardErrorOf(heldOut, problem, isLeavePOut), method, exact, fitted };
  };
  try {
    return await mapHeldOut(learners, problem, riskOf, job);
  } catch (error) {
    await job.checkpoint();
    if (learners.length === 1) return [error instanceof Error ? error : new Error(String(error))];
    // Learners share their work, so a group that fails is halved until those at fault are found.
    const half = learners.length >> 1;
    return [
      ...await candidateRisks(learners.slice(0, half), problem, isLeavePOut, job),
      ...await candidateRisks(learners.slice(half), problem, isLeavePOut, job),
    ];
  }
}
