import { type Coding, sourceColumns } from "../data/coding.ts";
import type { Label } from "../data/column.ts";
import { checkDataset, type Dataset } from "../data/dataset.ts";
import { encodeNewRows, encodeWithout, type NewRows, type OnUnseen } from "../data/new_rows.ts";
import type { Chart } from "../display/chart.ts";
import type { Row } from "../display/format.ts";
import { Result } from "../display/result.ts";
import type { Summary } from "../display/summary.ts";
import { toRows } from "../numeric/matrix.ts";
import { toArray } from "../numeric/vector.ts";
import { checkOptions } from "../runtime/options.ts";
import { quote } from "../runtime/text.ts";
import { dependenceChart } from "./dependence/chart.ts";
import { type ModelPlotOptions, PLOT_RULES } from "./dependence/options.ts";
import { keptRows, type RowSample, sampleRows } from "./dependence/row_sample.ts";
import { describeLearner } from "./describe.ts";
import { type Learner, nameOf, taskOf } from "./learner.ts";
import {
  encodeNoting,
  PREDICT_RULES,
  predictNewRows,
  type PredictOptions,
  refuseUnseen,
  UNSEEN_RULES,
  type UnseenOptions,
} from "./new_predictions.ts";
import type { Extra, Predictions } from "./predictions.ts";
import { checkNewRowsComplete } from "./prepare.ts";
import { type FeatureSpan, featureSpans, profiles } from "./profile.ts";
import { traitsOf } from "./traits.ts";
import { type LevelWeights, levelWeightsOf } from "./unseen_levels.ts";

/** What a model is made of. All but the learner is plain data, if the learner is built in. */
export interface ModelParts<State = unknown> {
  readonly learner: Learner<State>;
  readonly state: State;
  readonly coding: Coding;
  readonly spans: readonly FeatureSpan[];
  /** What a new level is averaged over. Files of format 1 lack it. */
  readonly levelWeights?: readonly LevelWeights[];
  readonly rowCount: number;
  readonly warnings: readonly string[];
  /** For a density of rescaled features, the volume of their unit cube in the user's units. */
  readonly unitVolume?: number;
  /** A few training rows, for the chart. They are never saved, and a model of shards has none. */
  readonly sample?: RowSample;
}

const MOST_GIVEN_ROWS = 1000;

function unitVolumeOf(learner: Learner, { features }: Coding): Pick<ModelParts, "unitVolume"> {
  const unitVolume = features.reduce((volume, { scale }) => volume * scale, 1);
  return learner.task === "density" && unitVolume !== 1 ? { unitVolume } : {};
}

/** The parts of a model whose `state` was learned from `data`. */
export function modelParts<State>(
  learner: Learner<State>,
  state: State,
  data: Dataset,
  warnings: readonly string[],
): ModelParts<State> {
  const { coding, rowCount } = data;
  return {
    learner,
    state,
    coding,
    spans: featureSpans(data),
    sample: keptRows(data),
    rowCount,
    warnings,
    levelWeights: levelWeightsOf(data),
    ...unitVolumeOf(learner, coding),
  };
}

/** What a kind of model predicts: numbers, or labels of any type. */
export type PredictionOf<Fitted extends Model> = Fitted extends Model<number> ? number : Label;

/** Options whose family, if they name one, is not one of classes. */
export type RegressionOptions<Options extends { readonly family?: string }> = Options & {
  readonly family?: Exclude<Options["family"], "binomial" | "multinomial">;
};

/** The learner's own kind of model, or the plain one. */
export function modelOf(parts: ModelParts): Model {
  return traitsOf(parts.learner).model?.(parts) ?? new Model(parts);
}

/** New rows have an offset if, and only if, the training rows had one. */
export function withOffsetOf({ offset }: Coding, rows: Dataset): Dataset {
  if (offset === undefined) return rows.offset ? rows.with({ offset: undefined }) : rows;
  if (rows.offset || rows.rowCount === 0) return rows;
  throw new RangeError(
    `Cannot predict without the offset ${quote(offset)}: pass records that hold it, or a Dataset with an "offset"`,
  );
}

