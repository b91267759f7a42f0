import type { Dataset } from "../../data/dataset.ts";
import type { Summary } from "../../display/summary.ts";
import { toRows } from "../../numeric/matrix.ts";
import { Estimate, type Inference } from "../estimate.ts";
import { type LinearState, linearState } from "../linear/single_index.ts";
import type { ModelParts } from "../model.ts";
import { type Correlation, dispersionOf } from "./correlation.ts";
import type { GeeFit } from "./gee_fit.ts";

export interface GeeState extends LinearState {
  readonly inference: Inference;
  readonly correlation: Correlation;
  readonly dispersion: number;
  readonly subjectCount: number;
}

/** A fitted GEE. Its coefficients describe the population mean. */
export class GeeEstimate extends Estimate {
  /** The working correlation: of any two rows, of neighbouring visits, or as a matrix by visit. */
  readonly correlation: number | readonly (readonly number[])[];
  /** The mean squared Pearson residual. */
  readonly dispersion: number;
  /** The number of subjects fitted. */
  readonly subjectCount: number;

  /** @internal */
  constructor(parts: ModelParts<GeeState>) {
    super(parts, parts.state.inference);
    const { correlation, dispersion, subjectCount } = parts.state;
    this.correlation = correlation.kind === "matrix" ? toRows(correlation.matrix) : correlation.rho;
    this.dispersion = dispersion;
    this.subjectCount = subjectCount;
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    const correlation = typeof this.correlation === "number" ? this.correlation : undefined;
    const facts = { "Subjects fitted": this.subjectCount, Correlation: correlation, Dispersion: this.dispersion };
    return { ...summary, facts: { ...summary.facts, ...facts } };
  }
}

/** The state of a fit to the features at `covariates`. The others get a slope of 0. */
export function geeState(fit: GeeFit, inference: Inference, data: Dataset, covariates: Int32Array): GeeState {
  const fitted = linearState(inference.coefficients, fit.index.intercept);
  const slopes = new Float64Array(data.featureCount);
  covariates.forEach((feature, j) => slopes[feature] = fitted.slopes[j]);
  return {
    intercept: fitted.intercept,
    slopes,
    inference,
    correlation: fit.correlation,
    dispersion: dispersionOf(fit.terms),
    subjectCount: fit.terms.subjects.count,
  };
}
