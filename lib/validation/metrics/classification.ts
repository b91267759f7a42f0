import type { Label } from "../../data/column.ts";
import type { Dataset } from "../../data/dataset.ts";
import type { Predictions } from "../../learners/predictions.ts";
import { positiveCodes } from "../../learners/threshold.ts";
import { addScaled, mean } from "../../numeric/vector.ts";
import type { Metric } from "./protocol.ts";
import { meanLoss } from "./mean_loss.ts";
import {
  averagePrecision,
  averagePrecisionInfluences,
  rocArea,
  rocAreaInfluences,
  thresholdCounts,
} from "./ranking.ts";

/** The weight of the rows that are of one class, that are predicted to be, and that are both. */
interface ClassCounts {
  actual: number;
  predicted: number;
  hits: number;
}

function classCounts({ values }: Predictions, { y, weights, classes }: Dataset): ClassCounts[] {
  const counts = classes!.map(() => ({ actual: 0, predicted: 0, hits: 0 }));
  for (let i = 0; i < y.length; i++) {
    const weight = weights ? weights[i] : 1;
    counts[y[i]].actual += weight;
    counts[values[i]].predicted += weight;
    if (values[i] === y[i]) counts[y[i]].hits += weight;
  }
  return counts;
}

/** What each rate divides its hits by. */
const DENOMINATORS = {
  precision: (_actual: number, predicted: number): number => predicted,
  recall: (actual: number): number => actual,
  f1: (actual: number, predicted: number): number => (actual + predicted) / 2,
};

type RateName = keyof typeof DENOMINATORS;

/** NaN says that these rows are too few to tell. A class that is there but never predicted has precision 0. */
function rateOf(name: RateName, { hits, actual, predicted }: ClassCounts): number {
  if (name === "precision" && predicted === 0 && actual > 0) return 0;
  return hits / DENOMINATORS[name](actual, predicted);
}

/** A metric's part for one class: its score, and each row's influence on that. */
interface ClassScore {
  readonly score: number;
  influences(): Float64Array;
}

type ClassScorer = (predictions: Predictions, data: Dataset, codes: readonly number[]) => ClassScore[];

function rateScorer(name: RateName): ClassScorer {
  return (predictions, data, codes) => {
    const counts = classCounts(predictions, data);
    return codes.map((code) => {
      const score = rateOf(name, counts[code]);
      const total = DENOMINATORS[name](counts[code].actual, counts[code].predicted);
      const influenceOf = (actual: number, predicted: number): number =>
        total && (actual * predicted - score * DENOMINATORS[name](actual, predicted)) / total;
      const influences = (): Float64Array =>
        data.y.map((truth, row) => influenceOf(+(truth === code), +(predictions.values[row] === code)));
      return { score, influences };
    });
  };
}

function rankingScorer(scoreOf: typeof rocArea, influencesOf: typeof rocAreaInfluences): ClassScorer {
  return ({ probabilities }, data, codes) =>
    codes.map((code) => {
      const counts = thresholdCounts(probabilities!, code, data);
      return { score: scoreOf(counts), influences: () => influencesOf(counts, code, data.y) };
    });
}

const SCORERS: Record<ClassScoring["name"], ClassScorer> = {
  "precision": rateScorer("precision"),
  "recall": rateScorer("recall"),
  "f1": rateScorer("f1"),
  "balanced-accuracy": rateScorer("recall"),
  "auc": rankingScorer(rocArea, rocAreaInfluences),
  "average-precision": rankingScorer(averagePrecision, averagePrecisionInfluences),
};

const LABELS = {
  "precision": "Precision",
  "recall": "Recall",
  "f1": "F1",
  "auc": "AUC",
  "average-precision": "Average precision",
};

/** The metrics that single out a class. */
export type ClassMetricName = keyof typeof LABELS;

export const CLASS_METRIC_NAMES = Object.keys(LABELS) as ClassMetricName[];

const SUCCESS_RATE = { direction: "maximize", range: [0, 1] } as const;

/** How a built-in metric is made up of one score for each class. */
export interface ClassScoring {
  readonly name: ClassMetricName | "balanced-accuracy";
  readonly positive?: Label;
  /** Whether it ranks rows by their chances, and does not count predicted classes. */
  readonly isRanking: boolean;
  /** The classes that it averages over. */
  codesOf(classes: readonly Label[]): number[];
  /** The score of each of those; NaN where these rows cannot tell. */
  scoresOf(predictions: Predictions, data: Dataset): number[];
}

