import { Table, type TableLike } from "../../data/table.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { type LeaveOutVarianceOptions, PANEL_RULES, rolesOf } from "./options.ts";
import { completeRows, readPanel, readTarget } from "./panel.ts";
import { planPanel } from "./plan.ts";
import { decompose, type LeaveOutVariance } from "./result.ts";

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
export function leaveOutVariance(table: TableLike, options: LeaveOutVarianceOptions = {}): Promise<LeaveOutVariance> {
  const rules = {
    ...PANEL_RULES,
    controls: is.listOf(is.string, 0),
    leaveOut: is.oneOf("row", "match", "worker"),
    prune: is.oneOf("leave-one-out", "leave-two-out"),
    standardErrors: is.oneOf("smoothed", "split-sample", "none"),
    level: is.fraction,
    center: is.boolean,
    normalizeLeverages: is.boolean,
  };
  return runJob("leaveOutVariance", options, rules, async (job) => {
    const source = Table.from(table);
    const { controls = [], prune = "leave-one-out" } = options;
    const { target, effects } = rolesOf(source.columnNames, options, controls);
    for (const warning of source.warnings) job.warn(warning);
    const rows = completeRows(source, [target, ...effects, ...controls], options.missing, job);
    const panel = await readPanel(source, effects, rows, prune, job);
    // A bad outcome is refused before the long work.
    readTarget(panel, target);
    return decompose(await planPanel(panel, options, job), target, job);
  });
}
