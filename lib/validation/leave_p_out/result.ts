import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { densityBars } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { DataLimits } from "../../learners/shortcuts.ts";
import { logChoose } from "../../numeric/special.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import type { Metric } from "../metric.ts";
import { countSplits } from "../splitters/exhaustive.ts";
import { unitsOf } from "../splitters/units.ts";
import { deviationOf, type Subject } from "./bounds.ts";
import type { LeavePOutMethod } from "./risks.ts";

/** A difference of two risks. */
export interface RiskGap {
  /** This learner's risk minus the other's. */
  readonly difference: number;
  /** Its standard error, unless the estimate of the variance was negative. */
  readonly standardError?: number;
}

/** The mean loss of the rows of one class. */
export interface ClassRisk {
  /** The class. */
  readonly label: Label;
  /** Its rows. */
  readonly rows: number;
  /** Their mean loss. For two classes, the two error rates give the exact confusion matrix. */
  readonly risk: number;
}

/** C(n, p), which may be far past the largest number. */
function describeSplits(n: number, p: number): string {
  const digits = logChoose(n, p) / Math.LN10;
  const power = Math.floor(digits);
  return digits < 12 ? formatNumber(countSplits(n, p)) : `${(10 ** (digits - power)).toFixed(1)} × 10^${power}`;
}

/** What {@linkcode leavePOut} found. */
export class LeavePOutResult extends Result<LeavePOutResult> {
  /** The learner, with its settings. */
  declare readonly learner: string;
  /** The rows held out in each split, or the groups if the data have groups. */
  declare readonly p: number;
  /** The name of the loss. */
  declare readonly loss: string;
  /** The mean held-out loss over all splits. It estimates the risk of training on n − p rows. */
  declare readonly risk: number;
  /** How it was got. */
  declare readonly method: LeavePOutMethod;
  /** Whether it equals, to rounding, refitting on every split. */
  declare readonly exact: boolean;
  /** Each row's mean loss over the splits that hold it out, unless the splits were sampled. */
  declare readonly rowLosses?: readonly number[];
  /** The risk within each class, for a classifier with `rowLosses`. */
  declare readonly classRisks?: readonly ClassRisk[];
  /** How many splits were drawn, if there were too many to try all. */
  declare readonly sampledSplits?: number;
  /** The standard error that comes from sampling the splits. */
  declare readonly monteCarloError?: number;
  /** The standard error of the risk over new data sets of this size, where one can be estimated. */
  declare readonly standardError?: number;
  /** For a density, the estimated amount by which the risk exceeds that of training on all rows. */
  declare readonly bias?: number;
  /** For nearest neighbours, a bound on that amount. */
  declare readonly biasBound?: number;
  /** The comparison with the `versus` learner. */
  declare readonly versus?: RiskGap;
  readonly #subject: Subject;
  readonly #metric: Metric;

  /** @internal */
  constructor(fields: Fields<LeavePOutResult>, subject: Subject) {
    super(fields);
    this.#subject = subject;
    this.#metric = subject[2];
  }

  /**
   * With chance `level`, the risk is within this of its expectation. It is far wider than a confidence interval.
   *
   * Any learner with a bounded loss has Hoeffding's bound, which is of use only when p is near n. Two-class nearest
   * neighbours have one that narrows with n at any p, and so has ridge with no intercept, given `limits`. The narrowest
   * is returned, widened if the splits were sampled. Data with groups or weights are refused.
   */
  deviationBound(level: number = 0.95, limits?: DataLimits): number {
    checkValue("deviationBound", "level", level, is.fraction);
    const { p, risk, method, exact, sampledSplits } = this;
    return deviationOf(this.#subject, { p, risk, method, exact, sampledSplits }, 1 - level, limits);
  }

  /** Each row's mean loss, with rows counted from 0; or the risk alone if the splits were sampled. */
  override toRecords(): Row[] {
    return this.rowLosses?.map((loss, row) => ({ row, loss })) ??
      [{ p: this.p, risk: this.risk, monteCarloError: this.monteCarloError ?? null }];
  }

  /** How the loss is spread over the rows; or the risk with its Monte-Carlo error. */
  override plot(): Chart {
    const title = `Leave-${this.p}-out: ${this.learner}`;
    const { label } = this.#metric;
    const reach = 2 * (this.monteCarloError ?? 0);
    if (this.rowLosses) {
      const bars = densityBars(this.rowLosses);
      const width = bars.x2![0] - (bars.x![0] as number);
      const counts = Array.from(
        bars.y as ArrayLike<number>,
        (height) => Math.round(height * width * this.rowLosses!.length),
      );
      return Chart.xy({
        title,
        subtitle: "Each row's mean loss over the splits that hold it out",
        x: { title: `${label} of a row` },
        y: { title: "Rows" },
        layers: [{ ...bars, y: counts, name: "Rows" }, { mark: "rule", x: [this.risk], name: "Risk", dashed: true }],
      });
    }
    const y = [`p = ${this.p}`];
    return Chart.xy({
      title,
      subtitle: reach ? "With two Monte-Carlo errors either way" : undefined,
      x: { title: label },
      y: { title: "Held out" },
      layers: [{ mark: "rule", x: [this.risk - reach], x2: [this.risk + reach], y }, {
        mark: "point",
        x: [this.risk],
        y,
      }],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { count, noun } = unitsOf(this.#subject[1]);
    const all = describeSplits(count, this.p);
    const { versus } = this;
    return {
      title: `Leave-${this.p}-out: ${this.learner}`,
      facts: {
        [this.#metric.label]: this.risk,
        "Monte-Carlo error": this.monteCarloError,
        "Standard error": this.standardError,
        "Bias from holding out": this.bias,
        "Difference from the other": versus && formatNumber(versus.difference) +
            (versus.standardError === undefined ? "" : `, standard error ${formatNumber(versus.standardError)}`),
        Splits: `${
          this.sampledSplits ? `${formatNumber(this.sampledSplits)} of the` : "all"
        } ${all} ways to hold out ${this.p} of ${counted(count, noun)}`,
        Method: `${this.method}, ${this.exact ? "exact" : "approximate"}`,
      },
      tables: this.classRisks &&
        [{ records: this.classRisks.map(({ label, rows, risk }) => ({ class: String(label), rows, risk })) }],
    };
  }
}
