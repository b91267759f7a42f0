import type { Dataset } from "../../data/dataset.ts";
import type { SparseChanges } from "../../learners/shortcuts.ts";
import { type Matrix, rowOf, submatrix, transpose, zeros } from "../../numeric/matrix.ts";
import { blockOf } from "../../numeric/block.ts";
import { addProduct } from "../../numeric/product.ts";
import { selectByWeight } from "../../numeric/selection.ts";
import { gather, norm, range } from "../../numeric/vector.ts";
import type { Stratum } from "./rank.ts";

// The jackknife+ moves each score by what leaving out its row does to the new row's prediction, and then takes the
// threshold. Most scores are too far from it to cross it, and are only counted.

/** For each new row, how far its interval reaches below and above its prediction. */
export interface Margins {
  readonly below: Float64Array;
  readonly above: Float64Array;
}

/** The scores that may cross the threshold when the factors are no longer than some bound. */
interface Candidates {
  readonly values: Float64Array;
  readonly weights?: Float64Array;
  /** One column for each score. */
  readonly loadings: Matrix;
  /** The weight needed among these, after that of the scores which stay below. */
  readonly needed: number;
}

/** The usual count of numbers in a block of new rows by scores. */
export const BLOCK_CELLS = 2 ** 20;
// Fewer new rows than this do not repay reading the loadings.
const LEAST_BLOCK_ROWS = 64;
// Bounds are widened by this share, for rounding.
const BOUND_SLACK = 1e-9;
// Beyond this share of the scores, a copy of their loadings for each bound would take too much memory.
const MOST_COPIED_SHARE = 0.5;

/** Scores that a new row moves by the product of its factors and their loadings. */
export class LinearScores {
  readonly #stratum: Stratum;
  readonly #loadings: Matrix;
  readonly #lengths: Float64Array;
  readonly #limits = new Map<number, readonly [number, number]>();
  readonly #candidates = new Map<number, Candidates>();
  #all?: Candidates;

  /** `loadings` has a row for each score of any stratum. */
  constructor(stratum: Stratum, loadings: Matrix) {
    this.#stratum = stratum;
    this.#loadings = loadings;
    this.#lengths = Float64Array.from(stratum.rows, (row) => norm(rowOf(loadings, row)) * (1 + BOUND_SLACK));
  }

  /** The least and greatest that the threshold can be under these factors. */
  limits(factors: Float64Array): readonly [number, number] {
    return this.#limitsAt(boundOf(factors));
  }

  /** The thresholds under each row of `factors`, and, unless `upperOnly`, under its negative. */
  margins(factors: Matrix, upperOnly = false): Margins {
    const below = new Float64Array(factors.rows);
    const above = new Float64Array(factors.rows);
    const candidatesOf = (row: number): Candidates => this.#candidatesAt(boundOf(rowOf(factors, row)));
    for (const [{ values, weights, loadings, needed }, rows] of Map.groupBy(range(factors.rows), candidatesOf)) {
      const moved = new Float64Array(values.length);
      const threshold = (changes: Float64Array, sign: number): number => {
        for (let i = 0; i < moved.length; i++) moved[i] = values[i] + sign * changes[i];
        return selectByWeight(moved, needed, weights);
      };
      const blockRows = Math.min(rows.length, Math.max(LEAST_BLOCK_ROWS, Math.ceil(BLOCK_CELLS / values.length)));
      const changes = zeros(blockRows, values.length);
      for (let from = 0; from < rows.length; from += blockRows) {
        const block = rows.slice(from, from + blockRows);
        changes.values.fill(0);
        addProduct(blockOf(changes, 0, block.length), submatrix(factors, block, range(factors.columns)), loadings);
        for (const [i, row] of block.entries()) {
          above[row] = threshold(rowOf(changes, i), 1);
          if (!upperOnly) below[row] = threshold(rowOf(changes, i), -1);
        }
      }
    }
    return { below, above };
  }

  #limitsAt(bound: number): readonly [number, number] {
    const { values, weights, needed } = this.#stratum;
    const limit = (step: number): number =>
      selectByWeight(values.map((value, i) => value + step * this.#lengths[i]), needed, weights);
    const limits = this.#limits.get(bound) ?? [limit(-bound), limit(bound)];
    this.#limits.set(bound, limits);
    return limits;
  }

  #candidatesAt(bound: number): Candidates {
    const known = this.#candidates.get(bound);
    if (known) return known;
    const { values, weights, needed } = this.#stratum;
    const [least, most] = this.#limitsAt(bound);
    const near: number[] = [];
    let weightBelow = 0;
    values.forEach((value, i) => {
      const reach = bound * this.#lengths[i];
      if (value + reach < least) weightBelow += weights ? weights[i] : 1;
      else if (value - reach <= most) near.push(i);
    });
    const candidates = near.length > MOST_COPIED_SHARE * values.length
      ? this.#all ??= this.#pick(range(values.length), needed)
      : this.#pick(near, needed - weightBelow);
    this.#candidates.set(bound, candidates);
    return candidates;
  }

  #pick(positions: ArrayLike<number>, needed: number): Candidates {
    const { rows, values, weights } = this.#stratum;
    return {
      values: gather(values, positions),
      weights: weights && gather(weights, positions),
      loadings: transpose(submatrix(this.#loadings, gather(rows, positions), range(this.#loadings.columns))),
      needed,
    };
  }
}

/** The length of `factors`, rounded up to a power of 2, so that many rows share their candidates. */
function boundOf(factors: Float64Array): number {
  return 2 ** Math.ceil(Math.log2(norm(factors)));
}

/** The margins of new rows that each move a few scores. The scores have no weights. */
export function sparseMargins(stratum: Stratum, changes: SparseChanges): (rows: Dataset) => Margins {
  const { values, needed } = stratum;
  const rank = Math.max(1, Math.ceil(needed)) - 1;
  const placeOfRow = new Int32Array(values.length);
  stratum.rows.forEach((row, place) => placeOfRow[row] = place);

  // When m scores move, the threshold stays within m places of where it was.
  function threshold(trainingRows: Int32Array, moves: Float64Array, sign: number): number {
    const first = Math.max(0, rank - moves.length);
    const end = Math.min(values.length, rank + moves.length + 1);
    const near = new Float64Array(end - first + moves.length);
    near.set(values.subarray(first, end));
    let count = end - first;
    let stayBelow = first;
    trainingRows.forEach((row, i) => {
      const place = placeOfRow[row];
      if (place < first) stayBelow--;
      near[place >= first && place < end ? place - first : count++] = values[place] + sign * moves[i];
    });
    return selectByWeight(near.subarray(0, count), needed - stayBelow);
  }

  return (rows) => {
    const below = new Float64Array(rows.rowCount);
    const above = new Float64Array(rows.rowCount);
    changes.forEach(rows, (row, trainingRows, moves) => {
      below[row] = threshold(trainingRows, moves, -1);
      above[row] = threshold(trainingRows, moves, 1);
    });
    return { below, above };
  };
}
