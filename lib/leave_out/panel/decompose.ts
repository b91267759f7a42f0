import type { Fields } from "../../display/result.ts";
import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { multiply, multiplyVector, rowOf, transpose } from "../../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import {
  addScaled,
  dot,
  gather,
  mean,
  norm,
  type Numbers,
  sampleVariance,
  sum,
  toArray,
} from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { estimateForms, fitOutcome, type Fitted } from "../quadratic/analysis.ts";
import { regressAll, residualsOf } from "../quadratic/design.ts";
import type { LeaveOutEstimate } from "../quadratic/estimate.ts";
import { combine, type LeaveOutRegression, regressionResult } from "../quadratic/regression.ts";
import { removeControls, scaledMeans } from "./controls.ts";
import { collapse, totalsBy } from "./matches.ts";
import { readCovariates, readTarget } from "./panel.ts";
import type { Plan } from "./plan.ts";
import type { DerivedEstimate, LeaveOutVariance } from "./result.ts";

/** The least-squares effects, with the second kind centred over rows, and the usual estimate of the error variance. */
function fitEffects(
  { panel, levels, controls }: Plan,
  y: Float64Array,
  origin: number,
): { effects: Float64Array[]; errorVariance: number } {
  const { matches } = panel;
  const { means, within } = collapse(matches, y);
  const scaled = scaledMeans(matches, means);
  const [coefficients] = regressAll(levels, [scaled]);
  const firms = coefficients.subarray(matches.workerCount);
  const shift = firms.length ? mean(gather(firms, matches.firm), matches.sizes) : 0;
  const workers = coefficients.subarray(0, matches.workerCount).map((value) => value + shift + origin);
  const slopes = controls ? controls.names.length - controls.factor.aliased.length : 0;
  const degrees = y.length - matches.workerCount - (matches.firmCount - 1) - slopes;
  if (degrees < 1) {
    throw new RangeError("Cannot estimate the noise: the effects and controls fit every row; drop some controls");
  }
  return {
    effects: [workers, firms.map((value) => value - shift)].slice(0, panel.effects.length),
    errorVariance: (sum(within) + norm(residualsOf(levels, scaled, coefficients)) ** 2) / degrees,
  };
}

function derive(estimates: LeaveOutEstimate[], formula: (values: number[]) => number | undefined): DerivedEstimate {
  const by = (key: keyof DerivedEstimate): number | undefined => formula(estimates.map((estimate) => estimate[key]));
  return { leaveOut: by("leaveOut"), plugIn: by("plugIn"), homoskedastic: by("homoskedastic") };
}

function warnOfEstimates(variances: [string, LeaveOutEstimate][], correlation: number | undefined, job: Job): void {
  for (const [name, { leaveOut, standardError = Infinity, projectionError = 0 }] of variances) {
    if (leaveOut < 0) {
      job.warn(
        `The leave-out variance of ${quote(name)} effects is negative. It is unbiased and shown as it is: the true ` +
          "variance is small beside the noise",
      );
    }
    if (projectionError > standardError / 2) {
      job.warn(`The error of the random projections is over half a standard error; raise "replicates"`);
    }
  }
  if (Math.abs(correlation ?? 0) > 1) job.warn("The leave-out correlation is outside [−1, 1], as its parts are noisy");
}

/** The variance components of one outcome. */
export async function decompose(
  plan: Plan,
  target: string | Numbers,
  job: Job,
): Promise<{ fields: Fields<LeaveOutVariance>; fitted: Fitted }> {
  const { panel, route, prepared, controls, leaveOut, method, level } = plan;
  const y = readTarget(panel, target);
  const slopes = controls && removeControls(controls, y);
  const origin = plan.center ? mean(y) : 0;
  for (let i = 0; i < y.length; i++) y[i] -= origin;
  const { effects, errorVariance } = fitEffects(plan, y, origin);
  const fitted = fitOutcome(prepared, route.outcome(y));
  const estimates = await estimateForms(prepared, fitted, { errorVariance, level }, job);
  const variances = [...route.offsets.keys()].map((
    k,
    form,
  ): [string, LeaveOutEstimate] => [panel.effects[k], estimates[form]]);
  const totalVariance = sampleVariance(y) * (y.length - 1) / y.length;
  const correlation = estimates[2] &&
    derive(estimates, ([a, b, both]) => a > 0 && b > 0 ? both / Math.sqrt(a * b) : undefined);
  warnOfEstimates(variances, correlation?.leaveOut, job);
  const fields: Fields<LeaveOutVariance> = {
    target: typeof target === "string" ? target : "the outcome",
    variances: Object.fromEntries(variances),
    covariance: estimates[2],
    correlation,
    rSquared: leaveOut === "worker"
      ? undefined
      : derive(estimates, ([a, b = 0, both = 0]) => (a + b + 2 * both) / totalVariance),
    totalVariance,
    effects: Object.fromEntries(
      panel.effects.map((name, k) => [name, { labels: panel.labels[k], values: toArray(effects[k]) }]),
    ),
    controls: Object.fromEntries(controls?.names.map((name, k) => [name, slopes![k]]) ?? []),
    pruning: panel.stages,
    rows: toArray(panel.rows),
    leaveOut,
    level,
    method,
    exact: method === "exact",
    warnings: [...new Set([...plan.warnings, ...job.warnings])],
  };
  return { fields, fitted };
}

/** Regresses each row's effect on covariates. The intercept depends on how effects are normalised, and is not given. */
export function regressEffects(
  plan: Plan,
  fitted: Fitted,
  effect: number,
  columns: readonly string[],
  job: Job,
): LeaveOutRegression {
  const { panel, route, prepared, method } = plan;
  const { worker, firm, ofRow } = panel.matches;
  const { names, matrix } = readCovariates(panel, columns);
  const center = columnMeans(rowsOfMatrix(matrix));
  for (let at = 0; at < matrix.values.length; at++) matrix.values[at] -= center[at % names.length];
  const factor = cholesky(crossProducts(rowsOfMatrix(matrix)));
  if (factor.aliased.length) {
    throw new RangeError(
      `Cannot regress on ${quote(names[factor.aliased[0]])}: in the kept rows it is constant or a combination of ` +
        "earlier covariates; leave it out",
    );
  }
  const weights = multiply(inverse(factor), transpose(matrix));
  const offset = route.offsets.get(effect)!;
  const places = ofRow.map((m) => offset + (effect === 0 ? worker : firm)[m]);
  const combined = combine(
    prepared,
    fitted,
    names.map((_, k) => totalsBy(places, fitted.coefficients.length, rowOf(weights, k))),
  );
  const residuals = addScaled(gather(fitted.coefficients, places), multiplyVector(matrix, combined.estimates), -1);
  const level = mean(residuals);
  const squares = residuals.map((value) => (value - level) ** 2);
  const naiveStandardErrors = names.map((_, k) => Math.sqrt(dot(rowOf(weights, k).map((w) => w * w), squares)));
  const target = `${panel.effects[effect]} effects`;
  return regressionResult(
    combined,
    { target, names, naiveStandardErrors, method, slopes: names.map((_, k) => k) },
    job,
  );
}
