import { quote } from "../display/format.ts";
import { inputFloat64 } from "../numeric/shared_memory.ts";
import { cellAt, type Label } from "./column.ts";
import type { Table } from "./table.ts";

/** How one feature comes from a column: (raw − center) / scale, where an indicator's raw value is 0 or 1. */
export interface Feature {
  readonly name: string;
  readonly column: string;
  /** The level that an indicator marks. */
  readonly level?: Label;
  readonly center: number;
  readonly scale: number;
}

/** How a user's rows become numbers and class codes become labels. Plain data; a model keeps it for prediction. */
export interface Coding {
  readonly features: readonly Feature[];
  /** All levels of each text column. The first is the baseline, and has no indicator. */
  readonly categories: readonly { readonly column: string; readonly levels: readonly Label[] }[];
  readonly target?: string;
  readonly classes?: readonly Label[];
}

export function plainFeature(name: string): Feature {
  return { name, column: name, center: 0, scale: 1 };
}

/** The features of the given rows of `table`, row by row. Missing cells become NaN. */
export function encodeFeatures(table: Table, coding: Coding, rows?: Int32Array): Float64Array {
  const count = rows?.length ?? table.rowCount, width = coding.features.length, values = inputFloat64(count * width);
  for (const { column, levels } of coding.categories) {
    const unseen = table.column(column).find((cell) => cell !== null && !levels.includes(cell as Label));
    if (unseen !== undefined) throw new RangeError(`Cannot encode the new level ${quote(unseen)} of ${quote(column)}`);
  }
  coding.features.forEach(({ column: name, level, center, scale }, j) => {
    const column = table.find(name);
    for (let i = 0; i < count; i++) {
      const cell = cellAt(column, rows ? rows[i] : i);
      values[i * width + j] = cell === null
        ? NaN
        : (Number(level === undefined ? cell : cell === level) - center) / scale;
    }
  });
  return values;
}
