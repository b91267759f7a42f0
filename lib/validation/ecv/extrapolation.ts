import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { logSpace } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { type RiskCurve, riskOfSize } from "./curve.ts";

/** What summaries and charts need beyond the public fields. */
export interface CurveView {
  readonly title: string;
  readonly lossLabel: string;
  readonly riskGoal: number;
  readonly notes: readonly string[];
}

/** The estimated risk of an ensemble at every size, from a few of its members. */
export class Extrapolation extends Result<Extrapolation> {
  /** The fewest members whose risk is within the tolerance. */
  declare readonly ensembleSize: number;
  /** The estimated risk at that size. */
  declare readonly risk: number;
  /** The risk as a function of the size. */
  declare readonly curve: RiskCurve;
  /** The risk of predicting the mean, if the targets are known. */
  declare readonly nullRisk?: number;
  /** The members that the estimate comes from. */
  declare readonly pilotSize: number;
  /** The blocks that a median of means used. */
  declare readonly blocks?: number;
  /** How the risk was estimated. */
  declare readonly method: string;
  /** An extrapolation is an estimate, and equals no refit. */
  declare readonly exact: false;
  readonly #view: CurveView;

  /** @internal */
  constructor(fields: Fields<Extrapolation>, view: CurveView) {
    super(fields);
    this.#view = view;
  }

  /** The estimated risk of `size` members, which may be Infinity. */
  riskAt(size: number): number {
    checkValue("riskAt", "size", size, is.either(is.integer(1), is.rule("Infinity", (value) => value === Infinity)));
    return riskOfSize(this.curve, size);
  }

  /** The risk at some sizes. */
  override toRecords(): Row[] {
    const sizes = [...new Set([1, 2, 5, 10, 20, 50, 100, 200, 500, this.ensembleSize])].sort((a, b) => a - b);
    return sizes.map((size) => ({ size, risk: this.riskAt(size) }));
  }

  /** The risk against the number of members, with the tolerance and the chosen size. */
  override plot(): Chart {
    const most = Math.max(500, 2 * this.ensembleSize);
    const sizes = [...new Set(logSpace(1, most, 80).map(Math.round))];
    const { limit } = this.curve;
    const { riskGoal, lossLabel } = this.#view;
    return Chart.xy({
      title: "Risk against the number of members",
      subtitle: `Extrapolated from ${this.pilotSize} members`,
      x: { title: "Members", scale: "log" },
      y: { title: lossLabel },
      layers: [
        {
          mark: "band",
          name: "Within tolerance",
          x: [1, most],
          y: [limit, limit],
          y2: [riskGoal, riskGoal],
          muted: true,
          opacity: 0.35,
        },
        { mark: "line", name: "ECV", x: sizes, y: sizes.map((size) => this.riskAt(size)) },
        { mark: "ring", name: `Chosen: ${this.ensembleSize}`, x: [this.ensembleSize], y: [this.risk] },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: this.#view.title,
      facts: {
        "Members needed": this.ensembleSize,
        [this.#view.lossLabel]: this.risk,
        "With one member": this.riskAt(1),
        "With infinitely many": this.curve.limit,
        "Predicting the mean": this.nullRisk,
        Method: `${this.method}, from ${this.pilotSize} members${this.blocks ? ` in ${this.blocks} blocks` : ""}`,
      },
      notes: this.#view.notes,
    };
  }
}
