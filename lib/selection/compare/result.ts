import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { type Matrix, rowOf } from "../../numeric/matrix.ts";
import { toArray } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import type { ComparisonMethod } from "./contrasts.ts";

/** How one model fared. */
export interface ComparedModel {
  /** Its key among the candidates. */
  readonly name: string;
  /** Its mean held-out loss. */
  readonly risk: number;
  /** Small if some rival is better. Never below 1 / (`replicates` + 1). */
  readonly pValue: number;
  /** Whether it is in the confidence set. */
  readonly inSet: boolean;
}

const MOST_NAMED = 30;
// A little wider than p-values go, so that points at the ends are drawn whole.
const P_RANGE = [-0.04, 1.04] as const;

/** The models that cannot be shown worse than the best. */
export class ModelComparison extends Result<ModelComparison> {
  /** The names of the models in the set, in the order given. */
  declare readonly confidenceSet: readonly string[];
  /** The first model of the set, so list the simplest first. If the set is empty, the one with the largest p-value. */
  declare readonly preferred: string;
  /** The model with the least mean loss: the choice of ordinary cross-validation. */
  declare readonly lowestRisk: string;
  /** Every model, in the order given. */
  declare readonly candidates: readonly ComparedModel[];
  /**
   * Entry [m][j] is positive if model m tends to have smaller losses than model j: the chance of that, less one half,
   * or for the "mean" method the difference in mean loss.
   */
  declare readonly advantages: readonly (readonly number[])[];
  /** The chance that the set holds the best model. */
  declare readonly level: number;
  /** The number of held-out rows. */
  declare readonly rowCount: number;
  /** How losses were compared. */
  declare readonly method: ComparisonMethod;
  /** Whether advantages were divided by their standard errors. */
  declare readonly studentized: boolean;
  /** Always false: the p-values are Monte-Carlo, large-sample ones. */
  declare readonly exact: boolean;
  readonly #losses: Matrix;

  /** @internal */
  constructor(fields: Fields<ModelComparison>, losses: Matrix) {
    super(fields);
    this.#losses = losses;
  }

  /**
   * Each model's held-out losses. For rows without groups, pass them to `compareModels` to test again without refits.
   */
  losses(): Record<string, number[]> {
    return Object.fromEntries(this.candidates.map(({ name }, model) => [name, toArray(rowOf(this.#losses, model))]));
  }

  /** One record per model. */
  override toRecords(): Row[] {
    return this.candidates.map((candidate) => ({ ...candidate }));
  }

  /** Each model's p-value, with the threshold of the set and the model of least mean loss. */
  override plot(): Chart {
    const names = this.candidates.map(({ name }) => name);
    if (names.length > MOST_NAMED) return this.plotAlong(names.map((_, i) => i + 1), { title: "Model number" });
    const layers = this.#layers(names).map(({ x, y, ...layer }) => ({ ...layer, x: y, y: x }));
    const axes = { x: { title: "P-value", domain: P_RANGE }, y: { title: "Model" } };
    return Chart.xy({ title: this.#title(), ...axes, layers, height: Math.max(90, 22 * names.length) });
  }

  /** @internal */
  protected plotAlong(places: readonly number[], x: { title: string; scale?: "log" }): Chart {
    return Chart.xy({
      title: this.#title(),
      x,
      y: { title: "P-value", domain: P_RANGE },
      layers: this.#layers(places),
    });
  }

  #layers(places: readonly number[] | readonly string[]): Layer[] {
    const marked = (
      name: string,
      mark: Layer["mark"],
      size: number,
      holds: (model: ComparedModel) => boolean,
    ): Layer => ({
      mark,
      name,
      size,
      x: places.filter((_, i) => holds(this.candidates[i])) as number[],
      y: this.candidates.filter(holds).map(({ pValue }) => pValue),
    });
    const points = [
      // Drawn first and unseen, so that the axis keeps the order given.
      { ...marked("", "point", 1, () => true), name: undefined, muted: true },
      marked("In the set", "point", 60, ({ inSet }) => inSet),
      marked("Shown worse", "point", 60, ({ inSet }) => !inSet),
      marked("Least mean loss", "ring", 220, ({ name }) => name === this.lowestRisk),
    ];
    return [...points.filter(({ x }) => x?.length), { mark: "rule", y: [1 - this.level], dashed: true, muted: true }];
  }

  #title(): string {
    const share = Number((100 * this.level).toPrecision(6));
    return `${share}% confidence set: ${this.confidenceSet.length} of ${counted(this.candidates.length, "model")}`;
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: this.#title(),
      facts: {
        Preferred: this.preferred,
        "Least mean loss": this.lowestRisk,
        Method: this.method + (this.studentized ? ", studentized" : ""),
        "Held-out rows": this.rowCount,
      },
      tables: [{
        records: this.toRecords(),
        highlight: this.candidates.findIndex(({ name }) => name === this.preferred),
      }],
    };
  }
}
