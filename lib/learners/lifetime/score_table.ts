import type { Dataset } from "../../data/dataset.ts";
import type { Norm } from "../../numeric/row_norms.ts";
import { rowStart } from "../../numeric/rows.ts";
import type { Hazard } from "./families.ts";
import type { SpellColumns } from "./spells.ts";

// The high word of a double, less its last 15 bits, numbers 32 even cells in each doubling of age.
const CELL_SHIFT = 15;
const CELLS = 32 * 32;
const BLOCK_ROWS = 4096;

/**
 * A row's score is a function of its exit age plus one of its entry age. Drawing needs them only roughly, so they are
 * interpolated from a table, which spares a logarithm and an exponential for each.
 */
interface ScoreTable {
  /** The number of the first cell. */
  readonly first: number;
  /** Twice the length of a score. */
  readonly width: number;
  /** By cell, a line a + b × age for each entry of the score: first for surviving to that age, then for failing at it. */
  readonly lines: Float64Array;
}

/** Ages above 16 times `oldest`, or below some billionths of it, are extrapolated. */
function tabulate(hazard: Hazard, norm: Norm, oldest: number): ScoreTable {
  const inputs = "map" in norm ? norm.map.rows : norm.factors.length;
  const size = "map" in norm ? norm.map.columns : inputs;
  const weightOf = (i: number, j: number): number =>
    "map" in norm ? norm.map.values[i * size + j] : +(i === j) * Math.sqrt(norm.factors[j]);
  const age = Float64Array.of(16 * oldest);
  const words = new Int32Array(age.buffer);
  const first = Math.max(1, (words[1] >> CELL_SHIFT) - CELLS);
  const width = 2 * size;
  const lines = new Float64Array(2 * width * CELLS);
  const cumulative = new Float64Array(inputs);
  const rate = new Float64Array(inputs);
  const before = new Float64Array(width);
  words[0] = 0;
  for (let edge = 0; edge <= CELLS; edge++) {
    const left = age[0];
    words[1] = (first + edge) << CELL_SHIFT;
    hazard.cumulative(age[0], cumulative);
    hazard.logRate(age[0], rate);
    for (let entry = 0; entry < width; entry++) {
      let value = 0;
      for (let i = 0; i < inputs; i++) {
        value += weightOf(i, entry % size) * (entry < size ? -cumulative[i] : rate[i] - cumulative[i]);
      }
      if (edge > 0) {
        const at = 2 * ((edge - 1) * width + entry);
        const slope = (value - before[entry]) / (age[0] - left);
        lines[at] = value - slope * age[0];
        lines[at + 1] = slope;
      }
      before[entry] = value;
    }
  }
  return { first, width, lines };
}

function wordsOf({ buffer, byteOffset, length }: Float64Array): Int32Array {
  return new Int32Array(buffer, byteOffset, 2 * length);
}

function lookUp(
  { first, width, lines }: ScoreTable,
  rows: Dataset,
  { event, entry }: SpellColumns,
  into: Float64Array,
): void {
  const { y, values, event: role } = rows;
  const exitWords = wordsOf(y);
  const words = wordsOf(values);
  const lineOf = (word: number): number => 2 * width * Math.min(CELLS - 1, Math.max(0, (word >> CELL_SHIFT) - first));
  for (let row = 0; row < y.length; row++) {
    const start = rowStart(rows, row);
    const exitAge = y[row];
    const entryAge = entry < 0 ? 0 : values[start + entry];
    const failed = event < 0 ? role?.[row] ?? 1 : values[start + event];
    const exitLine = lineOf(exitWords[2 * row + 1]) + (failed === 1 ? width : 0);
    const entryLine = entryAge > 0 ? lineOf(words[2 * (start + entry) + 1]) : -1;
    let square = 0;
    for (let j = 0; j < width; j += 2) {
      let score = lines[exitLine + j] + exitAge * lines[exitLine + j + 1];
      if (entryLine >= 0) score -= lines[entryLine + j] + entryAge * lines[entryLine + j + 1];
      square += score * score;
    }
    into[row] = Math.sqrt(square);
  }
}

/** The length of each row's score under `norm`, to about three digits. */
export function scoreLengths(
  hazard: Hazard,
  norm: Norm,
  oldest: number,
  data: Dataset,
  columns: SpellColumns,
): Float64Array {
  const table = tabulate(hazard, norm, oldest);
  const lengths = new Float64Array(data.rowCount);
  for (let from = 0; from < lengths.length; from += BLOCK_ROWS) {
    const to = Math.min(lengths.length, from + BLOCK_ROWS);
    lookUp(table, data.slice(from, to), columns, lengths.subarray(from, to));
  }
  return lengths;
}
