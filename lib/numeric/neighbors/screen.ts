import type { Kernel } from "../kernel.ts";
import { type NeighborScanFunctions, neighborScanKernel } from "../kernels/neighbor_scan.ts";
import { type Rows, rowStart } from "../rows.ts";
import { quantile, range } from "../vector.ts";

const CENTER_SAMPLE = 101;
/** Lists up to this long come nearly in order of distance; longer ones come in row order. */
export const MOST_PRESORTED = 256;

/** The groups whose minima give the cutoff. Four per neighbour leave few neighbours sharing one. */
function groupCount(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(16, 4 * count)));
}

/** A median keeps most rows near the origin, where single precision is finest, whatever the outliers. */
function sampleMedians(rows: Rows): Float64Array {
  const starts = [...range(CENTER_SAMPLE)].map((i) => rowStart(rows, Math.floor(i * rows.rowCount / CENTER_SAMPLE)));
  return new Float64Array(rows.featureCount).map((_, j) =>
    quantile(starts.map((start) => rows.values[start + j]), 0.5)
  );
}

function largestGap(rows: Rows, center: Float64Array): number {
  let largest = 0;
  for (let i = 0; i < rows.rowCount; i++) {
    const start = rowStart(rows, i);
    for (let j = 0; j < center.length; j++) largest = Math.max(largest, Math.abs(rows.values[start + j] - center[j]));
  }
  return largest;
}

/**
 * Finds, by a single-precision SIMD scan, a short list that is sure to hold a query's `count` nearest rows and all that
 * tie with them. Rounding is covered by a margin, so it can lengthen the list and never lose a neighbour.
 */
export class NeighborScreen {
  readonly #kernel: Kernel<NeighborScanFunctions> = neighborScanKernel.create();
  readonly #at: Record<"panels" | "queries" | "scores" | "minima" | "found" | "work", number>;
  readonly #center: Float64Array;
  readonly #unit: number;
  readonly #rounding: number;
  readonly #paddedRows: number;
  readonly #count: number;
  readonly #groupBytes: number;
  readonly #queries: Float32Array;
  readonly #found: Int32Array;
  readonly #queryLengths = new Float64Array(4);

  /** Whether there are enough rows for screening to work and to pay. */
  static suits({ rowCount, featureCount }: Rows, count: number): boolean {
    return featureCount > 0 && rowCount >= Math.max(256, 2 * groupCount(count));
  }

  constructor(rows: Rows, count: number) {
    const { values, rowCount, featureCount: width } = rows;
    const padded = (rowCount + 15) & ~15;
    this.#paddedRows = padded;
    this.#count = count;
    this.#groupBytes = 4 * groupCount(count);
    this.#rounding = (width + 8) * 2 ** -23;
    const at = this.#kernel.layout({
      panels: 4 * padded * (width + 1),
      queries: 16 * width,
      scores: 16 * padded,
      minima: 4 * this.#groupBytes,
      found: 4 * padded,
      work: 8 * MOST_PRESORTED + 64,
    });
    this.#at = at;
    this.#queries = this.#kernel.float32(at.queries, 4 * width);
    this.#found = this.#kernel.int32(at.found, padded);

    const center = sampleMedians(rows);
    const unit = largestGap(rows, center) || 1;
    this.#center = center;
    this.#unit = unit;
    const panels = this.#kernel.float32(at.panels, padded * (width + 1));
    for (let i = 0; i < padded; i++) {
      const lane = (i >> 3) * 8 * (width + 1) + (i & 7);
      let length = i < rowCount ? 0 : Infinity;
      for (let j = 0; i < rowCount && j < width; j++) {
        const value = (values[rowStart(rows, i) + j] - center[j]) / unit;
        panels[lane + 8 * (j + 1)] = value;
        length += value ** 2;
      }
      // Shrinking a row's length by its share of the rounding makes its score a lower bound.
      panels[lane] = length * (1 - this.#rounding) / 2;
    }
  }

  /** Scores the queries `from` to `to` − 1, at most four, for {@linkcode candidates}. */
  score(queries: Rows, from: number, to: number): void {
    const width = queries.featureCount;
    const at = this.#at;
    const padded = this.#paddedRows;
    for (let lane = 0; lane < to - from; lane++) {
      let length = 0;
      for (let j = 0, start = rowStart(queries, from + lane); j < width; j++) {
        const value = (this.#center[j] - queries.values[start + j]) / this.#unit;
        this.#queries[4 * j + lane] = value;
        length += value ** 2;
      }
      this.#queryLengths[lane] = length;
    }
    this.#kernel.run.scoreRows(
      at.panels,
      padded / 8,
      width,
      at.queries,
      at.scores,
      4 * padded,
      at.minima,
      this.#groupBytes,
    );
  }

  /** The short list of one of the scored queries, until the next call; none if it is too far out to screen. */
  candidates(lane: number): Int32Array | undefined {
    const { run } = this.#kernel;
    const at = this.#at;
    const length = this.#queryLengths[lane];
    if (!(length < 1e30)) return undefined;
    const cutoff = run.cutoff(at.minima + lane * this.#groupBytes, this.#groupBytes, this.#count);
    const margin = 4 * this.#rounding * (length + Math.max(0, 2 * cutoff + length)) + 1e-35;
    const scores = at.scores + 4 * lane * this.#paddedRows;
    const size = run.collect(scores, this.#paddedRows, cutoff + margin, at.found);
    if (size <= MOST_PRESORTED) run.presort(scores, at.found, size, at.work);
    return this.#found.subarray(0, size);
  }
}
