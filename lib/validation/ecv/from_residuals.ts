import { is, isList } from "../../runtime/options.ts";
import { runJob, type SharedOptions } from "../../runtime/run_job.ts";
import { counted, formatNumber, quote } from "../../runtime/text.ts";
import { estimateCurve, riskOfSize } from "./curve.ts";
import { Extrapolation } from "./extrapolation.ts";
import { chooseSize, DEFAULT_CEILING, SIZING_RULES, type SizingOptions, warnOfCurve } from "./sizing.ts";

/** Options of {@linkcode ecvFromResiduals}. */
export interface ResidualEcvOptions extends SharedOptions, SizingOptions {
  /** The variance of the target. Needed if `toleranceOf` is "null". */
  readonly nullRisk?: number;
}

/** One list per member, with NaN where it saw the row. */
function maskedColumns(
  residuals: readonly ArrayLike<number>[],
  outOfBag: readonly ArrayLike<boolean | number>[],
): Float64Array[] {
  const members = isList(residuals) && isList(residuals[0]) ? residuals[0].length : 0;
  if (members < 2) {
    throw new TypeError(
      `Cannot use ${quote(residuals)} as residuals: pass a list of rows, each with two or more members`,
    );
  }
  if (outOfBag?.length !== residuals.length) {
    const rows = counted(residuals.length, "row");
    throw new RangeError(`Cannot use ${quote(outOfBag)} as the out-of-bag marks: pass ${rows}, like the residuals`);
  }

  const columns = Array.from({ length: members }, () => new Float64Array(residuals.length));
  residuals.forEach((row, i) => {
    if (row?.length !== members || outOfBag[i]?.length !== members) {
      throw new RangeError(
        `Cannot use row ${i + 1}: give it ${members} residuals and ${members} marks, like the first`,
      );
    }
    columns.forEach((column, member) => {
      const mark = outOfBag[i][member];
      const where = `in row ${i + 1}, member ${member + 1}`;
      if (![true, false, 1, 0].includes(mark)) {
        throw new TypeError(`Cannot use the mark ${quote(mark)} ${where}: use true or false`);
      }
      if (mark && !Number.isFinite(row[member])) {
        throw new RangeError(`Cannot use the residual ${quote(row[member])} ${where}: it must be finite`);
      }
      column[i] = mark ? row[member] : NaN;
    });
  });
  return columns;
}

/**
 * {@linkcode ecv} for an ensemble that was trained elsewhere, such as by ranger or scikit-learn.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { ecvFromResiduals } from "@foldwise/foldwise";
 *
 * const result = await ecvFromResiduals([[3, 1], [-1, -3]], [[true, true], [true, true]]);
 * assert.deepEqual([result.riskAt(1), result.riskAt(2), result.riskAt(Infinity)], [5, 4, 3]);
 * ```
 * @param residuals For each row, the target minus each member's prediction. Those in bag are not read.
 * @param outOfBag For each row, whether each member was trained without it.
 * @param options The tolerance and the estimator.
 * @returns The risk at every size, and the size that is enough.
 */
export function ecvFromResiduals(
  residuals: readonly ArrayLike<number>[],
  outOfBag: readonly ArrayLike<boolean | number>[],
  options: ResidualEcvOptions = {},
): Promise<Extrapolation> {
  return runJob("ecvFromResiduals", options, { ...SIZING_RULES, nullRisk: is.positive }, (job) => {
    const members = maskedColumns(residuals, outOfBag);
    const { estimator = "pairs", nullRisk, budget = DEFAULT_CEILING } = options;
    if (options.toleranceOf === "null" && !nullRisk) {
      throw new TypeError(`Cannot take a share of the null risk: give it as "nullRisk"`);
    }

    const estimate = estimateCurve({ members, width: 1 }, estimator, job.random("blocks"));
    const { limit, spread, blocks } = estimate;
    if (Number.isNaN(limit)) {
      throw new RangeError("Cannot estimate the risk: no two members left out a common row; train them on fewer rows");
    }
    if (limit < 0) {
      job.warn(
        `The estimate is unreliable: its limit is negative (${formatNumber(limit)}); use more members or more rows`,
      );
    }
    warnOfCurve(estimate, job);

    const { ensembleSize, ...view } = chooseSize(estimate, nullRisk ?? 0, residuals.length, budget, options, job);
    return new Extrapolation({
      ensembleSize,
      risk: riskOfSize(estimate, ensembleSize),
      curve: { limit, spread },
      nullRisk,
      pilotSize: members.length,
      blocks,
      method: `out-of-bag ${estimator}`,
      exact: false,
      warnings: job.warnings,
    }, { ...view, title: `Extrapolated CV on ${counted(residuals.length, "row")}`, lossLabel: "Mean squared error" });
  });
}
