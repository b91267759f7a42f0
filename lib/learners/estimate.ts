import type { Label } from "../data/column.ts";
import { Chart } from "../display/chart.ts";
import type { Row } from "../display/format.ts";
import type { Layer } from "../display/layer_data.ts";
import type { Summary } from "../display/summary.ts";
import { normalQuantile, studentQuantile, studentTail } from "../numeric/distributions.ts";
import { diagonal, type Matrix, multiplyVector, toRows } from "../numeric/matrix.ts";
import { dot, toArray } from "../numeric/vector.ts";
import { checkValue, is } from "../runtime/options.ts";
import { counted, quote } from "../runtime/text.ts";
import { asksForDependence, type ModelPlotOptions } from "./dependence/options.ts";
import { Model, type ModelParts } from "./model.ts";

/** Coefficients and their uncertainty, as plain data. */
export interface Inference {
  readonly names: readonly string[];
  readonly coefficients: Float64Array;
  readonly covariance: Matrix;
  /** Coefficients that the data do not determine. Their standard errors are infinite. */
  readonly aliased?: readonly number[];
  /** Degrees of freedom for t intervals; normal intervals if absent. */
  readonly degrees?: number;
  /** `true` if the covariance allows for the groups of the rows. */
  readonly isClustered?: boolean;
  /** The classes that a multinomial's coefficients compare, if not all of the model's. */
  readonly classes?: readonly Label[];
  readonly method: string;
  readonly exact: boolean;
}

/** A confidence interval. */
export interface Interval {
  /** What was estimated. */
  readonly name: string;
  /** The point estimate. */
  readonly estimate: number;
  /** The lower end. */
  readonly lower: number;
  /** The upper end. */
  readonly upper: number;
}

/** A point of an estimated curve, with its pointwise confidence interval. */
export interface CurvePoint extends Omit<Interval, "name"> {
  /** Where the curve was evaluated. */
  readonly at: number;
}

const MOST_PLOTTED = 40;

// A covariance of more coefficients is copied into arrays only when it is read.
const MOST_COPIED_AT_ONCE = 300;

/** A fitted model with coefficients, standard errors and intervals. */
export class Estimate<Prediction extends Label = Label> extends Model<Prediction> {
  /** The name of each coefficient; the intercept comes first. */
  readonly names: readonly string[];
  /** The coefficients, on the scale of the dataset that was fitted. */
  readonly coefficients: readonly number[];
  /** Standard errors about the true parameter; Infinity where the data do not determine a coefficient. */
  readonly standardErrors: readonly number[];
  /** The covariance of the coefficients about the true parameter. */
  readonly covariance: readonly (readonly number[])[];
  /** How the estimate was got. */
  readonly method: string;
  /** Whether it equals, to rounding, the fit to all the rows. */
  readonly exact: boolean;
  readonly #inference: Inference;

  /** @internal */
  constructor(parts: ModelParts, inference: Inference) {
    super(parts);
    this.#inference = inference;
    this.names = inference.names;
    this.coefficients = toArray(inference.coefficients);
    this.standardErrors = toArray(diagonal(inference.covariance))
      .map((variance, j) => inference.aliased?.includes(j) ? Infinity : Math.sqrt(Math.max(0, variance)));
    const isLarge = inference.covariance.rows > MOST_COPIED_AT_ONCE;
    this.covariance = isLarge ? [] : toRows(inference.covariance);
    let rows: number[][] | undefined;
    if (isLarge) Object.defineProperty(this, "covariance", { get: () => rows ??= toRows(inference.covariance) });
    this.method = inference.method;
    this.exact = inference.exact;
  }

  /** @internal */
  get inference(): Inference {
    return this.#inference;
  }

