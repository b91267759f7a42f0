import { type Kernel, roundUp } from "../kernel.ts";
import { type NeighborScanFunctions, neighborScanKernel } from "../kernels/neighbor_scan.ts";
import { copyRows, type Rows, rowStart } from "../rows.ts";
import { quantile } from "../vector.ts";

/** Lists up to this long can come nearly in order of distance. */
export const MOST_PRESORTED = 256;

// The numbers of rows that may give the centre and the unit, and the least rows for each one sampled.
const SAMPLE_SIZES = [81, 27, 9];
const ROWS_PER_SAMPLED = 16;
// Below this, exact squared distances could underflow where the screen's do not.
const SMALLEST_UNIT = 1e-100;

// With fewer features bytes save nothing, and with more their sums could overflow.
const LEAST_FEATURES_IN_BYTES = 8;
const MOST_FEATURES_IN_BYTES = 1 << 17;

// All queries of a batch pass over a slab of rows while it is in the processor's cache. Long slabs give tight limits.
const SLAB_BYTES = 3 << 20;
const MOST_SLAB_ROWS = 1 << 15;
const MOST_BATCH_QUERIES = 256;
const BATCH_BYTES = 8 << 20;
// Slabs beyond this are coded again for each batch.
const KEPT_BYTES = 64 << 20;
// Long rows also get codes of 16 bits, if all of those fit here, which spare most exact distances.
const FINE_BYTES = 32 << 20;
const LEAST_FEATURES_FOR_FINE = 64;
// Rows that a list has room for, beyond four for each neighbour.
const SPARE_ROOM = 2048;
// The kernel takes rows in panels, and marks those in runs.
const PANEL_ROWS = 8;
const RUN_PANELS = 16;
const TILE_BYTES = 1 << 16;

function sampledStarts(rows: Rows): number[] {
  const length = SAMPLE_SIZES.find((size) => size * ROWS_PER_SAMPLED <= rows.rowCount) ?? 3;
  return Array.from({ length }, (_, i) => rowStart(rows, Math.floor(i * rows.rowCount / length)));
}

/** Medians of medians of three keep most rows near the origin, where the coding is finest, whatever the outliers. */
function centerOf(rows: Rows, starts: readonly number[]): Float64Array {
  const { values, featureCount } = rows;
  if (starts.length === 1) return values.subarray(starts[0], starts[0] + featureCount);
  const [a, b, c] = [0, 1, 2].map((third) => centerOf(rows, starts.filter((_, i) => i % 3 === third)));
  const medians = new Float64Array(featureCount);
  for (let j = 0; j < featureCount; j++) {
    medians[j] = Math.max(Math.min(a[j], b[j]), Math.min(Math.max(a[j], b[j]), c[j]));
  }
  return medians;
}

/** How far a typical row is from the centre, in its farthest coordinate. */
function unitOf({ values }: Rows, starts: readonly number[], center: Float64Array): number {
  const gaps = starts.map((start) => {
    let largest = 0;
    for (let j = 0; j < center.length; j++) largest = Math.max(largest, Math.abs(values[start + j] - center[j]));
    return largest;
  }).filter((gap) => gap > 0);
  return gaps.length ? Math.max(SMALLEST_UNIT, quantile(gaps, 0.5)) : 1;
}

type Region =
  | "center"
  | "singles"
  | "tile"
  | "lines"
  | "minima"
  | "panelMarks"
  | "masks"
  | "work"
  | "found"
  | "blocks"
  | "lists"
  | "fineRows"
  | "fineQueries"
  | "slabs";

/**
 * Finds, by a SIMD scan in low precision, a short list that is sure to hold a query's `count` nearest rows and all that
 * tie with them. Each distance is bounded from both sides, so coarseness can lengthen a list and never lose a neighbour.
 */
