import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import type { Extra, Predictions } from "../../learners/predictions.ts";
import type { Job } from "../../runtime/job.ts";
import { is, type Rule } from "../../runtime/options.ts";
import { extrasOf, type Metric } from "../metric.ts";
import { scorePredictions } from "../scoring.ts";
import type { SplitPlan } from "../splitter.ts";
import { type Tested, testedBy } from "../tested.ts";
import type { Findings } from "./findings.ts";
import type { StoredFolds } from "./stored_folds.ts";

/**
 * How held-out results are got: by a formula, by merging fold summaries, by TreeCV, by fitting every split, on bins
 * that all share or from nothing, or by a Newton step from one fit.
 */
export type Route = "closed-form" | "merge" | "tree" | "shared-bins" | "refit" | "newton-step";

/** The rule for a `method` option. */
export const ROUTE_RULE: Rule = is.oneOf("auto", "closed-form", "merge", "tree", "shared-bins", "refit", "newton-step");

/** What a verb asks of the planner, wherever the rows are. */
export interface RiskRequest {
  readonly metrics: readonly Metric[];
  /** The least that will do: each learner's risk, each row's loss, or each row's prediction. */
  readonly needs: "risks" | "losses" | "predictions";
  /** `true` to get predictions, with any probabilities, unless a formula gives only losses. */
  readonly prefersPredictions?: boolean;
  /** `true` to get each `pathState`, where that costs little. */
  readonly wantsPaths?: boolean;
  readonly method?: Route | "auto";
  /** Shuffles the rows of every update of the tree route. */
  readonly reshuffle?: boolean;
}

/** Splits of a prepared dataset. */
export interface MemoryProblem extends RiskRequest {
  readonly data: Dataset;
  readonly plan: SplitPlan;
  /** p, if the risk wanted is the mean over every set of p rows or groups. */
  readonly heldOutCount?: number;
  /** `true` if `plan` holds only a sample of those sets. */
  readonly isSample?: boolean;
  /** What predictions are to hold. */
  readonly extras: readonly Extra[];
  /** The tests of `plan`, listed on first use. */
  tested(): Tested;
}

/** Folds of rows that are never held: those of a file or of shards. */
export interface StoredProblem extends RiskRequest {
  readonly stored: StoredFolds;
}

export type Problem = MemoryProblem | StoredProblem;

/** Findings, and how they were got. Only the planner says that. */
export interface HeldOut extends Findings {
  readonly method: Route;
  /** Whether they equal, to rounding, those of refitting on every split. */
  readonly exact: boolean;
}

/** One way to get held-out results. */
export interface Strategy<Kind extends Problem> {
  readonly route: Route;
  /** `true` if it holds a prediction for every test of every learner that it is given. */
  readonly holdsPredictions?: boolean;
  /** Why it cannot serve, if it cannot. */
  obstacle(learner: Learner, problem: Kind): string | undefined;
  /** `false` if it should serve only when it is asked for, or when nothing else can. */
  suits?(learner: Learner, problem: Kind): boolean;
  /** If it fits each split on its own, so that a race can skip some: the data that it fits them on. */
  refitsOn?(problem: Kind, job: Job): Dataset | Promise<Dataset>;
  isExact(learner: Learner, problem: Kind): boolean;
  run(learners: Learner[], problem: Kind, job: Job): Promise<Findings[]>;
}

type MemoryRequest = RiskRequest & Pick<MemoryProblem, "heldOutCount" | "isSample"> & {
  readonly extras?: readonly Extra[];
};

export function memoryProblem(data: Dataset, plan: SplitPlan, request: MemoryRequest): MemoryProblem {
  let tested: Tested | undefined;
  return {
    ...request,
    data,
    plan,
    heldOutCount: isLeaveOneOut({ data, plan }) ? 1 : request.heldOutCount,
    extras: [...new Set([...extrasOf(request.metrics), ...request.extras ?? []])],
    tested: () => tested ??= testedBy(plan, data),
  };
}

/** Whether each row is tested once, against all the others. */
export function isLeaveOneOut({ data, plan }: Pick<MemoryProblem, "data" | "plan">): boolean {
  return plan.partition !== undefined && plan.count === data.rowCount;
}

/** The findings that follow from a prediction for every test. */
export function findingsOf(predictions: Predictions, rowsFed: number, problem: MemoryProblem): Findings {
  const tested = problem.tested();
  const { isSerial } = problem.plan;
  const evidence = problem.metrics.map((metric) => (
    { metric, score: scorePredictions(metric, predictions, tested), tested, predictions, isSerial }
  ));
  return { evidence, predictions, rowsFed };
}