/** A fitted learner. It takes new rows as the user has them, and codes and scales them as the training data were. */
export class Model<Prediction extends Label = Label> extends Result {
  /** The names of the features. */
  readonly featureNames: readonly string[];
  /** A classifier's labels, in the order of the columns of `probabilities`. */
  readonly classes?: readonly Label[];
  readonly #parts: ModelParts;

  /** @internal */
  constructor(parts: ModelParts) {
    super({ warnings: parts.warnings });
    this.#parts = parts;
    this.featureNames = parts.coding.features.map((feature) => feature.name);
    this.classes = taskOf(parts.learner, parts.coding) === "classification" ? parts.coding.classes : undefined;
  }

  /** @internal */
  get parts(): ModelParts {
    return this.#parts;
  }

  /** One prediction per row: a number, a density in the original units, or a class label as the user wrote it. */
  predict(rows: NewRows, options: PredictOptions = {}): Prediction[] {
    checkOptions("predict", options, PREDICT_RULES);
    const { values } = this.#predict(rows, options);
    const { classes } = this;
    if (!classes) return toArray(values) as Prediction[];
    const labels = new Array<Label>(values.length);
    for (let i = 0; i < values.length; i++) labels[i] = classes[values[i] | 0];
    return labels as Prediction[];
  }

  /** For each row, the chance of each of `classes`. */
  probabilities(rows: NewRows, options: UnseenOptions = {}): number[][] {
    checkOptions("probabilities", options, UNSEEN_RULES);
    const { values, probabilities } = this.#predict(rows, options, ["probabilities"]);
    return toRows({ rows: values.length, columns: this.classes!.length, values: probabilities! });
  }

  /** The predictive variance at each row, for learners that have one. */
  variances(rows: NewRows, options: UnseenOptions = {}): number[] {
    checkOptions("variances", options, UNSEEN_RULES);
    const { learner } = this.#parts;
    if (learner.variances) return toArray(this.#predict(rows, options, ["variances"]).variances!);
    throw new TypeError(`Cannot get variances from ${nameOf(learner)}: use a Gaussian-process learner`);
  }

  #predict(rows: NewRows, options: PredictOptions, extras: readonly Extra[] = []): Predictions {
    const encoded = encodeNoting(this.#parts.coding, options, (onUnseen) => this.encode(rows, onUnseen));
    return predictNewRows(this.#parts, encoded, extras, options);
  }

  /** @internal */
  protected encode(rows: NewRows, onUnseen: OnUnseen = refuseUnseen(this.#parts.coding)): Dataset {
    const { learner, coding } = this.#parts;
    const event = traitsOf(learner).censoring?.eventColumn(coding);
    const encoded = event === undefined
      ? encodeNewRows(rows, coding, onUnseen)
      : encodeWithout(event, rows, coding, onUnseen);
    const data = withOffsetOf(coding, encoded).with({ y: new Float64Array(0) });
    checkNewRowsComplete(learner, data);
    return data;
  }

  /** The prediction along the range of each of the first 1,000 features, with the others at their means. */
  override toRecords(): Row[] {
    return profiles(this.#parts).flatMap(({ feature, x, y }) =>
      x.map((value, i) => ({ feature, value, prediction: y[i] }))
    );
  }

  /** The partial dependence on some columns: the mean prediction when all rows are given one value of a column. */
  override plot(options: ModelPlotOptions = {}): Chart {
    checkOptions("plot", options, PLOT_RULES);
    const columns = typeof options.columns === "string" ? [options.columns] : options.columns;
    if (!options.data) {
      return dependenceChart(this.#parts, { columns, sample: this.#parts.sample, noun: "training row" });
    }
    const rows = this.encode(options.data);
    checkDataset("plot", rows);
    return dependenceChart(this.#parts, { columns, sample: sampleRows(rows, MOST_GIVEN_ROWS), noun: "row" });
  }

  /** @internal */
  protected override summary(): Summary {
    const { learner, rowCount, coding } = this.#parts;
    return {
      title: `Fitted ${describeLearner(learner)}`,
      facts: {
        Target: coding.target,
        Rows: rowCount,
        Features: (traitsOf(learner).readsColumns ? sourceColumns(coding) : this.featureNames).length,
        Classes: this.classes?.length,
      },
    };
  }
}