export class NeighborScreen {
  /** The most queries of one {@linkcode scan}. */
  readonly batchSize: number;
  readonly #kernel: Kernel<NeighborScanFunctions> = neighborScanKernel.create();
  readonly #at: Record<Region, number>;
  readonly #rows: Rows;
  readonly #count: number;
  readonly #unit: number;
  readonly #room: number;
  readonly #tileRows: number;
  readonly #slabRows: number;
  /** Where the spans of a slab's rows start in it, and those of its panels. */
  readonly #spans: number;
  readonly #panelSpans: number;
  readonly #slabBytes: number;
  readonly #lineBytes: number;
  readonly #keptSlabs: number;
  readonly #tile: Float64Array;
  readonly #found: Int32Array;
  readonly #shortLists = new Array<Int32Array>(MOST_PRESORTED + 1);
  #codedSlabs = 0;

  /** Whether there are enough rows for screening to pay. */
  static suits({ rowCount, featureCount }: Rows, count: number): boolean {
    return rowCount >= 3 * count && featureCount > 0 && rowCount * (featureCount + 16) >= 4096;
  }

  /**
   * Whether to screen in bytes, which is up to four times as fast as in single precision, and coarser. With more features
   * than rows, distances tend to differ by less than bytes can tell.
   */
  static suitsBytes({ rowCount, featureCount }: Rows): boolean {
    return featureCount >= LEAST_FEATURES_IN_BYTES && featureCount <= Math.min(rowCount, MOST_FEATURES_IN_BYTES);
  }

  constructor(rows: Rows, count: number, readonly inBytes: boolean) {
    const { rowCount, featureCount: width } = rows;
    // The sizes of the kernel's records, for one row and for one query.
    const codeBytes = inBytes ? roundUp(width, 4) : 4 * width;
    const recordBytes = 12 + codeBytes;
    const slabCount = Math.ceil(
      rowCount / Math.min(MOST_SLAB_ROWS, SLAB_BYTES / recordBytes),
    );
    const slabRows = roundUp(rowCount / slabCount, PANEL_ROWS);
    const panels = roundUp(slabRows / PANEL_ROWS, RUN_PANELS);
    // A slab with few panels for each neighbour gives no limit, and must fit whole.
    const room = Math.min(rowCount, 4 * count + Math.max(SPARE_ROOM, Math.min(slabRows, 2 * PANEL_ROWS * count)));
    const listBytes = 16 + 12 * room;
    this.batchSize = roundUp(Math.min(MOST_BATCH_QUERIES, BATCH_BYTES / (recordBytes + listBytes)), 4);
    this.#rows = rows;
    this.#count = count;
    this.#room = room;
    this.#tileRows = Math.ceil(TILE_BYTES / (8 * width));
    this.#slabRows = slabRows;
    this.#spans = slabRows * recordBytes;
    this.#panelSpans = this.#spans + 4 * slabRows;
    this.#slabBytes = this.#panelSpans + 4 * panels;
    // The spare words keep the four lines in different cache sets.
    this.#lineBytes = 4 * slabRows + 320;
    this.#keptSlabs = Math.min(Math.ceil(rowCount / slabRows), Math.floor(KEPT_BYTES / this.#slabBytes));
    const fineRecordBytes = 16 + 2 * roundUp(width, 8);
    const hasFine = inBytes && width >= LEAST_FEATURES_FOR_FINE && rowCount * fineRecordBytes <= FINE_BYTES;
    const at = this.#kernel.layout({
      center: 8 * width,
      singles: 4 * (width + 7),
      tile: 8 * this.#tileRows * width,
      lines: 4 * this.#lineBytes,
      minima: 16 * panels,
      panelMarks: 8 * panels / RUN_PANELS,
      masks: 16 * (panels + 1),
      work: 4 * Math.max(slabRows, room, 2 * MOST_PRESORTED) + 64,
      found: 4 * (rowCount + 1),
      blocks: this.batchSize * recordBytes,
      lists: this.batchSize * listBytes,
      fineRows: hasFine ? rowCount * fineRecordBytes : 0,
      fineQueries: hasFine ? this.batchSize * fineRecordBytes : 0,
      slabs: (this.#keptSlabs + 1) * this.#slabBytes,
    });
    this.#at = at;
    this.#tile = this.#kernel.float64(at.tile, this.#tileRows * width);
    this.#found = this.#kernel.int32(at.found, rowCount);

