import { levelFinder, sourceColumns } from "./coding.ts";
import type { Column, Label } from "./column.ts";
import type { Dataset } from "./dataset.ts";
import { copyFeature } from "./dataset_parts.ts";

/** The codes of a category, whose indicators are the features at `positions`. */
function codesOf(data: Dataset, positions: readonly number[], levels: readonly Label[]): Int32Array {
  const { features } = data.coding;
  const find = levelFinder(levels);
  const marked = positions.map((j) => find(features[j].level as Label));
  const stored = positions.length > 0 && data.parts.store?.codesOf(positions[0], data.storedRows);
  if (stored) {
    const kept = new Int32Array(levels.length);
    for (const code of marked) kept[code] = code;
    for (let row = 0; row < stored.length; row++) if (stored[row] > 0) stored[row] = kept[stored[row]];
    return stored;
  }

  const codes = new Int32Array(data.rowCount);
  for (const [place, j] of positions.entries()) {
    const { center, scale } = features[j];
    const values = data.column(j);
    for (let row = 0; row < codes.length; row++) {
      if (Number.isNaN(values[row])) codes[row] = -1;
      else if (values[row] * scale + center >= 0.5) codes[row] = marked[place];
    }
  }
  return codes;
}

/**
 * A copy of each of the user's columns by its kind: numbers, on the dataset's scale, or codes with their levels. A level
 * whose indicator `select` left out counts as the baseline. This never makes the dense view, and reads the codes from
 * the indicators only where the dataset has no others, as in a worker or after a pipeline's step. A lone column of
 * numbers may be given `room` to be copied into.
 */
export function featureColumns(
  data: Dataset,
  names: readonly string[] = sourceColumns(data.coding),
  room?: Float64Array,
): Column[] {
  const { features, categories } = data.coding;
  const levelsOf = new Map(categories.map(({ column, levels }) => [column, levels]));
  const positionsOf = Map.groupBy(features.keys(), (j) => features[j].column);
  return names.map((name) => {
    const levels = levelsOf.get(name);
    const positions = positionsOf.get(name) ?? [];
    if (levels) return { name, type: "text", codes: codesOf(data, positions, levels), levels };
    return { name, type: "number", values: copyFeature(data, data.featureIndex(positions[0] ?? name), room) };
  });
}
