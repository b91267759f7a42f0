import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { applyCutoff, cutoffOf, type PredictThresholdOptions, THRESHOLD_RULES } from "../../learners/threshold.ts";
import { sum } from "../../numeric/vector.ts";
import { checkOptions } from "../../runtime/options.ts";
import { formatNumber } from "../../runtime/text.ts";
import { describeClass } from "../metrics/classification.ts";
import type { Classified } from "./classified.ts";

const MOST_ANNOTATED_CLASSES = 12;

/** How often each class was taken for each other. */
export class ConfusionMatrix extends Result<ConfusionMatrix> {
  /** The learner in words, with any threshold that was asked for. */
  declare readonly learner: string;
  /** The labels, in the order of the rows and columns of `counts`. */
  declare readonly classes: readonly Label[];
  /** `counts[truth][prediction]`: a number of held-out predictions, or their weight. */
  declare readonly counts: readonly (readonly number[])[];

  /** One record for each pair of a true and a predicted class. */
  override toRecords(): Row[] {
    return this.classes.flatMap((truth, i) =>
      this.classes.map((prediction, j) => ({ truth, prediction, count: this.counts[i][j] }))
    );
  }

  /** The counts as a heat map. */
  override plot(): Chart {
    const labels = this.classes.map(String);
    return Chart.heatMap({
      title: "Confusion matrix",
      subtitle: `Held-out predictions of ${this.learner}`,
      x: { title: "Predicted class", labels },
      y: { title: "True class", labels },
      color: { title: "Rows" },
      values: this.counts,
      annotate: labels.length <= MOST_ANNOTATED_CLASSES,
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const shareOf = (hits: number, counts: readonly number[]): number | null => sum(counts) ? hits / sum(counts) : null;
    const records = this.classes.map((truth, i) => ({
      truth,
      ...Object.fromEntries(this.classes.map((label, j) => [`as ${label}`, this.counts[i][j]])),
      recall: shareOf(this.counts[i][i], this.counts[i]),
      precision: shareOf(this.counts[i][i], this.counts.map((row) => row[i])),
    }));
    return { title: `Confusion matrix of ${this.learner}`, tables: [{ records }] };
  }
}

/** The predicted classes, and the rule that gave them if it is not the learner's own. */
function calledClasses(
  classified: Classified,
  options: PredictThresholdOptions,
): { values: Float64Array; rule: string } {
  const { classes, values, probabilities } = classified;
  const named = classified.positive !== undefined && options.threshold !== undefined;
  const cutoff = cutoffOf(named ? { ...options, positive: options.positive ?? classified.positive } : options, classes);
  if (!cutoff) return { values, rule: "" };
  if (!probabilities) {
    throw new TypeError(`Cannot use a "threshold": the learner gives no probabilities; use one that does`);
  }
  const rule = `, calling ${describeClass(classes[cutoff.code])} from a chance of ${formatNumber(cutoff.threshold)}`;
  return { values: applyCutoff(probabilities, cutoff), rule };
}

export function confusionMatrix(classified: Classified, options: PredictThresholdOptions): ConfusionMatrix {
  checkOptions("confusionMatrix", options, THRESHOLD_RULES);
  const { learner, data: { y, weights }, classes } = classified;
  const { values, rule } = calledClasses(classified, options);
  const counts = classes.map(() => classes.map(() => 0));
  for (let i = 0; i < y.length; i++) counts[y[i]][values[i]] += weights?.[i] ?? 1;
  return new ConfusionMatrix({ learner: learner + rule, classes, counts, warnings: [] });
}
