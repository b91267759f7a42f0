import type { Label } from "../../data/column.ts";
import type { NewRows } from "../../data/new_rows.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { densityBars } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { Interval } from "../../learners/estimate.ts";
import type { Model } from "../../learners/model.ts";
import { normalDensity, studentQuantile } from "../../numeric/distributions.ts";
import { linearSpace, mean, quantile } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { formatNumber } from "../../runtime/text.ts";
import { type Traffic, trafficFacts } from "../link.ts";

/** What intervals are made from. */
export interface IntervalBasis {
  /** Replicates' deviations from the plug-in value: by bag, then by coefficient. None for Wald intervals. */
  readonly roots: readonly (readonly Float64Array[])[];
  readonly degrees: number;
}

/** A statistic over blocks of rows, with its uncertainty. */
export class BootstrapEstimate extends Result<BootstrapEstimate> implements Traffic {
  /** The name of each number of the statistic. */
  declare readonly names: readonly string[];
  /** The mean of the statistic over the blocks, weighted by their rows. */
  declare readonly coefficients: readonly number[];
  /** Standard errors about the true parameter. */
  declare readonly standardErrors: readonly number[];
  /** The covariance of the coefficients. */
  declare readonly covariance: readonly (readonly number[])[];
  /** The confidence level of the summary, and the default of `intervals`. */
  declare readonly level: number;
  /** Each block's rows, and the statistic on it. */
  declare readonly blocks: readonly { readonly rows: number; readonly values: readonly number[] }[];
  /** The replicates, each moved to be centred on the estimate. The jackknife has none. */
  declare readonly replicates: readonly (readonly number[])[];
  /** The replicates that were left out because the statistic was not defined on them. */
  declare readonly failedReplicates: number;
  /** How the uncertainty was got. */
  declare readonly method: string;
  /** Whether the estimate is the statistic of all the rows as one block. */
  declare readonly exact: boolean;
  /** How many times the shards were asked something and waited for. */
  declare readonly rounds: number;
  /** The numbers in all requests and replies. */
  declare readonly numbersSent: number;
  /** The bytes of all requests and replies that crossed a network; 0 for local shards. */
  declare readonly bytesSent: number;
  readonly #basis: IntervalBasis;
  readonly #model?: Model;

  /** @internal */
  constructor(fields: Fields<BootstrapEstimate>, basis: IntervalBasis, model?: Model) {
    super(fields);
    this.#basis = basis;
    this.#model = model;
  }

  /** Basic bootstrap intervals at a confidence `level`; Wald intervals where there are no replicates. */
  intervals(level: number = this.level): Interval[] {
    checkValue("intervals", "level", level, is.fraction);
    const { roots, degrees } = this.#basis;
    return this.names.map((name, j) => {
      const estimate = this.coefficients[j];
      const deviation = (probability: number): number =>
        roots.length
          ? mean(roots.map((bag) => quantile(bag[j], probability)))
          : studentQuantile(probability, degrees) * this.standardErrors[j];
      return {
        name,
        estimate,
        lower: estimate - deviation((1 + level) / 2),
        upper: estimate - deviation((1 - level) / 2),
      };
    });
  }

  /** Predictions from the coefficients, if the statistic is a learner. */
  predict(rows: NewRows): Label[] {
    if (this.#model) return this.#model.predict(rows);
    throw new TypeError("Cannot predict from a statistic: pass distributedBootstrap a learner, such as glm()");
  }

  /** Each estimate with its standard error and interval. */
  override toRecords(): Row[] {
    return this.intervals().map(({ name, estimate, lower, upper }, j) => ({
      name,
      estimate,
      standardError: this.standardErrors[j],
      lower,
      upper,
    }));
  }

  /** The replicates of up to four coefficients, with their normal approximations and the ends of the intervals. */
  override plot(): Chart {
    const alone = this.names.length === 1;
    const steps = linearSpace(-4, 4, 81);
    const charts = this.intervals().slice(0, 4).map(({ name, estimate, lower, upper }, j) => {
      const error = this.standardErrors[j];
      const bars = this.replicates.length ? [densityBars(this.replicates.map((r) => r[j]))] : [];
      return Chart.xy({
        title: name,
        subtitle: alone
          ? `${this.method}; the dashed lines end the ${formatNumber(100 * this.level)}% interval`
          : undefined,
        x: { title: "Value" },
        y: { title: "Density" },
        layers: [
          ...bars.map((layer) => ({ ...layer, muted: true })),
          {
            mark: "line",
            x: steps.map((z) => estimate + z * error),
            y: steps.map((z) => normalDensity(z) / (error || 1)),
          },
          { mark: "rule", x: [lower, upper], dashed: true },
        ],
        ...!alone && { width: 260, height: 160 },
      });
    });
    return alone ? charts[0] : Chart.grid(charts, { title: this.method });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: "Statistic over shards",
      facts: {
        Method: this.method,
        Blocks: this.blocks.length,
        Replicates: this.replicates.length || undefined,
        ...trafficFacts(this),
      },
      tables: [{ caption: `With ${formatNumber(100 * this.level)}% intervals`, records: this.toRecords() }],
    };
  }
}
