import type { Label } from "../../data/column.ts";
import { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import { Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { argSort } from "../../numeric/vector.ts";
import { is, type Rule } from "../../runtime/options.ts";
import type { SharedOptions } from "../../runtime/run_job.ts";
import { counted } from "../../runtime/text.ts";

/** How to test markers. */
export interface AssociateOptions extends SharedOptions {
  /**
   * "cvblup" has the predictions as a covariate, and "residual" subtracts them from the trait. "mixed-model" is
   * generalised least squares, which stays unbiased among relatives.
   * @default {"cvblup"}
   */
  readonly method?: "cvblup" | "residual" | "mixed-model";
}

export const ASSOCIATION_METHOD: Rule = is.oneOf("cvblup", "residual", "mixed-model");

const MOST_LISTED = 10;
const MOST_PLOTTED = 600;

/** A test of each marker's effect on a trait. Markers that do not vary are not listed. */
export class Association extends Result<Association> {
  /** The markers. */
  declare readonly names: readonly string[];
  /** The chromosome of each, if they were left out by chromosome. */
  declare readonly chromosomes?: readonly Label[];
  /** The effect of one unit of each. */
  declare readonly effects: readonly number[];
  /** Their standard errors; Infinity for a marker that the covariates determine. */
  declare readonly standardErrors: readonly number[];
  /** The squared t statistics. */
  declare readonly statistics: readonly number[];
  /** Two-sided p-values. */
  declare readonly pValues: readonly number[];
  /** The median statistic over that of a chi-square: near 1 if most markers have no effect and the test is sound. */
  declare readonly inflation: number;
  /** Which test was made. */
  declare readonly method: "cvblup" | "residual" | "mixed-model";
  /** Always true: each test equals its own regression. */
  declare readonly exact: boolean;

  #record(k: number): Row {
    return {
      marker: this.names[k],
      ...this.chromosomes && { chromosome: this.chromosomes[k] },
      effect: this.effects[k],
      standardError: this.standardErrors[k],
      statistic: this.statistics[k],
      pValue: this.pValues[k],
    };
  }

  #strongest(count: number): number[] {
    return [...argSort(this.statistics).slice(-count).reverse()];
  }

  /** One record per marker. */
  override toRecords(): Row[] {
    return this.names.map((_, k) => this.#record(k));
  }

  /** A Manhattan plot of the strongest markers, with the Bonferroni line at 5%. */
  override plot(): Chart {
    const shown = this.#strongest(MOST_PLOTTED);
    const order = [...new Set(this.chromosomes)];
    const count = this.names.length;
    const height = (pValue: number): number => -Math.log10(Math.max(pValue, 1e-300));
    const points = (parity: number) => {
      const markers = shown.filter((k) => (this.chromosomes ? order.indexOf(this.chromosomes[k]) : 0) % 2 === parity);
      const x = markers.map((k) => k + 1);
      const y = markers.map((k) => height(this.pValues[k]));
      return { mark: "point", x, y, muted: parity === 1 } as const;
    };
    return Chart.xy({
      title: `Association, by the ${this.method} test`,
      subtitle: count > MOST_PLOTTED ? `The strongest ${MOST_PLOTTED} of ${counted(count, "marker")}` : undefined,
      x: { title: this.chromosomes ? "Marker; the colour changes with the chromosome" : "Marker" },
      y: { title: "−log₁₀ p" },
      layers: [
        { mark: "rule", y: [height(0.05 / count)], muted: true },
        ...[0, 1].map(points).filter(({ x }) => x.length),
      ],
    });
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Association of ${counted(this.names.length, "marker")}`,
      facts: { Method: this.method, "Genomic inflation": this.inflation },
      tables: [{ caption: "The strongest", records: this.#strongest(MOST_LISTED).map((k) => this.#record(k)) }],
    };
  }
}
