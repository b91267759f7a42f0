import type { Dataset } from "../../data/dataset.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import type { LinearState } from "../../learners/linear/single_index.ts";
import type { Model } from "../../learners/model.ts";
import { extent, linearSpace, range } from "../../numeric/vector.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { quote } from "../../runtime/text.ts";

/** How one classifier fared. */
export interface ClassifierCandidate {
  /** Its key among the candidates. */
  readonly name: string;
  /** The penalty that cross-validation chose for it, if it had none. */
  readonly lambda?: number;
  /** Its cross-validated error rate. */
  readonly risk: number;
  /** The standard error of `risk`, from the perturbations. */
  readonly standardError: number;
  /** The lower end of the interval for how far its error rate is above that of the most accurate candidate. */
  readonly gapLower: number;
  /** The upper end of that interval. */
  readonly gapUpper: number;
  /** Whether that interval reaches down to zero. This does not show that it is as accurate. */
  readonly kept: boolean;
  /** The variance of its boundary's sideways position, in squared units of the (standardized) features. */
  readonly instability: number;
}

/** A candidate's first boundary, and the same under each perturbation. */
export interface PlottedBoundaries {
  readonly fitted: LinearState;
  readonly perturbed: readonly LinearState[];
}

const SHOWN_BOUNDARIES = 100;
const SHOWN_ROWS = 300;

/** The most stable of the classifiers that are about as accurate as the best. */
export class StableClassifier extends Result<StableClassifier> {
  /** The name of the kept candidate whose boundary moves least. */
  declare readonly best: string;
  /** That candidate, fitted to all rows. It takes new rows in the original units. */
  declare readonly model: Model;
  /** The name of the candidate with the least cross-validated error. */
  declare readonly mostAccurate: string;
  /** Every candidate, in the order given. */
  declare readonly candidates: readonly ClassifierCandidate[];
  /** The confidence level of the intervals. */
  declare readonly level: number;
  /** The number of perturbations. */
  declare readonly replicates: number;
  /** Whether the perturbed fits were refitted or linearised. */
  declare readonly method: "refit" | "sandwich";
  /** Always false: intervals and instabilities are Monte-Carlo, large-sample ones. */
  declare readonly exact: boolean;
  readonly #boundaries: readonly PlottedBoundaries[];
  readonly #plane?: Dataset;

  /** @internal */
  constructor(fields: Fields<StableClassifier>, boundaries: readonly PlottedBoundaries[], expanded: Dataset) {
    super(fields);
    this.#boundaries = boundaries;
    if (expanded.featureCount !== 2 || expanded.classes!.length !== 2) return;
    const shown = linearSpace(0, expanded.rowCount - 1, Math.min(expanded.rowCount, SHOWN_ROWS)).map(Math.round);
    this.#plane = expanded.subset(shown).select([0, 1]);
  }

  /** One record per candidate. */
  override toRecords(): Row[] {
    return this.candidates.map(({ name, lambda = null, ...figures }) => ({ name, lambda, ...figures }));
  }

  /** Instability against error. Candidates that were not kept are rings. */
  override plot(): Chart {
    const { candidates } = this;
    const [least, most] = extent(candidates.map((c) => c.instability).filter(Number.isFinite));
    const named = candidates.length <= 8;
    const layers = candidates.map(({ name, kept, risk, instability }): Layer => {
      const isBest = name === this.best;
      const verdict = kept ? "Kept" : "Less accurate";
      return {
        mark: kept ? "point" : "ring",
        name: named || isBest ? name : verdict,
        x: [risk],
        y: [instability],
        size: isBest ? 220 : 80,
      };
    });
    return Chart.xy({
      title: "Boundary instability against error",
      subtitle: "The large point is selected; rings are significantly less accurate",
      x: { title: "Cross-validated error rate" },
      y: { title: "Instability", scale: least > 0 && most > 20 * least ? "log" : "linear" },
      layers,
    });
  }

  /** A candidate's boundary over its perturbed ones in grey, for two classes and two features. */
  plotBoundary(name: string = this.best): Chart {
    const names = this.candidates.map((candidate) => candidate.name);
    const data = this.#plane;
    checkValue("plotBoundary", "name", name, is.oneOf(...names));
    if (!data) {
      throw new RangeError(
        `Cannot draw the boundary of ${quote(name)}: that needs two classes, two features and degree 1`,
      );
    }
    const { features } = data.coding;
    const position = names.indexOf(name);
    const { fitted, perturbed } = this.#boundaries[position];
    const original = (j: number, values: Float64Array): Float64Array =>
      values.map((value) => value * features[j].scale + features[j].center);
    const spans = [0, 1].map((j) => extent(data.column(j)));
    const lines = (boundaries: readonly LinearState[]): Omit<Layer, "mark"> => {
      const ends = boundaries.map((boundary) => crossings(boundary, spans));
      const [x, y, x2, y2] = [0, 1, 2, 3].map((at) => original(at % 2, Float64Array.from(ends, (end) => end[at])));
      return { x, y, x2, y2 };
    };
    const points = data.classes!.map((label, code): Layer => {
      const part = data.subset(range(data.rowCount).filter((row) => data.y[row] === code));
      return { mark: "point", name: String(label), x: original(0, part.column(0)), y: original(1, part.column(1)) };
    });
    return Chart.xy({
      title: `Boundary of ${name}`,
      subtitle: `Instability ${this.candidates[position].instability.toPrecision(2)}`,
      x: { title: features[0].name },
      y: { title: features[1].name },
      layers: [
        { mark: "rule", ...lines(perturbed.slice(0, SHOWN_BOUNDARIES)), muted: true, opacity: 0.35 },
        ...points,
        { mark: "rule", name: "Boundary", ...lines([fitted]), size: 2.5 },
      ],
      width: 280,
      height: 260,
    });
  }

  /** @internal */
  protected override summary(): Summary {
    const highlight = this.candidates.findIndex(({ name }) => name === this.best);
    return {
      title: `Most stable classifier: ${this.best}`,
      facts: {
        "Most accurate": this.mostAccurate,
        Level: this.level,
        Perturbations: this.replicates,
        Method: this.method,
      },
      tables: [{ records: this.toRecords(), highlight }],
    };
  }
}

/** Where a boundary enters and leaves a box, as x, y, x2, y2; NaN, which charts skip, if it misses the box. */
function crossings({ intercept, slopes }: LinearState, spans: readonly [number, number][]): number[] {
  const hits = [0, 1].flatMap((j) =>
    spans[j].flatMap((edge) => {
      const other = -(intercept + slopes[j] * edge) / slopes[1 - j];
      const [low, high] = spans[1 - j];
      if (!(other >= low && other <= high)) return [];
      return j === 0 ? [edge, other] : [other, edge];
    })
  );
  return hits.length >= 4 ? hits : [NaN, NaN, NaN, NaN];
}
