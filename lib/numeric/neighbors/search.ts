import { type Rows, rowStart } from "../rows.ts";
import { argSort, gather, range } from "../vector.ts";
import { buildKdTree, buildKdTreeInSteps, KdSearch, type KdTree } from "./kd_tree.ts";
import { MOST_PRESORTED, NeighborScreen } from "./screen.ts";

/** Squared distances this close, relatively, are equal: the same terms added in another order differ by less. */
const TIE = 1e-11;
/** A row this many times as far as another, in squared distance, is far beyond any run of ties with it. */
const BEYOND_TIES = 1 + 1e-6;
const MOST_TREE_FEATURES = 5;
const TREE_ROWS_PER_NEIGHBOR = 200;
/** The first batch shows whether bytes are fine enough, so it is short. */
const TRIAL_QUERIES = 32;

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

export function roomForNeighbors(rowCount: number): Neighbors {
  return { rows: new Int32Array(rowCount), squaredDistances: new Float64Array(rowCount), size: 0 };
}

/** The places of candidates by distance, and then by row. */
function sortedPlaces(candidates: Int32Array, distances: Float64Array): Int32Array {
  if (candidates.every((row, i) => i === 0 || row > candidates[i - 1])) {
    return argSort(distances.subarray(0, candidates.length));
  }
  const byRow = argSort(candidates);
  return argSort(gather(distances, byRow)).map((place) => byRow[place]);
}

/**
 * Adds the candidates within a squared distance of `reach`, but for the row `skip`, to those found. Of rows equally far,
 * the lower comes first. It is quickest if they come nearly in order.
 */
export function addInOrder(
  found: Neighbors,
  candidates: Int32Array,
  measured: Float64Array,
  skip: number,
  reach: number,
): void {
  const { rows, squaredDistances: distances } = found;
  const order = candidates.length > MOST_PRESORTED ? sortedPlaces(candidates, measured) : undefined;
  let { size } = found;
  for (let i = 0; i < candidates.length; i++) {
    const place = order ? order[i] : i;
    const row = candidates[place];
    const distance = measured[place];
    if (row === skip || distance > reach) continue;
    let at = size;
    size++;
    for (; at > 0; at--) {
      const isFarther = distances[at - 1] > distance || (distances[at - 1] === distance && rows[at - 1] > row);
      if (!isFarther) break;
      distances[at] = distances[at - 1];
      rows[at] = rows[at - 1];
    }
    distances[at] = distance;
    rows[at] = row;
  }
  found.size = size;
}

/** Where a query's coordinates are, and the row that it passes over, or −1. */
interface Query {
  readonly values: Float64Array;
  readonly start: number;
  readonly skip: number;
}

