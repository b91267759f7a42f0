import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Summary } from "../../display/summary.ts";
import { describeLearner } from "../describe.ts";
import { termNames } from "../estimate.ts";
import { Model, type ModelParts } from "../model.ts";
import type { LinearState } from "./single_index.ts";

const MOST_PLOTTED = 30;

/** A fitted linear model whose penalty biases its coefficients, so that they come without standard errors. */
export class LinearModel<Prediction extends Label = Label> extends Model<Prediction> {
  /** The name of each coefficient; the intercept comes first, if there is one. */
  readonly names: readonly string[];
  /** The coefficients, on the scale of the dataset that was fitted. */
  readonly coefficients: readonly number[];

  /** @internal */
  constructor(parts: ModelParts<LinearState>, hasIntercept: boolean) {
    super(parts);
    this.names = termNames(this.featureNames, hasIntercept);
    const { intercept, slopes } = parts.state;
    this.coefficients = hasIntercept ? [intercept, ...slopes] : [...slopes];
  }

  /** The name and estimate of each coefficient. */
  override toRecords(): Row[] {
    return this.names.map((name, j) => ({ name, estimate: this.coefficients[j] }));
  }

  /** The largest slopes. */
  override plot(): Chart {
    const { slopes } = this.parts.state as LinearState;
    const shown = [...slopes.keys()].sort((a, b) => Math.abs(slopes[b]) - Math.abs(slopes[a])).slice(0, MOST_PLOTTED);
    return Chart.xy({
      title: `Coefficients of ${describeLearner(this.parts.learner)}`,
      subtitle: slopes.length > MOST_PLOTTED ? `The largest ${MOST_PLOTTED} of ${slopes.length}` : undefined,
      x: { title: "Coefficient" },
      y: { title: "Feature" },
      layers: [{ mark: "bar", x: shown.map((j) => slopes[j]), y: shown.map((j) => this.featureNames[j]) }],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { title, facts } = super.summary();
    const records = this.toRecords().filter(({ estimate }) => estimate !== 0);
    const dropped = this.names.length - records.length;
    return {
      title,
      facts: { ...facts, "Coefficients at zero": dropped || undefined },
      tables: records.length ? [{ records }] : [],
    };
  }
}
