import type { Dataset } from "../../data/dataset.ts";
import type { Learner } from "../../learners/learner.ts";
import { NoClosedForm, type RiskLine } from "../../learners/shortcuts.ts";
import { shareShortcut, traitsOf } from "../../learners/traits.ts";
import type { Job } from "../../runtime/job.ts";
import type { Evidence } from "../intervals.ts";
import { isBuiltIn, isSquaredError, type Metric } from "../metric.ts";
import { meanRisk, type Score, scoreLosses } from "../scoring.ts";
import { findingsOf, isLeaveOneOut, type MemoryProblem, type Strategy } from "./problem.ts";

const NO_FORMULA = "it has no closed form for this loss";

/** Whether a learner's leave-p-out losses come without refitting. The closed forms know neither groups nor weights. */
export function hasClosedForm(learner: Learner, data: Dataset, metric: Metric): boolean {
  const { leavePOut, losses } = traitsOf(learner).closedForm ?? {};
  if (!leavePOut || !losses || data.groups || data.weights) return false;
  return isBuiltIn(metric) && losses(data).includes(metric.name);
}

/** Whether a learner's closed form equals refitting on every split. */
export function isExactForm(learner: Learner): boolean {
  return traitsOf(learner).closedForm?.exact ?? false;
}

/** Throws if a learner cannot be trained on what is left when p rows are held out. */
export function checkTrainingSize(learners: readonly Learner[], data: Dataset, p: number): void {
  for (const learner of learners) traitsOf(learner).closedForm?.checkTrainingSize?.(data.rowCount - p, data);
}

/** For each learner and each p, every row's mean loss over all the splits that hold it out. A grid shares its work. */
export function closedFormLosses(
  learners: readonly Learner[],
  data: Dataset,
  ps: readonly number[],
  metric: Metric,
  job: Job,
): Promise<Float64Array[][]> {
  return shareShortcut(
    learners,
    ({ closedForm }) => closedForm?.leavePOut,
    (leavePOut, grid) => leavePOut(grid, data, ps, metric.name, job),
  );
}

/** Each learner's risk under its default loss, for those where that is a straight line in 1 / (n − p). */
export function riskLines(learners: readonly Learner[], data: Dataset, job: Job): Promise<RiskLine[]> {
  return shareShortcut(learners, ({ closedForm }) => closedForm?.lines, (lines, grid) => lines(grid, data, job));
}

function scoreOfRisk(risk: number, losses?: Float64Array): Score {
  return { risk, pooledRisk: risk, foldRisks: new Float64Array(0), losses };
}

/** Each row's mean loss over every set of p rows. */
export const LEAVE_P_OUT_LOSSES: Strategy<MemoryProblem> = {
  route: "closed-form",
  obstacle(learner, { data, heldOutCount, metrics, needs, prefersPredictions }) {
    const wantsMore = needs === "predictions" || prefersPredictions && traitsOf(learner).closedForm?.leaveOneOut;
    const serves = heldOutCount && !wantsMore && metrics.every((metric) => hasClosedForm(learner, data, metric));
    return serves ? undefined : NO_FORMULA;
  },
  isExact: isExactForm,
  async run(learners, problem, job) {
    const { data, heldOutCount = 1 } = problem;
    const tested = isLeaveOneOut(problem) ? problem.tested() : undefined;
    const evidence = learners.map((): Evidence[] => []);
    for (const metric of problem.metrics) {
      for (const [i, [losses]] of (await closedFormLosses(learners, data, [heldOutCount], metric, job)).entries()) {
        const score = tested ? scoreLosses(losses, tested) : scoreOfRisk(meanRisk(losses), losses);
        evidence[i].push({ metric, score, tested });
      }
    }
    return evidence.map((evidence) => ({ evidence, rowsFed: data.rowCount }));
  },
};

/** The mean squared leave-one-out error, with no prediction stored. */
export const LEAVE_ONE_OUT_ERRORS: Strategy<MemoryProblem> = {
  route: "closed-form",
  obstacle(learner, problem) {
    const isPlainRisk = problem.needs === "risks" && problem.metrics.every(isSquaredError) && !problem.data.weights;
    const serves = isPlainRisk && isLeaveOneOut(problem) && traitsOf(learner).closedForm?.leaveOneOutErrors;
    return serves ? undefined : NO_FORMULA;
  },
  isExact: isExactForm,
  async run(learners, { data, metrics: [metric] }, job) {
    const errors = await shareShortcut(
      learners,
      ({ closedForm }) => closedForm?.leaveOneOutErrors,
      (leaveOneOutErrors, grid) => leaveOneOutErrors(grid, data, job),
    );
    return errors.map(({ risk, ...rest }) => (
      { ...rest, evidence: [{ metric, score: scoreOfRisk(risk) }], rowsFed: data.rowCount }
    ));
  },
};

/** Each row's prediction from the other rows, which serves any metric. */
export const LEAVE_ONE_OUT_PREDICTIONS: Strategy<MemoryProblem> = {
  route: "closed-form",
  holdsPredictions: true,
  obstacle(learner, problem) {
    if (!traitsOf(learner).closedForm?.leaveOneOut) return NO_FORMULA;
    return isLeaveOneOut(problem) ? undefined : `that needs "folds" to be "loo", on data without groups`;
  },
  isExact: isExactForm,
  async run(learners, problem, job) {
    const { data, extras } = problem;
    const all = await shareShortcut(
      learners,
      ({ closedForm }) => closedForm?.leaveOneOut,
      (leaveOneOut, grid) => leaveOneOut(grid, data, job),
    );
    const lacking = extras.find((extra) => all.some((predictions) => !predictions[extra]));
    if (lacking) throw new NoClosedForm(`its formula gives no ${lacking}`);
    return all.map((predictions) => findingsOf(predictions, data.rowCount, problem));
  },
};
