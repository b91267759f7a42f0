import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { extent } from "../../numeric/vector.ts";
import type { LeaveOutTest } from "../quadratic/restrictions.ts";
import type { DerivedEstimate } from "./result.ts";

/** How the firm effects of two groups of workers relate, over the firms that both have, weighted by rows. */
export class EffectComparison extends Result<EffectComparison> {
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
    const records = (["slope", "correlation"] as const).map((quantity) => {
      const { plugIn = null, leaveOut = null } = this[quantity];
      return { quantity, plugIn, leaveOut };
    });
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