  /** The classes that the coefficients compare, each with the first. */
  get #comparedClasses(): readonly Label[] {
    return this.#inference.classes ?? this.classes ?? [];
  }

  /** The class whose chance a positive coefficient raises, in words. */
  get #modelledClass(): string | undefined {
    const [first, ...others] = this.#comparedClasses;
    if (others.length === 0) return undefined;
    return `${others.length === 1 ? quote(others[0]) : "each class"} against ${quote(first)}`;
  }

  /** The term of a coefficient and, in a multinomial model, its class. Those are named "class: term". */
  #termOf(j: number): { class?: Label; name: string } {
    const others = this.#comparedClasses.slice(1);
    const label = others[Math.floor(j * others.length / this.names.length)];
    const prefix = `${label}: `;
    const name = this.names[j];
    return others.length > 0 && name.startsWith(prefix) ? { class: label, name: name.slice(prefix.length) } : { name };
  }

  /** Wald intervals at a confidence `level`, one per coefficient. */
  intervals(level: number = 0.95): Interval[] {
    checkValue("intervals", "level", level, is.fraction);
    const factor = studentQuantile((1 + level) / 2, this.#inference.degrees ?? Infinity);
    return this.names.map((name, j) => {
      const estimate = this.coefficients[j];
      const halfWidth = factor * this.standardErrors[j];
      return { name, estimate, lower: estimate - halfWidth, upper: estimate + halfWidth };
    });
  }

  /** The coefficient table, with 95% intervals and two-sided p-values. A perfect fit has no p-values. */
  override toRecords(): Row[] {
    return this.intervals().map(({ estimate, lower, upper }, j) => {
      const standardError = this.standardErrors[j];
      const size = Math.abs(estimate / standardError) || 0;
      const pValue = standardError === 0 ? null : 2 * studentTail(size, this.#inference.degrees ?? Infinity);
      return { ...this.#termOf(j), estimate, standardError, lower, upper, pValue };
    });
  }

  /** The coefficients worth drawing, with notes on those that are left out. */
  #plotted(): { shown: number[]; notes: string[] } {
    const all = [...this.names.keys()];
    const slopes = all.filter((j) => this.#termOf(j).name !== INTERCEPT);
    const terms = slopes.length ? slopes : all;
    const known = terms.filter((j) => this.standardErrors[j] < Infinity);
    const drawable = known.length ? known : terms;
    const unknown = terms.filter((j) => known.length > 0 && !known.includes(j));
    const size = (j: number): number => Math.abs(this.coefficients[j] / this.standardErrors[j]) || 0;
    const shown = drawable.toSorted((a, b) => size(b) - size(a)).slice(0, MOST_PLOTTED).sort((a, b) => a - b);
    const notes = [];
    if (shown.length < drawable.length) {
      notes.push(`The ${shown.length} of ${drawable.length} that are most standard errors from 0`);
    }
    if (unknown.length) notes.push(`${counted(unknown.length, "term")} without an interval left out`);
    return { shown, notes };
  }

  /** The coefficients with their 95% intervals. The intercept is left out unless it stands alone. */
  override plot(options: ModelPlotOptions = {}): Chart {
    if (asksForDependence(options)) return super.plot(options);
    const intervals = this.intervals();
    const { shown, notes } = this.#plotted();
    const byClass = Map.groupBy(shown, (j) => this.#termOf(j).class);
    const layers = [...byClass].flatMap(([label, terms]): Layer[] => {
      const pick = (field: "estimate" | "lower" | "upper"): number[] => terms.map((j) => intervals[j][field]);
      // The term comes first, as a long label is cut and the colour tells the class.
      const y = terms.map((j) => label === undefined ? this.names[j] : `${this.#termOf(j).name} (${label})`);
      const shared = { y, name: byClass.size > 1 ? String(label) : undefined };
      return [
        { mark: "rule", x: pick("lower"), x2: pick("upper"), ...shared },
        { mark: "point", x: pick("estimate"), ...shared },
      ];
    });
    return Chart.xy({
      title: "Coefficients with 95% intervals",
      subtitle: [...notes, this.method].join("; "),
      x: { title: this.#modelledClass ? `Coefficient for ${this.#modelledClass}` : "Coefficient" },
      y: { title: "Term" },
      layers: [{ mark: "rule", x: [0], muted: true }, ...layers],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { title, facts } = super.summary();
    return {
      title,
      facts: { ...facts, "Modelled class": this.#modelledClass, Method: this.method },
      tables: [{ caption: "Coefficients, with 95% intervals", records: this.toRecords() }],
    };
  }
}

/** The model of a learner whose `fit` leaves an inference in its state. A state made by its objective has none. */
export function estimateOf<Prediction extends Label>(
  parts: ModelParts<{ inference?: Inference }>,
): Estimate<Prediction> {
  return new Estimate(parts, parts.state.inference!);
}

/** The name of the constant term. */
export const INTERCEPT = "(intercept)";

/** The names of a linear model's coefficients. */
export function termNames(features: readonly string[], intercept: boolean): string[] {
  return intercept ? [INTERCEPT, ...features] : [...features];
}

/** Half the width of the normal interval for a function of the coefficients that has this `gradient`. */
export function waldHalfWidth({ covariance }: Inference, gradient: Float64Array, level: number): number {
  const variance = dot(gradient, multiplyVector(covariance, gradient));
  return normalQuantile((1 + level) / 2) * Math.sqrt(Math.max(0, variance));
}

/** A curve drawn over its confidence band. */
export function bandLayers(curve: readonly CurvePoint[]): Layer[] {
  const x = curve.map(({ at }) => at);
  return [
    { mark: "band", x, y: curve.map(({ lower }) => lower), y2: curve.map(({ upper }) => upper) },
    { mark: "line", x, y: curve.map(({ estimate }) => estimate) },
  ];
}

const MOST_LISTED = 5;

/** The names of the first few `terms`, and how many more there are. */
export function listTerms(terms: readonly number[], names: readonly string[]): string {
  const listed = terms.slice(0, MOST_LISTED).map((j) => quote(names[j])).join(", ");
  return terms.length > MOST_LISTED ? `${listed} and ${terms.length - MOST_LISTED} more` : listed;
}

/** For a fit from sums of products that are ill-conditioned. */
export const NEARLY_COLLINEAR =
  "Some features are nearly collinear, so the coefficients and their errors may be inaccurate; " +
  "drop one of them, or replace it by its difference from another";

/** Names the coefficients that the data do not determine. */
export function aliasedWarning(aliased: readonly number[], names: readonly string[]): string {
  return `${counted(aliased.length, "coefficient")} set to 0, as the feature is constant or a combination of earlier ` +
    `ones: ${listTerms(aliased, names)}`;
}
