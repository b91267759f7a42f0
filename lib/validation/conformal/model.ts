import type { Label } from "../../data/column.ts";
import { checkDataset, type Dataset } from "../../data/dataset.ts";
import { encodeNewRows, type NewRows } from "../../data/new_rows.ts";
import type { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Summary } from "../../display/summary.ts";
import { asksForDependence, type ModelPlotOptions } from "../../learners/dependence/options.ts";
import { nameOf } from "../../learners/learner.ts";
import { Model, modelOf, type ModelParts } from "../../learners/model.ts";
import {
  type EncodedRows,
  encodeNoting,
  predictNewRows,
  UNSEEN_RULES,
  type UnseenOptions,
} from "../../learners/new_predictions.ts";
import { EXTENSION, type ModelExtension } from "../../learners/saving/saved_model.ts";
import { toArray } from "../../numeric/vector.ts";
import { portable, register } from "../../runtime/built_ins.ts";
import { checkOptions } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import { thresholdOf } from "./adaptive.ts";
import { trackRows } from "./calibrate.ts";
import type { Calibration } from "./calibration.ts";
import { type IntervalFinder, intervalFinder } from "./intervals.ts";
import { intervalsWithUnseen, setsWithUnseen } from "./new_levels.ts";
import type { ConformalMethod } from "./options.ts";
import type { Calibrated } from "./predictor.ts";
import { strataOf } from "./rank.ts";
import { conformalSummary, coverageChart, coverageRecords, guaranteeOf } from "./report.ts";
import { type SetFinder, setFinder } from "./sets.ts";

const UNBOUNDED =
  `So many recent rows were missed that the next step must cover everything: intervals have no ends, and sets hold ` +
  `all classes, until "update" has seen more rows; a smaller "stepSize" makes this rarer`;

function withTrackerWarning(parts: ModelParts, { fits }: Calibration): ModelParts {
  const warnings = parts.warnings.filter((warning) => warning !== UNBOUNDED);
  const isUnbounded = fits.kind === "time" && thresholdOf(fits.tracker) === Infinity;
  return { ...parts, warnings: isUnbounded ? [...warnings, UNBOUNDED] : warnings };
}

/** A fitted model that also gives each new row an interval, or a set of classes, that holds its target at a stated rate. */
export class ConformalModel<Prediction extends Label = Label, Fitted extends Model = Model> extends Model<Prediction> {
  /** The share of new rows that it aims to cover. */
  readonly level: number;
  /** The least share that is proven. It is approximate for "out-of-bag", and that of the long run for "adaptive". */
  readonly guarantee: number;
  /** The method that was used. */
  readonly method: ConformalMethod;
  /** The learner's own model, which makes the predictions. Under "split" it has not seen the held-out rows. */
  readonly final: Fitted;
  readonly #calibrated: Calibrated;
  #findIntervals?: IntervalFinder;
  #findSets?: SetFinder;

