import { inputFloat64 } from "../numeric/shared_memory.ts";
import { RECIPE, type Recipe, register } from "../runtime/built_ins.ts";
import { checkDatasetSize, MAX_DATASET_CELLS } from "./limits.ts";

/** The indicators of `count` consecutive levels of one category. A code of −1 is a missing cell. */
interface Indicators {
  readonly codes: Int32Array;
  readonly firstCode: number;
  readonly count: number;
}

/** What one or more adjacent features are made from: a column of numbers, or the codes of a category. */
export type StoredColumn = Float64Array | Indicators;

/** Rows at a time, so that writing across a row-by-row array stays in the cache. */
const TILE_ROWS = 128;

// A dense view is huge from 1 GB, or from 32 MB if it is many times wider than the columns that it comes from.
const HUGE_CELLS = 2 ** 27;
const HUGE_SPARSE_CELLS = 2 ** 22;
const SPARSE_RATIO = 8;
/** A subset of at most this share of a huge store is expanded on its own. */
const SMALL_SHARE = 1 / 4;

function widthOf(columns: readonly StoredColumn[]): number {
  return columns.reduce((total, column) => total + ("codes" in column ? column.count : 1), 0);
}

/** Adds the indicator of `code` to `columns`, as part of the last entry if it continues it. */
export function appendIndicator(columns: StoredColumn[], codes: Int32Array, code: number): void {
  const last = columns.at(-1);
  if (last && "codes" in last && last.codes === codes && last.firstCode + last.count === code) {
    columns[columns.length - 1] = { codes, firstCode: last.firstCode, count: last.count + 1 };
  } else columns.push({ codes, firstCode: code, count: 1 });
}

/** Which cells of its columns a dense view takes: those at these positions, or the first `rowCount`. */
interface Selection {
  readonly rowCount: number;
  readonly numberRows?: Int32Array;
  readonly codeRows?: Int32Array;
}

/** Writes rows `from` to `to` of a column as feature `j` of rows that have `width` features. */
function spread(numbers: Float64Array, from: number, to: number, into: Float64Array, j: number, width: number): void {
  for (let i = from, at = from * width + j; i < to; i++, at += width) into[at] = numbers[i];
}

/** As {@linkcode spread}, where row i is at `rows[i]` in the column. */
function spreadRows(
  numbers: Float64Array,
  rows: Int32Array,
  from: number,
  to: number,
  into: Float64Array,
  j: number,
  width: number,
): void {
  for (let i = from, at = from * width + j; i < to; i++, at += width) into[at] = numbers[rows[i]];
}

/** The features row by row, with indicators, in `into` or in memory that threads share. Missing cells become NaN. */
export function expandColumns(
  columns: readonly StoredColumn[],
  { rowCount, numberRows, codeRows }: Selection,
  into?: Float64Array,
): Float64Array {
  const width = widthOf(columns);
  checkDatasetSize(rowCount, width);
  const values = into?.subarray(0, rowCount * width) ?? inputFloat64(rowCount * width);
  if (into && columns.some((column) => "codes" in column)) values.fill(0);

  const writeIndicators = ({ codes, firstCode, count }: Indicators, j: number, from: number, to: number): void => {
    for (let i = from; i < to; i++) {
      const code = codes[codeRows ? codeRows[i] : i];
      const start = i * width + j;
      if (code < 0) values.fill(NaN, start, start + count);
      else if (code >= firstCode && code < firstCode + count) values[start + code - firstCode] = 1;
    }
  };
  for (let from = 0; from < rowCount; from += TILE_ROWS) {
    const to = Math.min(rowCount, from + TILE_ROWS);
    let j = 0;
    for (const column of columns) {
      if ("codes" in column) writeIndicators(column, j, from, to);
      else if (numberRows) spreadRows(column, numberRows, from, to, values, j, width);
      else spread(column, from, to, values, j, width);
      j += "codes" in column ? column.count : 1;
    }
  }
  return values;
}

/** Running sums for each row, of the features at even and at odd positions. */
type Halves = readonly [Float64Array, Float64Array];

/** Adds the slope of each row's indicator. The column's features start at `first`. */
function addEffects(
  halves: Halves,
  { codes, firstCode, count }: Indicators,
  slopes: Float64Array,
  first: number,
  rows?: Int32Array,
): void {
  for (let i = 0; i < halves[0].length; i++) {
    const code = codes[rows ? rows[i] : i];
    const j = first + code - firstCode;
    if (code < 0) halves[0][i] = NaN;
    else if (j >= first && j < first + count) halves[j & 1][i] += slopes[j];
  }
}

function addNumbers(sums: Float64Array, values: Float64Array, slope: number, rows?: Int32Array): void {
  for (let i = 0; i < sums.length; i++) sums[i] += slope * values[rows ? rows[i] : i];
}

const RELEASED = new Float64Array(0);

/**
 * Features as columns of numbers and of category codes, which a dataset shares with its subsets. The dense view is made
 * when it is first read. It then replaces the columns of numbers, so only `codesOf` still answers from the columns.
 */
export class FeatureStore {
  readonly #rowCount: number;
  readonly #width: number;
  /** Each row's position in the columns; absent when the rows are all of theirs, in order. */
  readonly #rows?: Int32Array;
  #columns: readonly StoredColumn[];
  /** The position in `#columns` of each feature's column, and the feature's position within that column. */
  #places?: (readonly [number, number])[];
  #values?: Float64Array;

