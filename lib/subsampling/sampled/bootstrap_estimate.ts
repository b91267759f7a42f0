import type { Summary } from "../../display/summary.ts";
import { Estimate, type Inference, type Interval } from "../../learners/estimate.ts";
import type { ModelParts } from "../../learners/model.ts";
import { quantile } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";

/** The fit to one subsample. */
export interface BootstrapFit {
  /** Its coefficients. */
  readonly coefficients: readonly number[];
  /** Their standard errors about the fit to all the rows, from this subsample alone. */
  readonly subsamplingErrors: readonly number[];
}

export interface BootstrapReport {
  readonly fits: readonly BootstrapFit[];
  readonly spread: readonly number[];
  readonly expectedSpread: readonly number[];
  readonly bias: readonly number[];
}

/** The mean of many subsample fits. Its standard errors count the data's error, the subsampling and the bias. */
export class SubsampleBootstrap extends Estimate<number> {
  /** The fit to each subsample. */
  declare readonly fits: readonly BootstrapFit[];
  /** The standard deviation of each coefficient over `fits`: the error of one subsample, not that of their mean. */
  declare readonly spread: readonly number[];
  /** What first-order theory says `spread` should be. */
  declare readonly expectedSpread: readonly number[];
  /** The bias of a subsample's fit about the fit to all the rows. More replicates do not shrink it. */
  declare readonly bias: readonly number[];

  /** @internal */
  constructor(parts: ModelParts, inference: Inference, report: BootstrapReport) {
    super(parts, inference);
    Object.assign(this, report);
  }

  /** Bootstrap-t intervals for the fit to all the rows, from the one subsample at `replicate` in `fits`. */
  studentizedIntervals(level: number = 0.95, replicate: number = 0): Interval[] {
    checkValue("studentizedIntervals", "level", level, is.fraction);
    checkValue("studentizedIntervals", "replicate", replicate, is.integer(0, this.fits.length - 1));
    const { coefficients, subsamplingErrors } = this.fits[replicate];
    return this.names.map((name, j) => {
      const full = this.coefficients[j] - this.bias[j];
      const estimate = coefficients[j];
      if (this.standardErrors[j] === Infinity) return { name, estimate, lower: -Infinity, upper: Infinity };
      const ratios = this.fits.map((fit) => (fit.coefficients[j] - full) / (fit.subsamplingErrors[j] || Infinity));
      const bound = (probability: number): number => estimate - quantile(ratios, probability) * subsamplingErrors[j];
      return { name, estimate, lower: bound((1 + level) / 2), upper: bound((1 - level) / 2) };
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    const records = this.names.map((name, j) => ({
      name,
      spread: this.spread[j],
      expectedSpread: this.expectedSpread[j],
      bias: this.bias[j],
    }));
    return {
      ...summary,
      tables: [...summary.tables!, { caption: "One subsample, about the fit to all rows", records }],
    };
  }
}
