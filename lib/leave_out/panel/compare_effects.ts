import type { Label } from "../../data/column.ts";
import { Table, type TableLike } from "../../data/table.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { extent } from "../../numeric/vector.ts";
import { is } from "../../runtime/options.ts";
import { runJob } from "../../runtime/run_job.ts";
import { counted, quote } from "../../runtime/text.ts";
import type { LeaveOutTest } from "../quadratic/restrictions.ts";
import { compareGroups } from "./group_comparison.ts";
import { PANEL_RULES, type PanelOptions, rolesOf } from "./options.ts";
import { codesOf, completeRows, type Panel, readPanel } from "./panel.ts";
import type { DerivedEstimate } from "./result.ts";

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

/** How the firm effects of two groups of workers relate, over the firms that both have, weighted by rows. */
export class EffectComparison extends Result {
  /** The two groups. */
  declare readonly groups: readonly Label[];
  /** The firms that both groups have after pruning. */
  declare readonly labels: readonly Label[];
  /** For each group, the effect of each of those firms, centred. */
  declare readonly effects: readonly (readonly number[])[];
  /** The slope of the second group's effects on the first's. */
  declare readonly slope: Omit<DerivedEstimate, "homoskedastic">;
  /** Their correlation. */
  declare readonly correlation: Omit<DerivedEstimate, "homoskedastic">;
  /** The test that the effects are the same in both groups, up to a constant. */
  declare readonly test: LeaveOutTest;
  /** How the leverages were got. */
  declare readonly method: "exact" | "random-projection";
  /** Whether they are exact. */
  declare readonly exact: boolean;

  /** @internal */
  constructor(fields: Fields<EffectComparison>) {
    super(fields.warnings);
    Object.assign(this, fields);
  }

  /** Each firm's effect in the two groups. */
  override toRecords(): Row[] {
    return this.labels.map((label, j) => ({ label, first: this.effects[0][j], second: this.effects[1][j] }));
  }

  /** One group's effects against the other's, with the plug-in and the corrected slope. */
  override plot(): Chart {
    const [x, y] = this.effects;
    const ends = extent(x);
    const slopes = [["Leave-out", this.slope.leaveOut], ["Plug-in", this.slope.plugIn]] as const;
    return Chart.xy({
      title: "Effects in two groups",
      x: { title: `Effect in ${this.groups[0]}` },
      y: { title: `Effect in ${this.groups[1]}` },
      layers: [
        { mark: "point", x, y, muted: true },
        ...slopes.flatMap(([name, slope]) =>
          slope === undefined ? [] : { mark: "line", name, x: ends, y: ends.map((end) => slope * end) } as const
        ),
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const records = (["slope", "correlation"] as const)
      .map((quantity) => ({
        quantity,
        plugIn: this[quantity].plugIn ?? null,
        leaveOut: this[quantity].leaveOut ?? null,
      }));
    return {
      title: `Effects in ${this.groups[1]} against effects in ${this.groups[0]}`,
      facts: {
        "Shared levels": this.labels.length,
        Leverages: this.method,
        "p-value, equal effects": this.test.pValue,
      },
      tables: [{ records }],
    };
  }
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
    const panels: Panel[] = [];
    if (labels.length !== 2) {
      throw new RangeError(
        `Cannot compare the groups in ${quote(groups)}: it has ${
          counted(labels.length, "value")
        }; pass a column with 2`,
      );
    }
    for (const code of [0, 1]) {
      panels.push(await readPanel(source, effects, rows.filter((_, i) => codes[i] === code), "leave-one-out", job));
    }
    const found = await compareGroups(panels, target, leaveOut, options, job);
    return new EffectComparison({ groups: labels, ...found, warnings: job.warnings });
  });
}
