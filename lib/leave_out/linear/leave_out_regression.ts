import type { Dataset } from "../../data/dataset.ts";
import { cholesky, solveLowerRows } from "../../numeric/cholesky.ts";
import { fromRows, type Matrix, multiply, rowProducts, scaled, submatrix, transpose } from "../../numeric/matrix.ts";
import { complement, norm, range } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { clusterDots } from "../quadratic/cluster_blocks.ts";
import { multiplyDesign } from "../quadratic/design.ts";
import type { OutcomeFit, PreparedProblem } from "../quadratic/fit.ts";
import { combine, type LeaveOutRegression, regressionResult, waldStatistic } from "../quadratic/regression.ts";
import { type LeaveOutTest, manyRestrictionsStatistic, testResult } from "../quadratic/restrictions.ts";
import { rowsOf, unitVector } from "../vectors.ts";
import {
  checkWidth,
  coefficientsNamed,
  fitLinear,
  isNames,
  linearModel,
  type LinearModelOptions,
  MODEL_RULES,
  NAMES_OR_ROWS,
  originOf,
  type OrthonormalModel,
} from "./linear_model.ts";

/**
 * Least squares with an unbiased estimate of the coefficients' covariance, under any heteroskedasticity and with many
 * regressors, where White's is too small. If the data have groups, errors may be correlated within one.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset } from "@foldwise/foldwise";
 * import { leaveOutRegression } from "@foldwise/foldwise/leave-out";
 *
 * const x = Array.from({ length: 200 }, (_, i) => Math.cos(i));
 * const fit = await leaveOutRegression(Dataset.fromArrays(x, x.map((v, i) => v + v * Math.sin(i * i))));
 * assert(Math.abs(fit.coefficients[1] - 1) < 3 * fit.standardErrors[1]);
 * ```
 * @param data The regressors and the target.
 * @param options Whether to fit an intercept.
 * @returns The coefficients, with leave-out and naive standard errors.
 * @throws {RangeError} If the features are collinear, or a row or group has a leverage of 1.
 */
export function leaveOutRegression(data: Dataset, options: LinearModelOptions = {}): Promise<LeaveOutRegression> {
  return runJob("leaveOutRegression", options, MODEL_RULES, (job) => {
    const model = linearModel("leaveOutRegression", data, options, job);
    const { target, names, intercept, design } = model;
    const origin = originOf(model, options);
    const { prepared, fitted } = fitLinear(model, undefined, origin);
    const combinations = rowsOf(model.transform);
    const combined = combine(prepared, fitted, combinations);
    const estimates = combined.estimates.with(0, combined.estimates[0] + origin);
    const naiveStandardErrors = combinations.map((v) =>
      norm(clusterDots(design, multiplyDesign(design, v), fitted.residuals))
    );
    const fields = { target, names, naiveStandardErrors, method: "exact" } as const;
    return regressionResult({ ...combined, estimates }, fields, intercept, job);
  });
}

/** Options of {@linkcode leaveOutTest}. */
export interface LeaveOutTestOptions extends LinearModelOptions {
  /** Features or text columns whose coefficients are zero, or the rows of R in R b = 0. By default every feature. */
  readonly restrictions?: readonly string[] | readonly ArrayLike<number>[];
  /** By default "wald" for up to 10 restrictions, or with groups. It rejects too often when they are many. */
  readonly method?: "wald" | "many-restrictions";
}

// With more restrictions than this, the Wald test rejects too often.
const MOST_WALD_RESTRICTIONS = 10;

function restrictionRows(model: OrthonormalModel, given: NonNullable<LeaveOutTestOptions["restrictions"]>): Matrix {
  if (isNames(given)) return fromRows(coefficientsNamed(model, given).map((j) => unitVector(model.names.length, j)));
  for (const { length } of given) checkWidth(model, length, "restrictions");
  return fromRows(given);
}

function waldTest(prepared: PreparedProblem, fitted: OutcomeFit, basis: Matrix): number {
  const { estimates, covariance } = combine(prepared, fitted, rowsOf(basis));
  const statistic = waldStatistic(estimates, covariance);
  if (statistic !== undefined) return statistic;
  throw new RangeError(
    "Cannot make a Wald test: the estimated covariance is not positive definite; test fewer restrictions, or set " +
      `"method" to "many-restrictions"`,
  );
}

/** An orthonormal basis of the rows. */
function orthonormalRows(matrix: Matrix): Matrix {
  const factor = cholesky(rowProducts(matrix));
  const basis = transpose(solveLowerRows(factor, transpose(matrix)));
  return submatrix(basis, complement(factor.aliased, matrix.rows), range(matrix.columns));
}

/**
 * Tests linear restrictions on a linear model's coefficients, under any heteroskedasticity and with many regressors.
 * Unlike the F and Wald tests, it keeps its level when the restrictions too are many.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Dataset } from "@foldwise/foldwise";
 * import { leaveOutTest } from "@foldwise/foldwise/leave-out";
 *
 * const rows = Array.from({ length: 200 }, (_, i) => ({ site: `s${i % 40}`, y: i % 40 / 10 + Math.sin(i * i) }));
 * const test = await leaveOutTest(Dataset.from(rows, { target: "y" }), { restrictions: ["site"] });
 * assert(test.restrictions === 39 && test.pValue < 0.001);
 * ```
 * @param data The regressors and the target.
 * @param options The restrictions, and which test to make.
 * @returns The statistic and its p-value.
 */
export function leaveOutTest(data: Dataset, options: LeaveOutTestOptions = {}): Promise<LeaveOutTest> {
  const rules = { ...MODEL_RULES, restrictions: NAMES_OR_ROWS, method: is.oneOf("wald", "many-restrictions") };
  return runJob("leaveOutTest", options, rules, (job) => {
    const model = linearModel("leaveOutTest", data, options, job);
    const given = restrictionRows(model, options.restrictions ?? data.featureNames);
    const basis = orthonormalRows(multiply(given, model.transform));
    const count = basis.rows;
    if (count === 0) {
      throw new RangeError(`Cannot test no restriction: give "restrictions" a row that is not all zeros`);
    }

    const many = count > MOST_WALD_RESTRICTIONS;
    const { method = !many || data.groups ? "wald" : "many-restrictions" } = options;
    const wald = method === "wald";
    if (!wald && data.groups) throw new RangeError(`Cannot test many restrictions with groups: set "method" to "wald"`);
    if (wald && many) job.warn("With so many restrictions, the Wald test may reject too often");

    const origin = originOf(model, options, rowsOf(given).map((row) => row[0]));
    const form = wald ? undefined : scaled(rowProducts(transpose(basis)), 1 / count);
    const { prepared, fitted } = fitLinear(model, form, origin);
    const statistic = wald
      ? waldTest(prepared, fitted, basis)
      : manyRestrictionsStatistic(prepared, fitted, count, job);
    return testResult({ restrictions: count, statistic, method, exact: true, warnings: job.warnings });
  });
}
