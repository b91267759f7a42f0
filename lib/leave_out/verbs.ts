// Each verb loads its code on its first call, which keeps importing the library quick.
import type { Dataset } from "../data/dataset.ts";
import type { TableLike } from "../data/table.ts";
import type { CvBlupOptions } from "./mixed/cohort.ts";
import type { CvBlup } from "./mixed/cv_blup.ts";
import type { LeaveOutVarianceOptions } from "./panel/options.ts";
import type { LeaveOutVariance } from "./panel/result.ts";

/**
 * How much workers, firms, teachers or any other fixed effects really differ, free of the bias that their estimation
 * noise causes (Kline, Saggio and Sølvsten, Leave-out estimation of variance components, 2019).
 *
 * From the plug-in estimate b' A b it subtracts Σ B_ii y_i (y_i − ŷ_i), where ŷ_i comes from a fit without
 * observation i and B = X S⁻¹ A S⁻¹ X'. Nothing is refitted. Exact leverages take time cubic in the number of firms;
 * random projections take a few hundred sparse solves.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { leaveOutVariance } from "@foldwise/foldwise";
 *
 * const scores = { school: [..."aabbbcccc"], score: [1, 3, 2, 6, 7, 8, 9, 13, 10] };
 * const { variances } = await leaveOutVariance(scores, { target: "score", effects: ["school"] });
 * assert(Math.abs(variances.school.leaveOut - 9.7119341564) < 1e-9);
 * assert(variances.school.plugIn > variances.school.leaveOut);
 * ```
 * @param table One row per observation.
 * @param options The columns' roles, what to leave out, and how to get leverages and standard errors.
 * @returns The components by three methods, with intervals, the effects, and what pruning kept.
 * @throws {RangeError} If pruning leaves no movers, or conjugate gradients do not converge.
 */
export async function leaveOutVariance(
  table: TableLike,
  options: LeaveOutVarianceOptions = {},
): Promise<LeaveOutVariance> {
  return (await import("./panel/leave_out_variance.ts")).leaveOutVariance(table, options);
}

/**
 * Predicts every subject's genetic value from all the other subjects, from one fit of a linear mixed model (Mefford
 * and others, Efficient estimation and applications of cross-validated genetic predictions).
 *
 * With V = h K + (1 − h) I and r the trait less its fixed effects, the prediction is r_i − (V⁻¹ r)_i / (V⁻¹)_ii. K is
 * Z Z' / M for the standardised markers Z. If the data have groups, such as families, it leaves out a group at a time.
 * Takes O(N M min(N, M)) time.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { cvBlup, Dataset } from "@foldwise/foldwise";
 *
 * const markers = Array.from({ length: 60 }, (_, i) => [i % 3, i % 2, i % 5 % 3, i % 7 % 3]);
 * const trait = markers.map(([a, b], i) => a - b + Math.sin(i * i));
 * const fit = await cvBlup(Dataset.fromArrays(markers, trait));
 * assert(fit.heritability > 0.5 && fit.predictions.length === 60);
 * ```
 * @param data The markers, any covariates, and the trait. Markers may have missing cells.
 * @param options The heritability, the covariates, or a kernel.
 * @returns The predictions, the variance components, and weights that score new subjects.
 * @throws {RangeError} If the covariates are collinear, or the matrices cannot fit in memory.
 */
export async function cvBlup(data: Dataset, options: CvBlupOptions = {}): Promise<CvBlup> {
  return (await import("./mixed/cv_blup.ts")).cvBlup(data, options);
}
