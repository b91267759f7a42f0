import type { Dataset } from "../data/dataset.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";

interface HeldRow {
  readonly features: Float64Array;
  readonly y: number;
  readonly weight: number;
}

/** Copies of single rows by their position in a source, so that the blocks they came from can be freed. */
export class HeldRows {
  readonly #rows = new Map<number, HeldRow>();
  readonly #empty: Dataset;

  constructor(empty: Dataset) {
    this.#empty = empty;
  }

  /** Keeps `row` of `data`, which is the source's row `position`. */
  add(position: number, data: Dataset, row: number, weight: number = data.weights?.[row] ?? 1): void {
    this.#rows.set(position, { features: data.row(row).slice(), y: data.y[row], weight });
  }

  delete(position: number): void {
    this.#rows.delete(position);
  }

  /** The rows at these positions, all of which are held. */
  take(positions: Int32Array): Dataset {
    const empty = this.#empty;
    const rows = Array.from(positions, (position) => this.#rows.get(position)!);
    const values = inputFloat64(rows.length * empty.featureCount);
    rows.forEach(({ features }, i) => values.set(features, i * empty.featureCount));
    return empty.with({
      rowCount: rows.length,
      values,
      storedRows: undefined,
      y: Float64Array.from(empty.targetName === undefined ? [] : rows, ({ y }) => y),
      weights: empty.weights && Float64Array.from(rows, ({ weight }) => weight),
    });
  }
}
