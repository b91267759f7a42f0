import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { densityBars } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { settledOnAllRows } from "../../learners/prepare.ts";
import type { DataLimits } from "../../learners/shortcuts.ts";
import { logChoose } from "../../numeric/special.ts";
import { type Numbers, toArray } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { counted, formatNumber } from "../../runtime/text.ts";
import { describeRoute } from "../cross_validation.ts";
import { labelOf } from "../metrics/classification.ts";
import { countSplits } from "../splitters/exhaustive.ts";
import { unitsOf } from "../splitters/units.ts";
import { deviationOf } from "./bounds.ts";
import type { LeavePOutMethod, LeavePOutRun } from "./risks.ts";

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

function describeGap({ difference, standardError }: RiskGap): string {
  const error = standardError === undefined ? "" : `, standard error ${formatNumber(standardError)}`;
  return formatNumber(difference) + error;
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
  /** With the method "newton-step", the held-out rows of the splits that had to be refitted. */
  declare readonly refittedRows?: number;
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
  readonly #run: LeavePOutRun;

  /** @internal */
  constructor(fields: Fields<LeavePOutResult>, run: LeavePOutRun) {
    super(fields);
    this.#run = run;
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
    return deviationOf(this.#run, this, 1 - level, limits);
  }

  /** Each row's mean loss, with rows counted from 0; or the risk alone if the splits were sampled. */
  override toRecords(): Row[] {
    return this.rowLosses?.map((loss, row) => ({ row, loss })) ??
      [{ p: this.p, risk: this.risk, monteCarloError: this.monteCarloError ?? null }];
  }

  /** How the loss is spread over the rows; or the risk with its Monte-Carlo error. */
  override plot(): Chart {
    const title = `Leave-${this.p}-out: ${this.learner}`;
    const label = labelOf(this.#run.metric, this.#run.data.classes);
    const { risk, rowLosses } = this;
    if (rowLosses) {
      const bars = densityBars(rowLosses);
      const width = bars.x2![0] - (bars.x![0] as number);
      const counts = toArray(bars.y as Numbers).map((height) => Math.round(height * width * rowLosses.length));
      return Chart.xy({
        title,
        subtitle: "Each row's mean loss over the splits that hold it out",
        x: { title: `${label} of a row` },
        y: { title: "Rows" },
        layers: [{ ...bars, y: counts, name: "Rows" }, { mark: "rule", x: [risk], name: "Risk", dashed: true }],
      });
    }

    const margin = 2 * (this.monteCarloError ?? 0);
    const y = [`p = ${this.p}`];
    return Chart.xy({
      title,
      subtitle: margin ? "With two Monte-Carlo errors either way" : undefined,
      x: { title: label },
      y: { title: "Held out" },
      layers: [{ mark: "rule", x: [risk - margin], x2: [risk + margin], y }, { mark: "point", x: [risk], y }],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { count, noun } = unitsOf(this.#run.data);
    const share = this.sampledSplits ? `${formatNumber(this.sampledSplits)} of the` : "all";
    return {
      title: `Leave-${this.p}-out: ${this.learner}`,
      facts: {
        [labelOf(this.#run.metric, this.#run.data.classes)]: this.risk,
        "Monte-Carlo error": this.monteCarloError,
        "Standard error": this.standardError,
        "Bias from holding out": this.bias,
        "Difference from the other": this.versus && describeGap(this.versus),
        Splits: `${share} ${describeSplits(count, this.p)} ways to hold out ${this.p} of ${counted(count, noun)}`,
        "Settled on all rows": settledOnAllRows(this.#run.learner),
        "Refitted rows": this.refittedRows,
        Method: describeRoute(this.method, this.exact),
      },
      tables: this.classRisks &&
        [{ records: this.classRisks.map(({ label, rows, risk }) => ({ class: String(label), rows, risk })) }],
    };
  }
}
