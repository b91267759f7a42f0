import { type Rows, rowStart } from "../rows.ts";
import { argSort, range } from "../vector.ts";
import { buildKdTree, KdSearch, type KdTree } from "./kd_tree.ts";
import { MOST_PRESORTED, NeighborScreen } from "./screen.ts";

/** Squared distances this close, relatively, are equal: the same terms added in another order differ by less. */
const TIE = 1e-11;
const MOST_TREE_FEATURES = 5;
const TREE_ROWS_PER_NEIGHBOR = 200;

/** A query's neighbours, nearest first. Valid until the next query. */
export interface Neighbors {
  rows: Int32Array;
  squaredDistances: Float64Array;
  /** How many there are: those asked for, and any that tie with the last of them. */
  size: number;
}

/** The end of the run of equal distances that begins at `from`. */
export function tieEnd({ squaredDistances: distances, size }: Neighbors, from: number): number {
  let end = from + 1;
  while (end < size && distances[end] - distances[end - 1] <= TIE * distances[end]) end++;
  return end;
}

/** Puts the rows of each tie in ascending order, so that rounding does not decide their ranks. */
export function sortTies(found: Neighbors): void {
  for (let from = 0, to = 0; from < found.size; from = to) {
    to = tieEnd(found, from);
    if (to - from > 1) found.rows.subarray(from, to).sort();
  }
}

/** The squared distance of each candidate. Four are summed side by side, so that their cache misses overlap. */
function measure(
  rows: Rows,
  candidates: Int32Array,
  query: Float64Array,
  queryStart: number,
  into: Float64Array,
): void {
  const { values, featureCount } = rows;
  const last = candidates.length - 1;
  for (let i = 0; i <= last; i += 4) {
    const second = Math.min(i + 1, last);
    const third = Math.min(i + 2, last);
    const fourth = Math.min(i + 3, last);
    const a = rowStart(rows, candidates[i]);
    const b = rowStart(rows, candidates[second]);
    const c = rowStart(rows, candidates[third]);
    const d = rowStart(rows, candidates[fourth]);
    let sumA = 0;
    let sumB = 0;
    let sumC = 0;
    let sumD = 0;
    for (let j = 0; j < featureCount; j++) {
      const x = query[queryStart + j];
      const gapA = values[a + j] - x;
      const gapB = values[b + j] - x;
      const gapC = values[c + j] - x;
      const gapD = values[d + j] - x;
      sumA += gapA * gapA;
      sumB += gapB * gapB;
      sumC += gapC * gapC;
      sumD += gapD * gapD;
    }
    into[i] = sumA;
    into[second] = sumB;
    into[third] = sumC;
    into[fourth] = sumD;
  }
}

/** Exact nearest neighbours by Euclidean distance: a kd-tree for few features, a SIMD scan for many. */
export class NeighborSearch {
  readonly #rows: Rows;
  readonly #count: number;
  readonly #tree?: KdTree;
  readonly #screen?: NeighborScreen;
  readonly #found: Neighbors;
  #treeSearch?: KdSearch;
  #allRows?: Int32Array;

  /** Prepares to find the `count` nearest of `rows`. */
  constructor(rows: Rows, count: number) {
    const { rowCount, featureCount } = rows;
    this.#rows = rows;
    this.#count = count;
    this.#found = { rows: new Int32Array(rowCount), squaredDistances: new Float64Array(rowCount), size: 0 };
    if (featureCount <= MOST_TREE_FEATURES && rowCount > TREE_ROWS_PER_NEIGHBOR * count) this.#tree = buildKdTree(rows);
    else if (NeighborScreen.suits(rows, count + 1)) this.#screen = new NeighborScreen(rows, count + 1);
  }

  /** Visits the neighbours of the queries `from` to `to` − 1. With `skipSelf`, query i is row i, and is passed over. */
  forEach(
    queries: Rows,
    from: number,
    to: number,
    skipSelf: boolean,
    visit: (query: number, found: Neighbors) => void,
  ): void {
    for (let query = from; query < to; query++) {
      const lane = (query - from) % 4;
      const start = rowStart(queries, query);
      const skip = skipSelf ? query : -1;
      if (lane === 0) this.#screen?.score(queries, query, Math.min(to, query + 4));
      const found = this.#searchTree(queries.values, start, skip) ??
        this.#rank(this.#candidates(lane), queries.values, start, skip);
      if (found.size > this.#count) found.size = tieEnd(found, this.#count - 1);
      visit(query, found);
    }
  }

  #candidates(lane: number): Int32Array {
    const screened = this.#screen?.candidates(lane);
    if (screened) return screened;
    this.#allRows ??= range(this.#rows.rowCount);
    return this.#allRows;
  }

  /** Asks for more until the last tie ends; gives up when a plain scan would be faster. */
  #searchTree(values: Float64Array, start: number, skip: number): Neighbors | undefined {
    if (!this.#tree) return undefined;
    for (let wanted = this.#count + 1; wanted * 16 < this.#rows.rowCount; wanted *= 4) {
      if (!this.#treeSearch || this.#treeSearch.rows.length < wanted) {
        this.#treeSearch = new KdSearch(this.#tree, wanted);
      }
      const { rows, squaredDistances } = this.#treeSearch;
      const found = { rows, squaredDistances, size: this.#treeSearch.nearest(values, start, wanted, skip) };
      if (tieEnd(found, this.#count - 1) < wanted) return found;
    }
  }

  /** Sorts candidates by their distances in double precision; of rows equally far, the lower comes first. */
  #rank(candidates: Int32Array, query: Float64Array, queryStart: number, skip: number): Neighbors {
    const found = this.#found;
    const { rows, squaredDistances: distances } = found;
    const inserts = candidates.length <= MOST_PRESORTED;
    measure(this.#rows, candidates, query, queryStart, distances);
    let size = 0;
    for (let i = 0; i < candidates.length; i++) {
      const row = candidates[i];
      const distance = distances[i];
      if (row === skip) continue;
      let at = size;
      size++;
      for (; inserts && at > 0; at--) {
        const isFarther = distances[at - 1] > distance || (distances[at - 1] === distance && rows[at - 1] > row);
        if (!isFarther) break;
        distances[at] = distances[at - 1];
        rows[at] = rows[at - 1];
      }
      distances[at] = distance;
      rows[at] = row;
    }
    if (!inserts) {
      const unsorted = distances.slice(0, size);
      const unsortedRows = rows.slice(0, size);
      const order = argSort(unsorted);
      for (let i = 0; i < size; i++) {
        distances[i] = unsorted[order[i]];
        rows[i] = unsortedRows[order[i]];
      }
    }
    if (distances[Math.min(size, this.#count) - 1] === Infinity) {
      throw new RangeError("Cannot measure distances: their squares overflow; standardize the features");
    }
    found.size = size;
    return found;
  }
}
