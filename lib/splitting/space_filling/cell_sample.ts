import type { Chart } from "../../display/chart.ts";
import type { Row } from "../../display/format.ts";
import type { Layer } from "../../display/layer_data.ts";
import { type Fields, Result } from "../../display/result.ts";
import type { Summary } from "../../display/summary.ts";
import { extent } from "../../numeric/vector.ts";
import { counted } from "../../runtime/text.ts";
import { type Scatter, scatterChart } from "../split_display.ts";

/** Rows spread over the space of the features. Positions count from 0 and ascend. */
export class SpaceFillingSample extends Result<SpaceFillingSample> {
  /** The chosen rows. */
  declare readonly indices: readonly number[];
  /** The other rows. */
  declare readonly rest: readonly number[];
  /** For each chosen row, how many rows of the data it stands for. They add up to the number of rows. */
  declare readonly weights: readonly number[];
  /** For each row of the data, the number of its cell; −1 if `pilotSize` passed it over. */
  declare readonly cellOfRow: readonly number[];
  /** The rows in each occupied cell. */
  declare readonly cellCounts: readonly number[];
  /** The longest distance within a cell, after scaling. Every row in a cell is this close to a chosen row. */
  declare readonly cellDiameter: number;
  /** The columns that the cells divide. */
  declare readonly features: readonly string[];
  /** The shape of the cells. */
  declare readonly method: "lattice" | "hypercube";
  /** Whether every row was given a cell. */
  declare readonly exact: boolean;
  readonly #scatter: Scatter;
  readonly #outlines: Layer[];

  /** @internal */
  constructor(fields: Fields<SpaceFillingSample>, scatter: Scatter, outlines: Layer[]) {
    super(fields);
    this.#scatter = scatter;
    this.#outlines = outlines;
  }

  #occupied(): string {
    return counted(this.cellCounts.length, `${this.method} cell`);
  }

  /** Each chosen row's position, cell and weight. */
  override toRecords(): Row[] {
    return this.indices.map((row, i) => ({ row, cell: this.cellOfRow[row], weight: this.weights[i] }));
  }

  /** The first two features with the chosen rows circled; with two features and up to 80 cells, the cells too. */
  override plot(): Chart {
    const remark = `${counted(this.indices.length, "row")} from ${this.#occupied()}`;
    return scatterChart(this.#scatter, "Space-filling sample", remark, this.#outlines);
  }

  /** @internal */
  protected override summary(): Summary {
    return {
      title: `Space-filling sample of ${counted(this.cellOfRow.length, "row")}`,
      facts: {
        Chosen: this.indices.length,
        Features: this.features.join(", "),
        "Occupied cells": this.#occupied(),
        "Rows in a cell": extent(this.cellCounts).join(" to "),
        "Cell diameter": this.cellDiameter,
      },
      notes: [`Sparse regions are over-represented, so use "weights" for any average`],
    };
  }
}
