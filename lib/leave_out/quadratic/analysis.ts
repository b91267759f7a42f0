import type { Matrix } from "../../numeric/matrix.ts";
import { dot, standardDeviation } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { parallelMap } from "../../runtime/parallel.ts";
import { multiplyBlocks } from "./cluster_blocks.ts";
import { costOf, regressAll, residualsOf } from "./design.ts";
import type { LeaveOutEstimate } from "./estimate.ts";
import { applyForm } from "./forms.ts";
import type { Leverages, Problem } from "./leverages.ts";
import { type Spectrum, spectrumOf } from "./spectrum.ts";
import { pairWeights, type Predictors, type SplitSample, splitSample } from "./split_sample.ts";
import { remainderOf, type Statistic } from "./statistic.ts";
import { uncertaintyOf } from "./uncertainty.ts";

/** All that depends on the design alone, and so serves any number of outcomes. */
export interface Prepared {
  readonly problem: Problem;
  readonly leverages: Leverages;
  /** One for each form, if standard errors are wanted. */
  readonly spectra?: readonly Spectrum[];
  /** For the split-sample variance of a lone form: the pair weights of its statistic, then of its remainder. */
  readonly split?: SplitSample & { readonly weights: readonly Matrix[] };
}

/** An outcome on the design's units. */
export interface Outcome {
  readonly y: Float64Array;
  /** The sum of squares of the rows that each unit pools. */
  readonly within?: Float64Array;
}

/** An outcome with its least-squares fit. */
export interface Fitted extends Outcome {
  readonly coefficients: Float64Array;
  readonly residuals: Float64Array;
  /** The errors of predicting each unit from a fit without it. */
  readonly heldOut: Float64Array;
  /** Without clusters, an unbiased estimate of each unit's error variance. It may be negative. */
  readonly variances: Float64Array;
}

export function statisticOf({ problem, leverages }: Prepared, index: number): Statistic {
  return { problem, index, weights: leverages.forms[index].weights, without: [] };
}

export function spectrumTask(problem: Problem, index: number, job: Job): Spectrum {
  return spectrumOf(problem, index, job.random("spectrum", index));
}

/** Adds what standard errors need: by sample splitting if `predictors` are given, and otherwise by smoothing. */
export async function withStandardErrors(prepared: Prepared, job: Job, predictors?: Predictors): Promise<Prepared> {
  const { problem, leverages } = prepared;
  const count = leverages.forms.length;
  const workload = { count, cost: costOf(problem.design, 100 * count), stage: "diagnostics" };
  const spectra = await parallelMap({ module: import.meta.url, run: spectrumTask }, problem, workload, job);
  if (!predictors) return { ...prepared, spectra };
  const split = splitSample(predictors);
  const whole = statisticOf(prepared, 0);
  const { weak } = spectra[0];
  const statistics = weak.length ? [whole, remainderOf(whole, leverages.inverse, weak)] : [whole];
  return { ...prepared, spectra, split: { ...split, weights: statistics.map((one) => pairWeights(one, split)) } };
}

export function fitOutcome({ problem: { design }, leverages: { inverse } }: Prepared, outcome: Outcome): Fitted {
  const { y, within } = outcome;
  const [coefficients] = regressAll(design, [y]);
  const residuals = residualsOf(design, y, coefficients);
  const heldOut = multiplyBlocks(design, inverse, residuals);
  const variances = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) variances[i] = y[i] * heldOut[i] + (within ? within[i] * inverse[i] : 0);
  return { y, within, coefficients, residuals, heldOut, variances };
}

/** The point estimates of form `index`. `errorVariance` is the usual estimate, for the homoskedastic one. */
export function pointEstimate(
  prepared: Prepared,
  index: number,
  fitted: Fitted,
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
    ...deviations && {
      projectionError: standardDeviation(deviations.map(bias)) * (deviations.length - 1) / Math.sqrt(deviations.length),
    },
  };
}

interface Request {
  readonly prepared: Prepared;
  readonly fitted: Fitted;
  readonly points: readonly LeaveOutEstimate[];
  readonly level: number;
}

export function uncertaintyTask(
  { prepared, fitted, points, level }: Request,
  index: number,
  job: Job,
): LeaveOutEstimate {
  const statistic = statisticOf(prepared, index);
  return { ...points[index], ...uncertaintyOf(prepared, statistic, fitted, points[index].leaveOut, level, job) };
}

/** The estimates of every form, with standard errors and intervals if those were prepared. */
export async function estimateForms(
  prepared: Prepared,
  fitted: Fitted,
  { errorVariance, level }: { errorVariance: number; level: number },
  job: Job,
): Promise<LeaveOutEstimate[]> {
  const { problem, leverages } = prepared;
  const count = leverages.forms.length;
  const points = leverages.forms.map((_, index) => pointEstimate(prepared, index, fitted, errorVariance));
  if (!prepared.spectra) return points;
  const forms = leverages.forms.map((form) => ({ ...form, deviations: undefined }));
  return await parallelMap(
    { module: import.meta.url, run: uncertaintyTask },
    { prepared: { ...prepared, leverages: { ...leverages, forms } }, fitted, points, level },
    { count, cost: costOf(problem.design, 20 * count), stage: "standard errors" },
    job,
  );
}
