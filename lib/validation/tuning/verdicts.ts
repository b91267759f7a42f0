import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Job } from "../../runtime/job.ts";
import { spreadOf } from "../intervals.ts";
import { hasClosedForm } from "../leave_p_out/closed_form.ts";
import { leavePOutRisks } from "../leave_p_out/risks.ts";
import { isBuiltIn, type Metric } from "../metric.ts";
import { outOfFold } from "../out_of_fold.ts";
import { isLeaveOneOut, type Route, routeOf } from "../routes/choose.ts";
import { errorsOnSummaries, scoresOnSummaries } from "../routes/summaries.ts";
import { foldWeights, meanRisk, scorePredictions, splitStandardError } from "../scoring.ts";
import type { SplitPlan } from "../splitter.ts";
import { testedBy } from "../tested.ts";

/** What was found of one candidate. */
export interface Verdict {
  readonly risk: number;
  readonly standardError?: number;
  readonly method: string;
  readonly exact: boolean;
  /** The state of a fit to all rows, if the work that was done gives it for nothing. */
  readonly fitted?: () => unknown;
}

/** Judges learners that can share their work. */
type Judge = (learners: Learner[]) => Promise<Verdict[]>;

/** A failure belongs to some of the learners only, so a group that fails is halved until it is found. */
async function isolating(judge: Judge, learners: Learner[], job: Job): Promise<(Verdict | Error)[]> {
  try {
    return await judge(learners);
  } catch (error) {
    await job.checkpoint();
    if (learners.length === 1) return [error instanceof Error ? error : new Error(String(error))];
    const half = learners.length >> 1;
    return [
      ...await isolating(judge, learners.slice(0, half), job),
      ...await isolating(judge, learners.slice(half), job),
    ];
  }
}

async function judgeAll(
  learners: readonly Learner[],
  judgeOf: (learner: Learner) => Judge,
  job: Job,
): Promise<(Verdict | Error)[]> {
  const verdicts = new Array<Verdict | Error>(learners.length);
  for (const [judge, members] of Map.groupBy(learners.keys(), (i) => judgeOf(learners[i]))) {
    const found = await isolating(judge, members.map((i) => learners[i]), job);
    members.forEach((i, place) => verdicts[i] = found[place]);
  }
  return verdicts;
}

/** Leave-p-out, with the most splits to refit and whether a closed form may serve. */
export interface LeavingOut {
  readonly p: number;
  readonly splits?: number;
  readonly method?: "auto" | "refit";
}

function byLeavingOut(data: Dataset, { p, ...options }: LeavingOut, metric: Metric, job: Job): Judge {
  return async (learners) =>
    (await leavePOutRisks(learners, data, p, metric, options, job)).map(({ risk, method, exact, losses }) => {
      // Weighted or grouped rows are not so many equal draws.
      const standardError = losses && !data.weights && !data.groups ? splitStandardError(losses) : undefined;
      return { risk, standardError, method, exact };
    });
}

// The predictions that are held at once, over all the candidates of a batch.
const MOST_HELD = 2.5e7;

function byPredictions(data: Dataset, plan: SplitPlan, metric: Metric, method: Route | "auto", job: Job): Judge {
  return async (learners) => {
    const tested = testedBy(plan, data);
    const tests = tested.order.length;
    const verdicts: Verdict[] = [];
    for (let from = 0, size = Math.ceil(MOST_HELD / tests); from < learners.length; from += size) {
      const runs = await outOfFold(learners.slice(from, from + size), data, plan, {
        extras: metric.extras,
        method,
        tested,
      }, job);
      for (const { predictions, method, exact } of runs) {
        const score = scorePredictions(metric, predictions, tested);
        const overFolds = plan.isBalanced ? undefined : splitStandardError(score.foldRisks, tests / data.rowCount);
        const error = overFolds ??
          spreadOf({ metric, score, tested, predictions, isSerial: plan.isSerial }).standardError;
        verdicts.push({ risk: score.risk, standardError: Number.isFinite(error) ? error : undefined, method, exact });
      }
    }
    return verdicts;
  };
}

function bySummaries(data: Dataset, plan: SplitPlan, job: Job): Judge {
  return async (learners) => {
    const weights = foldWeights(testedBy(plan, data));
    const { errors, whole } = await errorsOnSummaries(learners, data, plan.partition!, job);
    return errors.map((risks, i) => ({
      risk: meanRisk(risks, weights),
      standardError: splitStandardError(risks),
      method: "merge",
      exact: true,
      fitted: () => learners[i].incremental!.finish?.(whole) ?? whole,
    }));
  };
}

const MOST_SUMMARIES = 256;

/** Each prepared learner's risk on one plan, or the error that it failed with. It keeps no more than the risks need. */
export function judgeOnPlan(
  learners: readonly Learner[],
  data: Dataset,
  plan: SplitPlan,
  metric: Metric,
  method: Route | "auto",
  job: Job,
): Promise<(Verdict | Error)[]> {
  const judges = new Map<unknown, Judge>();
  const mayUseFormula = method === "auto" || method === "closed-form";
  const shared = (key: unknown, judge: Judge): Judge => judges.get(key) ?? judges.set(key, judge).get(key)!;
  return judgeAll(learners, (learner) => {
    if (mayUseFormula && isLeaveOneOut(plan, data) && isBuiltIn(metric)) {
      if (hasClosedForm(learner, data, metric)) return shared(byLeavingOut, byLeavingOut(data, { p: 1 }, metric, job));
      const errors = metric.name === "squared" && !data.weights && learner.closedForm?.leaveOneOutErrors;
      const exactly = { method: "closed-form", exact: true };
      if (errors) {
        return shared(errors, async (all) => (await errors(all, data, job)).map((one) => ({ ...one, ...exactly })));
      }
    }
    const summarizes = routeOf(learner, plan, data, method) === "merge" && scoresOnSummaries(learner, metric) &&
      plan.partition && !plan.isBalanced && plan.count <= MOST_SUMMARIES && !data.weights?.includes(0);
    return summarizes
      ? shared(learner.incremental!.sharedKey ?? learner, bySummaries(data, plan, job))
      : shared(byPredictions, byPredictions(data, plan, metric, method, job));
  }, job);
}

/** Each prepared learner's leave-p-out risk, or the error that it failed with. */
export function judgeLeavingOut(
  learners: readonly Learner[],
  data: Dataset,
  options: LeavingOut,
  metric: Metric,
  job: Job,
): Promise<(Verdict | Error)[]> {
  return isolating(byLeavingOut(data, options, metric, job), [...learners], job);
}
