import type { RowView } from "./block.ts";
import { type Matrix, sharedZeros } from "./matrix.ts";
import { mirrorLower } from "./product.ts";
import type { Numbers } from "./vector.ts";

const LEAST_COLUMNS = 48;
const SAMPLED_ROWS = 32;
// A column counts as sparse if at most this share of the sample is not 0.
const MOST_FILLED = 1 / 4;
// With more entries in a row than this share, the dense kernel is quicker.
const MOST_ENTRIES = 1 / 6;
// Centring a sparse column after the sums may cancel all but this share of its squares.
const LEAST_KEPT = 1e-2;

type StoredRows = Pick<RowView, "rows" | "store" | "storedRows" | "center">;

/** 1 for each feature that is mostly 0, by a sample; nothing unless whole rows are, as those of indicators are. */
export function sparseFeatures(
  { rows, store, storedRows, center: { length: width } }: StoredRows,
): Uint8Array | undefined {
  if (width < LEAST_COLUMNS || rows < SAMPLED_ROWS) return undefined;
  const counts = new Uint8Array(width);
  const mostEntries = MOST_ENTRIES * width * SAMPLED_ROWS;
  for (let sampled = 0, entries = 0; sampled < SAMPLED_ROWS; sampled++) {
    const row = Math.floor(sampled * rows / SAMPLED_ROWS);
    const start = (storedRows ? storedRows[row] : row) * width;
    for (let j = 0; j < width; j++) {
      if (store[start + j] === 0) continue;
      counts[j]++;
      entries++;
    }
    if (entries > mostEntries) return undefined;
  }
  return counts.map((count) => +(count <= MOST_FILLED * SAMPLED_ROWS));
}

/** Σ weight × z z' for each list of weights, with only `base` taken from the features. A 1 always comes first in z. */
function uncenteredSums(view: RowView, base: Float64Array, weightLists: readonly (Numbers | undefined)[]): Matrix[] {
  const { store, storedRows, response } = view;
  const width = base.length;
  const size = 1 + width + (response ? 1 : 0);
  const all = weightLists.map(() => sharedZeros(size));
  const terms = new Int32Array(size + 1);
  const values = new Float64Array(size + 1).fill(1);
  for (let i = 0; i < view.rows; i++) {
    const start = (storedRows ? storedRows[i] : i) * width;
    let count = 1;
    for (let j = 0; j < width; j++) {
      if (store[start + j] === base[j]) continue;
      terms[count] = j + 1;
      values[count++] = store[start + j] - base[j];
    }
    if (response) {
      terms[count] = size - 1;
      values[count++] = response[i];
    }
    for (let list = 0; list < all.length; list++) {
      const sums = all[list].values;
      const weight = weightLists[list]?.[i] ?? 1;
      for (let a = 0; a < count; a++) {
        const line = terms[a] * size;
        const factor = weight * values[a];
        for (let b = 0; b <= a; b++) sums[line + terms[b]] += factor * values[b];
      }
    }
  }
  return all;
}

/** Takes `shifts` from the terms of sums whose first term is 1. Says whether that kept their digits. */
function shiftSums({ rows: size, values }: Matrix, shifts: Float64Array): boolean {
  const before = Float64Array.from(shifts, (_, j) => values[j * size]);
  const after = before.map((total, j) => total - shifts[j] * before[0]);
  for (let j = 0; j < size; j++) {
    const squares = values[j * size + j];
    for (let k = 0; k <= j; k++) values[j * size + k] -= after[j] * shifts[k] + shifts[j] * before[k];
    if (Math.abs(values[j * size + j]) < LEAST_KEPT * Math.abs(squares)) return false;
  }
  return true;
}

function withoutFirstTerm({ rows: size, values }: Matrix): Matrix {
  for (let j = 1; j < size; j++) values.copyWithin((j - 1) * (size - 1), j * size + 1, (j + 1) * size);
  return { rows: size - 1, columns: size - 1, values: values.subarray(0, (size - 1) ** 2) };
}

/**
 * Σ weight × z z' over the rows z of `view`, for each list of weights, at the cost of their entries that are not 0.
 * Gives nothing if those are many, or if it would lose digits.
 */
export function sparseCrossProducts(
  view: RowView,
  weightLists: readonly (Numbers | undefined)[],
): Matrix[] | undefined {
  const isSparse = sparseFeatures(view);
  if (!isSparse) return undefined;
  const base = view.center.map((center, j) => isSparse[j] ? 0 : center);
  const all = uncenteredSums(view, base, weightLists);
  const shifts = new Float64Array(all[0].rows);
  base.forEach((taken, j) => shifts[1 + j] = view.center[j] - taken);
  if (!all.every((sums) => shiftSums(sums, shifts))) return undefined;
  return all.map((sums) => mirrorLower(view.intercept ? sums : withoutFirstTerm(sums)));
}
