import type { Dataset } from "../../data/dataset.ts";
import type { Job } from "../../runtime/job.ts";
import { DOMINANT_SHARE, largestShare } from "./correlation.ts";
import { type GeeFit, type GeeSetup, solveGee } from "./gee_fit.ts";

/** Whether a negative correlation gives one subject so much weight that the fit follows it, and hides its error. */
function inflatesOneSubject({ correlation, terms: { subjects } }: GeeFit): boolean {
  if (correlation.kind !== "exchangeable" || correlation.rho >= 0) return false;
  const share = largestShare(correlation.rho, subjects);
  return share > DOMINANT_SHARE && subjects.largest * subjects.count > 2 * subjects.order.length;
}

/** Solves a GEE on all rows, and solves it again if the estimated correlation does not serve. */
export async function fitGee(setup: GeeSetup, data: Dataset, job: Job): Promise<GeeFit> {
  const fit = await solveGee(setup, data, job);
  if (inflatesOneSubject(fit)) {
    job.warn(
      "The estimated correlation is negative, which would give the largest subject most of the weight and make the " +
        `standard errors too small, so the fit is that of "independent"`,
    );
    return solveGee({ ...setup, correlation: "independent" }, data, job);
  }
  if (fit.correlation.kind !== "matrix" || !fit.correlation.isShrunk || fit.neededQR) return fit;
  // The equations are unbiased under any invertible matrix, so the estimate is used as it is if they can be solved.
  const unshrunk = await solveGee({ ...setup, keepsIndefinite: true }, data, job);
  return unshrunk.converged && unshrunk.factor.aliased.length === fit.factor.aliased.length ? unshrunk : fit;
}
