import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { sum } from "../../numeric/vector.ts";
import type { Classified } from "./classified.ts";

const MOST_ANNOTATED_CLASSES = 12;

/** How often each class was taken for each other. */
export class ConfusionMatrix extends Result<ConfusionMatrix> {
  /** The learner, in words. */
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
    const records = this.classes.map((truth, i) => ({
      truth,
      ...Object.fromEntries(this.classes.map((label, j) => [`as ${label}`, this.counts[i][j]])),
      recall: sum(this.counts[i]) ? this.counts[i][i] / sum(this.counts[i]) : null,
    }));
    return { title: `Confusion matrix of ${this.learner}`, tables: [{ records }] };
  }
}

export function confusionMatrix({ learner, data: { y, weights }, classes, values }: Classified): ConfusionMatrix {
  const counts = classes.map(() => classes.map(() => 0));
  for (let i = 0; i < y.length; i++) counts[y[i]][values[i]] += weights?.[i] ?? 1;
  return new ConfusionMatrix({ learner, classes, counts, warnings: [] });
}