  /** @internal */
  constructor(parts: ModelParts, calibration: Calibration) {
    super(withTrackerWarning(parts, calibration));
    const strata = strataOf(calibration.scores, calibration.level, this.classes?.length);
    this.#calibrated = { learner: parts.learner, state: parts.state, calibration, strata };
    this.level = calibration.level;
    this.guarantee = guaranteeOf(this.#calibrated);
    this.method = calibration.method;
    this.final = Object.freeze(modelOf(parts)) as Fitted;
  }

  /** For each row, the interval that holds its target at the stated rate. Only for a regressor. */
  predictIntervals(rows: NewRows, options: UnseenOptions = {}): { lower: number; upper: number }[] {
    if (this.classes) {
      throw new TypeError(`Cannot get intervals from ${nameOf(this.parts.learner)}: it classifies; use predictSets`);
    }
    const encoded = this.#encodeFor("predictIntervals", rows, options);
    this.#findIntervals ??= intervalFinder(this.#calibrated);
    const ends = intervalsWithUnseen(this.parts, this.#findIntervals, encoded, this.level);
    return toArray(ends.lower).map((lower, row) => {
      const upper = ends.upper[row];
      // An empty interval becomes a point, which can only cover more.
      const middle = (lower + upper) / 2;
      return lower > upper ? { lower: middle, upper: middle } : { lower, upper };
    });
  }

  /** For each row, the classes that hold its target at the stated rate, in the order of `classes`. It may be empty. */
  predictSets(rows: NewRows, options: UnseenOptions = {}): Prediction[][] {
    const { learner, calibration: { sets: rule } } = this.#calibrated;
    if (!rule) {
      throw new TypeError(`Cannot get sets from ${nameOf(learner)}: it predicts numbers; use predictIntervals`);
    }
    const encoded = this.#encodeFor("predictSets", rows, options);
    this.#findSets ??= setFinder(this.#calibrated, rule);
    const kept = setsWithUnseen(this.parts, this.#findSets, encoded, this.level);
    const included = rule.includePrediction ? predictNewRows(this.parts, encoded).values : undefined;
    const classes = this.classes as readonly Prediction[];
    return Array.from(
      { length: encoded.data.rowCount },
      (_, row) => classes.filter((_, code) => kept[row * classes.length + code] || code === included?.[row]),
    );
  }

  #encodeFor(method: string, rows: NewRows, options: UnseenOptions): EncodedRows {
    checkOptions(method, options, UNSEEN_RULES);
    return encodeNoting(this.parts.coding, options, (onUnseen) => this.encode(rows, onUnseen));
  }

  /**
   * For the method "adaptive": a model that has also seen how these later rows turned out. Its intervals or sets widen
   * after misses and narrow after hits. The learner is not fitted again, and this model stays as it is.
   */
  update(data: Dataset, options: UnseenOptions = {}): ConformalModel<Prediction, Fitted> {
    const { calibration } = this.#calibrated;
    const { fits } = calibration;
    if (fits.kind !== "time") {
      throw new TypeError(
        `Cannot update a model of the method "${this.method}": run conformal again, or on a dataset with a "time"`,
      );
    }
    const rows = this.#laterRows(data, fits.tracker.lastTime);
    const encoded = this.#encodeFor("update", data, options);
    const { values, probabilities } = predictNewRows(this.parts, encoded, this.classes ? ["probabilities"] : []);
    const { tracker } = trackRows(fits.tracker, { rows, outputs: [probabilities ?? values] }, calibration);
    const updated = new ConformalModel<Prediction, Fitted>(this.parts, {
      ...calibration,
      fits: { kind: "time", tracker },
    });
    return Object.freeze(updated) as ConformalModel<Prediction, Fitted>;
  }

  #laterRows(data: Dataset, lastTime = -Infinity): Dataset {
    checkDataset("update", data);
    const { coding } = this.parts;
    // New levels are judged when the rows are predicted.
    const rows = encodeNewRows(data, coding, () => {});
    if (data.targetName !== coding.target || rows.y.length === 0 || data.classes && !this.classes) {
      throw new RangeError(
        `Cannot update from these rows: they need the target ${quote(coding.target)}, ` +
          `holding ${this.classes ? "only classes that the model knows" : "numbers"}`,
      );
    }
    if (rows.time?.some((time) => time <= lastTime)) {
      throw new RangeError(`Cannot update from a time that the model has already seen: pass only later rows`);
    }
    return rows;
  }

  /** The coverage and the mean width or size on the held-out rows, by class, period or range of predictions. */
  override toRecords(): Row[] {
    return coverageRecords(this.#calibrated.calibration);
  }

  /** That coverage, beside the level. */
  override plot(options: ModelPlotOptions = {}): Chart {
    if (asksForDependence(options)) return super.plot(options);
    return coverageChart(this.#calibrated);
  }

  /** @internal */
  protected override summary(): Summary {
    return conformalSummary(this.#calibrated, this.parts.coding.target);
  }

  /** @internal */
  [EXTENSION](): ModelExtension {
    return conformalCalibration(this.#calibrated.calibration);
  }
}

function conformalCalibration(calibration: Calibration): ModelExtension {
  return portable("conformalCalibration", [calibration], {
    extend: (parts: ModelParts) => new ConformalModel(parts, calibration),
  });
}

register(import.meta.url, { conformalCalibration });
