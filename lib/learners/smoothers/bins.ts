import type { Dataset } from "../../data/dataset.ts";
import { rowStart } from "../../numeric/rows.ts";
import { countBelow, extent, range as rangeTo } from "../../numeric/vector.ts";
import { is, isList, type Rule, type Rules } from "../../runtime/options.ts";
import { counted, quote } from "../../runtime/text.ts";
import { edgeSlack } from "./edge_slack.ts";

/** The least and the greatest value: one pair for all features, or a pair for each. */
export type Range = readonly [number, number] | readonly (readonly [number, number])[];

/** How features are cut into cells. A bin holds its lower edge, and the last one its upper edge too, up to rounding. */
export interface BinOptions {
  /**
   * The number of equal bins along each feature, or the ascending edges.
   * @default {10}
   */
  readonly bins?: number | readonly number[];
  /** What equal bins cover. By default the range of all the data, the same in every split; risks are exact given it. */
  readonly range?: Range;
}

function ascends(value: unknown): value is number[] {
  if (!isList(value) || value.length < 2) return false;
  return Array.from(value as number[]).every((edge, i, all) => Number.isFinite(edge) && (i === 0 || edge > all[i - 1]));
}

const PAIR = is.rule("[low, high] with low below high", (value) => ascends(value) && value.length === 2);

export const RANGE_RULE: Rule = is.either(PAIR, is.listOf(PAIR));
export const BIN_RULES: Rules<BinOptions> = {
  bins: is.either(is.integer(1, 1e7), is.rule("a list of ascending edges", ascends)),
  range: RANGE_RULE,
};

/** The range of each feature: as given, or that of the data, widened by a half each way if it is one point. */
export function rangesOf(range: Range | undefined, data: Dataset): (readonly [number, number])[] {
  if (range && typeof range[0] !== "number" && range.length !== data.featureCount) {
    throw new RangeError(
      `Cannot use ${counted(range.length, "range")} for ${counted(data.featureCount, "feature")}: give one each`,
    );
  }
  return Array.from({ length: data.featureCount }, (_, j) => {
    if (range) return (typeof range[0] === "number" ? range : range[j]) as [number, number];
    const [low, high] = extent(data.column(j));
    return low < high ? [low, high] : [low - 0.5, high + 0.5];
  });
}

export function checkBins(owner: string, { bins, range }: BinOptions): void {
  if (typeof bins === "object" && range) {
    throw new RangeError(`Cannot use both edges and a "range" in ${owner}: leave out the range`);
  }
}

/** Equal bins cover the range of all rows, unless they are given one. */
export function rangeFromAllRows({ bins }: BinOptions): { range?: (data: Dataset) => Range } {
  return typeof bins === "object" ? {} : { range: (data) => rangesOf(undefined, data) };
}

export function cellCount(edges: readonly Float64Array[]): number {
  return edges.reduce((cells, { length }) => cells * (length - 1), 1);
}

function equalEdges([low, high]: readonly [number, number], bins: number): Float64Array {
  return new Float64Array(bins + 1).map((_, i) => i === bins ? high : low + (high - low) * i / bins);
}

export function widthsOf(edges: Float64Array): Float64Array {
  return edges.slice(1).map((edge, i) => edge - edges[i]);
}

/** Moves each edge away from the bin that holds it, so that rounding puts no value on its wrong side. */
function withSlack(edges: Float64Array, data: Dataset, feature: number): Float64Array {
  const last = edges.length - 1;
  const [narrowest] = extent(widthsOf(edges));
  const slack = edgeSlack(data, feature, [edges[0], edges[last]], narrowest);
  return edges.map((edge, i) => i === last ? edge + slack : edge - slack);
}

/** The edges along each feature. */
export function edgesOf(owner: string, { bins = 10, range }: BinOptions, data: Dataset): Float64Array[] {
  const edges = typeof bins === "number"
    ? rangesOf(range, data).map((ends) => equalEdges(ends, bins))
    : Array.from({ length: data.featureCount }, () => Float64Array.from(bins));
  if (cellCount(edges) <= Number.MAX_SAFE_INTEGER) return edges.map((along, j) => withSlack(along, data, j));
  throw new RangeError(
    `Cannot cut ${data.featureCount} features into cells in ${owner}: there would be too many; choose a few "features"`,
  );
}

