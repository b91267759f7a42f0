import { Table, type TableLike } from "../../data/table.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { type LeaveOutVarianceOptions, PANEL_RULES, rolesOf } from "./options.ts";
import { completeRows, readPanel, readTarget } from "./panel.ts";
import { planPanel } from "./plan.ts";
import { analyze, type LeaveOutVariance } from "./result.ts";

export function leaveOutVariance(table: TableLike, options: LeaveOutVarianceOptions = {}): Promise<LeaveOutVariance> {
  const rules = {
    ...PANEL_RULES,
    controls: is.listOf(is.string, 0),
    leaveOut: is.oneOf("row", "match", "worker"),
    prune: is.oneOf("leave-one-out", "leave-two-out"),
    standardErrors: is.oneOf("smoothed", "split-sample", "none"),
    level: is.fraction,
    center: is.boolean,
  };
  return runJob("leaveOutVariance", options, rules, async (job) => {
    const source = Table.from(table), { controls = [], prune = "leave-one-out" } = options;
    const { target, effects } = rolesOf(source.columnNames, options, controls);
    for (const warning of source.warnings) job.warn(warning);
    const rows = completeRows(source, [target, ...effects, ...controls], options.missing, job);
    const panel = await readPanel(source, effects, rows, prune, job);
    // A bad outcome is refused before the long work.
    readTarget(panel, target);
    return analyze(await planPanel(panel, options, job), target, job);
  });
}