    const starts = sampledStarts(rows);
    const center = centerOf(rows, starts);
    this.#unit = unitOf(rows, starts, center);
    this.#kernel.float64(at.center, width).set(center);
    this.#kernel.run.setCoding(+inBytes, width, at.center, 1 / this.#unit, at.singles);
    if (hasFine) this.#kernel.run.setFineRecords(at.fineRows, at.fineQueries);
    this.#kernel.run.setScratch(at.blocks, at.lines, this.#lineBytes, at.minima, at.panelMarks, at.masks, at.work);
  }

  /** Makes the lists of the queries `from` to `to` − 1. The other methods name a query by its place among these. */
  scan(queries: Rows, from: number, to: number): void {
    const { run } = this.#kernel;
    const at = this.#at;
    this.#forEachTile(queries, from, to, (first, count) => run.packQueries(at.tile, first, count, at.blocks));
    run.setLists(at.lists, to - from, this.#count, this.#room);
    this.#forEachSlab((slab, firstRow, rows) =>
      run.scanSlab(slab, slab + this.#spans, slab + this.#panelSpans, firstRow, rows, to - from)
    );
  }

  /**
   * At least `count` rows of a query's list, which are likely to be its nearest, nearly in order of distance; nothing if
   * they are too many to order. As every list, it holds until the next call.
   */
  likely(place: number): Int32Array | undefined {
    const { run } = this.#kernel;
    const size = run.finishList(place) < 0 ? -1 : run.listLikely(place, MOST_PRESORTED, this.#at.found);
    return size < 0 ? undefined : this.#firstFound(size);
  }

  /** The rows of a query's list that are not {@linkcode likely}, and may be within a squared distance. */
  others(place: number, reach: number): Int32Array {
    const size = this.#kernel.run.listOthers(place, reach / this.#unit / this.#unit, this.#at.found);
    return this.#firstFound(size);
  }

  /** A query's whole list, in ascending order. */
  all(place: number): Int32Array {
    const { run } = this.#kernel;
    const { found } = this.#at;
    if (run.finishList(place) >= 0) return this.#found.subarray(0, run.listAll(place, found));
    let size = 0;
    this.#forEachSlab((slab, firstRow, rows) => size += run.listSlab(place, slab, firstRow, rows, found + 4 * size));
    return this.#found.subarray(0, size);
  }

  /** Views are kept, as making one costs as much as measuring ten rows. */
  #firstFound(size: number): Int32Array {
    if (size > MOST_PRESORTED) return this.#found.subarray(0, size);
    return this.#shortLists[size] ??= this.#found.subarray(0, size);
  }

  /** Copies rows into the kernel, a few at a time. `visit` gets their place after `from`, and their number. */
  #forEachTile(rows: Rows, from: number, to: number, visit: (first: number, count: number) => void): void {
    for (let start = from; start < to; start += this.#tileRows) {
      const end = Math.min(to, start + this.#tileRows);
      copyRows(rows, start, end, this.#tile);
      visit(start - from, end - start);
    }
  }

  /** Gives the address, the first row and the padded length of each slab, and codes those that are not at hand. */
  #forEachSlab(visit: (address: number, firstRow: number, rows: number) => void): void {
    const { run } = this.#kernel;
    const { tile, slabs } = this.#at;
    const { rowCount } = this.#rows;
    for (let slab = 0, from = 0; from < rowCount; slab++, from += this.#slabRows) {
      const to = Math.min(rowCount, from + this.#slabRows);
      const address = slabs + Math.min(slab, this.#keptSlabs) * this.#slabBytes;
      if (slab >= this.#codedSlabs) {
        const spans = address + this.#spans;
        const panelSpans = address + this.#panelSpans;
        this.#forEachTile(
          this.#rows,
          from,
          to,
          (first, count) => run.packRows(tile, from, first, count, address, spans, panelSpans),
        );
        this.#codedSlabs = Math.min(slab + 1, this.#keptSlabs);
      }
      visit(address, from, roundUp(to - from, PANEL_ROWS));
    }
  }
}
