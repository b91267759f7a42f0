import type { Dataset } from "../data/dataset.ts";
import type { LearnerTask } from "../learners/learner.ts";
import type { Extra, Predictions } from "../learners/predictions.ts";
import { mean } from "../numeric/vector.ts";
import { checkValue, is, type Rule } from "../runtime/options.ts";

/** A way to score predictions. */
export interface Metric {
  /** What `loss` options call it, and what closed forms know it by. */
  readonly name: string;
  /** What summaries and axes call it. */
  readonly label: string;
  /** Whether lower or higher is better. */
  readonly direction: "minimize" | "maximize";
  /** What it needs beyond plain predictions. */
  readonly extras?: readonly Extra[];
  /** Each row's loss, if the score is their weighted mean. */
  rowLosses?(predictions: Predictions, data: Dataset): Float64Array;
  /** The score of predictions for the rows of `data`. */
  score(predictions: Predictions, data: Dataset): number;
}

/** A metric, or the name of a built-in one. */
export type Loss = string | Metric;

function meanLoss(name: string, label: string, rowLosses: Required<Metric>["rowLosses"], extras?: Extra[]): Metric {
  const score: Metric["score"] = (predictions, data) => mean(rowLosses(predictions, data), data.weights);
  return { name, label, direction: "minimize", extras, rowLosses, score };
}

/** The metrics of each task, the default first. */
const METRICS: Record<LearnerTask, Metric[]> = {
  regression: [meanLoss("squared", "Mean squared error", ({ values }, { y }) => values.map((v, i) => (v - y[i]) ** 2))],
  classification: [
    meanLoss("error-rate", "Error rate", ({ values }, { y }) => values.map((v, i) => +(v !== y[i]))),
    meanLoss("brier", "Brier score", ({ probabilities }, { y, classes }) =>
      y.map((truth, i) => {
        let total = 0;
        for (let c = 0; c < classes!.length; c++) {
          total += (probabilities![i * classes!.length + c] - +(c === truth)) ** 2;
        }
        return total / 2;
      }), ["probabilities"]),
  ],
  density: [
    meanLoss("l2", "L2 loss", ({ values, squaredNorms }) => values.map((v, i) => squaredNorms![i] - 2 * v), [
      "squaredNorms",
    ]),
    meanLoss("log-loss", "Log loss", ({ values }) => values.map((v) => -Math.log(v))),
  ],
  clustering: [],
};

/** The rule for a `loss` option. */
export const LOSS_RULE: Rule = is.either(is.string, is.object);

/** The metric that a `loss` option of `verb` means for a task. */
export function metricOf(verb: string, loss: Loss | undefined, task: LearnerTask): Metric {
  if (typeof loss === "object") return loss;
  if (loss === undefined) return METRICS[task][0];
  checkValue(verb, "loss", loss, is.oneOf(...METRICS[task].map((metric) => metric.name)));
  return METRICS[task].find((metric) => metric.name === loss)!;
}
