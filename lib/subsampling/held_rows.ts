import type { Dataset } from "../data/dataset.ts";
import { NUMERIC_ROLES } from "../data/dataset_options.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";

type RowValue = "y" | typeof NUMERIC_ROLES[number];

/** Copies of single rows by their position in a source, so that the blocks they came from can be freed. Groups are not kept. */
export class HeldRows {
  /** Each row's features, followed by its value in each of `#roles`. */
  readonly #rows = new Map<number, Float64Array>();
  readonly #empty: Dataset;
  readonly #roles: RowValue[];

  constructor(empty: Dataset) {
    this.#empty = empty;
    this.#roles = NUMERIC_ROLES.filter((role) => empty[role]);
    if (empty.targetName !== undefined) this.#roles.push("y");
  }

  /** Keeps `row` of `data`, which is the source's row `position`. */
  add(position: number, data: Dataset, row: number): void {
    const held = new Float64Array(data.featureCount + this.#roles.length);
    held.set(data.row(row));
    this.#roles.forEach((role, k) => held[data.featureCount + k] = data[role]![row]);
    this.#rows.set(position, held);
  }

  delete(position: number): void {
    this.#rows.delete(position);
  }

  /** The rows at these positions, all of which are held. */
  take(positions: Int32Array): Dataset {
    const { featureCount } = this.#empty;
    const rows = Array.from(positions, (position) => this.#rows.get(position)!);
    const values = inputFloat64(rows.length * featureCount);
    rows.forEach((held, i) => values.set(held.subarray(0, featureCount), i * featureCount));
    const roles = this.#roles.map((role, k) => [role, Float64Array.from(rows, (held) => held[featureCount + k])]);
    return this.#empty.with({ rowCount: rows.length, values, storedRows: undefined, ...Object.fromEntries(roles) });
  }
}
