import type { NewRows } from "../../data/new_rows.ts";
import { Chart } from "../../display/chart.ts";
import type { Layer } from "../../display/layer_data.ts";
import type { Summary } from "../../display/summary.ts";
import { normalQuantile } from "../../numeric/distributions.ts";
import { multiplyVector, rowOf } from "../../numeric/matrix.ts";
import { addScaled, countBelow, dot, gather } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { formatNumber, quote } from "../../runtime/text.ts";
import { type CurvePoint, Estimate, type Inference, type Interval } from "../estimate.ts";
import type { LinearState } from "../linear/single_index.ts";
import type { ModelParts } from "../model.ts";
import type { Baseline, StratumHazard } from "./baseline.ts";
import { covariatesOf, featuresOf, type RiskSetOptions, strataOf } from "./risk_sets.ts";

export interface CoxState extends LinearState {
  readonly inference?: Inference;
  /** Files of the first release have none. */
  readonly baseline?: Baseline;
}

/** Whom a curve is for. */
interface Subject {
  readonly name: string;
  readonly stratum: StratumHazard;
  /** The covariates less their means. */
  readonly centered: Float64Array;
  readonly offset: number;
}

const MOST_CURVES = 8;
const MOST_BANDS = 3;
// A step is drawn once the curve has fallen by one of these, which is about a pixel.
const DRAWN_LEVELS = 200;

/** A fitted Cox model. Its coefficients are log hazard ratios, and `predict` gives x·β plus any offset. */
export class CoxEstimate extends Estimate<number> {
  readonly #options: RiskSetOptions;
  readonly #state: CoxState;

  /** @internal */
  constructor(parts: ModelParts<CoxState>, options: RiskSetOptions) {
    super(parts, parts.state.inference!);
    this.#options = options;
    this.#state = parts.state;
  }

  /** The factor on the hazard for one more unit of each covariate, in its column's own units, with its interval. */
  hazardRatios(level: number = 0.95): Interval[] {
    checkValue("hazardRatios", "level", level, is.fraction);
    const covariates = covariatesOf(this.parts, this.#options);
    return this.intervals(level).map(({ name, estimate, lower, upper }, at) => {
      const ratio = (log: number): number => Math.exp(log / this.parts.coding.features[covariates[at]].scale);
      return { name, estimate: ratio(estimate), lower: ratio(lower), upper: ratio(upper) };
    });
  }

  /**
   * For each row, its chance of surviving past each of `times`: by default, the times of failure in its stratum.
   * Intervals are formed on the log cumulative hazard, so stay in [0, 1].
   */
  survival(rows: NewRows, times?: ArrayLike<number>, level: number = 0.95): CurvePoint[][] {
    if (times !== undefined) checkValue("survival", "times", times, is.listOf(is.number));
    checkValue("survival", "level", level, is.fraction);
    return this.#subjectsOf(rows).map((subject) => this.#curve(subject, times ?? subject.stratum.times, level));
  }

  /** The survival curves of some rows with 95% bands; by default, of a row with the mean covariates in each stratum. */
  plotSurvival(rows?: NewRows): Chart {
    const all = rows === undefined ? this.#averageSubjects() : this.#subjectsOf(rows);
    const shown = all.slice(0, MOST_CURVES);
    const hasBands = shown.length <= MOST_BANDS;
    const notes = [
      rows === undefined && "At the mean of every covariate",
      all.length > shown.length && `The first ${shown.length} of ${all.length} curves`,
      hasBands ? "With 95% pointwise bands" : `Bands are drawn for up to ${MOST_BANDS} curves`,
    ];
    const layers = shown.map((subject) => this.#layers(subject, shown.length > 1 ? subject.name : undefined));
    return Chart.xy({
      title: "Survival under the Cox model",
      subtitle: notes.filter(Boolean).join(". "),
      x: { title: this.parts.coding.target! },
      y: { title: "Chance of surviving", domain: [0, 1] },
      layers: [...hasBands ? layers.map(({ band }) => band) : [], ...layers.map(({ line }) => line)],
    });
  }

  #layers(subject: Subject, name: string | undefined): { band: Layer; line: Layer } {
    const { times, lastTime, logHazards } = subject.stratum;
    const logRatio = this.#logRatio(subject);
    const levels = logHazards.map((log) => Math.floor(DRAWN_LEVELS * Math.exp(-Math.exp(log + logRatio))));
    const steps = times.filter((_, at) => levels[at] !== levels[at - 1]);
    const start = { at: Math.min(0, times[0] ?? 0), estimate: 1, lower: 1, upper: 1 };
    const curve = [start, ...this.#curve(subject, [...steps, lastTime], 0.95)];
    // A band has no steps of its own, so each level is given at both its ends.
    const corners = curve.flatMap((point, i) => [point, { ...point, at: curve[i + 1]?.at ?? point.at }]);
    const pick = (points: CurvePoint[], field: keyof CurvePoint): number[] => points.map((point) => point[field]);
    return {
      band: { mark: "band", name, x: pick(corners, "at"), y: pick(corners, "lower"), y2: pick(corners, "upper") },
      line: { mark: "step", name, x: pick(curve, "at"), y: pick(curve, "estimate") },
    };
  }

  #logRatio({ centered, offset }: Subject): number {
    return dot(centered, this.inference.coefficients) + offset;
  }

  #curve(subject: Subject, times: ArrayLike<number>, level: number): CurvePoint[] {
    const { stratum, centered } = subject;
    const { covariance } = this.inference;
    const logRatio = this.#logRatio(subject);
    const quantile = normalQuantile((1 + level) / 2);
    return Array.from(times, (at) => {
      if (at > stratum.lastTime) {
        throw new RangeError(
          `Cannot give survival at ${at}: a Cox model says nothing past the longest follow-up; ` +
            `ask for times up to ${stratum.lastTime}`,
        );
      }
      const earlier = countBelow(stratum.times, at);
      const step = stratum.times[earlier] === at ? earlier : earlier - 1;
      if (step < 0) return { at, estimate: 1, lower: 1, upper: 1 };
      const gradient = addScaled(centered.slice(), rowOf(stratum.means, step), -1);
      const variance = stratum.variances[step] + Math.max(0, dot(gradient, multiplyVector(covariance, gradient)));
      const halfWidth = quantile * Math.sqrt(variance);
      const survivalAt = (shift: number): number => Math.exp(-Math.exp(stratum.logHazards[step] + logRatio + shift));
      return { at, estimate: survivalAt(0), lower: survivalAt(halfWidth), upper: survivalAt(-halfWidth) };
    });
  }

