import type { Label } from "../data/column.ts";
import type { Table } from "../data/table.ts";
import type { Chart } from "../display/chart.ts";
import { Result } from "../display/result.ts";
import type { Summary } from "../display/summary.ts";
import { describeLearner } from "../learners/describe.ts";
import { type Learner, taskOf } from "../learners/learner.ts";
import type { PredictThresholdOptions } from "../learners/threshold.ts";
import { followUpOf, traitsOf } from "../learners/traits.ts";
import { toRows } from "../numeric/matrix.ts";
import { gather, type Numbers, range, toArray } from "../numeric/vector.ts";
import type { Job } from "../runtime/job.ts";
import { checkValue, is } from "../runtime/options.ts";
import { formatNumber, quote } from "../runtime/text.ts";
import { type CalibrationCurve, calibrationCurve, type CalibrationOptions } from "./diagnostics/calibration.ts";
import type { RocOptions } from "./diagnostics/class_curves.ts";
import type { Classified, Ranked } from "./diagnostics/classified.ts";
import { type ConfusionMatrix, confusionMatrix } from "./diagnostics/confusion.ts";
import { type PrecisionRecallCurve, precisionRecallCurve } from "./diagnostics/precision_recall.ts";
import { predictionTable } from "./diagnostics/prediction_table.ts";
import { predictionChart, type Regressed, residualChart } from "./diagnostics/residuals.ts";
import { type RocCurve, rocCurve } from "./diagnostics/roc.ts";
import { type Evidence, type RiskInterval, riskInterval } from "./intervals.ts";
import { describePredicted, predictedBy } from "./metric.ts";
import { classScoringOf, labelOf } from "./metrics/classification.ts";
import { warnOfScore } from "./scoring.ts";

/** What a {@linkcode HeldOutResult} is made from. */
export interface HeldOutParts {
  readonly learner: Learner;
  /** One for each metric, the main one first. */
  readonly evidence: readonly Evidence[];
  /** To be added to each metric's risk. */
  readonly corrections?: readonly number[];
  readonly warnings: readonly string[];
}

/** A threshold may be for the first of two classes, while a metric that names none is of the second. */
function warnOfOtherClass(learner: Learner, { metric, tested }: Evidence, job: Job): void {
  const { positive } = traitsOf(learner);
  const scoring = classScoringOf(metric);
  const second = tested?.data.classes?.[1];
  if (positive === undefined || positive === second || !scoring || scoring.positive !== undefined) return;
  if (scoring.name === "auc" || scoring.name === "balanced-accuracy") return;
  job.warn(
    `The threshold is for ${quote(positive)}, but ${quote(metric.name)} is that of ${quote(second)}; ` +
      `use metric(${quote(scoring.name)}, { positive: ${quote(positive)} })`,
  );
}

/** Passes on the doubts about each score, of which the first is the main one. */
export function warnOfEvidence(learner: Learner, evidence: readonly Evidence[], job: Job): void {
  for (const one of evidence) {
    warnOfScore(one.score, job);
    warnOfOtherClass(learner, one, job);
  }
  if (Number.isFinite(evidence[0].score.risk)) return;
  job.warn("The risk is infinite, as the loss of some held-out row is; smooth more, or choose another loss");
}