/** The bin that holds `value`, or the nearest. `guess` is right for equal bins, unless the value is next to an edge. */
function binOf(along: Float64Array, value: number, guess: number): number {
  if (along[guess] <= value && value < along[guess + 1]) return guess;
  const below = countBelow(along, value);
  return Math.max(0, Math.min(along.length - 2, along[below] === value ? below : below - 1));
}

/** Each row's cell, or −1 if it lies outside the edges. With `clamp`, such a row joins the nearest cell. */
export function cellsOf(edges: readonly Float64Array[], data: Dataset, clamp = false): Float64Array {
  const { values } = data;
  const cells = new Float64Array(data.rowCount);
  for (const [j, along] of edges.entries()) {
    const bins = along.length - 1;
    const low = along[0];
    const high = along[bins];
    const binsPerUnit = bins / (high - low);
    for (let i = 0; i < cells.length; i++) {
      const value = values[rowStart(data, i) + j];
      const bin = binOf(along, value, Math.max(0, Math.min(bins - 1, (value - low) * binsPerUnit | 0)));
      const isOutside = !clamp && (value < low || value > high);
      cells[i] = cells[i] < 0 || isOutside ? -1 : cells[i] * bins + bin;
    }
  }
  return cells;
}

/** `valueOf` each of `cells`, which may be overwritten. Where rows outnumber cells, it is asked once for each cell. */
export function mapCells(
  edges: readonly Float64Array[],
  cells: Float64Array,
  valueOf: (cell: number) => number,
): Float64Array {
  const count = cellCount(edges);
  if (count >= cells.length) return cells.map(valueOf);
  const table = new Float64Array(count + 1).map((_, place) => valueOf(place - 1));
  for (let i = 0; i < cells.length; i++) cells[i] = table[cells[i] + 1 | 0];
  return cells;
}

function distinctCells(edges: readonly Float64Array[], cells: Float64Array): Float64Array {
  const count = cellCount(edges);
  if (count >= cells.length) return Float64Array.from(new Set(cells)).sort();
  const isOccupied = new Uint8Array(count);
  for (let i = 0; i < cells.length; i++) isOccupied[cells[i] | 0] = 1;
  return new Float64Array(rangeTo(count).filter((cell) => isOccupied[cell]));
}

export function volumeOf(edges: readonly Float64Array[], cell: number): number {
  return edges.reduceRight((volume, along) => {
    const bin = cell % (along.length - 1);
    cell = (cell - bin) / (along.length - 1);
    return volume * (along[bin + 1] - along[bin]);
  }, 1);
}

/** The cells that hold rows. */
export interface Occupied {
  /** The edges of all cells, along each feature. */
  readonly edges: readonly Float64Array[];
  /** Their numbers, ascending. */
  readonly cells: Float64Array;
  /** For each row, the position of its cell in `cells`. */
  readonly places: Int32Array;
  readonly counts: Float64Array;
}

export function checkInside(owner: string, data: Dataset, row: number): void {
  if (row < 0) return;
  const point = quote(Array.from(data.row(row)));
  throw new RangeError(
    `Cannot fit ${owner}: row ${row + 1}, at ${point}, lies outside its range; widen "range", or leave it out`,
  );
}

export function occupiedCells(owner: string, options: BinOptions, data: Dataset): Occupied {
  const edges = edgesOf(owner, options, data);
  const rowCells = cellsOf(edges, data);
  checkInside(owner, data, rowCells.indexOf(-1));
  const cells = distinctCells(edges, rowCells);
  const counts = new Float64Array(cells.length);
  const places = new Int32Array(mapCells(edges, rowCells, (cell) => countBelow(cells, cell)));
  for (let i = 0; i < places.length; i++) counts[places[i]]++;
  return { edges, cells, places, counts };
}

/** The entry of `values` that belongs to `cell`, if it is one of the occupied `cells`. */
export function valueOfCell(cells: Float64Array, values: Float64Array, cell: number): number | undefined {
  const place = countBelow(cells, cell);
  return cells[place] === cell ? values[place] : undefined;
}
