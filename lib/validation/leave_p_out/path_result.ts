import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { checkValue, is } from "../../runtime/options.ts";
import { describeSettings, settingsRow } from "../settings_grid.ts";

/** A stretch of p over which one candidate wins. */
export interface PathStep<Settings> {
  /** The first p of the stretch. */
  readonly from: number;
  /** The last. */
  readonly to: number;
  /** The winner's settings. */
  readonly settings: Settings;
}

/** What the charts need beyond the public fields. */
export interface PathView {
  readonly name: string;
  readonly lossLabel: string;
  readonly rowCount: number;
  /** The position of the best candidate at each p. */
  readonly winners: readonly number[];
  readonly folds: number;
}

/** What {@linkcode leavePOutPath} found. */
export class LeavePOutPath<Settings> extends Result<LeavePOutPath<Settings>> {
  /** The settings that were tried, in grid order. */
  declare readonly candidates: readonly Settings[];
  /** The numbers of rows held out. */
  declare readonly p: readonly number[];
  /** The risk of each candidate at each p. */
  declare readonly risks: readonly (readonly number[])[];
  /** The winning settings at each p; of equals, the first. */
  declare readonly best: readonly Settings[];
  /** The winners as stretches of p. */
  declare readonly path: readonly PathStep<Settings>[];
  /** For each of the `foldRepeats`, every candidate's risk by ordinary k-fold. */
  declare readonly foldCurves: readonly (readonly number[])[];
  /** How the risks were got. */
  declare readonly method: "closed-form";
  /** Whether they equal, to rounding, refitting on every split. */
  declare readonly exact: boolean;
  readonly #view: PathView;

  /** @internal */
  constructor(fields: Fields<LeavePOutPath<Settings>>, view: PathView) {
    super(fields);
    this.#view = view;
  }

  /** One record for each candidate and p. */
  override toRecords(): Row[] {
    return this.candidates.flatMap((settings, c) =>
      this.p.map((p, q) => ({ ...settingsRow(settings), p, risk: this.risks[c][q] }))
    );
  }

  /**
   * The "map" of risk over the candidates and p / n, with the winner's path; or the exact "curve" at the first p, through
   * the cloud of k-fold curves. By default the map, if there are several p.
   */
  override plot(kind: "map" | "curve" = this.p.length > 1 ? "map" : "curve"): Chart {
    checkValue("plot", "kind", kind, is.oneOf("map", "curve"));
    const { name, lossLabel, rowCount, winners, folds } = this.#view;
    const rows = this.candidates.map(settingsRow);
    const varying = Object.keys(rows[0]).filter((key) => rows.some((row) => row[key] !== rows[0][key]));
    const isNumeric = varying.length === 1 && rows.every((row) => typeof row[varying[0]] === "number");
    const labels = isNumeric ? rows.map((row) => row[varying[0]] as number) : this.candidates.map(describeSettings);
    const axis = isNumeric ? varying[0] : "Settings";
    if (kind === "map") {
      const digits = this.p.length > 50 ? 4 : 2;
      return Chart.heatMap({
        title: `Exact leave-p-out of ${name}`,
        subtitle: "The line follows the best candidate",
        x: { title: "Share held out, p / n", labels: this.p.map((p) => Number((p / rowCount).toPrecision(digits))) },
        y: { title: axis, labels },
        color: { title: lossLabel },
        values: this.risks,
        path: winners,
      });
    }

    const [best] = winners;
    const x = labels as number[] | string[];
    const y = this.risks.map((risks) => risks[0]);
    const foldLines = this.foldCurves.map((risks): Layer => ({
      mark: "line",
      name: `${folds}-fold, one seed each`,
      muted: true,
      x,
      y: risks,
    }));
    return Chart.xy({
      title: `Exact leave-${this.p[0]}-out of ${name}`,
      x: { title: axis },
      y: { title: lossLabel },
      layers: [
        ...foldLines,
        { mark: "line", name: "All splits", x, y, size: 3 },
        { mark: "ring", name: "Best", x: x.slice(best, best + 1), y: [y[best]] },
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Exact leave-p-out path of ${this.#view.name}`,
      facts: {
        Loss: this.#view.lossLabel,
        Rows: this.#view.rowCount,
        Candidates: this.candidates.length,
        "Values of p": this.p.length,
      },
      tables: [{
        caption: "The best candidate as p grows",
        records: this.path.map(({ from, to, settings }) => ({ "from p": from, "to p": to, ...settingsRow(settings) })),
      }],
    };
  }
}