/** The squared distance of each candidate. Four are summed side by side, so that their cache misses overlap. */
function measure(
  rows: Rows,
  candidates: Int32Array,
  { values: query, start: queryStart }: Query,
  into: Float64Array,
): void {
  const { values, featureCount } = rows;
  const last = candidates.length - 1;
  // So do the misses of these reads, which bring in each row's first sixteen features.
  const middle = Math.min(8, featureCount - 1);
  const end = Math.min(15, featureCount - 1);
  let prefetched = 0;
  for (let i = 0; i <= last; i++) {
    const start = rowStart(rows, candidates[i]);
    prefetched += values[start] + values[start + middle] + values[start + end];
  }
  into[0] = prefetched;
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

/** How many more rows of a query can be measured exactly in the time that a scan in bytes saves. */
function rowsSavedByBytes({ rowCount, featureCount }: Rows): number {
  return rowCount * featureCount / (16 * (featureCount + 50));
}

function suitsTree({ rowCount, featureCount }: Rows, count: number): boolean {
  return featureCount <= MOST_TREE_FEATURES && rowCount > TREE_ROWS_PER_NEIGHBOR * count;
}

/** The kd-tree, if a search for `count` neighbours would use one. Searches and threads can share it. */
export async function sharedTree(
  rows: Rows,
  count: number,
  checkpoint: () => Promise<void>,
): Promise<KdTree | undefined> {
  return suitsTree(rows, count) ? await buildKdTreeInSteps(rows, checkpoint) : undefined;
}

/** Exact nearest neighbours by Euclidean distance: a kd-tree for few features, a SIMD scan for many. */
export class NeighborSearch {
  readonly #rows: Rows;
  readonly #count: number;
  readonly #tree?: KdTree;
  readonly #found: Neighbors;
  readonly #measured: Float64Array;
  #screen?: NeighborScreen;
  #treeSearch?: KdSearch;
  #allRows?: Int32Array;
  #screenedQueries = 0;
  /** The rows that were measured and were no neighbours. */
  #wastedRows = 0;

  /** Prepares to find the `count` nearest of `rows`. A `tree` of them spares building one. */
  constructor(rows: Rows, count: number, tree?: KdTree) {
    const { rowCount, featureCount, values, storedRows } = rows;
    // One plain shape, whatever holds the rows, keeps the inner loops compiled for one.
    this.#rows = { rowCount, featureCount, values, storedRows };
    this.#count = count;
    this.#found = roomForNeighbors(rowCount);
    this.#measured = new Float64Array(rowCount);
    if (suitsTree(rows, count)) this.#tree = tree ?? buildKdTree(rows);
    else if (NeighborScreen.suits(rows, count + 1)) {
      this.#screen = new NeighborScreen(rows, count + 1, NeighborScreen.suitsBytes(rows));
    }
  }

  /** Visits the neighbours of the queries `from` to `to` − 1. With `skipSelf`, query i is row i, and is passed over. */
  forEach(
    queries: Rows,
    from: number,
    to: number,
    skipSelf: boolean,
    visit: (query: number, found: Neighbors) => void,
  ): void {
    const { values } = queries;
    for (let first = from, end = from; first < to; first = end) {
      const screen = this.#currentScreen();
      const batchSize = Math.min(screen?.batchSize ?? Infinity, TRIAL_QUERIES + 4 * this.#screenedQueries);
      end = Math.min(to, first + batchSize);
      screen?.scan(queries, first, end);
      for (let i = first; i < end; i++) {
        const query = { values, start: rowStart(queries, i), skip: skipSelf ? i : -1 };
        const found = screen ? this.#searchList(screen, i - first, query) : this.#searchAll(query);
        if (found.squaredDistances[Math.min(found.size, this.#count) - 1] === Infinity) {
          throw new RangeError("Cannot measure distances: their squares overflow; standardize the features");
        }
        if (found.size > this.#count) found.size = tieEnd(found, this.#count - 1);
        this.#wastedRows -= found.size;
        visit(i, found);
      }
      this.#screenedQueries += end - first;
    }
  }

  /** Bytes give way to single precision where neighbours are too close, beside the spread of the rows, to tell apart. */
  #currentScreen(): NeighborScreen | undefined {
    const allowed = rowsSavedByBytes(this.#rows) * (this.#screenedQueries + TRIAL_QUERIES);
    if (this.#screen?.inBytes && this.#wastedRows > allowed) {
      this.#screen = new NeighborScreen(this.#rows, this.#count + 1, false);
    }
    return this.#screen;
  }

  /** The exact distances of the likely rows rule out most of the others. */
  #searchList(screen: NeighborScreen, place: number, query: Query): Neighbors {
    const likely = screen.likely(place);
    if (!likely) return this.#rank(screen.all(place), query);
    const found = this.#rank(likely, query);
    const reach = BEYOND_TIES * found.squaredDistances[this.#count - 1];
    this.#add(screen.others(place, reach), query, reach);
    return found;
  }

  #searchAll(query: Query): Neighbors {
    const found = this.#searchTree(query);
    if (found) return found;
    this.#allRows ??= range(this.#rows.rowCount);
    return this.#rank(this.#allRows, query);
  }

  /** Asks for more until the last tie ends; gives up when a plain scan would be faster. */
  #searchTree({ values, start, skip }: Query): Neighbors | undefined {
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

  /** Sorts candidates by their distances in double precision. */
  #rank(candidates: Int32Array, query: Query): Neighbors {
    this.#found.size = 0;
    this.#add(candidates, query, Infinity);
    return this.#found;
  }

  #add(candidates: Int32Array, query: Query, reach: number): void {
    measure(this.#rows, candidates, query, this.#measured);
    addInOrder(this.#found, candidates, this.#measured, query.skip, reach);
    this.#wastedRows += candidates.length;
  }
}
