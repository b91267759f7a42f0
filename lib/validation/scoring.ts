import type { Predictions } from "../learners/predictions.ts";
import { mean, sampleVariance, sum } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { counted, quote } from "../runtime/text.ts";
import { absentClasses, type FoldScores, nameClasses, scoreClassFolds } from "./class_folds.ts";
import type { Metric } from "./metric.ts";
import { classScoringOf } from "./metrics/classification.ts";
import { hasSmallFolds, takePredictions, type Tested, testsOf } from "./tested.ts";

/** One metric's score of one learner's held-out predictions. */
export interface Score {
  /** The mean of `foldRisks`, or `pooledRisk` if there are none. */
  readonly risk: number;
  /** The score of all the predictions together. */
  readonly pooledRisk: number;
  /** Empty if the metric cannot be taken fold by fold. NaN for a fold that has no AUC, and is left out of the mean. */
  readonly foldRisks: Float64Array;
  /** Each test's loss, if the metric is a mean of them. */
  readonly losses?: Float64Array;
  readonly warnings?: readonly string[];
}

/**
 * What each fold counts for in the mean of fold means: the mean of its positive weights. Equal counts would drop the
 * weights altogether under leave-one-out.
 */
export function foldWeights({ data: { weights }, order, starts }: Tested): Float64Array | undefined {
  return weights && new Float64Array(starts.length - 1).map((_, fold) => {
    let total = 0;
    let count = 0;
    for (let i = starts[fold]; i < starts[fold + 1]; i++) {
      total += weights[order[i]];
      if (weights[order[i]] > 0) count++;
    }
    return count && total / count;
  });
}

export function isPooled(score: Score): boolean {
  return !score.losses && score.foldRisks.length === 0;
}

/** The weighted mean, to which an entry of weight 0 adds nothing even if it is infinite. */
export function meanRisk(risks: Float64Array, weights?: Float64Array): number {
  return mean(weights ? risks.map((risk, i) => weights[i] && risk) : risks, weights);
}

function foldMeans(losses: Float64Array, { data: { weights }, order, starts }: Tested): Float64Array {
  const means = new Float64Array(starts.length - 1);
  for (let fold = 0; fold < means.length; fold++) {
    const from = starts[fold];
    const to = starts[fold + 1];
    let plain = 0;
    let weighted = 0;
    let total = 0;
    for (let i = from; i < to; i++) plain += losses[order[i]];
    if (weights) {
      for (let i = from; i < to; i++) {
        const weight = weights[order[i]];
        if (weight > 0) weighted += weight * losses[order[i]];
        total += weight;
      }
    }
    means[fold] = total > 0 ? weighted / total : plain / (to - from);
  }
  return means;
}

export function scoreLosses(losses: Float64Array, tested: Tested): Score {
  const pooledRisk = meanRisk(losses, tested.data.weights);
  let foldRisks: Float64Array | undefined;
  const byFold = (): Float64Array => foldRisks ??= foldMeans(losses, tested);
  // Under leave-one-out the two risks are one, and nobody may ever ask for a million folds.
  const isLeaveOneOut = tested.starts.length > losses.length;
  return {
    risk: isLeaveOneOut ? pooledRisk : meanRisk(byFold(), foldWeights(tested)),
    pooledRisk,
    losses,
    get foldRisks(): Float64Array {
      return byFold();
    },
  };
}

/** The score of the tests at `positions`. */
export function scorePart(metric: Metric, predictions: Predictions, tested: Tested, positions: Int32Array): number {
  return metric.score(takePredictions(predictions, positions), tested.data.subset(positions));
}

/** Concordance has the bias of a pooled AUC, unless each fit's predictions were centred on its own training rows. */
function poolingWarnings({ name, extras }: Metric, { starts }: Tested): string[] {
  const hasSeveralFits = starts.length > 2;
  if (name !== "concordance" || extras?.includes("centeredValues") || !hasSeveralFits) return [];
  return [
    "Concordance is taken on pooled predictions, as the folds have too few rows or failures. That ranks rows by " +
    "different fits, each of which leans away from the rows that it was denied, so it is too low; use fewer folds",
  ];
}

function scoreFolds(metric: Metric, predictions: Predictions, tested: Tested): FoldScores {
  const pooledRisk = metric.score(predictions, tested.data);
  const pooled = { pooledRisk, warnings: poolingWarnings(metric, tested) };
  if (hasSmallFolds(tested)) return pooled;
  const foldRisks = new Float64Array(tested.starts.length - 1).map((_, fold) =>
    scorePart(metric, predictions, tested, testsOf(tested, fold))
  );
  return foldRisks.some(Number.isNaN) ? pooled : { pooledRisk, foldRisks };
}

/** Without the folds that were left out of the mean. */
export function definedRisks(foldRisks: Float64Array): Float64Array {
  // A sum is NaN if any term is, and is far quicker than asking each of a million.
  return Number.isNaN(sum(foldRisks)) ? foldRisks.filter((risk) => !Number.isNaN(risk)) : foldRisks;
}

function scoreWhole(metric: Metric, predictions: Predictions, tested: Tested): Score {
  const byClass = classScoringOf(metric);
  const { pooledRisk, foldRisks, warnings } = byClass
    ? scoreClassFolds(metric.name, byClass, predictions, tested)
    : scoreFolds(metric, predictions, tested);
  if (!foldRisks) return { risk: pooledRisk, pooledRisk, foldRisks: new Float64Array(0), warnings };
  const weights = foldWeights(tested)?.filter((_, fold) => !Number.isNaN(foldRisks[fold]));
  return { risk: meanRisk(definedRisks(foldRisks), weights), pooledRisk, foldRisks, warnings };
}

/** Scores fold by fold, or on the pooled predictions if the folds cannot tell. The risk is never NaN. */
export function scorePredictions(metric: Metric, predictions: Predictions, tested: Tested): Score {
  const score = metric.rowLosses
    ? scoreLosses(metric.rowLosses(predictions, tested.data), tested)
    : scoreWhole(metric, predictions, tested);
  if (typeof score.risk === "number" && !Number.isNaN(score.risk)) return score;

  const absent = classScoringOf(metric) ? absentClasses(tested.data) : [];
  const cause = absent.length > 0
    ? `they lack the ${nameClasses(absent)}`
    : `it is ${quote(score.risk)}, as when they lack a class, have one target value or weigh nothing`;
  throw new RangeError(
    `Cannot compute ${quote(metric.name)} on the ${counted(tested.order.length, "tested row")}: ${cause}; ` +
      "test more rows, or choose another loss",
  );
}

/** Passes on the doubts about a score to the verb's result. */
export function warnOfScore({ warnings = [] }: Score, job: Job): void {
  for (const warning of warnings) job.warn(warning);
}

/**
 * The usual standard error of a tuning curve: the spread of the fold risks over √k. Splits that test the rows `times`
 * times over count only for as many as would test them once.
 */
export function splitStandardError(foldRisks: Float64Array, times = 1): number | undefined {
  const risks = definedRisks(foldRisks);
  const error = Math.sqrt(sampleVariance(risks) * Math.max(1, times) / risks.length);
  return risks.length > 1 && Number.isFinite(error) ? error : undefined;
}
