import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { submatrix } from "../../numeric/matrix.ts";
import { mean, range, standardDeviation } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import { penaltyAt, type SegmentPenalty, SLOPE_FROM } from "./penalty.ts";
import type { Series } from "./series.ts";

/** The best cut that was found into one number of segments. */
export interface SegmentCandidate {
  /** The number of segments. */
  readonly segments: number;
  /** The first index of each segment but the first. */
  readonly breakpoints: readonly number[];
  /** The mean squared distance of a point from its segment's mean, in the kernel's feature space. */
  readonly risk: number;
  /** What the criterion minimises: the risk plus the penalty, or the cross-validated risk. */
  readonly score: number;
}

const SHOWN_COLUMNS = 3;
const SCORE_NAMES: Partial<Record<ChangePoints["criterion"], string>> = {
  "cross-validation": "Cross-validated risk",
  autoregression: "Score without drift",
  "permutation-test": "Score before the test",
};

/** A series cut into segments. */
export class ChangePoints extends Result<ChangePoints> {
  /** The first index of each segment but the first, counted from 0. */
  declare readonly breakpoints: readonly number[];
  /** The number of segments. */
  declare readonly segments: number;
  /** The risk of the chosen cut. */
  declare readonly risk: number;
  /** The length of the series. */
  declare readonly rowCount: number;
  /** The best cut into 1, 2, ... segments, for independent points. The breaks of a series that drifts may be in none. */
  declare readonly candidates: readonly SegmentCandidate[];
  /**
   * What chose the number of segments. By default "autoregression" takes over from the slope where the series drifts,
   * and "permutation-test" where the series cannot be told from noise.
   */
  declare readonly criterion:
    | "slope"
    | "autoregression"
    | "permutation-test"
    | "cross-validation"
    | "lebarbier"
    | "penalty"
    | "given";
  /** The correlation of neighbouring points within segments, in the kernel's feature space, if any was found. */
  declare readonly autocorrelation?: number;
  /** The penalty's constants, if they were given or calibrated. */
  declare readonly penalty?: SegmentPenalty;
  /** The kernel's name, or "custom". */
  declare readonly kernel: string;
  /** The kernel's bandwidth, if it has one. */
  declare readonly bandwidth?: number;
  /** How the cuts were searched. */
  declare readonly method: "exact" | "low-rank";
  /** Whether each candidate is the best of all cuts into its number of segments. */
  declare readonly exact: boolean;
  readonly #columns: readonly { name: string; values: Float64Array }[];
  readonly #minimal?: SegmentPenalty;

  /** @internal */
  constructor(fields: Fields<ChangePoints>, series: Series, minimal?: SegmentPenalty) {
    super(fields);
    this.#minimal = minimal;
    this.#columns = series.names.slice(0, SHOWN_COLUMNS)
      .map((name, j) => ({ name, values: submatrix(series, range(series.rows), [j]).values }));
  }

  /** One record per segment, from `start` up to but not including `end`, with the means of the first three columns. */
  override toRecords(): Row[] {
    return [0, ...this.breakpoints].map((start, i) => {
      const end = this.breakpoints[i] ?? this.rowCount;
      const record: Row = { start, end, length: end - start };
      for (const { name, values } of this.#columns) {
        const part = values.subarray(start, end);
        if (this.#columns.length > 1) record[`mean of ${name}`] = mean(part);
        else Object.assign(record, { mean: mean(part), sd: standardDeviation(part) });
      }
      return record;
    });
  }

  /** The series (its first three columns) with the breaks and, unless it drifts, the score of each number of segments. */
  override plot(): Chart {
    const charts = this.#columns.length ? [this.#seriesChart()] : [];
    if (!this.#drifts || charts.length === 0) charts.push(this.#scoreChart());
    return Chart.grid(charts, { columns: 1 });
  }

  get #drifts(): boolean {
    return this.criterion === "autoregression";
  }

  #seriesChart(): Chart {
    const x = range(this.rowCount);
    const alone = this.#columns.length === 1;
    const layers = this.#columns.map(({ name, values: y }): Layer =>
      alone ? { mark: "line", x, y, muted: !this.#drifts } : { mark: "line", x, y, name, size: 1, opacity: 0.6 }
    );
    if (alone && !this.#drifts) {
      const parts = this.toRecords() as Record<string, number>[];
      const y = parts.flatMap((part) => [part.mean, part.mean]);
      layers.push({ mark: "line", name: "Segment mean", x: parts.flatMap(({ start, end }) => [start, end - 1]), y });
    }
    if (this.segments > 1) layers.push({ mark: "rule", name: "Break", x: this.breakpoints, dashed: true });
    return Chart.xy({
      title: `${counted(this.segments - 1, "change point")}, ${this.kernel} kernel`,
      x: { title: "Index" },
      y: { title: alone ? this.#columns[0].name : "Value" },
      layers,
      width: 560,
      height: 180,
    });
  }

  #scoreChart(): Chart {
    const { candidates } = this;
    const x = candidates.map((cut) => cut.segments);
    const minimal = this.#minimal;
    const layers: Layer[] = [{ mark: "line", name: "Risk", x, y: candidates.map((cut) => cut.risk) }];
    if (this.criterion !== "given") {
      const name = SCORE_NAMES[this.criterion] ?? "Risk + penalty";
      layers.push({ mark: "line", name, x, y: candidates.map((cut) => cut.score) });
    }
    if (minimal) {
      const falls = x.map((segments) => penaltyAt(minimal, segments, this.rowCount));
      const level = mean(candidates.flatMap(({ risk }, i) => x[i] >= SLOPE_FROM * x.length ? risk + falls[i] : []));
      layers.push({ mark: "line", name: "Fitted slope", x, y: falls.map((fall) => level - fall), dashed: true });
    }
    const { score } = candidates[this.segments - 1];
    layers.push({ mark: "point", name: "Chosen", x: [this.segments], y: [score], size: 70 });
    const axes = { x: { title: "Segments" }, y: { title: "Mean cost per point" } };
    return Chart.xy({ title: "The number of segments", ...axes, layers, width: 560, height: 160 });
  }

  /** @internal */
  protected override summary(): Summary {
    const search = this.exact ? "exact" : "low-rank binary segmentation (approximate)";
    return {
      title: `${counted(this.segments - 1, "change point")} in ${counted(this.rowCount, "row")}`,
      facts: {
        Kernel: this.kernel,
        Bandwidth: this.bandwidth,
        Search: this.#drifts ? "lines in autoregressive noise (approximate)" : search,
        "Number of segments": this.criterion === "slope" ? "slope heuristic" : this.criterion,
        Autocorrelation: this.autocorrelation,
        Risk: this.risk,
      },
      tables: [{ records: this.toRecords() }],
    };
  }
}