// Known by the function, so that a renamed copy of a metric is still found, and one that scores differently is not.
const scorings = new WeakMap<Metric["score"], ClassScoring>();

export function classScoringOf(metric: Metric): ClassScoring | undefined {
  return scorings.get(metric.score);
}

/** The mean of the scores that are defined; NaN if none is. */
export function meanOfDefined(scores: readonly number[]): number {
  return mean(scores.filter((score) => !Number.isNaN(score)));
}

function meanOverClasses(name: ClassScoring["name"], label: string, positive?: Label): Metric {
  const codesOf: ClassScoring["codesOf"] = (classes) =>
    name === "balanced-accuracy" ? [...classes.keys()] : positiveCodes(classes, positive);
  const partsOf = (predictions: Predictions, data: Dataset): ClassScore[] =>
    SCORERS[name](predictions, data, codesOf(data.classes!));
  const scoresOf: ClassScoring["scoresOf"] = (predictions, data) =>
    partsOf(predictions, data).map(({ score }) => score);
  const score: Metric["score"] = (predictions, data) => meanOfDefined(scoresOf(predictions, data));
  const influences: Metric["influences"] = (predictions, data) => {
    const defined = partsOf(predictions, data).filter(({ score }) => !Number.isNaN(score));
    const total = new Float64Array(data.rowCount);
    for (const part of defined) addScaled(total, part.influences(), 1 / defined.length);
    return total;
  };
  const isRanking = name === "auc" || name === "average-precision";
  scorings.set(score, { name, positive, isRanking, codesOf, scoresOf });
  const extras = isRanking ? ["probabilities"] as const : [];
  return { name, label, ...SUCCESS_RATE, isByClass: true, extras, score, influences };
}

/** A bare number or boolean would not read as a class. */
export function describeClass(label: Label): string {
  return typeof label === "string" ? label : `class ${label}`;
}

export function classMetric(name: ClassMetricName, positive?: Label): Metric {
  const label = LABELS[name] + (positive === undefined ? "" : ` of ${describeClass(positive)}`);
  return meanOverClasses(name, label, positive);
}

/** What summaries and axes call a metric. It names the class that is meant, where the user left that to the default. */
export function labelOf(metric: Metric, classes?: readonly Label[]): string {
  const scoring = classScoringOf(metric);
  if (!classes || !scoring || scoring.positive !== undefined || scoring.name === "balanced-accuracy") {
    return metric.label;
  }
  if (classes.length > 2) return `${metric.label}, mean over classes`;
  // Two classes have the same AUC.
  return scoring.name === "auc" ? metric.label : `${metric.label} of ${describeClass(classes[1])}`;
}

function errors({ values, tieLosses }: Predictions, { y }: Dataset): Float64Array {
  const losses = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) losses[i] = +(values[i] !== y[i]);
  return tieLosses ? addScaled(losses, tieLosses, 1) : losses;
}

/** Half the squared distance to the true class, which for two classes is (chance − outcome)². */
function brierLosses({ probabilities }: Predictions, { y, classes }: Dataset): Float64Array {
  const count = classes!.length;
  return y.map((truth, i) => {
    let total = 0;
    for (let c = 0; c < count; c++) total += (probabilities![i * count + c] - +(c === truth)) ** 2;
    return total / 2;
  });
}

function logLosses({ probabilities }: Predictions, { y, classes }: Dataset): Float64Array {
  const count = classes!.length;
  const losses = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) losses[i] = -Math.log(Math.max(Number.EPSILON, probabilities![i * count + y[i]]));
  return losses;
}

function deviances(predictions: Predictions, data: Dataset): Float64Array {
  const losses = logLosses(predictions, data);
  return addScaled(losses, losses, 1);
}

/** The default first. */
export function classificationMetrics(): Metric[] {
  const extras = ["probabilities"] as const;
  return [
    meanLoss("error-rate", "Error rate", errors, { range: [0, 1] }),
    meanLoss(
      "accuracy",
      "Accuracy",
      (predictions, data) => errors(predictions, data).map((loss) => 1 - loss),
      SUCCESS_RATE,
    ),
    meanOverClasses("balanced-accuracy", "Balanced accuracy"),
    ...CLASS_METRIC_NAMES.map((name) => classMetric(name)),
    meanLoss("log-loss", "Log loss", logLosses, { extras }),
    meanLoss("brier", "Brier score", brierLosses, { extras, range: [0, 1] }),
    meanLoss("deviance", "Mean deviance", deviances, { extras }),
  ];
}