function same(a: Numbers | undefined, b: Numbers | undefined): boolean {
  if (a === b) return true;
  if (!a || !b || a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function testedAlike({ tested: a }: Evidence, { tested: b }: Evidence): boolean {
  if (!a || !b) return false;
  return same(a.order, b.order) && same(a.starts, b.starts) && same(a.rows, b.rows) &&
    (["y", "weights", "groups"] as const).every((part) => same(a.data[part], b.data[part]));
}

/** Scores and predictions of rows that were not trained on: what the results of `crossValidate` and `evaluate` share. */
export abstract class HeldOutResult extends Result {
  /**
   * The score under the first loss. Over folds, it is the mean of the fold means, and with weights a fold counts by the
   * mean of its positive weights.
   */
  readonly risk: number;
  /** The name of the first loss. */
  readonly loss: string;
  /** The risk under each loss, by name. */
  readonly scores: Readonly<Record<string, number>>;
  readonly #learner: Learner;
  readonly #evidence: readonly Evidence[];
  #testedRows?: number[];
  #sourceRows?: number[];
  #predictions?: Label[];
  #probabilities?: number[][];
  #rowLosses?: number[];

  /** @internal */
  constructor({ learner, evidence, corrections, warnings }: HeldOutParts) {
    super({ warnings });
    this.#learner = learner;
    this.#evidence = evidence;
    this.scores = Object.fromEntries(
      evidence.map(({ metric, score }, i) => [metric.name, score.risk + (corrections?.[i] ?? 0)]),
    );
    this.loss = evidence[0].metric.name;
    this.risk = this.scores[this.loss];
  }

  /** The dataset's row of each held-out prediction. Plain folds test each row once, and this is then 0, 1, 2, ... */
  get testedRows(): readonly number[] | undefined {
    const [{ tested }] = this.#evidence;
    return this.#testedRows ??= tested && toArray(tested.rows ?? range(tested.order.length));
  }

  /** For each of `testedRows`, its position from 0 in the table that it came from, before any rows were dropped. */
  get sourceRows(): readonly number[] | undefined {
    const [{ tested }] = this.#evidence;
    return this.#sourceRows ??= tested && toArray(tested.data.sourceRows);
  }

  /** The held-out prediction for each of `testedRows`. Files, shards and some closed forms give none. */
  get predictions(): readonly Label[] | undefined {
    const [{ predictions }] = this.#evidence;
    const classes = this.#classes;
    return this.#predictions ??= predictions && toArray(predictions.values).map((value) => classes?.[value] ?? value);
  }

  /** For each of `testedRows`, the held-out chance of each of the classes, in their order, if the learner has any. */
  get probabilities(): readonly (readonly number[])[] | undefined {
    const values = this.#evidence[0].predictions?.probabilities;
    const columns = this.#classes?.length ?? 1;
    return this.#probabilities ??= values && toRows({ rows: values.length / columns, columns, values });
  }

  /** The first loss for each of `testedRows`, if it is a mean over rows. */
  get rowLosses(): readonly number[] | undefined {
    const { losses } = this.#evidence[0].score;
    return this.#rowLosses ??= losses && toArray(losses);
  }

  get #classes(): readonly Label[] | undefined {
    const [{ tested }] = this.#evidence;
    return tested && taskOf(this.#learner, tested.data) === "classification" ? tested.data.classes : undefined;
  }

  /**
   * An interval for the risk, on new rows, of the model that was evaluated, or the mean risk of those that
   * cross-validation fitted. It allows for groups, weights and rows that were tested more than once. Over folds, it
   * assumes that no one training row changes a model much.
   */
  interval(level: number = 0.95): RiskInterval {
    return this.#interval(level, this.risk);
  }

  /** As {@linkcode interval}, for this risk minus that of another learner or model on the same rows, folds and loss. */
  difference(other: HeldOutResult, level: number = 0.95): RiskInterval {
    const rule = is.rule("a result of crossValidate or evaluate", (value) => value instanceof HeldOutResult);
    checkValue("difference", "other", other, rule);
    if (other.loss !== this.loss) {
      throw new RangeError(`Cannot compare ${quote(this.loss)} with ${quote(other.loss)}: give both runs one "loss"`);
    }
    if (!testedAlike(this.#evidence[0], other.#evidence[0])) {
      throw new RangeError(
        `Cannot pair runs that tested different rows: give both the same Dataset, "folds" and "seed"`,
      );
    }
    return this.#interval(level, this.risk - other.risk, other.#evidence[0]);
  }

  #interval(level: number, estimate: number, other?: Evidence): RiskInterval {
    checkValue("interval", "level", level, is.fraction);
    const interval = riskInterval(estimate, level, this.#evidence[0], other);
    if (interval) return interval;
    throw new RangeError(
      `Cannot give an interval for ${quote(this.loss)}: a loss is infinite, or too few rows, groups or periods were ` +
        "tested, in all or of one class; test more, or choose another loss",
    );
  }

  /**
   * A row for each held-out prediction: its `sourceRow`, its `fold` if there are several, the `actual` and `predicted`
   * values, and the probability of each class. `writeCsv` writes it.
   */
  predictionTable(): Table {
    const { tested, predictions } = this.#kept("a table of predictions");
    const hasTarget = ["regression", "classification"].includes(taskOf(this.#learner, tested.data));
    return predictionTable(tested, predictions, { classes: this.#classes, hasTarget });
  }

  /** Each held-out prediction of a number against its actual value. */
  plotPredictions(): Chart {
    return predictionChart(this.#regressed("predicted against actual values"));
  }

  /** Each held-out residual, which is the actual value less the predicted one, against the prediction. */
  plotResiduals(): Chart {
    return residualChart(this.#regressed("residuals"));
  }

  /** How often each class was taken for each other, over the held-out predictions or at another `threshold`. */
  confusionMatrix(options: PredictThresholdOptions = {}): ConfusionMatrix {
    return confusionMatrix(this.#classified("a confusion matrix"), options);
  }

  /** The ROC curve of the held-out probabilities. */
  rocCurve(options: RocOptions = {}): RocCurve {
    return rocCurve(this.#withProbabilities("a ROC curve"), options);
  }

  /** Precision against recall as the threshold on the held-out probabilities moves. It suits a rare class. */
  precisionRecallCurve(options: RocOptions = {}): PrecisionRecallCurve {
    return precisionRecallCurve(this.#withProbabilities("a precision-recall curve"), options);
  }

  /** How often a class occurs against the held-out probability that it was given. */
  calibrationCurve(options: CalibrationOptions = {}): CalibrationCurve {
    return calibrationCurve(this.#withProbabilities("a calibration curve"), options);
  }

  #kept(what: string): Required<Pick<Evidence, "tested" | "predictions">> {
    const [{ tested, predictions }] = this.#evidence;
    if (tested && predictions) return { tested, predictions };
    throw new TypeError(
      `Cannot make ${what}: this route kept no predictions; run it on a Dataset with "method" set to "refit"`,
    );
  }

  #regressed(what: string): Regressed {
    const learner = this.#learner;
    const { tested: { data }, predictions: { values } } = this.#kept(`a chart of ${what}`);
    const predicted = predictedBy(learner, data);
    if (typeof predicted === "string" && predicted !== "value" && predicted !== "lifetime") {
      const cure = predicted === "class" ? "confusionMatrix().plot() or calibrationCurve().plot()" : "plot()";
      throw new TypeError(`Cannot plot ${what}: the learner predicts ${describePredicted(predicted)}; use ${cure}`);
    }
    if ((data.event || predicted === "lifetime") && followUpOf(learner, data).events.includes(0)) {
      throw new TypeError(`Cannot plot ${what}: some times are censored, so they are not known; use plot()`);
    }
    const rows = range(data.rowCount).filter((row) => data.weights?.[row] !== 0);
    const target = data.targetName ?? "y";
    return { learner: describeLearner(learner), target, actual: gather(data.y, rows), predicted: gather(values, rows) };
  }

  #classified(what: string): Classified {
    const { tested, predictions } = this.#kept(what);
    const classes = this.#classes;
    if (!classes) throw new TypeError(`Cannot make ${what}: the learner is no classifier; use one`);
    const { positive } = traitsOf(this.#learner);
    return { learner: describeLearner(this.#learner), data: tested.data, tested, classes, positive, ...predictions };
  }

  #withProbabilities(what: string): Ranked {
    const { probabilities, ...classified } = this.#classified(what);
    if (probabilities) return { ...classified, probabilities };
    throw new TypeError(`Cannot make ${what}: the learner gives no probabilities; use one that does`);
  }

  /**
   * What each metric is called in summaries and on axes.
   * @internal
   */
  protected labels(): string[] {
    return this.#evidence.map(({ metric }) => labelOf(metric, this.#classes));
  }

  /**
   * The 95% interval of the metric at this position, if it has one.
   * @internal
   */
  protected intervalOf(position: number): RiskInterval | undefined {
    const evidence = this.#evidence[position];
    return riskInterval(this.scores[evidence.metric.name], 0.95, evidence);
  }

  /**
   * Each score under its label, with the interval of the first.
   * @internal
   */
  protected scoreFacts(labels: readonly string[]): Summary["facts"] {
    const [first, ...others] = this.#evidence.map(({ metric }, i) => [labels[i], this.scores[metric.name]]);
    const interval = this.intervalOf(0);
    const cause = Number.isFinite(this.risk) ? "too few were tested" : "a loss is infinite";
    const ends = interval && `${formatNumber(interval.lower)} to ${formatNumber(interval.upper)} (${interval.method})`;
    return Object.fromEntries([first, ["95% interval", ends ?? `none, as ${cause}`], ...others]);
  }
}
