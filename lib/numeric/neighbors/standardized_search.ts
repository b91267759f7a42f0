import { pickRows, type Rows, rowStart } from "../rows.ts";
import { columnScales, rescale, type Scaling } from "../scaling.ts";
import { complement, range } from "../vector.ts";
import type { KdTree } from "./kd_tree.ts";
import { addInOrder, type Neighbors, NeighborSearch, roomForNeighbors, tieEnd } from "./search.ts";

/** Subtracting a row that holds more than this share of a feature's variance would lose digits. */
const MOST_SUBTRACTED = 0.5;
/** Far above rounding and the width of a tie. */
const MARGIN = 1 + 1e-7;
/** Each further search asks for this many times more rows. */
const WIDENING = 8;

/** Rows, and the same rows standardized on all of them. Threads share it. */
export interface StandardizedRows extends Scaling {
  readonly raw: Rows;
  readonly standardized: Rows;
}

export function standardizedRows({ rowCount, featureCount, values, storedRows }: Rows): StandardizedRows {
  const raw = { rowCount, featureCount, values, storedRows };
  const scaling = columnScales(raw);
  return { ...scaling, raw, standardized: rescale(raw, scaling) };
}

/**
 * Each row's nearest neighbours among the others, when those others are standardized without it. One row changes the
 * scales little, so a few more neighbours under the scales of all rows are sure to hold them, and are ranked again.
 */
export class StandardizedSearch {
  readonly #rows: StandardizedRows;
  readonly #count: number;
  readonly #tree?: KdTree;
  readonly #searches = new Map<number, NeighborSearch>();
  /** One over each feature's standard deviation without the present row. */
  readonly #factors: Float64Array;
  readonly #distances: Float64Array;
  readonly #found: Neighbors;
  #allRows?: Int32Array;

  /** The `tree`, if any, is that of the standardized rows. */
  constructor(rows: StandardizedRows, count: number, tree?: KdTree) {
    this.#tree = tree;
    this.#rows = rows;
    this.#count = count;
    this.#factors = new Float64Array(rows.raw.featureCount);
    this.#distances = new Float64Array(rows.raw.rowCount);
    this.#found = roomForNeighbors(rows.raw.rowCount);
  }

  /** Visits the neighbours of the rows `from` to `to` − 1. */
  forEach(from: number, to: number, visit: (row: number, found: Neighbors) => void): void {
    const firstCount = Math.min(this.#rows.raw.rowCount - 1, this.#count + 4 + (this.#count >> 2));
    this.#searchFor(firstCount).forEach(this.#rows.standardized, from, to, true, (row, candidates) => {
      const leastRatio = this.#scaleWithout(row);
      let found = this.#rankIfEnough(row, candidates, leastRatio);
      for (let count = WIDENING * firstCount; !found; count *= WIDENING) {
        if (WIDENING * count > this.#distances.length) found = this.#rank(row, this.#others(row));
        else {
          const rankWider = (_: number, wider: Neighbors): unknown =>
            found = this.#rankIfEnough(row, wider, leastRatio);
          this.#searchFor(count).forEach(this.#rows.standardized, row, row + 1, true, rankWider);
        }
      }
      visit(row, found);
    });
  }

  #searchFor(count: number): NeighborSearch {
    const search = this.#searches.get(count) ?? new NeighborSearch(this.#rows.standardized, count, this.#tree);
    this.#searches.set(count, search);
    return search;
  }

  #others(row: number): Int32Array {
    this.#allRows ??= range(this.#distances.length);
    return this.#allRows.filter((other) => other !== row);
  }

  /** Sets the factors, and gives the least ratio of a squared distance under them to that under the common scales. */
  #scaleWithout(row: number): number {
    const { raw, standardized, scale } = this.#rows;
    const { rowCount: n, featureCount: width } = raw;
    let exact: Float64Array | undefined;
    let leastRatio = Infinity;
    for (let j = 0; j < width; j++) {
      const share = standardized.values[row * width + j] ** 2 / (n - 1);
      if (share > MOST_SUBTRACTED) exact ??= columnScales(pickRows(raw, complement([row], n))).scale;
      const deviation = exact?.[j] ?? scale[j] * Math.sqrt((1 - share) * n / (n - 1));
      this.#factors[j] = 1 / deviation;
      leastRatio = Math.min(leastRatio, (scale[j] / deviation) ** 2);
    }
    return leastRatio;
  }

  /** The neighbours among `candidates`, unless some other row could be as near. */
  #rankIfEnough(row: number, candidates: Neighbors, leastRatio: number): Neighbors | undefined {
    const { rows, squaredDistances, size } = candidates;
    const found = this.#rank(row, rows.subarray(0, size));
    const farthest = found.squaredDistances[found.size - 1];
    // Candidates end with the whole of a tie, so no row beyond them is at distance 0.
    const isEnough = farthest === 0 || MARGIN * farthest < leastRatio * squaredDistances[size - 1];
    return isEnough || size === this.#distances.length - 1 ? found : undefined;
  }

  /** Until the next call, the nearest of the candidates under the present factors. */
  #rank(row: number, candidates: Int32Array): Neighbors {
    const { raw } = this.#rows;
    const { values, featureCount: width } = raw;
    const factors = this.#factors;
    const measured = this.#distances;
    const own = rowStart(raw, row);
    for (let i = 0; i < candidates.length; i++) {
      const start = rowStart(raw, candidates[i]);
      let total = 0;
      for (let j = 0; j < width; j++) {
        const gap = (values[start + j] - values[own + j]) * factors[j];
        total += gap * gap;
      }
      measured[i] = total;
    }
    const found = this.#found;
    found.size = 0;
    addInOrder(found, candidates, measured, -1, Infinity);
    found.size = tieEnd(found, this.#count - 1);
    return found;
  }
}