  #baseline(): Baseline {
    if (this.#state.baseline) return this.#state.baseline;
    throw new TypeError("Cannot give survival curves: this model was saved without its baseline hazard; fit it again");
  }

  #subjectsOf(rows: NewRows): Subject[] {
    const { center, strata } = this.#baseline();
    const data = this.encode(rows);
    const covariates = covariatesOf(data, this.#options);
    const keys = strataOf(data, this.#options.strata);
    return Array.from({ length: data.rowCount }, (_, row) => {
      const key = keys?.[row] ?? 0;
      // Undoing a scale leaves rounding in a key.
      const stratum = strata.find((one) => one.key === key) ?? strata.find((one) => Math.abs(one.key - key) < 1e-9);
      if (!stratum) {
        throw new RangeError(
          `Cannot give survival for row ${row + 1}: no row was fitted with ${this.#stratumName(key)}, so that ` +
            `stratum has no baseline hazard; use a known value of ${quote(this.#options.strata)}`,
        );
      }
      const centered = addScaled(gather(data.row(row), covariates), center, -1);
      return { name: `Row ${row + 1}`, stratum, centered, offset: data.offset?.[row] ?? 0 };
    });
  }

  #averageSubjects(): Subject[] {
    const { center, meanOffset: offset, strata } = this.#baseline();
    const centered = new Float64Array(center.length);
    return strata.map((stratum) => ({ name: this.#stratumName(stratum.key), stratum, centered, offset }));
  }

  #stratumName(key: number): string {
    const { strata: column } = this.#options;
    const { features, categories } = this.parts.coding;
    const levels = categories.find((category) => category.column === column)?.levels;
    if (!levels) return `${column} = ${formatNumber(Number(key.toFixed(9)))}`;
    const indicator = featuresOf(this.parts, column)[Math.round(key) - 1];
    return `${column} = ${features[indicator]?.level ?? levels[0]}`;
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    const records = this.hazardRatios().map(({ name, estimate, lower, upper }) => (
      { name, hazardRatio: estimate, lower, upper }
    ));
    return { ...summary, tables: [...summary.tables ?? [], { caption: "Hazard ratios, with 95% intervals", records }] };
  }
}