  constructor(columns: readonly StoredColumn[], rowCount: number, rows?: Int32Array, values?: Float64Array) {
    this.#columns = columns;
    this.#values = values;
    this.#width = widthOf(columns);
    this.#rowCount = rowCount;
    this.#rows = rows;
  }

  get isExpanded(): boolean {
    return this.#values !== undefined;
  }

  /** The dense view. */
  get values(): Float64Array {
    if (this.#values) return this.#values;
    const rows = this.#rows;
    this.#values = expandColumns(this.#columns, { rowCount: this.#rowCount, numberRows: rows, codeRows: rows });
    this.#columns = this.#columns.map((column) => "codes" in column ? column : RELEASED);
    return this.#values;
  }

  /** Whether `rowCount` of the rows had better have a dense view of their own than cause that of all. */
  isTooLargeFor(rowCount: number): boolean {
    const cells = this.#rowCount * this.#width;
    if (rowCount === 0 || cells > MAX_DATASET_CELLS) return rowCount < this.#rowCount;
    const isSparse = this.#width >= SPARSE_RATIO * this.#columns.length;
    return cells > (isSparse ? HUGE_SPARSE_CELLS : HUGE_CELLS) && rowCount <= SMALL_SHARE * this.#rowCount;
  }

  /** A store of the given rows and features, by default all. No column is copied. */
  narrow(rows?: Int32Array, features?: readonly number[]): FeatureStore {
    const columns = features ? this.#choose(features) : this.#columns;
    return new FeatureStore(columns, rows?.length ?? this.#rowCount, this.#inColumns(rows));
  }

  /** Writes feature `j` at the given rows, by default all, `into` an array of their length. */
  copyFeature(j: number, rows: Int32Array | undefined, into: Float64Array): Float64Array {
    const positions = this.#inColumns(rows);
    const selection = { rowCount: into.length, numberRows: positions, codeRows: positions };
    return expandColumns(this.#choose([j]), selection, into);
  }

  /** Whether the given rows, by default all, have a missing cell. */
  hasMissing(rows?: Int32Array): boolean {
    const positions = this.#inColumns(rows);
    return this.#columns.some((column) => {
      if ("codes" in column) return positions?.some((row) => column.codes[row] < 0) ?? column.codes.includes(-1);
      return positions?.some((row) => Number.isNaN(column[row])) ?? column.includes(NaN);
    });
  }

  /** A copy of the codes behind feature `j` at the given rows, by default all; nothing if it is no indicator. */
  codesOf(j: number, rows?: Int32Array): Int32Array | undefined {
    const [column] = this.#find(j);
    if (!("codes" in column)) return undefined;
    return this.#inColumns(rows)?.map((row) => column.codes[row]) ?? column.codes.slice();
  }

  /** Each feature's mean over the given rows, by default all, if it is an indicator. A missing cell counts as 0. */
  indicatorMeans(rows?: Int32Array): (number | undefined)[] {
    const positions = this.#inColumns(rows);
    const rowCount = positions?.length ?? this.#rowCount;
    return this.#columns.flatMap((column) => {
      if (!("codes" in column)) return [undefined];
      const { codes, firstCode, count } = column;
      const counts = new Float64Array(count);
      for (let i = 0; i < rowCount; i++) {
        const place = codes[positions ? positions[i] : i] - firstCode;
        if (place >= 0 && place < count) counts[place]++;
      }
      return Array.from(counts, (total) => total / rowCount || 0);
    });
  }

  /**
   * `intercept` + x · `slopes` at the given rows, by default all, for a store with no dense view. It adds in the order of
   * the dense `linearPredictor`, so that no bit depends on whether the view was made.
   */
  linearPredictor(slopes: Float64Array, intercept: number, rows?: Int32Array): Float64Array {
    const positions = this.#inColumns(rows);
    const rowCount = rows?.length ?? this.#rowCount;
    const halves: Halves = [new Float64Array(rowCount), new Float64Array(rowCount)];
    let j = 0;
    for (const column of this.#columns) {
      if ("codes" in column) addEffects(halves, column, slopes, j, positions);
      else addNumbers(halves[j & 1], column, slopes[j], positions);
      j += "codes" in column ? column.count : 1;
    }
    const [even, odd] = halves;
    for (let i = 0; i < rowCount; i++) even[i] = intercept + (even[i] + odd[i]);
    return even;
  }

  [RECIPE](): Recipe {
    return { id: "featureStore", args: [this.#columns, this.#rowCount, this.#rows, this.#values] };
  }

  #inColumns(rows?: Int32Array): Int32Array | undefined {
    const own = this.#rows;
    return rows && own ? rows.map((row) => own[row]) : rows ?? own;
  }

  #choose(features: readonly number[]): StoredColumn[] {
    const columns: StoredColumn[] = [];
    for (const j of features) {
      const [column, place] = this.#find(j);
      if ("codes" in column) appendIndicator(columns, column.codes, column.firstCode + place);
      else columns.push(column);
    }
    return columns;
  }

  #find(j: number): [StoredColumn, number] {
    this.#places ??= this.#columns.flatMap((column, index) =>
      Array.from({ length: widthOf([column]) }, (_, place) => [index, place] as const)
    );
    const [index, place] = this.#places[j];
    return [this.#columns[index], place];
  }
}

register(import.meta.url, {
  featureStore: (...parts: ConstructorParameters<typeof FeatureStore>) => new FeatureStore(...parts),
});
