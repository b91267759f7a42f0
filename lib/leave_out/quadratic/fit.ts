import type { Matrix } from "../../numeric/matrix.ts";
import { dot, standardDeviation } from "../../numeric/vector.ts";
import { multiplyBlocks } from "./cluster_blocks.ts";
import { regressAll, residualsOf } from "./design.ts";
import type { LeaveOutEstimate } from "./estimate.ts";
import { applyForm } from "./forms.ts";
import type { Leverages, QuadraticProblem } from "./leverages.ts";
import type { Spectrum } from "./spectrum.ts";
import type { SplitSample } from "./split_sample.ts";
import type { QuadraticStatistic } from "./statistic.ts";

/** All that depends on the design alone, and so serves any number of outcomes. */
export interface PreparedProblem {
  readonly problem: QuadraticProblem;
  readonly leverages: Leverages;
  /** One for each form, if standard errors are wanted. */
  readonly spectra?: readonly Spectrum[];
  /** For the split-sample variance of a lone form: the pair weights of its statistic, then of its remainder. */
  readonly split?: SplitSample & { readonly weights: readonly Matrix[] };
}

/** An outcome on the design's units. */
export interface UnitOutcome {
  readonly y: Float64Array;
  /** The sum of squares of the rows that each unit pools. */
  readonly within?: Float64Array;
}

/** An outcome with its least-squares fit. */
export interface OutcomeFit extends UnitOutcome {
  readonly coefficients: Float64Array;
  readonly residuals: Float64Array;
  /** The errors of predicting each unit from a fit without it. */
  readonly heldOut: Float64Array;
  /** Without clusters, an unbiased estimate of each unit's error variance. It may be negative. */
  readonly variances: Float64Array;
}

export function statisticOf({ problem, leverages }: PreparedProblem, index: number): QuadraticStatistic {
  return { problem, index, weights: leverages.forms[index].weights, without: [] };
}

export function fitOutcome(
  { problem: { design }, leverages: { inverse } }: PreparedProblem,
  outcome: UnitOutcome,
): OutcomeFit {
  const { y, within } = outcome;
  const [coefficients] = regressAll(design, [y]);
  const residuals = residualsOf(design, y, coefficients);
  const heldOut = multiplyBlocks(design, inverse, residuals);
  const variances = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) variances[i] = y[i] * heldOut[i] + (within ? within[i] * inverse[i] : 0);
  return { y, within, coefficients, residuals, heldOut, variances };
}

/** The standard error that the estimates without each batch give. */
function jackknifeError(estimates: number[]): number {
  return standardDeviation(estimates) * (estimates.length - 1) / Math.sqrt(estimates.length);
}

/** The point estimates of form `index`. `errorVariance` is the usual estimate, for the homoskedastic one. */
export function pointEstimate(
  prepared: PreparedProblem,
  index: number,
  fitted: OutcomeFit,
  errorVariance: number,
): LeaveOutEstimate {
  const { design, forms } = prepared.problem;
  const { weights, trace, deviations } = prepared.leverages.forms[index];
  const { y, within, coefficients, residuals } = fitted;
  const bias = (blocks: ArrayLike<number>): number =>
    dot(y, multiplyBlocks(design, blocks, residuals)) + (within ? dot(within, blocks) : 0);
  const plugIn = dot(coefficients, applyForm(design, forms, index, coefficients));
  return {
    leaveOut: plugIn - bias(weights),
    plugIn,
    homoskedastic: plugIn - trace * errorVariance,
    ...deviations && { projectionError: jackknifeError(deviations.map(bias)) },
  };
}
