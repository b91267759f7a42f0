import { cholesky, inverse } from "../../numeric/cholesky.ts";
import { multiply, multiplyVector, transpose } from "../../numeric/matrix.ts";
import { columnMeans, crossProducts, rowsOfMatrix } from "../../numeric/rows.ts";
import { addScaled, centered, dot, gather, mean, norm, sum } from "../../numeric/vector.ts";
import type { Job } from "../../runtime/job.ts";
import { quote } from "../../runtime/text.ts";
import { regressAll, residualsOf } from "../quadratic/design.ts";
import type { OutcomeFit } from "../quadratic/fit.ts";
import { combine, type LeaveOutRegression, regressionResult } from "../quadratic/regression.ts";
import { rowsOf } from "../vectors.ts";
import { collapse, scaledMeans, totalsBy } from "./matches.ts";
import { readCovariates } from "./panel.ts";
import type { PanelPlan } from "./plan.ts";

/** The least-squares effects, with the second kind centred over rows, and the usual estimate of the error variance. */
export function fitEffects(
  { panel, design, controls }: PanelPlan,
  y: Float64Array,
  origin: number,
): { effects: Float64Array[]; errorVariance: number } {
  const { matches } = panel;
  const { means, within } = collapse(matches, y);
  const scaled = scaledMeans(matches, means);
  const [coefficients] = regressAll(design, [scaled]);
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
    errorVariance: (sum(within) + norm(residualsOf(design, scaled, coefficients)) ** 2) / degrees,
  };
}

/** Regresses each row's effect on covariates. The intercept depends on how effects are normalised, and is not given. */
export function regressEffects(
  { panel, prepared, leaveOut, method }: PanelPlan,
  fitted: OutcomeFit,
  effect: string,
  columns: readonly string[],
  job: Job,
): LeaveOutRegression {
  const { workerCount, worker, firm, ofRow } = panel.matches;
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

  // Where whole workers are left out, the firms are the only coefficients.
  const firstFirm = leaveOut === "worker" ? 0 : workerCount;
  const coefficientOfRow = ofRow.map((m) => effect === panel.effects[0] ? worker[m] : firstFirm + firm[m]);
  const weights = rowsOf(multiply(inverse(factor), transpose(matrix)));
  const combinations = weights.map((row) => totalsBy(coefficientOfRow, fitted.coefficients.length, row));
  const combined = combine(prepared, fitted, combinations);

  const effects = gather(fitted.coefficients, coefficientOfRow);
  const residuals = centered(addScaled(effects, multiplyVector(matrix, combined.estimates), -1));
  const squares = residuals.map((value) => value ** 2);
  const naiveStandardErrors = weights.map((row) => Math.sqrt(dot(row.map((w) => w * w), squares)));
  return regressionResult(combined, { target: `${effect} effects`, names, naiveStandardErrors, method }, false, job);
}
