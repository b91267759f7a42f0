import { Table, type TableLike } from "../../data/table.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { EffectComparison } from "./effect_comparison.ts";
import { compareGroups } from "./group_comparison.ts";
import { PANEL_RULES, type PanelOptions, rolesOf } from "./options.ts";
import { codesOf, completeRows, type Panel, readPanel } from "./panel.ts";

/** Options of {@linkcode compareEffects}. */
export interface CompareEffectsOptions extends PanelOptions {
  /**
   * A column with two values, such as younger and older.
   * @default {"group"}
   */
  readonly groups?: string;
  /**
   * What to leave out, and so within what errors may be correlated.
   * @default {"match"}
   */
  readonly leaveOut?: "row" | "match";
}

/**
 * Do firms pay two groups of workers alike? Fits a two-way model to each group on its own pruned set, corrects the
 * slope and the correlation between the two sets of firm effects for their noise, and tests that they are equal.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { compareEffects } from "@foldwise/foldwise/leave-out";
 *
 * // 120 workers, each seen at two of 6 firms. Firms matter twice as much in group 1.
 * const rows = Array.from({ length: 240 }, (_, i) => {
 *   const worker = i >> 1, group = Math.floor(worker / 60), firm = (worker + i % 2 * (1 + worker % 5)) % 6;
 *   return { worker, firm, group, wage: (1 + group) * firm + Math.sin(i * i) / 4 };
 * });
 * const { slope, test } = await compareEffects(rows, { target: "wage", effects: ["worker", "firm"] });
 * assert(Math.abs(slope.leaveOut! - 2) < 0.1 && test.pValue < 0.001);
 * ```
 * @param table One row per observation.
 * @param options The columns' roles, and how to get the leverages.
 * @returns The slope, the correlation, the test, and both sets of effects.
 */
export function compareEffects(table: TableLike, options: CompareEffectsOptions = {}): Promise<EffectComparison> {
  const rules = { ...PANEL_RULES, groups: is.string, leaveOut: is.oneOf("row", "match") };
  return runJob("compareEffects", options, rules, async (job) => {
    const source = Table.from(table);
    const { groups = "group", leaveOut = "match" } = options;
    const { target, effects } = rolesOf(source.columnNames, options, [groups]);
    if (effects.length < 2) {
      throw new RangeError(`Cannot compare groups with one effect: pass two, as in ["worker", "firm"]`);
    }
    const rows = completeRows(source, [target, ...effects, groups], options.missing, job);
    const { codes, labels } = codesOf(source, groups, rows);
    if (labels.length !== 2) {
      const values = counted(labels.length, "value");
      throw new RangeError(`Cannot compare the groups in ${quote(groups)}: it has ${values}; pass a column with 2`);
    }
    const panels: Panel[] = [];
    for (const code of [0, 1]) {
      panels.push(await readPanel(source, effects, rows.filter((_, i) => codes[i] === code), "leave-one-out", job));
    }
    return compareGroups(labels, panels, target, leaveOut, options, job);
  });
}
