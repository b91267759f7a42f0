import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { gather } from "../../numeric/vector.ts";
import type { AdjustmentMethod } from "./problem.ts";
import { movingMeans } from "./window_anova.ts";

/** The window test of one feature. */
export interface FeatureTest {
  /** The feature's name. */
  readonly feature: string;
  /** Standard normal if the feature has no effect, and large if it has; `null` if no noise was left to test against. */
  readonly statistic: number | null;
  /** Small if the feature has an effect; not adjusted for other tests. */
  readonly pValue: number | null;
}

/** Whether a feature changes the mean of the target, given the other features. */
export class LackOfFit extends Result<LackOfFit> {
  /** The tested feature; if none was named, the one with the strongest evidence. */
  declare readonly feature: string;
  /** Small if the feature has an effect. If none was named, multiplied by the number of features tested. */
  declare readonly pValue: number;
  /** Standard normal if the feature has no effect, and large if it has. */
  declare readonly statistic: number;
  /** Every test that was run. */
  declare readonly tests: readonly FeatureTest[];
  /** The target with the other features' effect taken out, in the order of the rows. */
  declare readonly residuals: readonly number[];
  /** The number of residuals in a window. */
  declare readonly window: number;
  /** The smoother's half-width in standard deviations, if anything was smoothed. */
  declare readonly bandwidth?: number;
  /** The share of rows that repeat another row's value of the feature. Their order is drawn from the seed. */
  declare readonly tiedShare: number;
  /** With `replicates`: for several windows, the share of shuffled targets that were rejected at 5%. */
  declare readonly windowCheck?: readonly { readonly window: number; readonly rejectionRate: number }[];
  /** How the other features' effect was taken out. */
  declare readonly method: AdjustmentMethod;
  /** Always false: the p-value is a large-sample one. */
  declare readonly exact: boolean;
  readonly #values: Float64Array;
  readonly #order: Int32Array;

  /** @internal */
  constructor(fields: Fields<LackOfFit>, values: Float64Array, order: Int32Array) {
    super(fields);
    this.#values = values;
    this.#order = order;
  }

  /** One record per test. */
  override toRecords(): Row[] {
    return this.tests.map((test) => ({ ...test }));
  }

  /** The residuals against the feature, with the mean of each window. */
  override plot(): Chart {
    const x = gather(this.#values, this.#order);
    const y = gather(this.residuals, this.#order);
    const half = this.window >> 1;
    return Chart.xy({
      title: `Residuals along ${this.feature}`,
      subtitle: `Z = ${this.statistic.toFixed(2)}, p-value ${this.pValue.toPrecision(2)}`,
      x: { title: this.feature },
      y: { title: "Residual" },
      layers: [
        { mark: "point", x, y, muted: true },
        { mark: "rule", y: [0], muted: true },
        { mark: "line", name: `Mean of ${this.window}`, x: x.subarray(half, -half), y: movingMeans(y, this.window) },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const { tests, windowCheck } = this;
    const several = tests.length > 1;
    return {
      title: `Lack-of-fit test of ${several ? `${tests.length} features` : this.feature}`,
      facts: {
        Strongest: several ? this.feature : undefined,
        [several ? "P-value (Bonferroni)" : "P-value"]: this.pValue,
        Statistic: this.statistic,
        Method: this.method,
        Window: this.window,
        Bandwidth: this.bandwidth,
        "Share of ties": this.tiedShare || undefined,
      },
      tables: [
        ...several ? [{ records: this.toRecords() }] : [],
        ...windowCheck ? [{ caption: "Shuffled targets rejected at 5%", records: windowCheck }] : [],
      ],
    };
  }
}
