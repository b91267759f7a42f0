import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Summary } from "../../display/summary.ts";
import { normalQuantile } from "../../numeric/distributions.ts";
import { multiplyVector } from "../../numeric/matrix.ts";
import { dot, linearSpace } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";
import type { CurvePoint } from "../estimate.ts";
import type { ModelParts } from "../model.ts";
import { type CurveBasis, curveBasisAt } from "./curve_basis.ts";
import type { PenaltyCandidate } from "./penalty_choice.ts";
import { QuantileEstimate, type QuantileState } from "./quantile_estimate.ts";

export interface FunctionalState extends QuantileState {
  readonly basis: CurveBasis;
  readonly lambda: number;
  readonly candidates: readonly PenaltyCandidate[];
}

/** A fitted slope function. Its `coefficients` are the intercept and those of the splines. */
export class FunctionalQuantileEstimate extends QuantileEstimate {
  /** The weight of the roughness penalty. */
  readonly lambda: number;
  /** The penalties that were tried, in ascending order. */
  readonly candidates: readonly PenaltyCandidate[];
  readonly #basis: CurveBasis;

  /** @internal */
  constructor(parts: ModelParts<FunctionalState>) {
    super(parts);
    this.lambda = parts.state.lambda;
    this.candidates = parts.state.candidates;
    this.#basis = parts.state.basis;
  }

  /** The slope function at `points`, by default the grid, with a pointwise band that leaves out smoothing bias. */
  slope(points: ArrayLike<number> = this.#basis.grid, level: number = 0.95): CurvePoint[] {
    const { grid } = this.#basis;
    const { coefficients, covariance } = this.inference;
    checkValue("slope", "points", points, is.listOf(is.between(grid[0], grid.at(-1)!)));
    checkValue("slope", "level", level, is.fraction);
    const factor = normalQuantile((1 + level) / 2);
    const row = new Float64Array(coefficients.length);
    return Array.from(points, (at) => {
      const values = curveBasisAt(this.#basis, at);
      row.set(values, row.length - values.length);
      const unknown = this.standardErrors.some((error, j) => error === Infinity && row[j] !== 0);
      const estimate = dot(row, coefficients);
      const variance = dot(row, multiplyVector(covariance, row));
      const reach = unknown ? Infinity : factor * Math.sqrt(Math.max(0, variance));
      return { at, estimate, lower: estimate - reach, upper: estimate + reach };
    });
  }

  /** The slope function on the grid, with its 95% band. */
  override toRecords(): Row[] {
    return this.slope().map((point) => ({ ...point }));
  }

  /** The slope function with its 95% band. */
  override plot(): Chart {
    const { grid } = this.#basis;
    const x = linearSpace(grid[0], grid.at(-1)!, 200).with(-1, grid.at(-1)!);
    const curve = this.slope(x);
    return Chart.xy({
      title: "Slope function with its 95% pointwise band",
      subtitle: `The ${this.parts.learner.settings!.quantile} quantile of ${
        quote(this.parts.coding.target)
      }; ${this.method}`,
      x: { title: "Position on the curve" },
      y: { title: "Slope" },
      layers: [
        { mark: "rule", y: [0], muted: true },
        { mark: "band", x, y: curve.map(({ lower }) => lower), y2: curve.map(({ upper }) => upper) },
        { mark: "line", x, y: curve.map(({ estimate }) => estimate) },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const summary = super.summary();
    const { grid, knots } = this.#basis;
    const records = this.slope(linearSpace(grid[0], grid.at(-1)!, 9).with(-1, grid.at(-1)!)).map((point) => ({
      ...point,
    }));
    const degrees = this.candidates.find(({ lambda }) => lambda === this.lambda)!.degrees;
    return {
      ...summary,
      facts: { ...summary.facts, Knots: knots, Penalty: this.lambda, "Effective coefficients": degrees },
      tables: [{ caption: "Slope function, with its 95% band", records }],
    };
  }
}
